"""One answer a row: `task,worker,label`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bandits.errors import notify
from bandits.tables import column_key, find_column, table_error
from crowd.reading import doubts, packed, roles
from crowd.reading.answers import LAST_RESORT, ROLES, Answers, Doubt, Proposal
from crowd.reading.layouts.counts import votes
from crowd.reading.rows import likely_labels, one_a_row
from crowd.reading.table import Column, Table, is_status
from crowd.reading.values import agreement, repeats

_MOST_GUESSES = 8  # for one role


def propose(table: Table, layout: str = "long") -> Iterator[Proposal]:
    """Each choice of task, worker and label that the names or the cells allow."""
    if (chosen := table.options.label_column) is not None and table.options.layout is None:
        if len(table.given("label")) > 1:
            return
    given = [name for role in ROLES for name in table.given(role)]
    no_label_left = (
        given and set(table.names) - set(given) <= set(table.named("task")) and not chosen
    )
    if len(set(given)) < len(given) or (no_label_left and set(given) & set(table.named("label"))):
        raise table_error(table.frame, "the task, worker and label must be in different columns")
    free = [name for name in table.names if name not in given and not is_status(name)]
    for task in tasks(table, free):
        rest = [name for name in free if name not in task.name.split(",") and name != task.name]
        for worker in workers(table, task, rest):
            others = [name for name in rest if worker is None or name != worker.name]
            labels = _labels(table, task, worker, others)
            for label in labels:
                spare = [table[name] for name in others if name != label.name]
                who = worker or _unnamed_worker(table, task, spare)
                spare = [column for column in spare if column is not who]
                columns = {"task": task, "worker": who, "label": label}
                names = {role: column.name for role, column in columns.items() if column}
                if who is None and table.named("worker"):
                    names = {"task": task.name, "worker": "none", "label": label.name}
                named = [r for r, n in names.items() if table.options.column(r) or roles.rank(r, n)]
                rank = sum(roles.rank(role, name) for role, name in names.items())
                build = partial(_read, table, task, who, label, spare, named)
                questions = [c.name for c in labels if c is not label and not chosen]
                if "label" not in named and who is None and not task.recurs:
                    named, rank = [], LAST_RESORT
                yield Proposal(layout, names, build, named, rank, questions)


def _unlike(columns: list[Column]) -> list[Column]:
    """The columns without those that only rename an earlier one's values."""
    return [c for place, c in enumerate(columns) if not any(map(c.matches, columns[:place]))]


def tasks(table: Table, free: list[str]) -> list[Column]:
    """The columns, or pairs of columns, that may identify the task."""
    if table.options.task_column is not None:
        return [table.joined(table.given("task"))]
    named = [table[name] for name in table.named("task") if name in free]
    plain = [
        table[name]
        for name in free
        if not any(roles.rank(role, name) for role in ROLES)
        and not (roles.is_aside(name) or roles.is_summary(name) or table[name].is_time)
        and 2 * table[name].filled > len(table)
    ]
    # Of two columns that say the same, the one with shorter cells is the id.
    plain.sort(
        key=lambda column: (not column.recurs, -len(column.values), max(map(len, column.sample)))
    )
    found = _unlike(named + plain[:_MOST_GUESSES])
    for worker in (table.given("worker") or table.named("worker"))[:1]:
        who = table[worker].codes
        if found and all(3 * repeats(c.codes, who).sum() >= len(table) for c in found if c.recurs):
            firsts = [column for column in found if column.recurs][:3]
            pairs = ([a.name, b.name] for n, a in enumerate(firsts) for b in firsts[n + 1 :])
            found += [both for both in map(table.joined, pairs) if both.recurs]
    return found


def workers(table: Table, task: Column, free: list[str]) -> list[Column | None]:
    """The columns that are named as the worker, and None if there may be no such column."""
    if table.options.worker_column is not None:
        return [table.joined(names) if (names := table.given("worker")) else None]
    named = _unlike([table[name] for name in table.named("worker") if name in free])
    # Such as the author of a post, or "anonymous" throughout.
    unfit = task.recurs and all(column.follows(task.codes) for column in named)
    return [*named, None] if unfit or not named else [*named]


def _unnamed_worker(table: Table, task: Column, spare: list[Column]) -> Column | None:
    """The one column whose values recur, but never within a task."""
    if table.options.worker_column is not None or not task.recurs:
        return None
    fitting = [
        column
        for column in spare
        if column.recurs
        and column.filled == len(table)
        and not (column.is_time or roles.is_aside(column.name) or roles.rank("task", column.name))
        and (table.headerless or not column.is_numeric or not roles.rank("task", task.name))
        and repeats(task.codes, column.codes).mean() < 0.02
    ]
    return fitting[0] if len(_unlike(fitting)) == 1 else None


def _labels(table: Table, task: Column, worker: Column | None, free: list[str]) -> list[Column]:
    if table.options.label_column is not None:
        return [table[table.find("label", table.options.label_column)]]
    named = [table[name] for name in table.named("label") if name in free]
    plain = [table[name] for name in free if not roles.rank("label", name)]
    if not named and len(plain) == 1 and (worker or table.options.layout):
        return plain
    plain = [column for column in plain if doubts.is_answer(column, worker)]
    if task.recurs and worker is None:  # one that never repeats within a task is the worker
        plain = [
            c for c in plain if not c.follows(task.codes) and repeats(task.codes, c.codes).any()
        ]
    elif worker is None and (named or not table.options.require_labels):
        plain = []
    return named + likely_labels(plain, task)[:_MOST_GUESSES]


def _read(
    table: Table,
    task: Column,
    worker: Column | None,
    label: Column,
    spare: list[Column],
    named: list[str],
) -> Answers:
    others = table.frame[[column.name for column in spare]]
    tally = None if worker else find_column(others, ("count", "votes", "n"), required=False)
    spare = [column for column in spare if column.name != tally]
    answers = read_rows(table, task, worker, label, spare, named)
    if tally is None:
        return answers
    notify(f"{table.name}: took {tally!r} for the number of votes in each row")
    each = np.repeat(np.arange(len(answers.row)), votes(table, [tally])[answers.row, 0])
    return replace(answers, row=answers.row[each], label=answers.label.iloc[each])


def read_rows(
    table: Table,
    task: Column,
    worker: Column | None,
    label: Column,
    spare: list[Column],
    named: list[str],
) -> Answers:
    """The answers in a plain table with one in each row."""
    shown = [task.name] * roles.is_content(task.name)
    shown += [column.name for column in spare if column.follows(task.codes)]
    void = table.void(name for name in table.names if name not in (task.name, label.name))
    answers = one_a_row(table, task, worker, label, table.frame[shown], void, spare)
    for role, column in zip(ROLES, (task, worker, label), strict=True):
        if column is not None and role not in named:
            notify(f"{table.name}: took {column.name!r} for the {role}; --{role}-column changes it")
    found = [*answers.doubts, *_of_guesses(task, worker, label, named)]
    kind = packed.region_of([column.name for column in spare if not column.is_time])
    if kind and found and table.options.task_column is None:
        raise packed.region_error(table.name, kind)
    if "name" not in table.frame.attrs and {*map(column_key, table.names)} == {*ROLES}:
        for doubt in found:  # a program that builds such a DataFrame means what it says
            notify(f"warning: {table.name}: {doubt.text}")
        found = []
    gold = table.frame[table.gold] if table.gold else None
    return replace(answers, gold=gold, doubts=tuple(found))


def _of_guesses(
    task: Column, worker: Column | None, label: Column, named: list[str]
) -> Iterator[Doubt]:
    """A column with no telling name must show its role in its cells."""
    if "label" not in named and worker is None and not task.recurs:
        yield Doubt("label", "no column looks like labels or votes")
    if "label" not in named and roles.is_summary(label.name):
        yield Doubt("label", f"{label.name!r} may only sum up the answers")
    if "task" in named:
        return
    unproven = worker is None or not (task.recurs and worker.recurs)
    if (
        worker is None
        or unproven
        or "," in task.name
        or repeats(task.codes, worker.codes).mean() > 0.1
    ):
        yield Doubt("task", "no column looks like the task id")
    elif "worker" not in named:
        lead = agreement(label.codes, task.codes) - agreement(label.codes, worker.codes)
        if not (lead > doubts.margin(label.filled) and len(task.values) > len(worker.values)):
            either = f"{task.name!r} and {worker.name!r}"
            yield Doubt(
                "task", f"it is not clear which of {either} is the task and which the worker"
            )
