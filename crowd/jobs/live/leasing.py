"""A campaign's ledger and state, with the locks and the steps by which leases come and go."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from bandits.errors import InputError, one_of, whole
from bandits.ledger import Ledger, Ticket
from bandits.tables import cell_text, listed
from crowd import money
from crowd.jobs.live.learning import Learner
from crowd.jobs.live.replies import LateAnswerError, Lease, Refusal
from crowd.jobs.live.state import PRICED_FORMAT, State, cost_of, storable
from crowd.spelling import pool_name

if TYPE_CHECKING:
    from crowd.jobs.live.assignment import Assigner


class Leasing:
    """What `Campaign` and `Caller` both work through.

    Read `state` within `looking`. Write to `ledger` within `current` or `assigning`.
    """

    def __init__(self, path: str | os.PathLike[str], policy: Any = None) -> None:
        self.state, self._policy = State(), policy
        self.ledger = Ledger(path, "campaign", self.state.hear)
        self._deciding = threading.RLock()  # the assigner also works outside the ledger's lock
        self.learner = Learner(self)

    def close(self) -> None:
        self.learner.wait()
        self.ledger.close()

    @contextmanager
    def looking(self) -> Iterator[list[Ticket]]:
        """Catch up without writing, which a full disk allows, and give the leases not yet due."""
        with self._deciding, self.ledger.reading():
            now = time.time()
            yield [ticket for ticket in self.ledger.outstanding.values() if ticket.work[2] > now]

    @contextmanager
    def current(self) -> Iterator[None]:
        """A transaction in which no open lease is overdue."""
        ledger, now = self.ledger, time.time()
        while True:
            with self._deciding, ledger.transaction():
                # All leases are as long, so they expire in the order of their issue.
                overdue = list(takewhile(lambda t: t.work[2] <= now, ledger.outstanding.values()))
                if not overdue:
                    yield
                    return
                for ticket in overdue:
                    ledger.cancel(ticket.number, "expired")

    @contextmanager
    def assigning(self) -> Iterator[Assigner]:
        """A current transaction. What is slow comes before it, or others would wait."""
        while True:
            self.learner.catch_up()
            with self._deciding:
                if not self._assigner.is_ready:
                    self._assigner.prepare()
                with self.current():
                    if self._assigner.is_ready and not self.learner.is_behind:
                        yield self._assigner
                        return

    def cost(self, worker: Any) -> int:
        """What an answer from `worker` takes from the budget."""
        if not cell_text(worker):
            raise InputError("the worker needs an id")
        prices, pool = self.state.prices, self.state.pool_of(worker)
        if prices and pool not in prices:
            raise InputError(
                f"worker {listed([worker])} is in no pool, and the pool {pool!r} of those not "
                "listed has no price: add either to the annotators"
            )
        return prices.get(pool, 1)

    def issue(self, task: int, worker: Any, is_call: bool = False) -> Lease:
        """Lease task number `task`, within the `assigning` that chose it."""
        work = [task, storable(worker), time.time() + self.state.settings["lease_seconds"]]
        if self.state.prices or is_call:
            self.ledger.require(PRICED_FORMAT)
            work += [self.cost(worker), is_call]
        return self._lease(Ticket(self.ledger.issue(work), work))

    def answer(self, lease: Lease | int, label: Any) -> bool:
        answer = self.state.stored(label)
        with self.current():
            ticket = self._ticket(lease)
            if ticket.state != "answered" and self.state.has_answered(*ticket.work[:2]):
                raise InputError(f"the answer to lease {ticket.number} was imported, and stands")
            if ticket.state == "cancelled" and self.state.left < cost_of(ticket):
                more = money.shown(cost_of(ticket)) if self.state.prices else 1
                raise LateAnswerError(
                    f"lease {ticket.number} is no longer open ({ticket.result}), and its budget "
                    f"went elsewhere: raise the budget by {more} and tell this answer again"
                )
            is_new, answers = self.ledger.answer(ticket.number, answer), len(self.state.task) + 1
        if is_new:
            self.learner.start_if_due(answers)
        return is_new

    def cancel(self, lease: Lease | int) -> bool:
        with self.current():
            return self.ledger.cancel(self._ticket(lease).number, "cancelled")

    def cancel_open(self, reasons: dict[int, str]) -> None:
        """Cancel those of these leases that are still open, each for its own reason."""
        with self.current():
            for number, reason in reasons.items():
                if self.ledger.ticket(number).state == "issued":
                    self.ledger.cancel(number, reason)

    def pause(self, pools: Iterable[str]) -> None:
        with self.current():
            if not self.state.prices:
                raise InputError("only a campaign with prices has pools to pause")
            names = sorted({one_of("pool", pool_name(pool), self.state.prices) for pool in pools})
            if names != self.state.paused:
                self.ledger.note("paused", names)

    def open_leases(self) -> list[Lease]:
        with self.looking() as still_open:
            return list(map(self._lease, still_open))

    @cached_property
    def _assigner(self) -> Assigner:
        from crowd.jobs.live.assignment import Assigner
        from crowd.jobs.live.own import policy_of

        return Assigner(self.state, policy_of(self.state.settings, self.state.prices, self._policy))

    def _ticket(self, lease: Lease | int) -> Ticket:
        if isinstance(lease, Refusal):
            raise InputError(f"that is a refusal, not a lease: {lease.message}")
        if not isinstance(lease, Lease):
            return self.ledger.ticket(whole("a lease's id", lease))
        ticket = self.ledger.ticket(lease.id)
        if ticket.work[2] != lease.expires:
            raise InputError(f"lease {lease.id} is from another campaign")
        return ticket

    def _lease(self, ticket: Ticket) -> Lease:
        task, worker, expires = ticket.work[:3]
        inputs = {name: cells[task] for name, cells in self.state.inputs.items()}
        return Lease(ticket.number, self.state.ids[task], worker, expires, inputs)
