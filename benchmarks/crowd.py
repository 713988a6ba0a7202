"""The crowd simulator's decisions against plain NumPy loops."""

import random
import time
from collections.abc import Callable

import numpy as np

import bandits
import crowd
from bandits.policies import Policy
from crowd.experiments.votes.engine import Player, new_player, play
from crowd.experiments.votes.events import Setup
from crowd.experiments.votes.setup import new_setup
from crowd.policies.choice import Rule
from crowd.policies.rules import Overlap

from .harness import Row, at_least, at_most, figure, in_new_process, seconds

CAP, PER_TASK = 10, 3


def _cpu(work: Callable[[], object], repeats: int = 7) -> float:
    return seconds(work, repeats, time.process_time)


def _prepare(policy: Policy, tasks: int) -> tuple[Player, Setup]:
    setup, states = new_setup(crowd.Problem(tasks, PER_TASK * tasks), CAP)
    return new_player(policy, states, Overlap()), setup


def _compiled(policy: Policy, tasks: int, runs: int = 0) -> float:
    """Seconds a decision, the simulation of its events included."""
    player, setup = _prepare(policy, tasks)
    runs = runs or max(100_000 // tasks, 1)
    return _cpu(lambda: play(player, setup, 0, 0, runs)) / (runs * setup.budget)


def _okg(tasks: bandits.View) -> np.ndarray:
    return tasks.best_case - tasks.confidence - 100 * tasks.outstanding


def _numpy_run(policy: str, rule: Rule, setup: Setup) -> None:
    """The same run in Python. It keeps the scores, and updates one entry for each event.

    `index` and `okg` get our own tables. `ucb` and `thompson` must add a term for every task.
    """
    draw, rng = random.Random(0).random, np.random.default_rng(0)
    theta, table = rng.random(setup.tasks).tolist(), rule.scores[0, -1].tolist()
    yes, answered, outstanding = ([0] * setup.tasks for _ in range(3))
    scores, (alpha, beta) = np.full(setup.tasks, table[0][0]), np.ones((2, setup.tasks))
    terms = np.tile(rule.terms[:1].T, setup.tasks)
    busy: list[int] = []
    arrival_rate, work_rate, deepest = setup.arrival_rate, setup.work_rate, len(table[0]) - 1

    def update(task: int) -> int:
        labels, out = answered[task], outstanding[task]
        node = labels * (labels + 1) // 2 + yes[task]
        scores[task] = table[node][min(out, deepest)] if labels + out < CAP else -np.inf
        return node

    for bought in range(setup.budget):
        while draw() * (arrival_rate + work_rate * len(busy)) > arrival_rate:
            task = busy.pop(int(draw() * len(busy)))
            is_yes = draw() < theta[task]
            yes[task] += is_yes
            answered[task] += 1
            outstanding[task] -= 1
            node = update(task)
            if policy == "ucb":
                terms[:, task] = rule.terms[node]
            elif policy == "thompson":
                (alpha if is_yes else beta)[task] += 1
        now = scores
        if policy == "ucb":
            doubt = np.log(bought + 1) * terms[0]
            variance = np.minimum(0.25, terms[1] + np.sqrt(2 * doubt))
            now = scores + np.sqrt(doubt * variance) - terms[2]
        elif policy == "thompson":
            now = scores - np.abs(rng.beta(alpha, beta) - 0.5)
        task = int(now.argmax())
        outstanding[task] += 1
        update(task)
        busy.append(task)


def _speed_up(policy: str) -> float:
    player, setup = _prepare(policy, 1000)
    plain = _cpu(lambda: _numpy_run(policy, player.rule, setup)) / setup.budget
    return plain / _compiled(policy, 1000)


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

    return _cpu(decide, 3) / 100 / _compiled(policy, 1000)


def _simulate(tasks: int, runs: int, jobs: int = 1) -> None:
    crowd.simulate(crowd.Problem(tasks, PER_TASK * tasks), policies="index", runs=runs, jobs=jobs)


def measure() -> list[Row]:
    targets = {"index": 150, "okg": 150, "ucb": 20, "thompson": 20}
    small, tenth, large = (_compiled("index", tasks) for tasks in (1000, 100_000, 1_000_000))
    one, two = (seconds(lambda jobs=jobs: _simulate(1000, 20_000, jobs)) for jobs in (1, 2))
    okg, score = _compiled("okg", 1000), _compiled(bandits.Score(_okg), 1000)
    chooser = _compiled(bandits.Chooser(lambda tasks: tasks.best(_okg(tasks))), 1000, runs=1)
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
        figure("an `index` decision and its events, 1,000 tasks", small * 1e9, " ns"),
        figure("time of OKG as a user's score, against `okg`", score / okg),
        figure("a decision of OKG as a user's function, 1,000 tasks", chooser * 1e6, " µs"),
        at_most("cost of a decision at 1,000,000 tasks against 1,000", large / small, 3),
        figure("time of a run at 1,000,000 tasks against 100,000", 10 * large / tenth),
        at_most("peak memory, 1,000,000 tasks", in_new_process(_simulate, 10**6, 1)[1], 500, " MB"),
        at_least("two cores against one, 20,000 runs of 1,000 tasks", one / two, 1.7),
    ]
