"""What a verdict is worth when θ ~ Beta(α, β)."""

import numpy as np

from bandits.arrays import Floats
from bandits.kernel.beta import chance_above


def lean(alpha: Floats, beta: Floats, threshold: Floats, loss: str) -> Floats:
    """Half of what the verdict "above" earns over "below". It is a martingale in the samples."""
    if loss == "linear":
        return alpha / (alpha + beta) - threshold
    return chance_above(alpha, beta, threshold) - 0.5


def reward(alpha: Floats, beta: Floats, threshold: Floats, loss: str) -> Floats:
    """What the better verdict earns on average."""
    return np.abs(lean(alpha, beta, threshold, loss)) + (0.0 if loss == "linear" else 0.5)


def revealed(alpha: Floats, beta: Floats, threshold: Floats, loss: str) -> Floats:
    """What the verdict would earn on average if θ were revealed first. It too is a martingale."""
    above = chance_above(alpha, beta, threshold)
    if loss != "linear":
        return np.ones_like(above)
    mean = alpha / (alpha + beta)
    excess = mean * chance_above(alpha + 1, beta, threshold) - threshold * above
    return 2 * excess - (mean - threshold)


def ceiling(alpha: Floats, beta: Floats, threshold: Floats, loss: str, price: float) -> Floats:
    """No way of sampling on, at `price` or more a sample, is worth more than this.

    It is the lesser of two bounds. One is the reward if θ were revealed. For the other, round off
    the corner of |lean| with a parabola so flat that a sample, whose variance is bounded, raises
    it by less than its price on average; then stopping at once is best.
    """
    most = revealed(alpha, beta, threshold, loss)
    if price < 1e-100:
        return most
    variance = 0.25 / (alpha + beta + 1) ** (2 if loss == "linear" else 1)
    corner = variance / (2 * price)
    inside = np.maximum(corner - np.abs(lean(alpha, beta, threshold, loss)), 0)
    rounded: Floats = reward(alpha, beta, threshold, loss) + inside**2 / (2 * corner)
    return np.minimum(most, rounded)
