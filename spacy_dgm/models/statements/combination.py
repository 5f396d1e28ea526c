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
from .relations import BACKWARD
from .schema import Candidates, Schema

N_RIVAL_KINDS = 5
# A relation is itself evidence for its entities, so their confidences count only to this power.
ENTITY_POWER = 0.85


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
    entity_power: float = ENTITY_POWER

    @classmethod
    def untrained(cls, has_networks: bool) -> "Combination":
        return cls(Logistic(np.array([0.5, 0.5, 0.0] if has_networks else [1.0, 0.0])))

    def __call__(self, cells: Cells, scores: Floats) -> Floats:
        if self.with_rivals is None:
            return self.alone(scores)
        return self.with_rivals(self._beside_rivals(cells, scores))

    def trust(self, mentions: Mentions, pairs: Candidates) -> Floats:
        """Return the factor for doubt of each pair's entities, which probabilities leave out."""
        confidences = mentions.entities.confidences
        return (confidences[pairs.first] * confidences[pairs.second]) ** self.entity_power

    def _beside_rivals(self, cells: Cells, scores: Floats) -> np.ndarray:
        trust = self.trust(cells.mentions, cells.candidates)[np.nonzero(cells.allowed)[0]]
        return np.hstack([scores, rivals(cells, self.alone(scores) * trust)])

    def fitted(self, cells: Cells, scores: Floats, right: Bools) -> "Combination":
        first = Combination(self.alone.fitted(scores, right))
        if not cells.schema.neighbours:
            return first
        second = _ignoring_rivals(first.alone).fitted(first._beside_rivals(cells, scores), right)
        return first._replace(with_rivals=second)

    def to_state(self) -> dict[str, Any]:
        return {
            "calibration": self.alone.weights,
            "rivals": self.with_rivals.weights if self.with_rivals else None,
            "entity_power": self.entity_power,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any], has_networks: bool) -> "Combination":
        alone = cls.untrained(has_networks).alone.loaded(state["calibration"])
        second = (
            None if state["rivals"] is None else _ignoring_rivals(alone).loaded(state["rivals"])
        )
        if not 0 < (power := float(state["entity_power"])) <= 1:
            raise ValueError("its calibration is damaged")
        return cls(alone, second, power)


def _ignoring_rivals(alone: Logistic) -> Logistic:
    return Logistic(np.insert(alone.weights, -1, np.zeros(N_RIVAL_KINDS)))


def rivals(cells: Cells, chances: Floats) -> Doubles:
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
