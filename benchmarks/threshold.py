"""The threshold that is learned from 50 true labels, against the baselines and against no fit."""

import logging

import crowd

from .harness import Row
from .known import converted

HISTORY, RATES, RUNS = 50, (1.2, 3, 5), 2000
TARGETS = 0.742, 0.848, 0.900
TUNED_ON = "rte", "bluebird", "tweets", "zencrowd"
HELD_OUT = "books", "movies", "parties", "senators"
MOST_LOST = 0.004


def two_classes(name: str) -> crowd.Labels:
    if name in TUNED_ON:
        return crowd.read_labels(name)
    return crowd.read_labels(converted(name, "label.csv"), gold=converted(name, "truth.csv"))


def _against_baselines() -> list[Row]:
    found, rows = crowd.replay(history=HISTORY, threshold="learn", runs=RUNS), []
    by_budget = found.to_frame().groupby("budget")
    for rate, target, (_, own) in zip(RATES, TARGETS, by_budget, strict=True):
        index, *others = own.itertuples()
        shown = f"{index.mean:.4f} ± {index.ci95:.4f}; hindsight {index.hindsight:.4f}" + "".join(
            f"; {o.policy} {o.difference:+.4f} ± {o.difference_ci95:.4f}" for o in others
        )
        is_met = index.mean >= target and all(o.difference < -o.difference_ci95 for o in others)
        rows.append((f"RTE-1, {rate} labels a task", shown, f"≥ {target:.3f}, and ahead", is_met))
    return rows


def _against_no_fit(name: str) -> Row:
    labels = two_classes(name)
    how = {"policies": "index", "runs": RUNS, "tasks": len(labels.tasks) - HISTORY}
    plain, learned = (
        crowd.replay(labels, per_task=RATES, **how, **fit).to_frame()["mean"]
        for fit in ({}, {"history": HISTORY, "threshold": "learn"})
    )
    shown = ", ".join(f"{old:.3f} → {new:.3f}" for old, new in zip(plain, learned, strict=True))
    what = f"{name}{', held out' * (name in HELD_OUT)}"
    return what, shown, f"loses ≤ {MOST_LOST}", (plain - learned).max() <= MOST_LOST


def measure() -> list[Row]:
    logging.disable()
    return [*_against_baselines(), *map(_against_no_fit, TUNED_ON + HELD_OUT)]
