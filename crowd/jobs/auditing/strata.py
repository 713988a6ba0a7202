"""Stratified samples, and intervals that rest on the random draw alone."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from bandits.arrays import Floats, Ints

_STRATA, _LEAST_EACH = 4, 10
_Z = float(ndtri(0.975))


def draw(doubt: Floats, size: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Each task's stratum, and a sample in random order. Tasks come in order of their `doubt`.

    Doubtful tasks are drawn more often, as they vary more (Neyman's rule). Half of the expected
    errors are spread evenly, so that a model that is wrongly sure costs little precision.
    """
    errors = np.minimum((doubt + doubt.mean()) / 2, 0.5) + 0.005
    spread = np.sqrt(errors * (1 - errors))
    count = int(np.clip(size // _LEAST_EACH, 1, _STRATA))
    strata = ((spread.cumsum() - spread / 2) * count / spread.sum()).astype(int)
    strata = np.unique(strata, return_inverse=True)[1]
    # Each stratum gives its tasks in turn, until it has no more.
    order = np.lexsort((rng.random(len(strata)), strata))
    turn = np.arange(len(strata)) - np.searchsorted(strata, strata)
    return strata, rng.permutation(order[np.argsort(turn, kind="stable")[:size]])


def interval(sizes: Ints, drawn: Ints, hits: Ints) -> tuple[float, float, float]:
    """How many tasks in all have some property: an estimate, and the ends of a 95% interval.

    Stratum h has `sizes[h]` tasks, of which `drawn[h]` were drawn and `hits[h]` had it. The
    interval holds each total that a score test does not reject, as Wilson's does for one stratum.
    """
    unseen, seen = sizes[drawn == 0].sum(), drawn > 0
    sizes, drawn, hits = sizes[seen], drawn[seen], hits[seen]
    estimate = float(sizes @ (hits / drawn))
    low, rest = (_lowest(sizes, drawn, found) for found in (hits, drawn - hits))
    return (
        estimate + unseen * estimate / max(sizes.sum(), 1),
        low,
        float(sizes.sum() - rest + unseen),
    )


def _lowest(sizes: Ints, drawn: Ints, hits: Ints) -> float:
    shares, weights = hits / drawn, sizes / drawn
    # The variance of a stratum's total, over p(1 − p), when drawing without replacement.
    factors = sizes * weights * (sizes - drawn) / np.maximum(sizes - 1, 1)
    if not (is_open := factors > 0).any():
        return float(hits.sum())
    # A correction for continuity, in drawn tasks. Rare hits need all of Yates's half to be covered.
    step = (0.2 + 0.3 / max(hits.sum(), 1)) * (factors / sizes).max()

    def likeliest(log_pull: float) -> Floats:
        """The likeliest shares with a given lower total: (share − p) / (p(1 − p)) is the pull."""
        pull = np.exp(log_pull) * weights * is_open / weights.max()
        return np.asarray(
            2 * shares / (1 + pull + np.sqrt(np.maximum((1 + pull) ** 2 - 4 * pull * shares, 0)))
        )

    def excess(log_pull: float) -> float:
        p = likeliest(log_pull)
        return float(sizes @ (shares - p) - step - _Z * np.sqrt(factors @ (p * (1 - p)).clip(0)))

    if excess(20) <= 0:
        return float(hits.sum())
    return max(float(sizes @ likeliest(brentq(excess, -20, 20, xtol=1e-6))), float(hits.sum()))
