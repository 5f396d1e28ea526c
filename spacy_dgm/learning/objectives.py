"""The objective: a lattice and targets in, and the loss and its gradient out. No side effects."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Doubles, Floats, Ints
from ..lattice.tags import Constraints, TagSet
from ..lattice.types import Scores


class ScoredLattice(Protocol):
    """All analyses of some sequences, with their scores."""

    @property
    def tags(self) -> TagSet: ...

    def marginals(self, offsets: Floats) -> tuple[Doubles, Scores]:
        """Log partition functions and expected counts, with `offsets` added to the token scores."""


class Observation(NamedTuple):
    """What targets say of a lattice.

    log_scores: of each sequence's right analyses. counts: their gradient.
    errors: (n, K), how wrong each tag is, from 0 to 1.
    """

    log_scores: Doubles
    counts: Scores
    errors: np.ndarray


class Targets(Protocol):
    """What is right for some words."""

    def observe(self, lattice: ScoredLattice) -> Observation: ...

    def take(self, words: Ints | slice) -> "Targets": ...

    def followed_by(self, others: Sequence["Targets"]) -> "Targets": ...


class GoldTargets(NamedTuple):
    """Gold entities. Where words have no annotation, many analyses are right."""

    constraints: Constraints

    def observe(self, lattice: ScoredLattice) -> Observation:
        penalties = lattice.tags.penalties(self.constraints)
        return Observation(*lattice.marginals(penalties), penalties < 0)

    def take(self, words: Ints | slice) -> "GoldTargets":
        return GoldTargets(self.constraints.take(words))

    def followed_by(self, others: Sequence[Targets]) -> "GoldTargets":
        parts = [part.constraints for part in (self, *others)]  # type: ignore[attr-defined]
        return GoldTargets(Constraints(*map(np.concatenate, zip(*parts))))


class SoftmaxMargin(NamedTuple):
    """loss = log Σ_all exp(score + cost) - log Σ_right exp(score)

    The costs are those of a wrong word and of a missed word of an entity. Without them, this is
    the negative log likelihood.
    """

    wrong: float = 0.0
    missed: float = 0.0

    def __call__(self, lattice: ScoredLattice, targets: Targets) -> tuple[Doubles, Scores]:
        """Each sequence's loss, and the gradient of their sum."""
        log_scores, observed, errors = targets.observe(lattice)
        log_partitions, expected = lattice.marginals(self.costs(errors))
        return log_partitions - log_scores, Scores(*map(np.subtract, expected, observed))

    def costs(self, errors: np.ndarray) -> Floats:
        costs = np.full(errors.shape[1], self.wrong, np.float32)
        costs[0] = self.missed
        return errors * costs


LIKELIHOOD = SoftmaxMargin()
