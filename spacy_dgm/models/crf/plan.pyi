from spacy.tokens import Doc

from ...annotations.words import Reading
from ...arrays import Doubles
from ...features.columns.built_in import ColumnWriter
from ...features.columns.compiled import CompiledColumns
from ...scoring.compiled import CompiledScorer
from .decoder import Decoder

class Plan:
    def __init__(
        self,
        decoder: Decoder,
        writer: ColumnWriter,
        sources: list[CompiledColumns | None],
        scorers: list[CompiledScorer | None],
        shares: list[float],
    ) -> None: ...
    def run(self, reading: Reading, bias: float, line: Doubles | None) -> PlanPrediction | None: ...

class PlanPrediction:
    def write(self, docs: list[Doc], labels: list[str], attributes: list[int]) -> None: ...
