"""Finkel and Manning's joint model: one CRF over trees that have the entities in their labels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Bytes, Doubles, Floats, Ints, bounds_of, part
from ...candidates.generators import all_spans
from ...features.batch import Batch
from ...features.columns.lexicon import Lexicon
from ...features.featurizer import FeatureSet
from ...features.parsing import COARSE, FINE
from ...lattice.nesting import outer_first
from ...lattice.tags import Constraints, permitted
from ...lattice.types import ChartScores, Entities, Spans
from ...scoring.sparse import Input, Noise
from ...scoring.tables import LearningTable, Sparsity
from ...trees.augmentation import is_bracket
from ...trees.tree import ROOT, Tree
from ..crf.model import CRF, Margin
from ..crf.segment_scores import compose
from .chart_scorer import Cells, ChartScorer
from .grammar import END, ENTITY, FREE, START

# A span is pruned if the coarse grammar gives it less probability than this.
LEAST_NODE = 1e-3
# An entity is pruned if its own features score it less than this.
LEAST_ENTITY = -9.0
# A symbol is pruned if its own features score it so much less than the best on its span.
SYMBOL_BEAM = 8.0
# A wrong node costs this share of what a wrong word of an entity does.
NODE_COST = 0.5
PARSE_SPARSITY = Sparsity(grow=0.2, touch=0.01, keep=0.03)
CHUNK = 512


def coarse_name(node: Tree) -> str:
    """The coarse grammar knows only words, phrases and parts of phrases."""
    return node.label if node.label == ROOT else str(is_bracket(node.label) or not node.children)


class TreeLesson(NamedTuple):
    """Sentences with their derivations in both grammars, counted from each sentence's start.

    entries: each word's entry in the lexicon. gold: the entities again, to know what is a mistake.
    """

    batch: Batch
    entries: Ints
    derivations: list[tuple[Ints, Ints]]
    gold: Constraints
    unknown: Bools
    losses: Doubles

    def take(self, sequences: np.ndarray) -> "TreeLesson":
        batch, words = self.batch.take(sequences)
        derivations = [self.derivations[k] for k in sequences]
        gold, unknown = self.gold.take(words), self.unknown[words]
        return TreeLesson(
            batch, self.entries[words], derivations, gold, unknown, self.losses[sequences]
        )

    def joined(self, grammar: int) -> Ints:
        rows = np.concatenate([own[grammar] for own in self.derivations])
        rows[:, [START, END]] += np.repeat(
            self.batch.bounds[:-1], 2 * np.diff(self.batch.bounds) - 1
        )[:, None]
        return rows


class Limits(NamedTuple):
    """The roles that words may play in entities, and preset entities that no bracket may cross."""

    roles: Bytes | None
    presets: Entities


class JointModel:
    def __init__(self, entities: CRF, lexicon: Lexicon, layout: FeatureSet, nested: bool) -> None:
        self.entities, self.lexicon = entities, lexicon
        self.coarse, self.fine = (
            ChartScorer(COARSE, layout, False),
            ChartScorer(FINE, layout, nested),
        )

    def tables(self, sparsity: Sparsity) -> list[LearningTable]:
        tables = self.entities.tables(sparsity)
        return (
            tables + self.coarse.weights.moving(sparsity) + self.fine.weights.moving(PARSE_SPARSITY)
        )

    def backpropagate(
        self, lesson: TreeLesson, margin: Margin, noise: Noise | None = None
    ) -> Doubles:
        """Train both grammars. The coarse one's marginals prune the fine one's chart."""
        noise = noise or Noise(0.0, 0, np.zeros(lesson.batch.n_words, np.int32))
        cells, gold = _all_cells(lesson.batch), lesson.joined(0)
        scores, send_back = self.coarse.scores(cells, noise=noise)
        _, d_scores, nodes = self.coarse.gradient(cells, scores, scores, gold)
        send_back(d_scores)
        keep = (nodes > LEAST_NODE) | cells.spans.among(Spans(gold[:, START], gold[:, END]))
        return self.fine_gradient(lesson, cells.spans.select(keep), margin, noise)

    def fine_gradient(
        self, lesson: TreeLesson, spans: Spans, margin: Margin, noise: Noise
    ) -> Doubles:
        batch, gold = lesson.batch, lesson.joined(1)
        cells = Cells(batch, spans, self.lexicon.tags(lesson.entries))
        if not self.fine.n_types:
            scores, send_back = self.fine.scores(cells, noise=noise)
            costly = self._costly(cells, scores, gold, margin)
            losses, d_scores, _ = self.fine.gradient(cells, scores, costly, gold)
            send_back(d_scores)
            return losses
        is_gold = spans.among(Spans(*gold[gold[:, ENTITY] >= 0, :2].T))
        short = (spans.ends - spans.starts <= self.entities.structure.max_length) | is_gold
        candidates = spans.select(short)
        own, backprop = self.entities.model.begin_update(
            Input(self.entities.encoder, batch, candidates, noise)
        )
        costs = margin.costs(self.entities.structure.tags.penalties(lesson.gold))
        plain, to_segments = compose(own, candidates)
        dear, _ = compose(own._replace(tokens=own.tokens + costs), candidates)
        kept = (dear > LEAST_ENTITY) | is_gold[short, None]
        scores, send_back = self.fine.scores(cells, _spread(plain, kept, short), noise)
        costly = self._costly(cells, scores, gold, margin)
        costly = costly._replace(entities=_spread(dear, kept, short))
        known = bounds_of((~lesson.unknown).view(np.uint8))
        gold[(known[gold[:, START]] == known[gold[:, END]]) & (gold[:, ENTITY] < 0), ENTITY] = FREE
        losses, d_scores, _ = self.fine.gradient(cells, scores, costly, gold)
        send_back(d_scores)
        backprop(to_segments(d_scores.entities[short]))
        # `compose` counts from the score of all words outside, which has costs of its own.
        return losses + np.add.reduceat(costs[:, 0], batch.bounds[:-1])

    def _costly(self, cells: Cells, scores: ChartScores, gold: Ints, margin: Margin) -> ChartScores:
        costly = self.fine.with_costs(cells, scores, gold, NODE_COST * margin.wrong)
        return self.fine.pruned(cells, costly, SYMBOL_BEAM, gold)

    def parse(self, batch: Batch, entries: Ints, limits: Limits) -> Iterator[tuple[Ints, Entities]]:
        """For each chunk: its best derivations, parents first, and their entities."""
        for chunk, words in batch.chunks(CHUNK):
            own = Limits(part(limits.roles, words), limits.presets.between(words))
            rows, entities = self._parse(chunk, entries[words], own)
            rows[:, [START, END]] += words.start
            yield rows, entities.shifted(words.start)

    def _parse(self, batch: Batch, entries: Ints, limits: Limits) -> tuple[Ints, Entities]:
        cells = _all_cells(batch)
        _, _, nodes = self.coarse.chart(cells, self.coarse.scores(cells)[0]).marginals()
        spans = cells.spans.select(
            (nodes > LEAST_NODE) | (cells.spans.ends - cells.spans.starts == 1)
        )
        cells = Cells(batch, spans, self.lexicon.tags(entries))
        scores, _ = self.fine.scores(cells, self._entity_scores(batch, spans, limits.roles))
        scores = self.fine.pruned(cells, scores, SYMBOL_BEAM)
        brackets = np.flatnonzero([is_bracket(label) for label in self.fine.grammar.phrases])
        scores.labels[np.ix_(_crossing(spans, limits.presets, batch.n_words), brackets)] = -np.inf
        chart = self.fine.chart(cells, scores)
        rows = chart.decode()
        cell, labels = rows[rows[:, 3] >= 0][:, [0, 3]].T
        confidences = (
            chart.marginals()[1].entities[cell, labels] if len(cell) else np.zeros(0, np.float32)
        )
        derivations = np.column_stack(
            [spans.starts[rows[:, 0]], spans.ends[rows[:, 0]], rows[:, 1:]]
        )
        return derivations, outer_first(
            Entities(spans.starts[cell], spans.ends[cell], labels, confidences)
        )

    def _entity_scores(self, batch: Batch, spans: Spans, roles: Bytes | None) -> Floats | None:
        if not self.fine.n_types:
            return None
        short = (spans.ends - spans.starts <= self.entities.structure.max_length) & permitted(
            roles, spans
        )
        candidates = spans.select(short)
        own = self.entities.model.predict(Input(self.entities.encoder, batch, candidates))
        scores, _ = compose(own, candidates)
        return _spread(scores, scores > LEAST_ENTITY, short)


def _all_cells(batch: Batch) -> Cells:
    return Cells(batch, all_spans().spans(batch.sentences, batch.n_words))


def _spread(scores: Floats, kept: Bools, rows: Bools) -> Floats:
    """The kept scores in these rows of all cells, and minus infinity elsewhere."""
    spread = np.full((len(rows), scores.shape[1]), -np.inf, np.float32)
    spread[rows] = np.where(kept, np.clip(scores, -100, 100), -np.inf)
    return spread


def _crossing(spans: Spans, presets: Entities, n_words: int) -> Bools:
    """Whether a span has an edge inside a preset entity and reaches beyond that entity."""
    owner = np.full(n_words + 1, -1)
    for number, (start, end) in enumerate(zip(presets.starts, presets.ends)):
        owner[start + 1 : end] = number
    starts, ends = np.append(presets.starts, -1), np.append(presets.ends, n_words)
    return (spans.ends > ends[owner[spans.starts]]) | (spans.starts < starts[owner[spans.ends]])
