"""Pictures of an aggregation and of a plan."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import betaincinv

from bandits.arrays import Floats
from bandits.experiments.plotting import BOUND, label, literal, or_new, style
from crowd.defaults import CALIBRATING

if TYPE_CHECKING:
    from crowd.jobs.aggregation import Aggregation
    from crowd.jobs.planning import Plan

_COLOUR = style("index")["color"]
_RANGE: dict[str, Any] = {"color": "0.5", "alpha": 0.15, "linewidth": 0, "zorder": 0}
_MOST_NAMES = 30


def _basis(found: "Aggregation | Plan") -> str:
    if not found.can_tell:
        return "a guess: the answers cannot tell"
    return "from known answers" if found.calibrated_on >= CALIBRATING else "from agreement"


def draw_aggregation(figure: Figure | None, found: "Aggregation") -> Figure:
    tasks, workers = found.tasks, found.workers
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(10, 4.2), layout="constrained")
    workers = workers[workers["labels"] > 0].dropna().sort_values("reliability", ignore_index=True)
    left, *right = figure.subplots(1, 2 if len(workers) else 1, squeeze=False).flat
    confidence = tasks["confidence"]
    lowest = min(np.floor(10 * confidence.min()) / 10, 0.5)
    left.hist(confidence, np.linspace(lowest, 1, 26), color=_COLOUR, rwidth=0.9)
    if found.can_tell:
        left.axvline(found.accuracy, label=f"expected accuracy, {found.accuracy:.3f}", **BOUND)
    left.axvspan(
        found.accuracy_low, found.accuracy_high, label=f"range ({_basis(found)})", **_RANGE
    )
    label(left, "confidence in the label", "tasks")
    left.legend(frameon=False, loc="upper left")
    for ax in right:
        _draw_workers(ax, workers)
    return figure


def _draw_workers(ax: Axes, workers: pd.DataFrame) -> None:
    """The interval is Jeffreys's for a worker's number of labels, had the truth been known."""
    right = workers["labels"] * workers["reliability"]
    low, high = (
        betaincinv(right + 0.5, workers["labels"] - right + 0.5, p) for p in (0.025, 0.975)
    )
    is_long = len(workers) > _MOST_NAMES
    ax.hlines(workers.index, low, high, _COLOUR, alpha=0.4, linewidth=0.8 if is_long else 1.5)
    ax.plot(
        workers["reliability"], workers.index, "o", color=_COLOUR, markersize=2 if is_long else 5
    )
    if not is_long:
        ax.set_yticks(workers.index, [literal(str(name)[:24]) for name in workers["worker"]])
    label(
        ax,
        "reliability, with an approximate 95% interval",
        "workers, least reliable first" if is_long else "worker",
    )


def draw_plan(ax: Axes | None, plan: "Plan", budgets: Floats, curves: Floats) -> Axes:
    """`curves` are the expected accuracy at each budget, and the ends of its range."""
    ax, (accuracy, low, high) = or_new(ax), curves
    ax.plot(budgets, accuracy, color=_COLOUR, linestyle="-" if plan.can_tell else ":")
    ax.fill_between(budgets, low, high, label=f"range ({_basis(plan)})", **_RANGE)
    size = f"this plan, {plan.budget:,.15g}" + ("" if plan.pools else " labels")
    ax.plot(plan.budget, plan.after, "o", color=_COLOUR, label=size)
    if plan.can_tell:
        ax.axhline(plan.ceiling, label="with no limit on the budget", **BOUND)
    spent = "money, spent in one batch" if plan.pools else "more labels, bought in one batch"
    given = "" if np.isclose(plan.before, plan.accuracy) else ", were a large crowd right"
    label(ax, spent, f"expected accuracy{given}")
    ax.legend(loc="lower right", edgecolor="none", framealpha=0.9)
    return ax
