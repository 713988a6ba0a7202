"""Tick-all-that-apply questions, in which each option of each task is a yes/no question.

Each option has a fit of its own. One bought answer covers all the options of its task.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bandits.arrays import Floats, Ints
from crowd.labels import Labels

NO, YES = "no", "yes"


def questions(labels: Labels) -> Iterator[Labels]:
    """The yes/no question of each option, or `labels` itself if it has no ticks."""
    if (ticks := labels.ticks) is None:
        yield labels
        return
    for option in ticks.options:
        ticked = np.array([option in ticks.of(value) for value in labels.classes], dtype=np.int32)
        gold = np.append(ticked, np.int32(-1))[labels.gold]
        yield replace(labels, classes=(NO, YES), label=ticked[labels.label], gold=gold, ticks=None)


def by_option(tables: Sequence[pd.DataFrame], options: Sequence[str]) -> pd.DataFrame:
    """Each option's table of tasks as one table, with a task's options together."""
    joined = pd.concat(tables)
    joined.insert(1, "option", np.repeat(np.array(options, dtype=object), len(tables[0])))
    return joined.sort_index(kind="stable").reset_index(drop=True)


def together(outlooks: Sequence[tuple[float, Floats, Ints]]) -> tuple[float, Floats, Ints]:
    """The mean over questions of the accuracy now and of the worth of z more answers.

    Each question gives its worth as [kind, z], and each task's kind.
    """
    if len(outlooks) == 1:
        return outlooks[0]
    before, worths, kinds = zip(*outlooks, strict=True)
    mixes, alike = np.unique(np.column_stack(kinds), axis=0, return_inverse=True)
    total = sum(worth[own] for worth, own in zip(worths, mixes.T, strict=True))
    return float(np.mean(before)), np.asarray(total) / len(outlooks), alike.ravel()
