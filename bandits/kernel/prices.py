"""The price search: minimise the Lagrangian bound P(λ) by stabilised cutting planes."""

import math
import time
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bandits.arrays import Floats
from bandits.errors import InputError, number, positive, whole
from bandits.kernel.arm import Arm
from bandits.kernel.checks import finite, one_each
from bandits.kernel.master import Master

_STRIDE = 0.3  # stopping short of the LP's prices damps their swings, and gives deeper cuts


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The solved relaxation. Values are per arm.

    Attributes:
        prices: The best prices found, λ.
        bound: P(λ). No policy does better, whether or not the search converged.
        gap: No prices give a bound below `bound - gap`.
        converged: Whether the gap reached the tolerance.
        mixtures: For each class, (weight, prices) pairs. Following the arm's response to those
            prices with those probabilities meets the budget on average and earns `bound - gap`.
    """

    prices: Floats
    bound: float
    gap: float
    converged: bool
    mixtures: tuple[tuple[tuple[float, Floats], ...], ...]


def find_prices(
    arms: Sequence[Arm],
    counts: ArrayLike,
    budget: ArrayLike,
    *,
    exact: bool = False,
    tolerance: float = 1e-9,
    time_limit: float = math.inf,
    start: ArrayLike | None = None,
) -> Relaxation:
    """Find the prices that give the least upper bound on every policy.

    Args:
        arms: One DP for each class of identical arms.
        counts: How many arms each class has.
        budget: The units that all arms share in each period, b[t].
        exact: Whether the budget must be spent in full. Otherwise prices are at least 0.
        tolerance: The gap to reach, relative to the bound or to 1, whichever is larger.
        time_limit: Seconds after which to return the best bound so far.
        start: Prices to start from.

    Raises:
        InputError: If no policy can keep to the budget, even on average, or the input is bad.
    """
    periods = _periods(arms)
    sizes = one_each("the count", counts, "class", len(arms), 0)
    total = positive("the number of arms", float(sizes.sum()))
    shares, per_arm = sizes / total, one_each("the budget", budget, "period", periods, 0) / total
    tolerance = positive("tolerance", tolerance)
    if time_limit != math.inf:
        number("time_limit", time_limit, 0)
    centre = one_each("the start", 0 if start is None else start, "period", periods)
    centre = centre if exact else np.maximum(centre, 0)
    return _search(arms, shares, per_arm, exact, tolerance, time.monotonic() + time_limit, centre)


def lowest_price(arm: Arm, prices: Floats, budget: float) -> float:
    """The least of these ascending `prices` at which an arm of one period keeps to the `budget`.

    It needs no LP, for a caller who asks often and wants no bound. Failing all, it is the highest.
    """
    keeps = range(len(prices) - 1)
    step = bisect_left(keeps, True, key=lambda at: arm.respond(prices[at, None]).use[0] <= budget)
    return float(prices[step])


def _search(
    arms: Sequence[Arm],
    shares: Floats,
    per_arm: Floats,
    exact: bool,
    tolerance: float,
    deadline: float,
    centre: Floats,
) -> Relaxation:
    values, uses = _respond(arms, centre)
    bound = float(shares @ values + per_arm @ centre)
    size, periods = max(abs(bound), 1), len(centre)
    master = Master(shares, per_arm, exact, max(size / 100, 1))
    master.add(centre, values, uses)
    radius, lower, policies = 0.1 * size / periods, -math.inf, []
    previous, proposed = centre, centre  # the prices last tried, and those the LP last gave
    cut, fruitless = True, 0  # whether that try changed the LP; tries since either bound improved
    prices: Floats
    while True:
        mix = master.solve(centre, radius)
        if mix.policies is not None and mix.value > lower:
            lower, policies, fruitless = mix.value, mix.policies, 0
        allowed, promised = tolerance * max(abs(bound), 1), bound - mix.value
        if bound - lower <= allowed or time.monotonic() > deadline:
            break
        moved, proposed = not np.array_equal(mix.prices, proposed), mix.prices
        stride = _STRIDE if cut and moved and periods > 1 else 1.0
        prices = centre + stride * (mix.prices - centre)
        stalled = np.array_equal(prices, previous)
        fruitless += 1
        if (stalled and mix.policies is not None) or fruitless > 100 * (periods + 10):
            break  # the LP's own precision is used up
        if stalled or promised <= allowed:
            radius *= 4  # nothing is left to gain in this box
            if radius > 1e12 * size:
                raise InputError("no policy can keep to the budget")
        values, uses = _respond(arms, prices)
        previous, cut = prices, master.add(prices, values, uses)
        value = float(shares @ values + per_arm @ prices)
        # Widen the box if it held back a good step, and narrow it after a bad one.
        if value < bound:
            if bound - value > 0.5 * stride * promised and mix.policies is None:
                radius *= 2
            centre, bound, fruitless = prices, value, 0
        elif value - bound > 0.3 * stride * promised:
            radius *= 0.8
    mixtures: list[list[tuple[float, Floats]]] = [[] for _ in arms]
    for kind, weight, prices in policies:
        if shares[kind]:
            mixtures[kind].append((weight / shares[kind], prices))
    gap = max(bound - lower, 0.0)
    return Relaxation(centre, bound, gap, gap <= allowed, tuple(map(tuple, mixtures)))


def _periods(arms: Sequence[Arm]) -> int:
    if not isinstance(arms, Sequence) or not arms:
        raise InputError("arms must be a list with one arm for each class")
    for kind, arm in enumerate(arms):
        if not hasattr(arm, "respond") or not hasattr(arm, "periods"):
            raise InputError(f"class {kind} is not an Arm: it needs `periods` and `respond`")
        if whole("an arm's periods", arm.periods, 1) != arms[0].periods:
            raise InputError(
                f"class {kind} has {arm.periods} periods, but class 0 has {arms[0].periods}"
            )
    return int(arms[0].periods)


def _respond(arms: Sequence[Arm], prices: Floats) -> tuple[Floats, Floats]:
    """Each class's value and use."""
    values, uses = np.empty(len(arms)), np.empty((len(arms), len(prices)))
    for kind, arm in enumerate(arms):
        value, use = arm.respond(prices)
        if np.shape(use) != prices.shape:
            raise InputError(
                f"the use of class {kind} must have shape {prices.shape}, not {np.shape(use)}"
            )
        values[kind], uses[kind] = value, use
    return finite("the value", values, ["class"]), finite("the use", uses, ["class", "period"])
