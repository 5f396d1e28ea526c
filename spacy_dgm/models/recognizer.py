"""What each of the five methods offers to a pipe."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from spacy.tokens import Doc

from ..annotations.gold import Gold
from ..annotations.text import Text
from ..arrays import Bytes
from ..features.featurizer import FeatureSet
from ..lattice.types import Entities
from ..learning.checkpoints import Checkpoint
from ..learning.diagnostics import Diagnostics
from ..learning.ensemble import Ensemble
from ..learning.hyperparameters import Hyperparameter
from ..learning.optimizer import Lesson
from .crf.model import CRF
from .crf.plan import Plan

Data = TypeVar("Data")


class LabelledText(NamedTuple):
    """Training Docs as arrays, their gold entities, and the gold Docs that those come from.

    n_rehearsed: how many words, at the end, have only the model's own labels.
    """

    text: Text
    gold: Gold
    references: Sequence[Doc]
    n_rehearsed: int = 0


class Recognizer(ABC, Generic[Data]):
    """From the words of a `Text` to entities with numbered labels. `Data` is its training data.

    kind: what a saved model calls it.
    ensemble: the token scorers that encode its text.
    sentence_crf: the one CRF whose best analysis the entities are, if there is such a one.
    spans_key: the span group of its entities, if they can nest.
    """

    kind: str
    features: FeatureSet
    ensemble: Ensemble
    crfs: Sequence[CRF] = ()
    sentence_crf: CRF | None = None
    spans_key: str | None = None
    needs_parse = False
    finds_entities = True

    @property
    def hyperparameters(self) -> list[Hyperparameter]:
        return [member.share for member in self.ensemble.members]

    @property
    def plan(self) -> Plan | None:
        """What `decode` does, straight from Docs, if it has been compiled."""
        return None

    @property
    def readable_annotations(self) -> set[str]:
        """Those that it learns from, if the training Docs have them."""
        return self.features.annotations

    @abstractmethod
    def decode(self, text: Text, roles: Bytes | None, bias: float) -> Entities:
        """The best entities that the words' roles permit. `bias` is added to each one's score."""

    def marginals_above(self, text: Text, roles: Bytes | None, threshold: float) -> Entities:
        """Every span that is at least so probable. A greedy model knows only those it chose."""
        entities = self.decode(text, roles, 0.0)
        return entities.select(entities.confidences >= threshold)

    @abstractmethod
    def reset(self, n_labels: int, corpus: LabelledText, diagnostics: Diagnostics) -> None:
        """Forget all weights, and get ready for this training data."""

    @abstractmethod
    def resize(self, n_labels: int, annotations: Collection[str]) -> None:
        """Follow a change of labels or annotations, and keep the weights."""

    def hold_labels(self, count: int) -> None:
        """Until the next `resize`, train only the labels after the first so many, if it can."""
        for crf in self.crfs:
            crf.hold_labels(count)

    @abstractmethod
    def encode(self, corpus: LabelledText, diagnostics: Diagnostics) -> Data:
        """Training data. The model grows to hold it: in length, layers or grammar."""

    @abstractmethod
    def loss(self, data: Data) -> float:
        """Under the weights in training. It changes nothing."""

    def update(self, data: Data) -> float | None:
        """Let the learners take part in one of spaCy's updates. Return the loss, if any does."""
        return None

    @abstractmethod
    def run_epoch(self, parts: list[Data], lesson: Lesson) -> float:
        """Train on all the parts once, and return the loss."""

    @abstractmethod
    def checkpoint(self) -> Checkpoint: ...

    @abstractmethod
    def to_state(self) -> dict[str, Any]: ...

    @abstractmethod
    def from_state(
        self, state: Mapping[str, Any], n_labels: int, annotations: Collection[str]
    ) -> None: ...
