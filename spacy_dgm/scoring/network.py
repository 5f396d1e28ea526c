"""A small network from word vectors to tag scores.

    hidden[i] = GELU(standardised(vector[i]) · W + b)
    scores[i] = hidden[i] · U[0] + hidden[i - 1] · U[1] + hidden[i + 1] · U[2] + c

A neighbour counts only within the sequence. Shapes: n words, D inputs, H hidden units, K tags.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..arrays import BFloats, Floats, Ints, from_bfloat
from ..lattice.tags import TagSet
from .dense import adam_step, standardise
from .noise import Noise
from .weights import with_new_labels

HIDDEN_UNITS = 128
HIDDEN_DROPOUT = 0.2
# The log odds of a word being no entity, at the start. Without it, the first steps go to learning
# this, and leave the hidden units all alike.
OUTSIDE_PRIOR = 5.0
# In training, a label's tags share an output, and so do a position's. It counts so many times.
SHARING = 2.0


class Layers(NamedTuple):
    """The weights, as in the formula. mean, scale: (D). hidden: (D, H). output: (H, 3, K)."""

    mean: Floats
    scale: Floats
    hidden: Floats
    hidden_bias: Floats
    output: Floats
    output_bias: Floats

    @classmethod
    def initial(cls, n_inputs: int, n_tags: int, seed: int) -> "Layers":
        rng = np.random.default_rng(seed)
        arrays = (
            np.zeros(n_inputs),
            np.ones(n_inputs),
            rng.uniform(-1, 1, (n_inputs, HIDDEN_UNITS)) / np.sqrt(n_inputs),
            np.zeros(HIDDEN_UNITS),
            rng.uniform(-0.1, 0.1, (HIDDEN_UNITS, 3, n_tags)) / np.sqrt(HIDDEN_UNITS),
            OUTSIDE_PRIOR * (np.arange(n_tags) == 0),
        )
        return cls(*(array.astype(np.float32) for array in arrays))

    def scaled_for(self, sample: Iterable[BFloats]) -> "Layers":
        count, total, squares = 0, np.zeros(1), np.zeros(1)
        for vectors in map(from_bfloat, sample):
            count += len(vectors)
            total, squares = total + vectors.sum(0, float), squares + (vectors**2).sum(0, float)
        mean = total / count
        variance = np.maximum(squares / count - mean**2, 0)
        scale = 1 / np.sqrt(variance + 0.01 * np.median(variance) + 1e-6)
        return self._replace(mean=mean.astype(np.float32), scale=scale.astype(np.float32))

    @classmethod
    def loaded(cls, arrays: Mapping[str, np.ndarray], n_tags: int) -> "Layers":
        layers = cls(*(np.array(arrays[name], np.float32) for name in cls._fields))
        width, units = len(layers.mean), len(layers.hidden_bias)
        shapes = [(width,), (width,), (width, units), (units,), (units, 3, n_tags), (n_tags,)]
        if [array.shape for array in layers] != shapes or not all(
            (np.abs(array) < 1e6).all() for array in layers
        ):
            raise ValueError("the network over its vectors is damaged")
        return layers

    def resized(self, tags: TagSet) -> "Layers":
        counts = [(n - 1) // tags.per_label for n in (len(self.output_bias), len(tags))]
        rows = np.vstack([self.output.reshape(-1, len(self.output_bias)), self.output_bias])
        rows = with_new_labels(rows, 1, tags.per_label, *counts)
        return self._replace(output=rows[:-1].reshape(-1, 3, len(tags)), output_bias=rows[-1])

    def standardised(self, vectors: BFloats, noise: Noise | None = None) -> Floats:
        return standardise(vectors, self.mean, self.scale, *(noise[:2] if noise else (0, 0)))

    def forward(
        self, inputs: Floats, bounds: Ints, noise: Noise | None = None
    ) -> tuple[Floats, Callable[[Floats], tuple[list[Floats], Floats]]]:
        """The scores, and a function from their gradient to those of the last four arrays and of
        the hidden units' sums."""
        hidden, slope = _gelu(inputs @ self.hidden + self.hidden_bias)
        if noise:
            kept = (
                np.random.default_rng(noise.seed).random(hidden.shape, np.float32) >= HIDDEN_DROPOUT
            )
            mask = kept.astype(np.float32) / np.float32(1 - HIDDEN_DROPOUT)
            hidden, slope = hidden * mask, slope * mask
        output = self.output.reshape(len(self.output), -1)
        parts = (hidden @ output).reshape(len(hidden), 3, -1)
        joined = np.ones((len(hidden) - 1, 1), np.float32)
        joined[bounds[1:-1] - 1] = 0
        scores = parts[:, 0] + self.output_bias
        scores[1:] += parts[:-1, 1] * joined
        scores[:-1] += parts[1:, 2] * joined

        def backprop(d_scores: Floats) -> tuple[list[Floats], Floats]:
            d_parts = np.zeros_like(parts)
            d_parts[:, 0] = d_scores
            d_parts[:-1, 1], d_parts[1:, 2] = d_scores[1:] * joined, d_scores[:-1] * joined
            d_flat = d_parts.reshape(len(parts), -1)
            d_hidden = (d_flat @ output.T) * slope
            d_output = (hidden.T @ d_flat).reshape(self.output.shape)
            d_layers = [inputs.T @ d_hidden, d_hidden.sum(axis=0), d_output, d_scores.sum(axis=0)]
            return d_layers, d_hidden

        return scores, backprop


class Parameter:
    """An array in training. `state` has its weights, their average, and Adam's two moments."""

    def __init__(self, start: Floats) -> None:
        self.state = np.stack([start, start, 0 * start, 0 * start])
        self.gradient = np.zeros_like(start)


class TrainableLayers:
    """Layers in training. Their outputs are the tags, and then the groups that tags share.

    If some labels are held, only the outputs of the others move.
    """

    def __init__(self, start: Layers, tags: TagSet, n_held: int = 0) -> None:
        self._start, self.steps, self.holds = start, 0, n_held > 0
        groups = [family == k for family in tags.families for k in range(family.max() + 1)]
        self._tying = np.vstack([np.eye(len(tags)), SHARING * np.array(groups)], dtype=np.float32)
        self._moves = ~self._tying[:, tags.labels < n_held].any(axis=1) | (not n_held)
        outputs = [np.pad(a, [(0, 0)] * (a.ndim - 1) + [(0, len(groups))]) for a in start[4:]]
        self.parameters = list(map(Parameter, [start.hidden, start.hidden_bias, *outputs]))

    def layers(self, averaged: bool) -> Layers:
        hidden, bias, *outputs = (p.state[int(averaged)] for p in self.parameters)
        if averaged:
            hidden, bias = hidden.copy(), bias.copy()
        return Layers(*self._start[:2], hidden, bias, *(array @ self._tying for array in outputs))

    def set_gradient(self, gradients: list[Floats]) -> None:
        untied = [*gradients[:2], *(g @ self._tying.T * self._moves for g in gradients[2:])]
        for parameter, gradient in zip(self.parameters, untied):
            parameter.gradient = gradient

    def adam(self, rate: float, decay: float) -> None:
        """Only the two matrices decay."""
        self.steps += 1
        for parameter in self.parameters[2 * self.holds :]:
            decays = parameter.gradient.ndim > 1 and not self.holds
            adam_step(parameter, rate, decay * decays, self.steps)


def _gelu(inputs: Floats) -> tuple[Floats, Floats]:
    """By the sigmoid approximation, with its derivative."""
    gate = 0.5 + 0.5 * np.tanh(0.851 * inputs)
    outputs = inputs * gate
    return outputs, gate + 1.702 * outputs * (1 - gate)
