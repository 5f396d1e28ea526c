"""What an optimizer offers, and what it needs of a model."""

from typing import Any, Protocol

import numpy as np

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
    def lowercase(self) -> float:
        """The share of the training Docs that are also learnt in lower case."""

    def epochs_for(self, n_words: int) -> int:
        """How often `fit` should call `run_epoch` on a corpus of this size."""

    def run_epoch(self, model: Any, data: Any, rng: np.random.Generator) -> float:
        """Train on the data, and return its loss."""


def check_setting(name: str, settings: object, holds: bool, expected: str) -> None:
    if not holds:
        raise ValueError(f"{name} must be {expected}, but it is {getattr(settings, name)}.")
