"""Finding that a task's id needs a second part, as a prompt's does where systems are compared."""

import shlex
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bandits.arrays import Ints
from crowd.reading import doubts, roles
from crowd.reading.answers import Doubt
from crowd.reading.table import Column, name_list
from crowd.reading.values import agreement, paired, repeats

_SAMPLE_TASKS = 2_000
_MOST_TRIED = 12
_LEAST_GAIN = 0.05  # in a large file, even the time of day makes some difference


def of_missing_part(
    task: Column, worker: Column | None, label: Column, spare: Sequence[Column]
) -> Iterator[Doubt]:
    """A spare column divides the tasks by design, and answers agree more within its pieces."""
    if not spare or not task.recurs:
        return
    rows = np.flatnonzero((task.codes >= 0) & (task.codes < _SAMPLE_TASKS))
    whole, who = task.codes[rows], None if worker is None else worker.codes[rows]
    varying = [c for c in spare[: 4 * _MOST_TRIED] if c.recurs and not c.follows(task.codes)]
    answers = [label, *(c for c in varying if doubts.is_answer(c, worker))][:_MOST_TRIED]
    least = max(_LEAST_GAIN, 2 * doubts.margin(len(rows)))
    for other in varying[:_MOST_TRIED]:
        about_worker = worker is not None and other.follows(worker.codes)
        if about_worker or roles.is_aside(other.name) or roles.mentions_labels(other.name):
            continue
        pieces = pd.factorize(paired(whole, other.codes[rows]))[0]
        # Any question will do, or the reading with the noisiest one would be the one to pass.
        if _is_by_design(whole, pieces, who) and any(
            agreement(c.codes[rows], pieces) - agreement(c.codes[rows], whole) > least
            for c in answers
            if c is not other
        ):
            both = shlex.quote(name_list([*task.parts, other.name]))
            yield Doubt(
                "task",
                f"{task.name!r} may be only part of the task's id, as {other.name!r} splits it",
                fix=f"Pass --task-column {both}, or else --task-column {shlex.quote(task.name)}",
            )
            return


def _is_by_design(whole: Ints, pieces: Ints, worker: Ints | None) -> bool:
    """Unlike answers to a second question, the pieces are of one size or explain all repeats."""
    sizes = np.bincount(pieces)
    if len(sizes) < 1.5 * (whole.max() + 1) or np.median(sizes) < 2:
        return False
    if len(sizes) > 20 and (sizes == np.median(sizes)).mean() >= 0.9:
        return True
    return (
        worker is not None
        and repeats(whole, worker).sum() >= 10
        and not repeats(pieces, worker).any()
    )
