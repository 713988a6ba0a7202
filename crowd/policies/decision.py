"""The one buying decision, which every job and replay makes: which task, and from whom."""

from typing import NamedTuple

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from bandits.experiments.streams import wide
from bandits.jit import hot, inner
from bandits.kernel.pool import FIRST, NEXT, NONE, SIZE, SLOT, STATE, Pool, move
from crowd.model.posterior import Posterior, answers_to, place_of
from crowd.model.tuning import TUNING
from crowd.policies.choice import ASK, Rule, choose_state, layer_of, state_of
from crowd.policies.grading import is_grading_due
from crowd.policies.hiring import Hiring, hires, urgency

ANYONE = -1
"""In place of a worker who has arrived, or their seller: the buyer may ask whom it likes."""

TURNED_AWAY, NOT_NEEDED, ASKED = -2, -3, -4
"""In place of a task: the worker is not hired; their pool is the best buy for no task; or a user's
function is to choose, among the `offered` tasks if some were listed."""

ISSUED, GRADED, SERVED, LEFT = range(4)


class Books(NamedTuple):
    """What a decision depends on, from one fit to the next.

    Attributes:
        prices, is_model, seller, floor: As in `Market`.
        last, strides: The `steps` of the task's DP.
        cutoff: The score down to which the budget is expected to reach.
        open: The tasks that may get another answer, each by the node of its best seller.
        limit, waiting, served: [task], the most answers that it may have, those that are
            outstanding, and those together with the ones that are in.
        supply, asked: [task, seller], the most of its annotators who can have it, and who did.
        known, is_known: The known tasks that may grade a worker, and marks for all known ones.
        panel, trial: Some tasks, and [one of them, seller] the answers by which pools are judged.
        barred: [task], whether the worker who is asking has had it.
        tally: The answers ISSUED so far, and of those GRADED on known tasks; all that tasks have
            been SERVED, imported ones too; and the budget that is LEFT.
        offered, scores: Scratch. The second is two tables of [node, outstanding].
    """

    rule: Rule
    posterior: Posterior
    prices: Ints
    is_model: Bools
    seller: Ints
    floor: float
    last: Ints
    strides: Ints
    cutoff: float
    open: Pool
    limit: Ints
    waiting: Ints
    served: Ints
    supply: Ints
    asked: Ints
    known: Ints
    is_known: Bools
    panel: Ints
    trial: Ints
    barred: Bools
    tally: Ints
    offered: Pool
    scores: Floats


@inner
def _has_room(books: Books, task: int, seller: int) -> bool:
    """Callers see to it that the cheapest answer can be paid for."""
    is_affordable = seller == 0 or books.prices[seller] <= books.tally[LEFT]
    return bool(is_affordable and books.asked[task, seller] < books.supply[task, seller])


@inner
def file_task(books: Books, task: int) -> None:
    """Put a task where it now stands, or take it off offer. Of equal sellers, the cheapest wins."""
    posterior, sellers, node = books.posterior, len(books.prices), NONE
    books.served[task] = answers_to(posterior, task) + books.waiting[task]
    if books.served[task] < books.limit[task] and not books.is_known[task]:
        place, best = place_of(posterior, task), -np.inf
        for seller in range(sellers):
            answers = 0
            for pool in range(len(books.seller)):
                answers += posterior.counts[pool, task] * (books.seller[pool] == seller)
            place += min(answers, books.last[seller]) * books.strides[seller]
        for seller in range(sellers):
            score = books.rule.scores[0, 0, place * sellers + seller, 0]
            if score > best and _has_room(books, task, seller):
                node, best = place * sellers + seller, score
    state = NONE if node == NONE else state_of(books.rule, node, books.waiting[task])
    move(books.open, task, state)


@hot
def file_tasks(books: Books, tasks: Ints) -> None:
    for task in tasks:
        file_task(books, task)


@inner
def charge(books: Books, task: int, seller: int) -> None:
    """Pay for an answer that has been taken in, or that the task is now `waiting` for."""
    books.asked[task, seller] += 1
    books.tally[ISSUED] += 1
    books.tally[SERVED] += 1
    books.tally[GRADED] += books.is_known[task]
    before, books.tally[LEFT] = books.tally[LEFT], books.tally[LEFT] - books.prices[seller]
    first, last = task, task + 1
    for price in books.prices[1:]:
        if before >= price > books.tally[LEFT]:  # every task must now do without that seller
            first, last = 0, len(books.limit)
    for changed in range(first, last):
        file_task(books, changed)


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
    books: Books, hiring: Hiring | None, worker: int, offers: Ints, rng: Ints
) -> tuple[int, int]:
    """The next task, or NONE or why not; and the seller to buy from.

    Args:
        worker: The one who asks, or ANYONE.
        offers: The tasks that they are able to do, or none for all. `hiring` needs them listed.
    """
    seller = wide(ANYONE) if worker == ANYONE else books.seller[books.posterior.pool[worker]]
    if worker != ANYONE and seller == NONE:
        return _passed_over(books, seller), seller
    if worker != ANYONE and books.prices[seller] > books.tally[LEFT]:
        return NONE, seller
    task, tried = to_try(books, seller, offers)
    if task != NONE:
        return task, tried
    spare, bar = wide(1), 0.0
    if hiring is not None:
        spare, bar = _spare(books), hiring.bar[0]
        if not books.is_model[seller]:
            refusal = _refusal(books, hiring, worker, seller, offers, spare)
            if refusal < 0:
                return refusal, seller
    if spare > 0:
        task, tried = _to_grade(books, seller, offers)
        if task != NONE:
            return task, tried
    among = books.open
    if len(offers):
        among = books.offered
        _fill_offered(books, hiring, seller, offers, spare)
    if books.rule.kind == ASK and among.occupied[-1]:
        return ASKED, seller
    _look_up(books, among, seller)
    task = _best(books, among, rng)
    if task == NONE:
        if hiring is not None:  # a hire that gets no task would keep out those who are needed
            hiring.bar[0] = bar
        return _passed_over(books, seller), seller
    return task, _seller_of(books, books.open.arms[task, STATE])


@inner
def _node(books: Books, state: int) -> int:
    return int(state // books.rule.scores.shape[3])


@inner
def _seller_of(books: Books, state: int) -> int:
    return _node(books, state) % len(books.prices)


@inner
def _rival(books: Books, seller: int) -> float:
    """The best score of the tasks that would rather ask another seller."""
    table, rival = books.rule.scores[0, 0].flat, -np.inf
    if len(books.prices) > 1 or seller == NONE:
        for state in books.open.occupied[: books.open.occupied[-1]]:
            if _seller_of(books, state) != seller:
                rival = max(rival, table[state])
    return rival


@inner
def _passed_over(books: Books, seller: int) -> int:
    return NOT_NEEDED if _rival(books, seller) > -np.inf else NONE


@inner
def _look_up(books: Books, among: Pool, seller: int) -> None:
    """Copy the scores of the occupied states, and rule out those that would ask another seller.

    Tasks below the cutoff are ruled out too, while another seller has a better use for the money.
    """
    table = books.rule.scores[0, layer_of(books.rule, books.tally[LEFT])].flat
    scores, slot = books.scores[0].flat, 0
    is_limited = seller != ANYONE and len(books.prices) > 1
    least = min(_rival(books, seller), books.cutoff) if is_limited else -np.inf
    while slot < among.occupied[-1]:  # a `for` would be vectorised, at a loss on so few states
        state = np.uint32(among.occupied[slot])
        is_out = is_limited and (_seller_of(books, wide(state)) != seller or table[state] < least)
        scores[state] = -np.inf if is_out else table[state]
        slot += 1


@inner
def _best(books: Books, among: Pool, rng: Ints) -> int:
    """A task that is not barred, in the best state that has one."""
    scores, task = books.scores[0], NONE
    while task == NONE:
        state = choose_state(books.rule, among, scores, books.tally[SERVED], rng, books.scores[1])
        if state == NONE:
            break
        task = among.states[state, FIRST]
        while task != NONE and books.barred[task]:
            task = among.arms[task, NEXT]
        scores.flat[state] = -np.inf
    return int(task)


@inner
def _can_do(books: Books, task: int, seller: int, offers: Ints) -> bool:
    if books.barred[task] or books.served[task] >= books.limit[task]:
        return False
    is_offered = len(offers) == 0
    for offer in offers:
        is_offered |= offer == task
    return is_offered and _has_room(books, task, seller)


@inner
def to_try(books: Books, seller: int, offers: Ints) -> tuple[int, int]:
    """A task of the panel that still lacks an answer from this seller, or from any."""
    for each in range(len(books.prices)):
        if seller in (ANYONE, each):
            for place, task in enumerate(books.panel):
                is_short = books.asked[task, each] < books.trial[place, each]
                if is_short and _can_do(books, task, each, offers):
                    return int(task), each
    return NONE, seller


@inner
def _to_grade(books: Books, seller: int, offers: Ints) -> tuple[int, int]:
    """The known task with the fewest answers, if one is due."""
    known, tally, on_known, had = books.known, books.tally, 0, 0
    for task in known:
        on_known += books.served[task]
        had += books.barred[task]
    others = max(len(books.limit) - len(known), 1)
    depths = on_known / max(len(known), 1), (tally[SERVED] - on_known) / others
    is_due = is_grading_due(tally[GRADED], tally[ISSUED], depths[0], depths[1])
    # One who may ask anyone, and must spend the rest of the budget, goes on with the known tasks.
    is_last = seller == ANYONE and not books.open.occupied[-1] and not books.floor
    best, asked = NONE, max(seller, 0)
    if is_last or (is_due and had < TUNING.graded_after):
        for task in known:
            is_thinner = best == NONE or books.served[task] < books.served[best]
            if is_thinner and _can_do(books, task, asked, offers):
                best = task
    return int(best), asked


@inner
def _spare(books: Books) -> int:
    """The budget that is left once every open task has one answer."""
    unseen = 0
    for state in books.open.occupied[: books.open.occupied[-1]]:
        if books.served[books.open.states[state, FIRST]] == 0:
            unseen += books.open.states[state, SIZE]
    return int(books.tally[LEFT] // books.prices[0] - unseen)


@inner
def _is_for(books: Books, task: int, seller: int) -> bool:
    """Whether a task is open to this seller. A user's function may give it to any that has room."""
    state = books.open.arms[task, STATE]
    if books.barred[task] or state == NONE:
        return False
    if books.rule.kind == ASK:
        return _has_room(books, task, seller)
    return len(books.prices) == 1 or _seller_of(books, state) == seller


@inner
def _urgency(books: Books, task: int, seller: int, spare: int) -> int:
    if not _is_for(books, task, seller):
        return -1
    return urgency(books.served[task], books.tally[SERVED], len(books.limit), spare)


@inner
def _refusal(
    books: Books, hiring: Hiring, worker: int, seller: int, offers: Ints, spare: int
) -> int:
    """TURNED_AWAY, or why the worker has no task to do, or else 0."""
    merit, ceiling, worth = hiring.merit[worker], -1.0, -1.0
    for state in books.open.occupied[: books.open.occupied[-1]]:
        ceiling = max(ceiling, hiring.worth[_node(books, state)] * merit)
    for task in offers:
        if _urgency(books, wide(task), seller, spare) >= 0:
            worth = max(worth, hiring.worth[_node(books, books.open.arms[task, STATE])] * merit)
            if worth >= hiring.bar[0] or ceiling < hiring.bar[0]:
                break
    if worth < 0:
        return _passed_over(books, seller)
    return 0 if hires(hiring, worth) else TURNED_AWAY


@inner
def _fill_offered(
    books: Books, hiring: Hiring | None, seller: int, offers: Ints, spare: int
) -> None:
    """The open tasks among `offers`. When picking workers, only the most urgent of them."""
    offered, most = books.offered, 0
    while offered.occupied[-1]:
        move(offered, wide(offered.states[offered.occupied[0], FIRST]), wide(NONE))
    if hiring is not None:
        for task in offers:
            most = max(most, _urgency(books, wide(task), seller, spare))
    for task in offers:
        is_urgent = hiring is None or _urgency(books, wide(task), seller, spare) == most
        if is_urgent and _is_for(books, wide(task), seller):
            move(offered, wide(task), wide(books.open.arms[task, STATE]))


@hot
def reserve(books: Books, count: int, rng: Ints, task: int, seller: int) -> int:
    """Buy until `count` answers are issued, though none comes back, starting with any `task`.

    It returns ASKED if a user's function must choose, and otherwise NONE.
    """
    while books.tally[ISSUED] < count and books.tally[LEFT] >= books.prices[0]:
        if task < 0:
            task, seller = decide(books, None, wide(ANYONE), books.panel[:0], rng)
        if task < 0:
            return ASKED if task == ASKED else NONE
        books.waiting[task] += 1
        charge(books, task, seller)
        task = NONE
    return NONE
