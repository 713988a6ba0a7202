"""Arms that share a budget of pulls."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandits.arrays import Ints
from bandits.errors import InputError, whole
from bandits.kernel.checks import floats, one_each, refuse
from bandits.restless.model.bernoulli import BernoulliArm
from bandits.restless.model.chain import Chain, join
from bandits.restless.model.markov import MarkovArm

MAX_ARMS = 10**9
MAX_HORIZON = 2_000
MAX_CELLS = 30_000_000  # periods × states; solving takes about 100 bytes for each
MAX_MOVES = 200_000_000

Kind = MarkovArm | BernoulliArm


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """A finite-horizon restless bandit: problem (2.1).

    Args:
        classes: One arm, or one for each class of identical arms.
        counts: How many arms each class has.
        pulls: How many arms are pulled in a period, or in each one: m[t].
        horizon: The number of periods, T. They are numbered from 0.
        exact: Whether exactly that many are pulled, or at most that many.

    Attributes:
        columns: Where each class's states lie on the state axis of a solution's tables.
        arm: An arm drawn at random from all of them, as a `bandits.Arm`.
    """

    classes: tuple[Kind, ...]
    counts: tuple[int, ...]
    pulls: Ints
    horizon: int
    exact: bool
    columns: tuple[slice, ...]
    arm: Chain

    def __init__(
        self,
        classes: Kind | Sequence[Kind],
        counts: ArrayLike,
        pulls: ArrayLike,
        horizon: int,
        exact: bool = True,
    ) -> None:
        kinds = tuple(classes) if isinstance(classes, Sequence) else (classes,)
        if not kinds or not all(isinstance(kind, Kind) for kind in kinds):
            raise InputError("classes must be a MarkovArm or a BernoulliArm, or a list of them")
        if not isinstance(exact, bool | np.bool_):
            raise InputError(f"exact must be True or False, not {exact!r}")
        horizon = whole("the horizon", horizon, 1, MAX_HORIZON)
        if len(kinds) > 1 and floats("counts", counts).size == 1:
            raise InputError(f"counts must have one for each class ({len(kinds)}), not {counts!r}")
        sizes = one_each("the number of arms", counts, "class", len(kinds), 0)
        refuse("the number of arms", sizes, sizes % 1 != 0, ["class"], "a whole number")
        arms = whole("the number of arms", int(sizes.sum()), 1, MAX_ARMS)
        budget = one_each("pulls", pulls, "period", horizon, 0)
        refuse("pulls", budget, budget % 1 != 0, ["period"], "a whole number")
        refuse("pulls", budget, budget > arms, ["period"], f"at most the {arms:,} arms")
        edges = [0, *accumulate(kind.size(horizon) for kind in kinds)]
        if edges[-1] * horizon > MAX_CELLS:
            raise InputError(
                f"{edges[-1]:,} states over {horizon:,} periods are too many: "
                f"states × periods must be at most {MAX_CELLS:,}"
            )
        tables = [kind.tables(horizon) for kind in kinds]
        layers = max(len(each.moves) for each in tables)
        moves = sum(layers // len(each.moves) * step.nnz for each in tables for step in each.moves)
        whole("the number of nonzero transitions", moves, 1, MAX_MOVES)
        numbers = tuple(map(int, sizes))
        vars(self).update(
            classes=kinds,
            counts=numbers,
            pulls=budget.astype(np.int64),
            horizon=horizon,
            exact=bool(exact),
            columns=tuple(slice(*pair) for pair in pairwise(edges)),
            arm=join(tables, numbers, horizon),
        )

    def __repr__(self) -> str:
        return f"<Problem with {self.arms:,} arms over {self.horizon:,} periods>"

    @property
    def arms(self) -> int:
        """How many arms there are in all, K."""
        return sum(self.counts)

    def settings(self) -> dict[str, Any]:
        """Its sizes, as plain values."""
        return {
            "arms": self.arms,
            "pulls": self.pulls.tolist(),
            "horizon": self.horizon,
            "exact": self.exact,
        }


def checked(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a restless.Problem, not {type(problem).__name__}")
    return problem
