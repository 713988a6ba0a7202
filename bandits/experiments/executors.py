"""Where work runs: on the caller's executor, on a Dask cluster, or on a local pool."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from bandits.errors import InputError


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
        with _cluster(executor) as remote:
            yield remote
    elif executor is not None:
        yield executor
    else:
        pool = local()
        try:
            yield pool
        finally:
            pool.shutdown(wait=False, cancel_futures=True)  # waiting would hold up Ctrl-C


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a cluster needs Dask: install this package with its [dask] extra"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
