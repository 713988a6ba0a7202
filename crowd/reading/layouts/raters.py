"""One row a worker and one column a task, as Google Forms and Qualtrics export a survey."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from bandits.errors import notify
from bandits.tables import cell_text, column_key, listed
from crowd.reading import roles
from crowd.reading.answers import Answers, Doubt, Proposal, left_out
from crowd.reading.layouts import spread, wide
from crowd.reading.table import Column, Table

_RESPONDENT = ("responseid", "emailaddress", "email", "prolificpid", "prolificid")
_IMPORT_ID = re.compile(r'"ImportId"\s*:\s*"(\w+)')
_NOT_REAL = ("survey preview", "survey test", "spam", 1, 2, 8)  # Qualtrics's `Status`


def propose(table: Table) -> Iterator[Proposal]:
    """Marked by a column that names each row's person or time, and else only ever offered."""
    options = table.options
    if options.layout is None and (
        (spread.is_long(table) and table.named("label")) or options.task_column
    ):
        return
    survey = _qualtrics(table)
    table, texts, notices = survey or (table, {}, 0)
    columns = table.given("label") if options.label_column else list(texts) or table.names
    if options.label_column is None:
        columns = wide.sharing_values(table, [n for n in columns if not roles.rank("worker", n)])
    if len(columns) < 2 or not len(table):
        return
    rest = [table[name] for name in table.frame.columns if name not in columns]
    people = [c for c in rest if roles.rank("worker", c.name) or column_key(c.name) in _RESPONDENT]
    people = [column for column in people if not column.recurs and column.filled == len(table)]
    wordy = all(" " in name or name.endswith("?") for name in columns)
    timed = any(column.is_time for column in rest[:3]) and (wordy or len(columns) > len(table))
    has_tasks = any(column_key(name) != "id" for name in table.named("task"))
    marked = bool(survey) or (
        bool(people or timed) and not has_tasks and not any(map(wide.is_numbered, columns))
    )
    if (
        not marked
        and options.layout is None
        and (table.named("label") or has_tasks or any(map(wide.is_numbered, columns)))
    ):
        return
    unique = [column for column in rest[:1] if column.is_unique and not column.is_time]
    worker = table.joined(table.given("worker")) if options.worker_column else None
    worker = worker or [*people, *unique, table.joined([])][0]
    flags = {"worker": worker.name}
    doubts = () if marked else (Doubt("layout", "nothing shows that each row is a worker"),)
    build = partial(_read, table, worker, columns, texts, notices, doubts)
    if marked:
        yield Proposal("raters", flags, build, rank=9)
    else:
        yield Proposal("raters", flags, build, named=(), rank=-1)


def _qualtrics(table: Table) -> tuple[Table, dict[str, str], int] | None:
    """The real responses, each question's text, and how many responses were not real."""
    frame = table.frame
    if len(frame) < 2 or not _IMPORT_ID.search(cell_text(frame.iloc[1, 0])):
        return None
    texts = {
        name: cell_text(text)
        for name, text, mark in zip(frame.columns, frame.iloc[0], frame.iloc[1], strict=True)
        if "QID" in cell_text(mark) and not name.endswith(("_TEXT", "Click", "Submit", "Count"))
    }
    body = table.with_frame(frame.iloc[2:])
    if not body.has("Status"):
        return body, texts, 0
    void = body["Status"].where(_NOT_REAL)
    return table.with_frame(body.frame[~void]), texts, int(void.sum())


def _read(
    table: Table,
    worker: Column,
    used: list[str],
    texts: dict[str, str],
    previews: int,
    doubts: tuple[Doubt, ...],
) -> Answers:
    left_out(table.name, previews, "row", "marked as a preview, a test or spam")
    if unused := [
        n for n in texts or table.names if n not in (*used, worker.name) and not table[n].is_time
    ]:
        notify(f"{table.name}: did not take {listed(unused)} for tasks")
    cells = wide.cells(table, worker, used)
    assert cells.worker is not None
    inputs = pd.DataFrame({"text": [texts.get(name, "") for name in used]} if texts else {})
    return replace(
        cells,
        task=pd.Series(used, dtype=object),
        inputs=inputs,
        row=cells.worker.array.codes,
        worker=worker.cells.iloc[cells.row].reset_index(drop=True),
        doubts=doubts,
    )
