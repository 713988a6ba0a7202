"""Either model on a requester's own labels, with what else they know."""

import numpy as np
from scipy.special import softmax

from bandits.arrays import Floats, Ints
from bandits.cached import cached_property
from bandits.tables import cell_text
from crowd.defaults import CROWD
from crowd.knowledge import Knowledge, is_of_models
from crowd.labels import Labels
from crowd.model.beliefs import Beliefs
from crowd.model.informed.calibration import calibrate, centred
from crowd.model.informed.pools import fit_pools, with_truth
from crowd.model.standing import ODDS, SCORED, Standing, nodes_of
from crowd.model.tuning import TUNING
from crowd.model.votes.fit import VotesFit
from crowd.model.workers import odds


class InformedFit:
    """See `model.fit.Fit`. Under the votes model, the workers of one pool are all alike."""

    def __init__(self, labels: Labels, knowledge: Knowledge, tells_apart: bool) -> None:
        self.labels, self.knowledge = knowledge.unscored(labels), knowledge
        self._tells_apart = tells_apart
        named = [knowledge.pools.get(cell_text(worker), CROWD) for worker in labels.workers]
        people = [name for name in named if not is_of_models(name)]
        # Last comes a worker who stands for any newcomer, and for answers that name none.
        usual = max(dict.fromkeys(people or named or [CROWD]), key=named.count)
        named.append(CROWD if CROWD in knowledge.prices else usual)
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
        if cautious and known.prices:
            weights = weights.clip(TUNING.least_weight, 1)
        pools = len(self.pools)
        standing = Standing(
            offset + np.tensordot(weights[pools:], evidence[pools:], 1),
            np.ascontiguousarray((weights[:pools, None, None] * found.support).swapaxes(0, 1)),
            np.ascontiguousarray(found.votes.sum(axis=2).T, np.int64),
            found.correlation,
            weights[self._pool, None, None] * found.evidence[self._fitted_as],
            self._pool,
            found.confusion[self._fitted_as] * np.exp(found.log_shares),
            SCORED if known.scores else ODDS,
        )
        reliability = found.confusion.diagonal(0, 1, 2) @ np.exp(found.log_shares)
        return standing, softmax(offset + np.tensordot(weights, evidence, 1), axis=1), reliability

    @cached_property
    def _found(self) -> tuple[Standing, Floats, Floats]:
        return self._weigh(cautious=False)

    def standing(self) -> Standing:
        return self._weigh(cautious=True)[0]

    def final_standing(self) -> Standing:
        """The fit to decide by."""
        return self._found[0]

    def probabilities(self) -> Floats:
        return with_truth(self._found[1].copy(), self.knowledge.truth)

    def reliability(self) -> Floats:
        return self._found[2][:-1] if self._tells_apart else VotesFit(self.labels).reliability()

    def outlook(self, cap: int) -> tuple[Floats, Ints]:
        # A plan buys people's answers, which only people's earlier answers damp.
        standing, labels = self._found[0], self.labels
        buyable = ~self._is_models | self._is_models.all()
        bins = nodes_of(standing) % odds.BINS
        nodes = standing.counts[:, buyable].sum(axis=1) * odds.BINS + bins
        theirs = buyable[self._pool[labels.worker]]
        return odds.outlook(
            nodes, standing.evidence, labels.worker[theirs], labels.label[theirs], cap
        )

    def beliefs(self, cap: int) -> Beliefs:
        return odds.odds_beliefs(cap)
