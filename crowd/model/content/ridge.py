"""Predict each task from the others, by ridge regression on its features.

Leaving a task out of such a fit has a closed form, so no task's own answers vouch for its
prediction, and the same sums choose the penalty.
"""

import numpy as np

from bandits.arrays import Floats, Ints

_PENALTIES = np.geomspace(0.003, 30, 9)  # for features whose rows have a length of about 1
_CHUNK = 20_000  # tasks


def predict(features: Floats, tasks: Ints, targets: Floats) -> Floats:
    """[task, class], less the mean, from the [one of these `tasks`, class] `targets`."""
    chunks = [slice(at, at + _CHUNK) for at in range(0, len(tasks), _CHUNK)]
    centre = np.sum([features[tasks[rows]].sum(axis=0) / len(tasks) for rows in chunks], axis=0)
    targets = (targets - targets.mean(axis=0)).astype(np.float32)
    gram, moments = np.zeros((len(centre),) * 2), np.zeros((len(centre), targets.shape[1]))
    for rows in chunks:
        own = features[tasks[rows]] - centre
        gram, moments = gram + own.T @ own, moments + own.T @ targets[rows]
    spectrum, axes = (part.astype(np.float32) for part in np.linalg.eigh(gram))
    shrunk = (1 / (spectrum.clip(0)[:, None] + _PENALTIES)).astype(np.float32)  # [axis, penalty]
    moments = (axes.T @ moments).astype(np.float32)

    def left_out(rows: slice, penalties: slice) -> Floats:
        """[penalty, task, class], each from a fit without that task."""
        own = (features[tasks[rows]] - centre) @ axes
        leverage = ((own * own) @ shrunk[:, penalties]).T[..., None] + 1 / len(tasks)
        fitted = own @ (shrunk.T[penalties, :, None] * moments)
        return np.asarray((fitted - leverage * targets[rows]) / np.maximum(1 - leverage, 1e-4))

    errors = sum(
        ((left_out(rows, slice(None)) - targets[rows]) ** 2).sum((1, 2)) for rows in chunks
    )
    best = int(np.argmin(errors))
    weights = axes @ (shrunk[:, [best]] * moments)
    predicted = features @ weights - centre @ weights
    for rows in chunks:
        # Less the others' mean, which would otherwise speak against the task's own answers.
        predicted[tasks[rows]] = left_out(rows, slice(best, best + 1))[0]
        predicted[tasks[rows]] += targets[rows] / (len(tasks) - 1)
    return np.asarray(predicted, float)
