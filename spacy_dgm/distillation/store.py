"""The teacher's shards, read back in groups that bound the memory."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from spacy.vocab import Vocab

from .teacher import SoftLabels

GROUP_WORDS = 250_000
# One Doc in so many is held out, up to so many words.
HELD_OUT_EVERY, HELD_OUT_WORDS = 20, 20_000


class Store:
    """Reads all shards once, for their labels and sizes and to hold some Docs out."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths, self._sizes, self._trained_on = paths, [], []
        labels: dict[str, None] = {}
        held_out, n_docs, room = [], 0, HELD_OUT_WORDS
        self.n_spans = 0
        for path in paths:
            shard, chosen = _load(path, Vocab()), []
            for doc in shard.docs:
                # From the second on, so that two Docs are enough.
                chosen.append(n_docs % HELD_OUT_EVERY == 1 and len(doc) <= room)
                n_docs, room = n_docs + 1, room - len(doc) * chosen[-1]
            labels |= dict.fromkeys(shard.labels)
            held_out += [shard.select(chosen)] if any(chosen) else []
            self._trained_on.append(~np.array(chosen) if any(chosen) else None)
            self._sizes.append(sum(map(len, shard.docs)))
            self.n_spans += len(shard.spans.starts)
        self.labels, self.n_words = sorted(labels), sum(self._sizes)
        self.held_out = SoftLabels.join(held_out, self.labels)

    @property
    def n_groups(self) -> int:
        return min(self.n_words // GROUP_WORDS + 1, len(self._paths))

    def groups(self, rng: np.random.Generator) -> Iterator[list[SoftLabels]]:
        """Each is a random draw of shards, with a vocabulary that is dropped with it."""
        for numbers in np.array_split(rng.permutation(len(self._paths)), self.n_groups):
            vocab = Vocab()
            shards = [(_load(self._paths[k], vocab), self._trained_on[k]) for k in sorted(numbers)]
            yield [shard if kept is None else shard.select(kept.tolist()) for shard, kept in shards]


def _load(path: Path, vocab: Vocab) -> SoftLabels:
    try:
        return SoftLabels.from_bytes(path.read_bytes(), vocab)
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}. Delete it, and run this again.") from error
