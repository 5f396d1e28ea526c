"""The arrays that go into and come out of a lattice.

Shapes, here and in the kernels: n tokens, S sequences, E candidates, T labels, K tags.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, ranges


class Spans(NamedTuple):
    """Half-open token ranges, ordered by end, and the shortest first where ends are equal."""

    starts: Ints
    ends: Ints

    @classmethod
    def none(cls) -> "Spans":
        return cls(np.zeros(0, np.int32), np.zeros(0, np.int32))

    def select(self, keep: Bools) -> "Spans":
        return Spans(self.starts[keep], self.ends[keep])


class Scores(NamedTuple):
    """One number for each part of an analysis: its score, its marginal or its gradient.

    tokens: (n, K). A score of minus infinity forbids the tag.
    spans: (E, T). A tag chain has none.
    transitions: from state to state. The last row leaves the start; the last column ends.
    """

    tokens: Floats
    spans: Floats
    transitions: Floats


class Entities(NamedTuple):
    """Labelled half-open token ranges, each with its probability."""

    starts: Ints
    ends: Ints
    labels: Ints
    confidences: Floats

    @classmethod
    def certain(cls, rows: Sequence[tuple[int, int, int]] | Ints) -> "Entities":
        """Entities of probability one from (start, end, label) rows."""
        starts, ends, labels = np.array(rows, np.int32).reshape(-1, 3).T.copy()
        return cls(starts, ends, labels, np.ones(len(starts), np.float32))

    @classmethod
    def join(cls, parts: Sequence["Entities"]) -> "Entities":
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(cls.certain([]), *parts)))

    def select(self, keep: np.ndarray) -> "Entities":
        return Entities(
            self.starts[keep], self.ends[keep], self.labels[keep], self.confidences[keep]
        )

    def shifted(self, offset: int) -> "Entities":
        return self._replace(starts=self.starts + offset, ends=self.ends + offset)

    def cover(self, n_tokens: int) -> Bools:
        covered = np.zeros(n_tokens, bool)
        covered[ranges(self.starts, self.ends)] = True
        return covered

    def without(self, others: "Entities") -> "Entities":
        if not len(others.starts):
            return self
        sizes = [max(own.max(initial=0), other.max()) + 1 for own, other in zip(self[:3], others)]
        codes = [np.ravel_multi_index(own[:3], sizes) for own in (self, others)]
        return self.select(~np.isin(*codes))

    def triples(self) -> set[tuple[int, int, int]]:
        return set(zip(self.starts.tolist(), self.ends.tolist(), self.labels.tolist()))
