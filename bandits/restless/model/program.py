"""LP (2.7) itself, which is the fastest way to solve an arm with few states."""

import math
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bandits.arrays import Bools, Floats
from bandits.kernel.master import is_solved, new_lp
from bandits.restless.model.chain import Chain, Relaxed
from bandits.restless.model.interior import maximise

_LEFT_FREE = 1.0, 1e-4, 1e-8  # of each amount, in one solve after another


class Program(NamedTuple):
    """Maximise rewards·x over x ≥ 0, where matrix·x is `totals`, or `at_most` that."""

    matrix: sparse.csc_array
    rewards: Floats
    totals: Floats
    at_most: Bools

    def solver(self) -> Any:
        """HiGHS, ready to run."""
        lp, (rows, columns), matrix = new_lp(), self.matrix.shape, self.matrix
        low = np.where(self.at_most, -math.inf, self.totals)
        lp.addRows(rows, low, self.totals, 0, np.zeros(rows, np.int32), [], [])
        limits = np.zeros(columns), np.full(columns, math.inf)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        lp.addCols(columns, self.rewards, *limits, *entries)
        return lp


def is_small(arm: Chain) -> bool:
    return _nonzeros(arm) <= 2500


def is_faster(arm: Chain) -> bool:
    """Whether the LP should beat smoothing, whose cost grows as the cube of the horizon."""
    return is_small(arm) or 30 * len(arm.start) <= arm.periods


def is_affordable(arm: Chain) -> bool:
    """Whether a step of the interior-point method takes no more than about a second."""
    return is_small(arm) or arm.periods * len(arm.start) ** 3 <= 2 * 10**9


def _nonzeros(arm: Chain) -> float:
    """About how many the LP's matrix has."""
    dynamics = arm.dynamics
    possible = np.clip(arm.periods - dynamics.earliest, 0, arm.periods).sum()
    moves = len(dynamics.chances) / len(dynamics.rows) / len(arm.start)
    return float(possible * (2 * len(dynamics.costs) - 1 + moves))


def possible_states(arm: Chain) -> Bools:
    """[t, s]: whether the arm can be there."""
    return arm.dynamics.earliest <= np.arange(arm.periods)[:, None]


def occupation_program(relaxed: Relaxed) -> Program:
    """A column for each possible ρ[t, s, a]. Rows are the budgets, then each [t, s]'s flow.

    Rewards are in units of the arm's `scale`.
    """
    arm, possible = relaxed.arm, possible_states(relaxed.arm)
    dynamics, (periods, states), actions = arm.dynamics, possible.shape, len(arm.dynamics.costs)
    t, s = np.repeat(np.nonzero(possible), actions, axis=1)
    column = np.arange(len(t))
    action = column % actions
    row = periods - 1 + np.cumsum(possible).reshape(possible.shape)
    table = sparse.vstack([arm.moves(layer) for layer in range(len(dynamics.rows))], "csr")
    moves = table[(np.minimum(t, len(dynamics.rows) - 1) * states + s) * actions + action]
    rewards = dynamics.rewards[np.minimum(t, len(dynamics.rewards) - 1), s, action]
    rewards += (t == periods - 1) * (moves @ dynamics.terminal)
    moves, paid = moves[t < periods - 1].tocoo(), action > 0
    values = np.concatenate([arm.costs[action[paid] - 1], np.ones(len(t)), -moves.data])
    rows = np.concatenate([t[paid], row[t, s], row[t[moves.row] + 1, moves.col]])
    columns = np.concatenate([column[paid], column, moves.row])
    matrix = sparse.csc_array((values, (rows, columns)), (row[-1, -1] + 1, len(t)))
    totals = np.concatenate([relaxed.budget, arm.start[possible[0]], np.zeros(possible[1:].sum())])
    at_most = (np.arange(len(totals)) < periods) & (not relaxed.exact)
    return Program(matrix, rewards / arm.scale, totals, at_most)


def solve_program(
    relaxed: Relaxed, time_left: Callable[[], float]
) -> Iterator[tuple[Floats, Floats]]:
    """The prices and the policy, and then more precise ones, unless the solvers give up."""
    arm, program = relaxed.arm, occupation_program(relaxed)
    possible = possible_states(arm)
    by_simplex = _by_simplex(program, time_left()) if is_small(arm) else ()
    for amounts, duals in chain(by_simplex, _by_interior_point(program, possible, time_left)):
        taken = amounts.reshape(-1, len(arm.dynamics.costs))
        policy = np.zeros((*possible.shape, len(arm.costs)))
        policy[possible] = taken[:, 1:] / np.maximum(taken.sum(axis=1, keepdims=True), 1e-300)
        yield arm.scale * duals[: arm.periods], policy


def _by_simplex(program: Program, time_limit: float) -> Iterator[tuple[Floats, Floats]]:
    lp = program.solver()
    lp.setOptionValue("time_limit", time_limit)
    lp.run()
    if is_solved(lp):
        found = lp.getSolution()
        yield np.maximum(found.col_value, 0), np.array(found.row_dual)


def _by_interior_point(
    program: Program, possible: Bools, time_left: Callable[[], float]
) -> Iterator[tuple[Floats, Floats]]:
    """To refine an answer, hold nearly all of each amount and solve for the rest, magnified."""
    periods = np.append(np.arange(len(possible)), np.nonzero(possible)[0])
    order, width = np.argsort(periods, kind="stable"), len(program.rewards)
    slacks = sparse.eye_array(len(order), format="csc")[:, program.at_most]
    matrix = sparse.hstack([program.matrix, slacks], "csr")[order]
    rewards = np.append(program.rewards, np.zeros(slacks.shape[1]))
    amounts = np.zeros(len(rewards))
    for unit in _LEFT_FREE:
        held = np.maximum(amounts - unit, 0)
        totals = (program.totals[order] - matrix @ held) / unit
        with np.errstate(all="ignore"):  # it keeps its best answer if its numbers overflow
            rest, duals = maximise(matrix, rewards, totals, lambda: not time_left())
        amounts = held + unit * rest
        yield amounts[:width], duals[np.argsort(order)]
