"""A campaign's state, as the arrays that models take."""

import numpy as np
import pandas as pd

from crowd.jobs.live.state import State
from crowd.knowledge import Knowledge
from crowd.labels import Labels, Ticks, id_index


def labels_of(state: State, answers: int | None = None) -> Labels:
    """The campaign with its first `answers` answers, or with all."""
    coded = (
        np.array(column[:answers], np.int32) for column in (state.task, state.worker, state.label)
    )
    task, worker, label = coded
    inputs = pd.DataFrame(state.inputs, range(len(state.ids)), dtype=object)
    tasks, workers = id_index(state.ids), id_index(state.workers)
    unknown = np.full(len(tasks), -1, np.int32)
    sets = dict(zip(state.classes, state.sets, strict=False))
    ticks = Ticks(tuple(state.options), sets) if state.options else None
    return Labels(tasks, workers, tuple(state.classes), task, worker, label, unknown, inputs, ticks)


def knowledge_of(state: State) -> Knowledge:
    shape = (len(state.options), 2) if state.options else (1, len(state.classes))
    truth, is_typical = (
        np.full((len(state.ids), shape[0]), -1, np.int32),
        np.zeros(len(state.ids), bool),
    )
    for task, known in state.known.items():
        truth[task], is_typical[task] = known
    scores = {name: np.full((len(state.ids), *shape), np.nan) for name in state.scores}
    for name, by_task in state.scores.items():
        scores[name][list(by_task)] = np.reshape(list(by_task.values()), (-1, *shape))
    prices = state.prices | dict.fromkeys(state.paused, 0)
    pools, kinds = dict(state.pools), dict(state.kinds)
    predicted = np.zeros((len(state.ids), *shape)) if state.content else None  # none made yet
    return Knowledge(
        truth, is_typical, pools, scores, prices, kinds, state.threshold, None, predicted
    )
