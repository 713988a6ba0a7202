"""The single-arm DP with a soft maximum at temperature 1, and what Newton's method needs of it."""

import math

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.jit import hot, jit
from bandits.restless.model.sweeps import Dynamics, expect, in_period

_CERTAIN = 36.0  # odds of exp(36) are certainty in double precision
_NEGLIGIBLE = 1e-15


@jit
def soft_backward(arm: Dynamics, surplus: Floats, shift: Floats) -> tuple[Floats, Floats]:
    """The first period's soft values, and the chance of pulling in each [t, s]."""
    periods, states = surplus.shape
    policy, values, later = np.zeros((periods, states)), np.zeros(states), np.zeros(states)
    for t in range(periods - 1, -1, -1):
        rows = arm.rows[in_period(arm.rows, t)]
        for s in range(states):
            if arm.earliest[s] > t:
                continue
            idle = min(-surplus[t, s], 0.0) + expect(arm, rows, 2 * s, later)
            pulled = min(surplus[t, s], 0.0) + expect(arm, rows, 2 * s + 1, later) - shift[t]
            values[s], worse = max(idle, pulled), 0.0
            if abs(pulled - idle) < _CERTAIN:
                odds = math.exp(-abs(pulled - idle))
                values[s] += math.log1p(odds)
                worse = odds / (1 + odds)
            policy[t, s] = 1 - worse if pulled > idle else worse
        values, later = later, values
    return later, policy


@jit
def curvature(arm: Dynamics, policy: Floats, mass: Floats) -> Floats:
    """The Hessian: the sum over [t, s] of the action's variance × its effect on use, squared."""
    periods, states = policy.shape
    total, effect = np.zeros((periods, periods)), np.zeros(periods)
    # [s, k] is the expected use k periods before the last, so those still to come are a prefix.
    use, later = np.zeros((states, periods)), np.zeros((states, periods))
    for t in range(periods - 1, -1, -1):
        rows, left = arm.rows[in_period(arm.rows, t)], periods - 1 - t
        for s in range(states):
            if mass[t, s] < _NEGLIGIBLE:
                continue
            chance = policy[t, s]
            weight = mass[t, s] * chance * (1 - chance)
            if weight < _NEGLIGIBLE:
                _use_after(arm, rows, s, int(chance > 0.5), later, left, use[s])
                continue
            _use_after(arm, rows, s, 0, later, left, use[s])
            _use_after(arm, rows, s, 1, later, left, effect)
            for i in range(left + 1):
                effect[i] -= use[s, i]
                use[s, i] += chance * effect[i]
                _add(total[i], weight * effect[i], effect, i + 1)
        use, later = later, use
    hessian = np.empty((periods, periods))
    for i in range(periods):
        for j in range(periods):
            hessian[periods - 1 - i, periods - 1 - j] = total[max(i, j), min(i, j)]
    return hessian


@hot
def _use_after(
    arm: Dynamics, rows: Ints, state: int, action: int, later: Floats, left: int, use: Floats
) -> None:
    for k in range(left):
        use[k] = 0.0
    use[left] = action
    for entry in range(rows[2 * state + action], rows[2 * state + action + 1]):
        _add(use, arm.chances[entry], later[arm.targets[entry]], left)


@hot
def _add(total: Floats, factor: float, values: Floats, length: int) -> None:
    for k in range(length):
        total[k] += factor * values[k]


@jit
def damped_solve(hessian: Floats, damping: Floats, target: Floats) -> Floats:
    """The x with (hessian + diag(damping))·x = target, by symmetric elimination.

    LAPACK's threads make it many times slower on a busy machine, and its rounding depend on them.
    """
    n, upper, x = len(target), hessian.copy(), target.copy()
    for k in range(n):
        upper[k, k] = max(upper[k, k], 0.0) + damping[k] + _NEGLIGIBLE
        for i in range(k + 1, n):
            factor = -upper[k, i] / upper[k, k]
            if abs(factor) > 1e-100:  # smaller ones lead to subnormal numbers, which are slow
                _add(upper[i, i:], factor, upper[k, i:], n - i)
                x[i] += factor * x[k]
    for k in range(n - 1, -1, -1):
        for i in range(k + 1, n):
            x[k] -= upper[k, i] * x[i]
        x[k] /= upper[k, k]
    return x
