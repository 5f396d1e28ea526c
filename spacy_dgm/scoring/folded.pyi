from ..arrays import BFloats, Bytes, Floats, Hashes, Ints
from .network import Layers
from .tables import Table

class FoldedNetwork:
    def __init__(self, table: BFloats, spellings: Table, layers: Layers) -> None: ...
    def predict(self, entries: Hashes, types: Ints, opens: Bytes) -> Floats: ...
