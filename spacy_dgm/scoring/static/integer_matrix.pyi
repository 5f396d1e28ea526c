from ...arrays import Floats

class IntegerMatrix:
    def __init__(
        self, matrix: Floats, bias: Floats, lowest: float, most_bits: int = 512
    ) -> None: ...
    def product(self, inputs: Floats) -> Floats: ...
