"""Read a problem from a JSON model file."""

import json
import os
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from bandits.errors import InputError, notify, one_of, whole
from bandits.restless.model.markov import MarkovArm
from bandits.restless.model.problem import MAX_ARMS, Problem

MAX_BYTES = 200_000_000
_ARM = "transitions", "rewards", "start", "terminal"
_KEYS = *_ARM, "horizon", "pulls", "exact"


def read_model(
    path: str | os.PathLike[str],
    arms: int,
    pulls: ArrayLike | None = None,
    horizon: int | None = None,
) -> Problem:
    """The problem with this many of the file's arm. `pulls` and `horizon` override the file's.

    The file is an object with the arguments of `MarkovArm`, and the `horizon`, `pulls` and `exact`
    of `Problem`. If nothing says how many to pull, a third of the arms are, with a notice.
    """
    arms = whole("the number of arms", arms, 1, MAX_ARMS)
    model = _load(Path(path))
    try:
        for key in model:
            one_of("key", key, _KEYS)
        for key in ("transitions", "rewards", *(["horizon"] if horizon is None else [])):
            if key not in model:
                raise InputError(f'"{key}" is missing')
        arm = MarkovArm(**{key: model[key] for key in _ARM if key in model})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    third = max(arms // 3, 1)
    problem = Problem(
        arm,
        arms,
        model.get("pulls", third) if pulls is None else pulls,
        model["horizon"] if horizon is None else horizon,
        model.get("exact", True),
    )
    if pulls is None and "pulls" not in model:
        notify(f"No number of pulls was given, so a third of the arms ({third:,}) are pulled.")
    return problem


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES // 10**6} MB")
    try:
        model = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(model, dict):
        raise InputError(f'{path} must hold one object, with "transitions" and "rewards"')
    return model
