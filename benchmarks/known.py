"""Known answers, pools, audits and what a plan promises, on real sets."""

import logging
import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import beta, hypergeom

import crowd
from bandits.arrays import Floats
from crowd.jobs.auditing.audit import Auditor
from crowd.knowledge import Knowledge

from .accuracy import TARGETS, scored
from .harness import Row, at_least, at_most, figure
from .planning import turns

SETS = *TARGETS, "face", "fact"
KNOWN, DRAWS = 50, 20
# The accuracy to reach with none known, and with 50.
MIXED = {"senators": (0.89, 0.92), "cebab": (0.96, 0.98), "sketch": (0.97, 0.968), "cifar": (0, 0)}


def converted(name: str, file: str) -> Path:
    return Path(os.environ["BANDITS_DATA"], name, file)


def beside_models(name: str) -> crowd.Labels:
    """A set with people and models; for `senators`, the crowd and one run of GPT-4."""
    labels = crowd.read_labels(converted(name, "label.csv"), gold=converted(name, "truth.csv"))
    if name == "senators":
        kept = labels.workers.str.match(r"turk|gpt4-t0\.2-run1")
        return labels.with_answers(np.asarray(kept)[labels.worker])
    return labels


def drawn_known(labels: crowd.Labels, draw: int, size: int = KNOWN) -> dict[object, object]:
    tasks = np.random.default_rng(draw).choice(np.flatnonzero(labels.gold >= 0), size, False)
    return {labels.tasks[task]: labels.classes[labels.gold[task]] for task in tasks}


def with_known(labels: crowd.Labels, draws: int = DRAWS, **options: Path) -> Floats:
    """[draw, none | 50 known, accuracy | confidence | calibration error], on the other tasks."""
    none, scores = crowd.aggregate(labels, model="workers", **options), []
    for draw in range(draws):
        known = drawn_known(labels, draw)
        gold = np.where(labels.tasks.isin(list(known)), -1, labels.gold)
        some = crowd.aggregate(labels, known=known, **options)
        scores.append([scored(found, gold) for found in (none, some)])
    return np.array(scores)


def promised(labels: crowd.Labels, draws: int = DRAWS) -> Floats:
    """[draw, promised | delivered], for a batch of one label a task after two."""
    scores = []
    for draw in range(draws):
        known, turn = drawn_known(labels, draw), turns(labels, np.random.default_rng(draw))
        available = labels.answers_per_task()
        so_far = labels.with_answers(turn < 2)
        batch = crowd.plan(so_far, len(available), known=known, max_labels=available.max())
        bought = labels.with_answers(turn < 2 + batch.tasks["extra"].to_numpy()[labels.task])
        gold = np.where(labels.tasks.isin(list(known)), -1, labels.gold)
        share = KNOWN / len(available)  # the plan counts known tasks as right
        scores.append(
            [
                batch.after,
                share + (1 - share) * scored(crowd.aggregate(bought, known=known), gold)[0],
            ]
        )
    return np.array(scores)


def audits(labels: crowd.Labels, model: str, trials: int = 1000, size: int = 100) -> Floats:
    """The coverage, the width, that of Clopper-Pearson, and the least coverage of a class."""
    labels = labels.only(labels.gold >= 0)
    final = crowd.aggregate(labels, model=model).tasks["label"]
    right, tasks = int((final == np.array(labels.classes, object)[labels.gold]).sum()), len(final)
    shares = np.bincount(labels.gold, minlength=len(labels.classes)) / tasks
    auditor, found = Auditor(labels, model, Knowledge.none(labels)), []
    for seed in range(trials):
        strata, drawn = auditor.draw(size, seed)
        audit = auditor.judge(strata, drawn, labels.gold[drawn])
        inside = (audit.classes["low"] <= shares + 1e-12) & (
            shares - 1e-12 <= audit.classes["high"]
        )
        found.append(
            [
                audit.low - 1e-12 <= right / tasks <= audit.high + 1e-12,
                audit.high - audit.low,
                *inside,
            ]
        )
    hits = np.arange(size + 1)
    ends = (
        np.nan_to_num(beta.ppf(0.975, hits + 1, size - hits), nan=1),
        np.nan_to_num(beta.ppf(0.025, hits, size - hits + 1)),
    )
    covered, width, *classes = np.mean(found, axis=0)
    return np.array(
        [
            covered,
            width,
            hypergeom.pmf(hits, tasks, right, size) @ (ends[0] - ends[1]),
            min(classes),
        ]
    )


def _known_rows(sets: dict[str, crowd.Labels]) -> list[Row]:
    found = {name: with_known(labels).mean(axis=0) for name, labels in sets.items()}
    rows = [
        (
            name,
            f"{none[0]:.3f} → {some[0]:.3f}; calibration error {none[2]:.3f} → {some[2]:.3f}",
            "at most 0.007 worse",
            some[0] >= none[0] - 0.007,
        )
        for name, (none, some) in found.items()
    ]
    some = np.mean(list(found.values()), axis=0)[1]
    none = np.mean(
        [scored(crowd.aggregate(each, model="workers"), each.gold)[0] for each in sets.values()]
    )
    return [
        *rows,
        at_least("mean accuracy with none known", 100 * none, 84.7, "%"),
        at_least("with 50 known", 100 * some[0], 86.2, "%"),
        at_most("mean calibration error with 50 known", some[2], 0.045, ""),
    ]


def _pool_rows(sets: dict[str, crowd.Labels]) -> list[Row]:
    rows = []
    for name, labels in sets.items():
        pools = converted(name, "annotators.csv")
        plain, none = (
            scored(crowd.aggregate(labels, model="workers", annotators=own), labels.gold)[0]
            for own in (None, pools)
        )
        some, least = with_known(labels, annotators=pools)[:, 1, 0].mean(), MIXED[name]
        shown = f"{plain:.4f} without pools, {none:.4f} with, {some:.4f} and 50 known"
        rows.append((name, shown, "≥ {}, {}".format(*least), none >= least[0] and some >= least[1]))
    return rows


def _score_rows(labels: crowd.Labels) -> list[Row]:
    one = labels.with_answers(np.asarray(labels.workers == "slot0")[labels.worker])
    scores = pd.read_csv(converted("cifar", "scores.csv"))
    cases = {
        "no scores": None,
        "the weak network": scores[scores["worker"] == "weak-net"],
        "all four networks": scores,
    }
    return [
        figure(
            f"cifar, one person and {what}",
            100 * scored(crowd.aggregate(one, scores=own), one.gold)[0],
            "%",
        )
        for what, own in cases.items()
    ]


def _audit_rows(sets: dict[str, crowd.Labels]) -> list[Row]:
    rows = []
    for name, labels in sets.items():
        found = np.array([audits(labels, model) for model in ("votes", "workers")])
        shown = "; ".join(
            "{:.1%} covered, {:.3f} wide against {:.3f}, classes {:.1%}".format(*own)
            for own in found
        )
        is_met = (found[:, 0] >= 0.93).all() and (found[:, 1] < found[:, 2]).all()
        rows.append((f"audits of {name}, votes; workers", shown, "≥ 93%, narrower", is_met))
    return rows


def _plan_rows(sets: dict[str, crowd.Labels]) -> list[Row]:
    found = {name: promised(labels) for name, labels in sets.items()}
    rows = [
        (f"plan on {name}", "promised {:.3f}, delivered {:.3f}".format(*own.mean(axis=0)), "", True)
        for name, own in found.items()
    ]
    offs = np.array([own[:, 0] - own[:, 1] for own in found.values()])
    return [
        *rows,
        at_most(
            "distance between the two, on average over the sets",
            np.abs(offs.mean(axis=1)).mean(),
            0.04,
            "",
        ),
        figure("the same, draw by draw", np.abs(offs).mean(), ""),
    ]


def measure() -> list[Row]:
    logging.disable()
    sets, mixed = (
        {name: crowd.read_labels(name) for name in SETS},
        {name: beside_models(name) for name in MIXED},
    )
    return (
        _known_rows(sets)
        + _pool_rows(mixed)
        + _score_rows(mixed["cifar"])
        + _plan_rows(sets)
        + _audit_rows(sets | mixed)
    )
