"""How to start an attempt: on the caller's own executor as it is, or else in a sandbox."""

import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from bandits.calls.attempts import Isolated, call_pickled
from bandits.calls.functions import pickled
from bandits.errors import positive
from bandits.experiments.executors import open_executor


@contextmanager
def launcher(
    work: Callable[..., Any],
    subjects: Sequence[Any],
    what: str,
    *,
    timeout: float | None,
    jobs: int,
    executor: Executor | str | None,
) -> Iterator[Callable[..., Future[Any]]]:
    """Gives `launch(position, *args)`, which starts `work(subjects[position], *args)`.

    `work` should wrap the user's function in `attempt`. A hang or a crash gives a `Failure` too.
    `what` names one subject in messages.
    """
    timeout = None if timeout is None else positive("timeout", timeout, 10**6)
    if isinstance(executor, Executor) and timeout is None:
        yield lambda position, *args: executor.submit(work, subjects[position], *args)
        return
    sent = [pickled(what, subject) for subject in subjects]
    function = pickled("the function", partial(call_pickled, work))
    with (
        closing(Isolated(uuid.uuid4().hex, function, timeout)) as isolated,
        open_executor(executor, partial(ThreadPoolExecutor, jobs)) as pool,
    ):
        yield lambda position, *args: pool.submit(isolated, sent[position], *args)
