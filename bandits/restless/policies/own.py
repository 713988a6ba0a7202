"""What a user's own policy sees of the arms, and how its choice is checked."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bandits.arrays import Floats, Ints
from bandits.errors import InputError
from bandits.policies import Score, as_scores
from bandits.restless.model.bernoulli import BernoulliArm
from bandits.restless.model.chain import joined_rewards
from bandits.restless.model.problem import Problem
from bandits.restless.policies.bayesian import BetaStates
from bandits.restless.policies.counts import Counts, each_action
from bandits.restless.policies.rules import Ranking

_SLACK = 1e-8  # of the dearest cost, so that three costs of 0.1 fit a budget of 0.3


class Fields:
    """What a policy may know of an arm in each state. Rewards are not discounted."""

    def __init__(self, problem: Problem) -> None:
        self.problem, horizon = problem, problem.horizon
        self.rewards = joined_rewards([kind.tables(horizon) for kind in problem.classes])
        first, end = np.array([(part.start, part.stop) for part in problem.columns]).T
        classes = np.arange(len(first)).repeat(end - first)
        self.fixed: dict[str, Any] = {
            "arm_class": classes,
            "state": np.arange(end[-1]) - first[classes],
        }
        priors = [kind.prior for kind in problem.classes if isinstance(kind, BernoulliArm)]
        if len(priors) == len(problem.classes):
            alpha, beta, _ = BetaStates.of(problem)
            won, lost = np.rint([alpha, beta] - np.array(priors)[classes].T).astype(int)
            self.fixed |= {"successes": won, "failures": lost, "alpha": alpha, "beta": beta}

    def at(self, period: int, states: Ints) -> dict[str, Any]:
        return {
            "period": period,
            "periods_left": self.problem.horizon - period,
            **{name: values[states] for name, values in self.fixed.items()},
            "rewards": self.rewards[min(period, len(self.rewards) - 1)][states],
        }


def ranking(score: Score, problem: Problem) -> Ranking:
    """The policy of a user's score, which is not asked about outcomes that cannot yet be."""
    fields, arm = Fields(problem), problem.arm
    table = np.zeros((problem.horizon, len(arm.start), len(arm.costs)))
    for period in range(problem.horizon):
        states = np.flatnonzero(arm.dynamics.earliest <= period)
        seen = fields.at(period, states)
        rewards = seen.pop("rewards").T
        table[period, states] = score.table(
            **seen,
            action=np.arange(1, len(rewards))[:, None],
            cost=arm.costs[:, None],
            reward=rewards[1:],
            idle_reward=rewards[0],
        ).T
    return Ranking(problem, table)


def choose(ask: Callable[..., Ints], fields: Fields, period: int, states: Ints) -> Ints:
    """Each arm's action under a user's function. `ask` is from `Chooser.playing`."""
    problem = fields.problem
    return ask(
        partial(_legal, problem, period),
        **fields.at(period, states),
        budget=problem.pulls[period].item(),
        problem=problem,
        best=partial(_best, problem, period, states),
    )


def _best(problem: Problem, period: int, states: Ints, given: Any) -> Ints:
    """Each arm's action, as `Ranking` would choose with these scores."""
    scores = _arm_scores(given, len(states), len(problem.costs) - 1)
    order = np.lexsort((*scores.T, states))
    ranked = np.column_stack([states, scores])[order]
    first = np.flatnonzero(np.append(True, (ranked[1:] != ranked[:-1]).any(axis=1)))
    counts = np.diff(first, append=len(states))
    groups = Counts.of_one_run(np.arange(len(first)), counts)
    return each_action(order, counts, Ranking(problem, ranked[None, first, 1:])(period, groups))


def _arm_scores(given: Any, arms: int, actions: int) -> Floats:
    if np.shape(given) == (arms, actions):
        given = np.ravel(given)
    elif actions > 1:
        raise InputError(
            f"scores must have shape {arms, actions}, for each arm and each action from 1 on, "
            f"not {np.shape(given)}"
        )
    scores = as_scores(given, arms * actions).reshape(arms, actions)
    for arm, _ in np.argwhere(np.isnan(scores))[:1]:
        raise InputError(f"the score of arm {arm} is NaN")
    return scores


def _legal(problem: Problem, period: int, given: Any) -> Ints:
    actions, costs = np.asarray(given), np.array(problem.costs)
    if actions.dtype.kind not in "biuf" or actions.shape != (problem.arms,):
        what = f"shape {actions.shape}" if actions.dtype.kind in "biuf" else f"{given!r:.60}"
        raise InputError(
            f"it must return an action for each of the {problem.arms:,} arms, "
            f"such as 1 to pull and 0 to idle, not {what}"
        )
    for arm in np.flatnonzero(~np.isin(actions, np.arange(len(costs))))[:1]:
        raise InputError(
            f"it gave arm {arm} action {actions[arm]:g}, but actions go from 0 to "
            f"{len(costs) - 1}. For scores, return arms.best(scores), "
            "or mark the function with @bandits.Score"
        )
    actions = actions.astype(np.int64)
    spent, budget = np.bincount(actions, minlength=len(costs)) @ costs, problem.pulls[period]
    slack = _SLACK * costs[-1]
    if spent > budget + slack or (problem.exact and spent < budget - slack):
        did = f"spent {spent:,.12g}" if problem.has_costs else f"pulled {spent:,.0f} of the arms"
        rule = "exactly" if problem.exact else "at most"
        raise InputError(f"it {did}, but the budget is {rule} {budget:,.12g}")
    return actions
