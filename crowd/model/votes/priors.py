"""Beta priors, as rows of (α, β, d): their posteriors, and their fit to past tasks."""

import numpy as np
from scipy.special import betaln, expit, logit

from bandits.arrays import Floats, Ints
from bandits.kernel.beta import chance_above
from crowd.model.tuning import TUNING

Votes = float | Floats | Ints

_STRENGTHS = 0.1, 100.0
_WEAK = 2.0  # labels, as Beta(1, 1) has
_THRESHOLDS = 0.1, 0.9


def chance_of_yes(priors: Floats, yes: Votes = 0, no: Votes = 0) -> Floats:
    """P(θ > d) after these votes."""
    return chance_above(priors[..., 0] + yes, priors[..., 1] + no, priors[..., 2])


def fit_by_moments(votes: Ints) -> tuple[Floats, Floats]:
    """The Beta whose mean and variance are those of the tasks' shares of yes.

    From [..., task, class] it gives [..., α | β], and the α + β that the moments ask for. That
    may lie outside the range to which the fit keeps.
    """
    labels = votes.sum(axis=-1)
    shares = votes[..., 1] / labels
    # A unanimous history does not make the other answer impossible.
    margin = 0.5 / (labels.sum(axis=-1) + 1)
    mean = np.clip(shares.mean(axis=-1), margin, 1 - margin)
    with np.errstate(divide="ignore"):
        wanted = mean * (1 - mean) / shares.var(axis=-1) - 1
    strength = np.clip(wanted, *_STRENGTHS)
    return np.stack([mean * strength, (1 - mean) * strength], axis=-1), wanted


def fit_to_truth(votes: Ints, truth: Ints) -> Floats:
    """[..., α | β | d], from [..., task, class] `votes` and [..., task] true classes.

    The threshold parts the two classes' shares of yes, as a linear discriminant does. The prior is
    weak, and expects as many tasks above it as are truly yes. A few tasks show little of either,
    so each is averaged over what they leave uncertain. With none it gives Beta(1, 1) and a half.
    """
    labels, yes_share = votes.sum(axis=-1), _share_of_yes(truth.sum(axis=-1), truth.shape[-1])
    shares = votes[..., 1] / np.maximum(labels, 1)
    # [class, ..., task]. Each class also has one imagined task, of the usual kind.
    members = np.array([(labels > 0) & (truth == c) for c in (0, 1)])
    counts, usual = members.sum(axis=-1) + 1, 0.5 + np.array([-0.5, 0.5]) * TUNING.usual_lead
    means = (((members * shares).sum(axis=-1).T + usual) / counts.T).T
    squares = (members * (shares - means[..., None]) ** 2).sum(axis=(0, -1))
    variance = (squares + TUNING.class_variance) / np.maximum(counts.sum(axis=0) - 3, 1)
    lead = np.maximum(means[1] - means[0], TUNING.least_lead)
    toward_rare = np.minimum(variance, TUNING.class_variance) * logit(yes_share) / lead
    noise, spread = variance * (1 / counts).sum(axis=0) / 4, TUNING.threshold_spread**2
    lean = (means.mean(axis=0) - toward_rare - 0.5) * spread / (spread + noise)
    threshold = np.clip(0.5 + lean, *_THRESHOLDS)
    mean = _mean_with(yes_share, threshold)
    return np.stack([mean * _WEAK, (1 - mean) * _WEAK, threshold], axis=-1)


def _share_of_yes(yes: Ints, tasks: int) -> Floats:
    """Its posterior mean, where the classes are either even or have a Beta share."""
    each = TUNING.share_weight / 2
    uneven = betaln(yes + each, tasks - yes + each) - betaln(each, each) + tasks * np.log(2)
    chance = expit(uneven - logit(TUNING.even_chance))
    return np.asarray(0.5 + chance * ((yes + each) / (tasks + 2 * each) - 0.5))


def _mean_with(above: Floats, threshold: Floats) -> Floats:
    """The mean of the weak Beta that has so much above the threshold, by bisection."""
    mean = np.full(np.shape(above), 0.5)
    for step in 0.5 ** np.arange(2, 32):
        short = above - chance_above(mean * _WEAK, (1 - mean) * _WEAK, threshold)
        mean += step * np.sign(short.round(12))
    return mean
