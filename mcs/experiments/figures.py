"""The figures of chapter 3."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bandits import Sweep
from bandits.experiments import plotting
from bandits.experiments.curves import draw_sweep
from bandits.experiments.tabulating import Words
from bandits.figures import Recipe
from bandits.kernel.index import break_even
from mcs.experiments.simulation import simulate
from mcs.model.arm import SystemArm
from mcs.model.sweeps import row
from mcs.problem import Problem

_DEMAND = Problem(systems=2, cores=2, batches=20, threshold=0.5)
_BATCH, _TOP_PRICE = 3, 0.2
_STATES = {"state (2, 2)": (2, 1), "state (3, 3)": (4, 2)}  # as (samples, passes)
_BATCHES, _THRESHOLD, _EQUAL_RUNS = 5, 0.2, 5


def _demand(**experiment: Any) -> pd.DataFrame:
    """The best number of samples from each `price` up to the next. Nothing here is random."""
    arm = SystemArm(_DEMAND, _DEMAND.traits[0], _DEMAND.budget)
    indices = break_even(arm, np.linspace(0, _TOP_PRICE, 2001))[_BATCH - 1]
    own = {name: indices[row(samples) + passes] for name, (samples, passes) in _STATES.items()}
    prices = np.unique([0.0, *np.concatenate(list(own.values())), _TOP_PRICE])
    wanted = {name: (index > prices[:, None]).sum(axis=1) for name, index in own.items()}
    return pd.DataFrame({"price": prices, **wanted, "both": sum(wanted.values())})


def _draw_demand(figure: Figure, frame: pd.DataFrame) -> None:
    panels = figure.subplots(1, 3, sharey=True)
    colour = plotting.style("index")["color"]
    for ax, letter, name in zip(panels, "abc", frame.columns[1:], strict=True):
        ax.step(frame["price"], frame[name], where="post", color=colour, linewidth=1.8)
        ax.set(title=f"({letter}) {name}", yticks=range(5))
        plotting.label(ax, "price of a sample, λ", "" if letter > "a" else "best number of samples")
    clearing = frame["price"][frame["both"] <= _DEMAND.cores].min()
    ax.axhline(_DEMAND.cores, label=f"cores, m = {_DEMAND.cores}", **plotting.BOUND)
    ax.plot(clearing, _DEMAND.cores, "o", color="black", label=f"λ* = {clearing:.4f}")
    ax.legend(frameon=False)


def _rewards(runs: int, **experiment: Any) -> pd.DataFrame:
    problems = [Problem(size, size, _BATCHES, _THRESHOLD) for size in (2, 4, 8, 16)]
    frames = [
        Sweep(
            simulate(each, policies=policies, runs=runs * times, **experiment) for each in problems
        ).to_frame()
        for policies, times in (("index,knapsack", 1), ("equal", _EQUAL_RUNS))
    ]
    frame = pd.concat(frames).sort_values("systems", kind="stable")
    return frame.drop(columns=["difference", "difference_ci95"])


FIGURES = {
    "3.1": Recipe(
        _demand, _draw_demand, _DEMAND.settings() | {"batch": _BATCH}, runs=1, size=(9.0, 3.2)
    ),
    "3.2": Recipe(
        _rewards,
        partial(
            draw_sweep,
            words=Words("reward per system", "samples", "system"),
            x_label="systems, k (on m = k cores)",
        ),
        {"batches": _BATCHES, "threshold": _THRESHOLD, "prior": [1, 1], "cost": 0},
        runs=10_000,
    ),
}
