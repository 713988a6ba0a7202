"""The accuracy of the final labels, measured on a sample that an expert checks blind."""

import re
from dataclasses import dataclass
from typing import overload

import numpy as np
import pandas as pd

from bandits.arrays import Bools, Ints
from bandits.errors import InputError, notify, whole
from bandits.experiments.runner import MAX_SEED
from bandits.tables import (
    Source,
    cell_text,
    counted,
    listed,
)
from crowd.combinations import AUDIT, TICKS, check_together
from crowd.jobs.aggregation import decide
from crowd.jobs.auditing.job import Checkable, job_of
from crowd.jobs.auditing.sheets import blank_sheet, check_filled, digest, read_sheet
from crowd.jobs.auditing.strata import draw, interval
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.reading import Annotators, Gold

_STAMP = re.compile(r"n(\d{1,9})-s(\d{1,19})-[0-9a-f]{8}")
_REDRAW = "Give the same data and options as when it was drawn, or draw a new sample"


@dataclass(frozen=True, eq=False)
class Audit:
    """What the checked sample shows. Each interval is a 95% one, and assumes nothing of the model.

    Attributes:
        accuracy, low, high: The share of all tasks whose final label is right. A task with no
            label counts as wrong, and one with a known answer as right.
        classes: Columns `label`, and `share`, `low` and `high` of the tasks truly in that class.
        expected: The mean of the labels' confidences.
        sample, checked: The tasks drawn, and those filled in.
    """

    accuracy: float
    low: float
    high: float
    classes: pd.DataFrame
    expected: float
    sample: int
    checked: int


@overload
def audit(
    data: Checkable,
    *,
    sample: int,
    seed: int = 0,
    model: str | None = None,
    known: Gold | None = None,
    test_questions: bool = False,
    annotators: Annotators | None = None,
    scores: Source | None = None,
    threshold: float | str | None = None,
    content: Source | None = None,
) -> pd.DataFrame: ...
@overload
def audit(
    data: Checkable,
    *,
    checked: Source,
    seed: int = 0,
    model: str | None = None,
    known: Gold | None = None,
    test_questions: bool = False,
    annotators: Annotators | None = None,
    scores: Source | None = None,
    threshold: float | str | None = None,
    content: Source | None = None,
) -> Audit: ...
def audit(
    data: Checkable,
    *,
    sample: int | None = None,
    checked: Source | None = None,
    seed: int = 0,
    model: str | None = None,
    known: Gold | None = None,
    test_questions: bool = False,
    annotators: Annotators | None = None,
    scores: Source | None = None,
    threshold: float | str | None = None,
    content: Source | None = None,
) -> pd.DataFrame | Audit:
    """Draw a `sample` of tasks for an expert to check, or judge the labels by the `checked` one.

    The sample has the columns `task`, an empty `label` to fill in, `audit` (which tells what was
    drawn) and the tasks' inputs. Give both calls the same `data` and options, as for `aggregate`.
    The `data` may also be a `Campaign`, or its file.
    """
    if (sample is None) == (checked is None):
        raise InputError("give either the size of a sample (--sample) or a checked one (--checked)")
    seed = whole("seed", seed, 0, MAX_SEED)
    job = job_of(data, model, known, test_questions, annotators, scores, threshold, content=content)
    check_together(AUDIT, job.labels.ticks is not None and TICKS)
    auditor = Auditor(*job)
    if checked is None:
        return auditor.sheet(whole("sample", sample, 1), seed)
    return auditor.judge(*auditor.read(checked, seed))


class Auditor:
    """Draws and judges samples of one job. Known answers shaped the fit, so none is drawn."""

    def __init__(self, labels: Labels, model: str, knowledge: Knowledge) -> None:
        found = decide(labels, model, knowledge)
        self._labels, self._ids = labels, np.array(list(map(cell_text, labels.tasks)), object)
        self._names = found.tasks["label"].map(cell_text).to_numpy(object)
        has_label = found.tasks["label"].notna().to_numpy()
        self._final = np.where(has_label, found.probabilities.to_numpy().argmax(axis=1), -1)
        self._doubt = 1 - found.tasks["confidence"].to_numpy()
        self._expected = float((1 - self._doubt).mean())
        # Neither the order of a file's rows nor rounding error may change the sample.
        order = np.lexsort((pd.util.hash_array(self._ids), self._doubt.round(4)))
        self._open = order[~knowledge.is_known[order]]
        if not len(self._open):
            raise InputError("every task's answer is known, so there is nothing to audit")

    def draw(self, size: int, seed: int) -> tuple[Ints, Ints]:
        """Each task's stratum, with −1 for a known one, and the sample."""
        strata = np.full(len(self._ids), -1)
        doubt = self._doubt[self._open].round(4)
        strata[self._open], drawn = draw(doubt, size, np.random.default_rng(seed))
        return strata, self._open[drawn]

    def sheet(self, size: int, seed: int) -> pd.DataFrame:
        if size > len(self._open):
            notify(f"Only {counted(len(self._open), 'task')} can be checked, so all were drawn.")
        drawn = self.draw(size, seed)[1]
        return blank_sheet(self._labels, drawn, "audit", self._stamp(drawn, seed))

    def read(self, checked: Source, seed: int) -> tuple[Ints, Ints, Ints]:
        """The strata, the sample, and each of its tasks' true class or −1."""
        name, listed_ids, stamps, filled = sheet = read_sheet(checked, self._labels, "audit")
        check_filled([sheet])
        ids = pd.Index(listed_ids, dtype=object)
        if ids.has_duplicates:
            raise InputError(f"{name}: task {listed(ids[ids.duplicated()][:1])} is listed twice")
        stamp, size = _STAMP.fullmatch(stamps[0]), len(ids)
        if stamp:
            size, seed = map(int, stamp.groups())
        strata, drawn = self.draw(max(size, 1), seed)
        if stamp and stamp[0] != self._stamp(drawn, seed):
            raise InputError(f"{name} was drawn from other labels than these. {_REDRAW}")
        places = pd.Index(self._ids[drawn]).get_indexer(ids)
        if (places < 0).any():
            raise InputError(
                f"{name} is not the sample, which lacks {listed(ids[places < 0], 3)}. {_REDRAW}"
            )
        truth = np.full(len(drawn), -1)
        truth[places] = filled[:, 0]
        if blank := int((truth < 0).sum()):
            notify(
                f"{name} is only partly filled in: it has no label for {blank:,} of {len(drawn):,} "
                "tasks. They may be the hard ones, so the intervals allow for any answer to them."
            )
        return strata, drawn, truth

    def judge(self, strata: Ints, drawn: Ints, truth: Ints) -> Audit:
        is_blank, final = truth < 0, self._final

        def share(cells: Ints, hits: Bools, certain: Bools) -> list[float]:
            """Of all tasks, from the sample's `hits` and the `certain` ones among the known."""
            sizes = np.bincount(cells[strata >= 0])

            def among(counted: Bools, hits: Bools) -> tuple[float, float, float]:
                tallies = (
                    np.bincount(cells[drawn[marked]], minlength=len(sizes))
                    for marked in (counted, hits)
                )
                return interval(sizes, *tallies)

            every, hits = np.ones(len(drawn), bool), hits & ~is_blank
            low, high = among(every, hits)[1], among(every, hits | is_blank)[2]
            middle = float(np.clip(among(~is_blank, hits)[0], low, high))
            return [
                float(total + certain[strata < 0].sum()) / len(strata)
                for total in (middle, low, high)
            ]

        # Our own label says much of the true class, so it splits each stratum in two.
        classes = [
            [value, *share(2 * strata + (final == c), truth == c, final == c)]
            for c, value in enumerate(self._labels.classes)
        ]
        accuracy, low, high = share(strata, truth == final[drawn], strata < 0)
        frame = pd.DataFrame(classes, columns=["label", "share", "low", "high"])
        return Audit(accuracy, low, high, frame, self._expected, len(drawn), int((~is_blank).sum()))

    def _stamp(self, drawn: Ints, seed: int) -> str:
        return f"n{len(drawn)}-s{seed}-{digest([*self._ids[drawn], *self._names[drawn]])}"
