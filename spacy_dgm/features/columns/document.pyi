from typing import NamedTuple

from ...annotations.text import Text
from ...arrays import Hashes, Ints

class Occurrences(NamedTuple):
    first: Ints
    previous: Ints
    following: Ints

def link(groups: Ints, documents: Ints) -> Occurrences: ...

class Concordance:
    def __init__(self, text: Text) -> None: ...
    def cases(self) -> Ints: ...
    def echoes(self) -> tuple[Ints, Hashes]: ...
    def runs(self) -> Hashes: ...
