"""A task under the workers model: its labels so far, and the log-odds of its top two classes."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy.special import expit, ndtri, softmax

from bandits.arrays import Floats, Ints
from bandits.jit import inner
from bandits.kernel.index import break_even
from crowd.defaults import UNIFORM
from crowd.model.beliefs import PRICES, Beliefs
from crowd.model.tuning import TUNING
from crowd.model.workers.estimate import Estimate

BINS, _BIN_WIDTH = 64, 0.125
LOG_ODDS = _BIN_WIDTH * np.arange(BINS)
RIGHT = expit(LOG_ODDS)
"""[bin], the chance that the top class beats the second."""

EVIDENCE = np.array([0.4, 1.0, 2.2])
"""What the DP takes a poor, a typical and a good worker's answer to add to the log-odds."""

DEPTH, WAITING = 8, 0.2  # an answer outstanding cuts the index as it does in the votes model


@inner
def damping(labels: Any, correlation: Any = TUNING.correlation) -> Any:
    """Errors on one task go together, so its labels are worth `labels / damping` lone ones.

    From Python, it also takes arrays.
    """
    return 1 + correlation * (labels - (labels > 0))


def posterior(found: Estimate, labels: Ints) -> Floats:
    """[task, class], for tasks with this many `labels`."""
    by_class = found.support.T.copy()  # NumPy is slow along short rows
    by_class /= damping(labels)
    return np.ascontiguousarray(softmax(np.log(found.shares)[:, None] + by_class, axis=0).T)


@inner
def node_at(labels: int, lead: float) -> int:
    """The node of a task whose top class leads the second by this much in log-odds."""
    return labels * BINS + min(int(lead / _BIN_WIDTH + 0.5), BINS - 1)


def _after(labels: int, evidence: float) -> Floats:
    """[bin], the chance that the top class is right after one more answer with this evidence."""
    return np.asarray(expit((LOG_ODDS * damping(labels) + evidence) / damping(labels + 1)))


def transitions(cap: int, evidence: Floats = EVIDENCE) -> Floats:
    """[labels, bin, next bin]. The chances and the split between bins keep belief a martingale."""
    moves, bins = np.zeros((cap, BINS, BINS)), np.arange(BINS)
    for labels in range(cap):
        for weight in evidence:
            up, down = np.maximum(_after(labels, weight), RIGHT), _after(labels, -weight)
            agrees = (RIGHT - down) / (up - down)
            for right, chance in ((up, agrees), (np.maximum(down, 1 - down), 1 - agrees)):
                place = np.interp(right, RIGHT, bins)
                low = np.minimum(place.astype(int), BINS - 2)
                moves[labels, bins, low] += chance * (low + 1 - place)
                moves[labels, bins, low + 1] += chance * (place - low)
    return moves / len(evidence)


def outlook(
    nodes: Ints, evidence: Floats, worker: Ints, label: Ints, cap: int
) -> tuple[Floats, Ints]:
    """See `Fit.outlook`. Future answers are taken to be as telling, on average, as these."""
    ranked = np.sort(evidence, axis=2)
    telling = (ranked[..., -1] - ranked[..., -2])[worker, label]
    strength = max(telling.mean() / EVIDENCE.mean(), 0.05) if len(telling) else 1.0
    moves = transitions(cap, strength * EVIDENCE)
    held, kinds = np.unique(np.minimum(nodes, cap * BINS), return_inverse=True)
    doubt, doubts = np.tile(1 - RIGHT, (cap + 1, 1)), []
    for _ in range(cap + 1):
        doubts.append(doubt.ravel()[held])
        doubt[:-1] = (moves @ doubt[1:, :, None])[..., 0]
    return np.column_stack(doubts), kinds


@dataclass(frozen=True)
class OddsTask:
    """The single-task DP: stop, or pay for one more label."""

    moves: Floats
    periods: int = 1

    def gains(self, prices: Floats) -> Floats:
        """As [labels, bin, 1]."""
        gains, value = np.full((len(self.moves) + 1, BINS), -np.inf), RIGHT
        for labels in range(len(self.moves) - 1, -1, -1):
            gains[labels] = self.moves[labels] @ value - RIGHT
            value = RIGHT + np.maximum(gains[labels] - prices[0], 0)
        return gains[..., None]


@lru_cache(maxsize=4)
def odds_beliefs(cap: int) -> Beliefs:
    @cache
    def index() -> Floats:
        prices = np.maximum(break_even(OddsTask(transitions(cap)), PRICES)[..., 0], 0)
        prices += PRICES[0] * (1 - RIGHT)  # among tasks past saving, the least certain first
        return np.asarray(prices.reshape(1, 1, -1, 1) * WAITING ** np.arange(DEPTH + 1))

    labels, confidence = np.repeat(np.arange(cap + 1), BINS), np.tile(RIGHT, cap + 1)
    # For `ucb` and `thompson`: the votes that would be about as convincing under Beta(1, 1).
    z = ndtri(confidence)
    yes = (labels + 2) * (0.5 + 0.5 * z / np.sqrt(labels + 2 + z * z)) - 1
    best_case = np.concatenate([_after(n, EVIDENCE[1]) for n in range(cap + 1)])
    prior = np.tile(UNIFORM, (len(labels), 1))
    return Beliefs(labels, yes, prior, confidence, best_case, DEPTH, index)
