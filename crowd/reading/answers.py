"""What every layout proposes, and what it yields before its values are matched and numbered."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import pandas as pd

from bandits.arrays import Bools, Ints
from bandits.errors import notify
from bandits.tables import counted

ROLES = ("task", "worker", "label")
LAST_RESORT = -10
"""The rank of a proposal that is only there to be offered when nothing else fits."""


@dataclass(frozen=True)
class Options:
    """The user's say in how a table is read. See `read_labels`."""

    task_column: str | None = None
    worker_column: str | None = None
    label_column: str | None = None
    layout: str | None = None
    classes: tuple[Any, ...] = ()
    require_labels: bool = True
    abstain: tuple[Any, ...] = ()
    header: bool | None = None
    ticks: bool | None = None
    file_per_worker: bool | None = None

    def column(self, role: str) -> str | None:
        return dict(
            zip(ROLES, (self.task_column, self.worker_column, self.label_column), strict=True)
        )[role]


class Weight(IntEnum):
    """How much a doubt counts against offering its reading. Any doubt bars taking it."""

    UNPROVEN = 0  # nothing is wrong with the result, but nothing shows that it is the one meant
    SOME = 1
    HEAVY = 2  # offered only if there is nothing better
    ABSURD = 3  # never offered


@dataclass(frozen=True)
class Doubt:
    """Evidence against a reading.

    Attributes:
        role: Whose column it is about. If the user chose that column, it is only a warning.
        fix: What settles it, if not a choice among the readings.
    """

    role: str
    text: str
    weight: Weight = Weight.SOME
    fix: str | None = None


@dataclass(frozen=True, eq=False)
class Answers:
    """One source's rows, each about a task, and the answers in them.

    Attributes:
        task, inputs, gold, is_test: One entry a row. A task may have several rows.
        row, label, worker: One entry an answer; `row` is the position of the row that holds it.
        classes: Classes that the source names, whether or not anyone chose them.
        several: Whether the source says that several options may be ticked.
        batch_ids: Whether the task ids are a platform's, which gives new ones in each batch.
        personal: Whether it comes from a tool that writes one file for each person.
        times: When the answers were made, if worker ids hold only on the server that made them.
        doubts: What the layout itself has against the result.
    """

    name: str
    task: pd.Series
    inputs: pd.DataFrame
    row: Ints
    label: pd.Series
    worker: pd.Series | None = None
    gold: pd.Series | None = None
    is_test: Bools | None = None
    classes: list[Any] = field(default_factory=list)
    several: bool = False
    batch_ids: bool = False
    personal: bool = False
    times: frozenset[Any] = frozenset()
    doubts: tuple[Doubt, ...] = ()


@dataclass(frozen=True, eq=False)
class Proposal:
    """One way to read a table.

    Attributes:
        columns: For each role, the value of its flag that asks for this reading.
        build: Reads the table so. It may give notices, which count only if the reading is taken.
        named: The roles that a tool, a name or the user marks, as against a guess from the cells.
        rank: Decides between proposals that have as much named.
        questions: The other questions in the table.
    """

    layout: str
    columns: dict[str, str]
    build: Callable[[], Answers]
    named: Collection[str] = ROLES
    rank: int = 0
    questions: Collection[str] = ()

    @property
    def support(self) -> tuple[int, int]:
        if self.rank == LAST_RESORT:
            return -1, len(self.named)
        return 2 * ("label" in self.named) + ("task" in self.named), self.rank


def left_out(name: str, count: int, noun: str, why: str) -> None:
    """Give the notice that goes with dropping anything."""
    if count:
        notify(f"{name}: left out {counted(count, noun)} {why}")
