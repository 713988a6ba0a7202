"""Recorded answers in place of a campaign's workers. Answers come back at once."""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from bandits.experiments.streams import below, stream, wide
from bandits.jit import hot, inner
from bandits.kernel.pool import NONE
from crowd.experiments.recorded import EVENTS, Recorded, shuffle_run
from crowd.model.standing import answers_to, take_in
from crowd.policies.buyer import (
    ANYONE,
    GRADED,
    ISSUED,
    LEFT,
    SERVED,
    TURNED_AWAY,
    Buyer,
    decide,
    file_task,
)
from crowd.policies.hiring import Hiring
from crowd.policies.pricing import Pricing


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
    """The rows of `Available` that are bought so far: listed in their order, and marked."""

    rows: Ints
    marks: Bools


class Arrivals(NamedTuple):
    """Workers who arrive in proportion to their unused answers.

    Attributes:
        queue: A worker for each unused answer. The last entry counts them.
        rows, tasks: Every answer and its task, in order of worker.
        first, unused: [worker], where their unused answers start in those, and how many there are.
        rng: The stream that decides who comes.
    """

    queue: Ints
    rows: Ints
    tasks: Ints
    first: Ints
    unused: Ints
    rng: Ints


def arrivals_in(available: Available, seed: int, run: int) -> Arrivals:
    rows, unused = np.argsort(available.worker, kind="stable"), np.bincount(available.worker)
    queue, first = np.append(available.worker, len(rows)), unused.cumsum() - unused
    return Arrivals(queue, rows, available.task[rows], first, unused, stream(seed, run, EVENTS))


@hot
def buy(
    buyer: Buyer,
    pricing: Pricing | None,
    hiring: Hiring | None,
    available: Available,
    arrivals: Arrivals | None,
    merit: Floats,
    bought: Bought,
    until: tuple[int, int],
    rng: Ints,
) -> bool:
    """Buy until so many answers are in, or less than so much is left. False if none was on offer.

    Args:
        merit: [worker]. Of a task's answers from the pool that is asked, the highest is taken.
    """
    tally = buyer.tally
    while tally[ISSUED] < until[0] and tally[LEFT] >= until[1]:
        worker, place, offers = wide(ANYONE), 0, available.task[:0]
        if arrivals is not None:
            if arrivals.queue[-1] == 0:
                return False
            place = below(arrivals.rng, arrivals.queue[-1])
            worker = arrivals.queue[place]
            offers = arrivals.tasks[arrivals.first[worker] :][: arrivals.unused[worker]]
        task, pool = decide(buyer, pricing, hiring, worker, offers, rng)
        if arrivals is not None:
            row = NONE if task == TURNED_AWAY else _leave(arrivals, place, task)
        elif task < 0:
            return False
        else:
            row = _answer(buyer, pricing, available, merit, bought, task, pool)
        if row != NONE:
            accept(buyer, pricing, available, bought, row)
    return True


@inner
def accept(
    buyer: Buyer, pricing: Pricing | None, available: Available, bought: Bought, row: int
) -> None:
    """Pay for one answer, and take it in."""
    task, worker, tally = wide(available.task[row]), wide(available.worker[row]), buyer.tally
    take_in(buyer.standing, task, worker, available.label[row])
    bought.rows[tally[ISSUED]], bought.marks[row] = row, True
    tally[ISSUED] += 1
    tally[SERVED] += 1
    tally[GRADED] += buyer.is_known[task]
    if pricing is None:
        tally[LEFT] -= 1
    else:
        tally[LEFT] -= pricing.prices[buyer.standing.pool[worker]]
        pricing.asked[task, buyer.standing.pool[worker]] += 1
    file_task(buyer, pricing, task)


@inner
def _answer(
    buyer: Buyer,
    pricing: Pricing | None,
    available: Available,
    merit: Floats,
    bought: Bought,
    task: int,
    pool: int,
) -> int:
    """The row of the answer that a task gets next."""
    if pricing is None:
        return int(available.starts[task] + answers_to(buyer.standing, task))
    best = NONE
    for row in range(available.starts[task], available.starts[task + 1]):
        worker = available.worker[row]
        is_offered = not bought.marks[row] and buyer.standing.pool[worker] == pool
        if is_offered and (best == NONE or merit[worker] > merit[available.worker[best]]):
            best = row
    return best


@inner
def _leave(arrivals: Arrivals, place: int, task: int) -> int:
    """Take an arrival off the queue. Give the row of their answer, or NONE if they got no task."""
    queue, rows, tasks, first, unused, _ = arrivals
    worker = queue[place]
    queue[-1] -= 1
    queue[place], last = queue[queue[-1]], first[worker] + unused[worker] - 1
    for own in range(first[worker], last + 1):
        if tasks[own] == task:
            row, rows[own], tasks[own] = rows[own], rows[last], tasks[last]
            unused[worker] -= 1
            return int(row)
    return NONE
