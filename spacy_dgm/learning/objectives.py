"""The objective: a lattice and targets in, and the loss and its gradient out. No side effects."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays import Bools, Doubles, Floats, Ints, bounds_of, ranges
from ..lattice.tags import Constraints, TagSet
from ..lattice.types import Entities, Scores


class ScoredLattice(Protocol):
    """All analyses of some sequences, with their scores."""

    @property
    def tags(self) -> TagSet: ...

    def marginals(self, offsets: Floats) -> tuple[Doubles, Scores]:
        """Log partition functions and expected counts, with `offsets` added to the token scores."""

    def expectation(self, entities: Entities) -> tuple[Doubles, Scores]:
        """Expected scores and counts, if each entity is there with its probability."""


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


class SoftTargets(NamedTuple):
    """A teacher's probabilities. The loss is the cross-entropy, so doubtful text stays costly.

    The spans that start at word i are rows firsts[i] to lasts[i] of `entities`. No span has
    an `unknown` word.
    """

    firsts: Ints
    lasts: Ints
    entities: Entities
    unknown: Bools

    @classmethod
    def of(cls, entities: Entities, n_words: int, unknown: Bools | None = None) -> "SoftTargets":
        """The words of a likely span count as known. Other spans on unknown words are dropped."""
        if unknown is None:
            unknown = np.zeros(n_words, bool)
        unknown = unknown & ~entities.select(entities.confidences > 0.5).cover(n_words)
        entities = entities.select(~entities.touches(unknown))
        bounds = bounds_of(np.bincount(entities.starts, minlength=n_words))
        order = entities.starts.argsort(kind="stable")
        return cls(bounds[:-1], bounds[1:], entities.select(order), unknown)

    def spans(self) -> Entities:
        """Counted from the first of these words."""
        entities = self.entities.select(ranges(self.firsts, self.lasts))
        starts = np.repeat(np.arange(len(self.firsts), dtype=np.int32), self.lasts - self.firsts)
        return entities.shifted(starts - entities.starts)

    def observe(self, lattice: ScoredLattice) -> Observation:
        """Unknown words are summed over, beside the likely spans as their neighbours.

        log_scores = E[score, with them outside] + log Z(they are free) - log Z(they are outside)
        """
        spans = self.spans()
        log_scores, counts = lattice.expectation(spans)
        errors = 1 - counts.tokens
        if not self.unknown.any():
            return Observation(log_scores, counts, errors)
        errors[self.unknown] = 0
        likely = spans.select(spans.confidences > 0.5)
        is_shared = np.bincount(ranges(likely.starts, likely.ends), minlength=len(errors)) > 1
        likely = likely.select(~likely.touches(is_shared))
        free, outside = (
            GoldTargets(Constraints.exactly(likely, unknown)).observe(lattice)
            for unknown in (self.unknown, np.zeros_like(self.unknown))
        )
        changes = map(np.subtract, free.counts, outside.counts)
        log_scores = log_scores + free.log_scores - outside.log_scores
        return Observation(log_scores, Scores(*map(np.add, counts, changes)), errors)

    def take(self, words: Ints | slice) -> "SoftTargets":
        return SoftTargets(
            self.firsts[words], self.lasts[words], self.entities, self.unknown[words]
        )

    def followed_by(self, others: Sequence[Targets]) -> "SoftTargets":
        parts: list[Any] = [self, *others]
        offsets = bounds_of([len(part.firsts) for part in parts])
        joined = Entities.join([part.spans().shifted(k) for part, k in zip(parts, offsets)])
        return SoftTargets.of(joined, offsets[-1], np.concatenate([p.unknown for p in parts]))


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
