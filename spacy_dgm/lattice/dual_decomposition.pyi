from typing import NamedTuple

from ..arrays import Bytes, Floats, Ints
from .base import Lattice

class Verdicts(NamedTuple):
    agreed: Bytes
    steps: Ints
    moved: Bytes

class Side:
    def __init__(self, lattice: Lattice, tokens: Floats, tag_types: Ints, scopes: Ints) -> None: ...

def agree(sentences: Side, chains: Side, words: Ints) -> Verdicts: ...
