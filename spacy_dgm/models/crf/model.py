"""One conditional random field: a model, the structure that it scores, and its loss."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from thinc.api import Model

from ...annotations.text import Text
from ...arrays import Bools, Bytes, Doubles, Floats, part
from ...features.batch import Batch
from ...features.featurizer import FeatureSet, Featurizer
from ...lattice.base import Lattice
from ...lattice.pruning import viable
from ...lattice.tags import BEGIN, UNIT, Constraints, permitted
from ...lattice.types import Entities, Scores, Spans
from ...scoring.sparse import Input, Noise, Scorer, build_linear, new_weights, numbered
from ...scoring.tables import LearningTable, Sparsity, Weights, together
from ...scoring.tok2vec import Dense
from .structures import LinearChain, Structure

# Words scored at a time: enough to hide Python's overhead, and few enough to stay in the cache.
CHUNK = 2048
# Decoding takes so many token scores at a time. More words share more of their spellings' work.
DECODED_SCORES = 200_000
# The log odds of a word being no entity, for an encoder that trains without the sparse weights.
# Its first steps would otherwise go to making all vectors alike, which undoes any pretraining.
OUTSIDE_PRIOR = 5.0


class TrainingSet(NamedTuple):
    """Sequences, and the constraints that their right analyses satisfy.

    losses: the latest loss of each sequence, for an optimiser to keep.
    roles: what any analysis, right or wrong, is held to.
    """

    batch: Batch
    gold: Constraints
    losses: Doubles
    roles: Bytes | None

    @classmethod
    def new(cls, batch: Batch, gold: Constraints, roles: Bytes | None = None) -> "TrainingSet":
        return cls(batch, gold, np.full(len(batch.bounds) - 1, np.inf), roles)

    def take(self, sequences: np.ndarray) -> "TrainingSet":
        batch, words = self.batch.take(sequences)
        return TrainingSet(
            batch, self.gold.take(words), self.losses[sequences], part(self.roles, words)
        )

    def chunks(self) -> Iterator["TrainingSet"]:
        for batch, words in self.batch.chunks(CHUNK):
            yield TrainingSet.new(batch, self.gold.take(words), part(self.roles, words))


class Margin(NamedTuple):
    """How far, for each wrong word, the right analysis should lead: the softmax-margin costs."""

    wrong: float = 0.0
    missed: float = 0.0

    def costs(self, penalties: Floats) -> Floats:
        """(n, K): the cost of each tag that the right analyses forbid."""
        costs = np.full(penalties.shape[1], self.wrong, np.float32)
        costs[0] = self.missed
        return (penalties < 0) * costs


class CRF:
    def __init__(
        self, model: Model[Input, Scores], structure: Structure, layout: FeatureSet | None = None
    ) -> None:
        self._layout = layout
        self.dense = Dense(model) if model.has_ref("tok2vec") else None
        self._to_encoder: Callable[[Floats], None] | None = None
        self.model = model
        self.structure = structure
        self.weights = new_weights(structure)
        self._lengths = np.zeros(0, np.int64)
        self.encoder = Featurizer(self.features, (), layout)

    @property
    def features(self) -> FeatureSet:
        return self.model.attrs["features"]

    @property
    def weights(self) -> Weights:
        return self.model.attrs["weights"]

    @weights.setter
    def weights(self, weights: Weights) -> None:
        self.model.attrs["weights"] = weights

    def twin(self) -> "CRF":
        """A crf of the same kind, with no weights yet."""
        twin = CRF(build_linear(self.features), self.structure, self._layout)
        twin.encoder = self.encoder
        return twin

    def encode(self, text: Text, in_training: bool = False) -> Batch:
        batch = self.encoder.encode(text, in_training)
        if self.dense is None:
            return batch
        scores, send_back = self.dense.scores(text, len(self.structure.tags), in_training)
        self._to_encoder = send_back if in_training else None
        return batch._replace(dense=scores)

    def reset(self, n_labels: int, text: Text | None = None) -> None:
        """`text` is a sample for a neural encoder to initialise itself on."""
        if self.dense and text is not None:
            self.dense.reset(text.docs)
        self.structure = replace(self.structure, n_labels=n_labels, max_length=0)
        self.weights = new_weights(self.structure)
        self._lengths = np.zeros(0, np.int64)

    def expect(self, entities: Entities) -> None:
        """Count the lengths of gold entities. The length limit grows with them."""
        counts = np.bincount(entities.ends - entities.starts, minlength=len(self._lengths))
        counts[: len(self._lengths)] += self._lengths
        self._lengths = counts
        self.structure = self.structure.sized_for(counts)

    def adapt(self, n_labels: int, annotations: Collection[str]) -> None:
        self.encoder = Featurizer(self.features, annotations, self._layout)
        if n_labels != self.structure.n_labels:
            self.structure = replace(self.structure, n_labels=n_labels)
            self.weights = new_weights(self.structure, self.weights)

    def tables(self, sparsity: Sparsity) -> list[LearningTable]:
        return self.weights.moving(sparsity)

    def checkpoint(self) -> Callable[[], None]:
        restores: list[Callable[[], None]] = []
        restores.append(partial(setattr, self, "weights", self.weights.frozen()))
        if self.dense:
            restores.append(partial(self.dense.from_state, self.dense.to_state()))
        return together(restores)

    def inputs(self, batch: Batch, roles: Bytes | None) -> Input:
        candidates = self.structure.candidates(batch.sentences)
        if roles is not None:
            candidates = candidates.select(permitted(roles, candidates))
        return Input(self.encoder, batch, candidates)

    def scores(
        self, batch: Batch, roles: Bytes | None, leeway: float = np.inf
    ) -> tuple[Scores, Spans]:
        """Candidates that would have no chance even with `leeway` added to them are left out."""
        scorer = Scorer(self.model, self.encoder, batch)
        candidates = self.structure.candidates(batch.sentences)
        if roles is not None:
            scorer.tokens += self.structure.tags.role_penalties(roles)
        if len(candidates.starts) and leeway < np.inf:
            bound = scorer.span_bound + leeway
            candidates = viable(scorer.tokens, scorer.transitions, candidates, bound)
        if roles is not None:
            candidates = candidates.select(permitted(roles, candidates))
        return scorer.with_spans(candidates), candidates

    def transitions(self) -> Floats:
        return self.weights.settled[-1].score(numbered(self.structure.n_states))

    def lattices(self, batch: Batch, roles: Bytes | None = None) -> Iterator[tuple[Lattice, slice]]:
        """The lattice of each chunk of the batch, and the words that it covers."""
        for chunk, words in batch.chunks(CHUNK):
            scores, candidates = self.scores(chunk, part(roles, words))
            yield self.structure.lattice(chunk.bounds, scores, candidates), words

    def decode(self, batch: Batch, roles: Bytes | None = None, bias: float = 0.0) -> Entities:
        """`bias` is added to the score of every entity. It does not change their marginals."""
        found = []
        for chunk, words in batch.chunks(max(DECODED_SCORES // len(self.structure.tags), CHUNK)):
            scores, candidates = self.scores(chunk, part(roles, words), max(bias, 0))
            lattice = self.structure.lattice(chunk.bounds, scores, candidates)
            if bias:
                own = self.structure.lattice(
                    chunk.bounds, self.biased(scores, bias), candidates
                ).decode()
                own = own._replace(confidences=lattice.probabilities(own))
            else:
                own = lattice.decode()
            found.append(own.shifted(words.start))
        return Entities.join(found)

    def biased(self, scores: Scores, bias: float) -> Scores:
        opens_entity = self.structure.tags.roles & (BEGIN | UNIT) != 0
        return scores._replace(tokens=scores.tokens + np.float32(bias) * opens_entity)

    def reachable(self, batch: Batch, entities: Entities) -> Bools:
        """Whether the lattice holds each of some entities, which are ordered by their start."""
        if isinstance(self.structure, LinearChain):
            return batch.within_sequences(entities)
        reachable = np.zeros(len(entities.starts), bool)
        for chunk, words in batch.chunks(16 * CHUNK):
            own = slice(*np.searchsorted(entities.starts, [words.start, words.stop]))
            candidates = self.structure.candidates(chunk.sentences)
            reachable[own] = Spans(*entities.between(words)[:2]).among(candidates)
        return reachable

    def join(self, lessons: list[TrainingSet]) -> TrainingSet:
        if len(lessons) == 1:
            return lessons[0]
        batch = Batch.join([lesson.batch for lesson in lessons], self.encoder.bag_rows)
        gold = Constraints(*map(np.concatenate, zip(*(lesson.gold for lesson in lessons))))
        return TrainingSet.new(batch, gold)

    def loss(self, lesson: TrainingSet, sparsity: Sparsity) -> float:
        """The negative log probability of the right analyses, under the weights in training.

        If the lesson was just encoded by a neural encoder, that gets its gradient.
        """
        self.weights.learning(sparsity)
        if self._to_encoder and lesson.batch.dense is not None:
            return self._train_encoder(lesson, lesson.batch.dense, self._to_encoder)
        total = 0.0
        for own in lesson.chunks():
            inputs = self.inputs(own.batch, own.roles)
            scores, _ = self.model.begin_update(inputs)
            total += self.gradient(own, scores, inputs.candidates, Margin())[0].sum()
        return float(total)

    def _train_encoder(
        self, lesson: TrainingSet, dense: Floats, send_back: Callable[[Floats], None]
    ) -> float:
        """Sparse weights soon know the training text by heart, and would leave the encoder nothing
        to learn. So in half of the sequences, each of the two has to do without the other."""
        self._to_encoder = None
        apart = np.repeat(np.random.random(len(lesson.losses)) < 0.5, np.diff(lesson.batch.bounds))
        inputs = self.inputs(lesson.batch, lesson.roles)
        scores, _ = self.model.begin_update(inputs)
        scores.tokens[apart], scores.spans[apart[inputs.candidates.starts]] = dense[apart], 0
        scores.tokens[apart, 0] += OUTSIDE_PRIOR
        losses, d_scores = self.gradient(lesson, scores, inputs.candidates, Margin())
        send_back(d_scores.tokens)
        dense[apart] = 0
        return float(losses.sum())

    def backpropagate(
        self, lesson: TrainingSet, margin: Margin, noise: Noise | None = None
    ) -> Doubles:
        """Add the lesson's gradient to the tables in training, and return each sequence's loss."""
        inputs = self.inputs(lesson.batch, lesson.roles)._replace(noise=noise)
        scores, backprop = self.model.begin_update(inputs)
        loss, d_scores = self.gradient(lesson, scores, inputs.candidates, margin)
        backprop(d_scores)
        return loss

    def gradient(
        self, lesson: TrainingSet, scores: Scores, candidates: Spans, margin: Margin
    ) -> tuple[Doubles, Scores]:
        """loss = log Σ_all exp(score + cost) - log Σ_right exp(score)

        The second sum has many terms where words have no annotation.
        """
        penalties = self.structure.tags.penalties(lesson.gold)
        tokens = scores.tokens
        if lesson.roles is not None:
            tokens = tokens + self.structure.tags.role_penalties(lesson.roles)

        def marginals(extra: Floats) -> tuple[np.ndarray, Scores]:
            changed = scores._replace(tokens=tokens + extra)
            return self.structure.marginals(lesson.batch, changed, candidates)

        everything, expected = marginals(margin.costs(penalties))
        right, observed = marginals(penalties)
        return everything - right, Scores(*map(np.subtract, expected, observed))

    def to_state(self) -> dict[str, Any]:
        return {
            "max_length": self.structure.max_length,
            "dense": self.dense and self.dense.to_state(),
            "lengths": self._lengths,
            "templates": self.features.texts,
            "weights": self.weights.to_arrays(Scores._fields),
        }

    def from_state(
        self, state: Mapping[str, Any], n_labels: int, annotations: Collection[str]
    ) -> None:
        if state["templates"] != self.features.texts:
            raise ValueError("it was trained with other features than the config names")
        self.structure = replace(
            self.structure, n_labels=n_labels, max_length=int(state["max_length"])
        )
        self.encoder = Featurizer(self.features, annotations, self._layout)
        if bool(self.dense) != bool(state["dense"]):
            raise ValueError("it was trained with another architecture than the config names")
        if self.dense:
            self.dense.from_state(state["dense"])
        self._lengths = state["lengths"].astype(np.int64).ravel()
        self.weights = new_weights(self.structure).loaded(Scores._fields, state["weights"])
