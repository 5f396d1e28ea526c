"""A short vector for each word, from pretrained static vectors and from its spelling.

    vector = mean(V[its pieces]) · P[0] + mean(V[its capitalised form's]) · P[1] + Σ S[spellings]

V stays as it is. P is linear, so after training it is folded into the table: V · P.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..annotations.text import Text
from ..arrays import BFloats, Floats, Hashes, from_bfloat, to_bfloat
from ..features.keys import Features
from ..hashing.spelling import COLUMNS, affix_keys, scramble
from ..pretrained.embeddings import Embeddings
from ..pretrained.piece_index import PIECES_A_WORD, PieceIndex
from .dense import adam_step, pool, standardise
from .network import Parameter
from .noise import Noise
from .tables import Sparsity, Table
from .weights import Weights

WIDTH = 64
SPELLINGS = [COLUMNS.index(name) for name in ("lower", "shape", "prefix3", "suffix3")]
SPELLING_RATE, SPELLING_DROPOUT, VECTOR_DROPOUT = 0.1, 0.25, 0.3
SPARSITY = Sparsity(grow=0.01, touch=0.0003, keep=0.02, most_rows=100_000)
BLOCK = 8192


class WordEmbedding:
    """vectors: (1 + rows, any width), of which row 0 is zero. projection: (2 * that width, D)."""

    def __init__(
        self, pieces: PieceIndex, vectors: BFloats, projection: Floats, spellings: Table
    ) -> None:
        self.pieces, self.vectors, self.steps = pieces, vectors, 0
        self.projection = Parameter(projection.astype(np.float32))
        self.spellings = Weights({"spellings": spellings})
        self._table: BFloats | None = None

    @classmethod
    def initial(cls, source: Embeddings) -> "WordEmbedding":
        keys, first = np.unique(affix_keys(source.words, 0)[:, 0], return_index=True)
        n_capitalised = sum(word[:1].isupper() for word in source.words)
        is_cased = n_capitalised > len(source.words) / 1000
        pieces = PieceIndex(keys, source.rows[first] + 1, source.are_pieces, is_cased)
        n_inputs = 2 * source.vectors.shape[1]
        projection = np.random.default_rng(0).uniform(-1, 1, (n_inputs, WIDTH)) / np.sqrt(n_inputs)
        return cls(pieces, _standardised(source.vectors), projection, Table.empty(WIDTH))

    @classmethod
    def of_table(cls, pieces: PieceIndex, table: BFloats, spellings: Table) -> "WordEmbedding":
        """The folded table takes the place of V, so training can go on without the source."""
        identity, zeros = np.eye(spellings.width), np.zeros((spellings.width, spellings.width))
        embedding = cls(pieces, table, np.vstack([identity, zeros, zeros, identity]), spellings)
        embedding._table = table
        return embedding

    def entries(self, text: Text) -> Hashes:
        """For each word: its pieces' rows, those of its capitalised form, and its spellings."""
        pieces = self.pieces.rows_of(text.strings).reshape(-1, 2 * PIECES_A_WORD)
        return np.hstack([pieces, text.spellings.columns[SPELLINGS].T]).take(text.types, axis=0)

    @property
    def table(self) -> BFloats:
        """(1 + rows, 2D), under the averaged projection."""
        if self._table is None:
            both = np.hstack(np.split(self.projection.state[1], 2))
            blocks = np.split(self.vectors, range(BLOCK, len(self.vectors), BLOCK))
            self._table = np.vstack([to_bfloat(from_bfloat(block) @ both) for block in blocks])
        return self._table

    def frozen(self) -> "WordEmbedding":
        return self.of_table(self.pieces, self.table, self.spellings.averaged[0])

    def begin_update(
        self, entries: Hashes, noise: Noise | None
    ) -> tuple[Floats, Callable[[Floats], None]]:
        pieces, hashes = np.hsplit(entries, [2 * PIECES_A_WORD])
        means = pool(self.vectors, pieces.reshape(-1, PIECES_A_WORD).copy()).reshape(
            len(pieces), -1
        )
        zeros = np.zeros(means.shape[1], np.float32)
        dropout = (VECTOR_DROPOUT, noise.seed + 1) if noise else (0, 0)
        inputs = standardise(means, zeros, zeros + 1, *dropout)
        numbered = hashes + (np.arange(len(SPELLINGS), dtype=np.uint64) << np.uint64(32))
        features = Features(scramble(numbered.ravel()), np.arange(len(hashes) + 1) * len(SPELLINGS))
        self.spellings.trainable(SPARSITY)
        [sums], backprop_sums = self.spellings.begin_update(
            [features], [], noise and noise._replace(dropout=SPELLING_DROPOUT)
        )

        def backprop(d_vectors: Floats) -> None:
            self.projection.gradient = inputs.T @ d_vectors
            backprop_sums([d_vectors])

        return inputs @ self.projection.state[0] + sums, backprop

    def step(self, rate: float, decay: float) -> None:
        self.steps, self._table = self.steps + 1, None
        adam_step(self.projection, rate, decay, self.steps)
        self.spellings.trainable(SPARSITY)[0].adagrad(SPELLING_RATE, 0.01)

    def to_state(self) -> dict[str, Any]:
        _, (keys, rows, *flags) = self.pieces.__reduce__()
        pieces = {"keys": keys, "rows": rows, "flags": flags}
        return {"table": self.table, **pieces, **self.spellings.to_arrays()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "WordEmbedding":
        table, rows = state["table"], state["rows"]
        is_finite = table.dtype == np.uint16 and (table & 0x7FFF).max() < 0x4980  # a million
        if not is_finite or table.ndim != 2 or ((rows < 1) | (rows >= len(table))).any():
            raise ValueError("its table of vectors is damaged")
        spellings = Table.from_arrays(state["spellings"], table.shape[1] // 2)
        return cls.of_table(PieceIndex(state["keys"], rows, *state["flags"]), table, spellings)


def _standardised(vectors: Floats) -> BFloats:
    """By the first rows, which are the frequent words."""
    result = np.zeros((1 + len(vectors), vectors.shape[1]), np.uint16)
    for start in range(0, len(vectors), BLOCK):
        if not start:
            mean = vectors[: 4 * BLOCK].mean(axis=0)
            scale = 1 / (np.sqrt(vectors[: 4 * BLOCK].var(axis=0).mean()) + 1e-9)
        result[1 + start :][:BLOCK] = to_bfloat((vectors[start : start + BLOCK] - mean) * scale)
    return result
