"""Recorded answers, in an order that is each run's own and the same under every policy."""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Ints
from bandits.experiments.streams import below, branch, stream, stream_key, uniform_at, wide
from bandits.jit import hot, inner, jit

TASKS, ANSWERS, EVENTS = range(3)
"""The purposes of a run's random streams, besides the policy's own."""


class Recorded(NamedTuple):
    """Task i's answers are rows `starts[i]` to `starts[i + 1] - 1` of `label` and `worker`."""

    starts: Ints
    label: Ints
    worker: Ints


def by_task(task: Ints, label: Ints, worker: Ints, tasks: int) -> Recorded:
    order = np.argsort(task, kind="stable")
    starts = np.append(0, np.bincount(task, minlength=tasks).cumsum())
    return Recorded(starts, label[order].astype(np.int32), worker[order].astype(np.int32))


@inner
def draw_tasks(rng: Ints, order: Ints, wanted: int) -> None:
    """Put `wanted` tasks, drawn without replacement, at the front of `order`."""
    for i in range(len(order)):
        order[i] = i
    for i in range(wanted):
        j = i + below(rng, len(order) - i)
        order[i], order[j] = order[j], order[i]


def drawn_tasks(among: int, wanted: int, seed: int, first: int, last: int) -> Ints:
    """[run, task], the `wanted` tasks that each of runs `first` to `last - 1` draws."""
    drawn = np.empty((last - first, wanted), np.int32)
    _draw_runs(drawn, np.empty(among, np.int32), np.empty(2, np.int64), seed, first)
    return drawn


@hot
def _draw_runs(drawn: Ints, order: Ints, rng: Ints, seed: int, first: int) -> None:
    for run in range(len(drawn)):
        rng[0], rng[1] = stream_key(seed, first + run, wide(TASKS)), 0
        draw_tasks(rng, order, drawn.shape[1])
        for task in range(drawn.shape[1]):
            drawn[run, task] = order[task]


@inner
def reset_order(recorded: Recorded, rows: Ints, task: int) -> int:
    """Put a task's answers back in order, and return how many it has."""
    row = recorded.starts[task]
    while row < recorded.starts[task + 1]:  # a `for` would be vectorised, at a loss on so few
        rows[np.uint32(row)] = row
        row += 1
    return int(recorded.starts[task + 1] - recorded.starts[task])


@inner
def chance(key: int, task: int, answered: int) -> float:
    """The draw that decides a task's next answer, whenever it is bought."""
    return uniform_at(branch(key, wide(task)), answered)


@inner
def next_answer(recorded: Recorded, rows: Ints, key: int, task: int, answered: int) -> int:
    """The row of a task's next answer: one step of a shuffle that looks at no label."""
    top = np.uint32(recorded.starts[np.uint32(task)] + answered)  # unsigned: no wraparound
    left = recorded.starts[np.uint32(task + 1)] - top
    drawn = np.uint32(top + int(chance(key, task, answered) * left))
    rows[top], rows[drawn] = rows[drawn], rows[top]
    return int(rows[top])


@jit
def shuffle_run(recorded: Recorded, tasks: int, seed: int, run: int) -> tuple[Ints, Ints, Ints]:
    """A run's tasks, where each one's answers start, and the rows of those in their order."""
    order = np.zeros(len(recorded.starts) - 1, np.int32)
    draw_tasks(stream(seed, run, wide(TASKS)), order, tasks)
    key, starts = stream_key(seed, run, wide(ANSWERS)), np.zeros(tasks + 1, np.int64)
    rows = np.zeros(len(recorded.label), np.int32)
    shuffled = np.zeros(len(rows), np.int32)
    for task in range(tasks):
        starts[task + 1] = starts[task] + reset_order(recorded, rows, order[task])
        for turn in range(starts[task + 1] - starts[task]):
            shuffled[starts[task] + turn] = next_answer(recorded, rows, key, order[task], turn)
    return order[:tasks], starts, shuffled[: starts[tasks]]
