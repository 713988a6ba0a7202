"""Known answers, pools of annotators and classifiers' scores, matched to a job's labels."""

from collections.abc import Mapping
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from bandits.arrays import Ints
from bandits.errors import InputError, notify
from bandits.tables import (
    Source,
    cell_text,
    counted,
    find_column,
    listed,
    read_table,
    table_error,
    table_name,
)
from crowd.knowledge import CROWD, Knowledge
from crowd.labels import Labels
from crowd.reading.gold import Gold, read_gold
from crowd.reading.scores import read_scores
from crowd.reading.task_rows import task_rows
from crowd.reading.values import label_key

Annotators: TypeAlias = Source | Mapping[Any, str]
_MOST_POOLS = 20


class Knowing(TypedDict, total=False):
    """The keywords by which a job is told more than its answers. `aggregate` explains them."""

    known: Gold | None
    test_questions: bool
    annotators: Annotators | None
    scores: Source | None


def read_knowledge(
    labels: Labels,
    *,
    known: Gold | None = None,
    test_questions: bool = False,
    annotators: Annotators | None = None,
    scores: Source | None = None,
    is_complete: bool = True,
) -> Knowledge:
    """What is known of the tasks and workers of `labels`.

    Args:
        is_complete: If false, more workers are still to come.
    """
    if labels.ticks is not None and (test_questions or known is not None or scores is not None):
        raise InputError("known answers and scores are for questions with one answer, not ticks")
    if test_questions and not (labels.gold >= 0).any():
        raise InputError("the data has no test questions: give true labels with --known")
    found = Knowledge.none(len(labels.tasks))
    given = found.truth if known is None else _truth(known, labels)
    truth = np.where(given >= 0, given, labels.gold if test_questions else -1).astype(np.int32)
    is_typical = (given >= 0) & (labels.is_test is None or ~labels.is_test)
    pools = {} if annotators is None else _pools(annotators, labels, is_complete)
    scored = {} if scores is None else read_scores(scores, labels)
    if both := [
        name for name in map(cell_text, labels.workers if scored else ()) if name in scored
    ]:
        notify(f"Used the scores of {listed(both, 4)} in place of their labels.")
    return Knowledge(truth, is_typical, pools, scored)


def _truth(known: Gold, labels: Labels) -> Ints:
    name, ids, values = read_gold(known, None)
    name = "known" if name == "gold" else name
    codes = {label_key(value): code for code, value in enumerate(labels.classes)}
    pairs = [(task, value) for task, value in zip(ids, values, strict=True) if cell_text(value)]
    for task, value in pairs:
        if label_key(value) not in codes:
            raise InputError(
                f"{name}: the label {listed([value])} of task {listed([task])} is not one of the "
                f"classes {listed(labels.classes)}. If it should be, list them all with --classes"
            )
    rows = task_rows(name, [task for task, _ in pairs], labels)
    given = np.array([codes[label_key(value)] for _, value in pairs], np.int32)[rows >= 0]
    truth, rows = np.full(len(labels.tasks), -1, np.int32), rows[rows >= 0]
    truth[rows] = given
    if (differs := truth[rows] != given).any():
        raise InputError(f"{name}: task {listed(labels.tasks[rows[differs][:1]])} has two labels")
    return truth


def _pools(annotators: Annotators, labels: Labels, is_complete: bool) -> dict[str, str]:
    if isinstance(annotators, Mapping):
        annotators = pd.DataFrame(annotators.items(), columns=["worker", "pool"], dtype=object)
    frame = read_table(annotators, expect=("worker", "pool", "price"))
    name = table_name(frame)
    columns = (
        find_column(frame, ("worker", "worker_id", "annotator")),
        find_column(frame, ("pool", "kind", "group")),
    )
    pools: dict[str, str] = {}
    for row, worker, pool in frame[list(columns)].map(cell_text).itertuples():
        if not worker or not pool:
            raise InputError(f"{name}, row {row}: it needs both a worker and a pool")
        if pools.setdefault(worker, pool := pool.casefold()) != pool:
            raise InputError(f"{name}, row {row}: worker {listed([worker])} is in two pools")
    if not 0 < len(set(pools.values())) <= _MOST_POOLS:
        raise table_error(frame, f"there must be 1 to {_MOST_POOLS} pools")
    present = dict.fromkeys(map(cell_text, labels.workers))
    absent = [worker for worker in pools if worker not in present]
    if is_complete and len(absent) == len(pools):
        theirs = f"whose workers are {listed(present, 3)}" if present else "which names no workers"
        raise InputError(
            f"{name}: none of its workers ({listed(absent, 3)}) is in the data, {theirs}"
        )
    if is_complete and absent:
        who = f"{counted(len(absent), 'worker')}: {listed(absent, 3)}"
        notify(f"{name}: the data has no answer from {who}")
    if unlisted := [worker for worker in present if worker not in pools]:
        who = f"{counted(len(unlisted), 'worker')}: {listed(unlisted, 3)}"
        notify(f"{name}: the pool {CROWD!r} gets those not listed, {who}")
    if find_column(frame, "price", required=False):
        notify(f"{name}: its prices are not used, so budgets count labels")
    return pools
