"""Rules that need no table. Each scores one more sample of a system, given those already placed."""

import math

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import beta as draw_beta
from bandits.experiments.streams import uniform
from bandits.jit import inner
from mcs.model.population import BELOW, CELLS

# Each was the best of a grid over the real and invented populations of `benchmarks.verdicts`.
_INDIFFERENCE, _WALD_LIMIT = 1.0, 4.0  # in log-odds, and as a log likelihood ratio
_PRECISION = 0.3  # APT's ε, in standard deviations of one outcome


@inner
def okg(alpha: float, beta: float, threshold: float) -> float:
    """How far the luckier outcome of a sample would cut the chance of a wrong verdict."""
    if threshold > (alpha + 1) / (alpha + beta + 2):  # work with the smaller tail
        alpha, beta, threshold = beta, alpha, 1 - threshold
    log_beta = math.lgamma(alpha) + math.lgamma(beta) - math.lgamma(alpha + beta)
    step = math.exp(alpha * math.log(threshold) + beta * math.log1p(-threshold) - log_beta)
    below = step / alpha * _tail_ratio(alpha, beta, threshold)
    passed, failed = below - step / alpha, below + step / beta
    return min(below, 1 - below) - min(min(passed, 1 - passed), min(failed, 1 - failed))


@inner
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


@inner
def ucb(mean: float, threshold: float, samples: int, total: int) -> float:
    """UCB1-tuned on closeness to the threshold, when `total` samples are taken or on order."""
    doubt = math.log(total) / samples
    variance = min(0.25, mean * (1 - mean) + math.sqrt(2 * doubt))
    return math.sqrt(doubt * variance) - abs(mean - threshold)


@inner
def thompson(alpha: float, beta: float, threshold: float, rng: Ints) -> float:
    """How close a draw from the posterior comes to the threshold."""
    return -abs(draw_beta(rng, alpha, beta) - threshold)


@inner
def okg_on_cells(chances: Floats, rates: Floats, mean: float) -> float:
    """`okg` under the learned prior."""
    below = above = below_and_pass = above_and_pass = 0.0
    for cell in range(BELOW):
        below += chances[cell]
        above += chances[BELOW + cell]
        below_and_pass += chances[cell] * rates[cell]
        above_and_pass += chances[BELOW + cell] * rates[BELOW + cell]
    passed = min(below_and_pass, above_and_pass) / mean
    failed = min(below - below_and_pass, above - above_and_pass) / (1 - mean)
    return min(below, above) - min(passed, failed)


@inner
def thompson_on_cells(chances: Floats, rates: Floats, threshold: float, rng: Ints) -> float:
    """`thompson` under the learned prior."""
    cell, draw = 0, uniform(rng) - chances[0]
    while draw > 0 and cell < CELLS - 1:
        cell += 1
        draw -= chances[cell]
    return float(-abs(rates[cell] - threshold))


@inner
def sprt(rate: float, threshold: float, samples: int) -> float:
    """Wald's test. All that are within its limits tie; once none is, the limits move out."""
    up, down = (
        math.log1p(threshold * math.expm1(_INDIFFERENCE)),
        math.log1p(threshold * math.expm1(-_INDIFFERENCE)),
    )
    ratio = samples * (2 * _INDIFFERENCE * rate - up + down)
    return -float(math.floor(abs(ratio) / _WALD_LIMIT))


@inner
def apt(rate: float, threshold: float, samples: int) -> float:
    """The anytime parameter-free thresholding rule of Locatelli, Gutzeit and Carpentier (2016)."""
    gap = abs(rate - threshold) / math.sqrt(threshold * (1 - threshold))
    return -math.sqrt(samples) * (gap + _PRECISION)
