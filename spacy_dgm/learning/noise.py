"""What one training step hides from the scorers."""

from typing import NamedTuple

from ..arrays import Ints
from .sparse.turns import Turn


class Noise(NamedTuple):
    """dropout: the share of single features. hidden: for each word, groups of features, as bits.

    turn: if several threads train, this one's access to the weights.
    """

    dropout: float
    seed: int
    hidden: Ints
    turn: Turn | None = None
