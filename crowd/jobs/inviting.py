"""Picking workers on a batch platform: who is worth inviting back."""

import numpy as np
import pandas as pd

from bandits.errors import InputError
from bandits.tables import cell_text
from crowd.defaults import CROWD
from crowd.jobs import ticks
from crowd.knowledge import Knowledge, is_of_models
from crowd.labels import Labels, is_unnamed
from crowd.model.fit import fit
from crowd.policies.hiring import ENOUGH_COMPARED, compared, merits


def worth_inviting(labels: Labels, knowledge: Knowledge, least: int) -> pd.DataFrame:
    """In each pool of people, those who gave the better half of its answers, best first.

    Args:
        least: The fewest to list from a pool, if it has so many.
    """
    judged = compared(labels, knowledge)
    if len(judged.task) < ENOUGH_COMPARED:
        raise InputError(
            "too few tasks have several answers, or a known one, to tell who the good workers are"
        )
    fits = [fit("workers", question, knowledge) for question in ticks.questions(judged)]
    given = np.bincount(labels.worker, minlength=len(labels.workers))
    workers = pd.DataFrame(
        {
            "worker": labels.workers,
            "reliability": np.mean([own.reliability() for own in fits], axis=0),
            "labels": given,
            "pool": [knowledge.pools.get(cell_text(worker), CROWD) for worker in labels.workers],
            "merit": np.mean([merits(own.standing().chances)[:-1] for own in fits], axis=0),
        }
    )
    is_named = ~workers["worker"].map(is_unnamed)
    workers = workers[(given > 0) & is_named & ~workers["pool"].map(is_of_models)]
    workers = workers.sort_values("merit", ascending=False, kind="stable")
    answers = workers.groupby("pool")["labels"]
    is_better = 2 * (answers.cumsum() - workers["labels"]) < answers.transform("sum")
    invited = workers[is_better | (answers.cumcount() < least)].reset_index(drop=True)
    return invited.drop(columns=["merit"] if knowledge.pools else ["merit", "pool"])
