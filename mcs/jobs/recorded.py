"""Verdicts and plans from recorded runs, for people who launch their own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bandits.errors import notify, whole
from bandits.experiments.runner import MAX_SEED
from bandits.experiments.streams import stream
from mcs.jobs.verdicts import Verdicts, warn_if_doubtful
from mcs.model.beliefs import Beliefs, warn_if_contradicted
from mcs.model.guarantee import Guarantee
from mcs.policies.batch import CHOICES, choose
from mcs.policies.planner import Planner
from mcs.problem import MAX_SAMPLES, Prior, Problem, real_settings
from mcs.reading import Runs, read_runs


@dataclass(frozen=True, eq=False)
class Plan:
    """How many more runs to make of each system.

    Attributes:
        systems: Columns `system` and `extra`.
        budget: The runs that it asks for in all.
        settings: What it rests on, as plain values.
    """

    systems: pd.DataFrame
    budget: int
    settings: dict[str, Any]


def verdicts(
    data: Runs,
    *,
    threshold: ArrayLike | None = None,
    prior: Prior = "learn",
    loss: str = "linear",
    confidence: float | None = None,
    together: bool = False,
    system_column: str | None = None,
    outcome_column: str | None = None,
) -> Verdicts:
    """Judge each system by the runs that it has had.

    Args:
        data: A table of `system`, `successes` and `trials`; a table with one row a run; a JUnit
            XML report, or a folder of them; or a list of any of these, whose runs are added up.
        threshold, prior, loss, confidence, together: As for `run`.
        system_column, outcome_column: For columns with unusual names.
    """
    guarantee = Guarantee(confidence, together)
    systems, trials, passes = read_runs(data, system_column, outcome_column)
    problem, count = systems.problem(1, 1, threshold, prior, 0.0, loss), len(trials)
    nothing_lost = np.zeros(count, int), (None,) * count, (False,) * count
    settings, names = _settings(problem, guarantee), tuple(systems.names)
    found = Verdicts(problem, settings, names, trials, passes, *nothing_lost, 0, guarantee)
    warn_if_doubtful(found)
    return found


def plan(
    data: Runs,
    budget: int,
    *,
    threshold: ArrayLike | None = None,
    prior: Prior = "learn",
    cost: ArrayLike = 0.0,
    loss: str = "linear",
    confidence: float | None = None,
    together: bool = False,
    seed: int = 0,
    system_column: str | None = None,
    outcome_column: str | None = None,
) -> Plan:
    """Spend `budget` more runs, in one batch, where they do most for the verdicts.

    Args:
        data, system_column, outcome_column: As for `verdicts`.
        threshold, prior, cost, loss, confidence, together: As for `run`.
        seed: Breaks ties.
    """
    guarantee, budget = Guarantee(confidence, together), whole("budget", budget, 0, MAX_SAMPLES)
    rng = stream(whole("seed", seed, 0, MAX_SEED), 0, CHOICES)
    systems, trials, passes = read_runs(data, system_column, outcome_column)
    problem = systems.problem(max(budget, 1), 1, threshold, prior, cost, loss)
    warn_if_contradicted(Beliefs(problem, trials, passes))
    counts = np.column_stack([trials, passes, np.full(len(trials), budget)])
    rule = Planner(problem, guarantee.needed(problem.systems)).rule("index", 0, counts)
    extra = choose(rule, 0, counts, rng)
    if extra.sum() < budget:
        is_costly = problem.traits[:, -1].any()
        why = "more would not be worth their cost" if is_costly else "every system is decided"
        notify(f"The plan asks for {extra.sum():,} runs of {budget:,}: {why}.")
    frame = pd.DataFrame({"system": systems.names, "extra": extra})
    return Plan(frame, int(extra.sum()), _settings(problem, guarantee))


def _settings(problem: Problem, guarantee: Guarantee) -> dict[str, Any]:
    settings = real_settings(problem) | vars(guarantee)
    return {name: value for name, value in settings.items() if name not in ("cores", "batches")}
