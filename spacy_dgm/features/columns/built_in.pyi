from collections.abc import Mapping

from ...annotations.text import Text
from ...arrays import Hashes
from .built_in_sources import Context

NAMES: tuple[str, ...]

class ColumnWriter:
    n_rows: int
    def __init__(self, rows: Mapping[str, int], n_rows: int, context: Context) -> None: ...
    def of_text(self, text: Text, is_train: bool) -> tuple[Hashes, Hashes]: ...
