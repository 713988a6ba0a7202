"""What a user's own policy sees of the tasks, and how its choice is checked."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from bandits.arrays import Bools, Floats, Ints
from bandits.errors import InputError
from bandits.experiments.streams import uniform
from bandits.kernel.pool import NONE, STATE, Pool, best_arm
from bandits.policies import Chooser, as_choice, as_scores
from crowd.model.beliefs import Beliefs

Fields = dict[str, Floats | Ints]


def node_fields(beliefs: Beliefs) -> Fields:
    """What a policy may know of a task at each node."""
    yes = np.clip(beliefs.yes, 0, beliefs.labels)
    no = beliefs.labels - yes
    alpha, beta, threshold = beliefs.prior.T
    return {
        "labels": beliefs.labels,
        "yes": yes,
        "no": no,
        "alpha": alpha + yes,
        "beta": beta + no,
        "threshold": threshold,
        "confidence": beliefs.confidence,
        "best_case": beliefs.best_case,
    }


@contextmanager
def choosing(chooser: Chooser, fields: Fields, seed: int, run: int) -> Iterator[Callable[..., int]]:
    """One run of a user's function. It gives the function below, which makes each decision."""

    def choose(
        pool: Pool,
        rng: Ints,
        nodes: Ints,
        votes: Ints,
        left: float,
        outstanding: Ints | int = 0,
        time_left: float = math.inf,
    ) -> int:
        """A task in `pool`, given each task's node, and the `votes` bought as [task, class]."""
        offered = pool.arms[:, STATE] != NONE
        task: int = ask(
            partial(_legal, offered),
            **{name: values[nodes] for name, values in fields.items()},
            outstanding=np.full(len(nodes), outstanding, int),
            votes=votes.astype(int),
            open=offered.copy(),
            left=left,
            time_left=time_left,
            best=partial(_best, pool, uniform(rng)),
        )
        return task

    with chooser.playing(seed, run) as ask:
        yield choose


def _best(pool: Pool, draw: float, given: object) -> int:
    scores = as_scores(given, len(pool.arms))
    if (undefined := np.isnan(scores) & (pool.arms[:, STATE] != NONE)).any():
        raise InputError(f"the score of task {undefined.argmax()} is NaN")
    return best_arm(pool, scores, draw)


def _legal(offered: Bools, task: object) -> int:
    return as_choice(task, offered, "task", "it can take no more labels")
