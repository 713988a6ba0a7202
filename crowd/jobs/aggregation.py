"""From the answers to each task's label, and each worker's reliability."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from bandits.errors import notify
from bandits.tables import counted
from crowd.jobs import ticks
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.model.beliefs import TIED
from crowd.model.fit import choose_model, fit
from crowd.model.informed.checks import checked
from crowd.reading import Data, Knowing, read_knowledge, read_labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENOUGH, _TOO_SLOW = 200, 5_000_000  # answers, and answers × classes


@dataclass(frozen=True, eq=False)
class Aggregation:
    """What the answers say.

    Attributes:
        tasks: Columns `task`, `label`, `confidence` (the chance that the label is right) and
            `labels` (the answers used). `label` is None for a tie, and for a task with no answer.
        workers: Columns `worker`, `reliability` (the chance that an answer is right) and `labels`.
        probabilities: A row for each task and a column for each class.
        known: How many tasks had a known answer.
        calibrated_on: How many of those calibrated the confidences. With none, the confidences
            are the model's own guess.

    Where several options may be ticked, `tasks` has a row for each task and `option`, whose label
    is "yes" or "no", and `probabilities` has each option's chance of "yes".
    """

    tasks: pd.DataFrame
    workers: pd.DataFrame
    probabilities: pd.DataFrame
    known: int = 0
    calibrated_on: int = 0

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the confidences, and each worker's reliability with its uncertainty."""
        from crowd.jobs.pictures import draw_aggregation

        return draw_aggregation(figure, self.tasks, self.workers, self.calibrated_on)


def aggregate(data: Data, *, model: str | None = None, **knowing: Unpack[Knowing]) -> Aggregation:
    """Decide each task's label.

    Args:
        data: As for `read_labels`. True labels in it are not used, unless `test_questions`.
        model: "votes" or "workers". By default it is "votes", unless more is known than the
            answers and the data names its workers.
        known: True labels by task: a table, a Series or a mapping. They fix those tasks' labels
            and grade the workers. They also calibrate, so their tasks should be drawn at random.
        test_questions: Use the true labels in `data` too, but not to calibrate.
        annotators: Each worker's pool: a table of `worker` and `pool`, or a mapping.
        scores: Classifiers' probabilities: a table of `task` and a column for each class, with
            `worker` if there are several classifiers.
    """
    return decide(*informed(read_labels(data), model, knowing))


def compare_models(labels: Labels, by_votes: Aggregation) -> None:
    """Say what the workers model would change, if there are the answers for it to learn from."""
    answers = len(labels.label)
    if (labels.worker < 0).any() or answers < max(
        _ENOUGH, 2 * len(labels.tasks), 3 * len(labels.workers)
    ):
        return
    if max(answers, len(labels.workers) * len(labels.classes)) * len(labels.classes) > _TOO_SLOW:
        notify("The data names its workers, so --model workers could learn whom to trust.")
        return
    now, then = (
        found.tasks["label"]
        for found in (by_votes, decide(labels, "workers", Knowledge.none(len(labels.tasks))))
    )
    changed, settled = (now.notna() & (now != then)).sum(), (now.isna() & then.notna()).sum()
    notify(
        f"--model workers, which learns whom to trust, would change "
        f"{changed:,} of {len(now):,} labels and settle {counted(int(settled), 'tie')}."
    )


def informed(labels: Labels, model: str | None, knowing: Knowing) -> tuple[Labels, str, Knowledge]:
    """All that a fit takes, read and checked."""
    knowledge = checked(labels, read_knowledge(labels, **knowing))
    return labels, choose_model(model, labels, bool(knowledge)), knowledge


def decide(labels: Labels, model: str, knowledge: Knowledge) -> Aggregation:
    each = [_decide(question, model, knowledge) for question in ticks.questions(labels)]
    if labels.ticks is None:
        return each[0]
    options = labels.ticks.options
    return Aggregation(
        ticks.by_option([found.tasks for found in each], options),
        each[0].workers.assign(
            reliability=np.mean([f.workers["reliability"] for f in each], axis=0)
        ),
        pd.DataFrame({o: f.probabilities[ticks.YES] for o, f in zip(options, each, strict=True)}),
    )


def _decide(labels: Labels, model: str, knowledge: Knowledge) -> Aggregation:
    fitted = fit(model, labels, knowledge)
    chances, answers = fitted.probabilities(), labels.answers_per_task()
    confidence = chances.max(axis=1)
    scored = [~np.isnan(own[:, 0]) for own in knowledge.scores.values()]
    is_seen = np.any([answers > 0, knowledge.is_known, *scored], axis=0)
    decided = is_seen & ((chances >= confidence[:, None] - TIED).sum(axis=1) == 1)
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
        int(knowledge.is_known.sum()),
        int((knowledge.is_typical & (answers > 0)).sum()),
    )
