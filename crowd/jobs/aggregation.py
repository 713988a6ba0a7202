"""From the answers to each task's label, and each worker's reliability."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crowd.jobs import ticks
from crowd.labels import Labels
from crowd.model.beliefs import TIED
from crowd.model.fit import check_model, fit
from crowd.reading import Data, read_labels


@dataclass(frozen=True, eq=False)
class Aggregation:
    """What the answers say.

    Attributes:
        tasks: Columns `task`, `label`, `confidence` (the chance that the label is right) and
            `labels` (the answers used). `label` is None for a tie, and for a task with no answer.
        workers: Columns `worker`, `reliability` (the chance that an answer is right) and `labels`.
        probabilities: A row for each task and a column for each class.

    Where several options may be ticked, `tasks` has a row for each task and `option`, whose label
    is "yes" or "no", and `probabilities` has each option's chance of "yes".
    """

    tasks: pd.DataFrame
    workers: pd.DataFrame
    probabilities: pd.DataFrame


def aggregate(data: Data, *, model: str = "votes") -> Aggregation:
    """Decide each task's label. `data` is as for `read_labels`; true labels in it are not used."""
    check_model(model)
    labels = read_labels(data)
    if labels.ticks is None:
        return _decide(labels, model)
    each = [_decide(question, model) for question in ticks.questions(labels)]
    options = labels.ticks.options
    return Aggregation(
        ticks.by_option([found.tasks for found in each], options),
        each[0].workers.assign(
            reliability=np.mean([f.workers["reliability"] for f in each], axis=0)
        ),
        pd.DataFrame({o: f.probabilities[ticks.YES] for o, f in zip(options, each, strict=True)}),
    )


def _decide(labels: Labels, model: str) -> Aggregation:
    fitted = fit(model, labels)
    chances, answers = fitted.probabilities(), labels.answers_per_task()
    confidence = chances.max(axis=1)
    decided = (answers > 0) & ((chances >= confidence[:, None] - TIED).sum(axis=1) == 1)
    classes = pd.Series(labels.classes, dtype=object).to_numpy()
    # Objects, so that a missing label does not turn the others into floats.
    best = pd.Series(np.where(decided, classes[chances.argmax(axis=1)], None), dtype=object)
    tasks = {"task": labels.tasks, "label": best, "confidence": confidence, "labels": answers}
    given = np.bincount(labels.worker[labels.worker >= 0], minlength=len(labels.workers))
    workers = {"worker": labels.workers, "reliability": fitted.reliability(), "labels": given}
    return Aggregation(
        pd.DataFrame(tasks),
        pd.DataFrame(workers),
        pd.DataFrame(chances, labels.tasks.rename("task"), list(labels.classes)),
    )
