"""The one buying decision, which replays and campaigns both make: which task, and from whom."""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from bandits.experiments.streams import wide
from bandits.jit import hot, inner
from bandits.kernel.pool import FIRST, NEXT, NONE, SIZE, SLOT, STATE, Pool, move
from crowd.model.standing import Standing, answers_to, node_of
from crowd.model.workers.odds import BINS
from crowd.policies.choice import Rule, choose_state, layer_of, state_of
from crowd.policies.grading import ENOUGH, is_grading_due
from crowd.policies.hiring import Hiring, hires, urgency
from crowd.policies.pricing import LEVELS, Pricing, priced_node

ANYONE = -1
"""In place of a worker who has arrived: the buyer may ask whom it likes."""

TURNED_AWAY, NOT_NEEDED = -2, -3
"""In place of a task: the worker is not hired, or their pool is the best buy for no task."""

ISSUED, GRADED, SERVED, LEFT = range(4)


class Buyer(NamedTuple):
    """What a decision depends on, from one fit to the next.

    Attributes:
        open: The tasks that may get another answer, by state.
        limit, waiting: [task], the most answers that it may have, and those that are outstanding.
        known, is_known: The tasks whose labels are known, as a list and as marks.
        barred: [task], whether the worker who is asking has had it.
        tally: The answers ISSUED so far, and of those GRADED on known tasks; all that tasks have
            been SERVED, imported ones too; and the budget that is LEFT.
        offered, scores: Scratch. The second is two tables of [node, outstanding].
    """

    rule: Rule
    standing: Standing
    open: Pool
    limit: Ints
    waiting: Ints
    known: Ints
    is_known: Bools
    barred: Bools
    tally: Ints
    offered: Pool
    scores: Floats


@inner
def _served(buyer: Buyer, task: int) -> int:
    return int(answers_to(buyer.standing, task) + buyer.waiting[task])


@inner
def file_task(buyer: Buyer, pricing: Pricing | None, task: int) -> None:
    """Put a task where it now stands, or take it off offer."""
    node = NONE
    if _served(buyer, task) < buyer.limit[task] and not buyer.is_known[task]:
        if pricing is None:
            node = node_of(buyer.standing, task)
        else:
            node = priced_node(pricing, buyer.standing, task)
    move(
        buyer.open, task, NONE if node == NONE else state_of(buyer.rule, node, buyer.waiting[task])
    )


@hot
def file_tasks(buyer: Buyer, pricing: Pricing | None, tasks: Ints) -> None:
    for task in tasks:
        file_task(buyer, pricing, task)


@hot
def put_in_order(pool: Pool) -> None:
    """List the states by number, so that a buyer who is rebuilt after a restart draws the same."""
    slot = 0
    for state in range(len(pool.states)):
        if pool.states[state, SIZE]:
            pool.occupied[slot], pool.states[state, SLOT] = state, slot
            slot += 1


@inner
def decide(
    buyer: Buyer,
    pricing: Pricing | None,
    hiring: Hiring | None,
    worker: int,
    offers: Ints,
    rng: Ints,
) -> tuple[int, int]:
    """The next task, or NONE or why not; and with prices, the pool to ask.

    Args:
        worker: The one who asks, or ANYONE.
        offers: The tasks that they are able to do, or none for all. `hiring` needs them listed.
    """
    spare = 1 if hiring is None else _spare(buyer)
    if hiring is not None:
        refusal = _refusal(buyer, hiring, worker, offers, spare)
        if refusal < 0:
            return refusal, 0
    if pricing is None:
        # One who may ask anyone, and has nothing else to buy, goes on with the known tasks.
        is_last = worker == ANYONE and buyer.open.occupied[-1] == 0
        task, pool = to_grade(buyer, offers, is_last) if spare > 0 else NONE, 0
    else:
        task, pool = to_try(buyer, pricing, worker, offers)
    if task != NONE:
        return task, pool
    among = buyer.open
    if len(offers):
        among = buyer.offered
        _fill_offered(buyer, hiring, offers, spare)
    _look_up(buyer, among)
    is_passed_over = False
    if pricing is not None and worker != ANYONE:
        is_passed_over = _keep_own_pool(buyer, pricing, among, buyer.standing.pool[worker])
    task = _best(buyer, among, rng)
    for offer in offers:
        move(buyer.offered, wide(offer), wide(NONE))
    if pricing is None:
        return task, 0
    if task == NONE:
        return NOT_NEEDED if is_passed_over else NONE, 0
    return task, _node(buyer, buyer.open.arms[task, STATE]) // LEVELS


@inner
def _node(buyer: Buyer, state: int) -> int:
    return int(state // buyer.rule.scores.shape[3])


@inner
def _look_up(buyer: Buyer, among: Pool) -> None:
    """Copy the scores of the occupied states, so that some can be ruled out."""
    table, own = (
        buyer.rule.scores[0, layer_of(buyer.rule, buyer.tally[LEFT])].flat,
        buyer.scores[0].flat,
    )
    slot = 0
    while slot < among.occupied[-1]:  # a `for` would be vectorised, at a loss on so few states
        state = np.uint32(among.occupied[slot])
        own[state] = table[state]
        slot += 1


@inner
def _best(buyer: Buyer, among: Pool, rng: Ints) -> int:
    """A task that is not barred, in the best state that has one."""
    scores, task = buyer.scores[0], NONE
    while task == NONE:
        state = choose_state(buyer.rule, among, scores, buyer.tally[SERVED], rng, buyer.scores[1])
        if state == NONE:
            break
        task = among.states[state, FIRST]
        while task != NONE and buyer.barred[task]:
            task = among.arms[task, NEXT]
        scores.flat[state] = -np.inf
    return int(task)


@inner
def _can_do(buyer: Buyer, offers: Ints, task: int) -> bool:
    if buyer.barred[task] or _served(buyer, task) >= buyer.limit[task]:
        return False
    for offer in offers:
        if offer == task:
            return True
    return len(offers) == 0


@inner
def to_grade(buyer: Buyer, offers: Ints, is_last: bool) -> int:
    """The known task with the fewest answers, if one is due or nothing else is left to buy."""
    known, tally, on_known, had = buyer.known, buyer.tally, 0, 0
    for task in known:
        on_known += _served(buyer, task)
        had += buyer.barred[task]
    others = max(len(buyer.limit) - len(known), 1)
    depths = on_known / max(len(known), 1), (tally[SERVED] - on_known) / others
    is_due = had < ENOUGH and is_grading_due(tally[GRADED], tally[ISSUED], depths[0], depths[1])
    best = NONE
    if not is_due and not is_last:
        return NONE
    for task in known:
        is_thinner = best == NONE or _served(buyer, task) < _served(buyer, best)
        if is_thinner and _can_do(buyer, offers, task):
            best = task
    return int(best)


@inner
def to_try(buyer: Buyer, pricing: Pricing, worker: int, offers: Ints) -> tuple[int, int]:
    """A task of the panel that still lacks an answer from some pool, or from this worker's."""
    for pool in range(len(pricing.prices)):
        if worker == ANYONE or buyer.standing.pool[worker] == pool:
            for place, task in enumerate(pricing.panel):
                wanted = min(pricing.trial[place, pool], pricing.limit[task, pool])
                if pricing.asked[task, pool] < wanted and _can_do(buyer, offers, task):
                    return int(task), pool
    return NONE, 0


@inner
def _keep_own_pool(buyer: Buyer, pricing: Pricing, among: Pool, pool: int) -> bool:
    """Rule out the states that would rather ask another pool, and say whether any were.

    Tasks below the cutoff are ruled out too, while another pool has a better use for the money.
    """
    table, scores, rival = buyer.rule.scores[0, 0].flat, buyer.scores[0].flat, -np.inf
    for state in buyer.open.occupied[: buyer.open.occupied[-1]]:
        if _node(buyer, state) // LEVELS != pool:
            rival = max(rival, table[state])
    for state in among.occupied[: among.occupied[-1]]:
        if _node(buyer, state) // LEVELS != pool or scores[state] < min(rival, pricing.cutoff):
            scores[state] = -np.inf
    return bool(rival > -np.inf)


@inner
def _spare(buyer: Buyer) -> int:
    """The budget that is left once every open task has one answer."""
    unseen, width = 0, buyer.rule.scores.shape[3]
    for state in buyer.open.occupied[: buyer.open.occupied[-1]]:
        if state < BINS * width and state % width == 0:
            unseen += buyer.open.states[state, SIZE]
    return int(buyer.tally[LEFT] - unseen)


@inner
def _urgency(buyer: Buyer, task: int, spare: int) -> int:
    if buyer.barred[task] or buyer.open.arms[task, STATE] == NONE:
        return -1
    return urgency(_served(buyer, task), buyer.tally[SERVED], len(buyer.limit), spare)


@inner
def _refusal(buyer: Buyer, hiring: Hiring, worker: int, offers: Ints, spare: int) -> int:
    """TURNED_AWAY, or NONE if the worker has no task to do, or else 0."""
    merit, ceiling, worth = hiring.merit[worker], -1.0, -1.0
    for state in buyer.open.occupied[: buyer.open.occupied[-1]]:
        ceiling = max(ceiling, hiring.worth[_node(buyer, state)] * merit)
    for task in offers:
        if _urgency(buyer, wide(task), spare) >= 0:
            worth = max(worth, hiring.worth[_node(buyer, buyer.open.arms[task, STATE])] * merit)
            if worth >= hiring.price[0] or ceiling < hiring.price[0]:
                break
    if worth < 0:
        return NONE
    return 0 if hires(hiring, worth) else TURNED_AWAY


@inner
def _fill_offered(buyer: Buyer, hiring: Hiring | None, offers: Ints, spare: int) -> None:
    """The open tasks among `offers`. When picking workers, only the most urgent of them."""
    most = 0
    if hiring is not None:
        for task in offers:
            most = max(most, _urgency(buyer, wide(task), spare))
    for task in offers:
        if hiring is None or _urgency(buyer, wide(task), spare) == most:
            move(buyer.offered, wide(task), wide(buyer.open.arms[task, STATE]))
