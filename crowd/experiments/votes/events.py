"""The continuous-time simulator: Poisson arrivals, exponential work, simulated or real answers."""

import math
from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import exponential, stream_key, uniform, wide
from bandits.jit import hot, inner
from bandits.kernel.pool import FIRST, NONE, Pool, clear, move
from crowd.experiments.recorded import ANSWERS, EVENTS, Recorded, chance, next_answer, reset_order
from crowd.model.votes.lattice import vote_node
from crowd.policies.choice import ASK, CHOICES, Rule, choose_state, layer_of, state_of

ANSWERED, OUTSTANDING, LIMIT, FIRST_NODE, SOURCE = range(5)
BOUGHT, WORKING, TIME_LEFT = range(3)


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


class Runs(NamedTuple):
    """Some runs in a row. Arrays are [run, task]; `votes` is by class too, and `hired` by run."""

    drawn: Ints
    votes: Ints
    hired: Ints
    first_node: Ints


class State(NamedTuple):
    """The run under way.

    Attributes:
        counts: [task, ANSWERED | OUTSTANDING | LIMIT | FIRST_NODE | SOURCE].
        progress: [BOUGHT | WORKING | TIME_LEFT], as of the last pause.
        streams: [purpose, key | position].
        busy: The task of each worker at work.
        rows, scores: Scratch for `next_answer` and for `choose_state`.
    """

    pool: Pool
    counts: Ints
    progress: Floats
    streams: Ints
    busy: Ints
    rows: Ints
    scores: Floats


@hot
def advance(
    rule: Rule, setup: Setup, runs: Runs, state: State, seed: int, first: int, chosen: int
) -> bool:
    """Play the `runs`, numbered from `first`, and fill in their votes.

    A rule of kind ASK plays one run, and returns True at each decision. Call again with the task
    `chosen`, which is NONE at the start; or with STOPPED and no more budget, to end the run.
    """
    pool, counts, progress, streams, busy, rows, scores = state
    # Known widths spare every look-up a multiplication.
    assert (pool.arms.shape[1], pool.states.shape[1], counts.shape[1]) == (3, 3, SOURCE + 1)
    events, choices = streams[EVENTS], streams[CHOICES]
    for run in range(len(runs.votes)):
        votes, unfiled, row = runs.votes[run], wide(NONE), len(setup.times) - 1
        if chosen == NONE:
            for purpose in range(len(streams)):
                streams[purpose, 0], streams[purpose, 1] = stream_key(seed, first + run, purpose), 0
            progress[BOUGHT], progress[WORKING], progress[TIME_LEFT] = 0, 0, setup.deadline
            clear(pool)
            for task in range(setup.tasks):
                _enter(setup, counts, rows, task, wide(runs.drawn[run, task]))
                counts[task, FIRST_NODE] = runs.first_node[run, task]
                _place(rule, pool, votes, counts, task)
        bought, working = wide(progress[BOUGHT]), wide(progress[WORKING])
        time_left, answers = progress[TIME_LEFT], streams[ANSWERS, 0]
        while True:
            if chosen >= 0:
                busy[np.uint32(working)] = chosen
                bought, working = bought + 1, working + 1
                counts[chosen, OUTSTANDING] += 1
                unfiled, chosen = chosen, NONE  # most often it is answered before it need be moved
            arrivals = setup.arrival_rate if bought < setup.budget and pool.occupied[-1] else 0.0
            rate = arrivals + setup.work_rate * working
            if rate == 0:
                break
            if time_left < math.inf:  # with no deadline only the order of events matters
                time_left -= exponential(events) / rate
                if time_left < 0:
                    break
                while row > 0 and setup.times[row - 1] >= time_left:
                    row -= 1
            event = uniform(events) * rate - arrivals
            task = unfiled
            if event >= 0:
                working -= 1
                worker = np.uint32(min(int(event / setup.work_rate), working) if working else 0)
                task, busy[worker] = wide(busy[worker]), busy[np.uint32(working)]
                _answer(setup, votes, counts, task, rows, answers)
                counts[np.uint32(task), OUTSTANDING] -= 1
            if task >= 0:
                _place(rule, pool, votes, counts, task)
                unfiled = NONE if task == unfiled else unfiled
            if event < 0 and pool.occupied[-1]:
                if rule.kind == ASK:
                    progress[BOUGHT], progress[WORKING] = bought, working
                    progress[TIME_LEFT] = time_left
                    return True
                layer = np.uint32(layer_of(rule, setup.budget - bought))
                table = rule.scores[np.uint32(min(row, len(rule.scores) - 1)), layer]
                best = np.uint32(choose_state(rule, pool, table, bought, choices, scores))
                chosen = wide(pool.states[best, FIRST])
        runs.hired[run] = bought
    return False


@hot
def buy_all(setup: Setup, runs: Runs, state: State, seed: int, first: int) -> None:
    """`advance` for a budget that leaves nothing to decide."""
    for run in range(len(runs.votes)):
        answers = stream_key(seed, first + run, wide(ANSWERS))
        for task in range(setup.tasks):
            _enter(setup, state.counts, state.rows, task, wide(runs.drawn[run, task]))
            for _ in range(state.counts[task, LIMIT]):
                _answer(setup, runs.votes[run], state.counts, task, state.rows, answers)
            runs.hired[run] += state.counts[task, LIMIT]


@inner
def _enter(setup: Setup, counts: Ints, rows: Ints, task: int, source: int) -> None:
    available = reset_order(setup.recorded, rows, source) if len(rows) else setup.cap
    counts[task, ANSWERED] = counts[task, OUTSTANDING] = 0
    counts[task, LIMIT], counts[task, SOURCE] = min(available, setup.cap), source


@inner
def _place(rule: Rule, pool: Pool, votes: Ints, counts: Ints, task: int) -> None:
    """File `task` under its state, or take it off offer."""
    own = counts[np.uint32(task)]
    answered, outstanding, state = wide(own[ANSWERED]), wide(own[OUTSTANDING]), wide(NONE)
    if answered + outstanding < own[LIMIT]:
        state = state_of(rule, own[FIRST_NODE] + vote_node(votes, task, answered), outstanding)
    move(pool, task, state)


@inner
def _answer(setup: Setup, votes: Ints, counts: Ints, task: int, rows: Ints, key: int) -> None:
    own, cast = counts[np.uint32(task)], votes[np.uint32(task)]
    answered, source = wide(own[ANSWERED]), wide(own[SOURCE])
    if len(rows):
        row = next_answer(setup.recorded, rows, key, source, answered)
        label = np.uint32(setup.recorded.label[np.uint32(row)])
    else:
        prior = setup.priors[np.uint32(min(source, len(setup.priors) - 1))]
        label = np.uint32(urn_answer(prior, key, source, answered, cast[1]))
    cast[label] += 1
    own[ANSWERED] += 1


@inner
def urn_answer(prior: Floats, key: int, task: int, answered: int, yes: int) -> bool:
    """Whether the next answer is yes. Pólya's urn gives what drawing θ from the prior would."""
    return bool(chance(key, task, answered) * (prior[0] + prior[1] + answered) < prior[0] + yes)
