"""One attempt at one run, wherever an executor puts it. This module stays quick to import."""

import os
import pickle
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bandits.errors import InputError
from mcs.jobs.running.sandbox import Sandbox, SandboxError

Simulate = Callable[[Any, np.random.Generator], object]

_IDLE = 30.0  # seconds after which a sandbox is closed; nothing else ends one on a cluster
_MAX_REASON = 300


def as_outcome(value: object) -> bool | None:
    """`value` as pass or fail, if it is a boolean or the integer 0 or 1."""
    if isinstance(value, int | np.bool_ | np.integer) and value in (0, 1):
        return bool(value)
    return None


def attempt(simulate: Simulate, system: Any, seed: int) -> bool | str:
    """Pass or fail, or else the reason that there is neither."""
    try:
        value = simulate(system, np.random.default_rng(seed))
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        message = f"{type(error).__name__}: {error}"[:_MAX_REASON]
        return f"{message} ({Path(place.filename).name}, line {place.lineno})"
    outcome = as_outcome(value)
    return f"returned {value!r:.60}, not True or False" if outcome is None else outcome


def attempt_pickled(simulate: Simulate, system: bytes, seed: int) -> bool | str:
    return attempt(simulate, pickle.loads(system), seed)


@dataclass(frozen=True)
class Isolated:
    """Makes attempts in sandboxes, so that a hang or a crash costs one attempt and nothing more.

    Attributes:
        key: Tells this run's sandboxes from those of others in the same process.
        function: `attempt_pickled` with the user's function, pickled.
    """

    key: str
    function: bytes
    timeout: float | None

    def __call__(self, system: bytes, seed: int) -> bool | str:
        sandbox, is_new = _sandboxes.take(self.key)
        try:
            if is_new:
                self._load(sandbox)
            result: bool | str = sandbox.call(system, seed, timeout=self.timeout)
        except BaseException as error:
            _sandboxes.discard(sandbox)
            if isinstance(error, SandboxError):
                return str(error)
            raise
        _sandboxes.give_back(sandbox)
        return result

    def close(self) -> None:
        """End this process's sandboxes, busy or not."""
        _sandboxes.end(self.key)

    def _load(self, sandbox: Sandbox) -> None:
        try:
            sandbox.load(self.function)
        except SandboxError as error:
            raise InputError(
                f"a worker process cannot load the function ({error}): "
                "define it in a module that every worker can import"
            ) from None


class _SandboxPool:
    """This process's sandboxes. Starting one is slow, so they are used again."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._keys: dict[Sandbox, str] = {}
        self._idle: dict[Sandbox, threading.Timer] = {}
        self._ended: set[str] = set()

    def take(self, key: str) -> tuple[Sandbox, bool]:
        """A sandbox for this run, and whether it is new."""
        with self._lock:
            if key in self._ended:
                raise InputError("the run has ended")
            for sandbox in reversed(self._idle):
                if self._keys[sandbox] == key:
                    self._idle.pop(sandbox).cancel()
                    return sandbox, False
            sandbox = Sandbox()
            self._keys[sandbox] = key
            return sandbox, True

    def give_back(self, sandbox: Sandbox) -> None:
        with self._lock:
            idle = 0 if self._keys[sandbox] in self._ended else _IDLE
            timer = self._idle[sandbox] = threading.Timer(idle, self._expire, [sandbox])
            timer.daemon = True
            timer.start()

    def discard(self, sandbox: Sandbox) -> None:
        with self._lock:
            del self._keys[sandbox]
        sandbox.close()

    def end(self, key: str) -> None:
        with self._lock:
            self._ended.add(key)
            own = [sandbox for sandbox, its_key in self._keys.items() if its_key == key]
        for sandbox in own:
            sandbox.kill()  # if it is busy, the thread that waits on it then discards it
            self._expire(sandbox)

    def _expire(self, sandbox: Sandbox) -> None:
        with self._lock:
            timer = self._idle.pop(sandbox, None)
        if timer is not None:
            timer.cancel()
            self.discard(sandbox)


_sandboxes = _SandboxPool()
if hasattr(os, "register_at_fork"):  # a fork has neither the sandboxes nor the threads
    os.register_at_fork(after_in_child=lambda: _SandboxPool.__init__(_sandboxes))
