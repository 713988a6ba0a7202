"""cleanlab's ActiveLab (Goh & Mueller 2023) on recorded labels, as its documentation uses it."""

import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout

import numpy as np
import pandas as pd

import crowd

_FIRST, _GROWTH = 50, 0.2  # labels drawn at random, and a round's share of those so far
_TWICE = 10  # of the first tasks get two, as it refuses a table with one label a task


def _chances(features: np.ndarray, seen: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, ...]:
    """Out-of-sample chances for the `seen` tasks and the rest, from a classifier tuned anew."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.metrics import log_loss
    from sklearn.model_selection import StratifiedKFold, cross_val_predict

    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    models = [LogisticRegression(C=c, max_iter=500) for c in (0.3, 1, 3, 10, 30, 100)]
    crossed = [
        cross_val_predict(model, features[seen], labels, cv=folds, method="predict_proba")
        for model in models
    ]
    best = np.argmin([log_loss(labels, each) for each in crossed])
    return crossed[best], models[best].fit(features[seen], labels).predict_proba(features)[~seen]


def accuracies(
    job: crowd.Labels, features: np.ndarray, rates: Sequence[float], seed: int
) -> list[float]:
    """At each budget. Each round gives one more label to the tasks that score lowest."""
    from cleanlab import multiannotator

    rng, tasks = np.random.default_rng(seed), len(job.tasks)
    order = rng.permutation(len(job.task))
    unused = [[] for _ in range(tasks)]
    for row in order:
        unused[job.task[row]].append(row)
    table, final = np.full((tasks, len(job.workers)), np.nan), np.full(tasks, -1)
    scores, spent, found = rng.random(tasks), 0, []
    for budget in (round(rate * tasks) for rate in rates):
        while spent < budget:
            size = min(max(_FIRST * (not spent), 20, int(_GROWTH * spent)), budget - spent)
            wanted = [t for t in np.argsort(scores, kind="stable") if len(unused[t]) > (not spent)]
            for task in (wanted[:_TWICE] * (not spent) + wanted)[:size]:
                row = unused[task].pop()
                is_first = np.isnan(table[task]).all()
                table[task, job.worker[row]] = job.label[row]
                final[task] = job.label[row] if is_first else final[task]
            spent, seen = spent + size, ~np.isnan(table).all(axis=1)
            given = pd.DataFrame(table[seen]).dropna(axis=1, how="all")
            with warnings.catch_warnings(action="ignore"), redirect_stdout(None):
                own, others = _chances(features, seen, final[seen])
                quality = multiannotator.get_label_quality_multiannotator(
                    given, own, calibrate_probs=True, return_detailed_quality=False,
                    return_annotator_stats=False, verbose=False,
                )  # fmt: skip
                final[seen] = quality["label_quality"]["consensus_label"]
                rest = others if len(others) else None
                scores[seen], more = multiannotator.get_active_learning_scores(given, own, rest)
            scores[~seen], final[~seen] = more, others.argmax(axis=1)
        found.append(float((final == job.gold)[job.gold >= 0].mean()))
    return found
