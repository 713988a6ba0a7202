"""Play a policy on a campaign's state.

A decision depends on the state alone, not on when this process began to follow it: the model is
fitted at fixed points of the spending, and the pool lists like tasks by their last change.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from bandits.arrays import Ints
from bandits.experiments.streams import stream
from bandits.jit import hot
from bandits.kernel.pool import NONE
from bandits.policies import Policy
from bandits.tables import cell_text
from crowd.jobs.live.learning import in_effect
from crowd.jobs.live.replies import Reason
from crowd.jobs.live.snapshot import knowledge_of, labels_of
from crowd.jobs.live.state import State
from crowd.jobs.live.stored import unpacked
from crowd.model.posterior import take_in_all
from crowd.model.tuning import TUNING
from crowd.model.workers.checks import usable
from crowd.policies import decision
from crowd.policies.buyer import Buyer, Strategy
from crowd.policies.choice import CHOICES, STOPPED
from crowd.policies.rules import Overlap, market_for

_REASONS: dict[int, Reason] = {
    NONE: "no-task",
    STOPPED: "stopped",
    decision.TURNED_AWAY: "turned-away",
    decision.NOT_NEEDED: "not-needed",
}
_decide, _to_try = hot(decision.decide), hot(decision.to_try)
_ANY_TASK = np.empty(0, np.int32)


class Decision(NamedTuple):
    """A task's number, or else why there is none; and the hiring price, if this moved it."""

    task: int | None
    reason: Reason = "no-task"
    hiring_price: float | None = None


class Assigner:
    def __init__(self, state: State, policy: Policy) -> None:
        self.state, self._policy = state, policy
        self._built: tuple[int, ...] = ()
        self._news = -1

    @property
    def is_ready(self) -> bool:
        """Whether a decision needs no code that is yet to be compiled."""
        return self._news == self.state.news

    def prepare(self) -> None:
        """Do all that is slow the first time. It takes no lock, and changes no decision."""
        state, settings, self._built = self.state, self.state.settings, ()
        cap, overlap = settings["max_labels"], Overlap(*settings["overlap"])
        self._knowledge = knowledge_of(state)
        market, share = market_for(self._policy, self._knowledge, cap), settings.get("hire_share")
        self._strategy = Strategy(settings["model"], self._policy, market, overlap, share)
        self._update()
        _to_try(self._buyer.books, 0, _ANY_TASK)
        _decide(self._buyer.books, self._buyer.hiring, 0, _ANY_TASK, stream(0, 0, CHOICES))
        self._buyer.fit.probabilities()  # later fits need its code
        self._news = state.news

    def for_worker(
        self, worker: Any, tasks: Sequence[int] | None = None, is_call: bool = False
    ) -> Decision:
        """What to give a worker, of these `tasks` or all. No call is turned away."""
        self._update()
        state, books, hiring = self.state, self._buyer.books, self._buyer.hiring
        offers, number = (
            _ANY_TASK if tasks is None else np.array(tasks, np.int32),
            self._number(worker),
        )
        if hiring is not None:
            hiring.bar[0] = before = 0 if is_call else state.hiring_price or TUNING.first_bar
            if tasks is None and not books.is_model[self._seller(worker)]:
                offers = np.arange(len(state.ids), dtype=np.int32)
        seed, issued = state.settings["seed"], state.issued
        with self._barring(worker):
            task, seller = _decide(
                books, hiring, number, offers, rng := stream(seed, issued, CHOICES)
            )
            if task == decision.ASKED:
                with self._buyer.choosing(seed, issued, issued) as choose:
                    task, _ = choose(seller, len(offers) > 0, labels_of(state).votes(), rng)
        price = None if hiring is None or hiring.bar[0] == before else float(hiring.bar[0])
        return (
            Decision(task, hiring_price=price)
            if task >= 0
            else Decision(None, _REASONS[task], price)
        )

    def wanted_pools(self) -> list[str]:
        """With prices, those that are the best buy for some task."""
        self._update()
        books, names = self._buyer.books, self._strategy.market.names
        nodes = books.open.occupied[: books.open.occupied[-1]] // books.rule.scores.shape[3]
        return sorted({names[node % len(names)] for node in nodes})

    @property
    def is_finished(self) -> bool:
        """Whether no task could use another answer."""
        self._update()
        return not self._buyer.books.open.occupied[-1]

    def first_of(self, workers: list[str]) -> tuple[str, int] | None:
        """Which of these workers to call next, and on which task. The best is asked first."""
        self._update()
        strengths = self._buyer.fit.strengths()
        workers = sorted(workers, key=lambda worker: -strengths[self._number(worker)])
        for worker in workers:
            if (seller := self._seller(worker)) != NONE:
                with self._barring(worker):
                    if (task := _to_try(self._buyer.books, seller, _ANY_TASK)[0]) != NONE:
                        return worker, task
        for worker in workers:
            if (found := self.for_worker(worker, is_call=True).task) is not None:
                return worker, found
        return None

    def _number(self, worker: Any) -> int:
        """Their number in the fit, or that of a newcomer to their pool."""
        pools = self._knowledge.pool_names
        fitted = len(self._buyer.books.posterior.pool) - len(pools)
        number = self.state.worker_numbers.get(cell_text(worker), fitted)
        return number if number < fitted else fitted + pools.index(self.state.pool_of(worker))

    def _seller(self, worker: Any) -> int:
        books = self._buyer.books
        return int(books.seller[books.posterior.pool[self._number(worker)]])

    @contextmanager
    def _barring(self, worker: Any) -> Iterator[None]:
        """Bar the tasks that a worker has had."""
        number, barred = self.state.worker_numbers.get(cell_text(worker)), self._buyer.books.barred
        had = np.array(() if number is None else self.state.given.get(number, ()), np.int64)
        barred[had] = True
        try:
            yield
        finally:
            barred[had] = False

    def _update(self) -> None:
        state, tasks, prices = self.state, len(self.state.ids), self._strategy.market.prices
        if self._built[:2] != (tasks, state.budget):
            self._knowledge, self._due, self._next = knowledge_of(state), 0, 0
        imported = (len(state.task) - state.bought) * int(prices[0])  # as if they were bought
        while self._next <= state.paid[-1] + imported:
            self._due = self._next
            self._next = self._strategy.next_fit(self._due, state.budget, self._knowledge)
        learned, since = in_effect(state)
        fitted = max(bisect_left(state.paid, self._due - imported), state.imported_by, since)
        affordable = sum(price <= state.left for price in prices[1:].tolist())
        is_learned = learned in state.predictions  # a fit made too soon must not be kept
        wanted = tasks, state.budget, fitted, affordable, len(state.classes), state.told, is_learned
        is_built, self._built = self._built == wanted, ()  # until it is whole, if interrupted
        self._file(np.array(list(state.changed), np.int64) if is_built else self._rebuild(fitted))
        state.changed.clear()
        self._built = wanted

    def _rebuild(self, fitted: int) -> Ints:
        """Fit the first answers, and give every task in the order to file them."""
        state, labels = self.state, labels_of(self.state, fitted)
        order = np.random.default_rng(state.settings["seed"]).permutation(len(state.ids))
        self._buyer, self._taken_in = (
            Buyer(self._strategy, self._knowledge, order, state.budget),
            fitted,
        )
        knowledge = usable(labels, self._knowledge)
        if stored := state.predictions.get(in_effect(state)[0]):
            knowledge = replace(knowledge, predicted=unpacked(stored).astype(float))
        self._buyer.refit(labels, knowledge, state.budget - state.paid[fitted])
        return order[np.argsort(np.array(state.touched)[order], kind="stable")]

    def _file(self, tasks: Ints) -> None:
        state, books, new = self.state, self._buyer.books, slice(self._taken_in, None)
        workers = [self._number(state.workers[number]) for number in state.worker[new]]
        columns = state.task[new], workers, state.label[new]
        take_in_all(books.posterior, *(np.array(column, np.int32) for column in columns))
        self._taken_in = len(state.task)
        books.waiting[tasks] = [state.outstanding[task] for task in tasks.tolist()]
        books.tally[:] = state.issued, state.graded, len(state.task) + state.leased, state.left
        if state.prices:
            seller_of = cache(
                lambda number: self._seller(state.workers[number] if number >= 0 else "")
            )
            books.asked[tasks] = 0
            for task in tasks.tolist():
                for seller in map(seller_of, state.had.get(task, ())):
                    books.asked[task, seller] += seller != NONE
        elif len(books.panel):
            books.asked[tasks, 0] = (
                books.posterior.counts[:, tasks].sum(axis=0) + books.waiting[tasks]
            )
        decision.file_tasks(books, tasks)
        decision.put_in_order(books.open)
