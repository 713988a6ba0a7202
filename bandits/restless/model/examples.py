"""The problems behind the figures of chapter 2."""

import numpy as np
from numpy.typing import ArrayLike

from bandits.errors import one_of, whole
from bandits.kernel.checks import floats
from bandits.restless.model.bernoulli import BernoulliArm
from bandits.restless.model.markov import MarkovArm
from bandits.restless.model.problem import MAX_ARMS, MAX_HORIZON, Kind, Problem

HORIZONS = {"bernoulli": 6, "projects": 10, "subset": 5}


def example(
    name: str, arms: int, pulls: ArrayLike | None = None, horizon: int | None = None
) -> Problem:
    """The problem `bernoulli`, `projects` or `subset`, with this many arms.

    By default `bernoulli` pulls a third of them and `projects` a quarter, while `subset` samples
    half in each round and selects 30% in the last. Each is rounded down, but not to 0. For
    `subset`, a single number of `pulls` sets the samples alone.
    """
    usual = HORIZONS[one_of("example", name, HORIZONS)]
    periods = usual if horizon is None else whole("the horizon", horizon, 1, MAX_HORIZON)
    arms = whole("the number of arms", arms, 1, MAX_ARMS)
    arm: Kind = _project() if name == "projects" else BernoulliArm(select=name == "subset")
    if pulls is None:
        pulls = max(arms // {"bernoulli": 3, "projects": 4, "subset": 2}[name], 1)
    if name == "subset" and floats("pulls", pulls).ndim == 0:
        pulls = np.append(np.full(periods - 1, pulls), max(3 * arms // 10, 1))
    return Problem(arm, arms, pulls, periods)


def _project() -> MarkovArm:
    """Staffed, it rises a level with chance 0.6. Unstaffed, it slips with chance level / 10."""
    slip = np.arange(5) / 10
    rise = np.array([0.6, 0.6, 0.6, 0.6, 0])
    unstaffed = np.diag(1 - slip) + np.diag(slip[1:], -1)
    staffed = np.diag(1 - rise) + np.diag(rise[:-1], 1)
    pay = [0, 2, 3, 5, 12]
    return MarkovArm([unstaffed, staffed], [pay, pay], start=1)
