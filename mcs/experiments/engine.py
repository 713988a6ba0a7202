"""The parallel Bernoulli simulator, which also replays real counts."""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import branch, stream, stream_key, uniform_at
from bandits.jit import jit
from mcs.policies.batch import CHOICES, KNAPSACK, Rule, choose
from mcs.policies.planner import Planner, last_plan
from mcs.problem import PASSES, ROOM, SAMPLES

OUTCOMES = 0
"""The purpose of a run's stream of outcomes."""


class Outcomes(NamedTuple):
    """Where outcomes come from: a stock of passes and fails for each system.

    Attributes:
        passes, sizes: What each stock starts with.
        change: What a draw adds to its own kind. With −1 that is drawing without replacement.
            With +1 it is Pólya's urn, whose draws are Bernoulli(θ) for a θ from the Beta prior.
    """

    passes: Floats
    sizes: Floats
    change: int


def play(
    planner: Planner, policy: str, rule: Rule, outcomes: Outcomes, seed: int, first: int, last: int
) -> Ints:
    """The final [run, system, SAMPLES | PASSES | ROOM] of runs `first` to `last - 1`.

    `rule` is the policy's first. In a run, a system's n-th sample is the same under every policy.
    """
    ends = np.zeros((last - first, len(outcomes.sizes), 3), np.int64)
    ends[..., ROOM] = outcomes.sizes if outcomes.change < 0 else planner.problem.budget
    streams = np.array([stream(seed, run, CHOICES) for run in range(first, last)])
    if not planner.adapts(policy):
        _advance(rule, outcomes, seed, first, ends, streams, 0, rule.batches)
        return ends
    plans = sorted({last_plan(batch) for batch in range(rule.batches)})
    for begin, end in zip(plans, [*plans[1:], rule.batches], strict=True):
        for i, counts in enumerate(ends):
            own = planner.rule(policy, begin, counts) if begin else rule
            _advance(own, outcomes, seed, first + i, ends[i : i + 1], streams[i:], begin, end)
    return ends


@jit
def _advance(
    rule: Rule,
    outcomes: Outcomes,
    seed: int,
    first: int,
    ends: Ints,
    streams: Ints,
    begin: int,
    end: int,
) -> None:
    """Play batches `begin` to `end - 1` of the runs from `first` on."""
    passes, sizes, change = outcomes
    for i in range(len(ends)):
        counts, key = ends[i], stream_key(seed, first + i, OUTCOMES)
        for batch in range(begin, end):
            for system, samples in enumerate(choose(rule, batch, counts, streams[i])):
                for _ in range(samples):
                    drawn = counts[system, SAMPLES]
                    draw = uniform_at(branch(key, system), drawn)
                    good = passes[system] + change * counts[system, PASSES]
                    counts[system, PASSES] += draw * (sizes[system] + change * drawn) < good
                    counts[system, SAMPLES] += 1
                counts[system, ROOM] -= samples


def steps_per_run(rule: Rule) -> float:
    """Roughly what a run costs, for `Trial.steps`."""
    systems, width = len(rule.traits), rule.tables.shape[3]
    packing = systems * rule.cores * width / 100 if rule.policy == KNAPSACK else 0
    learning = 200_000 * (rule.cells.kinds >= 0).any()
    return float(rule.batches * (20 + 4 * (systems + rule.cores) + packing) + learning)
