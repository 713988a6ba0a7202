"""One row a worker and one column a task, as Google Forms and Qualtrics export a survey."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from bandits.errors import notify
from bandits.tables import cell_text, column_key, listed
from crowd.reading import roles
from crowd.reading.answers import ROLES, Answers, Doubt, Proposal, Weight, left_out
from crowd.reading.layouts import alike, wide
from crowd.reading.table import Column, Table

_RESPONDENT = ("responseid", "emailaddress", "email", "prolificpid", "prolificid")
_IMPORT_ID = '"ImportId"'
_ABOUT_RESPONSE = re.compile(
    r"(start|end|recorded)date|response(id|set|type)|recipient|location|external|ipaddress"
    r"|(status|progress|finished|durationinseconds|distributionchannel|userlanguage)$"
)
_NOT_REAL = ("survey preview", "survey test", "spam", 1, 2, 8)  # Qualtrics's `Status`


def propose(table: Table) -> Iterator[Proposal]:
    """Marked by a column that names each row's person or time, and else only ever offered."""
    options = table.options
    if options.layout is None and (options.task_column or table.named("label")):
        return
    survey = _qualtrics(table)
    table, texts, previews = survey or (table, {}, 0)
    names = [name for name in texts or table.names if not roles.rank("worker", name)]
    columns = table.given("label") or _tasks(table, names)
    if len(columns) < 2 or not len(table):
        return
    rest = [table[name] for name in table.frame.columns if name not in columns]
    people = [c for c in rest if roles.rank("worker", c.name) or column_key(c.name) in _RESPONDENT]
    people = [column for column in people if not column.recurs and column.filled == len(table)]
    items = all(map(roles.is_item, columns))
    wordy = 2 * sum(name.count(" ") > 1 for name in columns) > len(columns)
    # Google Forms starts a row with its time, and Microsoft Forms with a number and two times.
    first = [table[name].is_time for name in table.frame.columns[:3]]
    timed = first == [False, True, True] or (first[0] and not table.named("task"))
    timed = timed and (wordy or items or roles.is_series(columns))
    has_tasks = any(column_key(name) != "id" for name in table.named("task"))
    unlikely = has_tasks or any(map(roles.is_numbered, columns))
    marked = bool(survey) or (bool(people or timed) and not unlikely)
    like_tasks = items or len(columns) > len(table) or not table.named("task")
    shares = table[columns[0]].has_shares
    if not (marked or options.layout or (like_tasks and not unlikely and not shares)):
        return

    unique = [c for c in rest if c.is_unique and c.filled == len(table) and not c.is_time]
    unique = [c for c in unique if not roles.is_aside(c.name) and c.sample[0].count(" ") < 3]
    worker = [*people, *unique, table.joined([])][0]
    if options.worker_column is not None:
        worker = table.joined(table.given("worker"))
    doubt = Doubt("layout", "nothing shows that each row is a worker", Weight.UNPROVEN)
    build = partial(_read, table, worker, columns, texts, previews, () if marked else (doubt,))
    named, rank = (ROLES, 20) if marked else ((), -1)
    yield Proposal("raters", {"worker": worker.name}, build, named, rank)


def _tasks(table: Table, names: list[str]) -> list[str]:
    """The columns that share their answers, without a survey's few questions about the person."""
    columns = alike.sharing_values(table, names)
    if len(columns) < 2:
        return columns
    main = max(alike.by_question(table, columns), key=len)
    columns = main if 4 * len(main) >= 3 * len(columns) else columns
    series = [name for name in columns if _is_row_of_question(name)]
    return series if 4 * len(series) >= 3 * len(columns) else columns


def _is_row_of_question(name: str) -> bool:
    """Whether a name is such as `Q2_7`, `7_Q2` or `Is it ripe? [plum]`, as a grid's rows are."""
    return bool(re.fullmatch(r"\d+_.+|.+_\d+|.+ \[.+\]", name, re.DOTALL))


def _qualtrics(table: Table) -> tuple[Table, dict[str, str], int] | None:
    """The real responses, each question's text, and how many responses were not real.

    Under the names come the questions' texts, and then their ids except in a workbook.
    """
    frame = table.frame
    if len(frame) < 2:
        return None
    texts = {name: cell_text(text) for name, text in frame.iloc[0].items()}
    if has_ids := _IMPORT_ID in cell_text(frame.iloc[1, 0]):
        asked = [name for name, mark in frame.iloc[1].items() if "QID" in cell_text(mark)]
    elif {"startdate", "enddate"} <= set(map(column_key, texts.values())):
        asked = [
            name for name, text in texts.items() if not _ABOUT_RESPONSE.match(column_key(text))
        ]
    else:
        return None
    texts = {n: texts[n] for n in asked if not n.endswith(("_TEXT", "Click", "Submit", "Count"))}
    body = table.with_frame(frame.iloc[1 + has_ids :])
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
