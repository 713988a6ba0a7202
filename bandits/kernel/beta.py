"""The Beta distribution's upper tail, on which every plugin's verdicts rest."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc, betaincc

from bandits.arrays import Floats


def chance_above(alpha: ArrayLike, beta: ArrayLike, threshold: Floats) -> Floats:
    """P(θ > threshold) for θ ~ Beta(α, β), precise even where it is tiny."""
    if np.min(threshold) < 1e-6:  # 1 − threshold would lose its digits
        return np.asarray(betaincc(alpha, beta, threshold))
    return np.asarray(betainc(beta, alpha, 1 - threshold))  # several times as fast
