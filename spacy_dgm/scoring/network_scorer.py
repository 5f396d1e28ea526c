"""The token scorer that is a small network over word vectors, which another scorer may supply."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..annotations.text import Text
from ..arrays import Floats, Ints
from ..features.batch import Batch
from ..features.featurizer import Featurizer
from ..lattice.tags import TagSet
from .checkpoints import Checkpoint
from .network import Layers, TrainableLayers
from .noise import Noise
from .token_scorer import Backprop, Hyperparameter, TokenScorer

# The words from which the mean and the scale of the inputs are taken.
SAMPLE_WORDS = 8000
# A long sequence is scored in runs of so many words.
RUN = 1024


class NetworkScorer(TokenScorer):
    """Reads `WordVectors` from `batch.inputs[name]`. It scores nothing until it is trained."""

    training_cost = 10

    def __init__(self, name: str, description: str, share: Hyperparameter) -> None:
        self.name, self.description, self.share = name, description, share
        self._use(None)

    def _use(self, layers: Layers | None) -> None:
        self._layers, self._n_held = layers, 0
        self._training: TrainableLayers | None = None

    @property
    def layers(self) -> Layers | None:
        return self._training.layers(averaged=True) if self._training else self._layers

    def reset(self, text: Text | None) -> None:
        self._use(None)

    def resize(self, tags: TagSet, featurizer: Featurizer) -> None:
        self._tags, layers = tags, self.layers
        if layers and len(layers.output_bias) != len(tags):
            self._use(layers.resized(tags))

    def hold_labels(self, count: int) -> None:
        self._use(self.layers)
        self._n_held = count

    def for_later_layer(self) -> list[TokenScorer]:
        assert self.share is not None
        return [NetworkScorer(self.name, self.description, self.share)]

    def predict(self, batch: Batch) -> Floats:
        """Each sequence alone, since the rounding of a matrix product depends on its shape."""
        layers, vectors = self.layers, batch.inputs[self.name]
        scores = np.zeros((batch.n_words, len(self._tags)), np.float32)
        if layers is None:
            return scores
        for first, last in pairwise(batch.bounds.tolist()):
            for start in range(first, last, RUN):
                end = min(start + RUN, last)
                left, right = max(start - 1, first), min(end + 1, last)
                bounds = np.array([0, right - left], np.int32)
                inputs = layers.standardised(vectors[left:right].read())
                with_neighbours, _ = layers.forward(inputs, bounds)
                scores[start:end] = with_neighbours[start - left : end - left]
        return scores

    def trainable(self, batch: Batch, seed: int) -> TrainableLayers:
        if self._training is None:
            sample = batch.inputs[self.name][:: batch.n_words // SAMPLE_WORDS + 1]
            fresh = Layers.initial(sample.file.width, len(self._tags), seed)
            start = self._layers or fresh.scaled_for(sample.runs())
            self._training = TrainableLayers(start, self._tags, self._n_held)
        return self._training

    def begin_update(self, batch: Batch, noise: Noise | None) -> tuple[Floats, Backprop]:
        training = self._training
        assert training is not None
        layers = training.layers(averaged=False)
        inputs = layers.standardised(batch.inputs[self.name].read(), noise)
        scores, backprop = layers.forward(inputs, batch.bounds, noise)
        return scores, lambda d_scores: training.set_gradient(backprop(d_scores)[0])

    def step(self, rate: float, decay: float) -> None:
        assert self._training is not None
        self._training.adam(rate, decay)

    def explain(
        self, batch: Batch, words: Ints, gains: Callable[[Floats], Floats], text: Text, offset: int
    ) -> Iterator[tuple[str, float]]:
        yield self.description, float(gains(self.predict(batch)[words]).sum())

    def checkpoint(self) -> Checkpoint:
        return partial(self._use, self.layers)

    def save(self, state: dict[str, Any]) -> None:
        layers = self.layers
        state[self.name] = {"network": layers and layers._asdict()}

    def load(self, state: Mapping[str, Any]) -> None:
        arrays = state[self.name]["network"]
        self._use(Layers.loaded(arrays, len(self._tags)) if arrays else None)
