"""The chart's network over a token scorer's vectors. It learns in one sum with the sparse weights.

Its scores are (n, symbols, 4): for a phrase that starts, ends or splits at a word, and for the
word's tag. Phrase k and tag k share a row, so that each kind can grow.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...arrays import Floats
from ...features.batch import Batch
from ...features.featurizer import Featurizer
from ...lattice.tags import TagSet
from ...learning import adam
from ...scoring.checkpoints import Checkpoint
from ...scoring.noise import Noise
from ...scoring.token_scorer import TokenScorer

DROPOUT = 0.2


class ChartNetwork:
    """`scorer` reads the inputs of another, and is sized as if each symbol were a label."""

    def __init__(self, scorer: TokenScorer, featurizer: Featurizer) -> None:
        self.scorer, self._featurizer, self.n_symbols = scorer, featurizer, 0

    def resize(self, n_symbols: int) -> None:
        self.n_symbols = n_symbols
        self.scorer.resize(TagSet("BILUO", n_symbols), self._featurizer)

    def predict(self, batch: Batch) -> Floats:
        return self.scorer.predict(batch)[:, 1:].reshape(batch.n_words, -1, 4)

    def begin_update(self, batch: Batch, noise: Noise) -> tuple[Floats, Callable[[Floats], None]]:
        noise = noise._replace(dropout=DROPOUT * bool(noise.dropout))
        scores, backprop = self.scorer.begin_update(batch, noise)

        def backprop_symbols(d_scores: Floats) -> None:
            backprop(np.pad(d_scores.reshape(batch.n_words, -1), [(0, 0), (1, 0)]))

        return scores[:, 1:].reshape(batch.n_words, -1, 4), backprop_symbols

    def trainable(self, batch: Batch) -> Callable[[], None]:
        """Get ready to be trained on this batch, and return what takes a step."""
        layers = self.scorer.trainable(batch, seed=0)
        return lambda: adam.step(self.scorer, layers)

    def checkpoint(self) -> Checkpoint:
        return self.scorer.checkpoint()

    def to_state(self) -> dict[str, Any]:
        state: dict[str, Any] = {}
        self.scorer.save(state)
        return state

    def from_state(self, state: Mapping[str, Any]) -> None:
        self.scorer.load(state)
