from typing import NamedTuple

from ..arrays import Hashes, Ints
from .text import Text

class Occurrences(NamedTuple):
    first: Ints
    previous: Ints
    following: Ints

def link(groups: Ints, documents: Ints) -> Occurrences: ...

class Survey:
    def __init__(self, text: Text) -> None: ...
    def cases(self) -> Ints: ...
    def echoes(self) -> tuple[Ints, Hashes]: ...
    def runs(self) -> Hashes: ...
