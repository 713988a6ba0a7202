"""Learn from content, and take from it only what the answers bear out.

A model's answers are made from the content, so content predicts them whether they are right or not.
They teach the classifier, but only people's answers and known labels can vouch for it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bandits.arrays import Bools, Floats, Ints
from crowd.model.content.ridge import predict
from crowd.model.content.weighing import clearness, weigh
from crowd.model.tuning import TUNING

_FEW_COPIES = 4  # content that more tasks share is a kind of task, which is there to be learned
_CHUNK = 20_000  # tasks


class Evidence(NamedTuple):
    """[task, class] log-odds before any answer, and of people's and models' answers; and truth."""

    offset: Floats
    people: Floats
    models: Floats
    truth: Ints


class Learned(NamedTuple):
    """Content that clearly predicts.

    Attributes:
        scored: [task, class], what it adds to the log-odds.
        alone: [task, class], the chances if there were nothing else to go by.
        people: A factor on the evidence of people's answers.
        is_echo: Whether it is known only to predict the models. It then fills in for them.
    """

    scored: Floats
    alone: Floats
    people: float
    is_echo: bool


def predictions(features: Floats, given: Evidence) -> Floats:
    """[task, class], each from the other tasks' answers. They are 0 while there are too few."""
    tasks, targets = _targets(given.people + given.models, given.truth)
    firsts, copies = _copies(features, tasks)
    if len(firsts) < TUNING.least_taught or not features.size:
        return np.zeros(given.offset.shape)
    together = np.zeros((len(firsts), targets.shape[1]))
    np.add.at(together, copies, targets / np.bincount(copies)[copies, None])
    predicted = predict(features, tasks[firsts], together)
    predicted[tasks] = predicted[tasks[firsts]][copies]  # a task is left out with its copies
    return predicted


def learn(predicted: Floats, given: Evidence, cautious: bool) -> Learned | None:
    """A `cautious` buyer goes on at random for longer, which teaches best while content is weak."""
    offset, people, models, truth = given

    def clear_on(support: Floats, truth: Ints) -> Ints | None:
        tasks, targets = _targets(support, truth)
        # A few answers can show little, and content then has most to give.
        least = np.interp(len(tasks), *TUNING.clearly) + TUNING.clearer_to_buy * cautious
        is_enough = len(tasks) >= TUNING.least_taught
        return tasks if is_enough and clearness(predicted[tasks], targets) > least else None

    has_model, unknown = _says_any(models), np.full(len(truth), -1)
    if (tasks := clear_on(people, truth)) is not None:
        scored, factor = weigh(predicted, tasks, offset, people, truth)
        alone = softmax(offset + scored, axis=1)
        if has_model.any():  # there it counts for what it adds to them
            beside = weigh(predicted, tasks, offset + models, people, truth)[0]
            scored = np.where(has_model[:, None], beside, scored)
        return Learned(scored, alone, factor, False)
    if (tasks := clear_on(models, unknown)) is not None:
        scored = weigh(predicted, tasks, offset, models, unknown)[0]
        is_unseen = ~(has_model | _says_any(people))
        return Learned(scored * is_unseen[:, None], softmax(offset + scored, axis=1), 1.0, True)
    return None


def _says_any(support: Floats) -> Bools:
    return np.asarray(np.ptp(support, axis=1) > 0)


def _targets(support: Floats, truth: Ints) -> tuple[Ints, Floats]:
    """The tasks of which anything is known, and [one of them, class] their chances by that."""
    tasks = np.flatnonzero(_says_any(support) | (truth >= 0))
    targets, is_known = (
        softmax(support[tasks], axis=1) if len(tasks) else support[:0],
        truth[tasks] >= 0,
    )
    targets[is_known] = truth[tasks[is_known], None] == np.arange(support.shape[1])
    return tasks, targets


def _copies(features: Floats, tasks: Ints) -> tuple[Ints, Ints]:
    """The places among `tasks` of one of each set of copies, and each task's set."""
    powers = np.uint64(1_000_003) ** np.arange(features.shape[1], dtype=np.uint64)
    chunks = np.array_split(tasks, len(tasks) // _CHUNK + 1)
    keys = np.concatenate([features[chunk].view(np.uint32) @ powers for chunk in chunks])
    _, firsts, sets, sizes = np.unique(keys, True, True, True)
    leaders = np.where(sizes[sets] > _FEW_COPIES, np.arange(len(tasks)), firsts[sets])
    return np.unique(leaders, return_inverse=True)
