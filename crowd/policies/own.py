"""What a user's own function sees of the tasks, and how its choice is checked."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from bandits.arrays import Bools, Ints
from bandits.errors import InputError, one_of
from bandits.experiments.streams import uniform
from bandits.kernel.pool import STATE, Pool, best_arm
from bandits.policies import STOP, Chooser, as_choice, as_scores
from crowd.defaults import CROWD
from crowd.policies.choice import STOPPED

Fields = dict[str, np.ndarray]


@contextmanager
def choosing(
    chooser: Chooser, seed: int, run: int, step: int = 0
) -> Iterator[Callable[..., tuple[int, int]]]:
    """One run of a user's function. It gives the function below, which makes each decision."""

    def choose(
        fields: Fields,
        among: Pool,
        rng: Ints,
        nodes: Ints,
        votes: Ints,
        left: float,
        outstanding: Ints,
        time_left: float = math.inf,
        room: Bools | None = None,
        pools: tuple[str, ...] = (CROWD,),
        **exact: Ints,
    ) -> tuple[int, int]:
        """A task or STOPPED, and one of the `pools`, given each task's node and its `votes`.

        The choice must be `among` these tasks, and have [task, pool] `room`. Fields that are
        given as `exact` replace those of the nodes.
        """
        room = (among.arms[:, STATE, None] >= 0) & (True if room is None else room)
        chosen: tuple[int, int] = ask(
            partial(_legal, room, pools),
            **{name: values[nodes] for name, values in fields.items()} | exact,
            outstanding=outstanding.astype(int),
            votes=votes.astype(int),
            open=room.any(axis=1),
            pools=pools,
            room=room.copy(),
            left=left,
            time_left=time_left,
            best=partial(_best, among, room, uniform(rng)),
        )
        return chosen

    with chooser.playing(seed, run, step) as ask:
        yield choose


def _best(among: Pool, room: Bools, draw: float, given: object) -> int:
    scores = np.where(room.any(axis=1), as_scores(given, len(room)), -np.inf)
    if np.isnan(scores).any():
        raise InputError(f"the score of task {np.isnan(scores).argmax()} is NaN")
    return best_arm(among, scores, draw)


def _legal(room: Bools, pools: tuple[str, ...], given: object) -> tuple[int, int]:
    """A task alone goes to the cheapest pool that has room."""
    if isinstance(given, str) and given == STOP:
        return STOPPED, 0
    task, pool = given if isinstance(given, tuple) and len(given) == 2 else (given, None)
    task = as_choice(task, room.sum(axis=1) > 0, "task", "it can take no more labels")
    seller = int(room[task].argmax()) if pool is None else pools.index(one_of("pool", pool, pools))
    if not room[task, seller]:
        raise InputError(f"it chose the pool {pools[seller]!r}, which has no room for task {task}")
    return task, seller
