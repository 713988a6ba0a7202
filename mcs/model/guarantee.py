"""A test of each system against its threshold that holds whatever the prior and the sampling.

The evidence for "above" is the likelihood ratio against the threshold, averaged over rates above
it. While the true rate is at most the threshold, that is a supermartingale which starts at 1, so
the chance that it ever reaches 1/α is at most α (Ville's inequality). "Below" is its mirror image.
"""

import math
from dataclasses import dataclass

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.errors import InputError, number
from bandits.jit import hot, inner

# The rates averaged over, as distances from the threshold in log-odds, with Cauchy weights.
_DISTANCES = 16 / 1.5 ** np.arange(36.0)[::-1]
_BETWEEN = np.concatenate([[0], np.sqrt(_DISTANCES[1:] * _DISTANCES[:-1]), [np.inf]])
_WEIGHTS = np.diff(np.arctan(_BETWEEN / 1.5)) * 2 / np.pi
_GROWTH = np.expm1(_DISTANCES)


@dataclass(frozen=True)
class Guarantee:
    """With chance `confidence`, a system's interval holds its rate at every moment.

    Attributes:
        confidence: None for no guarantee.
        together: Whether that is the chance for all the systems at once, not for each.
    """

    confidence: float | None = None
    together: bool = False

    def __post_init__(self) -> None:
        if self.confidence is not None:
            if not 0.5 <= number("confidence", self.confidence) < 1:
                raise InputError(
                    f"confidence must be at least 0.5 and below 1, such as 0.95, "
                    f"not {self.confidence}"
                )
        elif self.together:
            raise InputError("a guarantee for all systems together needs a --confidence")

    def __bool__(self) -> bool:
        return self.confidence is not None

    def needed(self, systems: int) -> float:
        """The evidence that decides a system. Each side gets half of the allowed error."""
        if self.confidence is None:
            return math.inf
        return 2 * (systems if self.together else 1) / (1 - self.confidence)


NO_GUARANTEE = Guarantee()


@inner
def _evidence(samples: float, passes: float, threshold: float) -> float:
    total = 0.0
    for i in range(len(_WEIGHTS)):
        gain = passes * _DISTANCES[i] - samples * math.log1p(threshold * _GROWTH[i])
        total += _WEIGHTS[i] * math.exp(min(gain, 700.0))
    return total


@inner
def side_shown(samples: int, passes: int, threshold: float, needed: float) -> int:
    """1 if the counts show "above", −1 if they show "below", and otherwise 0."""
    if passes > samples * threshold:
        return int(_evidence(samples, passes, threshold) >= needed)
    return -int(_evidence(samples, samples - passes, 1 - threshold) >= needed)


def sides_shown(samples: Ints, passes: Ints, threshold: Floats, needed: float) -> Ints:
    """`side_shown` for each system."""
    samples, passes = np.ascontiguousarray(samples), np.ascontiguousarray(passes)
    sides = np.empty(len(samples), np.int64)
    _sides_shown(samples, passes, np.ascontiguousarray(threshold), needed, sides)
    return sides


@hot
def _sides_shown(
    samples: Ints, passes: Ints, threshold: Floats, needed: float, sides: Ints
) -> None:
    for i in range(len(sides)):
        sides[i] = side_shown(samples[i], passes[i], threshold[i], needed)


def lowest_rates(samples: Floats, passes: Floats, needed: float) -> Floats:
    """For each system, the threshold up to which its counts would show "above"."""
    rates = np.zeros(len(samples))
    _lowest_rates(np.ascontiguousarray(samples), np.ascontiguousarray(passes), needed, rates)
    return rates


@hot
def _lowest_rates(samples: Floats, passes: Floats, needed: float, rates: Floats) -> None:
    for i in range(len(rates)):
        step = 0.5
        while step > 1e-12:  # the evidence falls as the threshold rises
            rates[i] += step * (_evidence(samples[i], passes[i], rates[i] + step) >= needed)
            step /= 2
