"""The columns that may be the task, the worker and the label, where each row is one answer."""

from itertools import combinations

import pandas as pd

from bandits.arrays import Ints
from crowd.reading import doubts, packed, roles
from crowd.reading.answers import ROLES
from crowd.reading.table import Column, Table
from crowd.reading.values import paired, repeats

_MOST_GUESSES = 12  # for one role
_MOST_COLUMNS = 40  # a wider table with no usual names is not one answer a row
_MOST_PARTS = 4  # of a task id that is made of several columns
_LONGEST_PART = 200
_RARE = 0.02  # the share of rows in which a worker may meet a task again by accident


def tasks(table: Table, free: list[str]) -> list[Column]:
    """Those named so, then the others, then any that identify a task only together."""
    if table.options.task_column is not None:
        return [table.joined(table.given("task"))]
    named = [table[name] for name in table.named("task") if name in free]
    plain = [
        table[name]
        for name in free
        if not any(roles.rank(role, name) for role in ROLES)
        and not (roles.is_aside(name) or roles.is_summary(name) or table[name].is_time)
        and 2 * table[name].filled > len(table)
        and not table[name].has_shares
    ]
    if len(free) > _MOST_COLUMNS and not (table.named("worker") or table.named("label")):
        plain = []
    # Of two columns that say the same, the one with shorter cells is the id.
    plain.sort(key=lambda c: (not c.recurs, -len(c.values), max(map(len, c.sample))))
    found = _unlike(named + plain[:_MOST_GUESSES])
    # A long text or a list may tell tasks apart too, but is no part of an id.
    parts = [c for c in found if c.recurs and max(map(len, c.sample)) <= _LONGEST_PART]
    parts = [c for c in parts if c in named or packed.parse(c.sample[0]) is None]
    for name in (table.given("worker") or table.named("worker"))[:1] if len(parts) > 1 else ():
        who = table[name].codes
        if all(repeats(c.codes, who).mean() > 0.1 or _has_two_truths(table, c) for c in parts):
            found += _composites(table, parts, who)
    return found


def _has_two_truths(table: Table, task: Column) -> bool:
    return bool(table.gold and any(doubts.of_gold(task, table[table.gold], table.options)))


def _composites(table: Table, columns: list[Column], worker: Ints) -> list[Column]:
    """The likeliest id with the fewest other columns that leave each worker one answer a task."""
    first, *others = columns[:7]
    others = [column for column in others if column.name != table.options.label_column]
    for size in range(1, _MOST_PARTS):
        found = []
        for more in combinations(others, size):
            codes = first.codes
            for column in more:
                codes = pd.factorize(paired(codes, column.codes))[0]
            if repeats(codes, worker).mean() < _RARE / 4 and codes.max() + 1 < len(table):
                found.append((codes.max(), [first.name, *(column.name for column in more)]))
        if found:  # a column of answers also splits tasks, but into more pieces
            return [table.joined(names) for _, names in sorted(found)[:3]]
    return []


def workers(table: Table, task: Column, free: list[str]) -> list[Column | None]:
    """Those named so, and None if there may be no such column."""
    if table.options.worker_column is not None:
        return [table.joined(names) if (names := table.given("worker")) else None]
    named = _unlike([table[name] for name in table.named("worker") if name in free])
    named = [column for column in named if column.filled] or named
    # Such as the author of a post, or "anonymous" throughout.
    unfit = task.recurs and all(column.follows(task.codes) for column in named)
    return [*named, None] if unfit or not named else [*named]


def unnamed_worker(table: Table, task: Column, spare: list[Column]) -> Column | None:
    """The one column whose values recur, but never within a task."""
    if table.options.worker_column is not None or not task.recurs:
        return None

    def unlikely(column: Column) -> bool:
        # Beside named columns, numbers are as likely to count each task's answers.
        numbers = column.is_numeric and roles.rank("task", task.name)
        return bool(numbers or roles.rank("task", column.name))

    fitting = [
        column
        for column in spare
        if column.recurs
        and column.filled == len(table)
        and not (column.is_time or roles.is_aside(column.name))
        and (roles.may_name_people(column.name) or not unlikely(column))
        and repeats(task.codes, column.codes).mean() < _RARE
    ]
    fitting = [c for c in fitting if not repeats(task.codes, c.codes).any()] or fitting
    return fitting[0] if len(_unlike(fitting)) == 1 else None


def labels(table: Table, task: Column, worker: Column | None, free: list[str]) -> list[Column]:
    """Those named so, then the others that look like answers."""
    if table.options.label_column is not None:
        return [table[table.find("label", table.options.label_column)]]
    named = [table[name] for name in table.named("label") if name in free]
    plain = [table[name] for name in free if not roles.rank("label", name)]
    if not named and len(plain) == 1 and (worker or table.options.layout):
        return [column for column in plain if not roles.is_content(column.name)]
    plain = [column for column in plain if doubts.is_answer(column, worker)]
    if task.recurs and worker is None:  # one that never repeats within a task is the worker
        plain = [c for c in plain if repeats(task.codes, c.codes).any()]
        plain = [c for c in plain if not c.follows(task.codes)]
    elif worker is None and (named or not table.options.require_labels):
        plain = []
    plain.sort(key=lambda column: not roles.mentions_labels(column.name))
    return named + likely_labels(plain, task)[:_MOST_COLUMNS]


def likely_labels(columns: list[Column], task: Column) -> list[Column]:
    """Workers sometimes disagree, whereas what they were shown is the same for all."""
    return [column for column in columns if not column.follows(task.codes)] or columns


def _unlike(columns: list[Column]) -> list[Column]:
    """The columns without those that only rename an earlier one's values."""
    return [c for place, c in enumerate(columns) if not any(map(c.matches, columns[:place]))]
