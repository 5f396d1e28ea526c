from collections.abc import Callable

from ...arrays import Keys
from ...hashing.index import KeyIndex
from ...hashing.phrases import PhraseHashes
from .compiled import CompiledColumns

class ListedColumns(CompiledColumns):
    def __init__(
        self,
        index: KeyIndex,
        lists: Keys,
        longest_name: int,
        row: int,
        hashed: Callable[[list[str]], PhraseHashes],
    ) -> None: ...
