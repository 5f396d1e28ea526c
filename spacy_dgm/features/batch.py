"""Encoded sentences, which can be cut up and shuffled without going back to their Docs."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Bytes, Floats, Hashes, Ints, bounds_of, part, ranges
from ..candidates.generators import Sentences
from ..lattice.types import Entities


class Batch(NamedTuple):
    """values: (rows, n). A bag has two rows: where a word's values start and end in `pool`.

    types: a number that only words of the same spelling share.
    dense: (n, K), the scores of a neural encoder if the model has one.
    """

    sentences: Sentences
    opens: Bytes
    types: Ints
    values: Hashes
    pool: Hashes
    dense: Floats | None = None

    @property
    def bounds(self) -> Ints:
        return self.sentences.bounds

    @property
    def n_words(self) -> int:
        return len(self.opens)

    @property
    def fingerprints(self) -> Hashes:
        """A hash of each word as it is written. Every encoder puts it in the first row."""
        return self.values[0]

    def sequence_of(self, words: Ints) -> np.ndarray:
        return np.searchsorted(self.bounds, words, side="right") - 1

    def within_sequences(self, entities: Entities) -> Bools:
        return entities.ends <= self.bounds[self.sequence_of(entities.starts) + 1]

    def take(self, sequences: np.ndarray) -> tuple["Batch", Ints]:
        """Some of the sequences, and the index that each of their words has here."""
        starts, ends = self.bounds[sequences], self.bounds[sequences + 1]
        words = ranges(starts, ends)
        return self._part(bounds_of(ends - starts), words, self.values.take(words, axis=1)), words

    def chunks(self, size: int) -> Iterator[tuple["Batch", slice]]:
        """Runs of whole sequences of about `size` words, each with its place here."""
        if 0 < self.n_words <= size:
            yield self, slice(0, self.n_words)
            return
        for start, stop in pairwise(self.bounds[cut_points(self.bounds, size)].tolist()):
            yield self.cut(slice(start, stop)), slice(start, stop)

    def split_at(self, bounds: Ints) -> "Batch":
        """The same words in other sequences, each of which opens a sentence."""
        opens = self.opens.copy()
        opens[bounds[:-1]] = True
        return self._replace(sentences=self.sentences._replace(bounds=bounds), opens=opens)

    def cut(self, words: slice) -> "Batch":
        """A run of whole sequences."""
        first, last = np.searchsorted(self.bounds, [words.start, words.stop])
        bounds = self.bounds[first : last + 1] - np.int32(words.start)
        return self._part(bounds, words, np.ascontiguousarray(self.values[:, words]))

    def folds(self, n_folds: int) -> Ints:
        """A fold for each sequence that is the same in whatever batch it comes."""
        sums = np.add.reduceat(self.fingerprints, self.bounds[:-1], dtype=np.uint32)
        return (sums // 2 % n_folds).astype(np.int32)

    @classmethod
    def join(cls, parts: list["Batch"], bag_rows: list[int]) -> "Batch":
        """`bag_rows` are the rows that point into the pool."""
        if len(parts) == 1:
            return parts[0]
        values = np.concatenate([own.values for own in parts], axis=1)
        pool_starts = bounds_of([len(own.pool) for own in parts])[:-1].view(np.uint32)
        values[bag_rows] += np.repeat(pool_starts, [own.n_words for own in parts])
        sentences = Sentences(
            bounds_of(np.concatenate([np.diff(own.bounds) for own in parts])),
            np.concatenate([own.sentences.heads for own in parts]),
            np.concatenate([own.sentences.capitalised for own in parts]),
        )
        opens = np.concatenate([own.opens for own in parts])
        dense = None if parts[0].dense is None else np.concatenate([own.dense for own in parts])
        firsts = bounds_of([own.types.max(initial=0) + 1 for own in parts])
        types = np.concatenate([own.types + first for own, first in zip(parts, firsts)])
        pool = np.concatenate([own.pool for own in parts])
        return cls(sentences, opens, types, values, pool, dense)

    def _part(self, bounds: Ints, words: Ints | slice, values: Hashes) -> "Batch":
        _, heads, capitalised = self.sentences
        sentences = Sentences(bounds, heads[words], capitalised[words])
        opens, types = self.opens[words], self.types[words]
        return Batch(sentences, opens, types, values, self.pool, part(self.dense, words))


def cut_points(bounds: Ints, size: int) -> list[int]:
    """Indices into `bounds` that cut the sequences into runs of about `size` words."""
    cuts = np.searchsorted(bounds, np.arange(0, bounds[-1], size))
    return np.unique(np.append(cuts, len(bounds) - 1)).tolist()
