"""Wrong verdicts on real pass rates, what was stated of them, and the time that planning takes."""

import logging
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mcs
from bandits.arrays import Floats, Ints
from bandits.experiments.results import ci95
from mcs.experiments.engine import Outcomes, play
from mcs.model.beliefs import Beliefs
from mcs.model.guarantee import Guarantee, sides_shown
from mcs.policies.batch import POLICIES
from mcs.policies.planner import Planner
from mcs.problem import PASSES, SAMPLES
from mcs.reading import read_runs

from .harness import Row, at_most, figure, seconds

RUNS = 400
BASELINES = POLICIES[2:]
# Data, threshold, cores and batches; and the most wrong verdicts allowed, if there is a target.
SETTINGS = {
    ("flaky", 0.99, 4055, 10): 95,
    ("flaky", 0.9, 1622, 10): 11,
    ("models", 0.5, 1000, 10): 10.6,
    ("captions", 0.25, 138, 20): 39.7,
    ("mostly perfect", 0.99, 2000, 10): None,
    ("narrow", 0.9, 1000, 10): None,
    ("uniform", 0.3, 100, 10): None,
    ("twelve", 0.8, 12, 20): None,
}


def recorded(name: str) -> tuple[Ints, Ints]:
    """Each system's trials and passes, in a real or an invented population."""
    rng = np.random.default_rng(0)
    invented = {
        "mostly perfect": np.where(rng.random(2000) < 0.88, 1, rng.beta(8, 0.7, 2000)),
        "narrow": rng.beta(180, 20, 200),
        "uniform": rng.random(100),
        "twelve": rng.beta(8, 2, 12),
    }
    if name in invented:
        return np.full(len(invented[name]), 5000), np.rint(5000 * invented[name]).astype(int)
    data = name if name == "captions" else Path(os.environ["BANDITS_DATA"], name, "counts.csv")
    return read_runs(data)[1:]


def judged(
    setting: tuple[str, float, int, int],
    policy: str,
    loss: str = "0-1",
    confidence: float | None = None,
    runs: int = RUNS,
) -> Floats:
    """[wrong | stated to be wrong | decided, run], from the same draws as `mcs.replay`."""
    name, threshold, cores, batches = setting
    trials, passes = recorded(name)
    problem = mcs.Problem(len(trials), cores, batches, threshold, loss=loss)
    needed = Guarantee(confidence).needed(len(trials))
    planner, found = Planner(problem, needed), []
    truth, outcomes = (
        np.where(passes / trials > threshold, 1, -1),
        Outcomes(passes * 1.0, trials * 1.0, -1),
    )
    for counts in play(planner, policy, planner.rule(policy), outcomes, 0, 0, runs):
        drawn = counts[:, SAMPLES].copy(), counts[:, PASSES].copy()
        beliefs = Beliefs(problem, *drawn)
        decided = sides_shown(*drawn, np.full(len(trials), threshold), needed)
        doubt = np.minimum(beliefs.above, 1 - beliefs.above)
        found.append([(1 - beliefs.side() * truth).sum() / 2, doubt.sum(), np.abs(decided).sum()])
    return np.transpose(found)


def _accuracy(pool: ProcessPoolExecutor, setting: tuple[str, float, int, int]) -> list[Row]:
    case, target = "{}, {}, {:,} × {}".format(*setting), SETTINGS[setting]
    linear = pool.submit(judged, setting, "index", "linear")
    (wrong, stated, _), *others = pool.map(partial(judged, setting), ("index", *BASELINES))
    ratio, leads = stated.mean() / wrong.mean(), [other[0] - wrong for other in others]
    shown = [
        f"{name} {lead.mean():+.1f} ± {ci95(lead):.1f}"
        for name, lead in zip(BASELINES, leads, strict=True)
    ]
    is_met = target is None or wrong.mean() <= target
    return [
        (
            f"{case}: wrong",
            f"{wrong.mean():.1f} ± {ci95(wrong):.1f}",
            f"≤ {target}" if target else "",
            is_met,
        ),
        ("stated", f"{stated.mean():.1f}", "within a third", abs(ratio - 1) <= 1 / 3),
        (
            "more with a baseline",
            ", ".join(shown),
            "none fewer",
            all(d.mean() > -ci95(d) for d in leads),
        ),
        figure("wrong under linear loss", linear.result()[0].mean(), ""),
    ]


def _deciding(pool: ProcessPoolExecutor, setting: tuple[str, float, int, int]) -> Row:
    names = ("index", *BASELINES)
    found = pool.map(partial(judged, setting, confidence=0.95, runs=RUNS // 10), names)
    shown = (f"{name} {own[2].mean():.0f}" for name, own in zip(names, found, strict=True))
    return "{}, {}, {:,} × {}: decided at 0.95".format(*setting), ", ".join(shown), "", True


def _slowest_batch(threshold: float, cores: int, history: int) -> float:
    """Seconds to plan the next batch of 5,000 systems, at the worst."""
    rng = np.random.default_rng(0)
    rates = rng.beta(20 * threshold, 20 * (1 - threshold), 5000)
    trials = rng.integers(0, history + 1, 5000)
    frame = pd.DataFrame({"successes": rng.binomial(trials, rates), "trials": trials})
    slowest = 0.0
    for _ in range(5):
        extra = mcs.plan(frame, cores, threshold=threshold).systems["extra"]
        slowest = max(slowest, seconds(partial(mcs.plan, frame, cores, threshold=threshold)))
        frame += np.column_stack([rng.binomial(extra, rates), extra])
    return slowest


_FIRST_BATCH = """
import time, mcs
Study = mcs.Study
start = time.perf_counter()
Study(mcs.Problem(5000, 5000, 100, 0.99)).ask()
print(time.perf_counter() - start)
"""


def _first_batch() -> tuple[float, float]:
    """In a new process: seconds from the imports' end to the first batch, and in all."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", _FIRST_BATCH], capture_output=True, check=True)
    return float(done.stdout), time.perf_counter() - start


def speed() -> list[Row]:
    logging.disable()
    first, whole = min(_first_batch() for _ in range(3))
    return [
        at_most("first batch of 5,000 systems, after the imports", first, 1, " s"),
        figure("with the imports", whole, " s"),
        at_most(
            "planning a batch for 5,000 systems at 0.99", _slowest_batch(0.99, 25_000, 0), 0.2, " s"
        ),
        at_most("at 0.5, with up to 3,000 runs each", _slowest_batch(0.5, 25_000, 3000), 0.2, " s"),
    ]


def measure() -> list[Row]:
    with ProcessPoolExecutor(initializer=logging.disable) as pool:
        rows = [row for setting in SETTINGS for row in _accuracy(pool, setting)]
        rows += [_deciding(pool, setting) for setting in list(SETTINGS)[:4]]
    return rows + speed()
