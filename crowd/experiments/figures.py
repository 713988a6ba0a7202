"""The figures of chapter 4."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bandits import Sweep
from bandits.arrays import Floats
from bandits.experiments import plotting
from bandits.experiments.curves import draw_sweep
from bandits.experiments.results import ci95
from bandits.experiments.runner import Experiment, Trial
from bandits.experiments.tabulating import Words
from bandits.figures import Recipe
from crowd.experiments.replays import replay
from crowd.experiments.simulation import simulate
from crowd.experiments.votes.engine import Player, new_player, play
from crowd.experiments.votes.events import Setup
from crowd.experiments.votes.setup import new_setup
from crowd.policies.rules import Overlap
from crowd.problem import Problem

_PER_TASK, _CAP, _HISTORY = 1.2, 6, 50
_CROWD = {"per_task": _PER_TASK, "threshold": 0.5, "arrival_rate": 0.1, "work_rate": 0.4}
_TASKS = "tasks, K (budget 1.2 K)"
_THRESHOLDS: dict[str, float | str] = {
    "threshold 0.5, as in the thesis": 0.5,
    "threshold learned from the same history": "learn",
}


def _problem(tasks: int) -> Problem:
    return Problem(tasks, round(_PER_TASK * tasks))


def _simulated(**experiment: Any) -> pd.DataFrame:
    sizes = 10, 100, 1000
    found = (simulate(_problem(size), policies="index,okg", **experiment) for size in sizes)
    return Sweep(found).to_frame()


def _shares(player: Player, setup: Setup, seed: int, first: int, last: int) -> Floats:
    """[run, n] is the share of tasks that got n workers."""
    workers = play(player, setup, seed, first, last).votes.sum(axis=2)
    return np.asarray((workers[..., None] == np.arange(setup.cap + 1)).mean(axis=1))


def _histogram(**experiment: Any) -> pd.DataFrame:
    rows = []
    for tasks in (10, 100):
        setup, states = new_setup(_problem(tasks), _CAP)
        player = new_player("index", states, Overlap())
        trial = Trial("index", setup.budget, partial(_shares, player, setup), player.steps(setup))
        (outcome,) = Experiment(**experiment).run([trial])
        for workers, shares in enumerate(outcome.values.T):
            rows.append((tasks, workers, shares.mean(), ci95(shares), len(shares)))
    return pd.DataFrame(rows, columns=["tasks", "workers", "share", "ci95", "runs"])


def _draw_histogram(figure: Figure, frame: pd.DataFrame) -> None:
    panels = figure.subplots(1, 2, sharey=True)
    for ax, (tasks, rows) in zip(panels, frame.groupby("tasks"), strict=True):
        colour = plotting.style("index")["color"]
        bars = ax.bar(rows["workers"], rows["share"], yerr=rows["ci95"], color=colour, capsize=3)
        ax.bar_label(bars, [f"{share:.2%}" if share else "0" for share in rows["share"]], padding=2)
        ax.set(title=f"index policy, K = {tasks}", axisbelow=True, ylim=(0, 1))
        plotting.label(ax, "workers assigned to a task", "share of tasks, with 95% interval")


def _real(**experiment: Any) -> pd.DataFrame:
    how: dict[str, Any] = experiment | {
        "per_task": _PER_TASK,
        "history": _HISTORY,
        "policies": "index,okg,ucb,thompson",
    }
    found = {
        name: [replay(tasks=size, threshold=threshold, **how) for size in (10, 100, 750)]
        for name, threshold in _THRESHOLDS.items()
    }
    return Sweep(found).to_frame()


FIGURES = {
    "4.1": Recipe(
        _simulated,
        partial(draw_sweep, words=Words("reward per task", "labels", "task"), x_label=_TASKS),
        _CROWD | {"prior": [1, 1]},
        runs=5000,
    ),
    "4.2": Recipe(
        _histogram, _draw_histogram, _CROWD | {"prior": [1, 1], "max_labels": _CAP}, runs=1000
    ),
    "4.3": Recipe(
        _real,
        partial(draw_sweep, words=Words("accuracy on RTE-1", "labels", "task"), x_label=_TASKS),
        _CROWD | {"data": "rte-votes", "history": _HISTORY, "threshold": [*_THRESHOLDS.values()]},
        runs=5000,
        size=(9.0, 7.0),
    ),
}
