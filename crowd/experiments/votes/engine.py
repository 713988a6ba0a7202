"""Play runs under the votes model, by a rule's tables or by a user's function."""

import math
from typing import NamedTuple

import numpy as np

from bandits.arrays import Ints
from bandits.kernel.pool import NONE, new_pool
from bandits.policies import Chooser, Policy
from crowd.experiments.recorded import drawn_tasks
from crowd.experiments.votes.events import (
    BOUGHT,
    OUTSTANDING,
    SOURCE,
    TIME_LEFT,
    Runs,
    Setup,
    State,
    advance,
    buy_all,
)
from crowd.model.states import TaskStates
from crowd.model.votes.lattice import vote_nodes
from crowd.policies.choice import CHOICES, STOPPED, THOMPSON, UCB, Rule
from crowd.policies.own import Fields, choosing
from crowd.policies.rules import Overlap, make_rule


class Player(NamedTuple):
    """A policy, ready to play. `chooser` and `fields` are for a user's function."""

    rule: Rule
    chooser: Chooser | None
    fields: Fields

    def steps(self, setup: Setup) -> float:
        """Roughly what a run costs, for `Trial.steps`."""
        decision = 1000 if self.chooser else {UCB: 3, THOMPSON: 6}.get(self.rule.kind, 1)
        return setup.tasks * setup.classes / 4 + setup.budget * decision


def new_player(policy: Policy, states: TaskStates, overlap: Overlap) -> Player:
    rule = make_rule(policy, states, overlap)
    if isinstance(policy, Chooser):
        return Player(rule, policy, states.fields)
    return Player(rule, None, {})


def play(player: Player, setup: Setup, seed: int, first: int, last: int) -> Runs:
    if len(setup.recorded.label) or len(setup.priors) > 1:
        drawn = drawn_tasks(len(setup.first_node), setup.tasks, seed, first, last)
    else:  # the tasks are all alike
        drawn = np.tile(np.arange(setup.tasks, dtype=np.int32), (last - first, 1))
    return play_on(player, setup, drawn, setup.first_node[drawn], seed, first)


def play_on(
    player: Player, setup: Setup, drawn: Ints, first_node: Ints, seed: int, first: int
) -> Runs:
    """Runs numbered from `first`, on the tasks that are given as [run, task]."""
    rule, votes = player.rule, np.zeros((*drawn.shape, setup.classes), np.int16)
    runs = Runs(drawn, votes, np.zeros(len(drawn), np.int64), first_node)
    pool = new_pool(setup.tasks, rule.scores[0, 0].size)
    state = State(
        pool,
        counts=np.empty((setup.tasks, SOURCE + 1), np.int32),
        progress=np.empty(TIME_LEFT + 1),
        streams=np.empty((CHOICES + 1, 2), np.int64),
        busy=np.empty(setup.budget, np.int32),
        rows=np.empty(len(setup.recorded.label), np.int32),
        scores=np.empty(rule.scores.shape[2:]),
    )
    if player.chooser is not None:
        for run in range(len(drawn)):
            one, task = Runs(*(each[run : run + 1] for each in runs)), NONE
            with choosing(player.chooser, seed, first + run) as choose:
                while task != STOPPED and advance(rule, setup, one, state, seed, first + run, task):
                    task, _ = choose(
                        player.fields,
                        pool,
                        state.streams[CHOICES],
                        first_node[run] + vote_nodes(runs.votes[run]),
                        runs.votes[run],
                        setup.budget - int(state.progress[BOUGHT]),
                        state.counts[:, OUTSTANDING],
                        float(state.progress[TIME_LEFT]),
                    )
            if task == STOPPED:  # those who are at work still answer
                advance(rule, setup._replace(budget=0), one, state, seed, first + run, task)
    elif setup.deadline == math.inf and setup.budget >= setup.tasks * setup.cap:
        buy_all(setup, runs, state, seed, first)
    else:
        advance(rule, setup, runs, state, seed, first, NONE)
    return runs
