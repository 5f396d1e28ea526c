"""The sparse linear model: a score is the sum of the weights of its features."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from thinc.api import Model

from ..arrays import Floats, Ints
from ..features.batch import Batch
from ..features.featurizer import FeatureSet, Featurizer
from ..features.keys import Extractor, Features, drop
from ..hashing.index import KeyIndex
from ..hashing.spelling import scramble
from ..lattice.types import Scores, Spans
from ..models.crf.structures import Structure
from .rows import sum_rows
from .tables import LearningTable, Table, Weights
from .turns import Turn


class Noise(NamedTuple):
    """What one training step hides: single features, and for each word, groups of them.

    turn: if several threads train, this one's access to the weights.
    """

    dropout: float
    seed: int
    hidden: Ints
    turn: Turn | None = None


class Input(NamedTuple):
    encoder: Featurizer
    batch: Batch
    candidates: Spans
    noise: Noise | None = None


def new_weights(structure: Structure, earlier: Weights | None = None) -> Weights:
    """One table for each field of `Scores`. A label that `earlier` lacks starts as the mean of
    its labels, so it knows where names are but never scores best before it is trained."""
    tags = structure.tags
    widths = len(tags), max(structure.n_labels, 1), structure.n_states
    positions = np.where(tags.labels < 0, -1, np.arange(-1, len(tags) - 1) % tags.per_label)
    # Evidence for a label helps all its tags, and evidence for a boundary all labels.
    families = {0: np.stack([tags.labels, positions])}
    if earlier is None:
        return Weights([Table.empty(width) for width in widths], families)
    tokens, spans, transitions = earlier.settled
    n_known = (tokens.width - 1) // tags.per_label
    if not n_known:
        return new_weights(structure)

    def grown(rows: Floats, first: int, per_label: int) -> Floats:
        end = first + n_known * per_label
        mean = rows[:, first:end].reshape(len(rows), n_known, per_label).mean(axis=1)
        new = np.tile(mean.astype(np.float16), structure.n_labels - n_known)
        return np.hstack([rows[:, :end], new, rows[:, end:]])

    square = transitions.score(numbered(transitions.width))
    per_label = (transitions.width - 2) // n_known
    square = grown(grown(square, 1, per_label).T, 1, per_label).T
    tables = [
        Table(tokens.index.keys, grown(tokens.rows, 1, tags.per_label)),
        Table(spans.index.keys, grown(spans.rows, 0, 1)),
        Table(numbered(structure.n_states).keys, square),
    ]
    return Weights(tables, families)


def build_linear(features: FeatureSet) -> Model[Input, Scores]:
    """The weights come with the labels, when the component is initialised."""
    return Model("sparse_linear", _forward, attrs={"features": features, "weights": None})


def _forward(
    model: Model[Input, Scores], inputs: Input, is_train: bool
) -> tuple[Scores, Callable[[Scores], None]]:
    weights: Weights = model.attrs["weights"]
    encoder, batch, candidates, noise = inputs
    if not is_train:
        scores = Scorer(model, encoder, batch)
        return scores.with_spans(candidates), lambda d_scores: None
    hidden = noise.hidden if noise else None
    features = [
        Extractor(encoder.token_plan, batch).of_words(hidden),
        Extractor(encoder.span_plan, batch).of_spans(candidates, hidden),
    ]
    transitions = numbered(weights.widths[-1])
    sums, backprop = score_features(weights, features, [transitions], noise, True)
    if batch.dense is not None and model.has_ref("tok2vec"):
        sums[0] += batch.dense
    return Scores(*sums), backprop


class Scorer:
    """The settled weights, applied to a batch. Words come first, since they rule out spans."""

    def __init__(self, model: Model[Input, Scores], encoder: Featurizer, batch: Batch) -> None:
        words, self._spans, transitions = model.attrs["weights"].settled
        self._encoder, self._batch = encoder, batch
        self.transitions = transitions.score(numbered(transitions.width))
        types = KeyIndex().add(scramble(batch.types.astype(np.uint64)))
        features, links = Extractor(encoder.token_plan, batch).of_words_and_types(types)
        bounds = np.arange(0, links.size + 1, links.shape[1], dtype=np.int64)
        self.tokens = sum_rows(words.score(features, True), links.ravel(), bounds, words.width)
        if batch.dense is not None and model.has_ref("tok2vec"):
            self.tokens += batch.dense

    @property
    def span_bound(self) -> float:
        """No span's own features can score more."""
        if any("[each]" in template.text for template in self._encoder.span):
            return np.inf
        return len(self._encoder.span) * self._spans.highest

    def with_spans(self, candidates: Spans) -> Scores:
        features = Extractor(self._encoder.span_plan, self._batch).of_spans(candidates)
        return Scores(self.tokens, self._spans.score(features), self.transitions)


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
    turn = noise and noise.turn
    with turn or nullcontext():
        sums, callbacks = zip(*map(LearningTable.begin_update, weights.learning(), noisy + plain))
    for dropped in sums[: len(noisy)]:
        dropped *= scale

    def backprop(d_sums: Sequence[Floats]) -> None:
        for k, (callback, gradient) in enumerate(zip(callbacks, d_sums)):
            scaled = np.multiply(gradient, scale if k < len(noisy) else np.float32(1), order="C")
            if turn:
                turn.pending.append(partial(callback, scaled))
            else:
                callback(scaled)

    return list(sums), backprop


@lru_cache(64)
def numbered(count: int, first_negative: int = 0) -> Features:
    """Items that each have one feature, their number: from 0, then from `first_negative` to -1."""
    numbers = np.append(np.arange(count), np.arange(first_negative, 0))
    return Features(scramble(numbers.astype(np.int64).view(np.uint64)), np.arange(len(numbers) + 1))
