"""A component with one crf, whose entities do not overlap."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from spacy.tokens import Doc
from spacy.vocab import Vocab
from thinc.api import Model

from ...annotations.entities import around, taken_tokens
from ...annotations.gold import Gold
from ...annotations.text import Text
from ...components.pipe import EntityPipe, checked_bias
from ...lattice.types import Entities
from ...learning.adagrad import Optimizer
from .model import CRF, TrainingSet
from .structures import Structure


class FlatRecognizer(EntityPipe[TrainingSet]):
    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        structure: Structure,
        optimizer: Optimizer,
        scorer: Callable[..., Any] | None,
        recall_bias: float = 0.0,
    ) -> None:
        super().__init__(vocab, model, name, scorer)
        self.crf = CRF(model, structure)
        self.optimizer = optimizer
        self.recall_bias = checked_bias(recall_bias)
        self.needs_parse = structure.needs_parse

    def find(self, text: Text) -> Entities:
        batch = self.crf.encode(text)
        return self.crf.decode(batch, around(text, taken_tokens(text)), self.recall_bias)

    def _reset(self, text: Text, gold: Gold, references: Sequence[Doc]) -> None:
        self.crf.reset(len(self.labels), text)
        self.crf.expect(gold.entities)

    def _resize(self) -> None:
        self.crf.adapt(len(self.labels), self.annotations)

    def _encode(self, text: Text, gold: Gold, references: Sequence[Doc]) -> TrainingSet:
        batch = self.crf.encode(text, in_training=True)
        self.crf.expect(gold.entities)
        reachable = self.crf.reachable(batch, gold.entities)
        self.report_coverage(int(reachable.sum()), len(reachable))
        return TrainingSet.new(batch, gold.keeping(reachable).constraints())

    def _loss(self, material: TrainingSet) -> float:
        return self.crf.loss(material, self.optimizer.sparsity)

    def _learn(self, materials: list[TrainingSet], rng: np.random.Generator) -> float:
        return self.optimizer.improve(self.crf, self.crf.join(materials), rng)

    def checkpoint(self) -> Callable[[], None]:
        return self.crf.checkpoint()

    def _to_state(self) -> dict[str, Any]:
        return self.crf.to_state()

    def _from_state(self, state: Mapping[str, Any]) -> None:
        self.crf.from_state(state, len(self.labels), self.annotations)
