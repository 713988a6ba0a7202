"""What an experiment found."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import stdtrit

from bandits.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def ci95(values: Floats) -> float:
    """The half-width of the 95% interval of their mean; NaN for a single value."""
    runs = len(values)
    if runs < 2:
        return math.nan
    return float(stdtrit(runs - 1, 0.975) * np.std(values, ddof=1) / math.sqrt(runs))


@dataclass(frozen=True, eq=False)
class Outcome:
    """One policy at one budget. Values are per arm, task or system.

    Attributes:
        budget: The units that it could spend in all.
        values: What each run scored. Runs with the same number faced the same draws.
        bound: What no policy can beat on average, where that is known.
        saved: The share of `equal`'s budget that it saves at the same score, where measured.
    """

    policy: str
    budget: int
    values: Floats
    bound: float | None = None
    saved: float | None = None

    @property
    def mean(self) -> float:
        return float(np.mean(self.values))

    @property
    def ci95(self) -> float:
        """The half-width of the mean's 95% interval."""
        return ci95(self.values)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Policies side by side, at one budget or several.

    Attributes:
        settings: What was run, as plain values.
        measure: What a score is, such as "accuracy".
        unit: What the budget counts, such as "labels".
        arm: What an arm is, such as "task".
        arms: How many there are.
    """

    outcomes: tuple[Outcome, ...]
    settings: dict[str, Any]
    measure: str
    unit: str
    arm: str
    arms: int

    def __getitem__(self, key: str | tuple[str, int]) -> Outcome:
        """The outcome of `policy`, or of `(policy, budget)` if there are several budgets."""
        found = [o for o in self.outcomes if key in (o.policy, (o.policy, o.budget))]
        if len(found) != 1:
            known = [(o.policy, o.budget) for o in self.outcomes]
            raise KeyError(f"{key!r} does not name exactly one of {known}")
        return found[0]

    def __str__(self) -> str:
        from bandits.experiments.report import as_text, comparison_table

        return as_text(comparison_table(self))

    @property
    def reference(self) -> str:
        """The policy that differences are taken from: `index`, or else the first."""
        policies = [outcome.policy for outcome in self.outcomes]
        return "index" if "index" in policies else policies[0]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. A difference is from `reference`, paired run by run."""
        rows = []
        for outcome in self.outcomes:
            difference = outcome.values - self[self.reference, outcome.budget].values
            row = {
                "policy": outcome.policy,
                "budget": outcome.budget,
                "mean": outcome.mean,
                "ci95": outcome.ci95,
                "bound": outcome.bound,
                "runs": len(outcome.values),
                "difference": float(difference.mean()),
                "difference_ci95": ci95(difference),
                "saved": outcome.saved,
            }
            rows.append({key: None if value != value else value for key, value in row.items()})
        return {"settings": self.settings, "results": rows}

    def to_frame(self) -> pd.DataFrame:
        """The results of `to_dict`, one row for each policy and budget."""
        import pandas as pd

        optional = ["ci95", "bound", "difference_ci95", "saved"]
        return pd.DataFrame(self.to_dict()["results"]).astype(dict.fromkeys(optional, float))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the score against the budget, or against the policy if there is one budget."""
        from bandits.experiments.plotting import draw_comparison

        return draw_comparison(self, ax)
