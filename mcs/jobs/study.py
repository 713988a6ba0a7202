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

from bandits.arrays import Bools, Ints
from bandits.errors import InputError, one_of, whole
from bandits.experiments.runner import MAX_SEED
from bandits.experiments.streams import stream
from bandits.ledger import Ledger, Ticket
from mcs.jobs.running.attempts import as_outcome
from mcs.jobs.verdicts import Verdicts
from mcs.policies.batch import CHOICES, PASSES, POLICIES, ROOM, SAMPLES, Rule, choose
from mcs.policies.planner import Planner, policy_names
from mcs.problem import Problem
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
        journal: A file that keeps every outcome. If it exists, the study goes on from it.
        retries: How often a run that gave neither pass nor fail is asked for again.
        model: Anything that JSON can hold and that must not change when the study goes on.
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
    ) -> None:
        texts = [str(name) for name in (range(problem.systems) if names is None else names)]
        self._problem, self._names = problem, Systems(texts, texts).names
        if len(texts) != problem.systems:
            raise InputError(f"there are {len(texts):,} names for {problem.systems:,} systems")
        (self._policy,) = policy_names(problem, [one_of("policy", policy, POLICIES)])
        self._seed = whole("seed", seed, 0, MAX_SEED)
        self._retries = whole("retries", retries, 0, 100)
        self._journal, self._batch = journal, 0
        self._counts = np.zeros((problem.systems, 3), np.int64)
        self._issued = [0] * problem.systems
        self._lost: dict[int, Ticket] = {}
        self._failures: Counter[int] = Counter()
        alpha, beta, threshold, cost = problem.traits.T.tolist()
        self._settings = {
            "systems": self._names,
            "cores": problem.cores,
            "batches": problem.batches,
            "threshold": threshold,
            "prior": [alpha, beta],
            "cost": cost,
            "loss": problem.loss,
            "policy": policy,
            "seed": self._seed,
            "model": _as_json(model or {}),
        }
        self._ledger = Ledger(journal, "journal", self._hear, self._settings)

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
                if ledger.outstanding or self._batch == self._problem.batches:
                    return [self._sample(ticket) for ticket in ledger.outstanding.values()]
                batch, counts = self._batch, self._counts.copy()
                counts[:, ROOM] = np.where(self._broken(), 0, self._problem.cores)
            # Planning may be slow, so it holds no lock.
            placed = choose(self._rule, batch, counts, stream(self._seed, batch, CHOICES))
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
            errors = {ticket.work[0]: ticket.result for ticket in latest_first}
            samples, passes = self._counts[:, [SAMPLES, PASSES]].T
            lost = self._lost_counts()
            return Verdicts(
                self._problem,
                self._problem.settings() | {"policy": self._policy, "seed": self._seed},
                tuple(self._names),
                samples,
                passes,
                lost,
                tuple(map(errors.get, range(len(lost)))),
                tuple((self._broken() | ((samples == 0) & (lost > 0))).tolist()),
            )

    @cached_property
    def _rule(self) -> Rule:
        return Planner(self._problem).rule(self._policy)

    def _lost_counts(self) -> Ints:
        systems = np.array([ticket.work[0] for ticket in self._lost.values()], np.int64)
        return np.bincount(systems, minlength=self._problem.systems)

    def _broken(self) -> Bools:
        lost = self._lost_counts()
        return (lost >= _BROKEN) & (lost > self._counts[:, SAMPLES])

    def _sample(self, ticket: Ticket) -> Sample:
        system, earlier = ticket.work
        name = self._names[system]
        digest = hashlib.sha256(json.dumps([self._seed, name, earlier]).encode()).digest()
        return Sample(ticket.number, system, name, int.from_bytes(digest[:8]) >> 1)

    def _hear(self, kind: str, content: Any) -> None:
        if kind == "settings":
            self._check(content)
        elif kind == "batch":
            self._batch = content
        elif kind == "issued":
            self._issued[content.work[0]] += 1
        elif kind == "answered":
            self._lost.pop(content.number, None)
            self._counts[content.work[0], SAMPLES] += 1
            self._counts[content.work[0], PASSES] += content.result
        elif kind == "cancelled":
            self._lost[content.number] = content
        elif kind == "error":
            self._failures[content[0]] += 1

    def _check(self, stored: dict[str, Any]) -> None:
        for name, now in self._settings.items():
            if (then := stored.get(name)) != now:
                raise InputError(
                    f"{self._journal} was started with {_difference(name, then, now)}: "
                    "go on as it was started, or use a new journal"
                )


def _number(sample: Sample | int) -> int:
    return sample.number if isinstance(sample, Sample) else whole("a sample's number", sample)


def _as_json(model: dict[str, Any]) -> Any:
    try:
        return json.loads(json.dumps(model, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise InputError(f"model must be something that JSON can hold: {error}") from None


def _difference(name: str, then: Any, now: Any) -> str:
    """The first place at which two settings differ."""
    if isinstance(then, dict) and isinstance(now, dict):
        key = next(key for key in now | then if then.get(key, ...) != now.get(key, ...))
        return _difference(key, then.get(key), now.get(key))
    if isinstance(then, list) and isinstance(now, list):
        if len(then) != len(now):
            return f"{len(then):,} {name}, not {len(now):,}"
        return _difference(name, *next((a, b) for a, b in zip(then, now, strict=True) if a != b))
    return f"{name} {then!r:.200}, not {now!r:.200}"
