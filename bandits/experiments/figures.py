"""Compute and write figures. Plugins add theirs through the `bandits.figures` entry points."""

import json
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from importlib.metadata import entry_points
from pathlib import Path

from bandits.errors import some_of, writing
from bandits.experiments.plotting import new_figure, save
from bandits.experiments.runner import Experiment
from bandits.figures import Recipe
from bandits.files import replacing


def recipes() -> dict[str, Recipe]:
    found: dict[str, Recipe] = {}
    for plugin in entry_points(group="bandits.figures"):
        found |= plugin.load()
    return dict(sorted(found.items()))


def draw_figures(
    out: str | os.PathLike[str],
    ids: Iterable[str] | None = None,
    *,
    runs: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | str | None = None,
) -> list[Path]:
    """Write `fig-ID.png`, `.pdf` and `.csv` into folder `out`, and return their paths.

    Each file records the seed and the settings. By default every figure is drawn, with as many
    runs as in the thesis.
    """
    known = recipes()
    chosen = {
        name: Experiment(known[name].runs if runs is None else runs, seed, jobs, executor)
        for name in some_of("figure", ids or known, known)
    }
    with writing(out):
        Path(out).mkdir(parents=True, exist_ok=True)
    written = []
    for name, experiment in chosen.items():
        recipe = known[name]
        paths = [Path(out, f"fig-{name}.{kind}") for kind in ("csv", "png", "pdf")]
        frame = recipe.compute(**vars(experiment))
        recorded = frame.assign(seed=seed, settings=json.dumps(recipe.settings))
        with writing(paths[0]), replacing(paths[0]) as file:
            recorded.to_csv(file, index=False, float_format="%.10g", lineterminator="\n")
        figure = new_figure(*recipe.size)
        recipe.draw(figure, frame)
        description = json.dumps({"seed": seed, "runs": experiment.runs, **recipe.settings})
        for path in paths[1:]:
            save(figure, path, description)
        written += paths
    return written
