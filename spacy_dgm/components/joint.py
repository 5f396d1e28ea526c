"""A component that gives each sentence a constituency tree, with entities that never cross it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.tokens import Doc
from spacy.training import Example
from spacy.vocab import Vocab
from thinc.api import Model

from ..annotations.entities import Prediction, around, taken_tokens, write_around_presets
from ..annotations.gold import Gold, ents_of
from ..annotations.span_groups import grouped_tokens, without_crossings, write_nested
from ..annotations.text import Text
from ..annotations.treebank import GoldTree, gold_trees, write_trees
from ..arrays import Bools, Ints, part
from ..candidates.generators import all_spans
from ..features.batch import Batch
from ..features.columns.lexicon import Lexicon
from ..features.featurizer import FeatureSet
from ..features.parsing import COARSE, FINE
from ..lattice.nesting import levels, outer_first
from ..lattice.types import Entities
from ..learning.adagrad import AdaGrad
from ..models.crf.model import CRF, TrainingSet
from ..models.crf.structures import LinearChain, SemiMarkov
from ..models.joint.grammar import END, ENTITY, START
from ..models.joint.parser import JointModel, Limits, TreeLesson, coarse_name
from ..models.nested.cascade import Stage
from ..scoring.sparse import build_linear
from ..scoring.tables import together
from ..trees.augmentation import prepare, restore
from ..trees.parseval import precision_recall_f1, tallies
from ..trees.tree import flat_tree
from .pipe import EntityPipe

LONGEST_SENTENCE = 100


class Parses(NamedTuple):
    text: Text
    entities: Entities
    trees: list[str]


class Lessons(NamedTuple):
    """The chart learns from sentences within the limit, and the linear CRF from all.

    `unparsed` are the other sentences, from which the chart's entity features can still learn.
    """

    trees: TreeLesson
    chain: TrainingSet
    unparsed: TrainingSet


class JointRecognizer(EntityPipe[Lessons]):
    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        *,
        max_length: int,
        entities: bool,
        spans_key: str | None,
        optimizer: AdaGrad,
        scorer: Callable[..., Any] | None,
    ) -> None:
        super().__init__(vocab, model, name, scorer)
        if not 1 <= max_length <= LONGEST_SENTENCE:
            raise ValueError(f"max_length must be from 1 to {LONGEST_SENTENCE}, not {max_length}.")
        if not isinstance(optimizer, AdaGrad):
            raise ValueError(
                f"'{name}' is trained by stochastic gradient: use spacy_dgm.AdaGrad.v1."
            )
        if model.has_ref("tok2vec"):
            raise ValueError(
                f"'{name}' cannot use a neural encoder. Use spacy_dgm.SparseLinear.v1."
            )
        self.max_length, self.finds_entities = max_length, entities
        self.spans_key, self.optimizer = spans_key, optimizer
        own, lexicon = model.attrs["features"], Lexicon()
        token = [template for kind in (COARSE, FINE) for template in (*kind.tags, *kind.edges)]
        self._features = own.plus(token, [*COARSE.spans, *FINE.spans], {"lexicon": lexicon})
        segments = CRF(model, SemiMarkov(all_spans()), self._features)
        self.joint = JointModel(segments, lexicon, self._features, spans_key is not None)
        self.chain = CRF(build_linear(own), LinearChain("BILUO"), self._features)

    @property
    def features(self) -> FeatureSet:
        return self._features

    def find(self, text: Text) -> Entities:
        return self._parse(text).entities

    def predict(self, docs: Iterable[Doc]) -> Parses:  # type: ignore[override]
        self.require_training()
        return self._parse(self.read(docs))

    def set_annotations(self, docs: Iterable[Doc], scores: Parses) -> None:  # type: ignore[override]
        docs, prediction = (
            list(docs),
            Prediction(scores.text, self.calibration.apply(scores.entities)),
        )
        write_trees(docs, scores.text, scores.trees)
        if self.finds_entities and self.spans_key:
            write_nested(docs, prediction, self.labels, self.spans_key)
        elif self.finds_entities:
            write_around_presets(docs, prediction, self.labels)

    def score(self, examples: Iterable[Example], **settings: Any) -> dict[str, Any]:
        return super().score(examples, spans_key=self.spans_key, **settings)

    def _parse(self, text: Text) -> Parses:
        bounds = np.append(np.flatnonzero(text.layout.opens), len(text)).astype(np.int32)
        batch = self.chain.encoder.encode(text).split_at(bounds)
        taken = grouped_tokens(text, self.spans_key) if self.spans_key else taken_tokens(text)
        roles, sequences = around(text, taken), np.flatnonzero(np.diff(bounds) <= self.max_length)
        short = Stage(
            *batch.take(sequences if self.joint.fine.grammar.tags else sequences[:0]), None
        )
        starts, ends = (np.searchsorted(text.layout.tokens, own) for own in ents_of(text)[:2])
        presets = Entities.certain(np.column_stack([starts, ends, 0 * ends])[starts < ends])
        limits = Limits(part(roles, short.words), short.own(presets))
        words = [text.strings[own] for own in text.types.tolist()]
        trees, found = {}, []
        for rows, entities in self.joint.parse(
            short.batch, self.joint.lexicon.entries(text)[short.words], limits
        ):
            found.append(short.placed(entities))
            rows[:, START], rows[:, END] = (
                short.words[rows[:, START]],
                short.words[rows[:, END] - 1] + 1,
            )
            owners = batch.sequence_of(rows[:, START])
            for own in np.split(rows, np.flatnonzero(np.diff(owners)) + 1) if len(rows) else ():
                tree = self.joint.fine.grammar.tree(own, words)
                restore(tree)
                trees[int(own[0, START])] = str(tree)
        if self.finds_entities:
            rest = Stage(*batch.take(np.flatnonzero(~np.isin(bounds[:-1], list(trees)))), None)
            found.append(rest.placed(self.chain.decode(rest.batch, part(roles, rest.words))))
        strings = [trees.get(s) or str(flat_tree(words[s:e])) for s, e in pairwise(bounds.tolist())]
        return Parses(text, outer_first(Entities.join(found)), strings)

    def dev_measure(self, examples: Sequence[Example]) -> Callable[[], float]:
        """Entity F1, or for the parser alone, bracket F1."""

        def brackets() -> float:
            docs = self.pipe(example.predicted.copy() for example in examples)
            each = map(tallies, (example.reference for example in examples), docs)
            return precision_recall_f1(tally for own in each for tally in own)[2]

        return super().dev_measure(examples) if self.finds_entities else brackets

    def _annotations_of(self, docs: Sequence[Doc]) -> tuple[str, ...]:
        return ()

    def _reset(self, text: Text, gold: Gold, references: Sequence[Doc]) -> None:
        trees = (
            gold_trees(text, references, self.name)
            if self.labels or not self.finds_entities
            else []
        )
        for crf in (self.joint.entities, self.chain):
            crf.reset(len(self.labels), text)
        self.joint.entities.expect(gold.entities)
        self.joint.coarse.reset()
        self.joint.fine.reset()
        self.joint.lexicon.induce(text, *self._tags(text, trees))
        self._resize()

    def _tags(self, text: Text, trees: list[GoldTree]) -> tuple[Ints, int]:
        tags, numbers = np.full(len(text), -1, np.int32), self.joint.fine.grammar.tags
        for start, end, tree in trees:
            if tree:
                tags[start:end] = [
                    -1 - numbers.setdefault(own.label, -1 - len(numbers)) for own in tree.leaves()
                ]
        return tags, len(numbers)

    def _resize(self) -> None:
        for crf in (self.joint.entities, self.chain):
            crf.adapt(len(self.labels), ())
        self.joint.coarse.adapt(0)
        self.joint.fine.adapt(len(self.labels) * self.finds_entities)

    def _encode(self, text: Text, gold: Gold, references: Sequence[Doc]) -> Lessons:
        trees = gold_trees(text, references, self.name)
        self.joint.lexicon.allow(text, *self._tags(text, trees))
        bounds = np.union1d([own.start for own in trees], text.layout.documents).astype(np.int32)
        batch = self.chain.encoder.encode(text, in_training=True).split_at(bounds)
        gold, _ = without_crossings(gold, self.warn_once)
        self.joint.entities.expect(gold.entities)
        reachable = batch.within_sequences(gold.entities)
        self.report_coverage(int(reachable.sum()), len(reachable))
        gold = gold.keeping(reachable)
        usable = [own for own in trees if self._teaches_chart(own, gold.unknown)]
        parsed = batch.sequence_of(np.array([own.start for own in usable], np.int32))
        lesson = self._tree_lesson(text, batch, gold, usable)
        self._resize()
        outer = _outermost(gold)
        segments = outer.keeping(self.joint.entities.reachable(batch, outer.entities))
        others = np.setdiff1d(np.arange(len(bounds) - 1), parsed)
        unparsed = TrainingSet.new(batch, segments.constraints()).take(others)
        return Lessons(lesson, TrainingSet.new(batch, outer.constraints()), unparsed)

    def _teaches_chart(self, own: GoldTree, unknown: Bools) -> bool:
        """A gap in a sentence's entities may hide one that would have changed its tree."""
        length, n_unknown = own.end - own.start, unknown[own.start : own.end].sum()
        has_gap = self.finds_entities and 0 < n_unknown < length
        return own.tree is not None and length <= self.max_length and not has_gap

    def _tree_lesson(
        self, text: Text, batch: Batch, gold: Gold, trees: list[GoldTree]
    ) -> TreeLesson:
        """An entity that still crosses a bracket is left out, and its words count as unknown."""
        derivations = []
        kept: list[np.ndarray] = [np.zeros((0, 3), np.int32)]
        for start, end, tree in trees:
            assert tree is not None
            own = gold.entities.between(slice(start, end * self.finds_entities))
            prepare(tree, list(zip(*(column.tolist() for column in own[:3]))))
            fine = self.joint.fine.grammar.derive(tree)
            derivations.append((self.joint.coarse.grammar.derive(tree, coarse_name), fine))
            kept.append(fine[fine[:, ENTITY] >= 0][:, [START, END, ENTITY]] + [start, start, 0])
        stage = Stage(
            *batch.take(batch.sequence_of(np.array([t.start for t in trees], np.int32))), None
        )
        entities = outer_first(stage.own(Entities.certain(np.concatenate(kept))))
        wanted, n_words = stage.own(gold.entities), len(stage.words)
        n_crossing = len(wanted.starts) - len(entities.starts)
        if n_crossing and self.finds_entities:
            self.warn_once(
                "brackets",
                f"{n_crossing} of {len(wanted.starts)} gold entities cross a bracket after "
                "the repairs, or share a span. The chart is not trained on them.",
            )
        lost = wanted.without(entities).cover(n_words) & ~entities.cover(n_words)
        outer = _outermost(Gold(entities, gold.unknown[stage.words] | lost))
        entries, losses = self.joint.lexicon.entries(text)[stage.words], np.full(len(trees), np.inf)
        return TreeLesson(
            stage.batch, entries, derivations, outer.constraints(), outer.unknown, losses
        )

    def _loss(self, material: Lessons) -> float:
        """Parsing each batch twice would double the time, so this is the linear CRF's loss."""
        return (
            self.chain.loss(material.chain, self.optimizer.sparsity) if self.finds_entities else 0.0
        )

    def _learn(self, materials: list[Lessons], rng: np.random.Generator) -> float:
        loss = 0.0
        for trees, chain, unparsed in materials:
            if self.finds_entities:
                self.optimizer.improve(self.chain, chain, rng)
                self.optimizer.improve(self.joint.entities, unparsed, rng)
            loss += self.optimizer.improve(self.joint, trees, rng)
        return loss

    def checkpoint(self) -> Callable[[], None]:
        return together([own.checkpoint() for own in self._parts().values()])

    def _parts(self) -> dict[str, Any]:
        joint = self.joint
        return {
            "entities": joint.entities,
            "chain": self.chain,
            "coarse": joint.coarse,
            "fine": joint.fine,
        }

    def _to_state(self) -> dict[str, Any]:
        return {name: own.to_state() for name, own in self._parts().items()}

    def _from_state(self, state: Mapping[str, Any]) -> None:
        self.joint.entities.from_state(state["entities"], len(self.labels), ())
        self.chain.from_state(state["chain"], len(self.labels), ())
        self.joint.coarse.from_state(state["coarse"], 0)
        self.joint.fine.from_state(state["fine"], len(self.labels) * self.finds_entities)


def _outermost(gold: Gold) -> Gold:
    return gold._replace(entities=gold.entities.select(levels(gold.entities).depths == 0))
