"""Invented jobs whose true labels are kept apart from their answers."""

import numpy as np
import pandas as pd


def truths(tasks, classes=2, seed=0):
    return pd.Series(np.random.default_rng(seed).integers(classes, size=tasks))


def answers(truth, skills, classes=2, seed=1):
    """Every worker answers every task, and is otherwise right with their own chance."""
    rng, frames = np.random.default_rng(seed), []
    for worker, skill in skills.items():
        slip = (rng.random(len(truth)) > skill) * rng.integers(1, classes, len(truth))
        frames.append(
            pd.DataFrame({"task": truth.index, "worker": worker, "label": (truth + slip) % classes})
        )
    return pd.concat(frames, ignore_index=True)


def people(count, skill):
    return {f"w{number}": skill for number in range(count)}


def is_right(found, truth):
    return (found.tasks.set_index("task")["label"] == truth).to_numpy()
