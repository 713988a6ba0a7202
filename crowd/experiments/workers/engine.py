"""One replay under the workers model. Answers come back at once."""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.streams import below, stream
from bandits.jit import hot, jit
from bandits.kernel.pool import NONE, Pool, move, new_pool
from crowd.experiments.recorded import EVENTS, Recorded, shuffle_run
from crowd.model.workers.estimate import Estimate, estimate
from crowd.model.workers.odds import odds_node, odds_nodes
from crowd.policies.choice import CHOICES, Rule, choose, count_states, refit_every, state_of
from crowd.policies.hiring import FIRST_PRICE, merits, next_price, urgency


class Available(NamedTuple):
    """The answers that one run could buy, each task's in their shuffled order.

    Attributes:
        starts: Task i's are rows `starts[i]` to `starts[i + 1] - 1`.
        cap: The most that a task may get.
    """

    starts: Ints
    task: Ints
    worker: Ints
    label: Ints
    workers: int
    classes: int
    cap: int


def available_in(
    recorded: Recorded, tasks: int, classes: int, cap: int, seed: int, run: int
) -> tuple[Ints, Available]:
    """The tasks that a run draws, and their answers."""
    drawn, starts, rows = shuffle_run(recorded, tasks, seed, run)
    task = np.repeat(np.arange(tasks, dtype=np.int32), np.diff(starts))
    worker, label = recorded.worker[rows], recorded.label[rows]
    return drawn, Available(
        starts, task, worker, label, int(worker.max(initial=0)) + 1, classes, cap
    )


@jit
def _refit(available: Available, rows: Ints, labels: Ints) -> tuple[Estimate, Floats, Ints]:
    """The model on the `rows` bought, its log class shares, and each task's node."""
    task, worker, label = available.task[rows], available.worker[rows], available.label[rows]
    found = estimate(
        task, worker, label, len(labels), available.workers, available.classes, cautious=True
    )
    log_shares = np.log(found.shares)
    return found, log_shares, odds_nodes(log_shares, found.support, labels)


@hot
def _learn(
    available: Available, row: int, found: Estimate, log_shares: Floats, labels: Ints
) -> int:
    """Take in one answer between fits, and return its task's node."""
    task = available.task[row]
    support, evidence = (
        found.support[task],
        found.evidence[available.worker[row], available.label[row]],
    )
    for c in range(available.classes):
        support[c] += evidence[c]
    labels[task] += 1
    return odds_node(log_shares, support, labels[task])


@jit
def buy(rule: Rule, available: Available, budget: int, learns: bool, seed: int, run: int) -> Ints:
    """The rows that a policy buys, when each answer comes from whoever is next."""
    tasks = len(available.starts) - 1
    rows, labels = np.zeros(budget, np.int64), np.zeros(tasks, np.int64)
    pool, rng = new_pool(tasks, count_states(rule)), stream(seed, run, CHOICES)
    scores, next_fit = np.zeros(len(pool.occupied)), 0
    for bought in range(budget):
        if bought == next_fit:
            # Until each task has a label there is nothing to learn.
            next_fit = max(bought + refit_every(tasks), tasks) if learns else budget
            found, log_shares, nodes = _refit(available, rows[:bought], labels)
            for task in range(tasks):
                place(rule, pool, available, task, nodes[task], labels[task])
        if pool.occupied[-1] == 0:
            return rows[:bought]
        task = choose(rule, pool, 0, 0, bought, rng, scores)
        rows[bought] = available.starts[task] + labels[task]
        node = _learn(available, rows[bought], found, log_shares, labels)
        place(rule, pool, available, task, node, labels[task])
    return rows


@hot
def place(rule: Rule, pool: Pool, available: Available, task: int, node: int, labels: int) -> None:
    limit = min(available.cap, available.starts[task + 1] - available.starts[task])
    move(pool, task, state_of(rule, node, 0) if labels < limit else NONE)


@jit
def buy_picking(
    rule: Rule,
    available: Available,
    own: Ints,
    budget: int,
    index: Floats,
    share: float,
    seed: int,
    run: int,
) -> Ints:
    """The rows that a policy buys, when workers arrive in proportion to their unused answers.

    Args:
        own: Every row, in order of worker. It is used up.
        index: [node], the break-even prices. Every policy turns workers away by them.
    """
    tasks = len(available.starts) - 1
    rows, labels = np.zeros(budget, np.int64), np.zeros(tasks, np.int64)
    first, unused = np.zeros(available.workers, np.int64), np.zeros(available.workers, np.int64)
    for place in range(len(own) - 1, -1, -1):
        first[available.worker[own[place]]] = place
        unused[available.worker[own[place]]] += 1
    arrivals, waiting = available.worker.copy(), len(own)
    pool, scores = new_pool(tasks, count_states(rule)), np.zeros(tasks)
    events, rng = stream(seed, run, EVENTS), stream(seed, run, CHOICES)
    bought, next_fit, price = 0, 0, FIRST_PRICE
    while bought < budget and waiting:
        if bought == next_fit:
            next_fit += refit_every(tasks)
            found, log_shares, nodes = _refit(available, rows[:bought], labels)
            merit = merits(found)
            ceiling = 0.0  # no task's index is higher
            for node in nodes:
                ceiling = max(ceiling, index[node])
        arrival = below(events, waiting)
        worker = arrivals[arrival]
        offers = own[first[worker] : first[worker] + unused[worker]]
        worth, hopeless = -1.0, ceiling * merit[worker] < price
        for row in offers:
            if labels[available.task[row]] < available.cap:
                worth = max(worth, index[nodes[available.task[row]]] * merit[worker])
                if worth >= price or hopeless:
                    break
        hired = worth >= price
        if hired or worth < 0:  # one with only full tasks left stops coming
            waiting -= 1
            arrivals[arrival] = arrivals[waiting]
        if worth >= 0:
            price = next_price(price, hired, share)
        if hired:
            offer = _best_offer(rule, pool, available, offers, nodes, labels, bought, rng, scores)
            row = rows[bought] = offers[offer]
            offers[offer] = offers[-1]
            unused[worker] -= 1
            bought += 1
            node = nodes[available.task[row]] = _learn(available, row, found, log_shares, labels)
            ceiling = max(ceiling, index[node])
    return rows[:bought]


@hot
def _best_offer(
    rule: Rule,
    pool: Pool,
    available: Available,
    offers: Ints,
    nodes: Ints,
    labels: Ints,
    bought: int,
    rng: Ints,
    scores: Floats,
) -> int:
    """Let the policy choose among the most urgent of a worker's `offers`. `pool` is scratch."""
    for wanted in range(2, -1, -1):
        for offer, row in enumerate(offers):
            task = available.task[row]
            if (
                labels[task] < available.cap
                and urgency(labels[task], bought, len(labels)) == wanted
            ):
                move(pool, offer, state_of(rule, nodes[task], 0))
        if pool.occupied[-1]:
            break
    chosen = choose(rule, pool, 0, 0, bought, rng, scores)
    for offer in range(len(offers)):
        move(pool, offer, NONE)
    return chosen
