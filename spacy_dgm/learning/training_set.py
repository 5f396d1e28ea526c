"""Encoded sequences with their targets."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..annotations.gold import Gold
from ..arrays import Bytes, Doubles, take_optional
from ..features.batch import CHUNK, Batch
from .objectives import GoldTargets, SoftTargets, Targets


class TrainingSet(NamedTuple):
    """losses: the latest loss of each sequence, for an optimizer to keep.

    losses_apart: the same for each token scorer that learns apart, by its name.
    roles: what any analysis, right or wrong, is held to.
    """

    batch: Batch
    targets: Targets
    losses: Doubles
    losses_apart: dict[str, Doubles]
    roles: Bytes | None

    @classmethod
    def new(cls, batch: Batch, targets: Targets, roles: Bytes | None = None) -> "TrainingSet":
        return cls(batch, targets, np.full(batch.n_sequences, np.inf), {}, roles)

    @classmethod
    def of_gold(cls, batch: Batch, gold: Gold, roles: Bytes | None = None) -> "TrainingSet":
        if gold.is_soft:
            return cls.new(batch, SoftTargets.of(gold.entities, batch.n_words, gold.unknown), roles)
        return cls.new(batch, GoldTargets(gold.constraints()), roles)

    @classmethod
    def join(cls, parts: Sequence["TrainingSet"], bag_rows: list[int]) -> "TrainingSet":
        if len(parts) == 1:
            return parts[0]
        batches, (first, *others), *_ = zip(*parts)
        return cls.new(Batch.join(batches, bag_rows), first.followed_by(others))

    def take(self, sequences: np.ndarray) -> "TrainingSet":
        batch, words = self.batch.take(sequences)
        roles = take_optional(self.roles, words)
        return TrainingSet(batch, self.targets.take(words), self.losses[sequences], {}, roles)

    def chunks(self) -> Iterator["TrainingSet"]:
        for batch, words in self.batch.chunks(CHUNK):
            yield TrainingSet.new(batch, self.targets.take(words), take_optional(self.roles, words))
