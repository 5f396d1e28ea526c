"""Turn the classifier's scores into probabilities.

Pairs are scored one at a time, but they compete: someone who lives in one town is less likely to
live in the next that the sentence names. So a second regression also reads each relation's rivals.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Bools, Doubles, Floats
from ...scorers.confidence.calibration import Logistic
from .mentions import Mentions
from .relations import BACKWARD, entities_trust
from .schema import Candidates, Schema

N_RIVAL_KINDS = 5


class Cells(NamedTuple):
    """The outputs that can be true of some candidates: those `allowed`, (candidates, outputs)."""

    schema: Schema
    mentions: Mentions
    candidates: Candidates
    allowed: Bools


class Combination(NamedTuple):
    """Gives the probability of each cell from its scores, (cells, 1 or 2).

    alone: takes the sparse score, and the networks' mean score if there are any.
    with_rivals: takes those and the rivals. It is None for attributes, and if there were no folds.
    """

    alone: Logistic
    with_rivals: Logistic | None = None

    @classmethod
    def untrained(cls, has_networks: bool) -> "Combination":
        return cls(Logistic(np.array([0.5, 0.5, 0.0] if has_networks else [1.0, 0.0])))

    def __call__(self, cells: Cells, scores: Floats) -> Floats:
        if self.with_rivals is None:
            return self.alone(scores)
        return self.with_rivals(np.hstack([scores, rivals(cells, self.alone(scores))]))

    def fitted(self, cells: Cells, scores: Floats, right: Bools) -> "Combination":
        alone = self.alone.fitted(scores, right)
        if not cells.schema.neighbours:
            return Combination(alone)
        evidence = np.hstack([scores, rivals(cells, alone(scores))])
        return Combination(alone, _ignoring_rivals(alone).fitted(evidence, right))

    def to_state(self) -> dict[str, Any]:
        second = {"rivals": self.with_rivals.weights} if self.with_rivals else {}
        return {"calibration": self.alone.weights, **second}

    @classmethod
    def from_state(cls, state: Mapping[str, Any], has_networks: bool) -> "Combination":
        alone = cls.untrained(has_networks).alone.loaded(state["calibration"])
        second = _ignoring_rivals(alone).loaded(state["rivals"]) if "rivals" in state else None
        return cls(alone, second)


def _ignoring_rivals(alone: Logistic) -> Logistic:
    return Logistic(np.insert(alone.weights, -1, np.zeros(N_RIVAL_KINDS)))


def rivals(cells: Cells, probabilities: Floats) -> Doubles:
    """Return how many rivals of each kind a relation is expected to have, up to 1: (cells, kinds).

    The kinds are the pair's other relations; its head's others of the same label; its tail's others
    of the same label; its head's relations with any third entity; and its tail's. Time is linear.
    """
    rows, columns = np.nonzero(cells.allowed)
    names, directions = zip(*cells.schema.outputs)
    labels = np.unique(names, return_inverse=True)[1][columns]
    is_backward = np.array([own == BACKWARD for own in directions])[columns]
    pairs = cells.candidates.select(rows)
    heads, tails = np.where(is_backward, pairs[::-1], pairs)
    chances = probabilities * entities_trust(cells.mentions, pairs)

    def summed_by(keys: np.ndarray) -> np.ndarray:
        return np.bincount(keys, chances)[keys]

    of_pair = summed_by(rows)
    of_entity = np.bincount(np.append(heads, tails), np.tile(chances, 2))
    counts = [
        of_pair - chances,
        *(summed_by(own * len(names) + labels) - chances for own in (heads, tails)),
        *(of_entity[own] - of_pair for own in (heads, tails)),
    ]
    return np.column_stack(counts).clip(0, 1)
