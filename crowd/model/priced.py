"""The single-task DP with prices: stop, or ask one of the pools at its own price.

A task's state is how many answers it has from each pool, and the bin of its top class's log-odds.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from bandits.arrays import Bools, Floats, Ints
from bandits.cached import cached_property
from bandits.jit import jit
from bandits.kernel.arm import Response
from crowd.model.standing import Standing
from crowd.model.workers.odds import BINS, LOG_ODDS, RIGHT, damping

_DEEPEST, _MOST_STATES = 10, 256  # answers from one pool, and combinations of them
ALMOST_FREE = 1e-3  # of the dearest answer's price; no pool is taken to cost less
_SPREAD = np.array([0.6, 1.0, 1.4])  # answers of one pool are not all as telling


class Pools(NamedTuple):
    """The pools of a `Standing`. Each array is [pool].

    Attributes:
        prices: In billionths, or 0 for a pool that is not to be bought from.
        sizes: The most answers that a task can get from it.
        is_callable: Whether we choose which of its annotators answers, as with models.
    """

    names: tuple[str, ...]
    prices: Ints
    sizes: Ints
    is_callable: Bools


def strengths(standing: Standing) -> Floats:
    """[worker], what an answer of theirs adds to a task's log-odds, on average.

    With many classes, its rival lies between the next best class and all the others together.
    """
    ranked = np.sort(standing.evidence, axis=2)
    behind = ranked[..., :-1] - ranked[..., -1:]
    lead = -(behind[..., -1] + np.log(np.exp(behind).sum(axis=2) + 1e-300)) / 2
    return np.asarray(np.maximum((standing.chances.sum(axis=2) * lead).sum(axis=1), 1e-3))


class PricedTask:
    """An arm of one period, whose actions are the pools that have a price, cheapest first.

    Attributes:
        pools, costs: [action], its pool, and its price as a share of the dearest.
        counts: [state, action], the answers so far. Asking adds `strides[action]` to the state.
        start: [state, bin], the share of the tasks that `respond` finds there.
    """

    periods = 1

    def __init__(self, standing: Standing, pools: Pools, answered_by: Ints) -> None:
        """A pool's typical worker is the mean over the workers that answers were `answered_by`."""
        given = np.bincount(answered_by % len(standing.pool), minlength=len(standing.pool))
        order = np.argsort(pools.prices, kind="stable")
        self.pools = order[pools.prices[order] > 0]
        self.costs = np.maximum(pools.prices[self.pools] / pools.prices.max(), ALMOST_FREE)
        self.depths = np.clip(pools.sizes[self.pools], 1, _DEEPEST)
        while np.prod(self.depths + 1) > _MOST_STATES:
            self.depths[self.depths.argmax()] -= 1
        self.counts = np.indices(tuple(self.depths + 1)).reshape(len(self.pools), -1).T
        self.strides = np.append(np.cumprod(self.depths[:0:-1] + 1)[::-1], 1)
        self.is_endless = pools.sizes[self.pools] > self.depths
        self.start = np.zeros((len(self.counts), BINS))
        telling, evidence = strengths(standing), np.empty(self.counts.shape)
        for action, pool in enumerate(self.pools):
            own = np.flatnonzero(standing.pool == pool)
            if pools.is_callable[pool]:  # the best is asked first
                best = np.sort(telling[own])[::-1]
                evidence[:, action] = best[np.minimum(self.counts[:, action], len(own) - 1)]
            else:
                weights = given[own] if given[own].any() else own == own[-1]
                evidence[:, action] = np.average(telling[own], weights=weights)
        self.bins, self.chances = _moves(self.counts, evidence, standing.correlation[self.pools])

    def states(self, counts: Ints) -> Ints:
        """The state for each [task, pool] of answers. One past the table may have one more."""
        return np.asarray(np.minimum(counts[:, self.pools], self.last) @ self.strides)

    @property
    def last(self) -> Ints:
        return np.asarray(self.depths - self.is_endless)

    def gains(self, prices: Floats) -> Floats:
        """As [state, bin, action]."""
        return self._solve(prices[0])[0]

    def respond(self, prices: Floats) -> Response:
        _, value, spent = self._solve(prices[0])
        return Response(float((self.start * value).sum()), np.array([(self.start * spent).sum()]))

    def doubts(self, state: int, bins: Ints) -> Floats:
        """[one of `bins`, bundle], the doubt left after a bundle of answers bought all at once.

        The bundles are the rows of `counts`. One that a pool is too small for gives NaN.
        """
        beliefs, now = np.full((len(self.counts), len(bins), BINS), np.nan), self.counts[state]
        beliefs[0] = np.eye(BINS)[bins]
        for bundle, more in enumerate(self.counts[1:], 1):
            if (self.is_endless | (now + more <= self.depths)).all():
                action = np.flatnonzero(more)[-1]
                fewer = bundle - self.strides[action]
                before = np.minimum(now + self.counts[fewer], self.last) @ self.strides
                beliefs[bundle] = beliefs[fewer] @ self._matrices[before, action]
        return np.asarray(beliefs @ (1 - RIGHT)).T

    @cached_property
    def _matrices(self) -> Floats:
        """[state, action, bin, next bin]."""
        rows = np.arange(self.bins[..., 0].size).reshape(*self.bins.shape[:-1], 1)
        cells = np.bincount(
            (rows * BINS + self.bins).ravel(), self.chances.ravel(), rows.size * BINS
        )
        return np.asarray(cells, float).reshape(*self.bins.shape[:-1], BINS)

    def _solve(self, price: float) -> tuple[Floats, Floats, Floats]:
        steps = np.where(self.counts < self.depths, self.strides, 0)
        return _backward(self.bins, self.chances, steps, self.costs, price, RIGHT)


def _moves(counts: Ints, evidence: Floats, correlation: Floats) -> tuple[Ints, Floats]:
    """The next bins and their chances, as [state, action, bin, outcome].

    A pool's answers are damped together, so a further one partly replaces the earlier ones. Their
    part in the present log-odds is taken to follow what they are worth on average. The chances, and
    the split between neighbouring bins, keep belief a martingale.
    """
    now, then = damping(counts, correlation), damping(counts + 1, correlation)
    worth = counts * evidence / now
    share = worth / np.maximum(worth.sum(axis=1, keepdims=True), 1e-300)
    kept = (1 - share * (1 - now / then))[..., None, None] * LOG_ODDS[:, None]
    added = (evidence / then)[..., None, None] * _SPREAD
    right = RIGHT[:, None]
    up, down = np.maximum(expit(kept + added), right), np.minimum(expit(kept - added), right)
    agrees = (right - down + 1e-300) / (up - down + 1e-300)
    place = np.interp(np.concatenate([up, np.maximum(down, 1 - down)], -1), RIGHT, np.arange(BINS))
    chance = np.concatenate([agrees, 1 - agrees], -1) / len(_SPREAD)
    low = np.minimum(place.astype(np.int64), BINS - 2)
    chances = np.concatenate([chance * (low + 1 - place), chance * (place - low)], -1)
    return np.concatenate([low, low + 1], -1), np.ascontiguousarray(chances)


@jit
def _backward(
    bins: Ints, chances: Floats, steps: Ints, costs: Floats, price: float, right: Floats
) -> tuple[Floats, Floats, Floats]:
    """The gains, and each [state, bin]'s value and expected spending."""
    states, actions, width, outcomes = bins.shape
    gains = np.empty((states, width, actions))
    value, spent = np.empty((states, width)), np.empty((states, width))
    for state in range(states - 1, -1, -1):
        for at in range(width):
            value[state, at], spent[state, at] = right[at], 0.0
            for action in range(actions):
                gains[state, at, action] = -math.inf
                if steps[state, action] == 0:
                    continue
                after, worth, cost = state + steps[state, action], 0.0, costs[action]
                for outcome in range(outcomes):
                    chance, to = (
                        chances[state, action, at, outcome],
                        bins[state, action, at, outcome],
                    )
                    worth += chance * value[after, to]
                    cost += chance * spent[after, to]
                gains[state, at, action] = worth - right[at]
                if worth - price * costs[action] > value[state, at]:
                    value[state, at], spent[state, at] = worth - price * costs[action], cost
    return gains, value, spent
