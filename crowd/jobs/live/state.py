"""A campaign's state, as its ledger's events build it. This module stays quick to import.

docs/campaign.md lists the events. Budgets and costs are labels, or with prices billionths.
"""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from bandits.ledger import Ticket
from bandits.tables import cell_text
from crowd.defaults import CROWD, UNIFORM
from crowd.spelling import match_class, match_ticks, ticks_name

FORMAT, PRICED_FORMAT = 3, 2
"""That of a new campaign, and the first to hold knowledge, costs and calls."""

_PREDICTIONS = 4  # are kept: the one in effect, the next, and any that came late

UNMADE = "expired", "broken"
"""Why a call may be cancelled and yet be made again."""


def unwrapped(value: Any) -> Any:
    """A NumPy scalar as Python's own, without importing NumPy."""
    return value.item() if type(value).__module__ == "numpy" and not value.shape else value


def storable(value: Any) -> Any:
    """An id or a label as JSON can hold it: itself if possible, or else its text."""
    value = unwrapped(value)
    exact = isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))
    return value if exact else cell_text(value)


def cost_of(ticket: Ticket) -> int:
    return int(ticket.work[3]) if len(ticket.work) > 3 else 1


def is_call(ticket: Ticket) -> bool:
    return len(ticket.work) > 4 and bool(ticket.work[4])


class State:
    """Everything that a decision depends on.

    Attributes:
        ids, numbers: Each task's id, and its number by the id's text.
        classes: The label values. With ticks, they are the sets that have come so far.
        options, sets: With ticks, the options, and the class number of each set of them.
        task, worker, label: Every answer in the order it came, imported ones included.
        paid: Entry n is what the first n answers cost.
        held: What the open leases will cost.
        rows: For each task, the positions of its answers.
        given: For each worker, every task that they have had, answered or not.
        had: With prices, the same by task.
        changed: The tasks that have changed since they were last filed, oldest change first.
        touched: For each task, when it last changed.
        imported_by: How many answers there were at the last import, or news of known answers.
        known, pools, scores: Each known task's (class, whether it is typical); each listed worker's
            pool; and each classifier's probabilities by task.
        prices, kinds: Each pool's price, if the budget is money, and whether it holds models.
        threshold: As in `Knowledge`.
        content, predictions: The notes that give the tasks' content, and what was last learned from
            it, packed, by the number of answers that it saw.
        told: How often tasks or knowledge were added, each of which outdates the predictions.
        paused: The pools that are not bought from for now.
        news: How often those have changed.
        graded: The leases issued for tasks that were known.
        hiring_price: When picking workers, what the next must offer, once one has come.
    """

    def __init__(self) -> None:
        self.settings: dict[str, Any] = {}
        self.classes: list[Any] = []
        self.options: list[str] | None = None
        self.sets: dict[tuple[str, ...], int] = {}
        self.budget = self.bought = self.issued = self.held = 0
        self.paid = array("q", [0])
        self.ids: list[Any] = []
        self.numbers: dict[str, int] = {}
        self.inputs: dict[str, list[str]] = {}
        self.workers: list[Any] = []
        self.worker_numbers: dict[str, int] = {}
        self.task, self.worker, self.label = array("i"), array("i"), array("i")
        self.rows: defaultdict[int, list[int]] = defaultdict(list)
        self.given: defaultdict[int, array[int]] = defaultdict(lambda: array("i"))
        self.had: defaultdict[int, list[int]] = defaultdict(list)
        self.outstanding, self.touched = array("i"), array("q")
        self.changed: dict[int, None] = {}
        self.imported_by = self._clock = 0
        self.known: dict[int, tuple[Any, bool]] = {}
        self.pools: dict[str, str] = {}
        self.scores: defaultdict[str, dict[int, list[Any]]] = defaultdict(dict)
        self.prices: dict[str, int] = {}
        self.kinds: dict[str, bool] = {}
        self.threshold: float | str | None = None
        self.content: list[Any] = []
        self.predictions: dict[int, Any] = {}
        self.news = self.graded = self.told = 0
        self.hiring_price: float | None = None
        self.paused: list[str] = []
        self._open: set[int] = set()
        self._unmade: set[int] = set()

    def hear(self, kind: str, content: Any) -> None:
        if kind == "settings":
            self.settings, self.budget = content, content["budget"]
            self.options = content.get("options")
            self.classes = [] if self.options else content["classes"]
            for ticked in content["classes"] if self.options else ():
                self._class_number(ticked)
            self.prices.update(content.get("knowledge", {}).get("prices", ()))
            self._add(**content.pop("tasks"))
            self._learn(**content.pop("knowledge", {}))
        elif kind == "tasks":
            self._add(**content)
        elif kind == "knowledge":
            self._learn(**content)
        elif kind == "predicted":
            self.predictions = dict([*self.predictions.items(), content][-_PREDICTIONS:])
        elif kind == "budget":
            self.budget = content
        elif kind == "paused":
            self.paused, self.news = content, self.news + 1
        elif kind == "arrival":
            self.hiring_price = content[1]
        else:
            self._follow(content)

    @property
    def left(self) -> int:
        """The budget that is free."""
        return self.budget - self.paid[-1] - self.held

    @property
    def leased(self) -> int:
        return len(self._open)

    def pool_of(self, worker: Any) -> str:
        return self.pools.get(cell_text(worker), CROWD)

    def stored(self, label: Any) -> int | list[int]:
        """An answer as the file has it: its class's number, or those of the ticked options."""
        if self.options is None:
            return match_class(label, self.classes)
        return list(map(self.options.index, match_ticks(label, self.options)))

    def has_answered(self, task: int, worker: Any) -> bool:
        number = self.worker_numbers.get(cell_text(worker))
        return any(self.worker[row] == number for row in self.rows.get(task, ()))

    def _add(self, ids: list[Any], inputs: dict[str, list[str]], answers: list[list[Any]]) -> None:
        self.numbers.update(zip(map(cell_text, ids), range(len(self.ids), 2**31), strict=False))
        for name in self.inputs | inputs:
            cells = self.inputs.setdefault(name, [""] * len(self.ids))
            cells += inputs.get(name, [""] * len(ids))
        self.ids += ids
        self.outstanding.extend([0] * len(ids))
        self.touched.extend([0] * len(ids))
        for task, worker, label in answers:
            number = -1 if worker is None else self._worker_number(worker)
            self._give(task, number)
            self._record(task, number, label, 0)
        self.imported_by, self.predictions, self.told = len(self.task), {}, self.told + 1

    def _learn(
        self,
        known: Iterable[Any] = (),
        pools: Iterable[Any] = (),
        scores: Iterable[Any] = (),
        prices: Iterable[Any] = (),
        kinds: Iterable[Any] = (),
        threshold: float | str | None = None,
        content: Any = None,
    ) -> None:
        self.known |= {task: (label, is_typical) for task, label, is_typical in known}
        self.pools.update(pools)
        self.prices.update(prices)
        self.kinds.update(kinds)
        self.threshold = None if threshold == UNIFORM[2] else threshold or self.threshold
        for worker in self.pools if self.prices else ():  # all who could be asked are listed
            self._worker_number(worker)
        for name, task, chances in scores:
            self.scores[name][task] = chances
        if content is not None:
            self.content.append(content)
        self.news, self.told = self.news + 1, self.told + 1
        self.imported_by, self.predictions = len(self.task), {}

    def _follow(self, ticket: Ticket) -> None:
        task, worker = ticket.work[0], self._worker_number(ticket.work[1])
        if ticket.state == "issued":
            self.issued += 1
            self.graded += task in self.known
            self._give(task, worker)
            self.held += cost_of(ticket)
            self.outstanding[task] += 1
            self._open.add(ticket.number)
        elif ticket.number in self._open:  # a late answer follows a cancellation
            self.outstanding[task] -= 1
            self.held -= cost_of(ticket)
            self._open.remove(ticket.number)
        elif ticket.number in self._unmade:
            self._give(task, worker)
        if ticket.state == "cancelled" and is_call(ticket) and ticket.result in UNMADE:
            self._unmade.add(ticket.number)
            self.given[worker].remove(task)
            if self.prices:
                self.had[task].remove(worker)
        if ticket.state == "answered":
            self.bought += 1
            self._record(task, worker, ticket.result, cost_of(ticket))
        self._clock += 1
        self.touched[task] = self._clock
        self.changed.pop(task, None)
        self.changed[task] = None

    def _give(self, task: int, worker: int) -> None:
        self.given[worker].append(task)
        if self.prices:
            self.had[task].append(worker)

    def _record(self, task: int, worker: int, label: int | list[int], cost: int) -> None:
        self.paid.append(self.paid[-1] + cost)
        self.rows[task].append(len(self.task))
        self.task.append(task)
        self.worker.append(worker)
        self.label.append(self._class_number(label))

    def _class_number(self, label: int | list[int]) -> int:
        if isinstance(label, int):
            return label
        ticked = tuple((self.options or [])[number] for number in label)
        if self.sets.setdefault(ticked, len(self.classes)) == len(self.classes):
            self.classes.append(ticks_name(ticked))
        return self.sets[ticked]

    def _worker_number(self, worker: Any) -> int:
        number = self.worker_numbers.setdefault(cell_text(worker), len(self.workers))
        if number == len(self.workers):
            self.workers.append(worker)
        return number
