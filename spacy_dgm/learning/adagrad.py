"""The ways to train a crf that the setting `optimizer` can name."""

from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from ..arrays import Doubles, Ints, bounds_of
from ..extras import require
from ..features.batch import cut_points
from ..features.featurizer import IDENTITY, SYNTAX
from ..models.crf.model import CRF, Margin, TrainingSet
from ..scoring.sparse import Noise
from ..scoring.tables import Sparsity
from ..scoring.turns import Turn, take_turns


class Optimizer(Protocol):
    @property
    def sparsity(self) -> Sparsity: ...

    def epochs_for(self, n_words: int) -> int:
        """How often `fit` should call `improve` on a corpus of this size."""

    def improve(self, crf: CRF, lesson: TrainingSet, rng: np.random.Generator) -> float:
        """Train on the lesson, and return its loss."""


@dataclass(frozen=True)
class AdaGrad:
    """Averaged AdaGrad on a softmax-margin loss, over shuffled sentences. See docs/reference.md."""

    learn_rate: float = 0.05
    epochs: int | None = None
    batch_words: int = 1000
    dropout: float = 0.15
    word_dropout: float = 0.25
    syntax_dropout: float = 0.1
    wrong_cost: float = 1.0
    miss_cost: float = 2.0
    lowercase: float = 0.0
    threads: int = 1

    sparsity = Sparsity(grow=0.1, touch=0.003, keep=0.01)
    damping = 0.1
    # A sentence whose last loss was below this is visited less often, down to the least chance.
    easy_loss = 0.3
    least_chance = 0.2

    def __post_init__(self) -> None:
        for name in ("dropout", "word_dropout", "syntax_dropout"):
            check_setting(name, self, 0 <= getattr(self, name) < 1, "at least 0 and below 1")
        for name in ("wrong_cost", "miss_cost"):
            check_setting(name, self, 0 <= getattr(self, name) <= 100, "from 0 to 100")
        check_setting("learn_rate", self, 0 < self.learn_rate <= 1, "above 0 and at most 1")
        check_setting("lowercase", self, 0 <= self.lowercase <= 1, "from 0 to 1")
        check_setting("threads", self, 1 <= self.threads <= 64, "from 1 to 64")
        check_setting("batch_words", self, self.batch_words > 0, "above 0")
        check_setting("epochs", self, self.epochs is None or self.epochs > 0, "above 0, or null")

    def epochs_for(self, n_words: int) -> int:
        """A small corpus gets more passes, since each has few steps."""
        return self.epochs or int(np.clip(600_000 // max(n_words, 1), 12, 40))

    def improve(self, crf: Any, lesson: Any, rng: np.random.Generator) -> float:
        """Any pair will do that has the methods of a `CRF` and a `TrainingSet` used here."""
        if not lesson.batch.n_words:
            return 0.0
        tables = crf.tables(self.sparsity)
        margin = Margin(self.wrong_cost, self.miss_cost)
        lengths = np.diff(lesson.batch.bounds)
        chances = np.maximum(lesson.losses / self.easy_loss, self.least_chance)
        order = rng.permutation(np.flatnonzero(rng.random(len(lengths)) < chances)).astype(np.int32)
        size = min(self.batch_words, lesson.batch.n_words // 16 + 1)
        cuts = cut_points(bounds_of(lengths[order]), size)

        def step(sequences: Ints, seed: int, turn: Turn | None) -> None:
            part = lesson.take(sequences)
            noise = self._noise(part.batch.n_words, np.random.default_rng(seed))._replace(turn=turn)
            lesson.losses[sequences] = crf.backpropagate(part, margin, noise)
            with turn or nullcontext():
                if turn:
                    turn.add_gradients()
                for table in tables:
                    table.adagrad(self.learn_rate, self.damping)

        seeds = rng.integers(2**62, size=len(cuts)).tolist()
        steps = [partial(step, order[a:b], seed) for (a, b), seed in zip(pairwise(cuts), seeds)]
        if self.threads > 1:
            take_turns(steps, self.threads)
        else:
            for own in steps:
                own(None)
        return float(lesson.losses.sum())

    def _noise(self, n_words: int, rng: np.random.Generator) -> Noise:
        words, syntax = rng.random((2, n_words), np.float32)
        hidden = IDENTITY * (words < self.word_dropout) | SYNTAX * (syntax < self.syntax_dropout)
        return Noise(self.dropout, int(rng.integers(2**62)), hidden.astype(np.int32))


@dataclass(frozen=True)
class LBFGS:
    """Minimise the negative log likelihood plus l2 · |w|², over all that one update is given.

    As in CRFsuite, a feature has a weight only for the tags that it has in the right analyses.
    """

    l2: float = 0.1
    max_iterations: int = 100

    sparsity = Sparsity()
    lowercase = 0.0

    def __post_init__(self) -> None:
        check_setting("l2", self, self.l2 >= 0, "at least 0")
        check_setting("max_iterations", self, self.max_iterations > 0, "above 0")

    def epochs_for(self, n_words: int) -> int:
        return 1

    def improve(self, crf: CRF, lesson: TrainingSet, rng: np.random.Generator) -> float:
        minimize = require("scipy.optimize", extra="scipy", purpose="L-BFGS").minimize
        tables = crf.tables(self.sparsity)
        parts = list(lesson.chunks())
        supports = self._supports(crf, parts)
        cuts = np.cumsum([len(rows) for rows, _ in supports])[:-1]

        def objective(point: Doubles) -> tuple[float, Doubles]:
            for table, support, values in zip(tables, supports, np.split(point, cuts)):
                table.rows[support] = values
            loss = sum(float(crf.backpropagate(part, Margin()).sum()) for part in parts)
            gradient = [table.pop_gradient()[support] for table, support in zip(tables, supports)]
            return loss + self.l2 * float(point @ point), np.concatenate(
                gradient
            ) + 2 * self.l2 * point

        start = np.concatenate([table.rows[support] for table, support in zip(tables, supports)])
        options = {"maxiter": self.max_iterations, "ftol": 1e-6, "maxcor": 6}
        best = minimize(objective, start, jac=True, method="L-BFGS-B", options=options)
        return objective(best.x)[0]

    @staticmethod
    def _supports(crf: CRF, parts: list[TrainingSet]) -> list[tuple[np.ndarray, ...]]:
        """Give rows to the features of the right analyses, and list the weights to be trained."""
        tables, structure = crf.weights.learning(), crf.structure
        for table in tables:
            table.sparsity = Sparsity(grow=0.5, touch=0.5)
        for batch, gold, _, roles in parts:
            inputs = crf.inputs(batch, roles)
            scores, backprop = crf.model.begin_update(inputs)
            scores = scores._replace(tokens=scores.tokens + structure.tags.penalties(gold))
            _, observed = structure.marginals(batch, scores, inputs.candidates)
            backprop(observed._replace(transitions=np.ones_like(observed.transitions)))
        for table in tables:
            table.sparsity = Sparsity(grow=np.inf, touch=1e-6)
        return [np.nonzero(table.pop_gradient() > 0.25) for table in tables]


def check_setting(name: str, settings: object, holds: bool, expected: str) -> None:
    if not holds:
        raise ValueError(f"{name} must be {expected}, but it is {getattr(settings, name)}.")
