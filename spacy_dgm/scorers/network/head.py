"""The head: a small network from word vectors to tag scores.

    hidden[i] = GELU(standardised(vector[i]) · W + b)
    scores[i] = hidden[i] · U[0] + hidden[i - 1] · U[1] + hidden[i + 1] · U[2] + c

A neighbour counts only within the sequence. Shapes: n words, D inputs, H hidden units, K tags.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...base.arrays import BFloats, Floats, Ints
from ...structures.lattice.tags import TagSet
from ..new_labels import with_new_labels
from .dense import standardise


class Head(NamedTuple):
    """The weights of a head, named as in this module's formula.

    mean, scale: (D,), which standardise a vector.
    hidden, hidden_bias: W, (D, H), and b, (H,).
    output, output_bias: U, (H, 3, K), and c, (K,).
    """

    mean: Floats
    scale: Floats
    hidden: Floats
    hidden_bias: Floats
    output: Floats
    output_bias: Floats

    @classmethod
    def loaded(cls, arrays: Mapping[str, np.ndarray], n_tags: int) -> "Head":
        head = cls(*(np.array(arrays[name], np.float32) for name in cls._fields))
        width, units = len(head.mean), len(head.hidden_bias)
        shapes = [(width,), (width,), (width, units), (units,), (units, 3, n_tags), (n_tags,)]
        is_sound = all((np.abs(array) < 1e6).all() for array in head)
        if [array.shape for array in head] != shapes or not is_sound:
            raise ValueError("the network over its vectors is damaged")
        return head

    def resized(self, tags: TagSet) -> "Head":
        """Return the head with outputs for the labels that have been added."""
        counts = [(n - 1) // tags.per_label for n in (len(self.output_bias), len(tags))]
        rows = np.vstack([self.output.reshape(-1, len(self.output_bias)), self.output_bias])
        rows = with_new_labels(rows, 1, tags.per_label, *counts)
        return self._replace(output=rows[:-1].reshape(-1, 3, len(tags)), output_bias=rows[-1])

    def averaged_with(self, other: "Head") -> "Head":
        """Return a head with the hidden units of both, whose scores are the mean of theirs."""
        hidden = other.hidden * (other.scale / self.scale)[:, None]
        bias = other.hidden_bias + ((self.mean - other.mean) * other.scale) @ other.hidden
        return self._replace(
            hidden=np.hstack([self.hidden, hidden]),
            hidden_bias=np.append(self.hidden_bias, bias),
            output=np.vstack([self.output, other.output]) / np.float32(2),
            output_bias=(self.output_bias + other.output_bias) / 2,
        )

    def predict(self, vectors: BFloats) -> Floats:
        """Return the (n, K) scores of one sequence's (n, D) vectors."""
        inputs = standardise(vectors, self.mean, self.scale, 0, 0)
        sums = inputs @ self.hidden + self.hidden_bias
        return self.scores(sums * gelu_gate(sums), np.array([0, len(inputs)], np.int32))

    def scores(self, hidden: Floats, bounds: Ints) -> Floats:
        """Return the (n, K) scores of the (n, H) hidden units of some sequences."""
        parts = (hidden @ self.output.reshape(len(self.output), -1)).reshape(len(hidden), 3, -1)
        joined = neighbour_mask(bounds)
        scores = parts[:, 0] + self.output_bias
        scores[1:] += parts[:-1, 1] * joined
        scores[:-1] += parts[1:, 2] * joined
        return scores


def gelu_gate(sums: Floats) -> Floats:
    """Return sigmoid(1.702 x). Multiplied by x, it approximates GELU."""
    return 0.5 + 0.5 * np.tanh(0.851 * sums)


def neighbour_mask(bounds: Ints) -> Floats:
    """Return an (n - 1, 1) mask: 1 where a word and the next are in one sequence, otherwise 0."""
    joined = np.ones((bounds[-1] - 1, 1), np.float32)
    joined[bounds[1:-1] - 1] = 0
    return joined
