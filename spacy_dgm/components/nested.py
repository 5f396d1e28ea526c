"""A component whose entities may lie inside each other."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from spacy.tokens import Doc
from spacy.vocab import Vocab
from thinc.api import Model

from ..annotations.entities import Prediction, around
from ..annotations.gold import Gold
from ..annotations.span_groups import grouped_tokens, without_crossings, write_nested
from ..annotations.text import Text
from ..features.featurizer import FeatureSet
from ..lattice.types import Entities
from ..learning.adagrad import Optimizer
from ..models.nested.cascade import Cascade, Design, Syllabus
from .pipe import EntityPipe, checked_bias


class NestedRecognizer(EntityPipe[Syllabus]):
    spans_key: str

    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        *,
        design: Design,
        spans_key: str,
        optimizer: Optimizer,
        recall_bias: float,
        scorer: Callable[..., Any] | None,
    ) -> None:
        super().__init__(vocab, model, name, scorer)
        self.cascade = Cascade(model, design)
        self.spans_key = spans_key
        self.optimizer = optimizer
        self.recall_bias = checked_bias(recall_bias)
        self.needs_parse = design.first.needs_parse or design.later.needs_parse

    @property
    def features(self) -> FeatureSet:
        return self.cascade.features

    def find(self, text: Text) -> Entities:
        batch = self.cascade.layers[0].encode(text)
        roles = around(text, grouped_tokens(text, self.spans_key))
        return self.cascade.decode(batch, roles, self.recall_bias)

    def set_annotations(self, docs: Iterable[Doc], scores: Prediction) -> None:
        write_nested(list(docs), scores, self.labels, self.spans_key)

    def score(self, examples: Iterable[Any], **settings: Any) -> dict[str, Any]:
        return super().score(examples, spans_key=self.spans_key, **settings)

    def _reset(self, text: Text, gold: Gold, references: Sequence[Doc]) -> None:
        self.cascade.reset(len(self.labels), text)
        self._resize()
        self._targets(gold)

    def _resize(self) -> None:
        self.cascade.adapt(len(self.labels), self.annotations)

    def _targets(self, gold: Gold) -> tuple[list[Entities], Gold]:
        """Each layer's entities. The cascade grows to hold them."""
        gold, levels = without_crossings(gold, self.warn_once)
        layers = self.cascade.design.layers_of(levels)
        self.cascade.deepen(layers.max(initial=0) + 1)
        targets = [gold.entities.select(layers == k) for k in range(len(self.cascade.layers))]
        for crf, own in zip(self.cascade.layers, targets):
            crf.expect(own)
        return targets, gold

    def _encode(self, text: Text, gold: Gold, references: Sequence[Doc]) -> Syllabus:
        batch = self.cascade.layers[0].encode(text, in_training=True)
        targets, gold = self._targets(gold)
        reachable = np.concatenate(
            [own.reachable(batch, entities) for own, entities in zip(self.cascade.layers, targets)]
        )
        self.report_coverage(int(reachable.sum()), len(reachable))
        return Syllabus(batch, targets, gold.unknown)

    def _loss(self, material: Syllabus) -> float:
        material.lessons = [self.cascade.first_lesson(material)]
        return self.cascade.layers[0].loss(material.lessons[0], self.optimizer.sparsity)

    def _learn(self, materials: list[Syllabus], rng: np.random.Generator) -> float:
        for own in materials:
            own.targets += [Entities.certain([])] * (len(self.cascade.layers) - len(own.targets))
        return sum(self.cascade.improve(own, self.optimizer, rng) for own in materials)

    def checkpoint(self) -> Callable[[], None]:
        return self.cascade.checkpoint()

    def _to_state(self) -> dict[str, Any]:
        return self.cascade.to_state()

    def _from_state(self, state: Mapping[str, Any]) -> None:
        self.cascade.from_state(state, len(self.labels), self.annotations)
