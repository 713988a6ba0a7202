"""Share a pool's weight on a task among its answers, where errors go together more than a crowd's.

Least squares weighs n answers of strengths z and correlation ρ in proportion to
z − ρ Σz / (1 + ρ(n − 1)). Equals stay equal, but a weak answer beside a strong one mostly repeats
it with more noise, so no number of them can outvote it.
"""

import numpy as np

from bandits.arrays import Floats
from crowd.model.posterior import damping, excess_of
from crowd.model.tuning import TUNING
from crowd.model.workers.estimate import Answers, Estimate


def defer_to_the_strong(answers: Answers, found: Estimate, correlation: Floats) -> None:
    """Reweigh each answer's part in `found.support`. A task's total strength stays as it was."""
    for pool in np.flatnonzero(correlation > TUNING.correlation):
        rows = slice(answers.starts[pool], answers.starts[pool + 1])
        task, worker, label = answers.columns[:, rows].astype(np.intp)
        excess = excess_of(correlation)[pool]
        strength = np.maximum(found.strengths[worker], 1e-6)
        total = np.bincount(task, strength)[task]
        own = np.maximum(strength - excess * total / damping(answers.counts[pool, task], excess), 0)
        change = own / strength * total / np.bincount(task, own)[task] - 1
        for support, evidence in zip(found.support[pool].T, found.evidence.T, strict=True):
            support += np.bincount(task, change * evidence[label, worker], len(support))
