from ...arrays import Bytes, Floats, Hashes, Ints
from ..compiled import CompiledScorer
from ..network.head import Head
from .embedding import WordEmbedding

class FoldedNetwork(CompiledScorer):
    def __init__(self, embedding: WordEmbedding, head: Head) -> None: ...
    def predict(self, entries: Hashes, types: Ints, opens: Bytes) -> Floats: ...
