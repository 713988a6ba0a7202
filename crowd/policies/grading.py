"""Answers that are bought to judge the annotators, more than to label their tasks."""

import numpy as np

from bandits.arrays import Bools, Ints
from bandits.jit import inner
from crowd.defaults import CALIBRATING
from crowd.knowledge import Knowledge
from crowd.model.market import Market
from crowd.model.tuning import TUNING


@inner
def is_grading_due(graded: int, bought: int, on_known: float, on_others: float) -> bool:
    """Known tasks keep pace with the others, so that they stay a fair sample of the job.

    Args:
        graded, bought: The answers bought so far for known tasks, and for all tasks.
        on_known, on_others: The mean number of answers that tasks of each kind have.
    """
    return on_known < on_others and graded + 1 <= TUNING.grading_share * (bought + 1)


def overlap_for(market: Market, knowledge: Knowledge, budget: int) -> int:
    """How many tasks get two answers first, so that something shows how good one seller's are.

    A budget that could give every task an answer still does.
    """
    is_known = knowledge.is_known
    if is_known.sum() >= CALIBRATING or market.sizes[0] < 2:
        return 0
    answers, tasks = budget // int(market.prices[0]), int((~is_known).sum())
    share = TUNING.overlap_share[knowledge.has_content]
    spare = answers - tasks if answers >= tasks else int(answers * share)
    return min(spare, TUNING.overlap_tasks, tasks)


def trial(market: Market, is_known: Bools, order: Ints, budget: int) -> tuple[Ints, Ints]:
    """A panel of tasks, and [one of them, seller] the answers by which to compare the sellers.

    The panel is the known tasks, and then others in this `order`. Each seller gets an equal share
    of the trial's money, and what a cheap one leaves goes to the dearer.
    """
    sellers, size = len(market.names), np.clip(is_known.sum(), *TUNING.panel)
    panel = order[np.argsort(~is_known[order], kind="stable")][:size]
    wanted, money = np.zeros((len(panel), sellers), np.int64), int(budget * TUNING.trial_share)
    for seller, price in enumerate(market.prices.tolist()):
        answers, known = money // (sellers - seller) // price, is_known[panel]
        # A low cap must leave room for the others, or else the sellers take the tasks in turn.
        size = min(market.sizes[seller], max(market.cap - sellers + 1, 1))
        has_turn = (np.arange(len(panel)) - seller) % sellers < market.cap
        if market.is_model[seller]:  # all on the same tasks, to tell which of them is best
            passes = [size * (known | (size > 1) | (sellers > 1))]
        else:  # without a known label it takes two who agree to show that another pool is wrong
            passes = [
                np.where(known, 1, min(2, size)),
                *[known * 1] * (min(TUNING.trial_depth, size) - 1),
            ]
        for depth in (each * has_turn for each in passes):
            wanted[:, seller] += depth * (depth.cumsum() <= answers - wanted[:, seller].sum())
        money -= int(wanted[:, seller].sum()) * price
    return panel, wanted


def at_random(
    market: Market, counts: Ints, is_known: Bools, order: Ints, spending: int
) -> tuple[Ints, Ints]:
    """As `trial`: the cheapest seller's first answer to the start of a shuffled `order`.

    A classifier that met only the tasks it doubts could be neither taught nor judged on the rest.

    Args:
        counts: [pool, task], the answers so far.
        spending: Until it is next fitted. If the sample lags, it catches up at twice the pace.
    """
    coming = TUNING.random_share * spending / int(market.prices[-1])
    start = order[~is_known[order]][: round(TUNING.random_share * counts.sum() + coming)]
    panel = start[~counts[:, start].any(axis=0)][: round(2 * coming)]
    return panel, np.tile(np.arange(len(market.names)) == 0, (len(panel), 1)).astype(np.int64)
