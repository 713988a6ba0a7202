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
    Deck,
    chance,
    deal,
    draw_tasks,
    gather,
)
from crowd.model.votes.lattice import vote_node
from crowd.policies.choice import CHOICES, Rule, choose, count_states, state_of

ANSWERED, OUTSTANDING, LIMIT, FIRST_NODE = range(4)


class Job(NamedTuple):
    """What every run of an experiment shares.

    Attributes:
        tasks: How many a run draws from those that `first_node` lists.
        first_node: [task], where the nodes of its prior's group begin.
        priors: [task, α | β | d], or one row for all. Answers come from these if `deck` is empty.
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
    deck: Deck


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
def play(rule: Rule, job: Job, seed: int, first: int, last: int) -> tuple[Ints, Ints]:
    """The tasks that each run drew, as [run, task], and their votes, as [run, task, class]."""
    drawn = np.empty((last - first, job.tasks), np.int32)
    votes = np.zeros((last - first, job.tasks, job.classes), np.int16)
    counts = np.empty((job.tasks, 4), np.int32)
    order = np.empty(len(job.first_node), np.int32)
    rows = np.empty(len(job.deck.label), np.int32)
    busy = np.empty(job.budget, np.int32)
    pool = new_pool(job.tasks, count_states(rule))
    scores = np.empty(len(pool.occupied))
    for run in range(first, last):
        alike = not len(rows) and len(job.priors) == 1
        draw_tasks(stream(seed, run, TASKS), order, 0 if alike else job.tasks)
        clear(pool)
        for task in range(job.tasks):
            source = drawn[run - first, task] = order[task]
            available = gather(job.deck, rows, source) if len(rows) else job.cap
            counts[task, ANSWERED] = counts[task, OUTSTANDING] = 0
            counts[task, LIMIT] = min(available, job.cap)
            counts[task, FIRST_NODE] = job.first_node[source]
        streams = (
            stream_key(seed, run, ANSWERS),
            stream(seed, run, EVENTS),
            stream(seed, run, CHOICES),
        )
        _run(rule, job, pool, votes[run - first], counts, streams, (order, rows, busy, scores))
    return drawn, votes


@hot
def _run(
    rule: Rule,
    job: Job,
    pool: Pool,
    votes: Ints,
    counts: Ints,
    streams: tuple[int, Ints, Ints],
    scratch: tuple[Ints, Ints, Ints, Floats],
) -> None:
    answers, events, choices = streams
    order, rows, busy, scores = scratch
    if job.deadline == math.inf and job.budget >= job.tasks * job.cap:  # nothing to decide
        for task in range(job.tasks):
            for _ in range(counts[task, LIMIT]):
                _answer(job, votes, counts, task, order[task], rows, answers)
        return
    for task in range(job.tasks):
        _place(rule, pool, votes, counts, task)
    bought = working = 0
    unfiled = NONE  # the task last given out: most often it is answered before it need be moved
    time_left, row = job.deadline, len(job.times) - 1
    while True:
        arrival_rate = job.arrival_rate if bought < job.budget and pool.occupied[-1] else 0.0
        rate = arrival_rate + job.work_rate * working
        if rate == 0:
            return
        if time_left < math.inf:  # with no deadline only the order of events matters
            time_left -= exponential(events) / rate
            if time_left < 0:
                return
            while row > 0 and job.times[row - 1] >= time_left:
                row -= 1
        event = uniform(events) * rate - arrival_rate
        if event < 0:
            if unfiled != NONE:
                _place(rule, pool, votes, counts, unfiled)
                unfiled = NONE
                if pool.occupied[-1] == 0:
                    continue
            task = busy[working] = choose(
                rule, pool, row, job.budget - bought, bought, choices, scores
            )
            bought, working = bought + 1, working + 1
            counts[task, OUTSTANDING] += 1
            unfiled = task
        else:
            working -= 1
            worker = min(int(event / job.work_rate), working)
            task, busy[worker] = busy[worker], busy[working]
            _answer(job, votes, counts, task, order[task], rows, answers)
            counts[task, OUTSTANDING] -= 1
            _place(rule, pool, votes, counts, task)
            unfiled = NONE if task == unfiled else unfiled


@hot
def _answer(
    job: Job, votes: Ints, counts: Ints, task: int, source: int, rows: Ints, key: int
) -> None:
    answered = counts[task, ANSWERED]
    if len(rows):
        label = job.deck.label[deal(job.deck, rows, key, source, answered)]
    else:  # Pólya's urn gives the answers that drawing θ from the prior would
        prior = job.priors[min(source, len(job.priors) - 1)]
        weight = prior[0] + prior[1] + answered
        label = int(chance(key, source, answered) * weight < prior[0] + votes[task, 1])
    votes[task, label] += 1
    counts[task, ANSWERED] += 1
