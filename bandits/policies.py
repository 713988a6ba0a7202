"""Users' own policies, as every simulator takes them.

A `Score` is tabulated before the runs, so compiled code plays it. A `Chooser` is called at each
step. An application says which fields they see, and what a legal choice is.
"""

import pickle
import threading
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bandits.arrays import Bools, Floats
from bandits.calls.functions import Named, checked, pickled
from bandits.errors import InputError

Choice = TypeVar("Choice")

STOP = "stop"
"""A function returns it to spend no more. One that forgot to return would give None."""

_DECIMALS, _HUGE = 11, 1e290
_ONE_RUN_AT_A_TIME = threading.RLock()
_is_playing = ContextVar("playing", default=False)


class View(SimpleNamespace):
    """What a policy may see, as attributes."""

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"a policy sees {', '.join(vars(self))}; there is no {name!r}")


class _Own:
    def __init__(self, function: Callable[[Any], Any], name: str | None = None) -> None:
        self.name = name or str(getattr(function, "__name__", type(function).__name__))
        self.function = checked(f"policy {self.name!r}", function, "view")

    def __call__(self, view: Any) -> Any:
        return self.function(view)

    @contextmanager
    def _blamed(self, where: str, hint: str = "") -> Iterator[None]:
        """Name the policy in whatever goes wrong. The user's own traceback stays as the cause."""
        try:
            yield
        except InputError as error:
            raise InputError(f"policy {self.name!r}{where}: {error}") from error
        except Exception as error:
            failure = f"{type(error).__name__}: {error}"
            hint = hint if isinstance(error, TypeError | ValueError) else ""
            raise InputError(f"policy {self.name!r}{where} raised {failure}{hint}") from error


class Score(_Own):
    """A policy that serves the state with the highest `function(states)`. It is also a decorator.

    Each attribute of `states` is an array with an entry for each state, and so is the result.
    """

    def table(self, **fields: ArrayLike) -> Floats:
        """The score of each state, in the shape to which the `fields` broadcast."""
        arrays = dict(zip(fields, np.broadcast_arrays(*fields.values()), strict=True))
        flat = {name: array.ravel() for name, array in arrays.items()}
        hint = " (its fields are arrays: use np.where and np.maximum, not if and max)"
        with self._blamed("", hint), np.errstate(all="ignore"):
            scores = self._scores(flat, slice(None))
            if np.isnan(scores).any():
                at = np.isnan(scores).argmax()
                state = ", ".join(
                    f"{name}={values[at]:{'' if values.dtype.kind == 'U' else 'g'}}"
                    for name, values in flat.items()
                )
                raise InputError(f"the score is NaN where {state}")
            if len(scores) > 1 and not self._repeats(flat, scores):
                raise InputError(
                    "a state's score must depend on that state alone, and not be random: "
                    "write it as a plain function, without Score"
                )
        return scores.reshape(next(iter(arrays.values())).shape)

    def _repeats(self, fields: dict[str, Any], scores: Floats) -> bool:
        """Whether some states, asked about alone and twice, get the same scores.

        A table would freeze a random draw, or a mean over states that no run holds. Noise that is
        meant to break ties is tiny, so the two like calls must agree to rounding error.
        """
        some = slice(1, None, 3)
        once, twice = self._scores(fields, some), self._scores(fields, some)
        is_fixed = np.allclose(once, twice, rtol=1e-13, atol=2 * 10.0**-_DECIMALS)
        return is_fixed and np.allclose(once, scores[some])

    def _scores(self, fields: dict[str, Any], which: slice) -> Floats:
        states = {name: values[which].copy() for name, values in fields.items()}
        return as_scores(self(View(**states)), len(next(iter(states.values()))))


class Chooser(_Own):
    """A policy that calls `function(view)` for each decision. A bare function is taken as one."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (pickled(f"policy {self.name!r}", self.function), self.name)

    @contextmanager
    def playing(self, seed: int, run: int, step: int = 0) -> Iterator[Callable[..., Any]]:
        """One run. It gives `ask(legal, **fields)`, which returns `legal` of the policy's choice.

        `legal` raises `InputError` to refuse a choice. The policy also sees the `step`, and a
        `rng` and a `memory` that are new in each run.
        """
        rng, memory = np.random.default_rng([seed, run]), dict[Any, Any]()

        def ask(legal: Callable[[Any], Choice], **fields: object) -> Choice:
            nonlocal step
            with self._blamed(f" at step {step} of run {run}"):
                choice = legal(self(View(**fields, step=step, rng=rng, memory=memory)))
            step += 1
            return choice

        with _ONE_RUN_AT_A_TIME:  # users' functions need not be safe in threads
            token = _is_playing.set(True)
            try:
                yield ask
            finally:
                _is_playing.reset(token)


def _unpickled(function: bytes, name: str) -> Chooser:
    return Chooser(pickle.loads(function), name)


Policy = str | Score | Chooser
"""One of our names, or a user's own policy."""

Policies = str | Callable[[Any], Any] | Iterable[str | Callable[[Any], Any]]
"""What `policies=` takes."""


def read_policies(given: Policies, known: Collection[str]) -> dict[str, Policy]:
    """The policies by name: `known` ones, functions, and those that "MODULE:NAME" finds."""
    if isinstance(given, str):
        given = [part.strip() for part in given.split(",")]
    found: dict[str, Policy] = {}
    for each in given if isinstance(given, Iterable) else [given]:
        policy = _policy(each, known)
        name = name_of(policy)
        if not isinstance(policy, str) and (name in found or name in known):
            raise InputError(
                f"another policy is named {name!r}: rename yours, or pass it as "
                'Score(function, "a name") or Chooser(function, "a name")'
            )
        if isinstance(policy, Chooser) and _is_playing.get():  # it would wait for ever
            raise InputError(
                f"functions are played one at a time, so it cannot simulate {name!r}: "
                "write that one as a bandits.Score"
            )
        found[name] = policy
    if not found:
        raise InputError(f"no policy given: choose from {', '.join(known)}")
    return found


def _policy(given: object, known: Collection[str]) -> Policy:
    if isinstance(given, str) and ":" in given:
        named = Named(given)
        if isinstance(named.function, Score):
            return named.function
        own = named.function.name if isinstance(named.function, Chooser) else None
        return Chooser(named, own or given.rpartition(":")[2])
    if isinstance(given, Score | Chooser):
        return given
    if callable(given):
        return Chooser(given)
    if not isinstance(given, str) or given not in known:
        raise InputError(
            f"unknown policy {given!r}: choose from {', '.join(known)}, "
            "or give your own as FILE.py:NAME"
        )
    return given


def name_of(policy: Policy) -> str:
    return policy if isinstance(policy, str) else policy.name


def as_scores(given: Any, count: int) -> Floats:
    """A user's `count` scores, finite, and rounded so that rounding error breaks no tie."""
    scores = np.asarray(given)
    if scores.dtype.kind not in "biuf" or scores.shape not in ((), (count,)):
        raise InputError(f"scores must be an array of {count:,} numbers, not {given!r:.60}")
    return np.full(count, scores, float).clip(-_HUGE, _HUGE).round(_DECIMALS)


def as_choice(given: object, offered: Bools, kind: str, why_closed: str) -> int:
    """The number of the task or system, as `kind` says, that a user's function chose."""
    if isinstance(given, np.ndarray) and given.shape == offered.shape:
        raise InputError(
            f"it returned an array, not one {kind}: return {kind}s.best(scores), "
            "or mark the function with @bandits.Score"
        )
    if isinstance(given, bool) or not isinstance(given, Integral):
        raise InputError(f"it returned {given!r:.60}, which is not a {kind}'s number")
    if not 0 <= int(given) < len(offered):
        raise InputError(f"it chose {kind} {given}, but {kind}s go from 0 to {len(offered) - 1}")
    if not offered[int(given)]:
        raise InputError(f"it chose {kind} {given}, which is not open: {why_closed}")
    return int(given)
