from ..arrays import Ints
from ..lattice.types import Spans
from .generators import Sentences

def valid_spans(
    sentences: Sentences,
    max_length: int,
    *,
    free_length: int = ...,
    arcs: bool = ...,
    chains: bool = ...,
    capitals: bool = ...,
    subtrees: bool = ...,
) -> Spans: ...
def find_cycle(heads: Ints) -> int: ...
