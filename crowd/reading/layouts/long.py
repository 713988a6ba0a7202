"""Plain tables: long (an answer a row), wide (a column a worker) or counts (a column a class)."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bandits.errors import notify
from bandits.tables import column_key, find_column, table_error, table_name
from crowd.reading import roles
from crowd.reading.layouts import counts as row_per_task
from crowd.reading.answers import Answers, Options, one_a_row
from crowd.reading.values import distinct, follows

LAYOUTS = ("long", "wide", "counts")

# A saved index, or the `extra` of a plan, is neither an answer nor an input.
_IGNORED = re.compile(r"(column|unnamed)0?1?|extra")


def read_plain(frame: pd.DataFrame, options: Options) -> Answers:
    """The answers in a table that no platform made."""
    task = roles.task_column(frame, options.task_column)
    worker = label = None
    if options.layout in (None, "long"):
        worker = roles.worker_column(frame, options.worker_column)
        label = roles.label_column(frame, options.label_column)
    gold = roles.gold_column(frame)
    chosen = [column for column in (task, worker, label) if column is not None]
    if len(set(chosen)) < len(chosen):
        raise table_error(frame, "the task, worker and label must be in different columns")
    gold = None if gold in chosen else gold
    others = [
        column
        for column in frame.columns
        if column not in (*chosen, gold) and not _IGNORED.fullmatch(column_key(column))
    ]

    is_long = worker or options.label_column or options.layout == "long"
    # Beside a column a worker or a class, a `label` column only sums them up.
    if is_long or (label and not row_per_task.is_evident(frame, others, label)):
        if task is None:
            raise _no_task(frame)
        answers = _long(frame, task, worker, label, others, options)
    else:
        task = task or _first_column(frame, [*chosen, gold])
        ids = frame[task] if task else frame.index.to_series()
        answers = row_per_task.read(frame, ids, [c for c in others if c != task], options)
    if task is not None and roles.is_content(task):
        answers = replace(answers, inputs=frame[[task, *answers.inputs.columns]])
    return replace(answers, gold=frame[gold] if gold else None)


def _no_task(frame: pd.DataFrame) -> Exception:
    return table_error(frame, "no column looks like the task id", "Pass --task-column")


def _first_column(frame: pd.DataFrame, taken: Sequence[str | None]) -> str | None:
    """The first column, if it can be the task id. None stands for a DataFrame's index."""
    first = str(frame.columns[0])
    from_file = "name" in frame.attrs
    fits = from_file or (
        isinstance(frame.index, pd.RangeIndex) and not pd.api.types.is_numeric_dtype(frame[first])
    )
    if (
        fits
        and first not in taken
        and not row_per_task.is_named(first)
        and _is_unique(frame[first])
    ):
        notify(
            f"{table_name(frame)}: took {first!r} for the header of the task ids; "
            "--task-column changes it"
        )
        return first
    if from_file:
        raise _no_task(frame)
    return None


def _is_unique(column: pd.Series) -> bool:
    return len(distinct(column)[1]) == len(column)


def _long(
    frame: pd.DataFrame,
    task: str,
    worker: str | None,
    label: str | None,
    others: list[str],
    options: Options,
) -> Answers:
    if options.task_column is None and column_key(task) == "id" and _is_unique(frame[task]):
        content = list(filter(roles.is_content, others))
        repeated = content and not _is_unique(frame[content[0]])
        if repeated or (worker and others and not content and len(frame) > 1):
            cause = f"{task!r} never repeats, so it may number the rows and not the tasks"
            raise table_error(frame, cause, "Pass --task-column")
    statuses = list(filter(roles.is_status, others))
    tally = None if worker else find_column(frame[others], ("count", "votes", "n"), required=False)
    others = [column for column in others if column not in (*statuses, tally)]
    group = distinct(frame[task])[0]
    label = label or roles.infer_label(frame, others, group)
    shown = [column for column in others if column != label and follows(frame[column], group)]
    void = roles.void_rows(frame[statuses])
    answers = one_a_row(frame, frame[task], frame[shown], frame[label], worker, void)
    if tally is None:
        return answers
    notify(f"{table_name(frame)}: took {tally!r} for the number of votes in each row")
    each = np.repeat(
        np.arange(len(answers.row)), row_per_task.votes(frame, [tally])[answers.row, 0]
    )
    return replace(answers, row=answers.row[each], label=answers.label.iloc[each])
