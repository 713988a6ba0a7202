"""The crowd simulator's decisions against plain NumPy loops, and the main job's waits."""

import os
import subprocess
import sys
import tempfile

import numpy as np

import crowd
from crowd.experiments.votes.engine import Setup, play
from crowd.experiments.votes.setup import new_setup
from crowd.policies.choice import Rule
from crowd.policies.rules import Overlap, make_rule

from .harness import Row, at_least, at_most, figure, in_new_process, seconds

CAP, PER_TASK = 10, 3


def _prepare(policy: str, tasks: int) -> tuple[Rule, Setup]:
    setup, beliefs = new_setup(crowd.Problem(tasks, PER_TASK * tasks), CAP)
    return make_rule(policy, beliefs, Overlap()), setup


def _compiled(policy: str, tasks: int) -> float:
    """Seconds a decision, the simulation of its events included."""
    rule, setup = _prepare(policy, tasks)
    runs = max(200_000 // tasks, 1)
    return seconds(lambda: play(rule, setup, 0, 0, runs), 5) / (runs * setup.budget)


def _against_bare_argmax() -> float:
    """Against the least that a loop in NumPy can do: one argmax and one update, with no events."""
    scores = np.random.default_rng(0).random(1000)

    def decide() -> None:
        for _ in range(3000):
            scores[scores.argmax()] -= 0.1

    return seconds(decide) / 3000 / _compiled("index", 1000)


def _numpy_run(policy: str, rule: Rule, setup: Setup) -> None:
    """The same run, scoring every task for each worker. `index` and `okg` get our own tables."""
    rng = np.random.default_rng(0)
    theta = rng.random(setup.tasks)
    yes, answered, outstanding = np.zeros((3, setup.tasks), int)
    _, layers, _, width = rule.scores.shape
    busy: list[int] = []
    for left in range(setup.budget, 0, -1):
        while (
            rng.random() * (setup.arrival_rate + setup.work_rate * len(busy)) > setup.arrival_rate
        ):
            task = busy.pop(int(rng.random() * len(busy)))
            yes[task] += rng.random() < theta[task]
            answered[task] += 1
            outstanding[task] -= 1
        table = rule.scores[0, min(left, layers - 1)]
        scores = table[answered * (answered + 1) // 2 + yes, np.minimum(outstanding, width - 1)]
        if policy == "ucb":
            labels = np.maximum(answered, 1)
            mean, doubt = yes / labels, np.log(setup.budget - left + 1) / labels
            variance = np.minimum(0.25, mean * (1 - mean) + np.sqrt(2 * doubt))
            scores += np.sqrt(doubt * variance) - np.abs(mean - 0.5)
        elif policy == "thompson":
            scores -= np.abs(rng.beta(1 + yes, 1 + answered - yes) - 0.5)
        task = int(np.where(answered + outstanding < CAP, scores, -np.inf).argmax())
        outstanding[task] += 1
        busy.append(task)


def _speed_up(policy: str) -> float:
    rule, setup = _prepare(policy, 1000)
    return (
        seconds(lambda: _numpy_run(policy, rule, setup), 5) / setup.budget / _compiled(policy, 1000)
    )


def _against_mabwiser(policy: str) -> float:
    """Each side chooses one of 1,000 arms by that rule, and updates it with one outcome."""
    from mabwiser.mab import MAB, LearningPolicy

    rule = LearningPolicy.UCB1() if policy == "ucb" else LearningPolicy.ThompsonSampling()
    rng, arms = np.random.default_rng(0), list(range(1000))
    bandit = MAB(arms, rule)
    bandit.fit(arms, rng.integers(2, size=1000))

    def decide() -> None:
        for reward in rng.integers(2, size=100).tolist():
            bandit.partial_fit([bandit.predict()], [reward])

    return seconds(decide) / 100 / _compiled(policy, 1000)


def _simulate(tasks: int, runs: int, jobs: int = 1) -> None:
    crowd.simulate(crowd.Problem(tasks, PER_TASK * tasks), policies="index", runs=runs, jobs=jobs)


def _default_replay() -> tuple[float, float]:
    """Seconds with nothing compiled, and after that."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-m", "bandits", "crowd", "replay"]
        env = os.environ | {"NUMBA_CACHE_DIR": cache}

        def run() -> None:
            subprocess.run(command, env=env, check=True, stdout=subprocess.DEVNULL)

        return seconds(run, 1), seconds(run)


def measure() -> list[Row]:
    targets = {"index": 150, "okg": 150, "ucb": 20, "thompson": 20}
    small, tenth, large = (_compiled("index", tasks) for tasks in (1000, 100_000, 1_000_000))
    one, two = (seconds(lambda jobs=jobs: _simulate(1000, 20_000, jobs)) for jobs in (1, 2))
    first, later = _default_replay()
    return [
        *(
            at_least(
                f"`{name}` decisions against its NumPy loop, 1,000 tasks", _speed_up(name), goal
            )
            for name, goal in targets.items()
        ),
        *(
            at_least(f"`{name}` decisions against MABWiser's", _against_mabwiser(name), 10_000)
            for name in ("ucb", "thompson")
        ),
        figure("`index` decisions against a bare argmax of stored scores", _against_bare_argmax()),
        figure("an `index` decision and its events, 1,000 tasks", small * 1e9, " ns"),
        at_most("cost of a decision at 1,000,000 tasks against 1,000", large / small, 3),
        figure("time of a run at 1,000,000 tasks against 100,000", 10 * large / tenth),
        at_most("peak memory, 1,000,000 tasks", in_new_process(_simulate, 10**6, 1)[1], 500, " MB"),
        at_least("two cores against one, 20,000 runs of 1,000 tasks", one / two, 1.7),
        at_most("`bandits crowd replay`, first time", first, 40, " s"),
        at_most("`bandits crowd replay`, once compiled", later, 5, " s"),
    ]
