"""Give each free core to the system that scores highest. Every policy fills its batch so.

Arrays are [run, system], as the runs of an experiment choose together. Compiled code here takes
its working arrays from Python, since code that allocates them is slow to compile.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import shuffle, stream_key
from bandits.jit import hot, inner

Bid = Callable[[Any, int, int, int, Ints], tuple[float, float]]
"""`bid(state, run, system, placed, rng)` gives how much a system wants one more core, or −inf if
it wants no more; and its place among equal scores, where the lowest goes first."""


def new_streams(seed: int, first: int, last: int, purpose: int) -> Ints:
    """[run], the `stream` of each of runs `first` to `last - 1`."""
    streams = np.zeros((last - first, 2), np.int64)
    _find_keys(seed, first, purpose, streams)
    return streams


@hot
def _find_keys(seed: int, first: int, purpose: int, streams: Ints) -> None:
    for run in range(len(streams)):
        streams[run, 0] = stream_key(seed, first + run, purpose)


def shuffled(systems: int, streams: Ints) -> Ints:
    """An order for each run. It breaks the last ties, which the order of the systems never does."""
    orders = np.empty((len(streams), systems), np.int64)
    orders[:] = np.arange(systems)
    _shuffle(orders, streams)
    return orders


@hot
def _shuffle(orders: Ints, streams: Ints) -> None:
    for run in range(len(orders)):
        shuffle(streams[run], orders[run])


def filler(bid: Bid) -> Callable[[Any, Ints, Ints, Ints, int], None]:
    """`fill(state, orders, streams, placed, cores)`, which adds to `placed` up to `cores` a run."""

    @hot
    def compiled(
        state: Any, orders: Ints, streams: Ints, placed: Ints, cores: int, bids: Floats, tree: Ints
    ) -> None:
        # A knockout: node i of the tree holds the better rank of nodes 2i and 2i + 1.
        systems = orders.shape[1]
        for run in range(len(orders)):
            free, rng = cores, streams[run]
            for system in range(systems):
                free -= placed[run, system]
            for step in range(systems + free if free > 0 else 0):
                rank = step
                if step >= systems:
                    rank = tree[1]
                    if bids[rank, 0] == -np.inf:
                        break
                    placed[run, orders[run, rank]] += 1
                system = orders[run, rank]
                bids[rank, 0], bids[rank, 1] = bid(state, run, system, placed[run, system], rng)
                tree[systems + rank] = rank
                if step >= systems - 1:  # the whole tree at first, and then one path
                    node = systems - 1 if step < systems else (systems + rank) // 2
                    while node:
                        tree[node] = _better(bids, tree[2 * node], tree[2 * node + 1])
                        node = node - 1 if step < systems else node // 2

    def fill(state: Any, orders: Ints, streams: Ints, placed: Ints, cores: int) -> None:
        bids, tree = np.empty((orders.shape[1], 2)), np.empty(2 * orders.shape[1], np.int64)
        compiled(state, orders, streams, placed, cores, bids, tree)

    return fill


@inner
def _better(bids: Floats, one: int, other: int) -> int:
    if bids[one, 0] != bids[other, 0]:
        return one if bids[one, 0] > bids[other, 0] else other
    if bids[one, 1] != bids[other, 1]:
        return one if bids[one, 1] < bids[other, 1] else other
    return one if one < other else other
