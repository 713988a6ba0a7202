"""Plan the next batch of labels."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bandits.errors import InputError, fraction, notify, one_of, whole
from bandits.policies import Chooser
from bandits.tables import Source, counted, listed
from crowd import money
from crowd.jobs.aggregation import informed
from crowd.jobs.batches import Batches
from crowd.jobs.forecasts import Forecast
from crowd.jobs.inviting import worth_inviting
from crowd.jobs.uploads import upload_table
from crowd.knowledge import Knowledge
from crowd.labels import Labels, beside
from crowd.limits import MAX_BUDGET, MAX_LABELS, MAX_WAITING
from crowd.model.accuracy import Assessment
from crowd.model.content.worth import say_worth
from crowd.policies.buyer import Strategy
from crowd.policies.rules import market_for, one_policy, prices_for
from crowd.reading import Annotators, Data, Gold, read_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Plan:
    """How many more labels to buy for each task.

    Attributes:
        tasks: Columns `task` and `extra`, then with prices `extra_POOL` for each pool, and then
            the tasks' inputs.
        budget: The labels that it buys in all, or with prices the money that it spends.
        before, after: The accuracy that the model expects now, and once they are in. Where
            several options may be ticked, it is that of the yes or no for each option.
        reachable: False if no budget reaches the target. The plan then buys nothing. If it is
            true and `after` falls short, the batch is a step, after which to plan again.
        ceiling: The accuracy that an unlimited budget would reach.
        calibrated_on: As for `Aggregation`.
        pools: With prices, the answers that it buys from each pool.
        accuracy, accuracy_low, accuracy_high, can_tell: As for `Aggregation`, of the labels now.
        after_low, after_high: The range once the batch is in.
        chance: That the accuracy then reaches the target, if there is one.
    """

    tasks: pd.DataFrame
    budget: float
    before: float
    after: float
    reachable: bool
    ceiling: float
    calibrated_on: int = 0
    _batch: Forecast | None = field(default=None, repr=False)
    pools: dict[str, int] = field(default_factory=dict)
    _job: tuple[Labels, Knowledge] | None = field(default=None, repr=False)
    accuracy: float = math.nan
    accuracy_low: float = 0.0
    accuracy_high: float = 1.0
    can_tell: bool = False
    after_low: float = 0.0
    after_high: float = 1.0
    chance: float | None = None

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the expected accuracy against the size of this one batch."""
        from crowd.jobs.pictures import draw_plan

        budgets, curves = np.zeros(1), [(self.before, self.accuracy_low, self.accuracy_high)]
        if (forecast := self._batch) is not None:
            batches = forecast.batches
            unit, dearest = batches.market.unit, int(batches.market.prices[-1])
            chosen = round(self.budget * unit)
            most = min(
                3 * max(chosen, len(self.tasks) * dearest // (3 if self.pools else 1)), batches.most
            )
            tried = sorted({chosen, *(int(most * share**2) for share in np.linspace(0, 1, 25))})
            budgets = np.array(tried) / unit
            curves = [
                (forecast.after(each), *forecast.ends(each)) for each in map(batches.buy, tried)
            ]
        return draw_plan(ax, self, budgets, np.array(curves).T)

    def to_upload(
        self, row_per_label: bool = False, platform: str | None = None, pool: str | None = None
    ) -> pd.DataFrame:
        """The tasks that get labels: one row each, or one row for each label to buy.

        With prices it is one `pool`'s part, or else has rows for each pool and a column `pool`.
        With `platform` "toloka", the columns are those that Toloka takes.
        """
        wanted = self.tasks
        if pool is not None and not self.pools:
            raise InputError("this plan has no pools: give annotators with prices")
        if platform is not None and self.pools and pool is None:
            raise InputError("a platform takes one pool's part: name the pool (--file-per-pool)")
        if self.pools:
            inputs = wanted.iloc[:, 2 + len(self.pools) :]
            names = self.pools if pool is None else [one_of("pool", pool, self.pools)]
            parts = (
                {"task": wanted["task"], "extra": wanted[f"extra_{name}"]}
                | ({"pool": name} if pool is None else {})
                for name in names
            )
            wanted = pd.concat(
                [beside(pd.DataFrame(part), inputs) for part in parts], ignore_index=True
            )
        wanted = wanted[wanted["extra"] > 0]
        if row_per_label:
            wanted = wanted.loc[wanted.index.repeat(wanted["extra"])].assign(extra=1)
        wanted = wanted.reset_index(drop=True)
        return wanted if platform is None else upload_table(wanted, platform)

    def to_invite(self) -> pd.DataFrame:
        """The workers worth inviting back, best first, with their `reliability` and `labels`.

        They gave the better half of the answers so far, and are enough for the deepest task.
        """
        if self._job is None:
            raise InputError("this plan holds no answers to judge workers by")
        labels, knowledge = self._job
        extra = self.tasks["extra"].to_numpy()
        deepest = (extra + labels.answers_per_task())[extra > 0].max(initial=0)
        return worth_inviting(labels, knowledge, int(deepest))


def plan(
    data: Data,
    budget: money.Amount | None = None,
    *,
    target: float | None = None,
    model: str | None = None,
    max_labels: int = 100,
    policy: str | Callable[[Any], Any] = "index",
    known: Gold | None = None,
    test_questions: bool = False,
    annotators: Annotators | None = None,
    scores: Source | None = None,
    threshold: float | str | None = None,
    content: Source | None = None,
) -> Plan:
    """Spend `budget` more labels where they add most accuracy, or as few as reach `target`.

    Args:
        data: The labels so far, as for `read_labels`.
        budget: Money, if `annotators` has prices.
        max_labels: The most that a task may have in all.
        policy: One of `replay`'s. Any but `index` hands out the answers one by one, as it would if
            none came back in between.
        model, known, test_questions, annotators, scores, threshold, content: As for `aggregate`.
            Nothing is bought for a task whose answer is known.
    """
    if (budget is None) == (target is None):
        raise InputError("give either a budget (--budget) or a target accuracy (--target)")
    goal = None if target is None else fraction("target", target)
    cap = whole("max labels", max_labels, 1, MAX_LABELS)
    labels, model, knowledge = informed(
        read_labels(data, require_labels=False),
        model,
        known,
        test_questions,
        annotators,
        scores,
        threshold,
        content=content,
    )
    chosen = one_policy(policy, knowledge.prices)
    if not knowledge.prices:
        limit = whole("budget", budget or 0, 0, MAX_BUDGET)
    else:
        limit = money.as_budget("budget", budget or 0)
        if goal is None:
            money.check_affordable(limit, prices_for(chosen, knowledge.prices))
    closed, is_answered = np.zeros(len(labels.tasks), bool), knowledge.is_answered(labels)
    if (unused := int((knowledge.is_known & ~is_answered).sum())) and not knowledge.has_content:
        notify(
            f"No worker has answered {counted(unused, 'known task')}, which therefore can neither "
            "grade nor calibrate: to use them, add them to the batch."
        )
    if labels.is_test is not None and labels.is_test.any():
        notify(f"The plan buys nothing for {counted(int(labels.is_test.sum()), 'test question')}.")
        closed = labels.is_test & ~knowledge.is_known
    # Among equal tasks the first are served, and the order of a file's rows must not decide that.
    order = labels.shuffled()
    # Without prices a plan buys people's answers, unless only models have ever answered.
    pools = np.array(knowledge.pool_names)[
        np.unique(knowledge.pool_numbers(labels.workers)[labels.worker])
    ]
    market = market_for(
        chosen, knowledge, cap, not all(map(knowledge.is_of_models, pools)) or not len(pools)
    )
    strategy = Strategy(model, chosen, market, depth=min(cap, MAX_WAITING))
    now = Assessment(labels, model, knowledge)
    say_worth(now.fit, labels, knowledge)
    batches = Batches(labels, knowledge, strategy, now.stated, closed, order)
    forecast = Forecast(batches, now)
    priced = market.names if knowledge.prices else ()
    if untried := [pool for pool, n in zip(priced, batches.answers.T, strict=False) if not n.any()]:
        notify(
            f"No answer has come from {listed(untried)} yet, so what one is worth is a guess. "
            "Buy a small batch first, and then plan again."
        )
    needed = limit if goal is None else forecast.budget_for(goal)
    extra = batches.buy(needed or 0)
    cost = batches.cost(extra)
    if limit - cost >= market.prices[0] and (limit > batches.most or not priced):
        why = (
            "the policy wants no more" if isinstance(chosen, Chooser) else "more would buy nothing"
        )
        notify(
            f"The plan spends {money.shown(cost)} of {money.shown(limit)}: {why}, "
            f"in one batch of up to {cap} labels a task."
            if priced
            else f"The plan buys {cost:,} labels of {limit:,}: {why}, at up to {cap} labels a task."
        )
    columns = {"task": labels.tasks, "extra": extra.sum(axis=1)}
    columns |= {f"extra_{pool}": column for pool, column in zip(priced, extra.T, strict=False)}
    return Plan(
        beside(pd.DataFrame(columns), labels.inputs),
        money.amount(cost) if priced else cost,
        forecast.before,
        forecast.after(extra),
        needed is not None,
        forecast.ceiling,
        now.calibrated_on,
        forecast,
        dict(zip(priced, extra.sum(axis=0).tolist(), strict=False)),
        (labels, knowledge),
        *now.range(),
        *forecast.ends(extra),
        None if goal is None else forecast.chance(extra, goal),
    )
