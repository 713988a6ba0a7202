"""Fill a batch from the tables of the thesis's DP: by index, or by knapsack."""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot
from bandits.kernel.knapsack import pack
from bandits.kernel.units import allocate_units
from mcs.model.sweeps import row
from mcs.policies.demand import Demand, net_worth
from mcs.problem import PASSES, ROOM, SAMPLES

_TIE = 1e-12


class Tables(NamedTuple):
    """One policy's tables.

    Attributes:
        values: [group, batch, state, z − 1] is the index of the z-th sample for `index`, and what
            z samples gain for `knapsack`.
        groups: Each system's table.
        depth: They serve a system with up to this many samples.
    """

    values: Floats
    groups: Ints
    depth: int
    is_index: bool


def take(
    tables: Tables,
    demand: Demand,
    traits: Floats,
    batch: int,
    cores: int,
    counts: Ints,
    orders: Ints,
) -> Ints:
    """[run, system], the samples that the tables buy. `demand` serves those that outgrew them."""
    offers = _look_up(tables, batch, counts, orders)
    if counts[..., SAMPLES].max() > tables.depth:
        _look_beyond(tables, demand, traits, batch, counts, orders, offers)
    won = allocate_units(offers, cores, _TIE) if tables.is_index else pack(offers, cores)
    placed = np.empty_like(won)
    np.put_along_axis(placed, orders, won, axis=1)
    return placed


def _look_up(tables: Tables, batch: int, counts: Ints, orders: Ints) -> Floats:
    """[run, rank, z − 1], what the tables offer, or −inf."""
    _, batches, states, width = tables.values.shape
    own = counts.reshape(-1, 3).take(orders + orders.shape[1] * np.arange(len(orders))[:, None], 0)
    is_served = own[..., SAMPLES] <= tables.depth
    state = (row(own[..., SAMPLES]) + own[..., PASSES]) * is_served
    first = (tables.groups[orders] * batches + batch) * states
    offers: Floats = tables.values.reshape(-1, width).take(first + state, 0)
    if (room := own[..., ROOM] * is_served).min() < width:
        offers[np.arange(width) >= room[..., None]] = -np.inf
    return offers


@hot
def _look_beyond(
    tables: Tables,
    demand: Demand,
    traits: Floats,
    batch: int,
    counts: Ints,
    orders: Ints,
    offers: Floats,
) -> None:
    left = tables.values.shape[1] - batch
    for run in range(len(orders)):
        for rank in range(orders.shape[1]):
            system, index, gain = orders[run, rank], np.inf, 0.0
            if counts[run, system, SAMPLES] > tables.depth:
                for unit in range(min(offers.shape[2], counts[run, system, ROOM])):
                    index = min(index, net_worth(demand, traits, counts[run], system, unit, left))
                    gain += index
                    offers[run, rank, unit] = index if tables.is_index else gain
