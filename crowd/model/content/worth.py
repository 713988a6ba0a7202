"""Say how much a job's content is worth."""

import numpy as np

from bandits.errors import notify
from bandits.tables import counted
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.model.fit import Fit
from crowd.model.tuning import TUNING


def say_worth(fit: Fit, labels: Labels, knowledge: Knowledge) -> None:
    """By a plain count of the votes, which rests on no model."""
    if not knowledge.has_content:
        return
    matched, commonest = [], []
    for question, truth, learned in zip(
        labels.questions(), knowledge.truth.T, [each.learned for each in fit.questions], strict=True
    ):
        votes = question.votes().astype(float)
        votes[truth >= 0] = truth[truth >= 0, None] == np.arange(votes.shape[1])
        tasks = np.flatnonzero(votes.any(axis=1))
        if learned is not None:
            shares = votes[tasks] / votes[tasks].sum(axis=1, keepdims=True)
            matched.append(
                shares[np.arange(len(tasks)), learned.alone[tasks].argmax(axis=1)].mean()
            )
            commonest.append(shares.mean(axis=0).max())
    seen = counted(
        len(tasks), "answered or known task" if knowledge.is_known.any() else "answered task"
    )
    if any(each.learned and each.learned.is_echo for each in fit.questions):
        notify(
            "The content clearly predicts only the models' answers, which shows nothing of who is "
            "right. So it just stands in for them, on tasks that have no answer."
        )
    elif matched:
        some = f", for {len(matched)} of {len(fit.questions)} options" * (labels.ticks is not None)
        notify(
            f"The content is used{some}. On {seen}, each left out of its fit, it matches "
            f"{np.mean(matched):.0%} of the answers; "
            f"the commonest class matches {np.mean(commonest):.0%}."
        )
    elif len(tasks) < TUNING.least_taught:
        notify(
            f"The content gets no weight yet: it takes {TUNING.least_taught} answered tasks to "
            "begin to learn from it, and often a hundred. Buy in several small batches."
        )
    else:
        notify(
            f"The content gets no weight: it does not clearly predict the {seen}. "
            "Answers to more tasks may change that."
        )
