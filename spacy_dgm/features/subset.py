"""Some sequences of a batch, and entities counted in the words of either."""

from typing import NamedTuple

import numpy as np

from ..arrays import Bytes, Ints, take_optional
from ..lattice.types import Entities
from .batch import Batch


class Subset(NamedTuple):
    """`words` has the place of each word in the whole batch, and `roles` what each may play."""

    batch: Batch
    words: Ints
    roles: Bytes | None

    @classmethod
    def whole(cls, batch: Batch, roles: Bytes | None = None) -> "Subset":
        return cls(batch, np.arange(batch.n_words, dtype=np.int32), roles)

    @classmethod
    def of(cls, batch: Batch, sequences: np.ndarray, roles: Bytes | None = None) -> "Subset":
        taken, words = batch.take(sequences)
        return cls(taken, words, take_optional(roles, words))

    def to_local(self, entities: Entities) -> Entities:
        """Those of the whole batch's entities that lie here, counted in the subset's words."""
        starts = np.searchsorted(self.words, entities.starts).astype(np.int32)
        ends = starts + entities.ends - entities.starts
        here = np.append(self.words, -1)[np.minimum(ends - 1, len(self.words))] == entities.ends - 1
        return entities._replace(starts=starts, ends=ends).select(here)

    def to_global(self, entities: Entities) -> Entities:
        starts = self.words[entities.starts]
        return entities._replace(starts=starts, ends=starts + entities.ends - entities.starts)
