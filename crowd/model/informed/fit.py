"""Either model on a requester's own labels, with what else they know."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from bandits.arrays import Floats, Ints
from bandits.jit import hot, jit
from bandits.tables import cell_text
from crowd.knowledge import CROWD, Knowledge, is_of_models
from crowd.labels import Labels
from crowd.model.beliefs import Beliefs
from crowd.model.informed.calibration import calibrate, centred
from crowd.model.informed.pools import fit_pools, with_truth
from crowd.model.votes.fit import VotesFit
from crowd.model.workers import odds


class Standing(NamedTuple):
    """Every task's log-odds, in parts that a further answer can be added to.

    Attributes:
        offset: [task, class], all that does not move between fits.
        support, counts: [task, pool, class] and [task, pool], the answers' evidence and number.
        correlation: [pool].
        evidence, pool: [worker, said, class] and [worker]. The last worker is any newcomer.
        is_scored: Whether a task with no answer is already told apart from the others.
    """

    offset: Floats
    support: Floats
    counts: Ints
    correlation: Floats
    evidence: Floats
    pool: Ints
    is_scored: bool


@hot
def _log_odds(standing: Standing, task: int, c: int) -> float:
    total = standing.offset[task, c]
    for p, correlation in enumerate(standing.correlation):
        total += standing.support[task, p, c] / odds.damping(standing.counts[task, p], correlation)
    return float(total)


@hot
def node_of(standing: Standing, task: int) -> int:
    top = second = -np.inf
    for c in range(standing.offset.shape[1]):
        value = _log_odds(standing, task, c)
        top, second = max(top, value), max(second, min(top, value))
    labels = 0
    for count in standing.counts[task]:
        labels += count
    return odds.node_at(labels, top - second) if labels or standing.is_scored else 0


@hot
def take_in(standing: Standing, task: int, worker: int, label: int) -> None:
    pool = standing.pool[worker]
    standing.counts[task, pool] += 1
    for c in range(standing.offset.shape[1]):
        standing.support[task, pool, c] += standing.evidence[worker, label, c]


@jit
def _nodes(standing: Standing, task: Ints, worker: Ints, label: Ints) -> Ints:
    for i in range(len(task)):
        take_in(standing, task[i], worker[i], label[i])
    nodes = np.empty(len(standing.offset), np.int64)
    for own in range(len(nodes)):
        nodes[own] = node_of(standing, own)
    return nodes


class InformedFit:
    """See `model.fit.Fit`. Under the votes model, the workers of one pool are all alike."""

    def __init__(self, labels: Labels, knowledge: Knowledge, tells_apart: bool) -> None:
        self.labels, self.knowledge, self._tells_apart = (
            knowledge.unscored(labels),
            knowledge,
            tells_apart,
        )
        named = [knowledge.pools.get(cell_text(worker), CROWD) for worker in labels.workers]
        people = [name for name in named if not is_of_models(name)]
        # Last comes a worker who stands for any newcomer, and for answers that name none.
        named.append(max(dict.fromkeys(people or named or [CROWD]), key=named.count))
        self.pools, self._pool = np.unique(named, return_inverse=True)
        self._is_models = np.array([is_of_models(name) for name in self.pools])
        self._fitted_as = np.arange(len(named)) if tells_apart else self._pool

    def _weigh(self, cautious: bool) -> tuple[Standing, Floats, Floats]:
        """The standing, the probabilities before known answers are put in, and the reliability."""
        labels, known = self.labels, self.knowledge
        answers = np.array([labels.task, self._fitted_as[labels.worker], labels.label], np.int32)
        pool = self._pool if self._tells_apart else np.arange(len(self.pools))
        found = fit_pools(answers, known, pool, self._is_models, len(labels.classes), cautious)
        evidence = centred(found.damped())
        if known.scores:
            evidence = np.concatenate([evidence, found.scored[None]])
        typical = np.flatnonzero(known.is_typical & found.votes.any(axis=(0, 2)))
        weights, offset = calibrate(
            found.log_shares, evidence, found.votes, typical, known.truth[typical]
        )
        pools = len(self.pools)
        standing = Standing(
            offset + np.tensordot(weights[pools:], evidence[pools:], 1),
            np.ascontiguousarray((weights[:pools, None, None] * found.support).swapaxes(0, 1)),
            np.ascontiguousarray(found.votes.sum(axis=2).T, np.int64),
            found.correlation,
            weights[self._pool, None, None] * found.evidence[self._fitted_as],
            self._pool,
            bool(known.scores),
        )
        reliability = found.confusion.diagonal(0, 1, 2) @ np.exp(found.log_shares)
        return standing, softmax(offset + np.tensordot(weights, evidence, 1), axis=1), reliability

    @cached_property
    def _found(self) -> tuple[Standing, Floats, Floats]:
        return self._weigh(cautious=False)

    @cached_property
    def standing(self) -> Standing:
        """The fit to buy by."""
        return self._weigh(cautious=True)[0]

    def probabilities(self) -> Floats:
        return with_truth(self._found[1].copy(), self.knowledge.truth)

    def reliability(self) -> Floats:
        return self._found[2][:-1] if self._tells_apart else VotesFit(self.labels).reliability()

    def outlook(self, cap: int) -> tuple[Floats, Ints]:
        # A plan buys people's answers, which only people's earlier answers damp.
        standing, labels = self._found[0], self.labels
        buyable = ~self._is_models | self._is_models.all()
        nothing = np.empty(0, np.int32)
        bins = _nodes(standing, nothing, nothing, nothing) % odds.BINS
        nodes = standing.counts[:, buyable].sum(axis=1) * odds.BINS + bins
        theirs = buyable[self._pool[labels.worker]]
        return odds.outlook(
            nodes, standing.evidence, labels.worker[theirs], labels.label[theirs], cap
        )

    def beliefs(self, cap: int) -> Beliefs:
        return odds.odds_beliefs(cap)

    def nodes(self, tasks: Ints, owner: Ints, worker: Ints, label: Ints) -> Ints:
        whole = self.standing
        own = whole._replace(
            offset=whole.offset[tasks], support=whole.support[tasks], counts=whole.counts[tasks]
        )
        return _nodes(own, owner, np.minimum(worker, len(self._pool) - 1), label)
