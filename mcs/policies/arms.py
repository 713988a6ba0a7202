"""Set up the stopping arms that stand for a problem's systems, as deep as the budget can go."""

from functools import partial

import numpy as np
from scipy.special import logit

from bandits.arrays import Bools, Floats, Ints
from bandits.kernel.beta import chance_above
from bandits.kernel.groups import group
from mcs.model import population
from mcs.model.bound import features
from mcs.model.stopping import Posterior, deciding_arm, verdict_arm
from mcs.policies.demand import Demand, tabulate
from mcs.problem import COST, THRESHOLD, Problem

_MOST_ARMS = 12  # under given priors, and as many again under the learned one
_MOST_STATES, _MOST_ROWS = 200_000, 20_000  # in all arms together
_LEAST_AHEAD = 64


def find_demand(
    problem: Problem, log_weights: Floats, needed: float, deepest: int, ahead: int, horizon: int
) -> Demand:
    """Solve the arms to at least `ahead` samples past `deepest`, and never past `horizon`.

    Args:
        log_weights: Those of the learned prior's cells.
        needed: As in `Rule`. If it is finite, the arms aim to be decided.
    """
    traits, learned, groups = _representatives(problem)
    most, linear = _MOST_STATES // len(traits), problem.loss == "linear" and needed == np.inf
    arms = []
    for (alpha, beta, threshold, _), is_learned in zip(traits, learned, strict=True):
        posterior: Posterior = partial(_beta, alpha, beta, threshold)
        if is_learned:
            cells = population.cells_at(np.array([threshold]), log_weights)
            posterior = partial(population.posterior, cells)
        # It takes a few of the rarer outcome to learn anything.
        rare = (4 if needed == np.inf else 3 * np.log(needed)) / min(threshold, 1 - threshold)
        depth = int(
            min(deepest + max(ahead, rare, _LEAST_AHEAD), horizon, _MOST_ROWS // len(traits))
        )
        if needed < np.inf:
            arms.append(deciding_arm(posterior, threshold, needed, depth, most))
        else:
            reward = partial(_reward, threshold, linear, is_learned)
            arms.append(verdict_arm(posterior, reward, depth, most))
    return tabulate(arms, traits, groups, horizon, linear)


def _representatives(problem: Problem) -> tuple[Floats, Bools, Ints]:
    """The arms' traits, whether each has the learned prior, and each system's arm."""
    traits, learned = problem.traits, problem.learned
    traits[:, COST] = 0  # a cost only adds to the price
    groups, kinds = np.empty(problem.systems, np.int64), []
    arms: list[Floats] = []
    for is_learned in np.unique(learned):
        own = learned == is_learned
        found, places = group(traits[own], _MOST_ARMS, _log_odds if is_learned else features)
        groups[own] = len(arms) + places
        arms += list(found)
        kinds += [is_learned] * len(found)
    return np.array(arms), np.array(kinds), groups


def _log_odds(traits: Floats) -> Floats:
    return np.asarray(logit(traits[:, THRESHOLD, None]))


def _beta(
    alpha: float, beta: float, threshold: Floats, samples: Ints, passes: Ints
) -> tuple[Floats, Floats]:
    above = chance_above(alpha + passes, beta + (samples - passes), threshold)
    return (alpha + passes) / (alpha + beta + samples), above


def _reward(threshold: float, linear: bool, learned: bool, mean: Floats, above: Floats) -> Floats:
    """What the verdict of `Beliefs.side` earns on average."""
    if not linear:
        return np.maximum(above, 1 - above)
    return np.asarray(np.sign(above - 0.5 if learned else mean - threshold) * (mean - threshold))
