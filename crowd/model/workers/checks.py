"""Notice where a job breaks what the model assumes: twin workers, and lopsided known answers."""

from dataclasses import replace

import numpy as np
from scipy.special import bdtr, chdtrc

from bandits.arrays import Bools, Floats, Ints
from bandits.errors import notify
from bandits.tables import listed
from crowd.knowledge import Knowledge
from crowd.labels import Labels, count_votes
from crowd.model.tuning import TUNING
from crowd.model.workers.pools import are_corrections

_BUSIEST, _TASKS = 100, 5000  # the most workers and tasks to compare


def checked(labels: Labels, knowledge: Knowledge) -> Knowledge:
    """`knowledge`, less what cannot be relied on, after a notice of each thing amiss."""
    if not knowledge.pools:
        warn_of_twins(labels)
    if (bias := _bias(labels, knowledge)) is None:
        return knowledge
    notify(
        f"The known tasks do not look drawn at random: {bias}. So they fix their own labels "
        "and grade the workers, but do not calibrate."
    )
    return _none_typical(knowledge)


def usable(labels: Labels, knowledge: Knowledge) -> Knowledge:
    """`knowledge`, with no task taken as typical if they are plainly no random sample."""
    return knowledge if _bias(labels, knowledge) is None else _none_typical(knowledge)


def _none_typical(knowledge: Knowledge) -> Knowledge:
    return replace(knowledge, is_typical=np.zeros_like(knowledge.is_typical))


def _bias(labels: Labels, knowledge: Knowledge) -> str | None:
    """What is amiss with the typical tasks that have answers, if anything."""
    answered = labels.answers_per_task() > 0
    if not (chosen := knowledge.is_typical[answered]).any():
        return None
    votes, truth = labels.votes()[answered], knowledge.truth[answered][chosen]
    if labels.ticks is not None:  # one option may well be rare, so whole sets are judged
        sets, codes = np.unique(np.vstack([labels.said, truth]), axis=0, return_inverse=True)
        label, truth = codes.ravel()[labels.label], codes.ravel()[len(labels.classes) :]
        votes = count_votes(labels.task, label, len(answered), len(sets))[answered]
    truth = truth.ravel()
    shares = votes / votes.sum(axis=1, keepdims=True)
    if are_corrections(shares[chosen], truth):
        return "the workers got nearly all of them wrong"
    if (truth == truth[0]).all() and shares[:, truth[0]].mean() ** len(
        truth
    ) < TUNING.one_class_odds:
        return "they are all of one class"
    variance = np.maximum(shares.var(axis=0), TUNING.least_variance) / chosen.sum()
    gaps = np.abs(shares[chosen].mean(axis=0) - shares.mean(axis=0))
    is_odd = chdtrc(1, gaps**2 / variance) * len(gaps) < TUNING.lopsided_odds
    is_lopsided = (is_odd & (gaps > TUNING.lopsided_gap)).any()
    return "workers answer them unlike the others" if is_lopsided else None


def warn_of_twins(labels: Labels) -> None:
    for group in find_twins(labels)[:3]:
        notify(
            f"{len(group)} workers agree with each other far more than with everyone else: "
            f"{listed(labels.workers[group], 4)}. If they are runs of one model, or copy each "
            "other, they count for too much: put them in a pool with --annotators."
        )


def find_twins(labels: Labels) -> list[Ints]:
    """Groups of workers, largest first, each linked by pairs who nearly always give one answer."""
    kept = (labels.task < _TASKS) & (labels.worker >= 0)
    task, worker, label = labels.task[kept], labels.worker[kept], labels.label[kept]
    given = np.bincount(worker)
    busiest = np.argsort(-given, kind="stable")[: min(_BUSIEST, (given >= TUNING.twin_tasks).sum())]
    if len(busiest) < 2:
        return []
    votes = count_votes(task, label, min(len(labels.tasks), _TASKS), len(labels.classes))
    said = np.full((len(busiest), len(votes)), -1)
    rank = np.full(worker.max() + 1, -1)
    rank[busiest] = np.arange(len(busiest))
    among = rank[worker] >= 0
    said[rank[worker[among]], task[among]] = label[among]
    alike = np.zeros((len(said), len(said)), bool)
    for first in _candidates(said):
        row = said[first]
        tasks = np.flatnonzero(row >= 0)
        shared, same = said[:, tasks] >= 0, said[:, tasks] == row[tasks]
        parted, common = (shared & ~same).sum(axis=1), shared.sum(axis=1)
        total, agreeing = votes[tasks].sum(axis=1), votes[tasks, row[tasks]]
        # Those who seldom part from the first might all be its twins, so the rest judge it.
        is_close = parted <= common * (1 - agreeing.sum() / max(total.sum(), 1)) / 2
        rest, backing = total - shared[is_close].sum(axis=0), agreeing - same[is_close].sum(axis=0)
        outvoted = (shared & (2 * backing < rest) & (rest >= 3)).sum(axis=1)
        chance = bdtr(parted, common, outvoted / np.maximum(common, 1) / 2)
        alike[first] = (
            is_close
            & (parted <= TUNING.twin_parting * outvoted)
            & (chance < TUNING.twin_odds / len(said))
        )
    if not alike.any():
        return []
    from scipy.sparse.csgraph import connected_components  # slow to import, and seldom needed

    groups = connected_components(alike & alike.T, directed=False)[1]
    found = [busiest[groups == group] for group in np.flatnonzero(np.bincount(groups) > 1)]
    return sorted(map(np.sort, found), key=len, reverse=True)


def _candidates(said: Ints) -> Ints:
    """Those who share many tasks with someone and seldom part from them. Most jobs have none."""

    def pairs(marks: Bools) -> Floats:
        ones = marks.astype(np.float32)
        return ones @ ones.T

    common = pairs(said >= 0)
    parted = common - sum(pairs(said == label) for label in range(said.max() + 1))
    np.fill_diagonal(common, 0)
    return np.flatnonzero(
        ((common >= TUNING.twin_tasks) & (parted <= TUNING.twin_parting * common / 2)).any(axis=1)
    )
