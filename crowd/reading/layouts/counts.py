"""One row a task and one column a class: `task,yes,no` or `task,n_cat,n_dog`."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bandits.arrays import Floats, Ints
from bandits.errors import InputError, notify
from bandits.tables import column_key, listed, numbers
from bandits.tables.limits import MAX_ROWS
from crowd.reading import packed, roles
from crowd.reading.answers import Answers, Doubt, Proposal, Weight
from crowd.reading.layouts import alike, spread
from crowd.reading.table import Column, Table
from crowd.spelling import label_key

_TALLY = re.compile(
    r"^(?:n|num|votes?|counts?)[_ .](.+)|(.+)[_ .](?:votes?|counts?)$"
    r"|.*(?:counts?|counter|distribution)\.(.+)",
    re.I,
)
_TOTALS = {
    *("total", "sum", "n", "count", "vote", "votes", "label", "labels", "answers", "workers"),
    *("annotators", "annotations", "raters", "ratings", "judgments", "responses"),
}
_USUAL_CLASSES = {
    *("yes", "no", "y", "n", "true", "false", "positive", "negative", "neutral", "pos", "neg"),
    *("maybe", "unsure", "notsure", "unclear", "unknown", "other"),
}
_NO_CLASS = {"class", "category", "target", "index", "idx"}
_MOST_SEARCHED = 40  # columns, among which to look for those that add up
_MOST_ADDED = 2000  # rows, in that search


def propose(table: Table) -> Iterator[Proposal]:
    """The columns that are named as classes, or that add up as votes do."""
    if spread.is_long(table):
        return
    table = _with_lists_unpacked(table)
    options, columns = table.options, spread.candidates(table)
    if options.label_column is None:
        columns = [n for n in columns if not _is_total(table, n) and _may_count(table, n)]
        for group in _objects(table, columns) or [columns]:
            yield from _propose(table, group)
    elif options.layout is not None or all(map(_is_class, columns)):
        yield from _propose(table, columns)


def _objects(table: Table, columns: list[str]) -> list[list[str]]:
    """The fields of each JSON object that may go from class to votes. Each is its own question."""
    groups: dict[str, list[str]] = defaultdict(list)
    for name in columns:
        stem = name.rpartition(".")[0]
        if (roles.mentions_labels(stem) or roles.is_tally(stem)) and _tally(
            table[name]
        ) is not None:
            groups[stem].append(name)
    return [group for group in groups.values() if len(group) > 1]


def _propose(table: Table, columns: list[str]) -> Iterator[Proposal]:
    options = table.options
    tallies = {name: cells for name in columns if (cells := _tally(table[name])) is not None}
    totals = {
        name: cells
        for name in table.names
        if _is_total(table, name) and name not in columns and not roles.rank("label", name)
        if (cells := _tally(table[name])) is not None
    }
    used, named, found = _choose(table, columns, tallies, totals)
    may_be_inputs = not (named or options.layout or options.require_labels)
    if len(used) < 2 or (may_be_inputs and not alike.sharing_values(table, used)):
        return
    if table.headerless and not found:
        found = (
            Doubt(
                "layout",
                "its rows add up as votes do, but no header names the classes",
                Weight.UNPROVEN,
            ),
        )
    if all(map(roles.is_item, used)) or (roles.is_series(used) and not named):
        found = (
            *found,
            Doubt("layout", f"{listed(used, 3)} are named more like tasks than classes"),
        )
    parts = [tallies[name] for name in used if name in tallies]
    if totals and parts and not any(_adds_up(parts, total) for total in totals.values()):
        found = (*found, Doubt("label", f"{listed(used)} do not add up to {next(iter(totals))!r}"))
    read = partial(_read, table, used, named, found)
    label, rank = {"label": spread.group_name(table, used)}, 5 * named
    yield from spread.proposals(
        table, "counts", label, {*used, *totals}, read, named=named, rank=rank
    )


def _with_lists_unpacked(table: Table) -> Table:
    """A column for each class, by position, where a cell such as `[3, 0, 1]` counts them all."""
    given = table.options.label_column
    if given is None and any(_TALLY.match(name) and "." in name for name in table.names):
        return table
    for name in table.names:
        if not (name == given and table.options.layout) and not (
            roles.is_tally(name) and (given or name).startswith(name)
        ):
            continue
        rows = [packed.scalars(cell) or [] for cell in table.frame[name]]
        if (
            len(set(map(len, rows))) == 1
            and len(rows[0]) > 1
            and all(p.isdigit() for r in rows for p in r)
        ):
            own = pd.DataFrame(rows, table.frame.index).add_prefix(f"{name} counts.")
            frame = pd.concat([table.frame.drop(columns=name), own], axis=1)
            frame.attrs = table.frame.attrs
            chosen = f"{name} counts.*" if given else None
            return Table(frame, replace(table.options, label_column=chosen))
    return table


def _choose(
    table: Table, columns: list[str], tallies: dict[str, Floats], totals: dict[str, Floats]
) -> tuple[list[str], bool, tuple[Doubt, ...]]:
    """The columns of votes, whether anything marks them as such, and the doubts."""
    options, numeric = table.options, list(tallies)
    if options.label_column is not None:
        return columns, True, ()
    if declared := set(map(label_key, options.classes)):
        if len(named := [n for n in columns if label_key(_class_of(n)) in declared]) > 1:
            return named, True, ()
        return numeric if options.layout else [], False, ()
    named = [
        n
        for n in columns
        if _is_class(n)
        and (n in tallies or not table[n].filled or options.layout or len(table) < 5)
    ]
    if len(named) > 1 and (set(numeric) <= set(named) or all(map(_TALLY.match, named))):
        return named, True, ()
    for total in totals.values():
        if subset := _adding_up(tallies, total):
            return subset, True, ()
    for name in numeric[:_MOST_SEARCHED] if len(numeric) > 2 and len(table) > 9 else ():
        rest = [other for other in numeric if other != name]
        if tallies[name].min() > 0 and _adds_up([tallies[n] for n in rest], tallies[name]):
            return rest, True, ()  # a total by another name
    subset = _adding_up(tallies, None) if len(table) > 2 else []
    if subset and (subset == numeric or (not options.layout and len(table) > 9)):
        several = bool(np.nansum([tallies[name][0] for name in subset]) > 1)
        return subset, len(named) > 1 or several, ()
    if len(named) > 1:
        unnamed = [name for name in numeric if name not in named]
        cause = f"{listed(unnamed)} may or may not hold votes, as {listed(named)} do"
        return named, True, (Doubt("label", f"{cause}; --classes can list the classes"),)
    keys = {label_key(_class_of(name)) for name in numeric}
    if any(len(c.classes) > 1 and c.classes <= keys for c in spread.summaries(table)):
        return numeric, True, ()
    if len(numeric) > 1:  # classes compete for a task's votes, whereas workers tend to agree
        cells = np.column_stack(list(tallies.values()))
        if not np.isnan(cells).any() and cells.sum(axis=1).var() < cells.var(axis=0).sum() / 2:
            return numeric, False, ()
    cause = f"{listed(numeric)} could each be the votes for one class or the labels of one worker"
    return numeric, False, (Doubt("layout", cause),)


def _class_of(name: str) -> str:
    """Such as "yes", of `yes`, `n_yes`, `yes_votes` or `labels.yes`."""
    stem, _, field = name.rpartition(".")
    return field if roles.mentions_labels(stem) else _TALLY.sub(r"\1\2\3", name)


def _is_class(name: str) -> bool:
    return column_key(name) in _USUAL_CLASSES or bool(_TALLY.match(name))


def _is_total(table: Table, name: str) -> bool:
    key = column_key(_class_of(name))
    if key == "n" and ("." in name or "y" in map(column_key, map(_class_of, table.names))):
        return False
    return key in _TOTALS or (
        set(roles.words(name)) <= {*_TOTALS, "num", "number", "of"} and not key.isdigit()
    )


def _may_count(table: Table, name: str) -> bool:
    """Not so if it holds the ids, a summary, or one worker's labels."""
    column, options = table[name], table.options
    if column.is_unique and not _is_class(name):
        lacks_ids = "name" in table.frame.attrs and not (table.named("task") or options.task_column)
        cells = _tally(column) if len(table) > 5 else None
        in_turn = cells is not None and np.ptp(cells) == len(table) - 1 and cells.max() > 9
        if in_turn or (lacks_ids and name == table.frame.columns[0] and not table.headerless):
            return False
    other = roles.is_summary(name) or column_key(name) in _NO_CLASS or column.is_time
    return not other and (options.layout is not None or not roles.is_numbered(name))


def _tally(column: Column) -> Floats | None:
    """A column that mostly holds counts, with NaN in its other cells; None for any other column.

    Mostly, so that one bad cell is reported later and does not make its class vanish.
    """
    if all(isinstance(label_key(text), str) for text in column.sample):
        return None
    keys = map(label_key, column.values)
    cells = np.array([*(np.nan if isinstance(key, str) else float(key) for key in keys), np.nan])
    cells[~((cells >= 0) & (cells == np.floor(cells)))] = np.nan
    cells = np.minimum(cells, MAX_ROWS)[column.codes]
    return cells if 2 * np.isfinite(cells).sum() > column.filled else None


def _adds_up(cells: list[Floats], total: Floats | None) -> bool:
    """Whether nearly all rows add up to the total, or with none to the same number."""
    sums = np.nansum(cells, axis=0)
    if total is None:
        varied = all(np.nanmin(each) < np.nanmax(each) or not np.nanmax(each) for each in cells)
        return varied and np.median(sums) > 0 and bool((sums == np.median(sums)).mean() >= 0.9)
    return bool((sums == total).mean() >= 0.9)


def _adding_up(tallies: dict[str, Floats], total: Floats | None) -> list[str]:
    """The most columns that add up: all, all but one, or some that stand side by side."""
    names = list(tallies)
    subsets = [names]
    if len(names) <= _MOST_SEARCHED:
        subsets += [names[:n] + names[n + 1 :] for n in range(len(names))]
        sizes = range(len(names) - 2, 1, -1)
        subsets += [names[n : n + size] for size in sizes for n in range(len(names) - size + 1)]
    heads = {name: np.nan_to_num(cells[:_MOST_ADDED]) for name, cells in tallies.items()}
    total = None if total is None else total[:_MOST_ADDED]
    for subset in subsets:
        if len(subset) > 1 and _adds_up([heads[name] for name in subset], total):
            return subset
    return []


def votes(table: Table, columns: list[str]) -> Ints:
    """The numbers of votes in these columns, as [row, column]. An empty cell is 0."""
    cells = np.column_stack([numbers(table.frame, column, blank=0) for column in columns])
    for row, column in np.argwhere((cells < 0) | (cells % 1 != 0))[:1]:
        raise InputError(
            f"{table.name}, row {table.frame.index[row]}, column {columns[column]!r}: "
            f"{cells[row, column]:g} is not a number of votes"
        )
    if cells.max() > MAX_ROWS or cells.sum() > MAX_ROWS:
        raise InputError(f"{table.name}: its votes are past the limit of {MAX_ROWS:,}")
    return cells.astype(np.int64)


def _read(
    table: Table, used: list[str], named: bool, found: tuple[Doubt, ...], task: Column
) -> Answers:
    rest = [n for n in spread.candidates(table) if n != task.name and not _is_total(table, n)]
    if not ((named or table.options.layout) and used == rest):
        notify(f"{table.name}: took each of {listed(used)} for the votes for one class")
    counts = votes(table, used).ravel()
    row, column = np.divmod(np.repeat(np.arange(len(counts), dtype=np.int32), counts), len(used))
    classes = list(map(_class_of, used))
    label = pd.Series(pd.Categorical(classes)[column])
    return Answers(
        table.name, task.cells, pd.DataFrame(), row, label, classes=classes, doubts=found
    )
