"""Compare policies on real labels, bought one at a time from a finished job."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from bandits.arrays import Floats
from bandits.errors import InputError, number, whole
from bandits.experiments.results import Comparison
from bandits.experiments.runner import Experiment
from bandits.policies import Policies
from bandits.tables import Source
from crowd.defaults import HIRE_SHARE, LEARN, OVERLAP
from crowd.experiments.budgets import label_budgets, money_budgets, on_record, with_savings
from crowd.experiments.hindsight import Hindsight, with_hindsight
from crowd.experiments.recorded import by_task
from crowd.experiments.votes.believed import Believed
from crowd.experiments.votes.history import Split
from crowd.experiments.votes.replayer import VotesReplayer
from crowd.experiments.workers.replayer import Replayer
from crowd.labels import Labels
from crowd.limits import MAX_BUDGET, MAX_LABELS
from crowd.model.content.worth import say_worth
from crowd.model.fit import Fit, choose_model
from crowd.model.market import market_of
from crowd.model.workers.checks import warn_of_twins
from crowd.money import amount
from crowd.policies.buyer import Strategy, hire_share_of
from crowd.policies.rules import THESIS_POLICIES, Overlap, policies_for, pool_policies
from crowd.problem import Problem
from crowd.reading import Annotators, Data, Gold, as_classes, read_knowledge, read_labels
from crowd.reading.content import with_features


def replay(
    data: Data = "rte-votes",
    *,
    gold: Gold | None = None,
    per_task: float | Iterable[float] = (1.2, 3, 5),
    tasks: int | None = None,
    model: str | None = None,
    pick_workers: bool = False,
    hire_share: float = HIRE_SHARE,
    history: int | None = None,
    prior: tuple[float, float] = (1.0, 1.0),
    threshold: float | str = 0.5,
    priors: Source | None = None,
    max_labels: int | None = None,
    policies: Policies | None = None,
    overlap: tuple[float, int] = OVERLAP,
    runs: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | str | None = None,
    known: int = 0,
    annotators: Annotators | None = None,
    scores: Source | None = None,
    content: Source | None = None,
) -> Comparison:
    """Score each policy by its accuracy on the true labels, at each budget.

    Each run shuffles the tasks and each task's labels, the same way for every policy. With two
    classes under the votes model, each outcome also has the `hindsight` bound.

    Args:
        data, gold: As for `read_labels`.
        per_task: The budgets, in labels a task, or in money if `annotators` has prices.
        tasks: How many tasks a run draws, from those with a true label. By default it uses all.
        model: "votes" or "workers", which learns each one's reliability. See `aggregate`.
        pick_workers: Let the policy turn arriving workers away. It implies the workers model.
        hire_share: The share of arriving workers who are then hired.
        history: Set this many tasks aside, drawn anew in each run, and fit that run's prior to
            their votes. The result's settings give the median α, β and threshold.
        prior, threshold: As in `Problem`, for two classes under the votes model. The threshold
            "learn" fits both to the votes and true labels of the `history` or the `known` tasks.
        priors: A table that gives them task by task.
        max_labels: The most labels to buy for one task.
        policies, overlap, seed, jobs, executor: As for `simulate`.
        runs: By default 400, or 20 with `known` or any of the next three, which are slower.
        known: Reveal this many true labels, drawn anew in each run, and score the other tasks.
        annotators, scores, content: As for `aggregate`. Content adds no task.
    """
    is_told_more = any(source is not None for source in (annotators, scores, content))
    is_informed = bool(whole("known", known)) or is_told_more
    runs = (20 if is_informed else 400) if runs is None else runs
    experiment, stopping = Experiment(runs, seed, jobs, executor), Overlap(*overlap)
    listed = per_task if isinstance(per_task, Iterable) else [per_task]
    rates = sorted(number("the budget a task", rate, 0, MAX_BUDGET) for rate in listed)
    if not rates:
        raise InputError("no budget given")
    cap = MAX_LABELS if max_labels is None else whole("max labels", max_labels, 1, MAX_LABELS)
    believed = Believed(prior, threshold, priors, history)

    labels, share = read_labels(data, gold=gold), hire_share_of(pick_workers, hire_share, model)
    prefers_workers = is_informed and believed.threshold is None
    model = choose_model("workers" if pick_workers else model, labels, prefers_workers)
    if is_thesis := model == "votes" and not is_informed:
        labels = as_classes(labels)
    knowledge = read_knowledge(labels, annotators=annotators, scores=scores)
    knowledge = replace(knowledge, features=with_features(content, labels)[1])
    labels = knowledge.unscored(labels)
    knowledge = on_record(labels, knowledge)
    usual = _usual_policies(knowledge.prices, is_thesis)
    chosen = policies_for(usual if policies is None else policies, knowledge.prices)
    if annotators is None:
        warn_of_twins(labels)
    believed.check(labels, model != "votes" or is_told_more, known)
    if not (labels.gold >= 0).any():
        raise InputError("a replay needs true labels to score against: give them with --gold")
    if knowledge.has_content:
        say_worth(Fit(model, labels, knowledge), labels, knowledge)
    split = believed.split(labels, tasks)
    if tasks is not None and split is None:
        knowledge = knowledge.of(labels.gold >= 0)
        labels = labels.only(labels.gold >= 0)
    most = len(labels.tasks) - (split.history if split else 0)
    size = most if tasks is None else whole("tasks", tasks, 1, most)
    offered = labels.answers_per_task()[slice(None) if tasks is None else labels.gold >= 0]
    cap = max(min(cap, int(offered.max())), 1)
    budgets, available = label_budgets(offered, size, cap, [0] if knowledge.prices else rates)

    typical, past = believed.priors(labels, split, experiment)
    alpha, beta, limit = typical.squeeze().T
    problem = Problem(len(labels.tasks), budgets[-1], (alpha, beta), limit)
    budgets = money_budgets(knowledge.prices, size, rates, chosen) if knowledge.prices else budgets
    # Under a threshold the fit has one worker, who stands for all.
    worker = labels.worker if believed.threshold is None else np.full_like(labels.worker, -1)
    recorded = by_task(labels.task, labels.label, worker, len(labels.tasks))
    replayer: Replayer | VotesReplayer
    if is_thesis:
        replayer = VotesReplayer(problem, recorded, len(labels.classes), size, cap, stopping, past)
    else:
        revealed = whole("known", known, 0, min(size, int((labels.gold >= 0).sum())) - 1)
        job = labels.with_answers(labels.task[:0]).only(np.arange(len(labels.tasks)) < size)
        job = replace(job, gold=job.gold[:0], inputs=job.inputs[[]])
        strategy = Strategy(model, "index", market_of(knowledge, cap), stopping, share, depth=0)
        knowledge = replace(knowledge, threshold=believed.threshold)
        replayer = Replayer(recorded, job, knowledge, revealed, strategy)

    def equal(levels: list[int]) -> list[float]:
        found = replayer.outcomes(["equal"], levels, labels.gold, experiment, "Matching with equal")
        return [outcome.mean for outcome in found]

    outcomes = replayer.outcomes(chosen.values(), budgets, labels.gold, experiment, "Replaying")
    if "equal" in chosen and len(chosen) > 1 and not knowledge.prices:
        outcomes = with_savings(outcomes, size, available, equal)
    if model == "votes" and len(labels.classes) == 2 and labels.ticks is None:
        weights = _chances_of_replay(labels, split, size, int(known))
        arm = Hindsight(labels.votes(), labels.gold, weights, cap)
        outcomes = with_hindsight(outcomes, arm, knowledge.prices)
    stated = problem.settings()
    settings = {
        "tasks": size,
        "classes": list(labels.classes),
        "per_task": rates,
        "labels_available": available,
        "model": model,
        "pick_workers": pick_workers,
        "hire_share": share,
        "history": history,
        "known": int(known),
        "content": content is not None,
        "prices": {pool: amount(price) for pool, price in knowledge.prices.items()},
        "prior": stated["prior"],
        "threshold": LEARN if believed.threshold == LEARN and known else stated["threshold"],
        "learned": believed.threshold == LEARN,
        "max_labels": cap,
        "overlap": list(overlap),
        "policies": list(chosen),
        "runs": experiment.runs,
        "seed": experiment.seed,
    }
    unit = "money" if knowledge.prices else "labels"
    return Comparison(outcomes, settings, "accuracy", unit, "task", size)


def _chances_of_replay(labels: Labels, split: Split | None, size: int, known: int) -> Floats:
    """[task], that a run has it among those whose true label is hidden or missing."""
    has_truth = labels.gold >= 0
    if split is None:
        drawn = size / len(has_truth)
        return np.asarray(drawn - has_truth * known / has_truth.sum())
    if split.tasks:
        return np.asarray(has_truth * size / has_truth.sum())
    return np.asarray(1 - split.usable * split.history / split.usable.sum())


def _usual_policies(prices: dict[str, int], is_thesis: bool) -> tuple[str, ...]:
    if prices:
        return ("index", *pool_policies(prices)) if len(prices) > 1 else ("index", "equal")
    return THESIS_POLICIES if is_thesis else ("index", "uncertainty", "overlap", "equal")
