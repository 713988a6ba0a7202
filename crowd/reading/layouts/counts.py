"""Tables with one row a task, and its answers spread over a column a worker or a class."""

import re
from collections import Counter
from collections.abc import Set

import numpy as np
import pandas as pd

from bandits.arrays import Floats, Ints
from bandits.errors import InputError, notify
from bandits.tables import column_key, listed, numbers, table_error, table_name
from bandits.tables.limits import MAX_ROWS
from crowd.reading import roles
from crowd.reading.answers import Answers, Options, left_out
from crowd.reading.values import MISSING_WORDS, distinct, label_key, where

_PEOPLE = "|".join(name for name in roles.WORKER if "_" not in name)
_PERSON = re.compile(rf"({_PEOPLE})(\d+|[a-z])|(ann|a|r|w)\d+")
_SLOT = re.compile(rf"({'|'.join(roles.LABEL)})\d+")  # label_1, label_2: not one person each
_TALLY = re.compile(r"^(?:n|num|votes?|counts?)[_ .](.+)|(.+)[_ .](?:votes?|counts?)$", re.I)
_TOTALS = {"total", "sum", "n", "count", "vote", "votes", "label", "labels", "answers", "workers"}
_USUAL_CLASSES = {
    *("yes", "no", "y", "n", "true", "false", "positive", "negative", "neutral", "pos", "neg"),
    *("maybe", "unsure", "notsure", "unclear", "unknown", "other"),
}


def _is_numbered(column: str) -> bool:
    return bool(_PERSON.fullmatch(key := column_key(column)) or _SLOT.fullmatch(key))


def _class_of(column: str) -> str:
    """Such as "yes", of `yes`, `n_yes` or `yes_votes`."""
    return _TALLY.sub(r"\1\2", column)


def _is_class(column: str) -> bool:
    return column_key(column) in _USUAL_CLASSES or bool(_TALLY.match(column))


def is_named(column: str) -> bool:
    """Whether a column's name marks it as one worker's labels or one class's votes."""
    return _is_numbered(column) or _is_class(column)


def is_evident(frame: pd.DataFrame, columns: list[str], summary: str) -> bool:
    """Whether answers are spread over these columns, although another is named as the label."""
    if sum(_is_numbered(c) or column_key(_class_of(c)) in _USUAL_CLASSES for c in columns) > 1:
        return True
    return len(columns) > 1 and bool(_sharing_values(frame, columns, _words(frame[summary])))


def read(frame: pd.DataFrame, task: pd.Series, columns: list[str], options: Options) -> Answers:
    """The answers in some of the `columns`. The rest are inputs."""
    numbered = list(filter(_is_numbered, columns))
    if options.layout != "counts" and len(numbered) > 1:
        if alike := [c for c in _sharing_values(frame, columns, set()) if c not in numbered]:
            notify(f"{table_name(frame)}: did not take {listed(alike)} for labels, but for inputs")
        return _wide(frame, task, columns, numbered, options)

    # `n` is a total, except beside `y`.
    totals = _TOTALS - {"n"} if "y" in map(column_key, columns) else _TOTALS
    columns = [column for column in columns if column_key(_class_of(column)) not in totals]
    declared = set(map(label_key, options.classes))
    tallies = {c: cells for c in columns if (cells := _tally(frame[c])) is not None}
    named = _class_columns(frame, columns, list(tallies), declared, options)
    workers = _sharing_values(frame, columns, declared)
    if named:
        layout, used = "counts", named
    elif options.layout is not None:
        layout, used = options.layout, list(tallies) if options.layout == "counts" else workers
    elif len(tallies) > 1 and set(workers) <= set(tallies) and (workers or options.require_labels):
        layout = _counts_or_wide(frame, tallies, workers)
        used = list(tallies) if layout == "counts" else workers
    else:
        layout, used = "wide", workers

    if not used and options.require_labels:
        fix = "Pass --label-column, or --layout wide or counts"
        raise table_error(frame, "no column looks like labels or votes", fix)
    if used and not ((named or options.layout) and used == columns):
        what = "the votes for one class" if layout == "counts" else "the labels of one worker"
        notify(f"{table_name(frame)}: took each of {listed(used)} for {what}")
    if used and layout == "counts":
        return _counts(frame, task, columns, used)
    return _wide(frame, task, columns, used, options)


def _class_columns(
    frame: pd.DataFrame,
    columns: list[str],
    numeric: list[str],
    declared: Set[object],
    options: Options,
) -> list[str]:
    """The columns whose names mark them as votes, if there are two or more."""
    if options.layout == "wide":
        return []
    if declared:
        named = [column for column in columns if label_key(_class_of(column)) in declared]
        return named if len(named) > 1 else []
    named = list(filter(_is_class, columns))
    if len(named) < 2:
        return []
    unnamed = [column for column in numeric if column not in named]
    if unnamed and not all(map(_TALLY.match, named)):
        cause = f"{listed(unnamed)} may or may not hold votes, as {listed(named)} do"
        raise table_error(frame, cause, "List the classes with --classes")
    return named


def _tally(column: pd.Series) -> Floats | None:
    """A column that mostly holds counts, with NaN in its other cells; None for any other column.

    Mostly, so that one bad cell is reported later and does not make its class vanish.
    """
    codes, values = distinct(column)
    keys = [label_key(value) for value in values]
    cells = np.array([np.nan if isinstance(key, str) else float(key) for key in keys])
    cells[~((cells >= 0) & (cells == np.floor(cells)))] = np.nan
    filled = np.array([key != "" for key in keys])[codes].sum()
    cells = np.minimum(cells, MAX_ROWS)[codes]
    return cells if 2 * np.isfinite(cells).sum() > filled else None


def _words(column: pd.Series) -> Set[object]:
    return set(map(label_key, distinct(column)[1])) - {"", *MISSING_WORDS}


def _sharing_values(frame: pd.DataFrame, columns: list[str], classes: Set[object]) -> list[str]:
    """The columns that draw on one small set of values, as workers do, if two or more do."""
    words = {c: _words(frame[c]) for c in columns if roles.could_be_classes(frame[c])}
    uses = Counter(word for own in words.values() for word in own)
    shared = classes or {word for word, count in uses.items() if count > 1}
    fitting = [column for column, own in words.items() if own and 2 * len(own & shared) >= len(own)]
    return fitting if len(fitting) > 1 else []


def _counts_or_wide(frame: pd.DataFrame, tallies: dict[str, Floats], workers: list[str]) -> str:
    """Classes compete for a task's votes, whereas workers tend to agree."""
    cells = np.column_stack(list(tallies.values()))
    if not np.isnan(cells).any() and cells.sum(axis=1).var() < cells.var(axis=0).sum() / 2:
        return "counts"
    if workers:
        cells = np.column_stack([tallies[column] for column in workers])
        cells = cells[(np.isfinite(cells).sum(axis=1) > 1) & (np.nansum(cells, axis=1) > 0)]
        if len(cells) and (np.nanmin(cells, axis=1) == np.nanmax(cells, axis=1)).mean() > 1 / 3:
            return "wide"
    cause = f"{listed(tallies)} could each be the votes for one class or the labels of one worker"
    raise table_error(frame, cause, "Pass --layout counts or --layout wide")


def _inputs(frame: pd.DataFrame, columns: list[str], used: list[str]) -> pd.DataFrame:
    return frame[[column for column in columns if column not in set(used)]]


def _wide(
    frame: pd.DataFrame, task: pd.Series, columns: list[str], used: list[str], options: Options
) -> Answers:
    name = table_name(frame)
    missing = MISSING_WORDS - set(map(label_key, options.classes))
    filled = np.zeros((len(frame), len(used)), dtype=bool)
    marked = 0
    for position, worker in enumerate(used):
        filled[:, position] = where(frame[worker], lambda key: key != "" and key not in missing)
        marked += int(where(frame[worker], missing.__contains__).sum())
    left_out(name, marked, "cell", "marked as missing, such as 'NA'")
    row, column = np.nonzero(filled)
    label = np.empty(len(row), dtype=object)
    order = np.argsort(column, kind="stable")
    for worker, places in zip(used, np.split(order, filled.sum(axis=0).cumsum()), strict=False):
        label[places] = frame[worker].iloc[row[places]].to_numpy(dtype=object)
    anonymous = all(_SLOT.fullmatch(column_key(worker)) for worker in used)
    who = None if anonymous else pd.Series(pd.Categorical.from_codes(column, used))
    return Answers(
        name, task, _inputs(frame, columns, used), row, pd.Series(label, dtype=object), who
    )


def votes(frame: pd.DataFrame, columns: list[str]) -> Ints:
    """The numbers of votes in these columns, as [row, column]. An empty cell is 0."""
    name = table_name(frame)
    cells = np.column_stack([numbers(frame, column, blank=0) for column in columns])
    for row, column in np.argwhere((cells < 0) | (cells % 1 != 0))[:1]:
        raise InputError(
            f"{name}, row {frame.index[row]}, column {columns[column]!r}: "
            f"{cells[row, column]:g} is not a number of votes"
        )
    if cells.max() > MAX_ROWS or cells.sum() > MAX_ROWS:
        raise InputError(f"{name}: its votes are past the limit of {MAX_ROWS:,}")
    return cells.astype(np.int64)


def _counts(frame: pd.DataFrame, task: pd.Series, columns: list[str], used: list[str]) -> Answers:
    counts = votes(frame, used).ravel()
    row, column = np.divmod(np.repeat(np.arange(len(counts), dtype=np.int32), counts), len(used))
    classes = list(map(_class_of, used))
    label = pd.Series(pd.Categorical(classes)[column])
    inputs = _inputs(frame, columns, used)
    return Answers(table_name(frame), task, inputs, row, label, classes=classes)
