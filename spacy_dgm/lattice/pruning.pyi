from ..arrays import Floats
from .types import Spans

def viable(tokens: Floats, transitions: Floats, candidates: Spans, bound: float) -> Spans: ...
