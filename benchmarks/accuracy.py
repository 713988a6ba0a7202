"""The workers model on the public sets. `python -m benchmarks.accuracy DIR` draws its figures."""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import crowd
from bandits.experiments import plotting
from crowd.experiments.scoring import accuracy

from .harness import Row

# The accuracy to reach at 3 labels a task: as workers come, and picking them.
TARGETS = {
    "rte": (0.894, 0.921),
    "tweets": (0.910, 0.950),
    "bluebird": (0.715, 0.795),
    "dog": (0.795, 0.810),
    "web": (0.785, 0.800),
    "weather": (0.820, 0.820),
    "zencrowd": (0.800, 0.800),
}


def with_all_labels(labels: crowd.Labels, model: str) -> tuple[float, float, float]:
    return scored(crowd.aggregate(labels, model=model), labels.gold)


def scored(found: crowd.Aggregation, gold: np.ndarray) -> tuple[float, float, float]:
    """Accuracy, mean confidence, and the calibration error over ten bins of confidence."""
    chances = found.probabilities.to_numpy()[gold >= 0]
    right = accuracy(chances[:, None], gold[gold >= 0, None])
    confidence = chances.max(axis=1)
    off = np.bincount(np.minimum(confidence * 10, 9).astype(int), confidence - right)
    return right.mean(), confidence.mean(), np.abs(off).sum() / len(right)


def _runs(labels: crowd.Labels, effort: int) -> int:
    return effort // len(labels.tasks)  # about the same precision on every set


def measure() -> list[Row]:
    rows = []
    for name, targets in TARGETS.items():
        labels = crowd.read_labels(name)
        for pick, target in zip((False, True), targets, strict=True):
            found = crowd.replay(
                labels,
                per_task=3,
                model="workers",
                pick_workers=pick,
                policies="index,uncertainty" if pick else "index,uncertainty,ucb",
                runs=_runs(labels, 40_000),
            ).to_frame()
            index, *others = found.itertuples()
            shown = f"{index.mean:.4f} ± {index.ci95:.4f}" + "".join(
                f"; {o.policy} {o.difference:+.4f} ± {o.difference_ci95:.4f}" for o in others
            )
            what = f"{name}, 3 labels a task{', picking workers' * pick}"
            rows.append((what, shown, f"≥ {target:.3f}", index.mean >= target))
        majority = with_all_labels(labels, "votes")[0]
        score, confidence, error = with_all_labels(labels, "workers")
        shown = f"{score:.4f}; confidence {confidence:.3f}, calibration error {error:.3f}"
        least = majority - 0.005
        rows.append((f"{name}, all labels", shown, f"≥ {least:.4f}", score >= least))
    return rows


class Curve(NamedTuple):
    policy: str
    settings: dict[str, object]
    colour: str
    marker: str


_VOTES, _WORKERS = {"model": "votes"}, {"model": "workers"}
CURVES = {
    "index, picking workers": Curve("index", {"pick_workers": True}, "#882255", "s"),
    "index": Curve("index", _WORKERS, "#0072B2", "o"),
    "uncertainty": Curve("uncertainty", _WORKERS, "#D55E00", "D"),
    "overlap": Curve("overlap", _WORKERS, "#44AA99", "v"),
    "equal": Curve("equal", _WORKERS, "black", "+"),
    "equal, by majority": Curve("equal", _VOTES, "#777777", "x"),
    "index, by majority": Curve("index", _VOTES, "#009E73", "^"),
}
STEPS = {
    "equal, by majority": "evenly, with a majority vote",
    "index, by majority": "by the index policy",
    "index": "and learning who the good workers are",
    "index, picking workers": "and turning poor workers away",
}


def _curve(name: str, curve: str) -> pd.DataFrame:
    labels, (policy, settings, *_) = crowd.read_labels(name), CURVES[curve]
    runs = _runs(labels, 20_000)
    found = crowd.replay(labels, per_task=range(1, 6), policies=policy, runs=runs, **settings)
    rows = found.to_frame()[["budget", "mean", "ci95", "runs"]]
    return rows.assign(per_task=rows["budget"] // found.arms, data=name, curve=curve, seed=0)


def _panel(ax: Axes, title: str, rows: pd.DataFrame, names: dict[str, str]) -> None:
    """The curves that have `names`, each as its mean over the sets in `rows`."""
    for curve, name in names.items():
        own = rows[rows["curve"] == curve].groupby("per_task")
        half, (*_, colour, marker) = own["ci95"].apply(np.linalg.norm) / own.size(), CURVES[curve]
        look = {"color": colour, "marker": marker, "markerfacecolor": "none", "linewidth": 1.3}
        ax.errorbar(half.index, own["mean"].mean(), half, label=name, **look)
    ax.set_title(title, loc="left", fontsize=11)
    ax.set_xticks(range(1, 6))
    is_first = ax.get_subplotspec().is_first_col()
    plotting.label(ax, "labels per task", "accuracy, with 95% interval" * is_first)


def draw(out: Path) -> None:
    frame = pd.concat(_curve(name, curve) for name in TARGETS for curve in CURVES)
    frame.to_csv(out / "workers.csv", index=False, float_format="%.5g")
    one, mean = (figure := plotting.new_figure(9, 3.9)).subplots(1, 2)
    _panel(one, "RTE-1", frame[frame["data"] == "rte"], STEPS)
    _panel(mean, "the mean of seven public sets", frame, STEPS)
    plotting.legend_above(figure)
    plotting.save(figure, out / "workers.png")

    *panels, key = (figure := plotting.new_figure(12, 6)).subplots(2, 4).flat
    shown = {curve: curve for curve in CURVES if curve != "index, by majority"}
    for ax, name in zip(panels, TARGETS, strict=True):
        labels = crowd.read_labels(name)
        title = f"{name}, {len(labels.label) / len(labels.tasks):.0f} labels a task in all"
        _panel(ax, title, frame[frame["data"] == name], shown)
        everything = with_all_labels(labels, "votes")[0]
        ax.axhline(everything, label="majority of all labels", **plotting.BOUND)
    key.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    key.axis("off")
    plotting.save(figure, out / "workers-by-set.png")


if __name__ == "__main__":
    draw(Path(sys.argv[1]))
