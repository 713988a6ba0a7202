"""Labels predicted from what the tasks say. `python -m benchmarks.content DIR` draws its figure."""

import logging
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import crowd
from bandits.experiments import plotting
from crowd.reading.content import with_features

from . import activelab
from .harness import Row, at_least, at_most, figure, in_new_process
from .known import converted
from .threshold import two_classes

RATES, RIVAL_RUNS = (0.25, 0.5, 1, 2, 3), 2
RUNS = {"books": 24, "movies": 10, "parties": 40, "entailment": 40}
FILES = {"words": "tasks.csv", "features": "features.parquet"}
PROTOTYPE = {
    ("books", "words"): (0.944, 0.958, 0.965),
    ("books", "features"): (0.965, 0.971, 0.971),
    ("movies", "words"): (0.695, 0.768, 0.825),
    ("movies", "features"): (0.763, 0.808, 0.844),
    ("parties", "words"): (0.694, 0.761, 0.815),
    ("entailment", "words"): (0.560, 0.617, 0.715),
}
LOOKS = {"none": ("#777777", "x"), "words": ("#0072B2", "o"), "features": ("#D55E00", "s")}


@cache
def replayed(name: str, kind: str) -> pd.DataFrame:
    content = converted(name, FILES[kind]) if kind in FILES else None
    if kind == "shuffled":
        content = pd.read_csv(converted(name, FILES["words"]))
        content["task"] = np.random.default_rng(0).permutation(content["task"])
    how = {"model": "workers", "per_task": RATES, "policies": "index", "runs": RUNS[name]}
    found = crowd.replay(two_classes(name), content=content, **how).to_frame()
    return found[["mean", "ci95", "runs"]].assign(data=name, content=kind, per_task=RATES)


def _shown(values: pd.Series) -> str:
    return ", ".join(f"{value:.3f}" for value in values)


def _accuracy_rows() -> list[Row]:
    rows = [
        (f"{name}, no content", _shown(replayed(name, "none")["mean"]), "", True) for name in RUNS
    ]
    for name, kind in [*PROTOTYPE, *((name, "shuffled") for name in RUNS)]:
        own, plain = (replayed(name, each)["mean"] for each in (kind, "none"))
        least = plain.copy()
        if kind != "shuffled":
            floor = plain[:3] if name == "entailment" else 0
            least[:3] = np.maximum(PROTOTYPE[name, kind], floor)
        least -= 0.005
        rows.append((f"{name}, {kind}", _shown(own), f"≥ {_shown(least)}", (own >= least).all()))
    ahead = (replayed("movies", "features")["mean"] - replayed("movies", "none")["mean"])[3:]
    return [
        *rows,
        at_least("movies, features: its least lead at 2 and 3", 100 * ahead.min(), 0, " points"),
    ]


def _rival(name: str, kind: str, seed: int) -> list[float]:
    logging.disable()
    job = two_classes(name)
    return activelab.accuracies(
        job, with_features(converted(name, FILES[kind]), job)[1], RATES, seed
    )


def _rival_rows() -> list[Row]:
    rows, leads = [], {}
    with ProcessPoolExecutor() as pool:
        runs = {key: [pool.submit(_rival, *key, s) for s in range(RIVAL_RUNS)] for key in PROTOTYPE}
        for (name, kind), futures in runs.items():
            theirs = np.mean([future.result() for future in futures], axis=0)
            leads.setdefault(name, []).append((replayed(name, kind)["mean"] - theirs).mean())
            rows.append((f"ActiveLab on {name}, {kind}", _shown(theirs), "", True))
    lead = 100 * np.mean([np.mean(each) for each in leads.values()])
    return [*rows, at_least("our mean lead over it", lead, 0, " points")]


def _planning(folder: Path) -> float:
    logging.disable()
    start = time.perf_counter()
    crowd.plan(folder / "labels.csv", 5000, content=folder / "texts.csv")
    return time.perf_counter() - start


def _planned(tasks: int) -> tuple[float, float]:
    """Seconds and MB. Texts have 20 words of Zipf's law, and a twentieth of them have a label."""
    rng = np.random.default_rng(0)
    truth, letters = rng.integers(2, size=tasks), np.array(list("abcdefghijklmnopqrstuvwxyz"))
    words = np.array(
        ["".join(rng.choice(letters, rng.integers(2, 10))) for _ in range(50_000)], object
    )
    drawn = rng.zipf(1.2, (tasks, 20)) % len(words)
    drawn[:, :2] = 100 + 50 * truth[:, None] + rng.integers(80, size=(tasks, 2))
    seen = np.arange(tasks // 20)
    said = truth[seen] ^ (rng.random(len(seen)) < 0.1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        texts = pd.DataFrame({"task": range(tasks), "text": list(map(" ".join, words[drawn]))})
        texts.to_csv(folder / "texts.csv", index=False)
        labels = pd.DataFrame({"task": seen, "worker": seen % 50, "label": said})
        labels.to_csv(folder / "labels.csv", index=False)
        return in_new_process(_planning, folder)


def size_rows() -> list[Row]:
    _planned(2000)  # so that nothing is left to compile
    (some, memory), (many, more) = _planned(100_000), _planned(1_000_000)
    return [
        at_most("planning for 100,000 short texts", some, 60, " s"),
        at_most("its peak memory", memory, 2048, " MB"),
        at_most("time with ten times as many", many / some, 12),
        figure("memory with ten times as many", more / memory),
    ]


def measure() -> list[Row]:
    logging.disable()
    return [*_accuracy_rows(), *_rival_rows(), *size_rows()]


def draw(out: Path) -> None:
    drawn = sorted(
        [*((name, "none") for name in RUNS), *PROTOTYPE], key=lambda key: [*RUNS].index(key[0])
    )
    frame = pd.concat(replayed(*key) for key in drawn)
    frame.to_csv(out / "content.csv", index=False, float_format="%.5g")
    panels = (picture := plotting.new_figure(11, 3.4)).subplots(1, len(RUNS))
    names = {"none": "no content", "words": "the text", "features": "embeddings of it"}
    for ax, (name, rows) in zip(panels, frame.groupby("data", sort=False), strict=True):
        for kind, own in rows.groupby("content", sort=False):
            look = dict(zip(("color", "marker"), LOOKS[kind], strict=True))
            points = own["per_task"], own["mean"], own["ci95"]
            ax.errorbar(*points, label=names[kind], markerfacecolor="none", linewidth=1.3, **look)
        ax.set_title(name, loc="left", fontsize=11)
        ax.set_xscale("log")
        ax.set_xticks(RATES, map(str, RATES))
        ax.set_xticks([], minor=True)
        plotting.label(ax, "labels per task", "accuracy, with 95% interval" * (ax is panels[0]))
    plotting.legend_above(picture)
    plotting.save(picture, out / "content.png")


if __name__ == "__main__":
    logging.disable()
    draw(Path(sys.argv[1]))
