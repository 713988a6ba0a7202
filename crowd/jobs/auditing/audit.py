"""The accuracy of the final labels, measured on a sample that an expert checks blind."""

import hashlib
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
    find_column,
    listed,
    read_table,
    table_error,
    table_name,
)
from crowd.combinations import AUDIT, TICKS, check_together
from crowd.jobs.aggregation import decide, informed
from crowd.jobs.auditing.strata import draw, interval
from crowd.knowledge import Knowledge
from crowd.labels import Labels, beside
from crowd.reading import Annotators, Data, Gold, read_labels
from crowd.spelling import match_class

_STAMP = re.compile(r"n(\d{1,9})-s(\d{1,18})-[0-9a-f]{8}")
_REDRAW = "Give the same data and options as when it was drawn, or draw a new sample"


@dataclass(frozen=True, eq=False)
class Audit:
    """What the checked sample shows. Each interval is a 95% one, and assumes nothing of the model.

    Attributes:
        accuracy, low, high: The share of all tasks whose final label is right. A task with no
            label counts as wrong, and one with a known answer as right.
        classes: Columns `label`, and `share`, `low` and `high` of the tasks truly in that class.
        expected: The model's own guess at the accuracy.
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
    data: Data,
    *,
    sample: int,
    seed: int = 0,
    model: str | None = None,
    known: Gold | None = None,
    test_questions: bool = False,
    annotators: Annotators | None = None,
    scores: Source | None = None,
) -> pd.DataFrame: ...
@overload
def audit(
    data: Data,
    *,
    checked: Source,
    seed: int = 0,
    model: str | None = None,
    known: Gold | None = None,
    test_questions: bool = False,
    annotators: Annotators | None = None,
    scores: Source | None = None,
) -> Audit: ...
def audit(
    data: Data,
    *,
    sample: int | None = None,
    checked: Source | None = None,
    seed: int = 0,
    model: str | None = None,
    known: Gold | None = None,
    test_questions: bool = False,
    annotators: Annotators | None = None,
    scores: Source | None = None,
) -> pd.DataFrame | Audit:
    """Draw a `sample` of tasks for an expert to check, or judge the labels by the `checked` one.

    The sample has the columns `task`, an empty `label` to fill in, `audit` (which tells what was
    drawn) and the tasks' inputs. Give both calls the same `data` and options, as for `aggregate`.
    """
    if (sample is None) == (checked is None):
        raise InputError("give either the size of a sample (--sample) or a checked one (--checked)")
    seed, labels = whole("seed", seed, 0, MAX_SEED), read_labels(data)
    check_together(AUDIT, labels.ticks is not None and TICKS)
    auditor = Auditor(*informed(labels, model, known, test_questions, annotators, scores))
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
        own = {"task": self._labels.tasks[drawn], "label": None, "audit": self._stamp(drawn, seed)}
        return beside(pd.DataFrame(own), self._labels.inputs.iloc[drawn])

    def read(self, checked: Source, seed: int) -> tuple[Ints, Ints, Ints]:
        """The strata, the sample, and each of its tasks' true class or −1."""
        frame = read_table(checked, expect=("task", "label", "audit"))
        name, ids = table_name(frame), frame[find_column(frame, "task")].map(cell_text)
        column = find_column(frame, ("label", "truth", "gold"))
        if not frame[column].map(cell_text).any():
            raise table_error(frame, f"the column {column!r} is not filled in")
        if ids.duplicated().any():
            raise InputError(f"{name}: task {listed(ids[ids.duplicated()][:1])} is listed twice")
        stamp, size = _STAMP.fullmatch(cell_text(frame.iloc[0].get("audit"))), len(frame)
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
        for place, (row, value) in zip(places, frame[column].items(), strict=True):
            try:
                truth[place] = match_class(value, self._labels.classes) if cell_text(value) else -1
            except InputError as error:
                raise InputError(f"{name}, row {row}: {error}") from None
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
        digest = hashlib.sha256(repr([*self._ids[drawn], *self._names[drawn]]).encode()).hexdigest()
        return f"n{len(drawn)}-s{seed}-{digest[:8]}"
