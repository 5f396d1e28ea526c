from ...arrays import Bytes, Floats
from ...features.batch import Batch
from ...lattice.types import Entities
from ...scoring.tables import Table
from .model import CRF

class Decoder:
    def __init__(self, crf: CRF, token_table: Table, share: float) -> None: ...
    def decode(
        self, batch: Batch, tokens: Floats, roles: Bytes | None, bias: float
    ) -> Entities: ...
