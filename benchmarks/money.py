"""Budgets in money on the sets with people and models, picking, and a campaign against its replay.

`python -m benchmarks.money FOLDER` draws the figure.
"""

import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.special import expit, logit

import crowd
from bandits import Comparison, Sweep
from bandits.experiments.plotting import new_figure, save
from bandits.experiments.results import ci95

from .accuracy import scored
from .harness import Row, at_least, at_most, figure
from .known import KNOWN, MIXED, beside_models, converted
from .stated import MIXED as WITH_MODELS
from .stated import sampled

RATES, RUNS = (0.2, 0.5, 1, 2, 3), 8
_ACCURACIES = 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999, 0.9999


def replayed(name: str, known: int, rates: tuple[float, ...], **options: object) -> Comparison:
    return crowd.replay(
        beside_models(name),
        annotators=converted(name, "annotators.csv"),
        known=known,
        per_task=rates,
        **{"runs": RUNS} | options,
    )


def curves() -> Sweep:
    return Sweep({name: replayed(name, KNOWN, RATES) for name in MIXED})


def as_campaign(labels: crowd.Labels, budget: int, seed: int, pick_workers: bool) -> float:
    """A campaign's accuracy, when recorded workers come to it as they do in a replay."""
    tasks, classes = range(len(labels.tasks)), range(len(labels.classes))
    options = {"seed": seed, "model": "workers", "pick_workers": pick_workers}
    with (
        tempfile.TemporaryDirectory() as folder,
        crowd.Campaign.create(
            Path(folder, "c.db"),
            tasks=tasks,
            classes=classes,
            budget=budget,
            max_labels=labels.answers_per_task().max(),
            **options,
        ) as campaign,
    ):
        campaign._ledger._db.execute("PRAGMA synchronous = OFF")  # nothing here is worth keeping
        feed = _as_they_arrive if pick_workers else _as_they_are_wanted
        feed(campaign, labels, budget, np.random.default_rng(seed))
        return scored(campaign.aggregate(), labels.gold)[0]


def _as_they_arrive(
    campaign: crowd.Campaign, labels: crowd.Labels, budget: int, rng: np.random.Generator
) -> None:
    """Workers come in proportion to their unused answers, and can do only those tasks."""
    unused, waiting = {}, labels.worker.tolist()
    for worker, task, label in zip(waiting, labels.task.tolist(), labels.label, strict=True):
        unused.setdefault(worker, {})[task] = label
    while budget and waiting:
        worker = waiting[place := rng.integers(len(waiting))]
        if lease := campaign.ask(worker, unused[worker]):
            campaign.tell(lease, unused[worker].pop(lease.task))
            budget -= 1
        if lease or lease.reason != "turned-away":
            waiting[place] = waiting[-1]
            waiting.pop()


def _as_they_are_wanted(
    campaign: crowd.Campaign, labels: crowd.Labels, budget: int, rng: np.random.Generator
) -> None:
    """Whoever comes can do any task: it is one of those who answered the task that is next."""
    rows = [
        list(rng.permutation(np.flatnonzero(labels.task == own)))
        for own in range(len(labels.tasks))
    ]
    for _ in range(budget):
        with campaign._leasing.assigning() as assigner:
            task = assigner.for_worker("a newcomer").task
        row = rows[task].pop()
        campaign.tell(campaign.ask(labels.worker[row], [task]), labels.label[row])


def _money_rows(found: Sweep) -> list[Row]:
    rows = [
        at_least(f"{name}, 1 unit a task, none known", 100 * own["index"].mean, least, "%")
        for name, least in (("sketch", 97), ("cifar", 98.8))
        for own in [replayed(name, 0, (1,), policies="index", runs=3 * RUNS)]
    ]
    frame = found.to_frame().assign(rate=lambda own: (own["budget"] / own["tasks"]).round(6))
    means = 100 * frame.pivot_table("mean", ["data", "rate"], "policy")
    index, leads = means["index"], -means.drop(columns="index").sub(means["index"], axis=0)
    return [
        *rows,
        at_least("senators, 50 known, at its worst budget", index["senators"].min(), 91.5, "%"),
        at_least("cebab, 50 known, 1 unit", index["cebab", 1], 94, "%"),
        at_least("cebab, 50 known, 3 units", index["cebab", 3], 98, "%"),
        at_most(
            "the most that `index` is behind any baseline", -leads.min(axis=None), 2, " points"
        ),
        *(
            at_least(f"its mean lead over {name}", own.mean(), 0, " points")
            for name, own in leads.items()
        ),
    ]


def _best_model(name: str, draws: int = 500) -> float:
    """The accuracy of the one model that does best on some known tasks, on the others."""
    labels, is_model = sampled(name)
    right = np.full((len(labels.tasks), len(is_model)), 1 / len(labels.classes))  # if it is silent
    right[labels.task, labels.worker] = labels.label == labels.gold[labels.task]
    rng, found = np.random.default_rng(0), []
    for _ in range(draws):
        known, rest = np.split(rng.permutation(right[:, is_model]), [KNOWN])
        found.append(rest.mean(axis=0)[known.sum(axis=0) == known.sum(axis=0).max()].mean())
    return float(np.mean(found))


def _model_rows() -> list[Row]:
    """On every set with models, with all its annotators and 50 known."""
    rows, leads, falls = [], [], []
    for name in WITH_MODELS:
        options = {"annotators": converted(name, "annotators.csv"), "known": KNOWN, "runs": 24}
        found = crowd.replay(sampled(name)[0], per_task=(0.3, 1, 3), policies="index", **options)
        means, best = found.to_frame()["mean"].to_numpy(), _best_model(name)
        shown = f"{', '.join(f'{mean:.3f}' for mean in means)}; the best model {best:.3f}"
        rows.append((f"{name} at 0.3, 1 and 3 units", shown, "", True))
        leads.append(means[0] - best)
        falls.append((np.maximum.accumulate(means) - means).max())
    return [
        *rows,
        at_least("the mean lead over that model at 0.3", 100 * np.mean(leads), 0, " points"),
        at_most("the most that more money costs", 100 * max(falls), 2, " points"),
    ]


def _picking_rows() -> list[Row]:
    rows, rte = [], crowd.read_labels("rte")
    for pick in (False, True):
        how = {"model": "workers", "pick_workers": pick, "policies": "index", "runs": 60}
        what = "picking" if pick else "not picking"
        one = crowd.replay("weather", per_task=1, **how)["index"]
        rows.append(figure(f"weather, 1 label a task, {what}", 100 * one.mean, "%"))
        replay = crowd.replay(rte, per_task=3, **how)["index"]
        live = np.array([as_campaign(rte, 2400, seed, pick_workers=pick) for seed in range(8)])
        shown = (
            f"{live.mean():.4f} ± {ci95(live):.4f} against {replay.mean:.4f} ± {replay.ci95:.4f}"
        )
        is_close = abs(live.mean() - replay.mean) < np.hypot(ci95(live), replay.ci95)
        rows.append(
            (f"rte, {what}: a campaign against the replay", shown, "within the noise", is_close)
        )
    return rows


def measure() -> list[Row]:
    logging.disable()
    return _money_rows(curves()) + _model_rows() + _picking_rows()


def draw(found: Sweep, folder: Path) -> None:
    frame = found.to_frame().dropna(axis=1, how="all")
    frame.round(5).to_csv(folder / "money.csv", index=False)
    picture = found.plot(new_figure(9, 6.6))
    for ax, (_, own) in zip(picture.axes, frame.groupby("data", sort=False), strict=True):
        # On this scale one panel holds people who have labelled few tasks, and gaps of 0.001.
        ax.set_yscale("logit", nonpositive="clip")
        ends = logit([(own["mean"] - own["ci95"]).min(), (own["mean"] + own["ci95"]).max()])
        ax.set_yticks(_ACCURACIES, map(str, _ACCURACIES))
        ax.set_yticks([], minor=True)
        ax.set_ylim(expit(ends + np.array([-0.2, 0.4])))
        ax.set_ylabel(ax.get_ylabel() and "accuracy (logit scale)")
    save(picture, folder / "money.png")


if __name__ == "__main__":
    logging.disable()
    draw(drawn := curves(), Path(sys.argv[1]))
    print(*_money_rows(drawn), sep="\n")
