"""Choose one batch. Simulation, replay and real runs all call `choose`.

Each step is compiled by itself, and numba drops the code for an argument that is None. So a job
waits only for the steps that its policy uses.
"""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import inner
from mcs.model.guarantee import sides_shown
from mcs.model.population import CELLS, Cells, update
from mcs.policies import scores
from mcs.policies.demand import Demand, net_worth
from mcs.policies.filling import filler, shuffled
from mcs.policies.tabled import Tables, take
from mcs.problem import ALPHA, BETA, COST, PASSES, ROOM, SAMPLES, THRESHOLD

POLICIES = ("index", "knapsack", "okg", "ucb", "thompson", "equal", "sprt", "apt")
INDEX, KNAPSACK, OKG, UCB, THOMPSON, EQUAL, SPRT, APT = range(len(POLICIES))
CHOICES = 1
"""The purpose of a policy's own random stream."""


class Rule(NamedTuple):
    """A policy, ready for one problem.

    Attributes:
        policy: Its place in `POLICIES`.
        traits: `Problem.traits`.
        demand: Serves `index` and `knapsack` where no tables do, and weighs any costs.
        cells: The learned prior, if any system has it.
        needed: The evidence at which a system is decided, and gets no more samples.
    """

    policy: int
    cores: int
    batches: int
    traits: Floats
    tables: Tables | None
    demand: Demand | None
    cells: Cells | None
    needed: float


class _Batch(NamedTuple):
    """What a bid rests on.

    Attributes:
        totals: [run], the samples taken or on order.
        depth, width: Tables have had their say on this many samples in all, and in the batch.
    """

    policy: int
    traits: Floats
    counts: Ints
    totals: Ints
    batches_left: int
    cores: int
    has_test: bool
    depth: int
    width: int


def choose(rule: Rule, batch: int, counts: Ints, rng: Ints, out: Ints | None = None) -> Ints:
    """How many new samples each system gets. Each array may have a first axis for the run.

    Args:
        counts: [system, SAMPLES | PASSES | ROOM], where ROOM is how many more it can take.
        rng: Breaks ties.
        out: [system], the samples of this batch that are under way. The rule then has no tables.
    """
    shape, systems, streams = counts.shape[:-1], len(rule.traits), rng.reshape(-1, 2)
    counts = _without_decided(rule, counts.reshape(-1, systems, 3))
    orders, (depth, width) = shuffled(systems, streams), (-1, 0)
    if rule.tables is None:
        placed: Ints = np.zeros(orders.shape, np.int64)
        if out is not None:
            placed += out
    else:
        assert rule.demand is not None
        placed = take(rule.tables, rule.demand, rule.traits, batch, rule.cores, counts, orders)
        depth, width = rule.tables.depth, rule.tables.values.shape[3]
    totals, left = counts[..., SAMPLES].sum(axis=1) + rule.cores, rule.batches - batch
    has_test = bool(rule.needed < np.inf)
    now = _Batch(rule.policy, rule.traits, counts, totals, left, rule.cores, has_test, depth, width)
    if rule.policy in (INDEX, KNAPSACK):
        _fill_by_demand((now, rule.demand), orders, streams, placed, rule.cores)
    else:
        state = now, rule.demand, rule.cells, np.empty(CELLS)
        _fill_by_baseline(state, orders, streams, placed, rule.cores)
    return (placed if out is None else placed - out).reshape(shape)


def _without_decided(rule: Rule, counts: Ints) -> Ints:
    """The counts, with no room for a system that the guarantee's test has decided."""
    if rule.needed < np.inf:
        counts, threshold = counts.copy(), np.tile(rule.traits[:, THRESHOLD], len(counts))
        samples, passes = counts[..., SAMPLES].ravel(), counts[..., PASSES].ravel()
        sides = sides_shown(samples, passes, threshold, rule.needed)
        counts[sides.reshape(len(counts), -1) != 0, ROOM] = 0
    return counts


@inner
def _demand_bid(
    state: tuple[_Batch, Demand], run: int, system: int, placed: int, rng: Ints
) -> tuple[float, float]:
    now, demand = state
    counts, worth = now.counts[run], -np.inf
    samples, is_costly = counts[system, SAMPLES], now.traits[system, COST] != 0
    is_declined = is_costly and samples <= now.depth and placed < now.width  # by its table
    if placed < counts[system, ROOM] and not is_declined:
        worth = net_worth(demand, now.traits, counts, system, placed, now.batches_left)
    # A few samples may be worth nothing where many are worth much. So where no later batch can
    # add to them, or only enough evidence counts, the index serves equal systems one by one.
    in_turn = now.has_test or (now.batches_left == 1 and now.totals[run] > now.cores)
    return -np.inf if is_costly and worth <= 0 else worth, 0 if in_turn else samples + placed


@inner
def _baseline_bid(
    state: tuple[_Batch, Demand | None, Cells | None, Floats],
    run: int,
    system: int,
    placed: int,
    rng: Ints,
) -> tuple[float, float]:
    """The baselines count placed samples as if they had come out like those so far."""
    now, demand, cells, chances = state
    seen, passes = now.counts[run, system, SAMPLES], now.counts[run, system, PASSES]
    policy, threshold, samples = now.policy, now.traits[system, THRESHOLD], seen + placed
    if placed >= now.counts[run, system, ROOM] or _costs_too_much(demand, now, run, system, placed):
        return -np.inf, samples
    if policy == EQUAL:
        return 0.0, samples
    if samples == 0 and policy != OKG:
        return np.inf, samples
    rate = passes / seen if seen else threshold
    if policy == SPRT:
        return scores.sprt(rate, threshold, samples), samples
    if policy == APT:
        return scores.apt(rate, threshold, samples), samples
    is_learned, score = _on_cells(cells, now, run, system, placed, rng, chances)
    if is_learned:
        return score, samples
    alpha, beta = now.traits[system, ALPHA] + passes, now.traits[system, BETA] + (seen - passes)
    if policy == UCB:
        return scores.ucb(alpha / (alpha + beta), threshold, samples, now.totals[run]), samples
    growth = 1 + placed / (alpha + beta)
    if policy == OKG:
        return scores.okg(alpha * growth, beta * growth, threshold), samples
    return scores.thompson(alpha * growth, beta * growth, threshold, rng), samples


@inner
def _on_cells(
    cells: Cells | None, now: _Batch, run: int, system: int, placed: int, rng: Ints, chances: Floats
) -> tuple[bool, float]:
    """Whether the system has the learned prior, and its score if so. `chances` is scratch."""
    if cells is None:
        return False, 0.0
    kind, threshold = cells.kinds[system], now.traits[system, THRESHOLD]
    if kind < 0:
        return False, 0.0
    seen, passes = now.counts[run, system, SAMPLES], now.counts[run, system, PASSES]
    mean = update(cells, kind, float(passes), float(seen - passes), chances)
    if now.policy == UCB:
        return True, scores.ucb(mean, threshold, seen + placed, now.totals[run])
    if placed:
        fails = seen - passes + placed * (1 - mean)
        mean = update(cells, kind, passes + placed * mean, fails, chances)
    if now.policy == OKG:
        return True, scores.okg_on_cells(chances, cells.rates[kind], mean)
    return True, scores.thompson_on_cells(chances, cells.rates[kind], threshold, rng)


@inner
def _costs_too_much(demand: Demand | None, now: _Batch, run: int, system: int, placed: int) -> bool:
    if demand is None:
        return False
    if now.traits[system, COST] == 0:
        return False
    return net_worth(demand, now.traits, now.counts[run], system, placed, now.batches_left) <= 0


_fill_by_demand, _fill_by_baseline = filler(_demand_bid), filler(_baseline_bid)
