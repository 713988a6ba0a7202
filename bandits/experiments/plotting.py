"""One look for every picture. Nothing here needs a display or changes matplotlib's settings."""

import math
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bandits.errors import writing

# Okabe and Ito's colour-blind-safe palette, and Tol's muted one past its end.
_STYLES = {
    "index": ("#0072B2", "o"),
    "okg": ("#E69F00", "s"),
    "ucb": ("#009E73", "^"),
    "thompson": ("#CC79A7", "v"),
    "equal": ("#777777", "x"),
    "uncertainty": ("#D55E00", "D"),
    "overlap": ("#56B4E9", "P"),
    "knapsack": ("#882255", "*"),
    "resolve": ("#332288", "p"),
    "ocba-m": ("#999933", "X"),
    "greedy": ("#AA4499", "<"),
    "random": ("#44AA99", "+"),
}
BOUND: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}


def style(policy: str) -> dict[str, Any]:
    """The colour and marker that `policy` has throughout."""
    colour, marker = _STYLES.get(policy, ("black", "."))
    # Hollow markers let a curve show through one that ties with it.
    return {"color": colour, "marker": marker, "markerfacecolor": "none", "linewidth": 1.2}


def new_figure(width: float = 6.4, height: float = 4.2) -> Figure:
    return Figure((width, height), dpi=150, layout="constrained")


def label(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.5)


def save(figure: Figure, path: Path, description: str = "") -> None:
    # A PDF would otherwise differ from run to run by its date.
    known: dict[str, dict[str, Any]] = {
        ".png": {"Description": description},
        ".pdf": {"Subject": description, "CreationDate": None},
    }
    with writing(path):
        figure.savefig(path, metadata=known.get(path.suffix.lower()))


def draw_curves(ax: Axes, frame: pd.DataFrame, x: str, bound: str = "upper bound") -> None:
    """Each policy's `mean` with its `ci95` against column `x`, and the `bound` if there is one."""
    for policy, rows in frame.sort_values(x, kind="stable").groupby("policy", sort=False):
        ax.errorbar(rows[x], rows["mean"], rows["ci95"], label=policy, capsize=2, **style(policy))
    bounds = frame.groupby(x)["bound"].first().dropna()
    if len(bounds):
        ax.plot(bounds.index, bounds, label=bound, **BOUND)


def draw_with_gap(figure: Figure, frame: pd.DataFrame, x: str, x_label: str, y_label: str) -> None:
    """The curves against a size `x`, and beside them their gaps to the bound."""
    values, gaps = figure.subplots(1, 2)
    draw_curves(values, frame, x)
    draw_curves(gaps, frame.assign(mean=frame["bound"] - frame["mean"], bound=0.0), x)
    # Gaps span several decades, and noise can take the smallest below 0.
    noise = frame["ci95"][frame["ci95"] > 1e-12].median()
    gap = "gap to the bound"
    if (frame["bound"] - frame["mean"]).max() > 50 * noise:
        gaps.set_yscale("symlog", linthresh=10.0 ** math.ceil(math.log10(noise)))
        gap += " (log scale, linear near 0)"
    for ax, measure in ((values, y_label), (gaps, gap)):
        size_axis(ax, frame[x])
        label(ax, x_label, measure)
    legend_above(figure, values)


def size_axis(ax: Axes, sizes: pd.Series) -> None:
    """A logarithmic x axis marked at the sizes that were run."""
    ax.set_xscale("log")
    ax.set_xticks(sizes.unique(), [f"{size:,}" for size in sizes.unique()])
    ax.set_xticks([], minor=True)


def legend_above(figure: Figure, ax: Axes) -> None:
    handles, names = ax.get_legend_handles_labels()
    figure.legend(handles, names, loc="outside upper center", ncols=len(names), frameon=False)


def or_new(ax: Axes | None) -> Axes:
    """`ax`, or else new axes that pyplot knows of, so that a notebook shows them."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").subplots()


def draw_comparison(ax: Axes | None, frame: pd.DataFrame, budget: str, measure: str) -> Axes:
    """Each policy's `mean` against its `budget`, or side by side if there is only one."""
    ax, measure = or_new(ax), f"{measure}, with 95% interval"
    if frame["budget"].nunique() > 1:
        draw_curves(ax, frame, "budget")
        label(ax, budget, measure)
        ax.legend(frameon=False)
        return ax
    for row in frame.itertuples():
        ax.errorbar(row.policy, row.mean, row.ci95, capsize=3, **style(row.policy))
    if not math.isnan(bound := frame["bound"].iloc[0]):
        ax.legend([ax.axhline(bound, **BOUND)], ["upper bound"], frameon=False)
    ax.margins(x=0.15)
    label(ax, "policy", measure)
    return ax
