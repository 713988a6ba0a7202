"""Several files that are each one person's answers to the same tasks."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from bandits.errors import InputError, notify
from bandits.tables import cell_text, listed
from crowd.reading.answers import Answers
from crowd.reading.table import Column
from crowd.reading.values import spelled

_UPLOAD = re.compile(r"^/data/upload/\d+/[0-9a-f]{8}-")  # Label Studio's, new with each upload
_SAME_TASKS = 0.8  # the share of all the tasks that each person's file has


def one_file_each(sources: Sequence[Answers], wanted: bool | None) -> list[Answers]:
    """The sources with a worker for each, if they are people and not batches."""
    if wanted is False or (len(sources) < 2 and not wanted):
        return list(sources)
    people = [_person(source) for source in sources]
    if None in people:
        if wanted:
            name = sources[people.index(None)].name
            raise InputError(f"{name} has the answers of several workers: drop --file-per-worker")
        return list(sources)
    if not wanted and all(people) and not all(source.times for source in sources):
        return list(sources)
    keys = _keys(sources)
    told_apart = all(people) and len(set(people)) == len(people)
    if not (wanted or told_apart or _are_people(sources, keys, any(people))):
        return list(sources)
    if not told_apart:
        stems = [
            re.sub(r"(\.\w{1,7})?(\.gz)?$", "", PurePath(s.name).name, count=1) for s in sources
        ]
        people = [*stems] if len(set(stems)) == len(stems) else [s.name for s in sources]
        if len(set(people)) < len(people):  # DataFrames
            people = [f"table {number}" for number in range(1, len(people) + 1)]
        notify(f"Took each file for one worker: {listed(people)}; --no-file-per-worker undoes it")
        sources = [
            replace(source, worker=spelled(np.zeros(len(source.row), np.int32), [person]))
            for source, person in zip(sources, people, strict=True)
        ]
    elif not _overlap(keys):
        return list(sources)
    return _with_shared_ids(sources, keys)


def _person(source: Answers) -> str | None:
    """The id of a source's only worker, "" if it has none, or None if it has several."""
    if source.worker is not None and (ids := Column("", source.worker).sample):
        return ids[0] if len(ids) == 1 else None
    answered = Column("", source.task).codes[source.row]
    return "" if len(np.unique(answered)) == len(answered) else None


def _keys(sources: Sequence[Answers]) -> list[list[str]]:
    """What each row's task is known by in all the files: an input if ids are each server's own."""
    ids = [[cell_text(value) for value in source.task] for source in sources]
    if all(source.batch_ids for source in sources):
        shared = [n for n in sources[0].inputs if all(n in source.inputs for source in sources)]
        found = []
        for name in shared:
            keys = [[_UPLOAD.sub("", cell_text(v)) for v in s.inputs[name]] for s in sources]
            pairs = zip(keys, ids, strict=True)
            if all(
                "" not in own and len(set(own)) == len(set(i)) == len(set(zip(own, i, strict=True)))
                for own, i in pairs
            ):
                found.append(keys)
        if found and _overlap(best := max(found, key=_overlap)):
            return best
        if any(source.times for source in sources) and found and not _same_server(sources):
            return found[0]
    return ids


def _overlap(keys: list[list[str]]) -> int:
    """How many tasks are in more than one file."""
    return sum(count > 1 for count in Counter(key for tasks in keys for key in set(tasks)).values())


def _same_server(sources: Sequence[Answers]) -> bool:
    """Whether some answer is in two of the files, as in two exports of one project."""
    return _overlap([list(source.times) for source in sources]) > 0


def _are_people(sources: Sequence[Answers], keys: list[list[str]], named: bool) -> bool:
    if len({source.name for source in sources}) < len(sources) or not _overlap(keys):
        return False
    if all(source.personal for source in sources):
        return True
    if named and _same_server(sources):
        return False
    if min(len(set(tasks)) for tasks in keys) >= _SAME_TASKS * len(set().union(*keys)):
        return all(len(source.row) for source in sources)
    if named:
        raise InputError(
            f"{listed(source.name for source in sources)} have one worker id and share some tasks. "
            "Pass --file-per-worker if each is a person on their own server, or "
            "--no-file-per-worker if they are one person's batches"
        )
    return False


def _with_shared_ids(sources: Sequence[Answers], keys: list[list[str]]) -> list[Answers]:
    """Give each task the id that it first had, unless another task has that."""
    ids: dict[str, object] = {"": ""}
    taken: set[str] = set()
    linked = []
    for number, (source, own) in enumerate(zip(sources, keys, strict=True), 1):
        for key, task in zip(own, source.task, strict=True):
            if key not in ids:
                ids[key] = (
                    f"{cell_text(task)} (file {number})" if cell_text(task) in taken else task
                )
                taken.add(cell_text(task))
        task = pd.Series([ids[key] for key in own], dtype=object)
        linked.append(replace(source, task=task, batch_ids=False))
    return linked
