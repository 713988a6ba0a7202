"""The simulator for runs that give numbers, which also replays recorded ones."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from scipy.special import ndtri

from bandits.arrays import Floats, Ints
from bandits.experiments.results import Comparison
from bandits.experiments.runner import Experiment, Trial
from bandits.experiments.streams import branch, stream, stream_key, uniform_at
from bandits.jit import jit
from bandits.policies import Chooser, Policy, Score
from mcs.experiments.comparison import comparison, earned
from mcs.experiments.engine import OUTCOMES
from mcs.experiments.gaps import NumberLuck
from mcs.model.numbers.beliefs import believe
from mcs.model.numbers.bound import revealed, reward
from mcs.model.numbers.moments import MEAN, merged, moments_of
from mcs.policies.batch import CHOICES
from mcs.policies.numbers import choose
from mcs.policies.own import by_function, by_score, describe_numbers
from mcs.problem import COST, SAMPLES, THRESHOLD, NumberProblem

Draw = Callable[[Ints, Ints], Floats]
"""The outcomes of some systems' runs, each given by its place among its system's runs."""


class Source(Protocol):
    """Where the numbers come from, and what a verdict on them earns."""

    @property
    def problem(self) -> NumberProblem: ...

    @property
    def sizes(self) -> Ints:
        """[system], the most runs that it can give."""

    def start(self, seed: int, run: int) -> Draw:
        """The outcomes of one run of the experiment, which are the same under every policy."""

    def score(self, moments: Floats) -> Floats:
        """[system], what its verdict earns."""


@dataclass(frozen=True, eq=False)
class Simulated:
    """Normal outcomes, about means that are drawn from the prior."""

    problem: NumberProblem

    @property
    def sizes(self) -> Ints:
        return np.full(self.problem.systems, self.problem.budget)

    def start(self, seed: int, run: int) -> Draw:
        (centre, spread, _, _, sd), every = self.problem.traits.T, np.arange(self.problem.systems)
        uniforms = partial(_uniforms, seed, run)
        means = centre + spread * ndtri(uniforms(every, 0 * every))
        return lambda own, places: means[own] + sd[own] * ndtri(uniforms(own, places + 1))

    def score(self, moments: Floats) -> Floats:
        """The expected reward, with that of a revealed mean as a control variate."""
        before, after = (believe(self.problem, own) for own in (0 * moments, moments))
        loss = self.problem.loss
        return revealed(before, loss) + reward(after, loss) - revealed(after, loss)


class Recorded:
    """Recorded runs, drawn without replacement. The truth is the mean of them all."""

    def __init__(self, problem: NumberProblem, owners: Ints, values: Floats) -> None:
        self.problem, self.sizes = problem, np.bincount(owners, minlength=problem.systems)
        self._parts = np.split(values[np.argsort(owners, kind="stable")], self.sizes.cumsum()[:-1])
        means = moments_of(owners, values, problem.systems)[:, MEAN]
        self._leads = means - problem.traits[:, THRESHOLD]

    def start(self, seed: int, run: int) -> Draw:
        rng, first = np.random.default_rng([seed, run, OUTCOMES]), self.sizes.cumsum() - self.sizes
        values = np.concatenate([rng.permutation(part) for part in self._parts])
        return lambda own, places: values[first[own] + places]

    def score(self, moments: Floats) -> Floats:
        return earned(np.sign(believe(self.problem, moments).z), self._leads, self.problem.loss)


def compare_numbers(
    source: Source,
    chosen: dict[str, Policy],
    experiment: Experiment,
    settings: dict[str, Any],
    luck: NumberLuck | None = None,
) -> Comparison:
    """Run the named policies on the same draws."""
    problem = source.problem
    steps = problem.batches * (5_000 + 50 * problem.systems + 4 * problem.cores)
    known = () if luck is None else (luck.bound, ("gaps",))
    trials = [
        Trial(name, problem.budget, partial(_net_rewards, source, policy, luck), steps, *known)
        for name, policy in chosen.items()
    ]
    return comparison(problem, experiment.run(trials), experiment, settings)


def play(source: Source, policy: Policy, seed: int, run: int) -> Floats:
    """The moments at the end of one run."""
    return deque(_batches(source, policy, seed, run), maxlen=1)[0]


def _batches(source: Source, policy: Policy, seed: int, run: int) -> Iterator[Floats]:
    """The moments after each batch of one run."""
    problem, draw, rng = source.problem, source.start(seed, run), stream(seed, run, CHOICES)
    moments: Floats = np.zeros((problem.systems, 3))
    every, cores = np.arange(problem.systems), problem.cores
    with policy.playing(seed, run) if isinstance(policy, Chooser) else nullcontext() as ask:
        for left in range(problem.batches, 0, -1):
            drawn = moments[:, SAMPLES].astype(np.int64)
            room = source.sizes - drawn
            if isinstance(policy, str):
                placed = choose(problem, policy, moments, 0 * every, room, cores, left, rng)
            elif isinstance(policy, Score):
                describe, one_run = describe_numbers(problem, moments), (every, drawn, room)
                keys, samples, most = (own[None] for own in one_run)
                placed = by_score(policy, describe, keys, samples, most, cores, rng[None])[0]
            else:
                assert ask is not None
                placed = by_function(
                    ask, describe_numbers(problem, moments), room, cores, left, rng
                )
            owners = np.repeat(every, placed)
            places = np.arange(len(owners)) + (drawn + placed - placed.cumsum())[owners]
            moments = merged(moments, moments_of(owners, draw(owners, places), problem.systems))
            yield moments


def _net_rewards(
    source: Source, policy: Policy, luck: NumberLuck | None, seed: int, first: int, last: int
) -> Floats:
    """Each run's, and with `luck` beside it its gap to the bound."""
    problem, rows = source.problem, []
    for run in range(first, last):
        end: Floats = np.zeros((problem.systems, 3))
        lucky = 0.0
        for moments in _batches(source, policy, seed, run):
            end, lucky = moments, lucky + (luck.of_batch(end, moments) if luck else 0)
        paid = problem.traits[:, COST] * end[:, SAMPLES]
        rows.append([np.mean(source.score(end) - paid)])
        if luck is not None:
            plain = np.mean(reward(believe(problem, end), problem.loss) - paid)
            rows[-1].append(luck.bound - (plain - lucky / problem.systems))
    return np.array(rows) if luck else np.ravel(rows)


@jit
def _uniforms(seed: int, run: int, systems: Ints, places: Ints) -> Floats:
    key, draws = stream_key(seed, run, OUTCOMES), np.empty(len(systems))
    for i in range(len(draws)):
        draws[i] = uniform_at(branch(key, systems[i]), places[i])
    return draws
