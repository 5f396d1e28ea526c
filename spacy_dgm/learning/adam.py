"""Averaged AdamW, for a token scorer that is a network."""

from typing import Protocol

import numpy as np

from ..arrays import Doubles
from ..scoring.network import TrainableLayers
from ..scoring.noise import Noise
from ..scoring.token_scorer import TokenScorer
from .minibatches import minibatches
from .objectives import SoftmaxMargin
from .training_set import TrainingSet

LEARN_RATE, WARM_UP_STEPS, WEIGHT_DECAY, DROPOUT = 1e-3, 20, 0.5, 0.5
# A step has about so many words, or fewer if an epoch would have too few steps.
BATCH_WORDS, FEWEST_STEPS = 256, 32


class Ensemble(Protocol):
    """A model in which some token scorers learn apart from the others."""

    def backprop_apart(
        self, scorer: TokenScorer, data: TrainingSet, objective: SoftmaxMargin, noise: Noise
    ) -> Doubles:
        """Give the scorer the gradient that it has alone, and return each sequence's loss."""


def run_epoch(
    model: Ensemble,
    scorer: TokenScorer,
    data: TrainingSet,
    objective: SoftmaxMargin,
    rng: np.random.Generator,
) -> None:
    network = scorer.trainable(data.batch, int(rng.integers(2**62)))
    losses = data.losses_apart.setdefault(scorer.name, np.full(len(data.losses), np.inf))
    size = int(np.clip(data.batch.n_words // FEWEST_STEPS, 32, BATCH_WORDS))
    for sequences, seed in minibatches(data.batch, losses, size, rng):
        noise = Noise(DROPOUT, seed, np.zeros(0, np.int32))
        losses[sequences] = model.backprop_apart(scorer, data.take(sequences), objective, noise)
        step(scorer, network)


def step(scorer: TokenScorer, network: TrainableLayers) -> None:
    scorer.step(LEARN_RATE * min((network.steps + 1) / WARM_UP_STEPS, 1), WEIGHT_DECAY)
