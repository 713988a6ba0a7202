"""The parallel Bernoulli simulator, which also replays real counts."""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import branch, stream, stream_key, uniform_at
from bandits.jit import jit
from mcs.policies.batch import CHOICES, KNAPSACK, PASSES, ROOM, SAMPLES, Rule, choose

OUTCOMES = 0
"""The purpose of a run's stream of outcomes."""


class Population(NamedTuple):
    """Where outcomes come from: an urn of passes and fails for each system.

    Attributes:
        passes, sizes: What each urn starts with.
        change: What a draw adds to its own kind. With −1 that is drawing without replacement.
            With +1 it is Pólya's urn, whose draws are Bernoulli(θ) for a θ from the Beta prior.
    """

    passes: Floats
    sizes: Floats
    change: int


@jit
def play(rule: Rule, population: Population, seed: int, first: int, last: int) -> Ints:
    """The final [run, system, SAMPLES | PASSES | ROOM] of runs `first` to `last - 1`.

    In a run, the n-th sample of a system comes out the same under every policy.
    """
    passes, sizes, change = population
    ends = np.zeros((last - first, len(sizes), 3), np.int64)
    for run in range(first, last):
        counts = ends[run - first]
        outcomes, rng = stream_key(seed, run, OUTCOMES), stream(seed, run, CHOICES)
        for system, size in enumerate(sizes):
            counts[system, ROOM] = int(size) if change < 0 else rule.cores * rule.batches
        for batch in range(rule.batches):
            for system, samples in enumerate(choose(rule, batch, counts, rng)):
                for _ in range(samples):
                    drawn = counts[system, SAMPLES]
                    draw = uniform_at(branch(outcomes, system), drawn)
                    good = passes[system] + change * counts[system, PASSES]
                    counts[system, PASSES] += draw * (sizes[system] + change * drawn) < good
                    counts[system, SAMPLES] += 1
                counts[system, ROOM] -= samples
    return ends


def steps_per_run(rule: Rule) -> float:
    """Roughly what a run costs, for `Trial.steps`."""
    systems, width = len(rule.traits), rule.tables.shape[3]
    packing = systems * rule.cores * width / 100 if rule.policy == KNAPSACK else 0
    return rule.batches * (20 + 4 * (systems + rule.cores) + packing)
