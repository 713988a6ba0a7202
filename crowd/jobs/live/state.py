"""A campaign's state, as its ledger's events build it.

The notes are `settings` (the first event), `tasks`, `knowledge` and `budget`. A ticket's
work is [task number, worker, expiry in Unix seconds], and its answer is the class's number.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bandits.ledger import Ticket
from bandits.tables import cell_text
from crowd.knowledge import Knowledge
from crowd.labels import Labels, id_index


class State:
    """Everything that a decision depends on.

    Attributes:
        ids, numbers: Each task's id, and its number by the id's text.
        task, worker, label: Every answer in the order it came, imported ones included.
        rows: For each task, the positions of its answers.
        given: For each worker, every task that they have had, answered or not.
        changed: The tasks that have changed since they were last filed, oldest change first.
        touched: For each task, when it last changed.
        imported_by: How many answers there were at the last import, or news of known answers.
        known, pools, scores: Each known task's (class, whether it is typical); each listed worker's
            pool; and each classifier's probabilities by task.
        news: How often those have changed.
        graded: The leases issued for tasks that were known.
    """

    def __init__(self) -> None:
        self.settings: dict[str, Any] = {}
        self.budget = self.bought = self.issued = 0
        self.ids: list[Any] = []
        self.numbers: dict[str, int] = {}
        self.inputs: dict[str, list[str]] = {}
        self.workers: list[Any] = []
        self.worker_numbers: dict[str, int] = {}
        self.task, self.worker, self.label = array("i"), array("i"), array("i")
        self.rows: defaultdict[int, list[int]] = defaultdict(list)
        self.given: defaultdict[int, array[int]] = defaultdict(lambda: array("i"))
        self.outstanding, self.touched = array("i"), array("q")
        self.changed: dict[int, None] = {}
        self.imported_by = self._clock = 0
        self.known: dict[int, tuple[int, bool]] = {}
        self.pools: dict[str, str] = {}
        self.scores: defaultdict[str, dict[int, list[float]]] = defaultdict(dict)
        self.news = self.graded = 0
        self._open: set[int] = set()

    def hear(self, kind: str, content: Any) -> None:
        if kind == "settings":
            self.settings, self.budget = content, content["budget"]
            self._add(**content.pop("tasks"))
            self._learn(**content.pop("knowledge", {}))
        elif kind == "tasks":
            self._add(**content)
        elif kind == "knowledge":
            self._learn(**content)
        elif kind == "budget":
            self.budget = content
        else:
            self._follow(content)

    @property
    def leased(self) -> int:
        return len(self._open)

    def labels(self, answers: int | None = None) -> Labels:
        """The campaign with its first `answers` answers, or with all."""
        coded = (
            np.array(column[:answers], np.int32) for column in (self.task, self.worker, self.label)
        )
        task, worker, label = coded
        inputs = pd.DataFrame(self.inputs, range(len(self.ids)), dtype=object)
        tasks, workers = id_index(self.ids), id_index(self.workers)
        unknown = np.full(len(tasks), -1, np.int32)
        classes = tuple(self.settings["classes"])
        return Labels(tasks, workers, classes, task, worker, label, unknown, inputs)

    def knowledge(self) -> Knowledge:
        found = Knowledge.none(len(self.ids))
        for task, (label, is_typical) in self.known.items():
            found.truth[task], found.is_typical[task] = label, is_typical
        found.pools.update(self.pools)
        for name, by_task in self.scores.items():
            own = found.scores[name] = np.full(
                (len(self.ids), len(self.settings["classes"])), np.nan
            )
            own[list(by_task)] = list(by_task.values())
        return found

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
            self.given[number].append(task)
            self._record(task, number, label)
        self.imported_by = len(self.task)

    def _learn(
        self, known: Iterable[Any] = (), pools: Iterable[Any] = (), scores: Iterable[Any] = ()
    ) -> None:
        self.known |= {task: (label, is_typical) for task, label, is_typical in known}
        self.pools.update(pools)
        for name, task, chances in scores:
            self.scores[name][task] = chances
        self.news, self.imported_by = self.news + 1, len(self.task)

    def _follow(self, ticket: Ticket) -> None:
        task, worker = ticket.work[0], self._worker_number(ticket.work[1])
        if ticket.state == "issued":
            self.issued += 1
            self.graded += task in self.known
            self.given[worker].append(task)
            self.outstanding[task] += 1
            self._open.add(ticket.number)
        elif ticket.number in self._open:  # a late answer follows a cancellation
            self.outstanding[task] -= 1
            self._open.remove(ticket.number)
        if ticket.state == "answered":
            self.bought += 1
            self._record(task, worker, ticket.result)
        self._clock += 1
        self.touched[task] = self._clock
        self.changed.pop(task, None)
        self.changed[task] = None

    def _record(self, task: int, worker: int, label: int) -> None:
        self.rows[task].append(len(self.task))
        self.task.append(task)
        self.worker.append(worker)
        self.label.append(label)

    def _worker_number(self, worker: Any) -> int:
        number = self.worker_numbers.setdefault(cell_text(worker), len(self.workers))
        if number == len(self.workers):
            self.workers.append(worker)
        return number
