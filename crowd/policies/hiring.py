"""Which arriving workers are worth their price, judged from the answers bought so far."""

import math
from typing import NamedTuple

from bandits.arrays import Floats
from bandits.jit import inner
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.model.tuning import TUNING


class Hiring(NamedTuple):
    """A worker is hired if their merit times the index of their best task reaches the bar.

    Attributes:
        merit, worth: [worker], and [node] the index, by which every policy turns workers away.
        bar: Its one entry settles where `share` of the arrivals are hired.
    """

    merit: Floats
    worth: Floats
    bar: Floats
    share: float


def compared(labels: Labels, knowledge: Knowledge) -> Labels:
    """The answers that workers are judged on. One that stands alone would vouch for itself."""
    return labels.with_answers(((labels.answers_per_task() > 1) | knowledge.is_known)[labels.task])


@inner
def hires(hiring: Hiring, worth: float) -> bool:
    """Whether an arrival who offers this much is hired. It moves the bar."""
    is_hired = worth >= hiring.bar[0]
    step = math.exp(TUNING.bar_step * (is_hired - hiring.share))
    hiring.bar[0] = max(hiring.bar[0] * step, 1e-300)
    return bool(is_hired)


@inner
def urgency(labels: int, bought: int, tasks: int, spare: int) -> int:
    """Which of a worker's tasks come first. Those below 0 are not given at all.

    Early on, answers go several to a task: workers cannot be judged until they overlap. But one
    answer is kept for each task that has none, and only the `spare` ones may go to others.
    """
    if spare <= 0:
        return -labels
    if 2 * bought >= tasks or labels >= TUNING.early_depth:
        return 0
    return 2 if labels else 1
