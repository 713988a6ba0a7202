"""The continuous-time simulator: Poisson arrivals, exponential work, simulated or real answers."""

import math
from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import exponential, stream, stream_key, uniform
from bandits.jit import hot, jit
from bandits.kernel.pool import NONE, Pool, clear, move, new_pool
from crowd.experiments.recorded import (
    ANSWERS,
    EVENTS,
    TASKS,
    Recorded,
    chance,
    draw_tasks,
    next_answer,
    reset_order,
)
from crowd.model.votes.lattice import vote_node
from crowd.policies.choice import CHOICES, Rule, choose, count_states, state_of

ANSWERED, OUTSTANDING, LIMIT, FIRST_NODE = range(4)


class Setup(NamedTuple):
    """What every run of an experiment shares.

    Attributes:
        tasks: How many a run draws from those that `first_node` lists.
        first_node: [task], where the nodes of its prior's group begin.
        priors: [task, α | β | d], or one row for all. They give answers if none are recorded.
        times: The time left that each row of a rule is for.
    """

    tasks: int
    classes: int
    budget: int
    cap: int
    arrival_rate: float
    work_rate: float
    deadline: float
    times: Floats
    first_node: Ints
    priors: Floats
    recorded: Recorded


@hot
def _place(rule: Rule, pool: Pool, votes: Ints, counts: Ints, task: int) -> None:
    """File `task` under its state, or take it off offer. `counts` is [task, ANSWERED | ...]."""
    answered, outstanding = counts[task, ANSWERED], counts[task, OUTSTANDING]
    state = NONE
    if answered + outstanding < counts[task, LIMIT]:
        node = counts[task, FIRST_NODE] + vote_node(votes, task, answered)
        state = state_of(rule, node, outstanding)
    move(pool, task, state)


@jit
def play(rule: Rule, setup: Setup, seed: int, first: int, last: int) -> tuple[Ints, Ints]:
    """The tasks that each run drew, as [run, task], and their votes, as [run, task, class]."""
    drawn = np.empty((last - first, setup.tasks), np.int32)
    votes = np.zeros((last - first, setup.tasks, setup.classes), np.int16)
    counts = np.empty((setup.tasks, 4), np.int32)
    order = np.empty(len(setup.first_node), np.int32)
    rows = np.empty(len(setup.recorded.label), np.int32)
    busy = np.empty(setup.budget, np.int32)
    pool = new_pool(setup.tasks, count_states(rule))
    scores = np.empty(len(pool.occupied))
    for run in range(first, last):
        alike = not len(rows) and len(setup.priors) == 1
        draw_tasks(stream(seed, run, TASKS), order, 0 if alike else setup.tasks)
        clear(pool)
        for task in range(setup.tasks):
            source = drawn[run - first, task] = order[task]
            available = reset_order(setup.recorded, rows, source) if len(rows) else setup.cap
            counts[task, ANSWERED] = counts[task, OUTSTANDING] = 0
            counts[task, LIMIT] = min(available, setup.cap)
            counts[task, FIRST_NODE] = setup.first_node[source]
        streams = (
            stream_key(seed, run, ANSWERS),
            stream(seed, run, EVENTS),
            stream(seed, run, CHOICES),
        )
        _run(rule, setup, pool, votes[run - first], counts, streams, (order, rows, busy, scores))
    return drawn, votes


@hot
def _run(
    rule: Rule,
    setup: Setup,
    pool: Pool,
    votes: Ints,
    counts: Ints,
    streams: tuple[int, Ints, Ints],
    scratch: tuple[Ints, Ints, Ints, Floats],
) -> None:
    answers, events, choices = streams
    order, rows, busy, scores = scratch
    if setup.deadline == math.inf and setup.budget >= setup.tasks * setup.cap:  # nothing to decide
        for task in range(setup.tasks):
            for _ in range(counts[task, LIMIT]):
                _answer(setup, votes, counts, task, order[task], rows, answers)
        return
    for task in range(setup.tasks):
        _place(rule, pool, votes, counts, task)
    bought = working = 0
    unfiled = NONE  # the task last given out: most often it is answered before it need be moved
    time_left, row = setup.deadline, len(setup.times) - 1
    while True:
        arrival_rate = setup.arrival_rate if bought < setup.budget and pool.occupied[-1] else 0.0
        rate = arrival_rate + setup.work_rate * working
        if rate == 0:
            return
        if time_left < math.inf:  # with no deadline only the order of events matters
            time_left -= exponential(events) / rate
            if time_left < 0:
                return
            while row > 0 and setup.times[row - 1] >= time_left:
                row -= 1
        event = uniform(events) * rate - arrival_rate
        if event < 0:
            if unfiled != NONE:
                _place(rule, pool, votes, counts, unfiled)
                unfiled = NONE
                if pool.occupied[-1] == 0:
                    continue
            task = busy[working] = choose(
                rule, pool, row, setup.budget - bought, bought, choices, scores
            )
            bought, working = bought + 1, working + 1
            counts[task, OUTSTANDING] += 1
            unfiled = task
        else:
            working -= 1
            worker = min(int(event / setup.work_rate), working)
            task, busy[worker] = busy[worker], busy[working]
            _answer(setup, votes, counts, task, order[task], rows, answers)
            counts[task, OUTSTANDING] -= 1
            _place(rule, pool, votes, counts, task)
            unfiled = NONE if task == unfiled else unfiled


@hot
def _answer(
    setup: Setup, votes: Ints, counts: Ints, task: int, source: int, rows: Ints, key: int
) -> None:
    answered = counts[task, ANSWERED]
    if len(rows):
        label = setup.recorded.label[next_answer(setup.recorded, rows, key, source, answered)]
    else:  # Pólya's urn gives the answers that drawing θ from the prior would
        prior = setup.priors[min(source, len(setup.priors) - 1)]
        weight = prior[0] + prior[1] + answered
        label = int(chance(key, source, answered) * weight < prior[0] + votes[task, 1])
    votes[task, label] += 1
    counts[task, ANSWERED] += 1
