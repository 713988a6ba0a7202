"""Run the user's own simulation, batch by batch."""

import os
import sqlite3
import uuid
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bandits.errors import InputError, notify, positive, whole
from bandits.experiments.executors import local_cores, open_executor
from bandits.experiments.printing import plain
from bandits.progress import progress
from bandits.tables import Source, counted
from mcs.jobs.running.attempts import Isolated, Simulate, attempt, attempt_pickled
from mcs.jobs.running.functions import checked, describe, fingerprint, pickled
from mcs.jobs.running.under_way import Launch, UnderWay
from mcs.jobs.study import Study
from mcs.jobs.verdicts import Verdicts
from mcs.problem import Prior
from mcs.reading import read_systems

_MAX_NOTICES = 10


def run(
    simulate: Simulate | str,
    systems: Source | Mapping[Any, Any] | Iterable[Any],
    *,
    cores: int,
    batches: int,
    threshold: ArrayLike | None = None,
    prior: Prior = "learn",
    cost: ArrayLike = 0.0,
    loss: str = "linear",
    policy: str = "index",
    seed: int = 0,
    journal: str | os.PathLike[str] | None = None,
    timeout: float | None = None,
    retries: int = 2,
    jobs: int | None = None,
    executor: Executor | str | None = None,
    confidence: float | None = None,
    together: bool = False,
) -> Verdicts:
    """Decide which systems pass more often than their thresholds.

    Args:
        simulate: `simulate(system, rng)` makes one run and says whether it passed. It may be
            given as "MODULE:FUNCTION" or "FILE.py:FUNCTION".
        systems: A table, whose rows are passed as dicts; a mapping from names; or a list.
            A table's columns `prior_alpha`, `prior_beta`, `threshold` and `cost`, if any,
            override the arguments. Its `successes` and `trials` are runs already made.
        cores, batches, threshold, cost, loss: As for `Problem`.
        prior: "learn", to learn it from the systems themselves; or a Beta's (α, β).
        policy, seed, journal, retries, confidence, together: As for `Study`.
        timeout: Seconds after which an attempt is killed.
        jobs: Local processes; by default `cores`, or as many as this machine has if that is fewer.
        executor: An executor or a Dask scheduler's address, to use instead.
    """
    table = read_systems(systems)
    problem = table.problem(cores, batches, threshold, prior, cost, loss)
    timeout = None if timeout is None else positive("timeout", timeout, 10**6)
    jobs = min(problem.cores, local_cores()) if jobs is None else whole("jobs", jobs, 1, 1024)
    if not isinstance(executor, Executor | str | None):
        raise InputError(f"executor must be an Executor or an address, not {executor!r:.60}")
    function = checked(simulate)
    model = {"function": fingerprint(function), "parameters": list(map(describe, table.inputs))}
    options: dict[str, Any] = {"policy": policy, "seed": seed, "retries": retries, "model": model}
    options |= {"confidence": confidence, "together": together}
    options |= zip(("trials", "successes"), table.earlier or (0, 0), strict=True)
    with (
        _launcher(function, table.inputs, timeout, jobs, executor) as launch,
        _sole_use(journal),
        Study(problem, table.names, journal=journal, **options) as study,
    ):
        if study.batch:
            so_far = study.verdicts()
            kept = counted(int(np.sum(so_far.samples - so_far.earlier)), "outcome")
            notify(f"{journal}: going on from batch {study.batch:,}, with {kept} kept.")
        _drive(study, launch, problem.batches)
        verdicts = study.verdicts()
    _report_losses(verdicts)
    return verdicts


@contextmanager
def _launcher(
    function: Simulate,
    inputs: list[Any],
    timeout: float | None,
    jobs: int,
    executor: Executor | str | None,
) -> Iterator[Launch]:
    """How to start an attempt: on the caller's own executor as it is, or else in a sandbox."""
    if isinstance(executor, Executor) and timeout is None:
        yield lambda sample: executor.submit(attempt, function, inputs[sample.system], sample.seed)
        return
    sent = [pickled("a system", system) for system in inputs]
    work = pickled("the function", partial(attempt_pickled, function))
    with (
        closing(Isolated(uuid.uuid4().hex, work, timeout)) as isolated,
        open_executor(executor, partial(ThreadPoolExecutor, jobs)) as pool,
    ):
        yield lambda sample: pool.submit(isolated, sent[sample.system], sample.seed)


@contextmanager
def _sole_use(journal: str | os.PathLike[str] | None) -> Iterator[None]:
    """Keep a second run off the journal, where it would pay for every sample again."""
    if journal is None:
        yield
        return
    file = Path(f"{Path(journal).resolve()}.lock")
    try:
        # SQLite's lock is portable, and it ends with the process however that ends.
        lock = sqlite3.connect(file, timeout=0.2, isolation_level=None)
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(f"another run is using {journal}: wait for it, or stop it") from None
        raise InputError(f"cannot write beside {journal}: {error}") from None
    with closing(lock):
        try:
            yield
        finally:
            with suppress(OSError):
                file.unlink()


def _drive(study: Study, launch: Launch, batches: int) -> None:
    """Run every batch, storing each outcome as it arrives."""
    noticed: set[int] = set()
    samples = study.ask()
    with progress("Running", batches) as advance:
        advance(study.batch - 1)
        while samples:
            with UnderWay(launch, samples) as under_way:
                for sample, result in under_way:
                    if isinstance(result, bool):
                        study.tell(sample, result)
                    else:
                        if sample.system not in noticed and len(noticed) < _MAX_NOTICES:
                            noticed.add(sample.system)
                            notify(plain(f"A run of {sample.name} gave no outcome: {result}").plain)
                        if study.report_error(sample, result):
                            under_way.start(sample)
                            continue
                    advance(1 / len(samples))
            samples = study.ask()


def _report_losses(verdicts: Verdicts) -> None:
    troubled = np.flatnonzero(verdicts.lost).tolist()
    for system in troubled[:_MAX_NOTICES]:
        fate = " and has no verdict" if verdicts.broken[system] else ""
        lost = counted(int(verdicts.lost[system]), "sample")
        notify(
            plain(f"{verdicts.names[system]} lost {lost}{fate}: {verdicts.errors[system]}").plain
        )
    if len(troubled) > _MAX_NOTICES:
        notify(f"{len(troubled) - _MAX_NOTICES:,} more systems lost samples.")
    if not troubled and not verdicts.samples.any():
        notify("No sample was worth its cost, so no system ran.")
