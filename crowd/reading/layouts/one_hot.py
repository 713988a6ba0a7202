"""A column of 0 and 1 for each option: `state.ripe,state.raw`, or `rater1_state.ripe` and so on."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from crowd.reading import roles
from crowd.reading.answers import ROLES, Answers, Doubt, Proposal
from crowd.reading.layouts import long, spread
from crowd.reading.table import Column, Table
from crowd.reading.values import spelled

_PERSON = re.compile(rf"((?:{'|'.join(roles.PEOPLE)}|ann)[ _]?\d+)[ _.:](.+)", re.I)
_OPTION = re.compile(r"(.*)[.:](.+)|(.*)_(.+)")

Options = dict[str, str]
"""Each option's column."""


def propose(table: Table) -> Iterator[Proposal]:
    """With one row a task and columns for each worker, or with one answer a row."""
    if by_worker := list(_by_worker(table)):
        yield from by_worker
    elif table.named("worker") or table.options.worker_column:
        yield from _by_row(table)


def is_binary(column: Column) -> bool:
    return (
        len(column.values) < 9
        and column.classes <= {0, 1}
        and (bool(column.classes) or not column.filled)
    )


def chosen(table: Table, options: Options) -> tuple[pd.Series, bool]:
    """Each row's options as a JSON list, or "" if it is blank, and whether any row has several."""
    on = np.column_stack([table[name].where([1]) for name in options.values()])
    answered = np.any([table[name].where([0, 1]) for name in options.values()], axis=0)
    patterns, codes = np.unique(on, axis=0, return_inverse=True)
    names = np.array(list(options), dtype=object)
    lists = [json.dumps(names[pattern].tolist()) for pattern in patterns]
    label = spelled(np.where(answered, codes.ravel(), len(lists)), [*lists, ""])
    return label.set_axis(table.frame.index), bool((patterns.sum(axis=1) > 1).any())


def _questions(names: Sequence[str]) -> dict[str, dict[str, str]]:
    """Names such as `state.ripe`, by question and option. Those with no such form come under ""."""
    split = {name: _OPTION.fullmatch(name) for name in names}
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for name, parts in split.items():
        question, option = (
            filter(None, parts.groups()) if parts and (parts[1] or parts[3]) else ("", name)
        )
        found[question][option] = name
    lone = {n: n for options in found.values() if len(options) < 2 for n in options.values()}
    found[""] = {name: name for name in names if name in lone or name in found[""]}
    return {question: options for question, options in found.items() if len(options) > 1}


def _by_worker(table: Table) -> Iterator[Proposal]:
    owned: dict[str, dict[str, str]] = defaultdict(dict)  # by the rest of the name, then by worker
    for name in table.names:
        if parts := _PERSON.fullmatch(name):
            owned[parts[2]][parts[1]] = name
    binary = [rest for rest, own in owned.items() if all(is_binary(table[n]) for n in own.values())]
    questions = {question or "choice": each for question, each in _questions(binary).items()}
    for question, options in questions.items():
        if table.options.label_column in (None, question):
            workers: dict[str, Options] = defaultdict(dict)
            for option, rest in options.items():
                for worker, name in owned[rest].items():
                    workers[worker][option] = name
            yield from spread.proposals(
                table,
                "one-hot",
                {"label": question},
                {name for own in owned.values() for name in own.values()},
                partial(_read_workers, table, workers, list(options)),
                named=True,
                rank=4,
                questions=[other for other in questions if other != question],
            )


def _read_workers(
    table: Table, workers: dict[str, Options], classes: list[str], task: Column
) -> Answers:
    grid = np.column_stack([chosen(table, own)[0].to_numpy(object) for own in workers.values()])
    row, column = np.nonzero(grid != "")
    label, worker = pd.Series(grid[row, column], dtype=object), spelled(column, workers)
    return Answers(table.name, task.cells, pd.DataFrame(), row, label, worker, classes=classes)


def _by_row(table: Table) -> Iterator[Proposal]:
    is_given = table.options.label_column is not None
    if is_given:
        names = table.given("label")
        if len(names) < 2 or not all(is_binary(table[name]) for name in names):
            return
        start = re.sub(r"[^.:_]*$", "", spread.shared_start(names))
        groups = {"": {name.removeprefix(start): name for name in names}}
    else:
        people = [
            table[n] for n in table.given("worker") or table.named("worker") if table[n].recurs
        ]
        groups = _questions([n for n in table.names if _may_be_option(table[n], people)])
        if table.named("label"):
            return
    free = [n for n in table.names if not any(n in options.values() for options in groups.values())]
    free = [name for name in free if name not in (*table.given("task"), *table.given("worker"))]
    flags = {
        question: spread.group_name(table, list(each.values())) for question, each in groups.items()
    }
    for question, options in groups.items():
        cells, several = chosen(table, options)
        label = Column(flags[question], cells)
        complete = not several and "[]" not in label.values
        found = (
            ()
            if complete or len(options) > 2
            else (Doubt("label", f"{label.name!r} may be two questions"),)
        )
        for task in long.tasks(table, free):
            for worker in filter(None, long.workers(table, task, free)):
                spare = [table[name] for name in free if name not in (task.name, worker.name)]
                columns = dict(zip(ROLES, (task.name, worker.name, label.name), strict=True))
                named = [
                    r for r in ROLES[:2] if table.options.column(r) or roles.rank(r, columns[r])
                ]
                rank = sum(roles.rank(role, columns[role]) for role in ROLES[:2])
                varies = not label.follows(task.codes) or not task.recurs
                build = partial(
                    long.read_rows, table, task, worker, label, spare, [*named, "label"]
                )
                yield Proposal(
                    "one-hot",
                    columns,
                    partial(_with_options, build, list(options), found),
                    [*named, "label"] if is_given else named,
                    rank + (complete and varies) - (not varies),
                    [flag for other, flag in flags.items() if other != question],
                )


def _may_be_option(column: Column, people: list[Column]) -> bool:
    if any(roles.rank(role, column.name) for role in ROLES) or not column.filled:
        return False
    about_worker = len(column.values) > 1 and any(column.follows(who.codes) for who in people)
    return is_binary(column) and not (about_worker or roles.is_summary(column.name))


def _with_options(build: partial[Answers], classes: list[str], found: tuple[Doubt, ...]) -> Answers:
    answers = build()
    return replace(answers, classes=classes, doubts=(*answers.doubts, *found))
