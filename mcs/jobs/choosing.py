"""A study's next runs, by the policies that simulations and replays use too."""

from functools import cached_property
from typing import NamedTuple

from bandits.arrays import Ints
from mcs.jobs.tallies import Table
from mcs.policies import numbers
from mcs.policies.batch import Rule, choose
from mcs.policies.planner import Planner, last_plan, warn_if_settled
from mcs.problem import ROOM, NumberProblem, Problem


class Moment(NamedTuple):
    """What one choice rests on.

    Attributes:
        table: The outcomes that may be counted.
        out, room: [system], its runs that are not among those, and the most that there may be.
        free: How many runs to choose.
        known: The outcomes to which a prior is fitted, when it is next due.
    """

    table: Table
    out: Ints
    room: Ints
    free: int
    batch: int
    batches_left: int
    known: Table


class StudyPolicy:
    """One policy for one problem.

    Args:
        earlier: The counts before the study's first run.
        needed, whole_batches: As for `Planner`.
    """

    def __init__(
        self,
        problem: Problem | NumberProblem,
        policy: str,
        earlier: Ints,
        needed: float,
        whole_batches: bool,
    ) -> None:
        self._problem, self._policy, self._needed = problem, policy, needed
        self._earlier, self._whole_batches = earlier, whole_batches
        self._plan: tuple[int, Rule] | None = None

    def choose(self, moment: Moment, rng: Ints) -> Ints:
        """How many new runs each system gets."""
        problem, (table, out, room, free, _, left, _) = self._problem, moment
        if isinstance(problem, NumberProblem):
            return numbers.choose(
                problem, self._policy, table, out, room, free, left, rng, self._needed
            )
        counts, rule = table.copy(), self._rule(moment)._replace(cores=free + int(out.sum()))
        counts[:, ROOM] = room
        if self._whole_batches:
            return choose(rule, max(rule.batches - left, 0), counts, rng)
        return choose(rule._replace(batches=left), 0, counts, rng, out)

    @cached_property
    def _planner(self) -> Planner:
        assert isinstance(self._problem, Problem)
        warn_if_settled(self._problem)
        return Planner(self._problem, self._needed, whole_batches=self._whole_batches)

    def _rule(self, moment: Moment) -> Rule:
        planner = self._planner
        planned = last_plan(moment.batch) if planner.adapts(self._policy) else 0
        if self._plan is None or self._plan[0] != planned:
            batch = min(planned, self._problem.batches - 1)  # a budget may outlast the batches
            known = moment.known if planned else self._earlier
            self._plan = planned, planner.rule(self._policy, batch, known)
        return self._plan[1]
