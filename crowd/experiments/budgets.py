"""A replay's budgets, in labels or in money, and what `equal` needs to match each result."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from bandits.arrays import Ints
from bandits.errors import InputError, notify
from bandits.experiments.results import Outcome
from bandits.tables import cell_text, listed
from crowd import money
from crowd.defaults import CROWD
from crowd.experiments.scoring import labels_needed
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.limits import MAX_LABELS
from crowd.policies.rules import prices_for

# Odd past 10, since an even number of binary votes is no better than one fewer.
_EQUAL_LEVELS = (*range(11), 13, 17, 23, 31, 43, 63, 95, 151, MAX_LABELS)


def label_budgets(offered: Ints, tasks: int, cap: int, rates: list[float]) -> tuple[list[int], int]:
    """The budgets in labels, and the most that a run could buy."""
    on_offer = np.sort(np.minimum(offered, cap))
    least, most = int(on_offer[:tasks].sum()), int(on_offer[-tasks:].sum())
    wanted = [round(rate * tasks) for rate in rates]
    if wanted[-1] > least:
        amount = f"{most:,}" if least == most else f"{least:,} to {most:,}"
        notify(
            f"Only {amount} labels are available ({most / tasks:.4g} a task), so a budget of "
            f"{wanted[-1]:,} is spent as far as it goes."
        )
    return sorted({min(budget, most) for budget in wanted}), most


def on_record(labels: Labels, knowledge: Knowledge) -> Knowledge:
    """With the prices of just the pools that a replay can buy from, cheapest first."""
    if not knowledge.prices:
        return knowledge
    answered = [
        labels.workers[worker] if worker >= 0 else "" for worker in np.unique(labels.worker)
    ]
    pools = {name: knowledge.pools.get(name, CROWD) for name in map(cell_text, answered)}
    present = set(pools.values())
    if unpriced := present - knowledge.prices.keys():
        raise InputError(
            f"the pool {listed(unpriced)}, of workers who are not listed, has no price"
        )
    if "" in pools:
        raise InputError("a replay with prices needs to know who gave each label")
    if absent := sorted(knowledge.prices.keys() - present):
        notify(
            f"The pool {listed(absent)} has no workers in the data, so nothing is bought from it."
        )
    prices = {pool: knowledge.prices[pool] for pool in sorted(present)}
    return replace(
        knowledge, pools=pools, prices=dict(sorted(prices.items(), key=lambda item: item[1]))
    )


def money_budgets(
    prices: dict[str, int], tasks: int, rates: list[float], policies: Iterable[str]
) -> list[int]:
    budgets = sorted({money.as_budget("money a task", rate, tasks) for rate in rates})
    money.check_affordable(budgets[0], prices)
    for policy in policies:
        if budgets[0] < min(prices_for(policy, prices).values()):
            notify(f"A budget of {money.shown(budgets[0])} buys `{policy}` no answer at all.")
    return budgets


def with_savings(
    outcomes: tuple[Outcome, ...],
    tasks: int,
    available: int,
    equal: Callable[[list[int]], list[float]],
) -> tuple[Outcome, ...]:
    """Score `equal` at growing budgets until it has matched every outcome, and compare budgets."""
    levels = sorted({min(level * tasks, available) for level in _EQUAL_LEVELS})
    known = {o.budget: o.mean for o in outcomes if o.policy == "equal"}
    unstopped = {o.budget: o.used or 0 for o in outcomes if o.policy == "equal"}
    best = max(outcome.mean for outcome in outcomes)
    curve: list[float] = []
    for level in levels:
        if level not in known:
            # A smaller budget buys the start of a larger one, so a few are played at once.
            some = [each for each in levels if each not in known][:4]
            known |= zip(some, equal(some), strict=True)
        curve.append(known[level])
        if curve[-1] >= best:
            break

    def saved(outcome: Outcome) -> float | None:
        needed = labels_needed(levels, curve, outcome.mean)
        used = outcome.budget - (unstopped[outcome.budget] - (outcome.used or 0))
        return 1 - used / needed if needed and outcome.policy != "equal" else None

    return tuple(replace(outcome, saved=saved(outcome)) for outcome in outcomes)
