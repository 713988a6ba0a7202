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
        (mcs.Problem(4, 4, 5, 0.5), {}, "3 systems, not 4"),
        (mcs.Problem(3, 4, 5, [0.5, 0.6, 0.5]), {}, "threshold 0.5, not 0.6"),
        (mcs.Problem(3, 4, 5, 0.5, (1, 2)), {}, "prior 1.0, not 2.0"),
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
