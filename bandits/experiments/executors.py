"""Where work runs: on the caller's executor, on a Dask cluster, or on a local pool."""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager, suppress
from typing import Any

from bandits.errors import InputError, notify

_CONNECT = 10  # seconds to reach a scheduler
_LOOK_EVERY = 2.0  # seconds between counts of a cluster's workers


def local_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_executor(
    executor: Executor | str | None, local: Callable[[], Executor]
) -> Iterator[Executor]:
    """`executor` itself, the Dask cluster at that address, or else a new `local()` pool."""
    if isinstance(executor, str):
        with _connected(executor) as client, _watched(client):
            yield client.get_executor(pure=False)
    elif type(executor).__module__ == "distributed.cfexecutor":
        with _watched(executor._client):  # type: ignore[union-attr]
            yield executor  # type: ignore[misc]
    elif executor is not None:
        _check(executor)
        yield executor
    else:
        pool = local()
        try:
            yield pool
        finally:
            pool.shutdown(wait=False, cancel_futures=True)  # waiting would hold up Ctrl-C


def _check(executor: object) -> None:
    is_client = hasattr(executor, "get_executor")  # Dask's, whose futures are of another kind
    if is_client or isinstance(executor, type) or not hasattr(executor, "submit"):
        given = "a Dask client: pass client.get_executor()" if is_client else f"{executor!r:.60}"
        raise InputError(f"executor must be an Executor or an address, not {given}")


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a cluster needs Dask: install this package with its [dask] extra"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None

    def is_connected(record: object) -> bool:
        return bool(client.status == "running")

    # Dask logs tracebacks as it loses a scheduler, of which `_watched` says all there is to say.
    (log := logging.getLogger("distributed.client")).addFilter(is_connected)
    try:
        with client:
            yield client
    finally:
        log.removeFilter(is_connected)


@contextmanager
def _watched(client: Any) -> Iterator[None]:
    """Within this block, say when a cluster has no workers, and explain its closing."""
    name = " at ".join(filter(None, ["the Dask cluster", getattr(client.scheduler, "address", "")]))
    done = threading.Event()
    threading.Thread(target=_count_workers, args=(client, name, done), daemon=True).start()
    try:
        yield
    except Exception as error:
        if client.status == "running" and not any(
            isinstance(each, CancelledError) for each in (error, error.__cause__)
        ):
            raise
        raise InputError(f"{name} closed, or cancelled the work, before it was done") from error
    finally:
        done.set()


def _count_workers(client: Any, name: str, done: threading.Event) -> None:
    """No workers is no error: a cluster may start them on demand, or be waiting in a queue."""
    had_some = True
    while not done.wait(_LOOK_EVERY):
        with suppress(Exception):  # whoever waits for the work reports a lost connection
            has_some = bool(client.nthreads())
            if had_some and not has_some and not done.is_set():
                notify(f"Waiting, as {name} has no workers. Start one, or stop with Ctrl-C.")
            had_some = has_some
