from ..arrays import Floats, Ints
from ..features.batch import Batch
from ..features.templates import CompiledTemplates
from .tables import Table

class TableView:
    def __init__(self, table: Table) -> None: ...

def word_scores(
    table: TableView, compiled: CompiledTemplates, batch: Batch, types: Ints
) -> Floats: ...
