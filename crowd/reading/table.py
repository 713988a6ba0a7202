"""A table as the layouts see it: what each column's cells are like, worked out once."""

import csv
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bandits.arrays import Bools, Ints
from bandits.errors import InputError
from bandits.tables import cell_text, column_key, find_column, table_name
from bandits.tables.originals import as_given
from crowd.reading import packed, roles
from crowd.reading.answers import Options
from crowd.reading.ticks import options_in
from crowd.reading.values import MAX_CLASSES, MISSING_WORDS, distinct, follows
from crowd.spelling import label_key

_LONGEST_CLASS = 100
_FEW_SENTENCES = 10  # could be the options of a question
_MOST_SPELLINGS = 500 * MAX_CLASSES  # sets of ticks can be many
_TIME = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|.*\b\d\d?:\d\d(:\d\d|$)|1\d{9}(\d{3})?$")
_SHARE = re.compile(r"0\.\d*[1-9]\d*$")
_UNUSABLE = (
    "rejected",
    "expired",
    "skipped",
    "active",
    "cancelled",
    "canceled",
    "discarded",
    "draft",
)
_VOID: dict[str, tuple[object, ...]] = {
    "status": _UNUSABLE,
    "assignmentstatus": _UNUSABLE,
    "tainted": (label_key(True), "yes"),
    "wascancelled": (label_key(True), "yes"),
}
# A saved index, or the `extra` of a plan, is neither an answer nor an input.
_IGNORED = re.compile(r"(column|unnamed)0?1?|extra")


class NoSuchColumnError(InputError):
    """A flag names a column that the table lacks."""


class Column:
    """One column.

    Attributes:
        parts: The table's columns that it is made of.
        values: Its distinct values, without the empty one.
        codes: Each cell's position among them, or -1.
    """

    def __init__(self, name: str, cells: pd.Series, parts: Sequence[str] = ()) -> None:
        self.name, self.cells, self.parts = name, cells, parts or [name]
        self.codes, self.values = distinct(cells)
        if not set(map(type, self.values)) <= {str, int} or "" in self.values:
            values = pd.Series(self.values, dtype=object)
            filled = (values.where(values.notna(), "") != "").to_numpy(dtype=bool)
            self.codes = np.where(filled, filled.cumsum(dtype=np.int32) - 1, -1)[self.codes]
            self.values = values[filled].tolist()
        self.filled = int((self.codes >= 0).sum())

    @property
    def is_unique(self) -> bool:
        return len(self.values) == self.filled > 0

    @property
    def recurs(self) -> bool:
        """Whether a third or more of its cells repeat another."""
        return 0 < 3 * len(self.values) <= 2 * self.filled

    @cached_property
    def sample(self) -> list[str]:
        return [cell_text(value) for value in self.values[:200]]

    @cached_property
    def is_time(self) -> bool:
        return bool(self.sample) and all(map(_TIME.match, self.sample))

    @property
    def is_prose(self) -> bool:
        """Whether it holds many different sentences, which seldom recur."""
        many = len(self.values) > _FEW_SENTENCES and not self.recurs
        return many and 2 * sum(text.count(" ") > 3 for text in self.sample) > len(self.sample)

    @property
    def has_shares(self) -> bool:
        """Whether it has numbers between 0 and 1, which are no ids."""
        return any(map(_SHARE.match, self.sample))

    @cached_property
    def is_numeric(self) -> bool:
        return not any(isinstance(label_key(text), str) for text in self.sample)

    @cached_property
    def regions(self) -> str | None:
        """Whether it holds "spans" or "boxes"."""
        return packed.regions([packed.parse(text) for text in self.sample])

    @cached_property
    def classes(self) -> frozenset[object]:
        """The keys of its values or ticks, if they are few and short enough to be classes."""
        if len(self.values) > _MOST_SPELLINGS or any(
            len(t) > 20 * _LONGEST_CLASS for t in self.sample
        ):
            return frozenset()
        lists = options_in(self.values)
        keys: set[object] = set()
        for value in self.values:
            for part in lists.get(value, [value]):
                keys.add(label_key(part))
                if len(keys) > MAX_CLASSES or len(cell_text(part)) > _LONGEST_CLASS:
                    return frozenset()
                if packed.parse(part) is not None:
                    return frozenset()
        return frozenset(keys - {"", *MISSING_WORDS})

    @property
    def is_answer_like(self) -> bool:
        """Unlike a comment, an answer is mostly filled in and its values recur."""
        few = 0 < len(self.classes) <= max(2, self.filled / 2)
        return few and 2 * self.filled >= len(self.codes) and not self.is_time

    def follows(self, group: Ints) -> bool:
        """Whether it has the same value in all the rows of each group."""
        return follows(self.codes, group)

    def matches(self, other: "Column") -> bool:
        """Whether the two tell the rows apart in the same way."""
        return np.array_equal(self.codes, other.codes)

    def where(self, keys: Iterable[object]) -> Bools:
        """Which cells have one of these values of `label_key`."""
        wanted = set(keys)
        return np.array([*(label_key(value) in wanted for value in self.values), False])[self.codes]


class Table:
    """A table and the user's options.

    Attributes:
        gold: The column of true labels, if its name shows it.
        names: The other columns that may be ids, answers or inputs.
    """

    def __init__(self, frame: pd.DataFrame, options: Options) -> None:
        self.frame, self.options, self.name = frame, options, table_name(frame)
        self.headerless = bool(frame.attrs.get("headerless"))
        self._columns: dict[str, Column] = {}
        chosen = {column_key(options.column(role)) for role in ("task", "worker", "label")}
        gold = find_column(frame, roles.GOLD, required=False)
        self.gold = None if column_key(gold) in chosen else gold
        self.names = [
            name
            for name in frame.columns
            if name != self.gold and (self.headerless or not _IGNORED.fullmatch(column_key(name)))
        ]
        if self.gold and self._is_each_workers(self[self.gold]):
            self.gold, self.names = None, [*self.names, self.gold]

    def _is_each_workers(self, gold: Column) -> bool:
        """Whether a column named as the truth differs among a task's workers, as answers do."""
        tasks, workers, labels = (self.named(role) for role in ("task", "worker", "label"))
        if not (tasks and workers) or self.options.task_column not in (None, tasks[0]):
            return False
        task = self[tasks[0]].codes
        settled = all(self[name].follows(task) for name in labels)
        return settled and not gold.follows(np.where(gold.codes < 0, -1, task))

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, name: str) -> Column:
        if name not in self._columns:
            self._columns[name] = Column(name, self.frame[name])
        return self._columns[name]

    def has(self, *names: str) -> bool:
        """Whether it has all these columns, by their exact names."""
        return all(name in self.frame.columns for name in names)

    def under(self, prefix: str) -> dict[str, str]:
        """The columns that start with `prefix`, in any case, by the rest of their names."""
        return {n[len(prefix) :]: n for n in self.frame.columns if n.lower().startswith(prefix)}

    def find(self, role: str, name: str) -> str:
        """The column that the user means by `name`."""
        try:
            return find_column(self.frame, (), given=name, flag=f"--{role}-column")
        except InputError as error:
            raise NoSuchColumnError(str(error)) from None

    def given(self, role: str) -> list[str]:
        """The columns that the user chose for a role: one, "a,b", or all that start as "a*"."""
        if (text := self.options.column(role)) is None:
            return []
        if self.has(text):
            return [text]
        if column_key(text) in map(column_key, self.frame.columns) and not text.endswith("*"):
            return [self.find(role, text)]
        if text.endswith("*") and (found := self.under(text[:-1].lower())):
            return list(found.values())
        if (role, text) in (("task", "row"), ("worker", "row"), ("worker", "none")):
            return []
        return [
            self.find(role, part.strip())
            for part in next(csv.reader([" ".join(text.splitlines())]), [""])
        ]

    def named(self, role: str) -> list[str]:
        """The columns whose names mark them for a role, the most telling first.

        An id outranks its namesake, as `item_id` does `item`, but `answer_id` is no answer.
        """
        keys = {column_key(name) for name in self.names if role != "label"}
        found = [n for n in self.names if roles.rank(role, n) and f"{column_key(n)}id" not in keys]
        return sorted(found, key=lambda name: -roles.rank(role, name))

    def joined(self, names: list[str]) -> Column:
        """Some columns as one id. With none, the rows' numbers."""
        if len(names) == 1:
            return self[names[0]]
        if not names:
            return Column("row", self.frame.index.to_series())
        rows = self.frame[names].itertuples(index=False, name=None)
        ids = [" | ".join(map(cell_text, row)) for row in rows]
        return Column(name_list(names), pd.Series(ids, self.frame.index, object), names)

    def inputs(self, names: Iterable[str] | dict[str, str]) -> pd.DataFrame:
        """Columns as the file gave them, to show to workers. A dict also renames them."""
        return as_given(self.frame, names if isinstance(names, dict) else {n: n for n in names})

    def with_frame(self, frame: pd.DataFrame) -> "Table":
        """The same source in another shape."""
        frame.attrs = dict(self.frame.attrs)
        return Table(frame, self.options)

    def exploded(self, kept: list[str], rows: Iterable[list[dict[str, Any]]]) -> "Table":
        """A row for each record of each row, beside its `kept` columns. One with none stays."""
        pairs = [(position, r) for position, records in enumerate(rows) for r in records or [{}]]
        inner = pd.DataFrame([record for _, record in pairs], dtype=object).fillna("")
        outer = self.frame[[n for n in kept if n not in inner]].iloc[[p for p, _ in pairs]]
        return self.with_frame(pd.concat([outer, inner.set_axis(outer.index)], axis=1))

    def void(self, names: Iterable[str]) -> Bools:
        """The rows that one of these columns marks as struck out."""
        void = np.zeros(len(self), dtype=bool)
        for name in filter(is_status, names):
            void |= self[name].where(_VOID[column_key(name)])
        return void


def name_list(names: Iterable[str]) -> str:
    """Several columns as the value of a flag."""
    quoted = ('"{}"'.format(n.replace('"', '""')) if {",", '"'} & set(n) else n for n in names)
    return ",".join(quoted)


def is_status(column: str) -> bool:
    """Whether a column's name says that it can strike out a row."""
    return column_key(column) in _VOID
