"""The sparse linear model: a score is the sum of the weights of its features."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from thinc.api import Model

from ..arrays import Floats, Ints
from ..features.batch import Batch
from ..features.encoder import Encoder, FeatureSet
from ..features.keys import Extractor, Features, drop
from ..features.spelling import scramble
from ..lattice.types import Scores, Spans
from .structures import Structure
from .tables import LearningTable, Table, Weights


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


def new_weights(structure: Structure, earlier: Weights | None = None) -> Weights:
    """One table for each field of `Scores`. A label that `earlier` lacks starts at zero."""
    tags = structure.tags
    widths = len(tags), max(structure.n_labels, 1), structure.n_states
    positions = np.where(tags.labels < 0, -1, np.arange(-1, len(tags) - 1) % tags.per_label)
    # Evidence for a label helps all its tags, and evidence for a boundary all labels.
    families = {0: np.stack([tags.labels, positions])}
    if earlier is None:
        return Weights([Table.empty(width) for width in widths], families)
    tokens, spans, transitions = earlier.settled
    edge = transitions.width - 1
    square = transitions.score(numbered(edge + 1))
    for axis in (0, 1):
        square = np.insert(square, [edge] * (structure.n_states - edge - 1), 0, axis=axis)
    transitions = Table(numbered(structure.n_states).keys, square)
    return Weights([tokens.widened(widths[0]), spans.widened(widths[1]), transitions], families)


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
    transitions = numbered(weights.widths[-1])
    sums, backprop = score_features(weights, features, [transitions], noise, is_train)
    if batch.dense is not None and model.has_ref("tok2vec"):
        sums[0] += batch.dense
    return Scores(*sums), backprop


def score_features(
    weights: Weights,
    noisy: list[Features],
    plain: list[Features],
    noise: Noise | None,
    is_train: bool,
) -> tuple[list[Floats], Callable[[Sequence[Floats]], None]]:
    """Each table's sums. The first tables take the `noisy` features, which dropout thins."""
    if not is_train:
        return list(map(Table.score, weights.settled, noisy + plain)), lambda d_sums: None
    scale = np.float32(1 / (1 - noise.dropout) if noise else 1)
    if noise:
        noisy = [drop(own, noise.dropout, noise.seed + k) for k, own in enumerate(noisy)]
    sums, callbacks = zip(*map(LearningTable.begin_update, weights.learning(), noisy + plain))
    for dropped in sums[: len(noisy)]:
        dropped *= scale

    def backprop(d_sums: Sequence[Floats]) -> None:
        for k, (callback, gradient) in enumerate(zip(callbacks, d_sums)):
            callback(np.multiply(gradient, scale if k < len(noisy) else np.float32(1), order="C"))

    return list(sums), backprop


@lru_cache(64)
def numbered(count: int, first_negative: int = 0) -> Features:
    """Items that each have one feature, their number: from 0, then from `first_negative` to -1."""
    numbers = np.append(np.arange(count), np.arange(first_negative, 0))
    return Features(scramble(numbers.astype(np.int64).view(np.uint64)), np.arange(len(numbers) + 1))
