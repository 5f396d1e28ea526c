from ..arrays import BFloats, Floats
from .network import Parameter

def standardise(
    vectors: BFloats, mean: Floats, scale: Floats, dropout: float, seed: int
) -> Floats: ...
def adam_step(parameter: Parameter, rate: float, decay: float, step: int) -> None: ...
