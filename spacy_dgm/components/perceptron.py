"""A component that finds names and then types them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from spacy.tokens import Doc
from spacy.vocab import Vocab
from thinc.api import Model

from ..annotations.entities import around, taken_tokens
from ..annotations.gold import Gold
from ..annotations.text import Text
from ..lattice.types import Entities
from ..models.two_stage.averaging import Perceptron
from ..models.two_stage.recognizer import Exercise, TwoStage
from .pipe import EntityPipe


class PerceptronRecognizer(EntityPipe[Exercise]):
    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        *,
        optimizer: Perceptron,
        scorer: Callable[..., Any] | None,
    ) -> None:
        super().__init__(vocab, model, name, scorer)
        if "stages" not in model.attrs or not isinstance(optimizer, Perceptron):
            raise ValueError(
                f"'{name}' needs the architecture spacy_dgm.TwoStage.v1 and the optimizer "
                "spacy_dgm.Perceptron.v1."
            )
        self.stages: TwoStage = model.attrs["stages"]
        self.optimizer = optimizer

    def find(self, text: Text) -> Entities:
        return self.model.predict(
            (self.stages.encoder.encode(text), around(text, taken_tokens(text)))
        )

    def _reset(self, text: Text, gold: Gold, references: Sequence[Doc]) -> None:
        self.stages.reset()
        self._resize()

    def _resize(self) -> None:
        self.stages.adapt(len(self.labels), self.annotations)

    def _encode(self, text: Text, gold: Gold, references: Sequence[Doc]) -> Exercise:
        batch = self.stages.encoder.encode(text, in_training=True)
        reachable = batch.within_sequences(gold.entities)
        self.report_coverage(int(reachable.sum()), len(reachable))
        gold = gold.keeping(reachable)
        return self.stages.exercise(batch, gold.entities, gold.unknown)

    def _loss(self, material: Exercise) -> float:
        return self.stages.mistakes(material)

    def _learn(self, materials: list[Exercise], rng: np.random.Generator) -> float:
        return sum(self.stages.improve(own, self.optimizer, rng) for own in materials)

    def checkpoint(self) -> Callable[[], None]:
        return self.stages.checkpoint()

    def _to_state(self) -> dict[str, Any]:
        return self.stages.to_state()

    def _from_state(self, state: Mapping[str, Any]) -> None:
        self.stages.from_state(state, len(self.labels), self.annotations)
