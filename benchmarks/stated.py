"""Stated against true accuracy, on real answers thinned to what real jobs have."""

import logging
from collections.abc import Iterator

import numpy as np
import pandas as pd

import crowd
from bandits.arrays import Bools

from .accuracy import scored
from .harness import Row, at_least, at_most, figure
from .known import KNOWN, converted, drawn_known
from .planning import turns

CROWDS = "rte tweets bluebird dog web weather zencrowd face movies books".split()  # noqa: SIM905
MIXED = "senators sketch cifar cebab contrast eidolon lesion rag stars".split()  # noqa: SIM905
TASKS = 1000


def sampled(name: str) -> tuple[crowd.Labels, Bools]:
    """Up to TASKS tasks that have a true label, and which of the workers are models."""
    labels = crowd.read_labels(converted(name, "label.csv"), gold=converted(name, "truth.csv"))
    lots = np.random.default_rng(0).random(len(labels.tasks)) + (labels.gold < 0)
    labels = labels.only((lots.argsort().argsort() < TASKS) & (labels.gold >= 0))
    if name not in MIXED:
        return labels, np.zeros(len(labels.workers), bool)
    pools = pd.read_csv(converted(name, "annotators.csv"), index_col="worker")["pool"]
    return labels, (pools[labels.workers] == "model").to_numpy()


def thinned(labels: crowd.Labels, is_model: Bools, people: int, models: int) -> crowd.Labels:
    """With up to so many people's answers to each task, and those of the first so many models."""
    by_people = ~is_model[labels.worker]
    kept = np.isin(labels.worker, np.flatnonzero(is_model)[:models])
    kept[by_people] = turns(labels.with_answers(by_people), np.random.default_rng(0)) < people
    return labels.with_answers(kept)


def with_coins(labels: crowd.Labels, is_coin: Bools) -> crowd.Labels:
    flips = np.random.default_rng(0).integers(len(labels.classes), size=len(labels.label))
    label = np.where(is_coin[labels.worker], flips, labels.label).astype(np.int32)
    return crowd.Labels(**vars(labels) | {"label": label})


def pools_of(labels: crowd.Labels, is_model: Bools) -> dict[object, str] | None:
    return dict.fromkeys(labels.workers[is_model], "model") or None


def _shapes(labels: crowd.Labels, is_model: Bools) -> Iterator[tuple[str, crowd.Labels]]:
    depths = {"one person": (1, 0), "two people": (2, 0), "three people": (3, 0)}
    if is_model.any():
        depths |= {"one model": (0, 1), "several models": (0, 99), "a person and a model": (1, 1)}
        depths |= {"a person and several models": (1, 99), "three people and models": (3, 99)}
        yield "a person and a coin", with_coins(thinned(labels, is_model, 1, 1), is_model)
    else:
        depths["every answer"] = 99, 0
    yield "three coins", with_coins(thinned(labels, is_model, 3, 0), ~is_model)
    for shape, depth in depths.items():
        yield shape, thinned(labels, is_model, *depth)


def trials(names: list[str]) -> pd.DataFrame:
    """Each is scored on the tasks that are not known, and has known ones of its own."""
    rows = []
    for name in names:
        whole, is_model = sampled(name)
        for shape, labels in _shapes(whole, is_model):
            for known in ({}, drawn_known(labels, len(rows))):
                pools = pools_of(labels, is_model)
                found = crowd.aggregate(
                    labels, model="workers", known=known or None, annotators=pools
                )
                gold = np.where(labels.tasks.isin(list(known)), -1, labels.gold)
                true, stated, _ = scored(found, gold)
                low, high = found.accuracy_low, found.accuracy_high
                rows.append(
                    {"shape": shape, "known": len(known), "true": true, "stated": stated}
                    | {"error": abs(stated - true), "too sure": stated - true > 0.25}
                    | {"covered": low <= true <= high, "width": high - low, "told": found.can_tell}
                )
    return pd.DataFrame(rows)


def targets(names: list[str]) -> pd.DataFrame:
    """The stated `chance` of each plan for a target, and whether it was then `reached`."""
    rows = []
    for name in names:
        labels = thinned(*sampled(name), 99, 0)
        turn, most = turns(labels, np.random.default_rng(0)), np.median(labels.answers_per_task())
        for start, target in ((s, t) for s in (1, 2, 3) for t in (0.7, 0.8, 0.9, 0.95)):
            so_far = labels.with_answers(turn < start)
            plan = crowd.plan(so_far, target=target, model="workers", max_labels=int(most))
            bought = labels.with_answers(turn < start + plan.tasks["extra"].to_numpy()[labels.task])
            true = scored(crowd.aggregate(bought, model="workers"), labels.gold)[0]
            rows += [{"chance": plan.chance, "reached": true >= target}] * plan.reachable
    return pd.DataFrame(rows)


def measure() -> Iterator[Row]:
    logging.disable()
    found = trials(CROWDS + MIXED)
    for shape, mean in found[found["known"] == 0].groupby("shape").mean().iterrows():
        shown = ", ".join(f"{name} {value:.2f}" for name, value in mean.drop("known").items())
        yield str(shape), shown, "", True
    for known, covered, width in ((0, 88, 0.42), (KNOWN, 90, 0.27)):
        mean = found[found["known"] == known].mean(numeric_only=True)
        yield figure(f"{known} known: mean accuracy", mean["true"], "")
        yield at_most("  mean error of the stated one", mean["error"], 0.1, "")
        yield at_most("  too sure by over 0.25", 100 * mean["too sure"], 3, "%")
        yield at_least("  the range covers", 100 * mean["covered"], covered, "%")
        yield at_most("  its mean width", mean["width"], width, "")
    plans = targets(CROWDS + MIXED)
    for band, own in plans.groupby(pd.cut(plans["chance"], [-0.01, 0.25, 0.5, 0.75, 1])):
        shown = f"stated {own['chance'].mean():.2f}, reached {own['reached'].mean():.2f}"
        yield f"{len(own)} plans with a chance in {band}", shown, "", True
