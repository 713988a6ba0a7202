"""Ask for each batch and tell its outcomes, with every step kept in a journal."""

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

from bandits.arrays import Bools, Ints
from bandits.errors import InputError, notify, one_of, whole
from bandits.experiments.runner import MAX_SEED
from bandits.experiments.streams import stream
from bandits.kernel.checks import one_each, refuse
from bandits.ledger import Ledger, Ticket
from mcs.jobs.running.attempts import as_outcome
from mcs.jobs.settings import Settings, check, places, settings_of, stored_priors
from mcs.jobs.verdicts import Verdicts, warn_if_doubtful
from mcs.model.guarantee import Guarantee
from mcs.policies.batch import CHOICES, POLICIES, Rule, choose
from mcs.policies.planner import Planner, last_plan, policy_names, warn_if_settled
from mcs.problem import MAX_TRIALS, PASSES, ROOM, SAMPLES, Problem, real_settings, with_priors
from mcs.reading import Systems

_BROKEN = 3  # a system is set aside once it has lost this many samples, and more than it has kept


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
    """Decides each batch, for people who launch the runs themselves.

    Args:
        names: The systems' names; by default "0", "1", ...
        journal: A file that keeps every outcome. If it exists, the study goes on from it, and may
            have more batches or more systems than before.
        retries: How often a run that gave neither pass nor fail is asked for again.
        model: Anything that JSON can hold and that must not change when the study goes on.
        confidence: Give a verdict only once a test at this level shows it, whatever the prior.
            A decided system gets no more samples, and the study ends when all are decided.
        together: Make that the chance that no system's verdict is wrong, not each one's.
        successes, trials: The runs that each system has had already.
    """

    def __init__(
        self,
        problem: Problem,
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
    ) -> None:
        texts = [str(name) for name in (range(problem.systems) if names is None else names)]
        self._problem, self._names = problem, Systems(texts, texts).names
        if len(texts) != problem.systems:
            raise InputError(f"there are {len(texts):,} names for {problem.systems:,} systems")
        (self._policy,) = policy_names(problem, [one_of("policy", policy, POLICIES)])
        self._seed = whole("seed", seed, 0, MAX_SEED)
        self._retries = whole("retries", retries, 0, 100)
        self._guarantee, self._model = Guarantee(confidence, together), model
        self._journal, self._batch, self._warned = journal, 0, False
        self._earlier = _earlier(problem.systems, successes, trials)
        self._counts, self._planned_from = self._earlier.copy(), self._earlier
        self._plan: tuple[int, Rule] | None = None
        self._issued = [0] * problem.systems
        self._systems: dict[int, int] = {}  # by sample; the journal's own numbers may be older
        self._lost: dict[int, Ticket] = {}
        self._failures: Counter[int] = Counter()
        self._ledger = Ledger(journal, "journal", self._hear, self._settings())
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
        """How many batches have been issued."""
        return self._batch

    def ask(self) -> list[Sample]:
        """The runs that the current batch still needs, or else the next batch. Empty at the end."""
        ledger = self._ledger
        while True:
            with ledger.transaction():
                if ledger.outstanding or self._batch >= self._problem.batches:
                    return [self._sample(ticket) for ticket in ledger.outstanding.values()]
                batch, counts = self._batch, self._counts.copy()
                counts[:, ROOM] = np.where(self._broken(), 0, self._problem.cores)
            # Planning may be slow, so it holds no lock.
            placed = choose(
                self._rule(batch, counts), batch, counts, stream(self._seed, batch, CHOICES)
            )
            if self._guarantee and not placed.any():
                return []
            with ledger.transaction():
                if self._batch == batch:
                    ledger.note("batch", batch + 1)
                    for system in np.flatnonzero(placed).tolist():
                        for extra in range(placed[system]):
                            ledger.issue([system, self._issued[system] + extra])

    def tell(self, sample: Sample | int, passed: bool) -> None:
        """Record an outcome. Telling it again is safe, and telling another is refused."""
        outcome = as_outcome(passed)
        if outcome is None:
            raise InputError(f"an outcome is True or False, not {passed!r:.60}: use report_error")
        with self._ledger.transaction():
            self._ledger.answer(_number(sample), outcome)

    def report_error(self, sample: Sample | int, reason: object) -> bool:
        """Record that a run gave neither pass nor fail, and say whether to try it again."""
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
        with self._ledger.transaction():
            # The earliest issued, so that the order in which runs end makes no difference.
            latest_first = (self._lost[number] for number in sorted(self._lost, reverse=True))
            errors = {self._systems[ticket.number]: ticket.result for ticket in latest_first}
            samples, passes = self._counts[:, [SAMPLES, PASSES]].T.copy()
            lost = self._lost_counts()
            found = Verdicts(
                self._problem,
                real_settings(self._problem)
                | {"policy": self._policy, "seed": self._seed}
                | vars(self._guarantee),
                tuple(self._names),
                samples,
                passes,
                lost,
                tuple(map(errors.get, range(len(lost)))),
                tuple((self._broken() | ((self._kept() == 0) & (lost > 0))).tolist()),
                self._earlier[:, SAMPLES],
                self._guarantee,
                self._in_launch_order() if self._guarantee else None,
            )
        self._warned = self._warned or warn_if_doubtful(found)
        return found

    @cached_property
    def _planner(self) -> Planner:
        warn_if_settled(self._problem)
        return Planner(self._problem, self._guarantee.needed(self._problem.systems))

    def _rule(self, batch: int, counts: Ints) -> Rule:
        """It depends on the journal alone, not on when this process opened it."""
        planned = last_plan(batch) if self._planner.adapts(self._policy) else 0
        if self._plan is None or self._plan[0] != planned:
            known = (
                self._earlier if not planned else counts if planned == batch else self._planned_from
            )
            self._plan = planned, self._planner.rule(self._policy, planned, known)
        return self._plan[1]

    def _in_launch_order(self) -> tuple[Ints, Ints]:
        """Each system's samples and passes, up to its first run that is still out.

        Failures often end sooner than passes, so the later ones would be no fair sample.
        """
        counts, waiting = self._counts.copy(), set()
        for ticket in self._ledger.tickets.values() if self._ledger.outstanding else ():
            system = self._systems[ticket.number]
            if ticket.state == "issued":
                waiting.add(system)
            elif ticket.state == "answered" and system in waiting:
                counts[system, [SAMPLES, PASSES]] -= 1, ticket.result
        return counts[:, SAMPLES].copy(), counts[:, PASSES].copy()

    def _lost_counts(self) -> Ints:
        systems = np.array([self._systems[number] for number in self._lost], np.int64)
        return np.bincount(systems, minlength=self._problem.systems)

    def _kept(self) -> Ints:
        return self._counts[:, SAMPLES] - self._earlier[:, SAMPLES]

    def _broken(self) -> Bools:
        lost = self._lost_counts()
        return (lost >= _BROKEN) & (lost > self._kept())

    def _sample(self, ticket: Ticket) -> Sample:
        system, earlier = self._systems[ticket.number], ticket.work[1]
        name = self._names[system]
        digest = hashlib.sha256(json.dumps([self._seed, name, earlier]).encode()).digest()
        return Sample(ticket.number, system, name, int.from_bytes(digest[:8]) >> 1)

    def _hear(self, kind: str, content: Any) -> None:
        if kind == "settings":
            self._go_on_from(content)
        elif kind == "batch":
            if last_plan(self._batch) == self._batch:
                self._planned_from = self._counts.copy()
            self._batch = content
        elif kind == "issued":
            system = self._systems[content.number] = self._places[content.work[0]]
            self._issued[system] += 1
        elif kind == "answered":
            self._lost.pop(content.number, None)
            self._counts[self._systems[content.number], SAMPLES] += 1
            self._counts[self._systems[content.number], PASSES] += content.result
        elif kind == "cancelled":
            self._lost[content.number] = content
        elif kind == "error":
            self._failures[content[0]] += 1

    def _go_on_from(self, stored: Settings) -> None:
        """Take up the journal's priors where none is given, and refuse what may not differ."""
        problem = self._problem
        try:
            self._places = places(stored, self._names)
            priors = stored_priors(stored, self._places, problem.systems)
            if (priors[:, self._places] == priors[:, self._places[:1]]).all():  # for new ones too
                priors[:] = priors[:, self._places[:1]]
            priors[:, ~problem.learned] = np.nan
            self._problem = with_priors(problem, *priors)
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
        return settings_of(self._problem, self._names, self._earlier, **more)

    def _extend(self) -> None:
        """Record any systems or batches that the journal did not have."""
        with self._ledger.transaction():
            stored, now = self._stored, self._settings()
            if self._batch > now["batches"]:
                raise self._refusal(f"batches {stored['batches']}, not {now['batches']}")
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
