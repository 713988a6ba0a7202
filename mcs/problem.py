"""The problem of the thesis's chapter 3."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bandits.arrays import Bools, Floats
from bandits.errors import InputError, beta_prior, fraction, number, one_of, whole
from bandits.kernel.checks import one_or_each

MAX_SYSTEMS = 100_000
MAX_BATCHES = 10_000
MAX_SAMPLES = 10_000_000
MAX_TRIALS = 10**12  # recorded for one system
LOSSES = ("linear", "0-1")
ALPHA, BETA, THRESHOLD, COST = range(4)
SAMPLES, PASSES, ROOM = range(3)
"""The columns of an array of counts. ROOM is how many more samples a system can take."""


class Unstated(tuple[ArrayLike, ArrayLike]):
    """A prior that the user did not give: Beta(1, 1) in a model, and learned from real outcomes.

    Attributes:
        systems: Which systems it is unstated for, where a table gives the others their own.
    """

    systems: bool | Bools = True


UNSTATED = Unstated((1.0, 1.0))
Prior = tuple[ArrayLike, ArrayLike] | Literal["learn"]


@dataclass(frozen=True, eq=False)
class Problem:
    """Systems that each pass a run with their own unknown probability θ.

    After the last batch, each is declared above or below its threshold. `threshold`, `cost` and
    both parts of `prior` are each a number, or an array with one for each system.

    Attributes:
        systems: How many there are, k.
        cores: The most samples in one batch, m. Any number of them may go to one system.
        batches: How many there is time for, N.
        threshold: The standard that θ is compared with, d.
        prior: The (α, β) of θ's Beta prior. If it is not given, a `Study` learns one from the
            outcomes, and `simulate` and the bound take Beta(1, 1).
        cost: What one sample costs, c, in the units of the reward.
        loss: Under "linear" a right verdict earns |θ − d| and a wrong one loses as much. Under
            "0-1" a right one earns 1 and a wrong one 0.
    """

    systems: int
    cores: int
    batches: int
    threshold: ArrayLike
    prior: tuple[ArrayLike, ArrayLike] = UNSTATED
    cost: ArrayLike = 0.0
    loss: str = "linear"

    def __post_init__(self) -> None:
        if isinstance(self.prior, str) and self.prior == "learn":
            object.__setattr__(self, "prior", UNSTATED)
        for name, most in (
            ("systems", MAX_SYSTEMS),
            ("cores", MAX_SAMPLES),
            ("batches", MAX_BATCHES),
        ):
            object.__setattr__(self, name, whole(name, getattr(self, name), 1, most))
        whole("cores × batches", self.budget, 1, MAX_SAMPLES)
        one_of("loss", self.loss, LOSSES)
        traits = self.traits
        for extremes in (traits.min(axis=0), traits.max(axis=0)):  # NaN shows in both
            alpha, beta, threshold, cost = extremes.tolist()
            beta_prior((alpha, beta))
            fraction("threshold", threshold)
            number("cost", cost, 0, 10**6)

    @property
    def budget(self) -> int:
        """The most samples in all."""
        return self.cores * self.batches

    @property
    def learned(self) -> Bools:
        """[system], whether its prior is to be learned."""
        return np.full(self.systems, isinstance(self.prior, Unstated) and self.prior.systems)

    @property
    def traits(self) -> Floats:
        """[system, ALPHA | BETA | THRESHOLD | COST]."""
        try:
            alpha, beta = self.prior
        except (TypeError, ValueError):
            raise InputError(f"prior must be (alpha, beta), not {self.prior!r}") from None
        given = {
            "the prior's alpha": alpha,
            "the prior's beta": beta,
            "threshold": self.threshold,
            "cost": self.cost,
        }
        columns = [one_or_each(*named, "system", self.systems) for named in given.items()]
        return np.column_stack([np.full(self.systems, column) for column in columns])

    def settings(self) -> dict[str, Any]:
        """The problem in plain values."""
        traits = self.traits
        first, same = traits[0].tolist(), (traits == traits[0]).all(axis=0)
        return vars(self) | {
            "threshold": first[THRESHOLD] if same[THRESHOLD] else "by system",
            "prior": first[:THRESHOLD] if same[:THRESHOLD].all() else "by system",
            "cost": first[COST] if same[COST] else "by system",
        }


def with_priors(problem: Problem, alpha: Floats, beta: Floats) -> Problem:
    """The problem with these priors for its systems, except where both parts are NaN."""
    own = ~(np.isnan(alpha) & np.isnan(beta))
    if not own.any():
        return problem
    prior = tuple(np.where(np.isnan([alpha, beta]), problem.traits.T[:THRESHOLD], [alpha, beta]))
    if (learned := problem.learned & ~own).any():
        prior = Unstated(prior)
        prior.systems = learned
    return replace(problem, prior=prior)


def real_settings(problem: Problem) -> dict[str, Any]:
    """`problem.settings()` where the outcomes are real."""
    if not (learned := problem.learned).any():
        return problem.settings()
    return problem.settings() | {"prior": "learn" if learned.all() else "by system"}
