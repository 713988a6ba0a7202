"""What is known of a project, as the ledger's events build it.

The notes are `settings` (the first event), `budget`, `annotators`, `read` (what a reading of the
server found changed), `overlaps` (written before they are set), `stall` and `restored`. With
prices, the budget and the prices are billionths.
"""

from typing import Any

import numpy as np
import pandas as pd

from crowd.defaults import CROWD
from crowd.jobs.studio.question import Question
from crowd.jobs.studio.task import Task, model_name
from crowd.knowledge import Knowledge
from crowd.labels import Labels, Ticks, id_index
from crowd.spelling import match_ticks

FORMAT = 3
_MODELS = "models"  # the pool of the predictions
_STALLS = 8  # that are remembered


class State:
    """Everything that a round depends on.

    Attributes:
        tasks: A copy of the server's tasks, by id.
        newest, rules: The time of the last change read, and the project's settings then.
        counted: Every answer's id that was ever seen, so that none is paid for twice.
        spent: What those took from the budget. Deleting one gives nothing back.
        pools, prices, kinds: As in `Knowledge`.
        found, granted: For each task, its overlap before we first set it, and the one last chosen.
        active_at: When an annotation last came or an overlap was set, by this machine's clock.
        stalls, passed_over: How often work was moved since then for want of answers, and the
            tasks that it was lately taken from.
    """

    def __init__(self) -> None:
        self.settings: dict[str, Any] = {}
        self.budget = self.spent = self.stalls = 0
        self.tasks: dict[int, Task] = {}
        self.newest: float | None = None
        self.rules: dict[str, Any] = {}
        self.counted: set[int] = set()
        self.found: dict[int, int] = {}
        self.granted: dict[int, int] = {}
        self.pools: dict[str, str] = {}
        self.prices: dict[str, int] = {}
        self.kinds: dict[str, bool] = {}
        self.active_at = 0.0
        self.passed_over: list[list[int]] = []

    @property
    def price(self) -> int:
        """The most that an annotation can cost. Anyone may take a place, so each holds this."""
        accounts = {CROWD, *(pool for who, pool in self.pools.items() if who.isdecimal())}
        theirs = [price for pool, price in self.prices.items() if pool in accounts]
        return max(theirs or self.prices.values(), default=1)  # predictions are free

    @property
    def left(self) -> int:
        """The places that the budget still covers."""
        return max(self.budget - self.spent, 0) // self.price

    @property
    def skips_count(self) -> bool:
        """Whether the server lets a skip use up a place in the overlap."""
        return self.rules.get("skip_queue") == "IGNORE_SKIPPED"

    def open(self) -> int:
        return sum(task.open(self.skips_count) for task in self.tasks.values())

    def hear(self, kind: str, content: Any) -> None:
        if kind == "settings":
            self.settings, self.budget = content, content["budget"]
            self.hear("annotators", content.get("annotators", {}))
        elif kind == "annotators":
            for name, entries in content.items():
                getattr(self, name).update(entries)
        elif kind == "budget":
            self.budget = content
        elif kind == "read":
            self._read(**content)
        elif kind == "overlaps":
            self.active_at = content["at"]
            for task, overlap in content["overlaps"]:
                if overlap != self.tasks[task].overlap:
                    self.found.setdefault(task, self.tasks[task].overlap)
                self.granted[task] = overlap
        elif kind == "stall":
            self.active_at, self.stalls = content["at"], self.stalls + 1
            self.passed_over = [*self.passed_over, content["tasks"]][-_STALLS:]
        elif kind == "restored":
            self.found, self.granted = {}, {}

    def _read(
        self, tasks: list[Any], gone: list[int], newest: float | None, rules: Any, at: float
    ) -> None:
        dearest = self.price
        for task in map(Task.restored, tasks):
            self.tasks[task.id] = task
            for annotation in task.annotations:
                if not annotation.is_skip and annotation.id not in self.counted:
                    self.counted.add(annotation.id)
                    cost = self.prices.get(self.pools.get(str(annotation.person), CROWD), dearest)
                    self.spent += cost * (bool(self.rules) and not annotation.is_truth)
                    self.active_at, self.stalls, self.passed_over = at, 0, []
        for number in gone:
            del self.tasks[number]
        self.newest, self.rules = newest, rules

    def evidence(self, question: Question, calibrate: bool) -> tuple[Labels, Knowledge]:
        """The answers and what else is known but prices, in the order of `tasks`."""
        codes = {
            value: code for code, value in enumerate(() if question.is_ticks else question.classes)
        }

        def code(value: Any) -> int:
            return (
                -1
                if (label := question.label(value)) is None
                else codes.setdefault(label, len(codes))
            )

        workers: dict[int | str, int] = {}
        answers = [
            (row, workers.setdefault(who, len(workers)), label)
            for row, task in enumerate(self.tasks.values())
            for who, value in task.answers().items()
            if (label := code(value)) >= 0
        ]
        task, worker, given = np.array(answers, np.int32).reshape(-1, 3).T.copy()
        truth = np.array([code(each.truth()) for each in self.tasks.values()], np.int32)
        ids, inputs, ticks = id_index(list(self.tasks)), pd.DataFrame(index=range(len(truth))), None
        if question.is_ticks:
            ticks = Ticks(
                question.classes, {name: match_ticks(name, question.classes) for name in codes}
            )
        unknown = np.full_like(truth, -1)
        labels = Labels(
            ids, id_index(list(workers)), (*codes,), task, worker, given, unknown, inputs, ticks
        )
        models = {model_name(p.version) for each in self.tasks.values() for p in each.predictions}
        pools = dict.fromkeys(models.intersection(workers), _MODELS) | self.pools
        said = np.pad(labels.said, ((0, 1), (0, 0)), constant_values=-1)
        kinds = {_MODELS: True} | self.kinds
        return labels, Knowledge(said[truth], (truth >= 0) & calibrate, pools, kinds=kinds)
