"""Picking workers on a batch platform: who is worth inviting back."""

import numpy as np
import pandas as pd

from bandits.errors import InputError
from bandits.tables import cell_text
from crowd.defaults import CROWD
from crowd.knowledge import Knowledge
from crowd.labels import Labels, is_unnamed
from crowd.model.fit import Fit
from crowd.model.tuning import TUNING
from crowd.policies.hiring import compared


def worth_inviting(labels: Labels, knowledge: Knowledge, least: int) -> pd.DataFrame:
    """In each pool of people, those who gave the better half of its answers, best first.

    Args:
        least: The fewest to list from a pool, if it has so many.
    """
    judged = compared(labels, knowledge)
    if len(judged.task) < TUNING.enough_compared:
        raise InputError(
            "too few tasks have several answers, or a known one, to tell who the good workers are"
        )
    merits = Fit("workers", judged, knowledge, cautious=True).merits()
    given = np.bincount(labels.worker, minlength=len(labels.workers))
    workers = pd.DataFrame(
        {
            "worker": labels.workers,
            "reliability": Fit("workers", judged, knowledge).reliability(),
            "labels": given,
            "pool": [knowledge.pools.get(cell_text(worker), CROWD) for worker in labels.workers],
            "merit": merits[: len(given)],
        }
    )
    is_named = ~workers["worker"].map(is_unnamed)
    workers = workers[(given > 0) & is_named & ~workers["pool"].map(knowledge.is_of_models)]
    workers = workers.sort_values("merit", ascending=False, kind="stable")
    answers = workers.groupby("pool")["labels"]
    is_better = answers.cumsum() - workers["labels"] < TUNING.invited_share * answers.transform(
        "sum"
    )
    invited = workers[is_better | (answers.cumcount() < least)].reset_index(drop=True)
    return invited.drop(columns=["merit"] if knowledge.pools else ["merit", "pool"])
