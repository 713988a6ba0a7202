"""Recorded answers in place of a campaign's workers. Answers come back at once."""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from bandits.experiments.streams import below, stream, wide
from bandits.jit import hot, inner
from bandits.kernel.pool import NONE
from crowd.experiments.recorded import EVENTS, Recorded, shuffle_run
from crowd.model.posterior import take_in
from crowd.policies.decision import (
    ANYONE,
    ASKED,
    ISSUED,
    LEFT,
    NOT_NEEDED,
    TURNED_AWAY,
    Books,
    charge,
    decide,
    file_task,
)
from crowd.policies.hiring import Hiring

_PATIENCE = 20  # times the queue's length; if so many are not needed, those who are have all left


class Available(NamedTuple):
    """The answers that one run could buy, each task's in their shuffled order.

    Attributes:
        starts: Task i's are rows `starts[i]` to `starts[i + 1] - 1`.
    """

    starts: Ints
    task: Ints
    worker: Ints
    label: Ints


def available_in(recorded: Recorded, tasks: int, seed: int, run: int) -> tuple[Ints, Available]:
    """The tasks that a run draws, and their answers."""
    drawn, starts, rows = shuffle_run(recorded, tasks, seed, run)
    task = np.repeat(np.arange(tasks, dtype=np.int32), np.diff(starts))
    return drawn, Available(starts, task, recorded.worker.take(rows), recorded.label.take(rows))


class Bought(NamedTuple):
    """The answers bought so far, as [task | worker | label, answer], and marks on their rows."""

    columns: Ints
    marks: Bools


class Arrivals(NamedTuple):
    """Workers who arrive in proportion to their unused answers.

    Attributes:
        queue: A worker for each unused answer. The last entry counts them.
        rows, tasks: Every answer and its task, in order of worker.
        first, unused: [worker], where their unused answers start in those, and how many there are.
        rng: The stream that decides who comes.
        turn: The place in `queue` of the one who has come, and how many in a row were not needed.
    """

    queue: Ints
    rows: Ints
    tasks: Ints
    first: Ints
    unused: Ints
    rng: Ints
    turn: Ints


def arrivals_in(available: Available, seed: int, run: int) -> Arrivals:
    rows, unused = np.argsort(available.worker, kind="stable"), np.bincount(available.worker)
    queue, first = np.append(available.worker, len(rows)), unused.cumsum() - unused
    rng, turn = stream(seed, run, EVENTS), np.zeros(2, np.int64)
    return Arrivals(queue, rows, available.task[rows], first, unused, rng, turn)


@hot
def buy(
    books: Books,
    hiring: Hiring | None,
    available: Available,
    arrivals: Arrivals | None,
    strengths: Floats,
    bought: Bought,
    until: int,
    rng: Ints,
    task: int,
    seller: int,
) -> tuple[int, int, bool]:
    """Buy until only `until` is left, or no more can be had.

    It returns ASKED if a user's function must choose, with the seller and whether it is to choose
    among the tasks `offered`. Otherwise it returns NONE.

    Args:
        strengths: [worker]. Of a pool of models, the strongest that has an answer left is asked.
        task, seller: The function's choice to go on with, or ASKED after a fit.
    """
    for each in range(len(books.limit) if task == ASKED else 0):
        file_task(books, each)
    while books.tally[LEFT] > until and books.tally[LEFT] >= books.prices[0]:
        if task == ASKED:
            worker, offers = wide(ANYONE), available.task[:0]
            if arrivals is not None:
                if arrivals.turn[1] >= _PATIENCE * arrivals.queue[-1]:
                    arrivals.turn[1] = 0
                    break
                arrivals.turn[0] = below(arrivals.rng, arrivals.queue[-1])
                worker = arrivals.queue[arrivals.turn[0]]
                if not books.is_model[books.seller[books.posterior.pool[worker]]]:
                    offers = arrivals.tasks[arrivals.first[worker] :][: arrivals.unused[worker]]
            task, seller = decide(books, hiring, worker, offers, rng)
            if task == ASKED:
                return ASKED, seller, len(offers) > 0
        row = NONE
        if arrivals is not None:
            row = _leave(arrivals, task)
        elif task < 0:
            break
        if task >= 0:
            if arrivals is None or books.is_model[seller]:
                row = _answer(books, available, strengths, bought, task, seller)
            worker, label, at = (
                wide(available.worker[row]),
                available.label[row],
                books.tally[ISSUED],
            )
            bought.columns[0, at], bought.columns[1, at], bought.columns[2, at] = (
                task,
                worker,
                label,
            )
            bought.marks[row] = True
            take_in(books.posterior, task, worker, label)
            charge(books, task, seller)
        task = ASKED
    return NONE, seller, False


@inner
def _answer(
    books: Books, available: Available, strengths: Floats, bought: Bought, task: int, seller: int
) -> int:
    """The row of the answer that a task gets next."""
    best = NONE
    for row in range(available.starts[task], available.starts[task + 1]):
        worker = available.worker[row]
        if not bought.marks[row] and books.seller[books.posterior.pool[worker]] == seller:
            if not books.is_model[seller]:
                return row
            if best == NONE or strengths[worker] > strengths[available.worker[best]]:
                best = row
    return best


@inner
def _leave(arrivals: Arrivals, task: int) -> int:
    """Take an arrival off the queue, unless they will come again. Give any answer's row."""
    queue, rows, tasks, first, unused, _, turn = arrivals
    turn[1] = turn[1] + 1 if task == NOT_NEEDED else 0
    if task in (TURNED_AWAY, NOT_NEEDED):
        return NONE
    worker = queue[turn[0]]
    queue[-1] -= 1
    queue[turn[0]], last = queue[queue[-1]], first[worker] + unused[worker] - 1
    for place in range(first[worker], last + 1):
        if tasks[place] == task:
            row, rows[place], tasks[place] = rows[place], rows[last], tasks[last]
            unused[worker] -= 1
            return int(row)
    return NONE
