"""One row a task and one column a worker: `id,text,annotator1,annotator2`."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd

from bandits.errors import notify
from bandits.tables import column_key, listed
from bandits.tables.header import shape
from crowd.reading import doubts, roles
from crowd.reading.answers import Answers, Doubt, Proposal, left_out
from crowd.reading.layouts import spread
from crowd.reading.table import Column, Table
from crowd.reading.values import MAX_CLASSES, MISSING_WORDS, agreement, encode, label_key, spelled

_PERSON = re.compile(rf"({'|'.join(roles.PEOPLE)})(\d+|[a-z])|(ann|a|r|w)\d+")
_SLOT = re.compile(rf"({'|'.join(roles.LABEL)})\d+")  # label_1, label_2: not one person each
_ITEM = re.compile(
    r"(q|question|item|img|image|stim\w*|task)[ _]?\d+|.*(\?|\.(jpe?g|png|wav|mp\d))", re.I
)
_SPLIT_ROWS = 15  # a worker is seldom with the majority on so many disputed tasks running


def propose(table: Table) -> Iterator[Proposal]:
    """A proposal for each set of columns that are named alike, or else share their values."""
    if spread.is_long(table):
        return
    columns = spread.candidates(table)
    if table.options.label_column is not None:
        groups = [(0, columns)] if len(columns) > 1 or table.options.layout else []
    else:
        groups = _named_groups(table, columns)
    named = bool(groups)
    if not groups and table.options.label_column is None:
        alike = sharing_values(table, columns)
        groups = [(0, group) for group in _linked(table, alike)]
        named = bool(alike) and any(_sums_up(table, c, alike) for c in spread.summaries(table))
    names = [spread.group_name(table, group) for _, group in groups]
    for name, (rank, group) in zip(names, groups, strict=True):
        ids = _worker_ids(table, group)
        yield from spread.proposals(
            table,
            "wide",
            {"label": name},
            {*group, *ids},
            partial(_read, table, group, ids, named),
            named=named,
            rank=rank,
            questions=[other for other in names if other != name],
        )


def is_numbered(name: str) -> bool:
    """Whether a name is such as `annotator1` or `label_2`."""
    return bool(_PERSON.fullmatch(key := column_key(name)) or _SLOT.fullmatch(key))


def is_item(name: str) -> bool:
    """Whether a name is such as `Q1`, `plum.png` or `Is it ripe?`."""
    return bool(_ITEM.fullmatch(name))


def is_series(names: Sequence[str]) -> bool:
    """Whether names differ only in a number, as tasks' ids do more often than people's."""
    return len(names) > 2 and len(set(map(shape, names))) == 1 and len(min(names)) > 1


def _named_groups(table: Table, columns: list[str]) -> list[tuple[int, list[str]]]:
    """The columns whose names differ only in the person, with how telling the names are."""
    groups: dict[tuple[int, str], list[str]] = defaultdict(list)
    for name in columns:
        words = roles.words(name)
        stem, dot, _ = name.rpartition(".")
        marked = roles.mentions_people(name) or roles.mentions_labels(name)
        if roles.is_summary(name) or roles.is_aside(name) or roles.is_tally(name):
            continue
        if is_numbered(name):
            groups[7, "" if _PERSON.fullmatch(column_key(name)) else words[0]].append(name)
        elif dot and roles.mentions_labels(stem.rpartition(".")[2]):
            groups[6, stem].append(name)
        elif dot and roles.mentions_people(stem) and not any(map(str.isdigit, roles.words(stem))):
            groups[1, stem].append(name)
        elif (marked or _PERSON.fullmatch("".join(words[:2]))) and any(map(str.isdigit, words)):
            groups[6, re.sub(r"\d+", "#", name, count=1)].append(name)
        elif len(words) > 1 and words[0] in (*roles.PEOPLE, *roles.LABEL):
            groups[1, words[0]].append(name)
        elif len(words) > 1 and words[-1] in roles.LABEL:
            groups[1, f"# {words[-1]}"].append(name)
    found = []
    for (rank, _), group in groups.items():
        if rank == 1:  # `annotator_id` and `annotator_country` are not two people
            group = sharing_values(table, group)
        if len(group) > 1 and _may_be_labels(table, group):
            found.append((rank, group))
    ids = {name for _, group in found for name in _worker_ids(table, group)}
    return [(rank, group) for rank, group in found if not ids.issuperset(group)]


def _may_be_labels(table: Table, group: list[str]) -> bool:
    """Not so if they are texts to compare, such as `response1` and `response2`."""
    filled = [table[name] for name in group if table[name].filled]
    wordy = [c for c in filled if c.is_unique and c.filled > 2 and " " in "".join(c.sample)]
    return 2 * (sum(not c.classes for c in filled) + len(wordy)) <= len(filled)


def _worker_ids(table: Table, group: list[str]) -> list[str]:
    """The columns that name who gave each label, as `worker1` does beside `label1`."""
    if any(map(roles.mentions_people, group)) and not all(map(roles.mentions_labels, group)):
        return []
    people = {
        "".join(filter(str.isdigit, _words := roles.words(name))): name
        for name in table.names
        if name not in group
        and roles.mentions_people(name)
        and roles.rank("worker", re.sub(r"\d", "", name))
    }
    ids = [people.get("".join(filter(str.isdigit, roles.words(name))) or "-", "") for name in group]
    if not all(ids) or len(set(ids)) < len(ids):
        return []
    return [] if _classes(table, ids) and _classes(table, ids) <= _classes(table, group) else ids


def _classes(table: Table, names: Sequence[str]) -> Set[object]:
    return {key for name in names for key in table[name].classes}


def sharing_values(table: Table, columns: Sequence[str]) -> list[str]:
    """The columns that draw on one small set of values, as workers do, if two or more do."""
    summaries = list(filter(roles.is_summary, columns))
    if len(models := [name for name in summaries if name.lower().startswith("pred")]) > 1:
        summaries = [name for name in summaries if name not in models]  # they are the workers
    own = {
        name: table[name].classes
        for name in columns
        if not (name in summaries or roles.rank("label", name) or table[name].is_time)
    }
    uses = Counter(key for keys in own.values() for key in keys)
    shared: Set[object] = set(map(label_key, table.options.classes)) or {
        k for k, n in uses.items() if n > 1
    }
    fitting = [name for name, keys in own.items() if keys and 2 * len(keys & shared) >= len(keys)]
    if (
        is_series(fitting) and not table.headerless
    ):  # one more of the series belongs with them, whatever it holds
        fitting = [name for name, keys in own.items() if keys and shape(name) == shape(fitting[0])]
    if len(fitting) > 2 and fitting[0] == table.frame.columns[0] and not table.headerless:
        first = table[fitting[0]]  # ids 1, 2, 3 beside ratings from 1 to 5
        fitting = fitting[first.is_unique and first.filled > 3 and not table.named("task") :]
    return fitting if len(fitting) > 1 else []


def _sums_up(table: Table, summary: Column, columns: list[str]) -> bool:
    """Whether a column nearly always repeats one of the labels in its row."""
    if not summary.classes or not summary.classes <= _classes(table, columns):
        return False
    found = np.zeros(len(table), dtype=bool)
    for key in summary.classes:
        found |= summary.where([key]) & np.any([table[n].where([key]) for n in columns], axis=0)
    return bool(found.sum() >= 0.95 * summary.filled)


def _linked(table: Table, columns: list[str]) -> list[list[str]]:
    """The sets of columns that have no value in common with one another, as two questions do."""
    groups: list[list[str]] = []
    for name in columns:
        joined = [group for group in groups if table[name].classes & _classes(table, group)]
        groups = [group for group in groups if group not in joined]
        groups.append(sorted([name, *chain.from_iterable(joined)], key=columns.index))
    return (
        [group for group in groups if len(group) > 1]
        if len(groups) > 1 and not table.options.classes
        else [columns] * bool(columns)
    )


def cells(table: Table, task: Column, used: Sequence[str]) -> Answers:
    """An answer for each filled cell of the `used` columns, each of which is a worker."""
    missing = MISSING_WORDS - set(map(label_key, table.options.classes))
    marked = np.column_stack([table[name].where(missing) for name in used])
    left_out(table.name, int(marked.sum()), "cell", "marked as missing, such as 'NA'")
    coded, values = encode((table.frame[name] for name in used), _exact)
    codes = np.column_stack(coded)
    row, column = np.nonzero((codes >= 0) & ~marked)
    label = pd.Series(pd.Series(values, dtype=object).to_numpy()[codes[row, column]], dtype=object)
    return Answers(table.name, task.cells, pd.DataFrame(), row, label, spelled(column, used))


def _exact(value: object) -> str:
    return "" if label_key(value) == "" else repr(value)


def _read(table: Table, used: list[str], ids: list[str], named: bool, task: Column) -> Answers:
    answers = cells(table, task, used)
    assert answers.worker is not None
    column = answers.worker.array.codes
    rest = [name for name in spread.candidates(table) if name != task.name]
    if not named and not (table.options.layout and used == rest):
        notify(f"{table.name}: took each of {listed(used)} for the labels of one worker")
    elif alike := [name for name in sharing_values(table, rest) if name not in (*used, *ids)]:
        notify(f"{table.name}: did not take {listed(alike)} for labels, but for inputs")
    label = Column("", answers.label)
    found = (
        *_of_minus_one(table, label, named),
        *(() if named else _doubts(table, task, used, answers, label)),
    )

    stems = {name.rpartition(".")[0] for name in used}
    worker: pd.Series | None = answers.worker
    if ids:
        worker = pd.Series(table.frame[ids].to_numpy(object)[answers.row, column], dtype=object)
    elif all(_SLOT.fullmatch(column_key(name)) for name in used):
        worker = None
    elif len(stems) == 1 and roles.mentions_labels(*stems):  # an object from worker to label
        worker = spelled(column, [name.rpartition(".")[2] for name in used])
    return replace(answers, worker=worker, doubts=found)


def _of_minus_one(table: Table, label: Column, named: bool) -> Iterator[Doubt]:
    """Labelling functions write -1 for no answer, beside classes that count from 0."""
    if table.options.classes or table.options.abstain or not {-1, 0} <= label.classes:
        return
    if label.classes <= set(range(-1, MAX_CLASSES)):
        fix = "If -1 means no answer, pass --abstain -1"
        if named or 2 * label.where([-1]).sum() <= label.filled:
            notify(f"{table.name}: -1 counts as a class. {fix}")
        else:
            classes = ",".join(sorted(map(str, label.classes), key=float))
            yield Doubt("label", "most labels are -1", fix=f"{fix}; if not, --classes={classes}")


def _doubts(
    table: Table, task: Column, used: list[str], answers: Answers, label: Column
) -> Iterator[Doubt]:
    """Signs that columns with no telling names are not workers."""
    assert answers.worker is not None
    column = answers.worker.array.codes.astype(np.int32)
    lead = agreement(label.codes, answers.row) - agreement(label.codes, column)
    transposed = len(used) > len(table) > 1 and lead < -2 * doubts.margin(label.filled)
    if not roles.rank("task", task.name) and table.has(task.name):
        clear = doubts.margin(label.filled)
        transposed |= lead < -clear or (
            is_series(used) and not is_series(task.sample) and lead < 2 * clear
        )
    if transposed or all(map(is_item, used)):
        yield Doubt("layout", "each row may be a worker and each column a task")
    grid = np.full((len(table), len(used)), -1)
    grid[answers.row, column] = label.codes
    if len(used) > 3 and (summary := _majority(grid)) is not None:
        yield Doubt("label", f"{used[summary]!r} is always the majority, so it may be no worker")
    # Votes are whole numbers, and a table of them has no blanks beside its zeros.
    like_votes = label.classes <= set(range(10_000)) and not (
        0 in label.classes and (grid < 0).mean() > 0.1
    )
    if like_votes and not (table.options.classes or table.options.abstain):
        # Rows of nothing but 0 are as usual in votes for rare classes.
        given = np.where(grid >= 0, grid, grid.max(axis=1, keepdims=True))
        zero = np.array([*(label_key(value) == 0 for value in label.values), True])
        telling = ((grid >= 0).sum(axis=1) > 1) & ~zero[grid].all(axis=1)
        unanimous = (given.min(axis=1) == given.max(axis=1))[telling]
        chance = agreement(label.codes, np.zeros_like(label.codes))
        beyond = agreement(label.codes, answers.row) - chance > 2 * doubts.margin(label.filled)
        beyond = beyond and (len(label.classes) > 2 or len(used) > 4)
        if 3 * unanimous.sum() <= len(unanimous) and not beyond:
            yield Doubt(
                "layout", f"{listed(used)} agree too little to be sure that they are workers"
            )


def _majority(grid: np.ndarray) -> int | None:
    """The only column, of [task, column], that never differs from the commonest of the others."""
    votes = np.stack([(grid == code).sum(axis=1) for code in range(grid.max() + 1)], axis=1)
    disputed = (votes > 0).sum(axis=1) > 1
    if disputed.sum() < _SPLIT_ROWS:
        return None
    grid, votes = grid[disputed], votes[disputed]
    own = np.take_along_axis(votes, grid, axis=1)
    second = np.sort(votes, axis=1)[:, -2:-1]
    always = np.flatnonzero(((grid >= 0) & (own > second)).all(axis=0))
    return int(always[0]) if len(always) == 1 else None
