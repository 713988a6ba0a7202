"""Tick-all-that-apply questions, in which each option of each task is a yes/no question."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from crowd.labels import YES, Labels
from crowd.spelling import ticks_name


def by_option(tables: Sequence[pd.DataFrame], options: Sequence[str]) -> pd.DataFrame:
    """Each option's table of tasks as one table, with a task's options together."""
    joined = pd.concat(tables)
    joined.insert(1, "option", np.repeat(np.array(options, dtype=object), len(tables[0])))
    return joined.sort_index(kind="stable").reset_index(drop=True)


def by_set(
    tables: Sequence[pd.DataFrame], yes: pd.DataFrame, labels: Labels
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The same as a table whose labels are sets, and each set's chance from each option's `yes`."""
    names = [
        None
        if None in said
        else ticks_name([o for o, a in zip(yes, said, strict=True) if a == YES])
        for said in zip(*(table["label"] for table in tables), strict=True)
    ]
    confidence = np.prod([table["confidence"] for table in tables], axis=0)
    chances = {
        name: np.where(said, yes, 1 - yes).prod(axis=1)
        for name, said in zip(labels.classes, labels.said, strict=True)
    }
    tasks = tables[0].assign(label=pd.Series(names, dtype=object), confidence=confidence)
    if "source" in tasks:  # a set is predicted only if all its options are
        is_unseen = np.any([table["source"] == "none" for table in tables], axis=0)
        tasks["source"] = tasks["source"].mask(is_unseen, "none")
    return tasks, pd.DataFrame(chances, yes.index)
