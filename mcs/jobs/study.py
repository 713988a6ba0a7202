"""Ask for runs and tell their outcomes, with every step kept in a journal."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bandits.arrays import Ints
from bandits.errors import InputError, notify, whole
from bandits.experiments.runner import MAX_SEED
from bandits.experiments.streams import stream
from bandits.kernel.checks import one_each, refuse
from bandits.ledger import Ledger, Ticket
from mcs.jobs.choosing import Moment, StudyPolicy
from mcs.jobs.record import Record
from mcs.jobs.settings import Settings, check, places, settings_of, with_stored_priors
from mcs.jobs.tallies import as_outcome, complaint
from mcs.jobs.verdicts import Verdicts, verdicts_of, warn_if_doubtful
from mcs.model.guarantee import Guarantee
from mcs.policies.batch import CHOICES
from mcs.policies.planner import last_plan, policy_name
from mcs.problem import MAX_SAMPLES, MAX_TRIALS, SAMPLES, NumberProblem, Problem, real_settings
from mcs.reading import Systems


@dataclass(frozen=True)
class Sample:
    """One run to be made.

    Attributes:
        number: Its number in the journal.
        system: The system's place in the problem, from 0.
        seed: Its own seed, fixed by the study's seed, the name and how many runs came before.
    """

    number: int
    system: int
    name: str
    seed: int


class Study:
    """Decides which runs to make, for people who launch them themselves.

    Args:
        names: The systems' names; by default "0", "1", ...
        journal: A file that keeps every outcome. If it exists, the study goes on from it, and may
            have more batches or more systems than before.
        retries: How often a run that gave no outcome is asked for again.
        model: Anything that JSON can hold and that must not change when the study goes on.
        confidence: Give a verdict only once a test at this level shows it, whatever the prior.
            A decided system gets no more samples, and the study ends when all are decided.
        together: Make that the chance that no system's verdict is wrong, not each one's.
        successes, trials: The runs that each system has had already, if runs pass or fail.
        budget: End after this many runs, and not after the problem's batches.
        wait: Whether a batch must end before the next is chosen. If not, `ask` keeps as many runs
            out as there are cores, and the result depends on the order in which they end.
    """

    def __init__(
        self,
        problem: Problem | NumberProblem,
        names: Iterable[object] | None = None,
        *,
        policy: str = "index",
        seed: int = 0,
        journal: str | os.PathLike[str] | None = None,
        retries: int = 2,
        model: dict[str, Any] | None = None,
        confidence: float | None = None,
        together: bool = False,
        successes: ArrayLike = 0,
        trials: ArrayLike = 0,
        budget: int | None = None,
        wait: bool = True,
    ) -> None:
        texts = [str(name) for name in (range(problem.systems) if names is None else names)]
        self._problem, self._names = problem, Systems(texts, texts).names
        if len(texts) != problem.systems:
            raise InputError(f"there are {len(texts):,} names for {problem.systems:,} systems")
        self._policy = policy_name(problem, policy)
        self._seed = whole("seed", seed, 0, MAX_SEED)
        self._retries = whole("retries", retries, 0, 100)
        self._guarantee, self._model = Guarantee(confidence, together), model
        self._journal, self._batch, self._warned = journal, 0, False
        self._wait, self._budget = bool(wait), None if wait else problem.budget
        if budget is not None:
            self._budget = whole("budget", budget, 1, MAX_SAMPLES)
        self._earlier = _earlier(problem.systems, successes, trials)
        if (is_number := isinstance(problem, NumberProblem)) and self._earlier.any():
            raise InputError("successes and trials are for runs that pass or fail")
        self._record, self._planned_from = Record(problem, self._earlier), self._earlier
        self._failures: Counter[int] = Counter()
        self._asked: dict[int, Sample] = {}
        version = 2 if is_number or not wait else 1
        self._ledger = Ledger(journal, "journal", self._hear, self._settings(), version)
        try:
            self._extend()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._ledger.close()

    @property
    def batch(self) -> int:
        """How many batches have been issued; without waiting, how many the runs would fill."""
        return self._batch if self._wait else -(-self._record.total // self._problem.cores)

    def ask(self) -> list[Sample]:
        """Every run that is out, with any new ones that there are cores for. Empty at the end.

        With whole batches there are new ones only once the last batch is all told or lost.
        """
        ledger, record = self._ledger, self._record
        while True:
            with ledger.transaction():
                if (moment := self._moment()) is None:
                    return self._outstanding()
                turn = self._batch if self._wait else record.total
            # Planning may be slow, so it holds no lock.
            placed = self._chooser.choose(moment, stream(self._seed, turn, CHOICES))
            with ledger.transaction():
                if turn != (self._batch if self._wait else record.total):
                    continue
                if not placed.any() and (self._guarantee or self._budget):
                    return self._outstanding()
                if self._wait:
                    ledger.note("batch", turn + 1)
                for system in np.flatnonzero(placed).tolist():
                    for extra in range(placed[system]):
                        ledger.issue([system, record.issued[system] + extra])

    def tell(self, sample: Sample | int, passed: bool | float, output: str | None = None) -> None:
        """Record an outcome. Telling it again is safe, and telling another is refused.

        Args:
            passed: True or False, or the run's number.
            output: What the run printed. That of each system's first failure is kept.
        """
        if reason := complaint(self._problem, passed):
            raise InputError(f"{reason}: use report_error")
        outcome, number = as_outcome(self._problem, passed), _number(sample)
        with self._ledger.transaction():
            is_news = self._ledger.answer(number, outcome) and outcome is False
            if is_news and output is not None and self._record.wants_output(number):
                self._ledger.require(2)
                self._ledger.note("output", [number, str(output)])

    def report_error(self, sample: Sample | int, reason: object) -> bool:
        """Record that a run gave no outcome, and say whether to try it again."""
        with self._ledger.transaction():
            ticket = self._ledger.ticket(_number(sample))
            if ticket.state != "issued":
                return False
            again = self._failures[ticket.number] < self._retries
            if again:
                self._ledger.note("error", [ticket.number, str(reason)])
            else:
                self._ledger.cancel(ticket.number, str(reason))
        return again

    def verdicts(self) -> Verdicts:
        """The verdicts on the outcomes so far."""
        record, settings = self._record, {"policy": self._policy, "seed": self._seed}
        with self._ledger.transaction():
            settings = real_settings(self._problem) | settings | vars(self._guarantee)
            tally = record.told if self._wait else record.in_order
            found = verdicts_of(
                self._problem,
                settings | {"budget": self._budget or self._problem.budget, "wait": self._wait},
                self._names,
                tally.table.copy(),
                self._guarantee,
                lost=record.lost.copy(),
                errors=record.errors(),
                broken=tuple(
                    (record.broken() | ((record.kept() == 0) & (record.lost > 0))).tolist()
                ),
                earlier=self._earlier[:, SAMPLES],
                outputs=record.outputs(),
                _tested=record.in_order.table.copy(),
                _cubes=tally.cubes() if self._guarantee else None,
            )
        self._warned = self._warned or warn_if_doubtful(found)
        return found

    @cached_property
    def _chooser(self) -> StudyPolicy:
        needed = self._guarantee.needed(self._problem.systems)
        return StudyPolicy(self._problem, self._policy, self._earlier, needed, self._wait)

    def _moment(self) -> Moment | None:
        """What the next choice rests on, if there is one to make."""
        problem, record, out = self._problem, self._record, len(self._ledger.outstanding)
        if self._budget:
            left = self._budget - record.total
        else:
            left = problem.cores * (problem.batches - self._batch)
        free = min(problem.cores - out, left)
        if free <= 0 or (self._wait and out):
            return None
        table, pending = record.in_order.table.copy(), record.pending.copy()
        room = np.where(record.broken(), 0, pending + free)
        if not self._wait:
            batch = record.total * problem.batches // (record.total + left)
            # The runs that cannot be counted yet are as one batch with the new ones.
            batches_left = -(-(left + pending.sum()) // (free + pending.sum()))
            return Moment(table, pending, room, free, batch, int(batches_left), table)
        # A plan depends on the journal alone, not on when this process opened it.
        planned, batch = last_plan(self._batch), self._batch
        known = table if planned == batch else self._planned_from
        return Moment(table, pending, room, free, batch, -(-left // problem.cores), known)

    def _outstanding(self) -> list[Sample]:
        self._asked = {
            number: self._asked.get(number) or self._sample(ticket)
            for number, ticket in self._ledger.outstanding.items()
        }
        return list(self._asked.values())

    def _sample(self, ticket: Ticket) -> Sample:
        system, earlier = self._record.systems[ticket.number], ticket.work[1]
        name = self._names[system]
        digest = hashlib.sha256(json.dumps([self._seed, name, earlier]).encode()).digest()
        return Sample(ticket.number, system, name, int.from_bytes(digest[:8]) >> 1)

    def _hear(self, kind: str, content: Any) -> None:
        if kind == "settings":
            self._go_on_from(content)
        elif kind == "batch":
            if last_plan(self._batch) == self._batch:
                self._planned_from = self._record.in_order.table.copy()
            self._batch = content
        elif kind == "issued":
            self._record.issue(content, self._places[content.work[0]])
        elif kind in ("answered", "cancelled"):
            self._record.end(content)
        elif kind == "error":
            self._failures[content[0]] += 1
        elif kind == "output":
            self._record.keep_output(*content)

    def _go_on_from(self, stored: Settings) -> None:
        """Take up the journal's priors where none is given, and refuse what may not differ."""
        problem = self._problem
        try:
            self._places = places(stored, self._names)
            self._problem = with_stored_priors(problem, stored, self._places)
            check(stored, self._settings(), self._places)
        except InputError as error:
            raise self._refusal(str(error)) from None
        self._stored = stored
        if self._problem is not problem:
            notify(
                f"{self._journal} goes on under the prior that it stored. To judge its runs under "
                "a learned one, write them with --out and give that file to `mcs verdicts`."
            )

    def _settings(self) -> Settings:
        more = {"policy": self._policy, "seed": self._seed, "model": self._model}
        return settings_of(self._problem, self._names, self._earlier, self._wait, **more)

    def _extend(self) -> None:
        """Record any systems or batches that the journal did not have."""
        with self._ledger.transaction():
            stored, now, made = self._stored, self._settings(), self._record.total
            if self._budget and made > self._budget:
                raise self._refusal(f"a budget of at least {made:,}, not {self._budget:,}")
            if not self._budget and self._batch > now["batches"]:
                most = max(stored["batches"], self._batch)
                raise self._refusal(f"batches {most}, not {now['batches']}")
            if any(stored[name] != now[name] for name in ("systems", "batches")):
                self._ledger.note("settings", now)

    def _refusal(self, difference: str) -> InputError:
        return InputError(
            f"{self._journal} was started with {difference}: go on as it was started, with any "
            "more batches or systems, or use a new journal"
        )


def _number(sample: Sample | int) -> int:
    return sample.number if isinstance(sample, Sample) else whole("a sample's number", sample)


def _earlier(systems: int, successes: ArrayLike, trials: ArrayLike) -> Ints:
    """Earlier runs, as counts."""
    runs, passes = (
        one_each(*named, "system", systems, 0)
        for named in (("trials", trials), ("successes", successes))
    )
    whole_runs = f"a whole number up to {MAX_TRIALS:,}"
    refuse("trials", runs, (runs % 1 != 0) | (runs > MAX_TRIALS), ["system"], whole_runs)
    refuse(
        "successes",
        passes,
        (passes % 1 != 0) | (passes > runs),
        ["system"],
        "a whole number up to its trials",
    )
    return np.column_stack([runs, passes, np.zeros(systems)]).astype(np.int64)
