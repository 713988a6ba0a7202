"""What each system's outcomes show: a side of the threshold, an estimate and an interval."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from bandits.arrays import Floats, Ints
from mcs.model.beliefs import Beliefs
from mcs.model.guarantee import Guarantee, lowest_rates, sides_shown
from mcs.model.numbers import guarantee as number_test
from mcs.model.numbers.beliefs import believe
from mcs.model.population import kinds_of
from mcs.problem import PASSES, SAMPLES, THRESHOLD, NumberProblem, Problem


class Findings(NamedTuple):
    """Each array is [system], with NaN for what cannot be said.

    Attributes:
        side: 1 for "above", −1 for "below" and 0 for neither.
        above: The chance of being above.
    """

    side: Any
    above: Floats
    mean: Floats
    low: Floats
    high: Floats


def of_passes(problem: Problem, beliefs: Beliefs, counts: Ints, guarantee: Guarantee) -> Findings:
    """`counts` are those that the guarantee's test may use, or else those of the `beliefs`."""
    samples, passes = counts[:, SAMPLES], counts[:, PASSES]
    if not guarantee:
        # A given prior speaks for a system that never ran, and the others' runs do not.
        likelier = beliefs.side()
        side = np.where(problem.learned, likelier * (samples > 0), np.where(likelier > 0, 1, -1))
        # With no failure seen, a rate of 1 is not ruled out; likewise 0.
        low = beliefs.quantile(0.025) * (passes > 0)
        high = np.where(passes < samples, beliefs.quantile(0.975), 1)
        return Findings(side, beliefs.above, beliefs.mean, low, high)
    needed = guarantee.needed(problem.systems)
    side = sides_shown(samples, passes, problem.traits[:, THRESHOLD], needed)
    (runs, good, _), kinds, _ = kinds_of(samples, passes, np.zeros(problem.systems))
    low, rest = (lowest_rates(runs, own, needed)[kinds] for own in (good, runs - good))
    return Findings(side, beliefs.above, beliefs.mean, low, 1 - rest)


def of_numbers(
    problem: NumberProblem, moments: Floats, tested: Floats, guarantee: Guarantee
) -> Findings:
    """`tested` are the moments that the guarantee's test may use."""
    beliefs, limits = believe(problem, moments), problem.limits
    mean = np.where(problem.learned & (moments[:, SAMPLES] == 0), np.nan, beliefs.mean)
    if guarantee:
        needed = guarantee.needed(problem.systems)
        side = number_test.sides_shown(tested, problem.traits[:, THRESHOLD], limits, needed)
        return Findings(side, beliefs.above, mean, *number_test.interval(tested, limits, needed))
    half = stdtrit(beliefs.freedom, 0.975) * beliefs.error
    low, high = np.clip([mean - half, mean + half], *(limits or (-np.inf, np.inf)))
    # One number, with nothing to say how numbers vary, shows no side.
    is_blind = np.isnan(half) & (moments[:, SAMPLES] < 2)
    return Findings(np.sign(beliefs.z) * ~is_blind, beliefs.above, mean, low, high)
