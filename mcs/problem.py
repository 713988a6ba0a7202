"""The problem of the thesis's chapter 3, and its like for runs that give a number."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bandits.arrays import Bools, Floats
from bandits.errors import InputError, beta_prior, fraction, number, one_of, whole
from bandits.kernel.checks import LARGEST, one_each, one_or_each, refuse

MAX_SYSTEMS = 100_000
MAX_BATCHES = 10_000
MAX_SAMPLES = 10_000_000
MAX_TRIALS = 10**12  # recorded for one system
LOSSES = ("linear", "0-1")
ALPHA, BETA, THRESHOLD, COST = range(4)
SAMPLES, PASSES, ROOM = range(3)
"""The columns of an array of counts. ROOM is how many more samples a system can take."""
CENTRE, SPREAD, SD = 0, 1, 4
"""With THRESHOLD and COST, the columns of a `NumberProblem`'s traits."""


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
        _check_sizes(self)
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
        return self._traits.copy()

    @cached_property
    def _traits(self) -> Floats:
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
        return _given(self) | {
            "threshold": first[THRESHOLD] if same[THRESHOLD] else "by system",
            "prior": first[:THRESHOLD] if same[:THRESHOLD].all() else "by system",
            "cost": first[COST] if same[COST] else "by system",
        }


@dataclass(frozen=True, eq=False)
class NumberProblem:
    """Systems whose runs each give a number. Is each one's mean above or below its threshold?

    `threshold`, `cost`, `sd` and both parts of `means` are each a number, or an array with one for
    each system.

    Attributes:
        systems, cores, batches, threshold, cost, loss: As for `Problem`. Under linear loss the
            reward, and so the cost, is in the units of the outcome.
        better: Whether a "higher" or a "lower" mean meets the standard.
        limits: The (lowest, highest) outcome that there can be. A guarantee is then exact.
        sd: The standard deviation of a run, if it is known. `simulate` and the bound need it.
        means: With `sd`, the (centre, spread) of the normal prior of a system's mean. By default
            they are its threshold and its `sd`.
    """

    systems: int
    cores: int
    batches: int
    threshold: ArrayLike
    cost: ArrayLike = 0.0
    loss: str = "linear"
    better: str = "higher"
    limits: tuple[float, float] | None = None
    sd: ArrayLike | None = None
    means: tuple[ArrayLike, ArrayLike] | None = None

    def __post_init__(self) -> None:
        _check_sizes(self)
        one_of("direction", self.better, ("higher", "lower"))
        if self.sd is None and self.means is not None:
            raise InputError("a prior for the means needs the sd of a run")
        traits = self.traits
        for name, column in (("sd", SD), ("the spread of the means", SPREAD)):
            refuse(name, traits[:, column], traits[:, column] < 1 / LARGEST, ["system"], "above 0")
        if self.limits is not None:
            low, high = limits = checked_limits(self.limits)
            object.__setattr__(self, "limits", limits)
            threshold, rule = traits[:, THRESHOLD], f"strictly between {low:g} and {high:g}"
            outside = (threshold <= low) | (threshold >= high)
            refuse("threshold", threshold, outside, ["system"], rule)

    @property
    def budget(self) -> int:
        """The most samples in all."""
        return self.cores * self.batches

    @property
    def learned(self) -> Bools:
        """[system], whether its variance and its prior are to be learned."""
        return np.full(self.systems, self.sd is None)

    @cached_property
    def traits(self) -> Floats:
        """[system, CENTRE | SPREAD | THRESHOLD | COST | SD], with NaN for what is learned."""
        traits, size = np.full((self.systems, 5), np.nan), ("system", self.systems)
        traits[:, THRESHOLD] = one_each("threshold", self.threshold, *size)
        traits[:, COST] = one_each("cost", self.cost, *size, 0)
        if self.sd is not None:
            centre, spread = _pair("means", self.means or (self.threshold, self.sd))
            traits[:, SD] = one_each("sd", self.sd, *size)
            traits[:, CENTRE] = one_each("the centre of the means", centre, *size)
            traits[:, SPREAD] = one_each("the spread of the means", spread, *size)
        traits.flags.writeable = False
        return traits

    def settings(self) -> dict[str, Any]:
        """The problem in plain values."""

        def shared(columns: int | slice) -> Any:
            values = self.traits[:, columns]
            if np.isnan(values).any():
                return None
            return values[0].tolist() if (values == values[0]).all() else "by system"

        columns = {"threshold": THRESHOLD, "cost": COST, "sd": SD, "means": slice(THRESHOLD)}
        found = {name: shared(own) for name, own in columns.items()}  # type: ignore[arg-type]
        return _given(self) | found | {"outcome": "number"}


@dataclass(frozen=True)
class Measure:
    """What a run gives: a "pass" or fail, or a "number". The rest is as in `NumberProblem`."""

    outcome: str = "pass"
    better: str = "higher"
    limits: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        one_of("outcome", self.outcome, ("pass", "number"))
        if not self.is_number and (self.better != "higher" or self.limits is not None):
            raise InputError("--better and --range are for --outcome number")
        if self.limits is not None:
            object.__setattr__(self, "limits", checked_limits(self.limits))

    @property
    def is_number(self) -> bool:
        return self.outcome == "number"


PASS_OR_FAIL = Measure()


def checked_limits(limits: object) -> tuple[float, float]:
    low, high = (number("the range", end, -LARGEST, LARGEST) for end in _pair("limits", limits))
    if low >= high:
        raise InputError(f"the range must go from low to high, not from {low:g} to {high:g}")
    return low, high


def _given(problem: Problem | NumberProblem) -> dict[str, Any]:
    return {field.name: getattr(problem, field.name) for field in fields(problem)}


def _pair(name: str, given: Any) -> tuple[Any, Any]:
    try:
        first, second = given
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a pair, not {given!r:.60}") from None
    return first, second


def _check_sizes(problem: Problem | NumberProblem) -> None:
    for name, most in (("systems", MAX_SYSTEMS), ("cores", MAX_SAMPLES), ("batches", MAX_BATCHES)):
        object.__setattr__(problem, name, whole(name, getattr(problem, name), 1, most))
    whole("cores × batches", problem.budget, 1, MAX_SAMPLES)
    one_of("loss", problem.loss, LOSSES)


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


def real_settings(problem: Problem | NumberProblem) -> dict[str, Any]:
    """`problem.settings()` where the outcomes are real."""
    if isinstance(problem, NumberProblem) or not (learned := problem.learned).any():
        return problem.settings()
    return problem.settings() | {"prior": "learn" if learned.all() else "by system"}
