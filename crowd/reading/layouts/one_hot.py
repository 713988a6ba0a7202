"""A column of 0 and 1 for each option: `state.ripe,state.raw`, or `rater1_state.ripe` and so on."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from crowd.reading import candidates, roles
from crowd.reading.answers import ROLES, Answers, Proposal
from crowd.reading.doubts import is_answer
from crowd.reading.layouts import long, spread
from crowd.reading.table import Column, Table
from crowd.reading.values import spelled

_PERSON = re.compile(rf"((?:{'|'.join(roles.PEOPLE)}|ann)[ _]?\d+)[ _.:](.+)", re.I)
_OPTION = re.compile(r"(.*)[.:](.+)|(.*)_(.+)")
_MANY = 6  # so many columns of 0 and 1 are options, and not questions of their own

Options = dict[str, str]
"""Each option's column."""


def propose(table: Table) -> Iterator[Proposal]:
    """With one row a task and columns for each worker, or with one answer a row."""
    yield from list(_by_worker(table)) or _by_row(table)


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
    binary = [
        rest for rest, names in owned.items() if all(is_binary(table[n]) for n in names.values())
    ]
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
                {name for names in owned.values() for name in names.values()},
                partial(_read_workers, table, workers, list(options)),
                named=True,
                rank=8,
                questions=[other for other in questions if other != question],
            )


def _read_workers(
    table: Table, workers: dict[str, Options], classes: list[str], task: Column
) -> Answers:
    grid = np.column_stack([chosen(table, names)[0].to_numpy(object) for names in workers.values()])
    row, column = np.nonzero(grid != "")
    label, worker = pd.Series(grid[row, column], dtype=object), spelled(column, workers)
    return Answers(table.name, task.cells, pd.DataFrame(), row, label, worker, classes=classes)


def _by_row(table: Table) -> Iterator[Proposal]:
    groups = _groups(table) if len(table.names) > 3 else {}
    used = {name for options in groups.values() for name in options.values()}
    free = [
        n for n in table.names if n not in (*used, *table.given("task"), *table.given("worker"))
    ]
    for flag, options in groups.items():
        cells, several = chosen(table, options)
        label = Column(flag, cells)
        one_each = not several and "[]" not in label.values
        for task in candidates.tasks(table, free):
            for named in candidates.workers(table, task, free):
                spare = [table[name] for name in free if name not in task.parts]
                worker = named or candidates.unnamed_worker(table, task, spare)
                if worker is None:
                    continue
                spare = [column for column in spare if column is not worker]
                if task.recurs and label.follows(task.codes) and not table.options.label_column:
                    continue
                rivals = [c for c in spare if is_answer(c, worker) and not c.follows(task.codes)]
                rivals = [c for c in rivals if len(options) < _MANY or not is_binary(c)]
                evident = (one_each or len(options) >= _MANY) and not rivals and len(groups) == 1
                proposal = long.proposal_of(table, "one-hot", task, worker, label, spare)
                yield replace(
                    proposal,
                    build=partial(_with_classes, proposal, list(options)),
                    rank=proposal.rank + evident,
                    questions=[other for other in groups if other != flag],
                )


def _groups(table: Table) -> dict[str, Options]:
    """The sets of columns that may each be one question, by the flag's value that chooses them."""
    if table.options.label_column is not None:
        names = table.given("label")
        if len(names) < 2 or not all(is_binary(table[name]) for name in names):
            return {}
        start = re.sub(r"[^.:_]*$", "", spread.shared_start(names))
        found = [{name.removeprefix(start): name for name in names}]
    else:
        people = [table[n] for n in table.given("worker") or table.named("worker")]
        names = [name for name in table.names if _may_be_option(table[name], people)]
        # A flag such as `unclear` is often written as true or false beside options in 0 and 1.
        digits = [name for name in names if table[name].sample[0][0].isdigit()]
        found = list(_questions(digits if len(digits) >= _MANY else names).values())
    return {spread.group_name(table, list(options.values())): options for options in found}


def _may_be_option(column: Column, people: list[Column]) -> bool:
    if any(roles.rank(role, column.name) for role in ROLES) or not column.filled:
        return False
    about_worker = len(column.values) > 1 and any(
        who.recurs and column.follows(who.codes) for who in people
    )
    return is_binary(column) and not (about_worker or roles.is_summary(column.name))


def _with_classes(proposal: Proposal, classes: list[str]) -> Answers:
    return replace(proposal.build(), classes=classes)
