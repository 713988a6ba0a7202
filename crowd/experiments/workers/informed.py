"""Replay with known answers, pools or scores. Answers come back at once."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from bandits.experiments.runner import Trial
from bandits.experiments.streams import stream
from bandits.jit import jit
from bandits.kernel.pool import NONE, new_pool
from crowd.experiments.recorded import Recorded
from crowd.experiments.scoring import accuracy
from crowd.experiments.workers.engine import Available, available_in, place
from crowd.knowledge import Knowledge
from crowd.labels import Labels
from crowd.model.informed.fit import InformedFit, Standing, node_of, take_in
from crowd.model.workers.odds import odds_beliefs
from crowd.policies.choice import CHOICES, Rule, choose, count_states, refit_every
from crowd.policies.grading import is_grading_due
from crowd.policies.rules import Overlap, make_rule


@dataclass(frozen=True)
class InformedReplayer:
    """Makes a replay's trials.

    Attributes:
        job: The tasks, workers and classes, with neither answers nor true labels.
        tasks, known: How many tasks a run draws, and how many of their true labels it is told.
    """

    recorded: Recorded
    job: Labels
    knowledge: Knowledge
    tells_apart: bool
    tasks: int
    known: int
    cap: int

    def trials(self, policy: str, budgets: list[int], overlap: Overlap, gold: Ints) -> list[Trial]:
        rule = make_rule(policy, odds_beliefs(self.cap), overlap)
        learns = policy != "equal"
        return [
            Trial(
                policy,
                budget,
                partial(self.accuracy, rule, learns, budget, gold),
                10**5 + 100 * budget,
            )
            for budget in budgets
        ]

    def accuracy(
        self, rule: Rule, learns: bool, budget: int, gold: Ints, seed: int, first: int, last: int
    ) -> Floats:
        scores = []
        for run in range(first, last):
            classes = len(self.job.classes)
            drawn, available = available_in(self.recorded, self.tasks, classes, self.cap, seed, run)
            told = self._revealed(self.knowledge.of(drawn), gold[drawn], seed, run)
            rows = self.buy(rule, learns, budget, available, told, stream(seed, run, CHOICES))
            chances = self._fit(available, rows, told).probabilities()
            scores.append(accuracy(chances[None], np.where(told.is_known, -1, gold[drawn])[None]))
        return np.concatenate(scores)

    def buy(
        self,
        rule: Rule,
        learns: bool,
        budget: int,
        available: Available,
        told: Knowledge,
        rng: Ints,
    ) -> Ints:
        """The rows of `available` that a policy buys."""
        rows, bought = np.zeros(budget, np.int64), 0
        while bought < budget:
            until = min(bought + refit_every(self.tasks, True), budget) if learns else budget
            standing = self._fit(available, rows[:bought], told).standing
            bought = _buy(rule, available, standing, told.is_known, rows[:until], bought, rng)
            if bought < until:
                break
        return rows[:bought]

    def _revealed(self, knowledge: Knowledge, gold: Ints, seed: int, run: int) -> Knowledge:
        shown = np.zeros(self.tasks, bool)
        shown[
            np.random.default_rng([seed, run]).permutation(np.flatnonzero(gold >= 0))[: self.known]
        ] = True
        return replace(
            knowledge, truth=np.where(shown, gold, -1).astype(np.int32), is_typical=shown
        )

    def _fit(self, available: Available, rows: Ints, told: Knowledge) -> InformedFit:
        answers = {name: getattr(available, name)[rows] for name in ("task", "worker", "label")}
        return InformedFit(replace(self.job, **answers), told, self.tells_apart)


@jit
def _buy(
    rule: Rule,
    available: Available,
    standing: Standing,
    is_known: Bools,
    rows: Ints,
    bought: int,
    rng: Ints,
) -> int:
    """Fill in `rows` from `bought` on, and return how many there are. It changes `standing`."""
    tasks, labels = len(is_known), standing.counts.sum(axis=1)
    pool, known = new_pool(tasks, count_states(rule)), np.flatnonzero(is_known)
    scores, graded = np.zeros(len(pool.occupied)), labels[known].sum()
    for task in range(tasks):
        if not is_known[task]:
            place(rule, pool, available, task, node_of(standing, task), labels[task])
    while bought < len(rows):
        task, is_last = NONE, pool.occupied[-1] == 0
        depths = graded / max(len(known), 1), (bought - graded) / (tasks - len(known))
        if is_last or is_grading_due(graded, bought, depths[0], depths[1]):
            for own in known:
                limit = min(available.cap, available.starts[own + 1] - available.starts[own])
                if labels[own] < limit and (task == NONE or labels[own] < labels[task]):
                    task = int(own)
        if task == NONE and is_last:
            break
        if task == NONE:
            task = choose(rule, pool, 0, 0, bought, rng, scores)
        row = rows[bought] = available.starts[task] + labels[task]
        take_in(standing, task, available.worker[row], available.label[row])
        labels[task] += 1
        bought, graded = bought + 1, graded + is_known[task]
        if not is_known[task]:
            place(rule, pool, available, task, node_of(standing, task), labels[task])
    return bought
