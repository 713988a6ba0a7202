"""The single-task DP: stop, or buy one more answer from some seller at its price.

A task's state is how many answers it has from each, and the bin of its top class's lead.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import expit, ndtri

from bandits.arrays import Floats, Ints
from bandits.cached import cached_property
from bandits.jit import hot, jit
from bandits.kernel.arm import Response
from bandits.kernel.index import break_even
from bandits.kernel.prices import lowest_price
from crowd.defaults import UNIFORM
from crowd.limits import MAX_LABELS
from crowd.model.market import Market
from crowd.model.posterior import BIN_WIDTH, BINS, damping
from crowd.model.states import TaskStates
from crowd.model.tuning import TUNING

LOG_ODDS = BIN_WIDTH * np.arange(BINS)
RIGHT = expit(LOG_ODDS)
"""[bin], the chance that the top class beats the second."""


_MOST_STATES = 256  # combinations of answers from the sellers
_OUTSTANDING = 8  # answers; with so many, a task is worth next to nothing
_LEAST_PRICE = 1e-7  # of the grid on which break-even prices are looked for


def task_for(
    market: Market, pool: Ints, given: Ints, strengths: Floats, correlation: Floats
) -> "Task":
    """The DP for workers who are in each `pool`, have `given` so many answers and are so strong.

    What was learned of them is rounded, so that most of a buyer's fits need no new DP.
    """
    answers, totals = (np.bincount(pool, each).tolist() for each in (given, given * strengths))
    newcomers, sellers = strengths[-len(answers) :].tolist(), market.seller.tolist()
    telling, alike = [], []
    for seller, size in enumerate(market.sizes.tolist()):
        pools = [p for p, theirs in enumerate(sellers) if theirs == seller] or [-1]
        main = max(reversed(pools), key=answers.__getitem__)
        each = [totals[main] / answers[main] if answers[main] else newcomers[main]]
        if market.is_model[seller]:  # the best is asked first
            tried = strengths[(pool == main) & (given > 0)].tolist()
            each = sorted(tried + [newcomers[main]] * (size - len(tried)), reverse=True)
        telling.append(
            tuple(math.exp(_rounded(math.log(max(s, 1e-3)), TUNING.strength_step)) for s in each)
        )
        alike.append(_rounded(float(correlation[main]), TUNING.correlation_step))
    prices, sizes = market.prices.tolist(), market.sizes.tolist()
    costs = tuple(max(price / prices[-1], TUNING.almost_free) for price in prices)
    return _task(costs, tuple(sizes), tuple(telling), tuple(alike), market.floor, market.cap)


def _rounded(value: float, step: float) -> float:
    return round(value / step) * step


class Task:
    """An arm of one period, whose actions are the sellers. See also `model.fit.TaskModel`.

    Args:
        costs, sizes, correlation: For each seller, its price as a share of the dearest, the most
            answers that it can give, and ρ.
        strengths: For each seller, what its first, second and later answers add to the log-odds.
        floor: The least price that matters, or 0.
        cap: The most answers from them all.

    Attributes:
        counts: [state, seller], the answers so far.
    """

    periods = 1

    def __init__(
        self,
        costs: tuple[float, ...],
        sizes: tuple[int, ...],
        strengths: tuple[tuple[float, ...], ...],
        correlation: tuple[float, ...],
        floor: float,
        cap: int = MAX_LABELS,
    ) -> None:
        self.costs, depths = np.array(costs), np.array(sizes)
        while math.prod((depths + 1).tolist()) > _MOST_STATES:
            depths[depths.argmax()] -= 1
        self.counts = np.indices(tuple(depths + 1)).reshape(len(depths), -1).T
        self._strides = np.append(np.cumprod(depths[:0:-1] + 1)[::-1], 1)
        self._last = depths - (depths < sizes)  # a task past the table may still have one more
        has_room = (self.counts < depths) & (self.counts.sum(axis=1, keepdims=True) < cap)
        self.strides = np.where(has_room, self._strides, 0)
        columns = zip(strengths, self.counts.T, strict=True)
        evidence = np.column_stack([np.take(each, n, mode="clip") for each, n in columns])
        # A pool's answers are damped together, so a further one partly replaces the earlier ones.
        # Their part in the present log-odds is taken to follow what they are worth on average.
        now, then = (damping(self.counts + more, np.array(correlation)) for more in (0, 1))
        worth = self.counts * evidence / now
        share = worth / np.maximum(worth.sum(axis=1, keepdims=True), 1e-300)
        self._kept, self._added = 1 - share * (1 - now / then), evidence / then
        most = 0.5 / costs[0]  # no answer adds over half a task
        ratio = TUNING.price_step if len(costs) > 1 else TUNING.fine_price_step
        steps = math.ceil(math.log(most / (floor or _LEAST_PRICE), ratio))
        self._grid = most / ratio ** np.arange(steps, -1, -1)

    @cached_property
    def moves(self) -> tuple[Ints, Floats]:
        """As [state, seller, bin, outcome]: the lower of two next bins, and the chance of each."""
        kept, added = map(np.ascontiguousarray, (self._kept, self._added))
        return _moves(kept, added, np.array(TUNING.answer_spread), RIGHT)

    @property
    def steps(self) -> tuple[Ints, Ints]:
        return self._last, self._strides * BINS

    def gains(self, prices: Floats) -> Floats:
        """As [state, bin, seller]."""
        return self.solve(prices[0])[0]

    def solve(self, price: float) -> tuple[Floats, ...]:
        """The gains, and each [state, bin]'s value and expected spending."""
        step = min(int(self._grid.searchsorted(price)), len(self._grid) - 1)
        is_on_grid = self._grid[step] == price
        gains, value, spent = self._solved if is_on_grid else self._solve(np.array([price]))
        step *= is_on_grid
        return gains[step], value[..., step], spent[..., step]

    def _solve(self, prices: Floats) -> tuple[Floats, Floats, Floats]:
        states, sellers = self.counts.shape
        value, spent = np.empty((2, states, BINS, len(prices)))
        gains, sums = np.empty((len(prices), states, BINS, sellers)), np.empty((2, len(prices)))
        _backward(*self.moves, self.strides, self.costs, prices, sums, gains, value, spent)
        return gains, value, spent

    @cached_property
    def _solved(self) -> tuple[Floats, Floats, Floats]:
        """At every price of the grid, as one sweep for all takes little longer than for one."""
        return self._solve(self._grid)

    def budget_price(self, answers: Ints, places: Ints, money: float) -> float:
        if len(self.costs) == 1:  # it only decides between sellers
            return 0.0
        tasks = np.bincount(self._nodes(answers, places), minlength=len(self.counts) * BINS)
        return lowest_price(Tasks(self, tasks.reshape(-1, BINS)), self._grid, money)

    def states(self, price: float, depth: int | None) -> TaskStates:
        depth, shape = _OUTSTANDING if depth is None else depth, (len(self.counts), BINS, -1)
        best_case = expit(self._kept[:, None] * LOG_ODDS[:, None] + self._added[:, None])
        labels, from_pool, confidence = (
            np.broadcast_to(part, best_case.shape).ravel()
            for part in (
                self.counts.sum(axis=1)[:, None, None],
                self.counts[:, None],
                RIGHT[:, None],
            )
        )
        # For `ucb` and `thompson`: the votes that would be about as convincing under Beta(1, 1).
        z = ndtri(RIGHT)[:, None]
        seen = labels.reshape(shape) + 2
        yes = (seen * (0.5 + 0.5 * z / np.sqrt(seen + z * z)) - 1).ravel()

        def index() -> Floats:
            return self._worth(price).reshape(1, 1, -1, 1) * TUNING.waiting ** np.arange(depth + 1)

        prior = np.broadcast_to(UNIFORM, (len(labels), 3))
        return TaskStates(
            labels, yes, prior, confidence, best_case.ravel(), depth, index, from_pool=from_pool
        )

    def outlook(self, answers: Ints, places: Ints) -> tuple[Ints, Floats, Ints]:
        held, kinds = np.unique(self._nodes(answers, places), return_inverse=True)
        (low, chances), doubts = self.moves, [np.tile(1 - RIGHT, (len(self.counts), 1))]
        for bundle, more in enumerate(self.counts[1:], 1):
            seller = np.flatnonzero(more)[0]
            after = np.minimum(self.counts + np.eye(len(more), dtype=int)[seller], self._last)
            to = (after @ self._strides * BINS)[:, None, None] + low[:, seller]
            rest, chance = doubts[bundle - self._strides[seller]].ravel(), chances[:, seller]
            doubts.append((chance[..., 0] * rest[to] + chance[..., 1] * rest[to + 1]).sum(axis=2))
        return self.counts, np.column_stack([doubt.ravel()[held] for doubt in doubts]), kinds

    def _nodes(self, answers: Ints, places: Ints) -> Ints:
        return np.asarray(np.minimum(answers, self._last) @ self._strides * BINS + places)

    @cached_property
    def _index(self) -> Floats:
        return np.asarray(np.maximum(break_even(self, self._grid)[..., :1], 0))

    def _worth(self, price: float) -> Floats:
        """[state, bin, seller]. The break-even price ranks the tasks, and `price` picks the seller.

        A task that would stop at that price picks as it would where it breaks even.
        """
        worth = self._index
        if len(self.costs) > 1:
            step = np.searchsorted(self._grid, np.minimum(worth[..., 0], price), "right") - 1
            step = np.maximum(step, 0)
            gains = self._solved[0][step, np.arange(len(step))[:, None], np.arange(BINS)]
            paid = self._grid[step, None] * self.costs
            # A seller that would not pay for itself there is worth less than the task's index.
            less = np.minimum(worth * np.clip(gains / paid, 0, 1), gains / self.costs)
            is_best = gains - paid >= (gains - paid).max(axis=2, keepdims=True)
            worth = np.where(gains < paid, less, worth * (1 - 1e-4 * ~is_best))
        # Among tasks past saving, the least sure comes first.
        return np.asarray(worth + _LEAST_PRICE * (1 - RIGHT)[:, None])


_task = lru_cache(maxsize=16)(Task)


@dataclass(frozen=True)
class Tasks:
    """So many tasks at each [state, bin], as one `Arm`."""

    task: Task
    counts: Ints
    periods: int = 1

    def gains(self, prices: Floats) -> Floats:
        return self.task.gains(prices)

    def respond(self, prices: Floats) -> Response:
        value, spent = (np.vdot(self.counts, each) for each in self.task.solve(prices[0])[1:])
        return Response(float(value), np.array([spent]))


@jit
def _moves(kept: Floats, added: Floats, spread: Floats, right: Floats) -> tuple[Ints, Floats]:
    """The chances, and the split between neighbouring bins, keep belief a martingale."""
    states, sellers = kept.shape
    lows = np.zeros((states, sellers, BINS, 2 * len(spread)), np.uint32)
    chances = np.zeros((states, sellers, BINS, 2 * len(spread), 2))
    for state in range(states):
        for seller in range(sellers):
            for at in range(BINS):
                for kind in range(len(spread)):
                    now, before = at * BIN_WIDTH, kept[state, seller] * at * BIN_WIDTH
                    step = added[state, seller] * spread[kind]
                    up, down = max(before + step, now), min(before - step, now)
                    high, low = 1 / (1 + math.exp(-up)), 1 / (1 + math.exp(-down))
                    agrees = (right[at] - low + 1e-300) / (high - low + 1e-300)
                    for way in range(2):
                        odds, sure = (up, high) if way == 0 else (abs(down), max(low, 1 - low))
                        chance = (agrees if way == 0 else 1 - agrees) / len(spread)
                        to = min(int(odds / BIN_WIDTH), BINS - 2)
                        part = min(max((sure - right[to]) / (right[to + 1] - right[to]), 0.0), 1.0)
                        lows[state, seller, at, 2 * kind + way] = to
                        chances[state, seller, at, 2 * kind + way, 0] = chance * (1 - part)
                        chances[state, seller, at, 2 * kind + way, 1] = chance * part
    return lows, chances


@hot
def _backward(
    lows: Ints,
    chances: Floats,
    strides: Ints,
    costs: Floats,
    prices: Floats,
    sums: Floats,
    gains: Floats,
    value: Floats,
    spent: Floats,
) -> None:
    """Fill in `gains[price, state, bin, seller]`, and the last two as [state, bin, price]."""
    states, sellers, bins, outcomes = lows.shape
    worth, cost = sums[0], sums[1]
    for state in range(states - 1, -1, -1):
        for at in range(bins):
            for i in range(len(prices)):
                value[state, at, i], spent[state, at, i] = RIGHT[at], 0.0
            for seller in range(sellers):
                after = state + strides[state, seller]
                for i in range(len(prices)):
                    worth[i], cost[i] = 0.0 if after > state else -math.inf, costs[seller]
                for k in range(outcomes if after > state else 0):
                    to, (low, high) = lows[state, seller, at, k], chances[state, seller, at, k]
                    for i in range(len(prices)):
                        worth[i] += low * value[after, to, i] + high * value[after, to + 1, i]
                        cost[i] += low * spent[after, to, i] + high * spent[after, to + 1, i]
                for i in range(len(prices)):
                    gains[i, state, at, seller] = worth[i] - RIGHT[at]
                    if worth[i] - prices[i] * costs[seller] > value[state, at, i]:
                        value[state, at, i], spent[state, at, i] = (
                            worth[i] - prices[i] * costs[seller],
                            cost[i],
                        )
