"""The figures of chapter 2."""

from functools import partial
from typing import Any

import pandas as pd

from bandits import Sweep, restless
from bandits.errors import held_notices
from bandits.experiments.curves import draw_sweep
from bandits.experiments.tabulating import Words
from bandits.figures import Recipe


def _compute(name: str, fewest: int, policies: str, **experiment: Any) -> pd.DataFrame:
    problems = (restless.example(name, fewest * 10**power) for power in range(4))
    with held_notices():  # the figure itself shows how short of the bound `index` is
        found = [restless.simulate(each, policies=policies, **experiment) for each in problems]
    frame = Sweep(found).to_frame()
    if "ucb" in policies:
        widths = {each.arms: each.settings["ucb_width"] for each in found}
        frame["ucb_width"] = frame["arms"].map(widths).where(frame["policy"] == "ucb")
    return frame


def _recipe(name: str, fewest: int, policies: str, horizon: int, arms: str, pulled: str) -> Recipe:
    words = Words(f"total reward per {arms}", "pulls", "arm")
    return Recipe(
        partial(_compute, name, fewest, policies),
        partial(draw_sweep, words=words, x_label=f"{arms}s, K ({pulled})"),
        {"example": name, "horizon": horizon, "pulls": pulled},
        runs=5000,
    )


FIGURES = {
    "2.1": _recipe("bernoulli", 12, "index,ucb,thompson", 6, "arm", "a third pulled"),
    "2.2": _recipe("projects", 12, "index,greedy,random", 10, "project", "a quarter staffed"),
    "2.3": _recipe(
        "subset", 10, "index,ucb,thompson,ocba-m", 5, "design", "half sampled, 30% selected"
    ),
}
