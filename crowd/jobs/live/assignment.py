"""Play a policy on a campaign's state.

A decision depends on the state alone, not on when this process began to follow it: the model is
fitted at fixed counts of answers, and the pool lists like tasks by their last change.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from bandits.arrays import Ints
from bandits.experiments.streams import stream
from bandits.jit import hot
from bandits.kernel.pool import NONE
from crowd.jobs.live.replies import Reason
from crowd.jobs.live.snapshot import knowledge_of, labels_of
from crowd.jobs.live.state import State
from crowd.model.informed.checks import usable
from crowd.model.priced import strengths
from crowd.model.standing import take_in_all
from crowd.policies.buyer import NOT_NEEDED, TURNED_AWAY, decide, file_tasks, put_in_order, to_try
from crowd.policies.choice import CHOICES
from crowd.policies.hiring import FIRST_PRICE
from crowd.policies.pricing import LEVELS
from crowd.policies.rules import Overlap
from crowd.policies.strategy import Strategy

_REASONS: dict[int, Reason] = {
    NONE: "no-task",
    TURNED_AWAY: "turned-away",
    NOT_NEEDED: "not-needed",
}
_decide, _to_try = hot(decide), hot(to_try)
_ANY_TASK = np.empty(0, np.int32)


class Decision(NamedTuple):
    """A task's number, or else why there is none; and the hiring price, if this moved it."""

    task: int | None
    reason: Reason = "no-task"
    hiring_price: float | None = None


class Assigner:
    def __init__(self, state: State) -> None:
        self.state, settings = state, state.settings
        self._strategy = Strategy(
            settings["model"],
            settings["policy"],
            settings["max_labels"],
            Overlap(*settings["overlap"]),
            settings.get("hire_share"),
        )
        self._built: tuple[int, ...] = ()
        self._news = -1

    @property
    def is_ready(self) -> bool:
        """Whether a decision needs no new tables, and no code that is yet to be compiled."""
        return self._news == self.state.news

    def prepare(self) -> None:
        """Do all that is slow the first time. It takes no lock, and changes no decision."""
        state = self.state
        self._knowledge = knowledge_of(state)
        self._rule = self._strategy.rule(labels_of(state), self._knowledge)
        self._built, self._due, self._next = (), 0, 0
        self.first_of([len(state.workers)])
        self.for_worker(len(state.workers))
        self._news = state.news

    def for_worker(
        self, worker: int, tasks: Sequence[int] | None = None, is_call: bool = False
    ) -> Decision:
        """What to give worker number `worker`, of these `tasks` or all. No call is turned away."""
        self._update()
        state, (buyer, pricing, hiring) = self.state, self._buying
        offers = _ANY_TASK if tasks is None else np.array(tasks, np.int32)
        if hiring is not None:
            hiring.price[0] = before = 0 if is_call else state.hiring_price or FIRST_PRICE
            offers = np.arange(len(state.ids), dtype=np.int32) if tasks is None else offers
        rng = stream(state.settings["seed"], state.issued, CHOICES)
        with self._asking(worker) as own:
            task, _ = _decide(buyer, pricing, hiring, own, offers, rng)
        price = None if hiring is None or hiring.price[0] == before else float(hiring.price[0])
        return (
            Decision(task, hiring_price=price)
            if task >= 0
            else Decision(None, _REASONS[task], price)
        )

    def wanted_pools(self) -> list[str]:
        """With prices, those that are the best buy for some task."""
        self._update()
        buyer, state = self._buying.buyer, self.state
        nodes = buyer.open.occupied[: buyer.open.occupied[-1]] // buyer.rule.scores.shape[3]
        is_wanted = np.isin(buyer.standing.pool[:-1], nodes // LEVELS)
        return sorted({state.pool_of(state.workers[own]) for own in np.flatnonzero(is_wanted)})

    @property
    def is_finished(self) -> bool:
        """Whether no task could use another answer."""
        self._update()
        return not self._buying.buyer.open.occupied[-1]

    def first_of(self, workers: list[int]) -> tuple[int, int] | None:
        """Which of these workers to call next, and on which task. The best is asked first."""
        self._update()
        buyer, pricing, _ = self._buying
        telling = strengths(buyer.standing)
        workers = sorted(workers, key=lambda worker: -telling[min(worker, len(telling) - 1)])
        if pricing is not None:
            for worker in workers:
                with self._asking(worker) as own:
                    if (task := _to_try(buyer, pricing, own, _ANY_TASK)[0]) != NONE:
                        return worker, task
        for worker in workers:
            if (found := self.for_worker(worker, is_call=True).task) is not None:
                return worker, found
        return None

    @contextmanager
    def _asking(self, worker: int) -> Iterator[int]:
        """Bar the tasks that a worker has had, and give their number in the fit."""
        buyer, had = self._buying.buyer, np.array(self.state.given.get(worker, ()), np.int64)
        buyer.barred[had] = True
        try:
            yield min(worker, len(buyer.standing.pool) - 1)
        finally:
            buyer.barred[had] = False

    def _update(self) -> None:
        state, tasks, answers = self.state, len(self.state.ids), len(self.state.task)
        if self._built[:1] != (tasks,):
            self._due = self._next = 0
        while self._next <= answers:
            self._due = self._next
            self._next = self._strategy.next_fit(self._due, tasks, self._knowledge)
        fitted = max(self._due, state.imported_by)
        # With prices, the tables also depend on the budget and on which pools it can still pay.
        affordable = sum(price <= state.left for price in state.prices.values())
        wanted = tasks, fitted, state.budget * bool(state.prices), affordable
        is_built, self._built = self._built == wanted, ()  # until it is whole, if interrupted
        self._file(np.array(list(state.changed), np.int64) if is_built else self._rebuild(fitted))
        state.changed.clear()
        self._built = wanted

    def _rebuild(self, fitted: int) -> Ints:
        """Fit the first answers, and give every task in the order to file them."""
        state, labels = self.state, labels_of(self.state, fitted)
        order = np.random.default_rng(state.settings["seed"]).permutation(len(state.ids))
        budget = state.budget, state.budget - state.paid[fitted], state.left
        knowledge = usable(labels, knowledge_of(state))
        self._buying = self._strategy.buying(labels, knowledge, self._rule, order, budget)
        self._taken_in = fitted
        return order[np.argsort(np.array(state.touched)[order], kind="stable")]

    def _file(self, tasks: Ints) -> None:
        state, (buyer, pricing, _) = self.state, self._buying
        columns = state.task, state.worker, state.label
        take_in_all(buyer.standing, *(np.array(own[self._taken_in :], np.int32) for own in columns))
        self._taken_in = len(state.task)
        buyer.waiting[tasks] = [state.outstanding[task] for task in tasks.tolist()]
        buyer.tally[:] = state.issued, state.graded, len(state.task) + state.leased, state.left
        if pricing is not None:
            pools, newcomer = buyer.standing.pool.tolist(), len(buyer.standing.pool) - 1
            pricing.asked[tasks] = 0
            for task in tasks.tolist():
                for worker in state.had.get(task, ()):
                    pricing.asked[task, pools[min(worker, newcomer)]] += 1
        file_tasks(buyer, pricing, tasks)
        put_in_order(buyer.open)
