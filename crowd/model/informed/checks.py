"""Notice where a job breaks what the model assumes: twin workers, and lopsided known answers."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import bdtr, chdtrc

from bandits.arrays import Ints
from bandits.errors import notify
from bandits.tables import listed
from crowd.knowledge import Knowledge
from crowd.labels import Labels, count_votes

_BUSIEST, _TASKS = 100, 5000  # the most workers and tasks to compare
_ALIKE = 0.1  # they part this often at most, as a share of how often each parts from the rest
_UNLIKELY = 1e-4


def checked(labels: Labels, knowledge: Knowledge) -> Knowledge:
    """`knowledge`, less what cannot be relied on, after a notice of each thing amiss."""
    if not knowledge.pools:
        warn_of_twins(labels)
    if not _is_lopsided(labels, knowledge):
        return knowledge
    notify(
        "The known tasks do not look drawn at random: workers answer them unlike the others. "
        "So they grade the workers, but do not calibrate."
    )
    return replace(knowledge, is_typical=np.zeros_like(knowledge.is_typical))


def _is_lopsided(labels: Labels, knowledge: Knowledge) -> bool:
    """Whether some class's share of the votes on the typical tasks is far from that on all."""
    if not knowledge.is_typical.any():
        return False
    votes = labels.votes()
    answered = votes.any(axis=1)
    shares, chosen = (
        votes[answered] / votes[answered].sum(axis=1, keepdims=True),
        knowledge.is_typical[answered],
    )
    if not chosen.any():
        return False
    # A rare class is given the variance of a common one, as its count is far from normal.
    variance = np.maximum(shares.var(axis=0), 0.05) / chosen.sum()
    squares = (shares[chosen].mean(axis=0) - shares.mean(axis=0)) ** 2 / variance
    return bool(chdtrc(1, squares.max()) * len(squares) < _UNLIKELY)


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
    busiest = np.argsort(-np.bincount(worker), kind="stable")[:_BUSIEST]
    if len(busiest) < 3:
        return []
    votes = count_votes(task, label, min(len(labels.tasks), _TASKS), len(labels.classes))
    said = np.full((len(busiest), len(votes)), -1)
    for row, own in zip(said, busiest, strict=True):
        row[task[worker == own]] = label[worker == own]
    alike = np.zeros((len(said), len(said)), bool)
    for first, row in enumerate(said):
        tasks = np.flatnonzero(row >= 0)
        shared, same = said[:, tasks] >= 0, said[:, tasks] == row[tasks]
        parted, common = (shared & ~same).sum(axis=1), shared.sum(axis=1)
        total, agreeing = votes[tasks].sum(axis=1), votes[tasks, row[tasks]]
        # Those who seldom part from the first might all be its twins, so the rest judge it.
        is_close = parted <= common * (1 - agreeing.sum() / max(total.sum(), 1)) / 2
        rest, backing = total - shared[is_close].sum(axis=0), agreeing - same[is_close].sum(axis=0)
        outvoted = (shared & (2 * backing < rest) & (rest >= 3)).sum(axis=1)
        chance = bdtr(parted, common, outvoted / np.maximum(common, 1) / 2)
        alike[first] = is_close & (parted <= _ALIKE * outvoted) & (chance < 0.01 / len(said))
    groups = connected_components(alike & alike.T, directed=False)[1]
    found = [busiest[groups == group] for group in np.flatnonzero(np.bincount(groups) > 1)]
    return sorted(map(np.sort, found), key=len, reverse=True)
