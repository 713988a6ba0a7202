"""Chapter 3: the bound against a plain LP, planning, allocation, and the overhead of a real run."""

import logging
import runpy
import time
from pathlib import Path

import numpy as np

import mcs
from bandits.experiments.streams import stream
from mcs.policies.batch import POLICIES, choose
from mcs.policies.planner import Planner

from .harness import Row, at_least, at_most, figure, in_new_process, seconds

_LP_LIMIT = 60.0


def _against_linprog() -> list[Row]:
    from scipy.optimize import linprog

    exact = runpy.run_path(str(Path(__file__).parents[1] / "tests/support/mcs_exact.py"))
    program = exact["relaxed_lp"]([(1, 1, 0.2, 0)], 16, 16, 5)
    ours = seconds(lambda: mcs.upper_bound(mcs.Problem(16, 16, 5, 0.2)), 5)
    start = time.perf_counter()
    result = linprog(**program, options={"time_limit": _LP_LIMIT})
    theirs = time.perf_counter() - start
    ending = "solved" if result.success else "stopped unsolved"
    return [
        figure("bound at k = m = 16", 1000 * ours, " ms"),
        at_least(f"speed-up over `linprog` ({ending} in {theirs:.0f} s)", theirs / ours, 1000),
    ]


def _problem(systems: int, cores: int, varied: str) -> mcs.Problem:
    rng = np.random.default_rng(0)
    threshold = rng.uniform(0.1, 0.9, systems) if varied else 0.2
    prior = tuple(rng.uniform(0.5, 5, (2, systems))) if "priors" in varied else (1, 1)
    return mcs.Problem(systems, cores, 20, threshold, prior)


def _plan_and_allocate(systems: int, cores: int, varied: str = "") -> tuple[float, float]:
    """Seconds to find every policy's rule, and for the slowest batch of any."""
    logging.disable()
    mcs.simulate(mcs.Problem(2, 2, 2, 0.5), runs=1)  # load the compiled code
    problem, rng = _problem(systems, cores, varied), np.random.default_rng(1)
    start = time.perf_counter()
    planner = Planner(problem)
    rules = [planner.rule(policy) for policy in POLICIES]
    planning, slowest = time.perf_counter() - start, 0.0
    for rule in rules:
        counts = np.tile([0, 0, problem.budget], (systems, 1))
        rates = rng.beta(*problem.traits.T[:2])
        for batch in range(problem.batches):
            arguments = rule, batch, counts, stream(0, batch, 0)
            slowest = max(slowest, seconds(lambda: choose(*arguments)))  # noqa: B023
            placed = choose(*arguments)
            counts += np.column_stack([placed, rng.binomial(placed, rates), -placed])
    return planning, slowest


def _coin(rate: float, rng: np.random.Generator) -> bool:
    return rng.random() < rate


def measure() -> list[Row]:
    rows, times = _against_linprog(), {}
    for varied in ("", "thresholds", "priors and thresholds"):
        times[varied], peak = in_new_process(_plan_and_allocate, 1000, 256, varied)
        case = f"with their own {varied}" if varied else "on 256 cores, 20 batches"
        rows += [
            at_most(f"planning for 1,000 systems {case}", times[varied][0], 10, " s"),
            at_most("its peak memory", peak, 1000, " MB"),
            at_most("its slowest batch, of any policy", 1000 * times[varied][1], 50, " ms"),
        ]
    (planning, slowest), peak = in_new_process(_plan_and_allocate, 10_000, 2560)
    whole_run = seconds(
        lambda: mcs.run(_coin, [0.3, 0.7], cores=50, batches=100, threshold=0.5, policy="equal")
    )
    return [
        *rows,
        figure("growth of planning at 10 times the systems and cores", planning / times[""][0]),
        figure("growth of the slowest batch", slowest / times[""][1]),
        figure("peak memory there", peak, " MB"),
        figure("overhead of a real sample, with no journal", whole_run / 5000 * 1000, " ms"),
    ]
