import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import mcs
from bandits import InputError

PROBLEM = mcs.Problem(3, 4, 5, 0.5)
RATES = [0.2, 0.5, 0.9]


def answer(study, most=10**6):
    """Answer up to `most` samples, the latest first."""
    while most and (samples := study.ask()):
        sample, most = samples[-1], most - 1
        study.tell(sample, np.random.default_rng(sample.seed).random() < RATES[sample.system])
    return study.verdicts()


def test_verdicts_are_the_posterior():
    with mcs.Study(mcs.Problem(3, 4, 5, 0.4, (2, 3)), "abc") as study:
        verdicts = pickle.loads(pickle.dumps(answer(study)))
    frame = verdicts.to_frame()
    posterior = stats.beta(2 + frame["passes"], 3 + frame["samples"] - frame["passes"])
    is_above = posterior.mean() > 0.4
    assert frame["samples"].sum() == 20
    assert frame["mean"].tolist() == pytest.approx(posterior.mean())
    assert (frame["verdict"] == "above").tolist() == is_above.tolist()
    right = np.where(is_above, posterior.sf(0.4), posterior.cdf(0.4))
    assert frame["probability"].tolist() == pytest.approx(right)
    assert [
        tick.get_text() for tick in verdicts.plot(Figure().subplots()).get_yticklabels()
    ] == list("abc")


@pytest.mark.parametrize("policy", ["index", "thompson"])
@pytest.mark.parametrize("stop", [0, 4, 7, 20])
def test_a_restart_changes_nothing(tmp_path, policy, stop):
    with mcs.Study(PROBLEM, policy=policy) as study:
        whole = answer(study).to_dict()
    for most in (stop, 10**6):
        with mcs.Study(PROBLEM, policy=policy, journal=tmp_path / "j") as study:
            resumed = answer(study, most).to_dict()
    assert resumed == whole


def test_ask_repeats_what_is_outstanding_and_tell_is_safe_to_repeat():
    with mcs.Study(PROBLEM) as study:
        first, *rest = study.ask()
        study.tell(first, True)
        study.tell(first.number, np.True_)
        assert study.ask() == rest
        assert len({sample.seed for sample in (first, *rest)}) == 4
        with pytest.raises(InputError, match="another answer"):
            study.tell(first, False)
        with pytest.raises(InputError, match="True or False"):
            study.tell(rest[0], 0.7)
        with pytest.raises(InputError, match="nothing was issued"):
            study.tell(999, True)
        assert study.verdicts().samples.sum() == 1


def test_errors_are_retried_across_restarts_and_a_late_outcome_counts(tmp_path):
    for again in (True, True, False):
        with mcs.Study(PROBLEM, journal=tmp_path / "j") as study:
            sample = study.ask()[0]
            assert study.report_error(sample, "node lost") is again
    with mcs.Study(PROBLEM, journal=tmp_path / "j") as study:
        assert sample not in study.ask()
        assert study.verdicts().errors[sample.system] == "node lost"
        study.tell(sample, True)
        assert (study.verdicts().lost.sum(), study.verdicts().passes.sum()) == (0, 1)


def test_two_studies_can_share_a_journal(tmp_path):
    with (
        mcs.Study(PROBLEM, journal=tmp_path / "j") as one,
        mcs.Study(PROBLEM, journal=tmp_path / "j") as two,
    ):
        for study in (one, two) * 4:
            answer(study, 3)
        with mcs.Study(PROBLEM) as alone:
            assert one.verdicts().to_dict() == answer(alone).to_dict()


@pytest.mark.parametrize(
    ("problem", "options", "cause"),
    [
        (mcs.Problem(3, 5, 5, 0.5), {}, "cores 4, not 5"),
        (mcs.Problem(2, 4, 5, 0.5), {}, "the system '2'"),
        (mcs.Problem(3, 4, 5, [0.5, 0.6, 0.5]), {}, "threshold 0.5, not 0.6"),
        (mcs.Problem(3, 4, 5, 0.5, (1, 2)), {}, "a learned prior"),
        (mcs.Problem(3, 4, 5, 0.5), {"trials": 2}, "earlier 0, not 2"),
        (PROBLEM, {"names": "012"[::-1]}, "systems '0', not '2'"),
        (PROBLEM, {"seed": 1}, "seed 0, not 1"),
        (PROBLEM, {"policy": "equal"}, "policy 'index', not 'equal'"),
        (PROBLEM, {"model": {"release": 2}}, "release None, not 2"),
    ],
)
def test_other_settings_are_refused_and_the_journal_is_untouched(tmp_path, problem, options, cause):
    with mcs.Study(PROBLEM, journal=tmp_path / "j") as study:
        answer(study, 2)
    before = (tmp_path / "j").read_bytes()
    with pytest.raises(InputError, match=f"was started with {cause}"):
        mcs.Study(problem, journal=tmp_path / "j", **options)
    assert (tmp_path / "j").read_bytes() == before


def test_a_version_1_journal_goes_on(tmp_path):
    """It holds a batch with a lost sample, and a second batch with one outcome."""
    journal = shutil.copy(Path(__file__).parents[1] / "journal-v1.sqlite", tmp_path)
    with mcs.Study(PROBLEM, "abc", policy="equal", journal=journal, retries=1) as study:
        kept = study.verdicts()
        assert (study.batch, kept.samples.sum(), kept.passes.sum(), kept.lost.sum()) == (2, 4, 3, 1)
        assert "node lost" in kept.errors
        assert study.ask()[0] == mcs.Sample(number=14, system=0, name="a", seed=2584248751665291386)
        assert answer(study).samples.sum() == 19


def test_a_given_prior_may_not_change(tmp_path):
    mcs.Study(mcs.Problem(3, 4, 5, 0.5, (1, 1)), journal=tmp_path / "j").close()
    with pytest.raises(InputError, match=r"was started with prior 1.0, not 2.0"):
        mcs.Study(mcs.Problem(3, 4, 5, 0.5, (1, 2)), journal=tmp_path / "j")


def test_a_restart_between_two_fits_of_the_prior_changes_nothing(tmp_path):
    problem = mcs.Problem(3, 2, 24, 0.5)
    with mcs.Study(problem) as study:
        whole = answer(study).to_dict()
    for _ in range(17):
        with mcs.Study(problem, journal=tmp_path / "j") as study:
            resumed = answer(study, 3).to_dict()
    assert resumed == whole


def test_a_journal_takes_more_systems_anywhere_and_more_batches(tmp_path):
    journal, seeds = tmp_path / "j", set()

    def go_on(names, batches, most=10**6):
        with mcs.Study(mcs.Problem(len(names), 4, batches, 0.5), names, journal=journal) as study:
            while most and (samples := study.ask()):
                most -= 1
                seeds.add(samples[0].seed)
                study.tell(samples[0], samples[0].name in "bc")
            return study.verdicts().to_frame().set_index("system")

    before, after = go_on("bd", 2, most=6), go_on("abcd", 5)
    assert (after["samples"][before.index] >= before["samples"]).all()
    assert after["samples"].sum() == len(seeds) == 20
    assert after["verdict"].tolist() == ["below", "above", "above", "below"]
    assert (after["passes"] == after["samples"] * [0, 1, 1, 0]).all()
    assert go_on("abcd", 5).equals(after)
    with pytest.raises(InputError, match="batches 5, not 4"):
        go_on("abcd", 4)


@pytest.mark.slow
def test_a_decided_system_gets_no_more_and_the_study_ends():
    with mcs.Study(mcs.Problem(2, 1, 10_000, 0.99), confidence=0.95) as study:
        while samples := study.ask():
            study.tell(samples[0], samples[0].system == 0)
        perfect, hopeless = study.verdicts().to_dict()["systems"]
        assert study.batch == perfect["samples"] + hopeless["samples"]
    assert (perfect["verdict"], hopeless["verdict"]) == ("above", "below")
    assert 299 <= perfect["samples"] <= 500  # no valid test can do with fewer
    assert hopeless["samples"] <= 2
    assert hopeless["high"] < 0.99 < perfect["low"]


def test_a_budget_too_small_for_all_decides_some():
    with mcs.Study(mcs.Problem(20, 100, 12, 0.99), confidence=0.95) as study:
        while samples := study.ask():
            for sample in samples:
                study.tell(sample, True)
        found = study.verdicts().to_frame()["verdict"].value_counts().to_dict()
    assert found == {"undecided": 18, "above": 2}  # each takes over 400 of the 1,200 runs


def test_quick_failures_decide_nothing_while_earlier_runs_are_out():
    with mcs.Study(mcs.Problem(1, 200, 1, 0.9), confidence=0.95) as study:
        for sample in study.ask()[5::20]:
            study.tell(sample, False)
        (row,) = study.verdicts().to_dict()["systems"]
    assert (row["verdict"], row["samples"]) == ("undecided", 10)


@pytest.mark.parametrize("loss", ["linear", "0-1"])
@pytest.mark.parametrize("threshold", [0.01, 0.5, 0.9, 0.99])
def test_no_default_verdict_contradicts_its_probability(threshold, loss):
    rng = np.random.default_rng(0)
    rates = rng.beta(5 * threshold, 5 * (1 - threshold), 300)
    with mcs.Study(mcs.Problem(300, 50, 5, threshold, loss=loss)) as study:
        while samples := study.ask():
            for sample in samples:
                study.tell(sample, rng.random() < rates[sample.system])
        verdicts = study.verdicts()
    frame = verdicts.to_frame()
    assert frame["probability"].min() >= 0.5
    assert set(frame["verdict"][frame["samples"] == 0]) == {"undecided"}
    assert str(verdicts).count("(never ran)") == (frame["samples"] == 0).sum()


def test_a_hundred_thousand_systems():
    with mcs.Study(mcs.Problem(100_000, 10, 1, 0.99), successes=5, trials=5) as study:
        assert len(study.ask()) == 10
        assert study.verdicts().expected_wrong < 100


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"confidence": 95}, "such as 0.95"),
        ({"confidence": 1}, "below 1"),
        ({"together": True}, "needs a --confidence"),
        ({"successes": 3, "trials": [3, 2, 3]}, "successes for system 1"),
        ({"trials": [1, 2]}, "one for each system"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        mcs.Study(PROBLEM, **options)
