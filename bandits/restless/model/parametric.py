"""Solve a small LP for many right-hand sides, each by a few dual simplex pivots from one basis.

A call to HiGHS costs several times what those pivots do. Every solve starts from the same basis,
so no answer depends on those before it.
"""

from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bandits.arrays import Bools, Floats, Ints
from bandits.jit import hot
from bandits.kernel.master import is_solved
from bandits.restless.model.program import Program
from bandits.restless.model.soft_sweeps import add

_FEASIBLE = 1e-11
_OPTIMAL = 1e-10
_PIVOT = 1e-7  # a smaller entry of the tableau may be rounding error
_LARGEST = 1e7  # a larger one means that the basis is too ill-conditioned to trust


class Answers(NamedTuple):
    """A row for each right-hand side.

    Attributes:
        amounts: The optimal x of the columns that were asked for.
        losses: What a unit of each of those columns would cost the objective, which is at least 0.
        duals: What a unit more of each varying row's total would add.
    """

    amounts: Floats
    losses: Floats
    duals: Floats


class _Tableau(NamedTuple):
    """Basic amounts are `amounts − entries @ (the other columns' amounts)`.

    Attributes:
        inverse: [varying row, basic], how the amounts change with that row's total.
        columns: The numbers of the basic columns, then of the others. Slacks follow the real ones.
        fixed: By number, whether a column must be 0: the slack of an equality.
    """

    entries: Floats
    inverse: Floats
    amounts: Floats
    losses: Floats
    columns: Ints
    fixed: Bools


class Parametric:
    """A program in which the totals of the rows `varying` change."""

    def __init__(self, program: Program, varying: Ints) -> None:
        self.program, self.varying = program, varying
        self.tableau = _tableau(program, varying)

    def solve(self, totals: Floats, columns: slice) -> Answers:
        """The answer for each row of `totals`."""
        rows, width = self.program.matrix.shape
        asked = np.arange(width)[columns]
        places = np.full(width + rows, -1)
        places[np.append(asked, width + self.varying)] = np.arange(len(asked) + len(self.varying))
        amounts, losses = np.zeros((2, len(totals), len(asked) + len(self.varying)))
        solved = np.zeros(len(totals), bool)
        if (tableau := self.tableau) is not None:
            changes = totals - self.program.totals[self.varying]
            now = np.empty(len(tableau.columns)), np.empty_like(tableau.columns)
            pivots = np.empty((min(20 + 2 * rows, 400), len(tableau.columns)))
            _solve_each(tableau, changes, places, *now, pivots, amounts, losses, solved)
        for number in np.flatnonzero(~solved):
            found = self._afresh(totals[number])
            amounts[number, : len(asked)] = np.array(found.col_value)[asked]
            losses[number, : len(asked)] = -np.array(found.col_dual)[asked]
            losses[number, len(asked) :] = np.array(found.row_dual)[self.varying]
        amounts = np.maximum(amounts[:, : len(asked)], 0)
        return Answers(amounts, losses[:, : len(asked)], losses[:, len(asked) :])

    def _afresh(self, varied: Floats) -> highspy.HighsSolution:
        totals = self.program.totals.copy()
        totals[self.varying] = varied
        lp = self.program._replace(totals=totals).solver()
        lp.run()
        if not is_solved(lp):
            lp.setOptionValue("solver", "ipm")
            lp.setOptionValue("run_crossover", "off")
            lp.run()
        return lp.getSolution()


def _tableau(program: Program, varying: Ints) -> _Tableau | None:
    """The tableau of an optimal basis, unless there is none to be trusted."""
    lp, (rows, width) = program.solver(), program.matrix.shape
    lp.run()
    if not is_solved(lp):
        return None
    found = lp.getBasicVariables()[1].astype(np.int64)
    basic = np.where(found < 0, width - 1 - found, found)
    fixed = np.append(np.zeros(width, bool), ~program.at_most)
    kept = ~fixed
    kept[width + varying], kept[basic] = True, False  # a varying row's slack gives its dual
    others = np.flatnonzero(kept)
    matrix = sparse.hstack([program.matrix, sparse.eye_array(rows)], "csc")
    factors = splu(matrix[:, basic])
    entries = np.ascontiguousarray(factors.solve(matrix[:, others].toarray()))
    if not np.abs(entries).max() < _LARGEST:
        return None
    inverse = np.ascontiguousarray(factors.solve(matrix[:, width + varying].toarray()).T)
    rewards = np.append(program.rewards, np.zeros(rows))
    losses = (rewards[basic, None] * entries).sum(axis=0) - rewards[others]
    amounts = factors.solve(program.totals)
    return _Tableau(entries, inverse, amounts, losses, np.append(basic, others), fixed)


@hot
def _solve_each(
    tableau: _Tableau,
    changes: Floats,
    places: Ints,
    now: Floats,
    columns: Ints,
    pivots: Floats,
    amounts: Floats,
    losses: Floats,
    solved: Bools,
) -> None:
    """`now` holds the basic columns' amounts and then the others' losses, in `columns`' order."""
    rows = len(tableau.amounts)
    for number in range(len(changes)):
        for i in range(len(now)):
            now[i] = tableau.amounts[i] if i < rows else tableau.losses[i - rows]
            columns[i] = tableau.columns[i]
        for k in range(changes.shape[1]):
            if changes[number, k] != 0:
                add(now, changes[number, k], tableau.inverse[k], rows)
        solved[number] = _dual_simplex(tableau.entries, tableau.fixed, now, columns, pivots)
        for i in range(len(now)):
            if places[columns[i]] >= 0:
                (amounts if i < rows else losses)[number, places[columns[i]]] = now[i]


@hot
def _dual_simplex(
    entries: Floats, fixed: Bools, now: Floats, columns: Ints, pivots: Floats
) -> bool:
    """Pivot until the amounts are feasible. Each pivot is kept as a change of rank one.

    After k pivots the tableau is `entries` less the sum of k products, each of a column (the first
    part of `pivots[j]`) and a row (the rest). So only the row and column in use are ever formed.
    """
    rows, width = entries.shape
    losses = now[rows:]
    for k in range(len(pivots)):
        leaving, worst = -1, _FEASIBLE
        for i in range(rows):
            if abs(now[i]) > worst and (now[i] < 0 or fixed[columns[i]]):
                leaving, worst = i, abs(now[i])
        if leaving < 0:
            return True
        column, row = pivots[k], pivots[k][rows:]
        for j in range(width):
            row[j] = entries[leaving, j]
        for before in range(k):
            if pivots[before, leaving] != 0:
                add(row, -pivots[before, leaving], pivots[before][rows:], width)
        # Harris's ratio test: of the columns that nearly tie, take the one with the largest entry.
        sign, ratio, entering, largest = 1.0 if now[leaving] > 0 else -1.0, np.inf, -1, _PIVOT
        for j in range(width):
            if sign * row[j] > _PIVOT and not fixed[columns[rows + j]]:
                ratio = min(ratio, (max(losses[j], 0.0) + _OPTIMAL) / (sign * row[j]))
        for j in range(width):
            size = sign * row[j]
            if size > largest and losses[j] <= ratio * size and not fixed[columns[rows + j]]:
                entering, largest = j, size
        if entering < 0:
            return worst < 100 * _FEASIBLE
        for i in range(rows):
            column[i] = entries[i, entering]
        for before in range(k):
            if pivots[before, rows + entering] != 0:
                add(column, -pivots[before, rows + entering], pivots[before], rows)
        pivot = row[entering]
        column[leaving] -= 1
        row[entering] += 1
        for j in range(width):
            row[j] /= pivot
        add(now, -now[leaving] / pivot, column, rows)
        add(losses, -losses[entering], row, width)
        columns[leaving], columns[rows + entering] = columns[rows + entering], columns[leaving]
    return False
