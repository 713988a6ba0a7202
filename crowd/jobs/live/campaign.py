"""A live campaign on one SQLite file."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from bandits.errors import InputError, whole
from bandits.ledger import Ledger
from bandits.tables import cell_text, listed
from crowd import money
from crowd.defaults import HIRE_SHARE, OVERLAP
from crowd.jobs.live.leasing import Leasing
from crowd.jobs.live.replies import Calls, Lease, MoneyStatus, Refusal, Status, refusal
from crowd.jobs.live.state import FORMAT, PRICED_FORMAT, cost_of, storable
from crowd.limits import MAX_BUDGET

if TYPE_CHECKING:  # models and readers load when needed, so that `status` and `tell` are quick
    from concurrent.futures import Executor

    from bandits.tables import Source
    from crowd.jobs.aggregation import Aggregation
    from crowd.jobs.live.own import OwnPolicy
    from crowd.knowledge import Knowledge
    from crowd.labels import Labels
    from crowd.reading import Annotators, Data, Gold


class Campaign:
    """Open the campaign at `path`. Any number of threads and processes may use it at once.

    Args:
        policy: Your own policy again. There is no need if `create` got it as "FILE.py:NAME".
    """

    def __init__(self, path: str | os.PathLike[str], policy: OwnPolicy | None = None) -> None:
        self._path, self._leasing = path, Leasing(path, policy)
        self._state, self._ledger = self._leasing.state, self._leasing.ledger

    @classmethod
    def create(
        cls,
        path: str | os.PathLike[str],
        data: Data | None = None,
        *,
        budget: money.Amount,
        tasks: Iterable[Any] | None = None,
        classes: str | Iterable[Any] | None = None,
        model: str | None = None,
        policy: OwnPolicy = "index",
        max_labels: int = 20,
        lease_seconds: float = 3600,
        overlap: tuple[float, int] = OVERLAP,
        seed: int = 0,
        pick_workers: bool = False,
        hire_share: float = HIRE_SHARE,
        ticks: bool | None = None,
        known: Gold | None = None,
        test_questions: bool = False,
        annotators: Annotators | None = None,
        scores: Source | None = None,
        threshold: float | str | None = None,
        content: Source | None = None,
    ) -> Self:
        """Start a campaign in a new file.

        Args:
            data: The tasks and any labels so far, as for `read_labels`.
            tasks: Ids of tasks with no label yet, instead of `data` or beside it.
            budget: How many more labels may be bought, or money if `annotators` has prices.
            classes: All the label values, unless `data` shows them. With `ticks`, the options.
            policy: One of `replay`'s.
            max_labels: The most that a task may have in all.
            lease_seconds: How long a worker has before the label goes back to the budget.
            pick_workers: Turn away all but `hire_share` of those who ask, hiring the best.
            model, known, test_questions, annotators, scores, threshold, content: As for
                `aggregate`. A known task is leased only to grade a worker or learn the threshold.
        """
        from crowd.jobs.live.intake import read_tasks
        from crowd.jobs.live.settings import first_event

        settings = first_event(
            read_tasks(data, tasks, classes, "workers" if pick_workers else model, ticks),
            (known, test_questions, annotators, scores, threshold),
            content,
            budget=budget,
            model=model,
            policy=policy,
            max_labels=max_labels,
            lease_seconds=lease_seconds,
            overlap=overlap,
            seed=seed,
            pick_workers=pick_workers,
            hire_share=hire_share,
        )
        ledger = Ledger(path, "campaign", lambda kind, content: None, settings, FORMAT)
        ledger.close()
        if not ledger.created:
            raise InputError(f"{path} already holds a campaign")
        campaign = cls(path, None if isinstance(policy, str) else policy)
        campaign._leasing.learner.catch_up()
        return campaign

    def ask(self, worker: Any, tasks: Iterable[Any] | None = None) -> Lease | Refusal:
        """Lease `worker` the best task that they have not had, or say why not.

        Args:
            tasks: The ids of those that this worker is able to do. By default they can do all.
        """
        if isinstance(tasks, str) or not isinstance(tasks, Iterable | None):
            raise InputError(f"tasks must be a list of ids, not {tasks!r}")
        ids, state = None if tasks is None else list(map(cell_text, tasks)), self._state
        with self._leasing.assigning() as assigner:
            cost = self._leasing.cost(worker)
            if strange := [task for task in ids or () if task not in state.numbers]:
                raise InputError(f"the campaign has no task {listed(strange, 3)}")
            if state.left < cost:
                return refusal(
                    "leased" if state.left + state.held >= cost else "spent", bool(state.prices)
                )
            if ids == []:
                return refusal("no-task")
            able = None if ids is None else sorted({state.numbers[task] for task in ids})
            found = assigner.for_worker(worker, able)
            if found.hiring_price is not None:
                self._ledger.note("arrival", [storable(worker), found.hiring_price])
            if found.task is not None:
                return self._leasing.issue(found.task, worker)
            wanted = assigner.wanted_pools() if found.reason == "not-needed" else []
            others = [pool for pool in wanted if pool != state.pool_of(worker)]
            return refusal(found.reason, bool(state.prices), others)

    def run(
        self,
        annotators: Mapping[Any, Callable[[dict[str, Any]], Any] | str],
        *,
        jobs: int = 4,
        timeout: float | None = 120,
        retries: int = 2,
        follow: bool = False,
        executor: Executor | str | None = None,
    ) -> Calls:
        """Call annotators that are functions, for as long as one of them is the best buy.

        Args:
            annotators: By worker id, a function or "MODULE:FUNCTION". It takes a dict of a task's
                inputs, with its id as `task`, and returns one of the classes.
            jobs: The calls that may be under way at once.
            timeout: Seconds after which a call is killed.
            retries: How often a call that gives no answer is tried again.
            follow: Keep watching as people answer, until the budget is spent.
            executor: An executor or a Dask scheduler's address, in place of local processes.
        """
        from bandits.locks import sole_use
        from crowd.jobs.live.calling import Caller

        with sole_use(self._path):
            return Caller(self._leasing, annotators, jobs, retries).run(timeout, executor, follow)

    def tell(self, lease: Lease | int, label: Any) -> bool:
        """Record an answer for good. Return False if this same answer was recorded before.

        With ticks, `label` is a list of options, or text that lists them.

        An answer to an expired or cancelled lease is taken if the budget can still pay for it.
        """
        return self._leasing.answer(lease, label)

    def cancel(self, lease: Lease | int) -> bool:
        """Return a lease's cost to the budget. Return False if it was back already."""
        return self._leasing.cancel(lease)

    def add(
        self,
        data: Data | None = None,
        *,
        tasks: Iterable[Any] | None = None,
        budget: money.Amount | None = None,
        known: Gold | None = None,
        test_questions: bool = False,
        annotators: Annotators | None = None,
        scores: Source | None = None,
        threshold: float | str | None = None,
        content: Source | None = None,
    ) -> None:
        """Add tasks and any labels that come with them, or more that is known, as for `create`.

        The answers that the campaign has are kept. A later known answer, pool or score replaces an
        earlier one. `budget` is a new total, as for `set_budget`. Bad input changes nothing.
        """
        from crowd.jobs.live.intake import read_tasks, tasks_note
        from crowd.jobs.live.settings import news
        from crowd.reading import as_classes

        sources, options = (known, test_questions, annotators, scores, threshold), self.options
        is_told = any(source is not None and source is not False for source in (*sources, content))
        labels = None
        if data is not None or tasks is not None or (budget is None and not is_told):
            labels = read_tasks(
                data, tasks, options or self.classes, self.model, True if options else None
            )
            labels = labels if options else as_classes(labels)
        with self._leasing.current():
            if budget is not None:
                self._ledger.note("budget", self._checked_budget(budget))
            if labels is not None:
                self._ledger.note("tasks", tasks_note(self._state, labels, self.model))
            if is_told:
                note = news(self._state, labels, sources, content)
                self._ledger.require(
                    FORMAT if {"kinds", "threshold", "content"} & note.keys() else PRICED_FORMAT
                )
                self._ledger.note("knowledge", note)
        self._leasing.learner.catch_up()

    def set_budget(self, budget: money.Amount) -> None:
        """Set the total, which cannot fall below what is answered or leased."""
        with self._leasing.current():
            self._ledger.note("budget", self._checked_budget(budget))

    def pause(self, *pools: str) -> None:
        """Buy from every pool but these, so that no task waits for a pool that will not answer."""
        self._leasing.pause(pools)

    def status(self) -> Status:
        state = self._state
        with self._leasing.looking() as still_open:
            held = sum(map(cost_of, still_open))
            left, counts = state.budget - state.paid[-1] - held, (state.bought, len(still_open))
            tasks, imported = len(state.ids), len(state.task) - state.bought
            if not state.prices:
                return Status(tasks, state.budget, *counts, left, imported)
            answered = (t for t in self._ledger.tickets.values() if t.state == "answered")
            pools = dict.fromkeys(state.prices, 0) | Counter(
                state.pool_of(t.work[1]) for t in answered
            )
            budget, free, *used = map(money.amount, (state.budget, left, state.paid[-1], held))
            return MoneyStatus(tasks, budget, *counts, free, imported, used[0], used[1], pools)

    def leases(self) -> list[Lease]:
        """The leases that are still open."""
        return self._leasing.open_leases()

    def labels(self, ticks: bool = False) -> Labels:
        """Every answer so far, ready for `aggregate` or `plan`.

        Args:
            ticks: Keep a campaign's options apart. Otherwise each set of them is a class, once
                there are two.
        """
        from crowd.jobs.live.snapshot import labels_of

        with self._leasing.looking():
            labels = labels_of(self._state)
        return labels if ticks or len(labels.classes) < 2 else replace(labels, ticks=None)

    def aggregate(self) -> Aggregation:
        """Each task's label, from the answers so far and all that the campaign was told."""
        from crowd.jobs.aggregation import decide

        return decide(*self._evidence(), as_sets=True)

    @property
    def model(self) -> str:
        return str(self._state.settings["model"])

    @property
    def classes(self) -> tuple[Any, ...]:
        """With ticks, the sets that have come so far."""
        return tuple(self._state.classes)

    @property
    def options(self) -> tuple[str, ...] | None:
        """What may be ticked, or None if an answer is one class."""
        return tuple(self._state.options) if self._state.options else None

    def close(self) -> None:
        """It waits for any refit of the content that is under way."""
        self._leasing.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _evidence(self) -> tuple[Labels, str, Knowledge]:
        from crowd.model.workers.checks import checked

        labels, knowledge, _ = self._leasing.learner.evidence()
        return labels, self.model, checked(labels, knowledge)

    def _checked_budget(self, budget: money.Amount) -> int:
        used = self._state.budget - self._state.left
        if not self._state.prices:
            return whole("budget", budget, used, MAX_BUDGET)
        if (total := money.as_budget("budget", budget)) < used:
            raise InputError(f"budget must be at least {money.shown(used)}, not {budget}")
        return total
