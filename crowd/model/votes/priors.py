"""Beta priors, as rows of (α, β, d): their posteriors, and their fit to history."""

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.errors import notify
from bandits.kernel.beta import chance_above

Votes = float | Floats | Ints

_STRENGTHS = 0.1, 100.0


def chance_of_yes(priors: Floats, yes: Votes = 0, no: Votes = 0) -> Floats:
    """P(θ > d) after these votes."""
    return chance_above(priors[..., 0] + yes, priors[..., 1] + no, priors[..., 2])


def fit_by_moments(votes: Ints) -> tuple[float, float]:
    """The Beta whose mean and variance are those of the tasks' shares of yes."""
    shares = votes[:, 1] / votes.sum(axis=1)
    margin = 0.5 / (
        votes.sum() + 1
    )  # a unanimous history does not make the other answer impossible
    mean = float(np.clip(shares.mean(), margin, 1 - margin))
    variance = float(shares.var())
    wanted = mean * (1 - mean) / variance - 1 if variance > 0 else np.inf
    strength = float(np.clip(wanted, *_STRENGTHS))
    if strength != wanted:
        notify(
            f"The history varies too {'little' if wanted > strength else 'much'} for a Beta prior "
            f"to fit it, so the prior keeps its mean and has the weight of {strength:g} labels."
        )
    return mean * strength, (1 - mean) * strength
