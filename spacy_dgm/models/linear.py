"""The sparse linear model: a score is the sum of the weights of its features."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from thinc.api import Model

from ..arrays import Ints
from ..features.batch import Batch
from ..features.encoder import Encoder, FeatureSet
from ..features.keys import Extractor, Features, drop
from ..features.spelling import scramble
from ..lattice.types import Scores, Spans
from .structures import Structure
from .tables import LearningTable, Sparsity, Table


class Noise(NamedTuple):
    """What one training step hides: single features, and for each word, groups of them."""

    dropout: float
    seed: int
    hidden: Ints


class Input(NamedTuple):
    encoder: Encoder
    batch: Batch
    candidates: Spans
    noise: Noise | None = None


class Weights:
    """One table for each field of `Scores`.

    Training moves the `learning` tables. Predictions and saved files use only the `settled`
    ones, so the weights that were evaluated are the weights that are saved.
    """

    def __init__(self, structure: Structure, tables: list[Table] | None = None) -> None:
        self._structure = structure
        self._settled = tables or [Table.empty(width) for width in _widths(structure)]
        self._learning: list[LearningTable] = []

    @property
    def settled(self) -> list[Table]:
        if not self._settled:
            self._settled = [table.settled() for table in self._learning]
        return self._settled

    def learning(self, sparsity: Sparsity | None = None) -> list[LearningTable]:
        """The tables to train. `sparsity` counts when training starts or resumes."""
        if not self._learning:
            tags = self._structure.tags
            positions = np.where(tags.labels < 0, -1, np.arange(-1, len(tags) - 1) % tags.per_label)
            # Evidence for a label helps all its tags, and evidence for a boundary all labels.
            families = [np.stack([tags.labels, positions])] + [
                np.zeros((0, table.width), np.int32) for table in self._settled[1:]
            ]
            self._learning = [
                LearningTable(table, own, sparsity or Sparsity())
                for table, own in zip(self._settled, families)
            ]
        return self._learning

    def changed(self) -> None:
        self._settled = []

    def frozen(self) -> "Weights":
        """The settled weights, without the state of training."""
        return Weights(self._structure, self.settled)

    def resized(self, structure: Structure) -> "Weights":
        """The same weights for more labels. A new label's weights start at zero."""
        tokens, spans, transitions = self.settled
        n_tags, n_labels, n_states = _widths(structure)
        edge = transitions.width - 1
        square = transitions.score(_state_features(edge + 1))
        for axis in (0, 1):
            square = np.insert(square, [edge] * (n_states - edge - 1), 0, axis=axis)
        tables = [
            tokens.widened(n_tags),
            spans.widened(n_labels),
            Table(_state_features(n_states).keys, square),
        ]
        return Weights(structure, tables)

    def to_arrays(self) -> dict[str, dict[str, np.ndarray]]:
        return {name: table.to_arrays() for name, table in zip(Scores._fields, self.settled)}

    @classmethod
    def from_arrays(cls, structure: Structure, arrays: Mapping[str, Mapping]) -> "Weights":
        widths = zip(Scores._fields, _widths(structure))
        return cls(structure, [Table.from_arrays(arrays[name], width) for name, width in widths])


def build_linear(features: FeatureSet) -> Model[Input, Scores]:
    """The weights come with the labels, when the component is initialised."""
    return Model("sparse_linear", _forward, attrs={"features": features, "weights": None})


def _forward(
    model: Model[Input, Scores], inputs: Input, is_train: bool
) -> tuple[Scores, Callable[[Scores], None]]:
    weights: Weights = model.attrs["weights"]
    encoder, batch, candidates, noise = inputs
    hidden = noise.hidden if noise else None
    features = [
        Extractor(encoder.token_plan, batch).of_words(hidden),
        Extractor(encoder.span_plan, batch).of_spans(candidates, hidden),
    ]
    if not is_train:
        features.append(_state_features(weights.settled[-1].width))
        return Scores(*map(Table.score, weights.settled, features)), lambda d_scores: None

    scale = 1.0
    if noise:
        features = [drop(own, noise.dropout, noise.seed + k) for k, own in enumerate(features)]
        scale = 1 / (1 - noise.dropout)
    features.append(_state_features(weights.learning()[-1].width))
    sums, callbacks = zip(*map(LearningTable.begin_update, weights.learning(), features))
    for dropped in sums[:2]:
        dropped *= scale

    def backprop(d_scores: Scores) -> None:
        for callback, gradient, factor in zip(callbacks, d_scores, (scale, scale, 1)):
            callback(gradient * np.float32(factor))

    return Scores(*sums), backprop


def _widths(structure: Structure) -> tuple[int, int, int]:
    return len(structure.tags), max(structure.n_labels, 1), structure.n_states


@cache
def _state_features(n_states: int) -> Features:
    """Each state is the one feature of its row of transitions."""
    return Features(
        scramble(np.arange(n_states, dtype=np.uint64)), np.arange(n_states + 1, dtype=np.int64)
    )
