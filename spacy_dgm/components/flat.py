"""A component with one labeller, whose entities do not overlap."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from spacy.tokens import Doc
from spacy.vocab import Vocab
from thinc.api import Model

from ..features.text import Text
from ..lattice.types import Entities
from ..models.labeller import Labeller, Lesson
from ..models.optimizers import Optimizer
from ..models.structures import Structure
from .annotations import around, taken_tokens
from .gold import Gold
from .recognizer import Recognizer, checked_bias


class FlatRecognizer(Recognizer[Lesson]):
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
        self.labeller = Labeller(model, structure)
        self.optimizer = optimizer
        self.recall_bias = checked_bias(recall_bias)
        self.needs_parse = structure.needs_parse

    def find(self, text: Text) -> Entities:
        batch = self.labeller.encode(text)
        return self.labeller.decode(batch, around(text, taken_tokens(text)), self.recall_bias)

    def _reset(self, text: Text, gold: Gold, references: Sequence[Doc]) -> None:
        self.labeller.reset(len(self.labels), text)
        self.labeller.expect(gold.entities)

    def _resize(self) -> None:
        self.labeller.adapt(len(self.labels), self.annotations)

    def _encode(self, text: Text, gold: Gold, references: Sequence[Doc]) -> Lesson:
        batch = self.labeller.encode(text, in_training=True)
        self.labeller.expect(gold.entities)
        reachable = self.labeller.reachable(batch, gold.entities)
        self.report_coverage(int(reachable.sum()), len(reachable))
        return Lesson.new(batch, gold.keeping(reachable).constraints())

    def _loss(self, material: Lesson) -> float:
        return self.labeller.loss(material, self.optimizer.sparsity)

    def _learn(self, materials: list[Lesson], rng: np.random.Generator) -> float:
        return self.optimizer.improve(self.labeller, self.labeller.join(materials), rng)

    def checkpoint(self) -> Callable[[], None]:
        return self.labeller.checkpoint()

    def _to_state(self) -> dict[str, Any]:
        return self.labeller.to_state()

    def _from_state(self, state: Mapping[str, Any]) -> None:
        self.labeller.from_state(state, len(self.labels), self.annotations)
