"""One conditional random field: token scorers, span weights, and the structure that they score."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import stored_names
from ...annotations.text import Text
from ...arrays import Bools, Bytes, Doubles, Floats, take_optional
from ...features.batch import CHUNK, Batch
from ...features.featurizer import FeatureSet, Featurizer
from ...lattice.pruning import prune
from ...lattice.tags import permitted
from ...lattice.types import Entities, Scores, Spans
from ...learning.objectives import LIKELIHOOD, SoftmaxMargin
from ...learning.training_set import TrainingSet
from ...scoring.checkpoints import Checkpoint, combined, restoring
from ...scoring.noise import Noise
from ...scoring.spans import SpanScorer
from ...scoring.tables import Sparsity, TrainableTable
from ...scoring.token_scorer import ScoringModel, TokenScorer, remaining_share
from .alternatives import spans_above
from .decoder import Decoder
from .plan import Plan
from .structures import Potentials, Structure

# Decoding takes so many token scores at a time. More words share more of their spellings' work.
DECODED_SCORES = 200_000


class _Compiled(NamedTuple):
    sources: tuple
    decoder: Decoder
    plan: Plan | None


class CRF:
    """The weights that score a structure's analyses, with their decoding and their gradients.

    batch_features: a set that holds the model's features, if it shares batches with other CRFs.
    """

    def __init__(
        self, model: ScoringModel, structure: Structure, batch_features: FeatureSet | None = None
    ) -> None:
        self.model, self.structure = model, structure
        self.features: FeatureSet = model.attrs["features"]
        self.scorers: list[TokenScorer] = model.attrs["scorers"]
        self.span_scorer = SpanScorer()
        self.featurizer = Featurizer(self.features, (), batch_features)
        self._length_counts = np.zeros(0, np.int64)
        self._latest: _Compiled | None = None
        self._resize_scorers()

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_latest": None}

    # Prediction.

    def encode(self, text: Text, is_train: bool = False) -> Batch:
        encoded = {scorer.name: scorer.encode(text, is_train) for scorer in self.scorers}
        inputs = {name: rows for name, rows in encoded.items() if rows is not None}
        return self.featurizer.encode(text, is_train)._replace(inputs=inputs)

    def potentials(self, batch: Batch, roles: Bytes | None, leeway: float = np.inf) -> Potentials:
        """Candidates that would have no chance even with `leeway` added to them are left out."""
        tokens, share = self.model.predict((batch, None)), remaining_share(self.scorers)
        transitions = share * self.span_scorer.transitions()
        candidates = self.structure.candidates(batch.sentences)
        if roles is not None:
            tokens += self.structure.tags.role_penalties(roles)
        if len(candidates.starts) and leeway < np.inf:
            bound = share * self.span_scorer.upper_bound + leeway
            candidates = prune(tokens, transitions, candidates, bound)
        if roles is not None:
            candidates = candidates.select(permitted(roles, candidates))
        scores = Scores(tokens, share * self.span_scorer.predict(batch, candidates), transitions)
        return Potentials(self.structure, batch, scores, candidates)

    def scores(self, batch: Batch, candidates: Spans) -> Scores:
        """For candidates that the caller has chosen."""
        tokens, share = self.model.predict((batch, None)), remaining_share(self.scorers)
        spans = self.span_scorer.predict(batch, candidates)
        return Scores(tokens, share * spans, share * self.span_scorer.transitions())

    def decode(self, batch: Batch, roles: Bytes | None = None, bias: float = 0.0) -> Entities:
        """`bias` is added to the score of every entity. It does not change their marginals."""
        found = []
        for chunk, words in batch.chunks(max(DECODED_SCORES // len(self.structure.tags), CHUNK)):
            tokens = self.model.predict((chunk, None))
            entities = self._compiled().decoder.decode(
                chunk, tokens, take_optional(roles, words), bias
            )
            found.append(entities.shifted(words.start))
        return Entities.join(found)

    @property
    def plan(self) -> Plan | None:
        """None if some column or token scorer needs Python."""
        return self._compiled().plan

    def _compiled(self) -> _Compiled:
        """Anew whenever the weights, or what else it points into, have been replaced."""
        sparse, *others = self.scorers
        networks = [scorer.compiled() for scorer in others]
        share, context = remaining_share(others), self.featurizer.batch_features.context
        table = sparse.table  # type: ignore[attr-defined]
        sources = table, self.span_scorer.table, self.structure, self.featurizer, context.words
        if self._latest is None or self._latest.sources != (*sources, share, networks):
            decoder, plan = Decoder(self, table, share), None
            if all(networks) and len(networks) < 2 and not self.featurizer.other_sources:
                plan = Plan(decoder, self.featurizer.column_writer(), *networks)
            self._latest = _Compiled((*sources, share, networks), decoder, plan)
        return self._latest

    def spans_above(self, batch: Batch, roles: Bytes | None, threshold: float) -> Entities:
        found = []
        for chunk, words in batch.chunks(CHUNK):
            potentials = self.potentials(chunk, take_optional(roles, words))
            found.append(spans_above(potentials, threshold).shifted(words.start))
        return Entities.join(found)

    # Size.

    def reset(self, n_labels: int, text: Text | None = None) -> None:
        self.structure = replace(self.structure, n_labels=n_labels, max_length=0)
        self._length_counts = np.zeros(0, np.int64)
        self.span_scorer = SpanScorer()
        for scorer in self.scorers:
            scorer.reset(text)
        self._resize_scorers()

    def resize(self, n_labels: int, annotations: Collection[str]) -> None:
        self.featurizer = Featurizer(self.features, annotations, self.featurizer.batch_features)
        self.structure = replace(self.structure, n_labels=n_labels)
        self._resize_scorers()

    def _resize_scorers(self) -> None:
        self.span_scorer.resize(self.structure.n_labels, self.structure.n_states, self.featurizer)
        for scorer in self.scorers:
            scorer.resize(self.structure.tags, self.featurizer)

    def hold_labels(self, count: int) -> None:
        self.span_scorer.hold_labels(count)
        for scorer in self.scorers:
            scorer.hold_labels(count)

    def count_lengths(self, gold: Entities) -> None:
        """The limit on the length of candidates grows with the gold entities."""
        counts = np.bincount(gold.ends - gold.starts, minlength=len(self._length_counts))
        counts[: len(self._length_counts)] += self._length_counts
        self._length_counts = counts
        self.structure = self.structure.sized_for(counts)

    # Training.

    def begin_update(
        self, batch: Batch, candidates: Spans, noise: Noise | None = None
    ) -> tuple[Scores, Callable[[Scores], None]]:
        """The scores under the weights in training, and the function that takes their gradient."""
        tokens, backprop_tokens = self.model.begin_update((batch, noise))
        others, backprop_others = self.span_scorer.begin_update(batch, candidates, noise)

        def backprop(d_scores: Scores) -> None:
            backprop_tokens(d_scores.tokens)
            backprop_others(d_scores[1:])

        return Scores(tokens, *others), backprop

    def _candidates(self, data: TrainingSet) -> Spans:
        candidates = self.structure.candidates(data.batch.sentences)
        roles = data.roles
        return candidates if roles is None else candidates.select(permitted(roles, candidates))

    def _forward(
        self, data: TrainingSet, noise: Noise | None = None
    ) -> tuple[Potentials, Callable[[Scores], None]]:
        candidates = self._candidates(data)
        scores, backprop = self.begin_update(data.batch, candidates, noise)
        return Potentials(self.structure, data.batch, scores, candidates), backprop

    def loss(self, data: TrainingSet) -> float:
        """The negative log likelihood."""
        return float(sum(losses.sum() for losses in self._chunk_losses(data)))

    def _chunk_losses(self, data: TrainingSet) -> Iterator[Doubles]:
        for chunk in data.chunks():
            yield LIKELIHOOD(self._forward(chunk)[0].within(chunk.roles), chunk.targets)[0]

    def parameters(self, sparsity: Sparsity) -> list[TrainableTable]:
        tables = [table for scorer in self.scorers for table in scorer.parameters(sparsity)]
        return tables + self.span_scorer.weights.trainable(sparsity)

    def backprop(
        self, data: TrainingSet, objective: SoftmaxMargin, noise: Noise | None = None
    ) -> Doubles:
        potentials, backprop = self._forward(data, noise)
        losses, d_scores = objective(potentials.within(data.roles), data.targets)
        backprop(d_scores)
        return losses

    def backprop_apart(
        self, scorer: TokenScorer, data: TrainingSet, objective: SoftmaxMargin, noise: Noise
    ) -> Doubles:
        tokens, backprop = scorer.begin_update(data.batch, noise)
        candidates, n_states = self._candidates(data), self.structure.n_states
        shapes = (len(candidates.starts), self.structure.n_labels), (n_states, n_states)
        scores = Scores(tokens, *(np.zeros(shape, np.float32) for shape in shapes))
        potentials = Potentials(self.structure, data.batch, scores, candidates)
        losses, d_scores = objective(potentials.within(data.roles), data.targets)
        backprop(d_scores.tokens)
        return losses

    def count_features(self, data: TrainingSet) -> None:
        potentials, backprop = self._forward(data)
        counts = data.targets.observe(potentials).counts
        backprop(counts._replace(transitions=np.ones_like(counts.transitions)))

    def backprop_inputs(self, data: TrainingSet) -> float | None:
        gradient = partial(self._gradient_alone, data)
        losses = [scorer.backprop_inputs(data.batch, gradient) for scorer in self.scorers]
        return next((loss for loss in losses if loss is not None), None)

    def _gradient_alone(
        self, data: TrainingSet, words: Bools, tokens: Floats
    ) -> tuple[float, Floats]:
        potentials, _ = self._forward(data)
        potentials.scores.tokens[words] = tokens
        potentials.scores.spans[words[potentials.candidates.starts]] = 0
        losses, d_scores = LIKELIHOOD(potentials.within(data.roles), data.targets)
        return float(losses.sum()), d_scores.tokens

    # Saving.

    def checkpoint(self) -> Checkpoint:
        spans = restoring(self.span_scorer, "weights", self.span_scorer.weights.frozen())
        return combined([spans, *(scorer.checkpoint() for scorer in self.scorers)])

    def to_state(self) -> dict[str, Any]:
        state = {
            "max_length": self.structure.max_length,
            stored_names.TOK2VEC: None,
            "lengths": self._length_counts,
            "templates": self.features.texts,
            "weights": self.span_scorer.weights.to_arrays(),
        }
        for scorer in self.scorers:
            scorer.save(state)
        return state

    def from_state(
        self, state: Mapping[str, Any], n_labels: int, annotations: Collection[str]
    ) -> None:
        if not self.features.can_load(state["templates"]):
            raise ValueError("it was trained with other features than the config names")
        saved = {name for name, value in state.items() if isinstance(value, dict)}
        if saved != {scorer.name for scorer in self.scorers}:
            raise ValueError("it was trained with another architecture than the config names")
        if state["max_length"] < 0:
            raise ValueError("its limit on an entity's length is negative")
        self.reset(n_labels)
        self.resize(n_labels, annotations)
        self.structure = replace(self.structure, max_length=int(state["max_length"]))
        self._length_counts = state["lengths"].astype(np.int64).ravel()
        self.span_scorer.weights = self.span_scorer.weights.loaded(state["weights"])
        for scorer in self.scorers:
            scorer.load(state)
