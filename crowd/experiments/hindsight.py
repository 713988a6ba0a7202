"""The most that counting votes can achieve on recorded labels.

Take a task at random from the set, and its votes in random order. A policy that treats workers
alike sees only the numbers of labels and yeses, and whether any are left. Even if it knew the whole
set, it would face a stopping problem on those, which the kernel prices like any other.
"""

from dataclasses import replace

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.experiments.results import Outcome
from bandits.kernel.arm import Response
from bandits.kernel.prices import find_prices
from crowd.money import amount

_UNSCORED = 2  # the class of a task with no true label, which takes labels and earns nothing


class Hindsight:
    """A `bandits.Arm` for a task that is drawn from a two-class set.

    Args:
        votes, gold: [task, no | yes], and [task] the true class or −1.
        weights: [task], the chance that a run has it among those to be labelled.
        cap: The most labels that a task may get.
    """

    periods = 1

    def __init__(self, votes: Ints, gold: Ints, weights: Floats, cap: int) -> None:
        self._tasks, self._scored = weights.sum(), weights[gold >= 0].sum()
        columns = np.column_stack([votes, np.where(gold < 0, _UNSCORED, gold)])
        kinds, which = np.unique(columns, axis=0, return_inverse=True)
        no, yes, truth = kinds.T[:, :, None]
        # [kind, yeses], the chance of that kind together with any one sequence of so many yeses.
        chances = np.bincount(which.ravel(), weights)[:, None] / self._tasks
        self._layers = []
        for labels in range(cap + 1):
            is_open, yeses = (no + yes > labels) & (labels < cap), np.arange(labels + 1)
            by_class = [
                ((truth == np.arange(3)) & part).T @ chances for part in (~is_open, is_open)
            ]
            ended, stopping = (part[:_UNSCORED].max(axis=0) for part in by_class)
            self._layers.append((ended, stopping, by_class[1].sum(axis=0)))
            drawn = chances * is_open / np.maximum(no + yes - labels, 1)
            after_no, after_yes = drawn * (no - (labels - yeses)), drawn * (yes - yeses)
            # Every order of the same votes is as likely, so either way to a state will do.
            chances = np.column_stack([after_no, after_yes[:, -1]])

    def respond(self, prices: Floats) -> Response:
        value = use = np.zeros(len(self._layers) + 1)
        for ended, stopping, going in reversed(self._layers):
            buying = value[:-1] + value[1:] - prices[0] * going
            use = np.where(buying > stopping, going + use[:-1] + use[1:], 0)
            value = ended + np.maximum(buying, stopping)
        return Response(float(value[0]), use)

    def bound(self, labels: float) -> float:
        """On the accuracy, with so many labels for all of a run's tasks."""
        found = find_prices([self], [1], [labels / self._tasks])  # type: ignore[list-item]
        return min(float(found.bound * self._tasks / self._scored), 1.0)


def with_hindsight(
    outcomes: tuple[Outcome, ...], arm: Hindsight, prices: dict[str, int]
) -> tuple[Outcome, ...]:
    """Each with the bound for as many labels as it bought."""

    def labels(outcome: Outcome) -> float:
        bought = [spent / amount(prices[pool]) for pool, spent in outcome.spent.items()]
        return sum(bought) if prices else outcome.used or 0.0

    bounds = {each: arm.bound(each) for each in set(map(labels, outcomes))}
    return tuple(replace(outcome, hindsight=bounds[labels(outcome)]) for outcome in outcomes)
