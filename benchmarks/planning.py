"""Rounds of `plan` against `equal` on the public sets, and how planning grows with the tasks."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

import crowd
from bandits.arrays import Floats
from bandits.experiments.results import ci95
from crowd.experiments.scoring import accuracy
from crowd.model.fit import MODELS

from .harness import Row, figure, seconds

SETS = "rte", "tweets", "bluebird", "dog", "web", "weather", "zencrowd"
ROUNDS = 3
SCHEDULES = (1, 3), (2, 3), (3, 5)


def turns(labels: crowd.Labels, rng: np.random.Generator) -> np.ndarray:
    """Each answer's place in a shuffle of its task's answers."""
    order, available = (
        np.lexsort((rng.random(len(labels.task)), labels.task)),
        labels.answers_per_task(),
    )
    turn = np.empty(len(order), int)
    turn[order] = np.arange(len(order)) - (available.cumsum() - available)[labels.task[order]]
    return turn


def rounds_against_equal(
    labels: crowd.Labels, model: str, start: int, end: int, runs: int
) -> Floats:
    """[run, plan | equal]: accuracy after ROUNDS batches, from `start` labels a task to `end`.

    A label that a task no longer has goes back to the budget. `equal` gets as many as were bought.
    """
    tasks, available = len(labels.tasks), labels.answers_per_task()
    scores = np.empty((runs, 2))
    for run in range(runs):
        rng = np.random.default_rng(run)
        labels = replace(labels, tasks=pd.Index(rng.permutation(tasks)))  # ids break the ties
        turn = turns(labels, rng)
        counts = np.minimum(available, start)
        for rounds_left in range(ROUNDS, 0, -1):
            budget = (end * tasks - counts.sum()) // rounds_left
            so_far = labels.with_answers(turn < counts[labels.task])
            batch = crowd.plan(so_far, budget, model=model, max_labels=available.max())
            counts = np.minimum(counts + batch.tasks["extra"].to_numpy(), available)
        evenly = np.lexsort((rng.random(len(turn)), turn))[: counts.sum()]
        for column, rows in enumerate([turn < counts[labels.task], evenly]):
            chances = crowd.aggregate(
                labels.with_answers(rows), model=model
            ).probabilities.to_numpy()
            scores[run, column] = accuracy(chances[None], labels.gold[None])[0]
    return scores


def _planning_time(tasks: int) -> float:
    rng = np.random.default_rng(0)
    task = rng.integers(tasks, size=3 * tasks)
    label = rng.random(len(task)) < rng.random(tasks)[task]
    labels = crowd.read_labels(pd.DataFrame({"task": task, "label": label}))
    return seconds(lambda: crowd.plan(labels, tasks))


def measure() -> list[Row]:
    rows = []
    for name in SETS:
        labels = crowd.read_labels(name)
        for model, (start, end) in product(MODELS, SCHEDULES):
            planned, even = rounds_against_equal(labels, model, start, end, runs=30).T
            gain = planned - even
            shown = f"{planned.mean():.3f} against {even.mean():.3f}, ± {ci95(gain):.3f} paired"
            what = f"{name}, {model} model, from {start} to {end} labels a task"
            rows.append((what, shown, "ahead", gain.mean() > ci95(gain)))
    small, large = _planning_time(100_000), _planning_time(1_000_000)
    return [
        *rows,
        figure("planning 1,000,000 tasks", large, " s"),
        figure("the same against 100,000 tasks", large / small),
    ]
