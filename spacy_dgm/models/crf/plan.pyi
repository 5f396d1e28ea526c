from ...annotations.words import Reading
from ...arrays import Doubles
from ...features.columns.built_in import ColumnWriter
from ...features.columns.compiled import CompiledColumns
from ...scoring.compiled import CompiledScorer
from .decoder import Decoder
from .prediction import PlanPrediction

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
