"""The problem of the thesis's chapter 3."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandits.arrays import Floats
from bandits.errors import InputError, beta_prior, fraction, number, one_of, whole
from bandits.kernel.checks import one_or_each

MAX_SYSTEMS = 100_000
MAX_CORES = 100_000
MAX_BATCHES = 10_000
MAX_SAMPLES = 10_000_000
LOSSES = ("linear", "0-1")
ALPHA, BETA, THRESHOLD, COST = range(4)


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
        prior: The (α, β) of θ's Beta prior.
        cost: What one sample costs, c, in the units of the reward.
        loss: Under "linear" a right verdict earns |θ − d| and a wrong one loses as much. Under
            "0-1" a right one earns 1 and a wrong one 0.
    """

    systems: int
    cores: int
    batches: int
    threshold: ArrayLike
    prior: tuple[ArrayLike, ArrayLike] = (1.0, 1.0)
    cost: ArrayLike = 0.0
    loss: str = "linear"

    def __post_init__(self) -> None:
        for name, most in (
            ("systems", MAX_SYSTEMS),
            ("cores", MAX_CORES),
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
