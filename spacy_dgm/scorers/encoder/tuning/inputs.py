"""The inputs of a text that an encoder is still to be tuned on: pieces now, and vectors later."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from ....base.arrays import BFloats, Ints, bounds_of
from ..pieces import TextPieces
from ..word_vectors import VectorFile, WordVectors


class DeferredVectors:
    """Holds a text's `pieces` for the tuning, and serves as a `VectorFile` of its vectors.

    The vectors are made when they are first read, by the encoder as it then is. They are for the
    heads that learn after the tuning.
    """

    def __init__(
        self, pieces: TextPieces, make: Callable[[], Iterable[BFloats]], width: int
    ) -> None:
        self.pieces, self._make, self.width = pieces, make, width

    @cached_property
    def _file(self) -> VectorFile:
        return VectorFile(self._make(), self.width)

    def read(self, rows: Ints) -> BFloats:
        return self._file.read(rows)

    def concatenate(self, parts: Sequence[WordVectors]) -> "DeferredVectors":
        """Return one for the words of all the parts, still without making their vectors."""
        pieces, starts, ends = map(np.concatenate, zip(*map(pieces_of, parts)))
        firsts = bounds_of([len(pieces_of(part).pieces) for part in parts])[:-1]
        shifts = np.repeat(firsts, [len(part.rows) for part in parts])
        joined = TextPieces(pieces, starts + shifts, ends + shifts)
        return DeferredVectors(joined, lambda: (r for p in parts for r in p.runs()), self.width)


def pieces_of(vectors: WordVectors) -> TextPieces:
    """Return the pieces of the words that these deferred vectors stand for."""
    assert isinstance(vectors.file, DeferredVectors)
    pieces, starts, ends = vectors.file.pieces
    return TextPieces(pieces, starts[vectors.rows], ends[vectors.rows])
