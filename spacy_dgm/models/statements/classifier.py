"""The classifier: sparse weights and networks, joined by a calibration on held-out folds.

Each fold is left out of one set of weights and one network, which then score it. A logistic
regression learns from those scores how far to trust each kind. To predict, the sets of weights are
averaged, and so are the networks' scores. So confidences are calibrated with no dev data.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack
from thinc.api import fix_random_seed

from ...base.arrays import BFloats, Bools, Floats, Ints
from ...base.hashing.index import KeyIndex
from ...scorers.encoder.word_vectors import WordVectors
from .combination import Cells, Combination
from .features import Columns, EntityFeatures, PairFeatures, Template, joined
from .linear import feature_matrix, fitted_weights
from .mentions import Mentions
from .network import Network, network_inputs
from .relations import default_threshold
from .schema import Candidates, Schema

N_FOLDS = 4
# With fewer true or false cells than this, or fewer different sentences, nothing is held out.
FEWEST_TO_HOLD_OUT = 20
# Candidates are described this many at a time, which bounds memory.
CHUNK = 2048
# Among more candidates than this, a feature that only one has is dropped.
MANY_CANDIDATES = 500
# The penalties on sparse weights. One rare word often decides an attribute, so it has a lower one.
PAIR_PENALTY, ENTITY_PENALTY = 1.0, 0.1
# This stands in for the F1 on the folds if there are none.
USUAL_F1 = 0.7


class _Described:
    """The inputs of some candidates, in chunks."""

    def __init__(self, schema: Schema, mentions: Mentions, candidates: Candidates) -> None:
        self._kind = PairFeatures if schema.neighbours else EntityFeatures
        self._columns, self._candidates = Columns(mentions), candidates

    def _chunks(self, start: int, end: int) -> Iterator[PairFeatures | EntityFeatures]:
        for first in range(start, end, CHUNK):
            rows = slice(first, min(first + CHUNK, end))
            yield self._kind(self._columns, self._candidates.select(rows))

    def templates(self) -> Iterator[tuple[list[Template], int]]:
        """Yield the features of each chunk, and how many candidates it has."""
        for chunk in self._chunks(0, len(self._candidates.first)):
            rows = np.arange(len(chunk.candidates.first), dtype=np.int32)
            layout = [Template(rows, keys) for keys in (joined("bias", 0 * rows), *chunk.layout())]
            yield [*layout, *chunk.templates()], len(rows)

    def matrices(self, index: KeyIndex) -> Iterator[csr_array]:
        return (feature_matrix(templates, index, size) for templates, size in self.templates())

    def inputs(self, vectors: WordVectors, bounds: Sequence[int]) -> Iterator[BFloats]:
        """Yield the network's inputs in chunks, none of which crosses one of the bounds."""
        for start, end in pairwise(bounds):
            for chunk in self._chunks(start, end):
                yield network_inputs(vectors, chunk.stretches(), chunk.layout())


class Classifier(NamedTuple):
    """Gives the probability of each output for each candidate.

    features, weights: the known features, and their weights, (features, outputs).
    networks: none without an encoder.
    threshold: the confidence that a relation must exceed by default.
    """

    schema: Schema
    features: KeyIndex
    weights: Floats
    networks: Sequence[Network]
    combination: Combination
    threshold: float

    def probabilities(
        self, mentions: Mentions, candidates: Candidates, vectors: WordVectors | None
    ) -> Floats:
        """Return the (candidates, outputs) probabilities, which are 0 where the schema forbids."""
        allowed = self.schema.allowed(mentions, candidates)
        probabilities = np.zeros(allowed.shape, np.float32)
        if not len(allowed):
            return probabilities
        described = _Described(self.schema, mentions, candidates)
        scores = [np.vstack([own @ self.weights for own in described.matrices(self.features)])]
        if vectors:
            # Each Doc is scored alone, since a matrix product's rounding depends on its shape.
            changes = np.diff(mentions.documents[candidates.first], prepend=-1, append=-1)
            chunks = described.inputs(vectors, np.flatnonzero(changes).tolist())
            means = [np.mean([own.predict(rows) for own in self.networks], 0) for rows in chunks]
            scores.append(np.vstack(means))
        cells = Cells(self.schema, mentions, candidates, allowed)
        probabilities[allowed] = self.combination(cells, np.dstack(scores)[allowed])
        return probabilities

    def to_state(self) -> dict[str, Any]:
        return {
            "schema": self.schema.to_state(),
            "features": self.features.keys,
            "weights": self.weights,
            "networks": [network._asdict() for network in self.networks],
            **self.combination.to_state(),
            "threshold": self.threshold,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Classifier":
        schema, weights = Schema.from_state(state["schema"]), state["weights"].astype(np.float32)
        index = KeyIndex(state["features"].astype(np.uint64).ravel())
        if weights.shape != (len(index), len(schema.outputs)) or not np.isfinite(weights).all():
            raise ValueError("its weights are damaged")
        networks = [Network.loaded(own, len(schema.outputs)) for own in state["networks"]]
        combination = Combination.from_state(state, bool(networks))
        return cls(schema, index, weights, networks, combination, float(state["threshold"]))


class Lesson(NamedTuple):
    """Gold entities, their candidates, which outputs are true of each, and the words' vectors."""

    schema: Schema
    mentions: Mentions
    candidates: Candidates
    targets: Bools
    vectors: WordVectors | None


def trained(lesson: Lesson, start: Classifier | None, seed: int) -> tuple[Classifier, float]:
    """Return a classifier that has learnt the lesson, and its loss on the folds.

    start: the classifier to go on from. It may have seen the folds, so its calibration is kept.
    """
    schema, mentions, candidates, targets, vectors = lesson
    described, allowed = _Described(*lesson[:3]), schema.allowed(mentions, candidates)
    folds = _folds(lesson, allowed)
    # The rows that each member learns from, and those that it scores.
    splits = [(folds != fold, folds == fold) for fold in range(N_FOLDS)]
    if not folds.any():
        splits = [(folds == 0, folds == 0)]

    index = _index(described, len(targets), start)
    prior = np.zeros((len(index), len(schema.outputs)), np.float32)
    if start:
        prior[: len(start.weights), : start.weights.shape[1]] = start.weights
    matrix = csr_array(vstack(list(described.matrices(index))))
    scores, weights = np.zeros((*targets.shape, 2 if vectors else 1), np.float32), 0 * prior
    penalty = PAIR_PENALTY if schema.neighbours else ENTITY_PENALTY
    for taught, held_out in splits:
        own = fitted_weights(matrix[taught], targets[taught], allowed[taught], prior, penalty)
        scores[held_out, :, 0] = matrix[held_out] @ own
        weights += own / len(splits)

    networks = []
    if vectors:
        fix_random_seed(seed)  # thinc's dropout draws from the global generator
        rng, width = np.random.default_rng(seed), next(described.inputs(vectors, [0, 1])).shape[1]
        inputs = WordVectors.of(described.inputs(vectors, [0, len(targets)]), len(targets), width)
        for number, (taught, held_out) in enumerate(splits):
            earlier = start.networks[number % len(start.networks)] if start else None
            network = earlier or Network.untrained(inputs, rng)
            networks.append(network.trained(inputs[taught], targets[taught], allowed[taught], rng))
            runs = inputs[held_out].runs()
            scores[held_out, :, 1] = np.vstack([networks[-1].predict(rows) for rows in runs])

    combination = start.combination if start else Combination.untrained(bool(networks))
    cells, evidence, right = Cells(*lesson[:3], allowed), scores[allowed], targets[allowed]
    threshold = start.threshold if start else default_threshold(USUAL_F1)
    if folds.any() and not start:
        combination = combination.fitted(cells, evidence, right)
        found = combination(cells, evidence) > USUAL_F1 / 2
        threshold = default_threshold(
            float(2 * (found & right).sum() / (found.sum() + right.sum()))
        )
    loss = -np.log(np.abs(combination(cells, evidence) - ~right).clip(1e-7)).sum()
    return Classifier(schema, index, weights, networks, combination, threshold), float(loss)


def _index(described: _Described, n_candidates: int, start: Classifier | None) -> KeyIndex:
    """Return the features to give weights, after those that have some already."""
    seen = [own.keys for templates, _ in described.templates() for own in templates]
    keys, counts = np.unique(np.concatenate(seen), return_counts=True)
    index = KeyIndex(start.features.keys if start else None)
    index.add(keys[counts > (n_candidates > MANY_CANDIDATES)])
    return index


def _folds(lesson: Lesson, allowed: Bools) -> Ints:
    """Deal the candidates out by their sentences, copies together. With too few, all are in 0."""
    mentions, right = lesson.mentions, lesson.targets[allowed]
    words = mentions.text.spelling("lower").astype(np.uint64)
    sentences = np.add.reduceat(words, mentions.sentence_bounds[:-1])
    own = sentences[mentions.sentence_of[mentions.entities.starts[lesson.candidates.first]]]
    distinct, numbers = np.unique(own, return_inverse=True)
    is_enough = min(len(distinct), right.sum(), (~right).sum()) >= FEWEST_TO_HOLD_OUT
    return (numbers % (N_FOLDS if is_enough else 1)).astype(np.int32)
