"""Final labels that meet a target accuracy, for as few of an expert's labels as will do."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bandits.arrays import Ints
from bandits.errors import InputError, fraction, notify, whole
from bandits.experiments.runner import MAX_SEED
from bandits.tables import Source, counted, listed
from crowd.jobs.auditing.job import Checkable, Job, job_of
from crowd.jobs.auditing.sheets import blank_sheet, check_filled, digest, read_sheet
from crowd.jobs.auditing.walk import Walk
from crowd.labels import Labels
from crowd.reading import Annotators, Gold
from crowd.spelling import ticks_name

_COLUMN = "certify"
_STAMP = re.compile(r"r(\d{1,3})-s(\d{1,19})-[0-9a-f]{8}")


@dataclass(frozen=True, eq=False)
class Certificate:
    """Where the checking stands.

    Attributes:
        certified: Whether it is over. At least `target` of all labels in `tasks` are then right,
            with that `confidence`.
        to_check: The tasks that the expert is to label next: columns `task`, an empty `label`,
            `certify` (which records the round) and the tasks' inputs.
        sheet: The same, after the rows that are filled in already.
        tasks: Columns `task`, `label`, and `checked` (by the expert, or known beforehand).
        checked: How many tasks the expert has labelled.
        round: That of `to_check`, or the last. There are at most six.
    """

    certified: bool
    to_check: pd.DataFrame
    sheet: pd.DataFrame
    tasks: pd.DataFrame
    target: float
    confidence: float
    checked: int
    round: int


def certify(
    data: Checkable,
    target: float = 0.95,
    checked: Source | Sequence[Source] | None = None,
    seed: int = 0,
    *,
    confidence: float = 0.95,
    model: str | None = None,
    known: Gold | None = None,
    test_questions: bool = False,
    annotators: Annotators | None = None,
    scores: Source | None = None,
    threshold: float | str | None = None,
    content: Source | None = None,
) -> Certificate:
    """Ask an expert for labels, round by round, until the final ones meet `target`.

    It assumes only that the expert, and any known answers, are right. Give every call the same
    data and options.

    Args:
        data: As for `aggregate`, or a `Campaign` or its file.
        checked: Every row that the expert has filled in so far, as one table or several.
        model: By default "workers", if the data names them.
        known, test_questions, annotators, scores, threshold, content: As for `aggregate`.
    """
    target, confidence = fraction("target", target), fraction("confidence", confidence)
    job = job_of(data, model, known, test_questions, annotators, scores, threshold, content=content)
    if model is None and job.knowledge.threshold is None and (job.labels.worker >= 0).all():
        job = job._replace(model="workers")
    given = _Given(job, checked, whole("seed", seed, 0, MAX_SEED))
    allowed = math.floor((1 - target) * len(job.labels.tasks) + 1e-9)
    walk = Walk(job, allowed, 1 - confidence, given.seed)
    asked, stamps, settings = np.zeros(0, np.int64), list[str](), (target, confidence)
    by_id = job.by_id
    for number, tasks in enumerate(filter(len, walk), 1):
        # It changes with the job and its options, and with any label of an earlier round.
        state = [settings, *given.ids[tasks], *walk.final[by_id].ravel().tolist()]
        stamp = f"r{number}-s{given.seed}-{digest(state)}"
        given.check_round(number, stamp)
        asked, stamps = np.append(asked, tasks), stamps + [stamp] * len(tasks)
        walk.truth[tasks] = given.truth[tasks]
        if (given.truth[tasks] < 0).any():
            break
    given.check_asked(asked, stamps.count(stamps[-1]) if stamps else 0, len(set(stamps)))
    is_blank, final = given.truth[asked, 0] < 0, _spelled(walk.final, job.labels)
    sheet = blank_sheet(job.labels, asked, _COLUMN, stamps)
    sheet["label"] = pd.Series(np.where(is_blank, None, final[asked]), dtype=object)
    own = {"task": job.labels.tasks, "label": pd.Series(final, dtype=object)}
    return Certificate(
        not is_blank.any(),
        sheet[is_blank].reset_index(drop=True),
        sheet,
        pd.DataFrame(own | {"checked": walk.truth[:, 0] >= 0}),
        target,
        confidence,
        int((~is_blank).sum()),
        len(set(stamps)),
    )


class _Given:
    """What the expert has filled in, and the checks that it is what was asked for.

    Attributes:
        truth: [task, question], their labels or −1.
    """

    def __init__(self, job: Job, checked: Source | Sequence[Source] | None, seed: int) -> None:
        sources = checked if isinstance(checked, list | tuple) else [checked]
        sheets = [read_sheet(each, job.labels, _COLUMN) for each in sources if not _is_none(each)]
        self.ids, self._name = job.ids, " and ".join(dict.fromkeys(s.name for s in sheets))
        if sheets:
            check_filled(sheets)
        self.truth, self._stamps = np.full_like(job.knowledge.truth, -1), dict[int, set[str]]()
        self._listed, self.seed = np.zeros(len(self.ids), bool), seed
        for name, ids, stamps, truth in sheets:
            rows, is_filled = pd.Index(self.ids).get_indexer(ids), truth[:, 0] >= 0
            if (rows < 0).any():
                strays = listed(np.array(ids, object)[rows < 0], 3)
                raise InputError(f"{name} is from another job: the data has no task {strays}")
            self._listed[rows], rows, truth = True, rows[is_filled], truth[is_filled]
            self.truth[rows] = np.where(self.truth[rows] < 0, truth, self.truth[rows])
            if (differs := (self.truth[rows] != truth).any(axis=1)).any():
                raise InputError(
                    f"{name}: task {listed(self.ids[rows[differs]][:1])} has two labels"
                )
            for stamp in filter(None, map(_STAMP.fullmatch, sorted(set(stamps)))):
                self._stamps.setdefault(int(stamp[1]), set()).add(stamp[0])
                self.seed = int(stamp[2])

    def check_round(self, number: int, stamp: str) -> None:
        if self._stamps.get(number, {stamp}) == {stamp}:
            return
        if number == 1:
            raise InputError(
                f"{self._name} was drawn for other labels or options than these. Give the same "
                "target and options as in the first round, and no further answers; or start again"
            )
        raise InputError(
            f"{self._name} was edited: round {number} was drawn from other labels than the rounds "
            f"before it now have. Undo the change, or delete the rows of round {number} and later"
        )

    def check_asked(self, asked: Ints, latest: int, rounds: int) -> None:
        """Refuse tasks that were not `asked` for, and notice gaps among the `latest` round's."""
        is_blank, strays = self.truth[asked, 0] < 0, self._listed.copy()
        strays[asked], lacks = False, counted(int(is_blank.sum()), "task")
        lacks += f" of round {rounds}: {listed(self.ids[asked[is_blank]], 3)}"
        is_passed = max(self._stamps, default=rounds) >= rounds  # by the sheet, as far as it says
        if strays.any():
            raise InputError(
                f"{self._name} lists {counted(int(strays.sum()), 'task')} that no round so far "
                f"asked for ({listed(self.ids[strays], 3)})"
                + (f", and has no label for {lacks}" if is_blank.any() and is_passed else "")
                + ". Give a sheet of `certify` with every round's rows, and the same options"
            )
        if is_blank.any() and self._listed[asked[-latest:]].any():
            notify(f"{self._name} is only partly filled in: it has no label for {lacks}.")


def _is_none(source: object) -> bool:
    return source is None or (isinstance(source, pd.DataFrame) and source.empty)


def _spelled(answers: Ints, labels: Labels) -> Any:
    """Each task's label, from its answer to each question."""
    if labels.ticks is None:
        return pd.Series(labels.classes, dtype=object).to_numpy()[answers[:, 0]]
    options = np.array(labels.ticks.options, object)
    return np.array([ticks_name(list(options[row > 0])) for row in answers], object)
