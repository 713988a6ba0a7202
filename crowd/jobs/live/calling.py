"""Call a campaign's annotators that are functions: the working part of `Campaign.run`."""

import time
from collections import Counter, defaultdict
from collections.abc import Mapping
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any

from bandits.calls.attempts import Failure
from bandits.calls.functions import checked
from bandits.calls.launch import launcher
from bandits.calls.under_way import UnderWay
from bandits.errors import InputError, notify, whole
from bandits.experiments.printing import plain
from bandits.tables import cell_text, listed
from crowd.defaults import CROWD
from crowd.jobs.live.attempts import Annotator, annotate
from crowd.jobs.live.leasing import Leasing
from crowd.jobs.live.replies import Calls, LateAnswerError, Lease

_IN_A_ROW = 10  # tasks that an annotator may fail before it is given up on
_NOTICES = 3  # for each annotator
_POLL = 1.0  # seconds


class Caller:
    def __init__(
        self, leasing: Leasing, annotators: Mapping[Any, Annotator | str], jobs: int, retries: int
    ) -> None:
        if not isinstance(annotators, Mapping) or not annotators:
            raise InputError("annotators must map each worker's id to a function")
        self._leasing, self._jobs = leasing, whole("jobs", jobs, 1, 1024)
        self._retries = whole("retries", retries, 0, 100)
        self._functions = {
            cell_text(worker): checked(f"annotator {listed([worker])}", function, "inputs")
            for worker, function in annotators.items()
        }
        names = list(self._functions)
        self._calls = Calls(dict.fromkeys(names, 0), dict.fromkeys(names, 0), {}, [])
        self._tries: dict[int, int] = {}  # of each lease under way
        self._calling: dict[int, tuple[Any, str]] = {}
        self._in_a_row: Counter[str] = Counter()
        self._in_doubt: defaultdict[str, list[tuple[Lease, str]]] = defaultdict(list)

    def run(self, timeout: float | None, executor: Executor | str | None, follow: bool) -> Calls:
        names, leasing = list(self._functions), self._leasing
        with leasing.current():
            cheapest = min(map(leasing.cost, names))
            paused = set(leasing.state.paused)
        if resumed := paused & set(map(leasing.state.pool_of, names)):
            leasing.pause(paused - resumed)
        work = partial(annotate, list(self._functions.values()))
        limits: dict[str, Any] = {"timeout": timeout, "jobs": self._jobs, "executor": executor}
        with launcher(work, range(len(names)), "an annotator", **limits) as launch:

            def call(lease: Lease) -> Future[Any]:
                self._tries[lease.id] += 1
                self._calling[lease.id] = lease.task, cell_text(lease.worker)
                inputs = lease.inputs | {"task": lease.task}
                return launch(names.index(cell_text(lease.worker)), inputs)

            # Leases that are still open were under way when an earlier run ended.
            earlier = [lease for lease in leasing.open_leases() if cell_text(lease.worker) in names]
            self._tries |= {lease.id: 0 for lease in earlier}
            with UnderWay(call, earlier) as under_way:
                self._call_all(under_way)
                while follow and self._may_go_on(cheapest):
                    time.sleep(_POLL)
                    self._call_all(under_way)
        for name in list(self._in_doubt):
            self._give_up(name)
        return self._calls

    def _call_all(self, under_way: UnderWay[Lease]) -> None:
        """Make every call that is worth making now."""
        self._start_more(under_way)
        for lease, result in under_way:
            if (error := self._record(lease, result)) and self._tries[lease.id] <= self._retries:
                under_way.start(lease)
                continue
            del self._tries[lease.id], self._calling[lease.id]
            self._close(lease, error)
            self._start_more(under_way)

    def _may_go_on(self, cheapest: int) -> bool:
        """Whether other workers' answers could yet make a call worth its price."""
        if len(self._calls.broken) == len(self._functions):
            return False
        with self._leasing.assigning() as assigner:
            state = assigner.state
            is_over = not state.held and assigner.is_finished
            return not is_over and state.left + state.held >= cheapest

    def _start_more(self, under_way: UnderWay[Lease]) -> None:
        leasing, state = self._leasing, self._leasing.state
        while len(self._tries) < self._jobs:
            with leasing.assigning() as assigner:
                working = (name for name in self._functions if name not in self._calls.broken)
                able = [name for name in working if leasing.cost(name) <= state.left]
                if (found := assigner.first_of(able)) is None:
                    return
                if (state.ids[found[1]], found[0]) in self._calling.values():
                    return  # its lease has expired, but its answer may yet come
                lease = leasing.issue(found[1], found[0], is_call=True)
            self._tries[lease.id] = 0
            under_way.start(lease)

    def _record(self, lease: Lease, result: Any) -> str | None:
        """Store an answer, or say why it is none."""
        if isinstance(result, Failure):
            return str(result)
        try:
            self._leasing.state.stored(result)
        except InputError as error:
            return str(error)
        try:
            self._leasing.answer(lease, result)
        except LateAnswerError as error:
            self._tries[lease.id] += self._retries  # the same would happen again
            return str(error)
        return None

    def _close(self, lease: Lease, error: str | None) -> None:
        name, calls = cell_text(lease.worker), self._calls
        if error is None:
            calls.answered[name] += 1
            self._in_a_row[name] = 0
        else:
            calls.failed[name] += 1
            calls.errors[name] = error
            self._in_a_row[name] += 1
            self._in_doubt[name].append((lease, error))
            if calls.failed[name] <= _NOTICES:
                notify(plain(f"{name} gave no answer to task {lease.task}: {error}").plain)
        if self._in_a_row[name] >= _IN_A_ROW:
            self._give_up(name)
        elif calls.answered[name]:  # it works, so those tasks were the trouble
            self._cancel(name, None)

    def _give_up(self, name: str) -> None:
        """Its tasks stay open to it, for when it has been mended."""
        self._cancel(name, "broken")
        if name not in self._calls.broken:
            self._calls.broken.append(name)
            notify(plain(f"Gave up on {name}: {self._calls.errors[name]}").plain)
            state = self._leasing.state
            pool = state.pool_of(name)
            mates = {worker for worker, theirs in state.pools.items() if theirs == pool}
            if state.prices and pool != CROWD and mates <= set(self._calls.broken):
                self._leasing.pause([*state.paused, pool])

    def _cancel(self, name: str, reason: str | None) -> None:
        failures = self._in_doubt.pop(name, ())
        self._leasing.cancel_open(
            {lease.id: reason or f"failed: {error}" for lease, error in failures}
        )
