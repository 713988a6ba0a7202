"""Match the task ids of a second file to a job's tasks."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bandits.arrays import Ints
from bandits.errors import InputError, notify
from bandits.tables import cell_text, counted, listed
from crowd.labels import Labels


def task_rows(name: str, ids: Iterable[Any], labels: Labels) -> Ints:
    """Each id's place among the tasks, or −1 with a notice. Some must be there."""
    places = {cell_text(task): place for place, task in enumerate(labels.tasks)}
    texts = list(map(cell_text, ids))
    rows = np.array([places.get(text, -1) for text in texts], np.int64)
    strays = list(dict.fromkeys(text for text in texts if text not in places))
    if not texts:
        raise InputError(f"{name}: it is empty")
    if (rows < 0).all():
        raise InputError(
            f"{name}: none of its tasks ({listed(strays, 3)}) is in the data, whose tasks are "
            f"{listed(labels.tasks, 3)}"
        )
    if strays:
        notify(
            f"{name}: left out {counted(len(strays), 'task')} not in the data: {listed(strays, 3)}"
        )
    return rows
