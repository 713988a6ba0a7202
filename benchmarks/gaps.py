"""How much narrower the gap to the bound is from reduced costs, and what that takes."""

from functools import partial

import crowd
import mcs
from bandits import Outcome, restless
from bandits.experiments.runner import Experiment
from bandits.restless.experiments.simulation import trial

from .harness import Row, at_least, at_most, figure, seconds


def _narrowing(outcome: Outcome) -> float:
    return outcome.ci95 / outcome.gap_ci95


def _rewards_alone(problem: restless.Problem, runs: int) -> None:
    Experiment(runs, jobs=1).run([trial("index", restless.solve(problem)._rule, problem)])


def measure() -> list[Row]:
    problem, runs = restless.example("bernoulli", 12_000, horizon=15), 5000
    with_gaps = partial(restless.simulate, problem, policies="index", runs=runs, jobs=1)
    slowing = seconds(with_gaps, 7) / seconds(partial(_rewards_alone, problem, runs), 7)
    tasks = crowd.simulate(crowd.Problem(1000, 1200), policies="index", runs=runs)
    systems = mcs.simulate(mcs.Problem(16, 16, 5, 0.2), policies="index", runs=runs)
    what = "`bernoulli`, T = 15, K = 12,000: the gap's interval, narrower by"
    return [
        at_least(what, _narrowing(with_gaps()["index"]), 50),
        at_most("the same, time against the rewards alone", slowing, 2),
        figure("crowd, 1,000 tasks and 1,200 labels, narrower by", _narrowing(tasks["index"])),
        figure(
            "mcs, 16 systems on 16 cores in 5 batches, narrower by", _narrowing(systems["index"])
        ),
    ]
