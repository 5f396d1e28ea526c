"""What an optimizer offers, and what it needs of a model."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..annotations.augmentation import Augmentation
from ..arrays import Doubles
from ..scoring.noise import Noise
from ..scoring.tables import Sparsity, TrainableTable
from ..scoring.token_scorer import TokenScorer
from .objectives import SoftmaxMargin


class Trainable(Protocol):
    """A model that learns by gradient. Its data has the `batch`, `losses` and `take` of a
    `TrainingSet`."""

    scorers: list[TokenScorer]

    def parameters(self, sparsity: Sparsity) -> list[TrainableTable]:
        """The weights, which the caller is about to change."""

    def backprop(self, data: Any, objective: SoftmaxMargin, noise: Noise | None = None) -> Doubles:
        """Add the objective's gradient to the parameters, and return each sequence's loss."""


class Optimizer(Protocol):
    """What the setting `optimizer` names."""

    @property
    def augmentation(self) -> Augmentation:
        """How the training text is varied."""

    def epochs_for(self, n_words: int) -> int:
        """How often `fit` should call `run_epoch` on a corpus of this size."""

    def run_epoch(self, model: Any, data: Any, rng: np.random.Generator) -> float:
        """Train on the data, and return its loss."""


@dataclass(frozen=True)
class RobustTraining:
    """The settings that `.v2` adds to an optimizer. Each is a share of the training text."""

    lowercase: float = 0.3
    uppercase: float = 0.1
    unmarked: float = 0.5
    untagged: float = 0.3

    def __post_init__(self) -> None:
        super().__post_init__()  # type: ignore[misc]
        for name in ("uppercase", "unmarked", "untagged"):
            check_setting(name, self, 0 <= getattr(self, name) <= 1, "from 0 to 1")

    @property
    def augmentation(self) -> Augmentation:
        return Augmentation(self.lowercase, self.uppercase, self.unmarked, self.untagged)


def check_setting(name: str, settings: object, holds: bool, expected: str) -> None:
    if not holds:
        raise ValueError(f"{name} must be {expected}, but it is {getattr(settings, name)}.")
