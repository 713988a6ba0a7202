"""Rules that need no table. Each scores one more sample of a system, given those already placed."""

import math

from bandits.arrays import Ints
from bandits.experiments.streams import beta as draw_beta
from bandits.jit import hot, jit

# Sampling that may stop early is worth more than a fixed number of samples, as if the threshold
# were nearer. This was the best of 1, 0.75, 0.55 and 0.4 over a range of simulated problems.
_HOPE = 0.75
_GAUSS = 0.5 / math.sqrt(3)  # the two-point rule's nodes, from the middle of a unit interval


@jit
def normal_worth(
    alpha: float, beta: float, threshold: float, linear: bool, start: int, most: int
) -> float:
    """What a sample adds to the reward, by a normal approximation, once `start` are on order.

    The first few samples seldom change a verdict, so this is the best average over 1, 2, 4, ...
    more of them, up to `most` in all.
    """
    weight = alpha + beta
    mean, deviation = alpha / weight, math.sqrt(threshold * (1 - threshold) / (weight + 1))
    # The distance to the threshold in deviations, from the likelihood ratio, which allows for skew.
    divergence = alpha * math.log(mean / threshold) + beta * math.log(
        beta / weight / (1 - threshold)
    )
    lead = _HOPE * math.sqrt(2 * max(divergence, 0.0))
    # After z samples the posterior mean has spread by deviation · sin(angle), where
    # tan²(angle) = z / weight. The reward's slope in the angle is simple under either loss.
    angle = math.atan(math.sqrt(start / weight))
    step, gain, best = 1, 0.0, 0.0
    while True:
        span = math.atan(math.sqrt((start + step) / weight)) - angle
        for node in (0.5 - _GAUSS, 0.5 + _GAUSS):
            sine = math.sin(angle + node * span)
            scale = deviation * math.sqrt(2 * (1 - sine**2) / math.pi) if linear else 1 / math.pi
            gain += span / 2 * scale * math.exp(-((lead / sine) ** 2) / 2)
        if gain / step < best or start + step >= most:
            return max(best, gain / step)
        best, angle, step = gain / step, angle + span, min(2 * step, most - start)


@jit
def okg(alpha: float, beta: float, threshold: float) -> float:
    """How far the luckier outcome of a sample would cut the chance of a wrong verdict."""
    if threshold > (alpha + 1) / (alpha + beta + 2):  # work with the smaller tail
        alpha, beta, threshold = beta, alpha, 1 - threshold
    log_beta = math.lgamma(alpha) + math.lgamma(beta) - math.lgamma(alpha + beta)
    step = math.exp(alpha * math.log(threshold) + beta * math.log1p(-threshold) - log_beta)
    below = step / alpha * _tail_ratio(alpha, beta, threshold)
    passed, failed = below - step / alpha, below + step / beta
    return min(below, 1 - below) - min(passed, 1 - passed, failed, 1 - failed)


@hot
def _tail_ratio(a: float, b: float, x: float) -> float:
    """The incomplete beta function's continued fraction, by Lentz's method."""
    c, d = 1.0, 1 / (1 - (a + b) * x / (a + 1))
    ratio = d
    for m in range(1, 100_000):
        even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        for term in (even, odd):
            c, d = 1 + term / c, 1 / (1 + term * d)
            ratio *= c * d
        if abs(c * d - 1) < 1e-12:
            break
    return ratio


@jit
def ucb(mean: float, threshold: float, samples: int, total: int) -> float:
    """UCB1-tuned on closeness to the threshold, when `total` samples are taken or on order."""
    doubt = math.log(total) / samples
    variance = min(0.25, mean * (1 - mean) + math.sqrt(2 * doubt))
    return math.sqrt(doubt * variance) - abs(mean - threshold)


@jit
def thompson(alpha: float, beta: float, threshold: float, rng: Ints) -> float:
    """How close a draw from the posterior comes to the threshold."""
    return -abs(draw_beta(rng, alpha, beta) - threshold)
