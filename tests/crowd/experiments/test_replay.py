import numpy as np
import pandas as pd
import pytest
from noise import agrees, margin
from scipy.stats import chi2, hypergeom

from bandits import InputError
from crowd import Problem, read_labels, replay
from crowd.experiments.recorded import by_task
from crowd.experiments.scoring import labels_needed
from crowd.experiments.votes.engine import new_player, play
from crowd.experiments.votes.history import new_split
from crowd.experiments.votes.setup import new_setup
from crowd.model.votes.priors import fit_by_moments
from crowd.policies.rules import POLICIES, Overlap

RTE = {960: (0.7396, 0.7396, 0.7288, 0.0012), 2400: (0.8390, 0.8390, 0.8049, 0.0008)}
RTE[4000] = 0.8878, 0.8826, 0.8482, 0.0005


@pytest.mark.parametrize("name", ["rte-votes", "rte"])
def test_known_rte_rows(name, public_data):
    found = replay(public_data(name) if name == "rte" else name, policies="index,okg,equal")
    for budget, (*expected, half_width) in RTE.items():
        for policy, value in zip(("index", "okg", "equal"), expected, strict=True):
            assert agrees(found[policy, budget], value, half_width), (policy, budget)


def majority_of(n):
    """The exact accuracy of n of each RTE task's 10 votes."""
    labels = read_labels("rte-votes")
    right = hypergeom(10, labels.votes()[np.arange(800), labels.gold], n)
    return (right.sf(n // 2) + right.pmf(n / 2) / 2).mean()


def test_equal_and_the_labels_saved_against_it():
    found = replay(per_task=3, policies="index,equal")
    assert agrees(found["equal"], majority_of(3))
    needed = np.interp(found["index"].mean, [majority_of(4), majority_of(5)], [4, 5])
    assert found["index"].saved == pytest.approx(1 - 3 / needed, abs=0.01)


def test_labels_needed_is_the_first_crossing():
    budgets, scores = [0, 10, 20, 30], [0.5, 0.7, 0.69, 0.8]
    found = [labels_needed(budgets, scores, target) for target in (0.4, 0.695, 0.745, 0.9)]
    assert found == [0, pytest.approx(9.75), pytest.approx(25), None]


@pytest.mark.parametrize(
    ("name", "majority"),
    [("bluebird", 0.7593), ("zencrowd", 0.8292), ("web", 0.7307), ("weather", 0.8533)],
)
def test_with_every_label_each_policy_is_the_majority(name, majority, public_data, caplog):
    found = replay(public_data(name), per_task=100, policies=POLICIES, runs=2)
    assert [o.mean for o in found.outcomes] == pytest.approx([majority] * len(POLICIES), abs=5e-5)
    assert "spent as far as it goes" in caplog.text


def test_uneven_labels_and_partial_gold():
    answers = {"a": "xxy", "b": "y", "c": "xyz", "d": "zzzzy", "e": "xy"}
    rows = [(t, w, label) for t, given in answers.items() for w, label in enumerate(given)]
    frame = pd.DataFrame(rows, columns=["task", "worker", "label"])
    gold = {"a": "x", "b": "x", "c": "z", "e": "y"}
    found = replay(frame, gold=gold, per_task=[0, 9], policies=POLICIES, runs=3)
    expected = {0: 1 / 3, 14: (1 + 0 + 1 / 3 + 1 / 2) / 4}
    assert all(o.mean == pytest.approx(expected[o.budget]) for o in found.outcomes)
    one_task = replay(frame, gold=gold, per_task=9, tasks=1, policies="index", runs=4000)
    assert agrees(one_task["index"], expected[14])


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("policy", POLICIES)
def test_labels_not_bought_change_no_decision(policy, classes):
    task = np.repeat(np.arange(30), 6)
    label = np.random.default_rng(0).integers(classes, size=len(task))

    def votes(label):
        setup, states = new_setup(Problem(30, 70), 6, by_task(task, label, label, 30), classes)
        return play(new_player(policy, states, Overlap()), setup, 0, 0, 1)[1]

    usual = votes(label)
    unbought = [
        row
        for row in range(len(task))
        if (
            votes(np.where(np.arange(len(task)) == row, (label + 1) % classes, label)) == usual
        ).all()
    ]
    assert usual.sum() == 70
    assert len(unbought) == len(task) - 70


class TestHistory:
    def test_moments_match(self):
        votes = np.array([[2, 8], [5, 5], [9, 1], [1, 3]])
        alpha, beta = fit_by_moments(votes)[0]
        shares = votes[:, 1] / votes.sum(axis=1)
        assert alpha / (alpha + beta) == pytest.approx(shares.mean())
        assert alpha * beta / (alpha + beta) ** 2 / (alpha + beta + 1) == pytest.approx(
            shares.var()
        )

    @pytest.mark.parametrize(
        ("votes", "word"),
        [([[3, 3]] * 4, "little"), ([[0, 5]] * 4, "little"), ([[0, 5], [5, 0]], "much")],
    )
    def test_no_variance_or_too_much(self, votes, word, caplog):
        counts = pd.DataFrame(votes * 3, columns=["0", "1"]).rename_axis("task").reset_index()
        labels = read_labels(counts, gold=dict.fromkeys(counts["task"], "1"), layout="counts")
        found = replay(labels, history=5, per_task=1, policies="equal", runs=5)
        assert all(0 < part < np.inf for part in found.settings["prior"])
        assert caplog.text.count(f"In 5 of 5 runs the history varies too {word}") == 1

    @pytest.mark.parametrize("tasks", [None, 3])
    def test_each_run_draws_its_own_and_keeps_a_true_label_to_score(self, tasks):
        frame = pd.DataFrame({"task": list("aabbccddeeffgghh"), "label": list("xy") * 8})
        labels = read_labels(frame, gold=dict.fromkeys("abc", "x"))
        history, replayed = new_split(labels, 5, tasks).draw(0, 0, 200)
        assert (np.sort(np.hstack([history, replayed])) == np.arange(8)).all()
        assert ((labels.gold[replayed] >= 0).sum(axis=1) >= (tasks or 1)).all()
        assert len(np.unique(np.sort(history), axis=0)) > 30 or tasks

    def test_a_run_is_judged_by_the_prior_of_its_own_history(self):
        labels, runs = read_labels("rte-votes"), 100
        found = replay(labels, per_task=10, history=8, policies="equal", runs=runs)["equal"]
        no, yes = labels.votes().T
        for run, (past, rest) in enumerate(
            zip(*new_split(labels, 8, None).draw(0, 0, runs), strict=True)
        ):
            mean, variance = yes[past].mean() / 10, yes[past].var() / 100
            weight = min(mean * (1 - mean) / variance - 1, 100)
            lead = (2 * mean - 1) * weight + (yes - no)[rest]  # α − β gives the verdict
            right = (1 + np.sign(lead.round(9)) * (2 * labels.gold[rest] - 1)) / 2
            assert found.values[run] == pytest.approx(right.mean())

    def test_the_interval_covers_the_luck_of_the_history(self):
        found = [
            replay(per_task=1.2, history=50, policies="okg", runs=40, seed=seed)["okg"]
            for seed in range(12)
        ]
        across = np.std([each.mean for each in found], ddof=1)
        within = np.mean([each.values.std(ddof=1) / 40**0.5 for each in found])
        assert chi2(11).ppf(0.001) < 11 * (across / within) ** 2 < chi2(11).ppf(0.999)

    def test_scores_are_added_to_the_fitted_prior(self):
        labels = read_labels("rte-votes")
        scores = pd.DataFrame({"task": labels.tasks, "score": 0.5})
        settings = {"history": 50, "per_task": 0, "policies": "okg", "runs": 20}
        alone, added = replay(labels, **settings), replay(labels, priors=scores, **settings)
        assert added.settings["prior"] == pytest.approx(np.add(alone.settings["prior"], 1))
        scores["score"] = np.abs(labels.gold - np.linspace(0, 0.01, 800))
        assert replay(labels, priors=scores, **settings)["okg"].mean > 0.95

    def test_its_tasks_are_left_out_and_a_leaning_prior_does_worse(self):
        fitted = replay(per_task=5, history=400, policies="index")
        alpha, beta = fitted.settings["prior"]
        assert (fitted.arms, fitted["index"].budget) == (400, 2000)
        assert alpha > beta  # the crowd leans to yes
        leaning, flat = (
            replay(per_task=5, prior=prior, policies="index")["index"]
            for prior in ((alpha, beta), (1, 1))
        )
        assert leaning.mean < flat.mean - margin(leaning.ci95, flat.ci95)


def test_scores_go_to_the_tasks_that_they_name():
    labels = read_labels("rte-votes")
    scores = pd.DataFrame({"task": labels.tasks, "score": 0.1 + 0.8 * labels.gold})[::-1]
    assert replay(labels, per_task=0, priors=scores, policies="index", runs=2)["index"].mean == 1
    with pytest.raises(InputError, match="no row for 1 task"):
        replay(labels, priors=scores[1:])
    with pytest.raises(InputError, match="a score must be from 0 to 1"):
        replay(labels, priors=scores.assign(score=7))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"per_task": [3, -1]}, "the budget a task must be at least 0"),
        ({"per_task": np.nan}, "finite"),
        ({"per_task": []}, "no budget"),
        ({"tasks": 801}, "at most 800"),
        ({"history": 800}, "history must be at most 799"),
        ({"history": 50, "tasks": 751}, "tasks must be at most 750"),
        ({"history": 9, "prior": (2, 1)}, "not both"),
        ({"policies": "best"}, "unknown policy 'best'"),
        ({"model": "workers"}, "who gave each label"),
        ({"model": "votes", "pick_workers": True}, "use the workers model"),
        ({"data": "rt"}, "neither a file nor a data set"),
        ({"data": pd.DataFrame({"task": [1, 2], "worker": 1, "label": [0, 1]})}, "--gold"),
    ],
)
def test_bad_input(settings, cause):
    with pytest.raises(InputError, match=cause):
        replay(**settings)
