"""Which tasks an expert must check, so that the rest hold no more wrong labels than are allowed.

The expert first checks the most doubtful tasks, from which the model learns. The labels are then
fixed, and each task left is drawn for the expert with one chance. Walk through them from the most
trusted down, stop at the (c + 1)-th drawn label that is wrong, and give the expert all after it.

More than A wrong labels are kept only if c or fewer of the first A + 1 + c were drawn. That is a
binomial tail, whatever the model believes and wherever it errs.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import betaincinv, gammaincinv

from bandits.arrays import Bools, Floats, Ints
from crowd.jobs.auditing.job import Job
from crowd.model.fit import Fit
from crowd.model.tuning import TUNING

_PURPOSE = 0xCE27  # or data that were simulated from the same seed would share the draw's numbers
_SPREAD = (np.arange(15) + 0.5) / 15  # quantiles that stand for a distribution


def chance_to_draw(allowed: int, passed: Ints, risk: float) -> Floats:
    """A task's chance to be drawn that makes the tail `risk`, for A `allowed` and c `passed`."""
    return np.asarray(betaincinv(passed + 1, allowed + 1, 1 - risk))


class Walk:
    """Iterate for each round's tasks, and put their true classes in `truth` before the next.

    Attributes:
        truth: [task, question], as known beforehand or from the expert, or −1.
        final: The same, with the model's labels for the rest.
    """

    def __init__(self, job: Job, allowed: int, risk: float, seed: int) -> None:
        self._job, self._allowed, self._risk = job, allowed, TUNING.risk_used * risk
        self.truth = job.knowledge.truth.copy()
        # One lot breaks ties, and another decides who is drawn.
        lots = np.random.default_rng([_PURPOSE, seed]).random((2, len(self.truth)))
        self._ties, self._lots = lots[:, job.by_id.argsort()]
        self._refit()

    @property
    def final(self) -> Ints:
        return np.where(self.truth >= 0, self.truth, self._labels)

    def __iter__(self) -> Iterator[Ints]:
        step = round(math.sqrt(len(self._ahead)))
        for left in range(TUNING.learning_rounds, 0, -1):
            if len(self._ahead) - max(self._pace()[2], self._allowed) < step or not step:
                break  # the walk is likely to pass those tasks
            # The very most doubtful are often all of one kind, from which it would learn a lean.
            yield (doubtful := self._shuffled(self._ahead[-left * step :])[:step])
            is_right = not self._is_wrong(doubtful).any()
            self._refit()
            if is_right:
                break
        if len(ahead := self._ahead) <= self._allowed:
            return
        passed, chance, _ = self._pace()
        if chance * len(ahead) >= len(ahead) - self._allowed:
            yield self._shuffled(ahead[self._allowed :])  # fewer than the draw alone would take
            return
        is_drawn = self._lots[ahead] < chance
        yield self._shuffled(ahead[is_drawn])
        is_wrong = is_drawn & self._is_wrong(ahead)
        stop = is_wrong.cumsum().searchsorted(passed + 1)
        kept = max(np.count_nonzero(~is_drawn[:stop]), self._allowed)  # so many need no test
        yield self._shuffled(ahead[~is_drawn][kept:])

    def _is_wrong(self, tasks: Ints) -> Bools:
        return np.asarray((self._labels[tasks] != self.truth[tasks]).any(axis=1))

    def _shuffled(self, tasks: Ints) -> Ints:
        """So that the order does not tell the expert how sure the model is."""
        return np.asarray(tasks[self._ties[tasks].argsort()])

    def _refit(self) -> None:
        labels, model, told = self._job
        is_known = self.truth[:, 0] >= 0
        is_typical = told.is_typical | (is_known & ~told.is_known)
        fit = Fit(model, labels, replace(told, truth=self.truth, is_typical=is_typical))
        chances = fit.probabilities().round(6)  # rounding error must not change a round
        self._labels, doubt = chances.argmax(axis=2).T, 1 - chances.max(axis=2).prod(axis=0)
        order = np.lexsort((self._ties, doubt))
        self._ahead = order[~is_known[order]]
        self._doubt = doubt[self._ahead]

    def _pace(self) -> tuple[int, float, int]:
        """The c that should spare the expert most, its chance to draw, and the tasks it may pass.

        Drawing too few costs more than drawing too many, so the model is taken to be too sure.
        """
        spread = TUNING.hidden_errors * self._doubt.sum() / max(len(self._doubt), 1)
        errors, most = (self._doubt + spread).cumsum(), TUNING.most_passed * self._allowed + 1
        passed = np.unique(np.geomspace(1, most, 40).round().astype(int)) - 1
        chance = chance_to_draw(self._allowed, passed, self._risk)
        met = gammaincinv(passed[:, None] + 1, _SPREAD) / chance[:, None]
        lengths = errors.searchsorted(met).mean(axis=1)
        best = (lengths * (1 - chance)).argmax()
        return int(passed[best]), float(chance[best]), int(lengths[best])
