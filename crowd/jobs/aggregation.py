"""From the answers to each task's label, and each worker's reliability."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bandits.arrays import Bools, Floats
from bandits.errors import notify
from bandits.tables import Source, counted
from crowd.jobs import ticks
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.model.accuracy import Assessment
from crowd.model.content.worth import say_worth
from crowd.model.fit import model_for
from crowd.model.outcomes import credit_of
from crowd.model.votes.fit import prior_of
from crowd.model.workers.checks import checked
from crowd.reading import Annotators, Data, Gold, read_knowledge, read_labels
from crowd.reading.content import with_features

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ENOUGH, _TOO_SLOW = 200, 5_000_000  # answers, and answers × classes


@dataclass(frozen=True, eq=False)
class Aggregation:
    """What the answers say.

    Attributes:
        tasks: Columns `task`, `label`, `confidence` (the chance that the label is right) and
            `labels` (the answers used). `label` is None for a tie, and for a task with no answer
            or prediction. With content, `source` is known, answered, predicted or none.
        workers: Columns `worker`, `reliability` (the chance that an answer is right) and `labels`.
        probabilities: A row for each task and a column for each class.
        known: How many tasks had a known answer.
        calibrated_on: How many of those calibrated the confidences. With 20 or more, they also
            give the range, which otherwise comes from how the annotators agree.
        accuracy, accuracy_low, accuracy_high: The share of the labels that are likely to be right,
            and its range. The low end takes no credit for the known tasks.
        can_tell: False if the answers show nothing of the accuracy, as when none overlap. It is
            then a mere guess, and its range runs from chance or below to 1.
        settled: The labels that are known, or that the answers show to be 0.85 sure or more.
        threshold: The one that was given or learned, if any.

    Where several options may be ticked, `tasks` has a row for each task and `option`, whose label
    is "yes" or "no", and `probabilities` has each option's chance of "yes".
    """

    tasks: pd.DataFrame
    workers: pd.DataFrame
    probabilities: pd.DataFrame
    known: int = 0
    calibrated_on: int = 0
    accuracy: float = math.nan
    accuracy_low: float = 0.0
    accuracy_high: float = 1.0
    can_tell: bool = False
    settled: int = 0
    threshold: float | None = None

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the confidences, and each worker's reliability with its uncertainty."""
        from crowd.jobs.pictures import draw_aggregation

        return draw_aggregation(figure, self)


def aggregate(
    data: Data,
    *,
    model: str | None = None,
    known: Gold | None = None,
    test_questions: bool = False,
    annotators: Annotators | None = None,
    scores: Source | None = None,
    threshold: float | str | None = None,
    content: Source | None = None,
) -> Aggregation:
    """Decide each task's label.

    Args:
        data: As for `read_labels`. True labels in it are not used, unless `test_questions`.
        model: "votes" or "workers". By default it is "votes", unless more is known than the
            answers and the data names its workers.
        known: True labels by task: a table, a Series or a mapping. They fix those tasks' labels
            and grade the workers. They also calibrate, so their tasks should be drawn at random.
        test_questions: Use the true labels in `data` too, but not to calibrate.
        annotators: Each worker's pool: a table of `worker`, `pool`, and optionally `price` and
            `kind` (person or model); or a mapping to a pool, or to a tuple of those three.
        scores: Classifiers' probabilities: a table of `task` and a column for each class, with
            `worker` if there are several classifiers. With ticks, each option has a column.
        threshold: For two classes under the votes model, which is then the default: the share of
            workers who must give the second class, or "learn" to fit that to the `known` answers.
        content: What the tasks say, to predict them from: a table of `task` and columns of text or
            numbers, or "inputs" for those that `data` carries. Tasks that only it has join the job.
    """
    labels = read_labels(data, require_labels=known is None or content is None)
    sources = known, test_questions, annotators, scores, threshold
    return decide(*informed(labels, model, *sources, content=content))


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
        for found in (by_votes, decide(labels, "workers", Knowledge.none(labels)))
    )
    changed, settled = (now.notna() & (now != then)).sum(), (now.isna() & then.notna()).sum()
    notify(
        f"--model workers, which learns whom to trust, would change "
        f"{changed:,} of {len(now):,} labels and settle {counted(int(settled), 'tie')}."
    )


def informed(
    labels: Labels, model: str | None, *sources: Any, content: Source | None = None
) -> tuple[Labels, str, Knowledge]:
    """All that a fit takes, checked. The `sources` are `read_knowledge`'s."""
    labels, features = with_features(content, labels, may_add=True)
    knowledge = checked(labels, replace(read_knowledge(labels, *sources), features=features))
    return labels, model_for(model, labels, knowledge), knowledge


def decide(labels: Labels, model: str, knowledge: Knowledge, as_sets: bool = False) -> Aggregation:
    """With ticks and `as_sets`, each task has one row, and its label is a set of them."""
    found, answers = Assessment(labels, model, knowledge), labels.answers_per_task()
    fit, chances, index = found.fit, found.stated, labels.tasks.rename("task")
    is_seen, tables = knowledge.is_answered(labels) | knowledge.is_known, []
    say_worth(fit, labels, knowledge)
    for question, each, is_predicted in zip(
        labels.questions(), chances, fit.is_predicted, strict=True
    ):
        own = {
            "task": labels.tasks,
            **_best(question, each, is_seen | is_predicted),
            "labels": answers,
        }
        if knowledge.has_content:
            cases = [knowledge.is_known, answers > 0, is_seen | is_predicted]
            own["source"] = np.select(cases, ["known", "answered", "predicted"], "none").astype(
                object
            )
        tables.append(pd.DataFrame(own))
    if labels.ticks is None:
        tasks, probabilities = tables[0], pd.DataFrame(chances[0], index, list(labels.classes))
    else:
        probabilities = pd.DataFrame(chances[:, :, 1].T, index, list(labels.ticks.options))
        tasks = ticks.by_option(tables, labels.ticks.options)
        if as_sets:
            tasks, probabilities = ticks.by_set(tables, probabilities, labels)
    given = np.bincount(labels.worker[labels.worker >= 0], minlength=len(labels.workers))
    workers = {"worker": labels.workers, "reliability": fit.reliability(), "labels": given}
    counts = int(knowledge.is_known.sum()), found.calibrated_on
    judged: dict[str, Any] = found.range(as_sets)._asdict() | {"settled": found.settled(as_sets)}
    if knowledge.threshold is not None:
        judged["threshold"] = prior_of(labels.votes(), knowledge)[2]
    return Aggregation(tasks, pd.DataFrame(workers), probabilities, *counts, **judged)


def _best(labels: Labels, chances: Floats, is_seen: Bools) -> dict[str, Any]:
    confidence = chances.max(axis=1)
    decided = is_seen & (credit_of(chances).max(axis=1) == 1)
    classes = pd.Series(labels.classes, dtype=object).to_numpy()
    # Objects, so that a missing label does not turn the others into floats.
    best = pd.Series(np.where(decided, classes[chances.argmax(axis=1)], None), dtype=object)
    return {"label": best, "confidence": confidence}
