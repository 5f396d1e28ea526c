"""Split words into the word pieces of a pretrained model, and those into overlapping windows."""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Ints, bounds_of
from ..extras import require


class PieceTokenizer:
    """A `tokenizers` tokenizer, from its JSON. A word that has no pieces gets `unknown`.

    Each word is split alone, as if after a space. So a model that was trained on a column file,
    which has lost its spacing, sees the same pieces in raw text.
    """

    def __init__(self, definition: str, unknown: int) -> None:
        tokenizers = require("tokenizers", extra="onnx", purpose="A pretrained encoder")
        self._tokenizer, self._unknown = tokenizers.Tokenizer.from_str(definition), unknown
        self._tokenizer.no_padding()
        self._tokenizer.no_truncation()
        self._tokenizer.encode_special_tokens = True  # "<s>" in a user's text is text

    def split(self, words: Sequence[str]) -> tuple[Ints, Ints]:
        """Return the piece ids of all n words, and each word's bounds among them, (n + 1,)."""
        encode = self._tokenizer.encode
        pieces = [
            encode(f" {word}", add_special_tokens=False).ids or [self._unknown] for word in words
        ]
        return np.fromiter(chain.from_iterable(pieces), np.int32), bounds_of(list(map(len, pieces)))


class Window(NamedTuple):
    """The pieces that the encoder reads at once, and those of them whose vectors are kept."""

    read: slice
    kept: slice


def windows(start: int, end: int, size: int) -> Iterator[Window]:
    """Yield windows of at most `size` pieces whose kept parts tile the range from start to end.

    The windows are about equally long. Each reads an eighth of `size` as context on either side of
    its kept part, as far as the range allows.
    """
    context = size // 8
    if end - start <= size:
        cuts = [start, end] if start < end else []
    else:
        count = -(-(end - start - 2 * context) // (size - 2 * context))
        inner = context + np.arange(1, count) * (end - start - 2 * context) // count
        cuts = [start, *(start + inner).tolist(), end]
    for first, last in pairwise(cuts):
        yield Window(
            slice(max(first - context, start), min(last + context, end)), slice(first, last)
        )
