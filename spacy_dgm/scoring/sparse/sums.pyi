from typing import Protocol

from ...arrays import Floats, Ints
from ...features.batch import Batch
from ...features.templates import CompiledTemplates
from ...hashing.index import KeyIndex

class IndexedTable(Protocol):
    index: KeyIndex
    width: int

class TableView:
    def __init__(self, table: IndexedTable) -> None: ...

def word_scores(
    table: TableView, compiled: CompiledTemplates, batch: Batch, types: Ints
) -> Floats: ...
