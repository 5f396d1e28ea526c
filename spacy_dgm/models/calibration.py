"""Turn evidence into probabilities that are as often right as they claim."""

from typing import NamedTuple

import numpy as np

from ..arrays import Doubles, Floats

# The pull toward the starting weights. It decides when there are only a few dozen cases.
PRIOR_STRENGTH = 2.0


class Logistic(NamedTuple):
    """p = 1 / (1 + exp(-(evidence · weights[:-1] + weights[-1])))"""

    weights: Doubles

    def __call__(self, evidence: np.ndarray) -> Floats:
        # Not a matrix product, whose rounding would depend on the size of the batch.
        scores = (evidence * self.weights[:-1]).sum(axis=1) + self.weights[-1]
        return _sigmoid(scores).astype(np.float32)

    def fitted(self, evidence: np.ndarray, right: np.ndarray) -> "Logistic":
        """Maximum likelihood, with a Gaussian prior around these weights, by damped Newton steps."""
        inputs = np.column_stack([evidence, np.ones(len(evidence))])
        weights, ridge = self.weights, PRIOR_STRENGTH * np.eye(len(self.weights))
        for _ in range(100):
            p = _sigmoid(inputs @ weights)
            gradient = inputs.T @ (p - right) + ridge @ (weights - self.weights)
            step = np.linalg.solve((inputs.T * (p * (1 - p))) @ inputs + ridge, gradient)
            reach = np.abs(inputs @ step).max(initial=0)
            weights = weights - step / max(reach, 1)
            if reach < 1e-6:
                break
        return Logistic(weights)

    def loaded(self, weights: np.ndarray) -> "Logistic":
        if weights.shape != self.weights.shape or not np.isfinite(weights).all():
            raise ValueError("its calibration is damaged")
        return Logistic(weights.astype(np.float64))


def _sigmoid(scores: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(scores / 2)
