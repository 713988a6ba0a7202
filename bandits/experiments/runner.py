"""Run policies many times, in chunks on an executor."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import islice

import numpy as np

from bandits.arrays import Floats
from bandits.errors import whole
from bandits.experiments.executors import local_cores, open_executor
from bandits.experiments.results import Outcome
from bandits.progress import progress

MAX_RUNS = 10_000_000
MAX_SEED = 2**62
_CHUNK_STEPS = 1_000_000  # about 50 ms: short enough for Ctrl-C, long enough to hide the dispatch
_IN_FLIGHT = 256


@dataclass(frozen=True)
class Trial:
    """One policy at one budget.

    Attributes:
        work: `work(seed, first, last)` gives a row for each of runs `first` to `last - 1`, which
            depends on the seed and the run's number alone. So that it pickles, make it a
            `functools.partial` of a plain module-level function.
        steps: Roughly what one run costs, in steps of 50 ns. It sizes the chunks.
        columns: What a row holds after the score, if it has "gaps" or "used" as in `Outcome`.
    """

    policy: str
    budget: int
    work: Callable[[int, int, int], Floats]
    steps: float
    bound: float | None = None
    columns: tuple[str, ...] = ()

    def outcome(self, rows: Floats) -> Outcome:
        if not self.columns:
            return Outcome(self.policy, self.budget, rows, self.bound)
        values, *more = rows.T.copy()
        named = dict(zip(self.columns, more, strict=True))
        used, gaps = float(named["used"].mean()) if "used" in named else None, named.get("gaps")
        return Outcome(self.policy, self.budget, values, self.bound, used=used, gaps=gaps)


@dataclass(frozen=True)
class Experiment:
    """How often and where to run. Results depend on `runs` and `seed` alone.

    Attributes:
        jobs: Local threads; by default one for each core.
        executor: An executor or a Dask scheduler's address, to use instead of local threads.
    """

    runs: int
    seed: int = 0
    jobs: int | None = None
    executor: Executor | str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "runs", whole("runs", self.runs, 1, MAX_RUNS))
        object.__setattr__(self, "seed", whole("seed", self.seed, 0, MAX_SEED))
        if self.jobs is not None:
            object.__setattr__(self, "jobs", whole("jobs", self.jobs, 1, 1024))

    def run(self, trials: Sequence[Trial], title: str = "Running") -> tuple[Outcome, ...]:
        """Every run of every trial."""
        rows: list[dict[int, Floats]] = [{} for _ in trials]
        pending: dict[Future[Floats], tuple[int, int]] = {}
        chunks = self._chunks(trials)
        with (
            open_executor(self.executor, self._threads) as executor,
            progress(title, self.runs * sum(trial.steps for trial in trials)) as advance,
        ):
            try:
                while True:
                    for number, first, last in islice(chunks, _IN_FLIGHT - len(pending)):
                        future = executor.submit(trials[number].work, self.seed, first, last)
                        pending[future] = number, first
                    if not pending:
                        break
                    # The timeout lets Ctrl-C through on Windows.
                    for future in wait(pending, 0.2, FIRST_COMPLETED).done:
                        number, first = pending.pop(future)
                        rows[number][first] = future.result()
                        advance(len(rows[number][first]) * trials[number].steps)
            finally:
                for future in pending:
                    future.cancel()
        return tuple(
            trial.outcome(np.concatenate([done[first] for first in sorted(done)]))
            for trial, done in zip(trials, rows, strict=True)
        )

    def _threads(self) -> Executor:
        return ThreadPoolExecutor(self.jobs or local_cores())

    def _chunks(self, trials: Sequence[Trial]) -> Iterator[tuple[int, int, int]]:
        # A chunk that leaves the process takes its tables along, so it is worth making longer.
        steps = _CHUNK_STEPS if self.executor is None else 8 * _CHUNK_STEPS
        for number, trial in enumerate(trials):
            size = max(int(steps / max(trial.steps, 1)), 1)
            for first in range(0, self.runs, size):
                yield number, first, min(first + size, self.runs)
