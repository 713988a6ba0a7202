"""Choose one batch. Simulation, replay and real runs all call `choose`."""

import heapq
from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import shuffle
from bandits.jit import jit
from bandits.kernel.allocation import allocate
from bandits.kernel.knapsack import pack
from mcs.model.sweeps import row
from mcs.policies.scores import normal_worth, okg, thompson, ucb
from mcs.problem import ALPHA, BETA, COST, THRESHOLD

POLICIES = ("index", "knapsack", "okg", "ucb", "thompson", "equal")
INDEX, KNAPSACK, OKG, UCB, THOMPSON, EQUAL = range(len(POLICIES))
SAMPLES, PASSES, ROOM = range(3)
CHOICES = 1
"""The purpose of a policy's own random stream."""

_TIE = 1e-12


class Rule(NamedTuple):
    """A policy, ready for one problem.

    Attributes:
        policy: Its place in `POLICIES`.
        traits: `Problem.traits`.
        tables: [group, batch, state, z − 1] is the index of the z-th sample for `index`, and
            what z samples gain for `knapsack`. It may be empty.
        groups: Each system's table.
        depth: The tables serve a system with up to this many samples.
    """

    policy: int
    cores: int
    batches: int
    linear: bool
    traits: Floats
    tables: Floats
    groups: Ints
    depth: int


@jit
def choose(rule: Rule, batch: int, counts: Ints, rng: Ints) -> Ints:
    """How many samples each system gets.

    Args:
        counts: [system, SAMPLES | PASSES | ROOM], where ROOM is how many more it can take.
        rng: Breaks ties, which the order of the systems never does.
    """
    order = np.arange(len(counts))
    shuffle(rng, order)
    placed = np.zeros(len(counts), np.int64)
    if len(rule.tables):
        offers = _offers(rule, batch, counts, order)
        taken = _by_index(offers, rule.cores) if rule.policy == INDEX else pack(offers, rule.cores)
        for rank, system in enumerate(order):
            placed[system] = taken[rank]
    if placed.sum() < rule.cores:
        _fill(rule, batch, counts, order, rng, placed)
    return placed


@jit
def _offers(rule: Rule, batch: int, counts: Ints, order: Ints) -> Floats:
    """Each system's row of its table, or its normal approximation if it has outgrown that."""
    tables, groups, width = rule.tables, rule.groups, rule.tables.shape[3]
    offers = np.full((len(order), width), -np.inf)
    for rank, system in enumerate(order):
        samples, units = counts[system, SAMPLES], min(width, counts[system, ROOM])
        if samples <= rule.depth:
            state = row(samples) + counts[system, PASSES]
            for unit in range(units):
                offers[rank, unit] = tables[groups[system], batch, state, unit]
            continue
        index, gain = np.inf, 0.0
        for unit in range(units):
            index = min(index, _net_worth(rule, batch, counts, system, unit))
            gain += index
            offers[rank, unit] = index if rule.policy == INDEX else gain
    return offers


@jit
def _by_index(offers: Floats, cores: int) -> Ints:
    """Lower the price until the cores are full, or until it reaches 0."""
    index, owners = np.empty(offers.size), np.empty(offers.size, np.int64)
    bids = 0
    for rank in range(len(offers)):
        for offer in offers[rank]:
            if offer > _TIE:
                index[bids], owners[bids] = offer, rank
                bids += 1
    won = allocate(index[:bids], np.ones(bids, np.int64), cores, np.zeros(bids), _TIE)
    taken = np.zeros(len(offers), np.int64)
    for bid in range(bids):
        taken[owners[bid]] += won[bid]
    return taken


@jit
def _fill(rule: Rule, batch: int, counts: Ints, order: Ints, rng: Ints, placed: Ints) -> None:
    """Give each free core to the highest score, and among equals to the least sampled."""
    total = counts[:, SAMPLES].sum() + rule.cores
    queue = [
        _entry(rule, batch, counts, order[rank], placed[order[rank]], total, rank, rng)
        for rank in range(len(order))
    ]
    heapq.heapify(queue)
    for _ in range(rule.cores - placed.sum()):
        loss, _, rank = queue[0]
        if loss == np.inf:
            break
        system = order[rank]
        placed[system] += 1
        heapq.heapreplace(
            queue, _entry(rule, batch, counts, system, placed[system], total, rank, rng)
        )


@jit
def _entry(
    rule: Rule, batch: int, counts: Ints, system: int, placed: int, total: int, rank: int, rng: Ints
) -> tuple[float, int, int]:
    """A system's place in the queue, least first. A score of −inf means that it wants no more."""
    samples = counts[system, SAMPLES] + placed
    if placed >= counts[system, ROOM] or _is_done(rule, batch, counts, system, placed):
        return np.inf, samples, rank
    # The baselines count placed samples as if they had come out at the posterior mean.
    alpha, beta = _posterior(rule, counts, system)
    growth, threshold = 1 + placed / (alpha + beta), rule.traits[system, THRESHOLD]
    if rule.policy in (INDEX, KNAPSACK):
        score = _net_worth(rule, batch, counts, system, placed)
    elif rule.policy == OKG:
        score = okg(alpha * growth, beta * growth, threshold)
    elif rule.policy == EQUAL:
        score = 0.0
    elif samples == 0:
        score = np.inf
    elif rule.policy == UCB:
        score = ucb(alpha / (alpha + beta), threshold, samples, total)
    else:
        score = thompson(alpha * growth, beta * growth, threshold, rng)
    return -score, samples, rank


@jit
def _is_done(rule: Rule, batch: int, counts: Ints, system: int, placed: int) -> bool:
    """Whether one more sample would cost more than it is worth."""
    if rule.policy == EQUAL or rule.traits[system, COST] == 0:
        return False
    if counts[system, SAMPLES] <= rule.depth and placed < rule.tables.shape[3]:
        return True  # its table has already declined
    return _net_worth(rule, batch, counts, system, placed) <= 0


@jit
def _net_worth(rule: Rule, batch: int, counts: Ints, system: int, placed: int) -> float:
    """What one more core is worth for each sample, if the system keeps its cores to the end."""
    alpha, beta = _posterior(rule, counts, system)
    left, threshold = rule.batches - batch, rule.traits[system, THRESHOLD]
    worth = normal_worth(alpha, beta, threshold, rule.linear, placed * left, rule.cores * left)
    return float(worth - rule.traits[system, COST])


@jit
def _posterior(rule: Rule, counts: Ints, system: int) -> tuple[float, float]:
    samples, passes = counts[system, SAMPLES], counts[system, PASSES]
    return rule.traits[system, ALPHA] + passes, rule.traits[system, BETA] + (samples - passes)
