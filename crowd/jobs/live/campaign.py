"""A live campaign on one SQLite file."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, Literal, Self, Unpack

from bandits.errors import InputError, notify, one_of, positive, whole
from bandits.experiments.runner import MAX_SEED
from bandits.kernel.pool import NONE
from bandits.ledger import Ledger, Ticket
from bandits.tables import cell_text
from crowd.defaults import OVERLAP
from crowd.jobs.aggregation import Aggregation, decide
from crowd.jobs.live.assignment import Assigner
from crowd.jobs.live.intake import knowledge_note, read_tasks, storable, tasks_note, with_tasks_of
from crowd.jobs.live.state import State
from crowd.labels import Labels
from crowd.limits import MAX_BUDGET, MAX_LABELS
from crowd.model.fit import choose_model
from crowd.model.informed.checks import checked
from crowd.policies.rules import POLICIES, Overlap
from crowd.reading import Data, Knowing, match_class, read_knowledge


@dataclass(frozen=True)
class Lease:
    """A task that a worker may answer. It holds one label of the budget until `expires`.

    Attributes:
        id: What `tell` and `cancel` know it by.
        expires: In Unix seconds.
        inputs: What to show the worker.
    """

    id: int
    task: Any
    worker: Any
    expires: float
    inputs: dict[str, str]


@dataclass(frozen=True)
class Refusal:
    """Why a worker gets no task. It is false, so `if lease := campaign.ask(worker)` works."""

    reason: Literal["spent", "leased", "no-task"]
    message: str

    def __bool__(self) -> bool:
        return False


@dataclass(frozen=True)
class Status:
    """Where the budget stands: `budget` is `answered` + `leased` + `remaining`.

    Attributes:
        imported: Answers that came from files, and cost none of the budget.
    """

    tasks: int
    budget: int
    answered: int
    leased: int
    remaining: int
    imported: int


class Campaign:
    """Open the campaign at `path`. Any number of threads and processes may use it at once."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._state = State()
        self._assigner = Assigner(self._state)
        self._ledger = Ledger(path, "campaign", self._state.hear)

    @classmethod
    def create(
        cls,
        path: str | os.PathLike[str],
        data: Data | None = None,
        *,
        budget: int,
        tasks: Iterable[Any] | None = None,
        classes: str | Iterable[Any] | None = None,
        model: str | None = None,
        policy: str = "index",
        max_labels: int = 20,
        lease_seconds: float = 3600,
        overlap: tuple[float, int] = OVERLAP,
        seed: int = 0,
        **knowing: Unpack[Knowing],
    ) -> Self:
        """Start a campaign in a new file.

        Args:
            data: The tasks and any labels so far, as for `read_labels`.
            tasks: Ids of tasks with no label yet, instead of `data` or beside it.
            budget: How many more labels may be bought.
            classes: All the label values, unless `data` shows them.
            max_labels: The most that a task may have in all.
            lease_seconds: How long a worker has before the label goes back to the budget.
            model, known, test_questions, annotators, scores: As for `aggregate`. A known task is
                leased only to grade a worker.
        """
        Overlap(*overlap)
        settings: dict[str, Any] = {
            "budget": whole("budget", budget, 0, MAX_BUDGET),
            "policy": one_of("policy", policy, POLICIES),
            "max_labels": whole("max labels", max_labels, 1, MAX_LABELS),
            "lease_seconds": positive("lease seconds", lease_seconds, 10**9),
            "overlap": [float(overlap[0]), int(overlap[1])],
            "seed": whole("seed", seed, 0, MAX_SEED),
        }
        labels = read_tasks(data, tasks, classes, model)
        knowledge = read_knowledge(labels, is_complete=False, **knowing)
        model = choose_model(model, labels, bool(knowledge))
        if knowledge:
            settings["knowledge"] = knowledge_note(labels, knowledge, State())
        settings |= {
            "model": model,
            "classes": list(map(storable, labels.classes)),
            "tasks": tasks_note(State(), labels, model),
        }
        ledger = Ledger(path, "campaign", lambda kind, content: None, settings)
        ledger.close()
        if not ledger.created:
            raise InputError(f"{path} already holds a campaign")
        return cls(path)

    def ask(self, worker: Any) -> Lease | Refusal:
        """Lease `worker` the best task that they have not had, or say why not."""
        if not (name := cell_text(worker)):
            raise InputError("the worker needs an id")
        state = self._state
        with self._current() as left:
            if left <= 0 and self._ledger.outstanding:
                return Refusal("leased", "the rest of the budget is leased; some may come back")
            if left <= 0:
                return Refusal("spent", "the budget is spent")
            task = self._assigner.next_task(
                state.worker_numbers.get(name, len(state.workers)), left
            )
            if task == NONE:
                return Refusal("no-task", "every task is full, or this worker has had it")
            work = [task, storable(worker), time.time() + state.settings["lease_seconds"]]
            return self._lease(Ticket(self._ledger.issue(work), work))

    def tell(self, lease: Lease | int, label: Any) -> bool:
        """Record an answer for good. Return False if this same answer was recorded before.

        An answer to an expired or cancelled lease is taken if the budget has a label free.
        """
        answer = match_class(label, self.classes)
        with self._current() as left:
            ticket = self._ticket(lease)
            if ticket.state != "answered" and self._state.has_answered(*ticket.work[:2]):
                raise InputError(f"the answer to lease {ticket.number} was imported, and stands")
            if ticket.state == "cancelled" and left <= 0:
                raise InputError(
                    f"lease {ticket.number} is no longer open ({ticket.result}), and its budget "
                    "went elsewhere: raise the budget by 1 and tell this answer again"
                )
            return self._ledger.answer(ticket.number, answer)

    def cancel(self, lease: Lease | int) -> bool:
        """Return a lease's label to the budget. Return False if it was back already."""
        with self._current():
            return self._ledger.cancel(self._ticket(lease).number, "cancelled")

    def add(
        self,
        data: Data | None = None,
        *,
        tasks: Iterable[Any] | None = None,
        **knowing: Unpack[Knowing],
    ) -> None:
        """Add tasks and any labels that come with them, or more that is known, as for `create`.

        The answers that the campaign has are kept. A later known answer, pool or score replaces an
        earlier one.
        """
        is_told = any(value is not None and value is not False for value in knowing.values())
        labels = None
        if data is not None or tasks is not None or not is_told:
            labels = read_tasks(data, tasks, self.classes, self.model)
        with self._current():
            if labels is not None:
                self._ledger.note("tasks", tasks_note(self._state, labels, self.model))
            if is_told:
                known = self._state.labels()
                known = known if labels is None else with_tasks_of(known, labels)
                knowledge = read_knowledge(known, is_complete=False, **knowing)
                self._ledger.note("knowledge", knowledge_note(known, knowledge, self._state))
        if is_told and self.model == "votes" and knowledge.is_known.any():
            notify("This campaign has the votes model, so known answers grade no single worker.")

    def set_budget(self, budget: int) -> None:
        """Set the total, which cannot fall below what is answered or leased."""
        with self._current() as left:
            self._ledger.note(
                "budget", whole("budget", budget, self._state.budget - left, MAX_BUDGET)
            )

    def status(self) -> Status:
        state = self._state
        with self._current() as left:
            leased, imported = len(self._ledger.outstanding), len(state.task) - state.bought
            return Status(len(state.ids), state.budget, state.bought, leased, left, imported)

    def leases(self) -> list[Lease]:
        """The leases that are still open."""
        with self._current():
            return [self._lease(ticket) for ticket in self._ledger.outstanding.values()]

    def labels(self) -> Labels:
        """Every answer so far, ready for `aggregate` or `plan`."""
        with self._ledger.transaction():
            return self._state.labels()

    def aggregate(self) -> Aggregation:
        """Each task's label, from the answers so far and all that the campaign was told."""
        with self._ledger.transaction():
            labels, knowledge = self._state.labels(), self._state.knowledge()
        return decide(labels, self.model, checked(labels, knowledge))

    @property
    def model(self) -> str:
        return str(self._state.settings["model"])

    @property
    def classes(self) -> tuple[Any, ...]:
        return tuple(self._state.settings["classes"])

    def close(self) -> None:
        self._ledger.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @contextmanager
    def _current(self) -> Iterator[int]:
        """A transaction in which no open lease is overdue, and the budget that is free."""
        ledger, now = self._ledger, time.time()
        while True:
            with ledger.transaction():
                # All leases are as long, so they expire in the order of their issue.
                overdue = list(takewhile(lambda t: t.work[2] <= now, ledger.outstanding.values()))
                if not overdue:
                    yield self._state.budget - self._state.bought - len(ledger.outstanding)
                    return
                for ticket in overdue:
                    ledger.cancel(ticket.number, "expired")

    def _ticket(self, lease: Lease | int) -> Ticket:
        if isinstance(lease, Refusal):
            raise InputError(f"that is a refusal, not a lease: {lease.message}")
        if not isinstance(lease, Lease):
            return self._ledger.ticket(whole("a lease's id", lease))
        ticket = self._ledger.ticket(lease.id)
        if ticket.work[2] != lease.expires:
            raise InputError(f"lease {lease.id} is from another campaign")
        return ticket

    def _lease(self, ticket: Ticket) -> Lease:
        task, worker, expires = ticket.work
        inputs = {name: cells[task] for name, cells in self._state.inputs.items()}
        return Lease(ticket.number, self._state.ids[task], worker, expires, inputs)
