"""How the crowd, and each worker in it, confuses the classes.

`counts[worker, said, true]` is how often a worker gave each answer to each class, by the current
beliefs. A worker's own counts are shrunk toward a simpler worker, who is the crowd but for one
skill and a bias toward each answer. That worker is in turn shrunk toward the crowd.
"""

import math
from typing import NamedTuple

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import inline, inner
from crowd.model.tuning import TUNING


class Crowd(NamedTuple):
    """The typical worker.

    Attributes:
        confusion: [said, true], the chance of each answer.
        as_votes: [said, true], a factor on each rate by which an answer also counts as a vote. It
            is scaled so as not to favour the crowd's pet answer.
    """

    accuracy: float
    confusion: Floats
    shares: Floats
    as_votes: Floats


def mediocre(classes: int) -> float:
    """The accuracy of an annotator of whom nothing is known."""
    return TUNING.usual_skill + (1 - TUNING.usual_skill) / classes


def usual_strength(classes: int) -> float:
    """How far that annotator's answer puts its class ahead, in log-odds."""
    right = mediocre(classes)
    return math.log(right * (classes - 1) / (1 - right))


@inline
def fit_crowd(
    classes: int, counts: Floats, tasks_by_class: Floats, usual: float, cautious: bool
) -> Crowd:
    """The pooled counts, pulled toward the `usual` accuracy, even errors and even classes.

    If `cautious`, the pull grows with the data.
    """
    confusion, seen = np.zeros((classes, classes)), np.zeros(classes)
    right = labels = tasks = 0.0
    for worker in range(len(counts)):
        for said in range(classes):
            for true in range(classes):
                confusion[said, true] += counts[worker, said, true]
                seen[true] += counts[worker, said, true]
    for true in range(classes):
        right += confusion[true, true]
        labels += seen[true]
        tasks += tasks_by_class[true]
    accuracy = (right + TUNING.accuracy_weight * usual) / (labels + TUNING.accuracy_weight)
    to_plain = TUNING.plain_weight * classes * classes + cautious * labels / classes
    to_even = TUNING.even_weight + cautious * TUNING.cautious_share * (classes - 1) * tasks
    shares, as_votes = np.zeros(classes), np.zeros((classes, classes))
    for true in range(classes):
        shares[true] = (tasks_by_class[true] + to_even / classes) / (tasks + to_even)
        for said in range(classes):
            plain = accuracy if said == true else (1 - accuracy) / (classes - 1)
            confusion[said, true] += to_plain * plain
            confusion[said, true] /= seen[true] + to_plain
        for said in range(classes):
            vote = TUNING.vote if said == true else 1.0
            as_votes[said, true] = vote / (1 + (TUNING.vote - 1) * confusion[true, true])
    return Crowd(accuracy, confusion, shares, as_votes)


class Habits(NamedTuple):
    """Each worker's totals.

    Attributes:
        labels, right: [worker], their answers, and those that were right.
        seen: [worker, true], their answers to each class.
        said, due: [worker, said], how often they gave each answer, and would have with no bias.
        bias: [worker, said], the ratio of those two.
        scale: [worker, true], the sum over answers of the crowd's rate times their bias.
    """

    labels: Floats
    right: Floats
    seen: Floats
    said: Floats
    due: Floats
    bias: Floats
    scale: Floats


@inline
def habits_of(classes: int, counts: Floats, crowd: Crowd) -> Habits:
    workers = len(counts)
    labels, right = np.zeros(workers), np.zeros(workers)
    seen, said = np.zeros((workers, classes)), np.zeros((workers, classes))
    due, scale = np.zeros((workers, classes)), np.zeros((workers, classes))
    bias = np.zeros((workers, classes))
    for w in range(workers):
        for a in range(classes):
            right[w] += counts[w, a, a]
            for c in range(classes):
                seen[w, c] += counts[w, a, c]
                said[w, a] += counts[w, a, c]
            labels[w] += said[w, a]
        hit = (right[w] + TUNING.skill_weight * crowd.accuracy) / (labels[w] + TUNING.skill_weight)
        skill = hit / (1 - hit) * (1 - crowd.accuracy) / crowd.accuracy
        for c in range(classes):
            weight = seen[w, c] / (1 + crowd.confusion[c, c] * (skill - 1))
            for a in range(classes):
                due[w, a] += weight * crowd.confusion[a, c] * (skill if a == c else 1.0)
        for a in range(classes):
            said[w, a] += TUNING.bias_weight
            due[w, a] += TUNING.bias_weight
            bias[w, a] = said[w, a] / due[w, a]
            for c in range(classes):
                scale[w, c] += crowd.confusion[a, c] * bias[w, a]
    return Habits(labels, right, seen, said, due, bias, scale)


@inner
def answer_rates(
    classes: int,
    counts: Floats,
    crowd: Crowd,
    habits: Habits,
    task: Ints,
    worker: Ints,
    label: Ints,
    beliefs: Floats,
    weights: Floats,
    rates: Floats,
) -> None:
    """Fill in `rates[i, true]`, the chance that `worker[i]` says `label[i]`.

    What the answer itself added to `counts`, which is `weights[i] * beliefs[task[i]]`, is left
    out, so that no answer vouches for itself.
    """
    confusion = crowd.confusion
    labels, right, seen, said, due, bias, scale = habits
    odds_against, pull = (1 - crowd.accuracy) / crowd.accuracy, classes * classes
    for i in range(len(label)):
        t, w, a = task[i], worker[i], label[i]
        own = 0.0
        for c in range(classes):
            own += weights[i] * beliefs[t, c]
        hits = right[w] - weights[i] * beliefs[t, a] + TUNING.skill_weight * crowd.accuracy
        # Their skill is 1 + edge / misses. A division or a branch here would stall the loop.
        misses = labels[w] - own + TUNING.skill_weight - hits
        edge, leaning = hits * odds_against - misses, (said[w, a] - own) / due[w, a]
        for c in range(classes):
            weight = confusion[a, c] * (misses + (a == c) * edge)
            others = scale[w, c] * misses + confusion[c, c] * bias[w, c] * edge
            simple = weight * leaning / (others + weight * (leaning - bias[w, a]))
            alike = seen[w, c] - weights[i] * beliefs[t, c]
            step = (1 - TUNING.simple_share) / (alike + pull)
            rates[i, c] = (1 - step * alike) * simple + step * (
                counts[w, a, c] - weights[i] * beliefs[t, c]
            )
