import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from mcs_clock import drive
from noise import margin

import mcs
from bandits import InputError
from bandits.experiments.results import ci95

RATES = np.linspace(0.1, 0.9, 20)


@pytest.mark.parametrize("kind", [mcs.Problem, mcs.NumberProblem])
def test_cores_stay_busy_and_go_where_the_doubt_is(kind):
    def make(system, rng):
        return rng.random() < RATES[system], 50 if rng.random() < 0.1 else 1

    shares = []
    for wait in (True, False):
        with mcs.Study(kind(20, 16, 75, 0.5), wait=wait) as study:
            end, busy = drive(study, make)
            samples = study.verdicts().samples
        shares.append(busy / (16 * end))
        assert samples.sum() == 1200
        assert samples[8:12].sum() > 4 * (samples[:2].sum() + samples[-2:].sum())
    assert shares[0] < 0.2
    assert shares[1] > 0.85


def quick_failures(system, rng):
    passed = rng.random() < 0.5
    return passed, 20 if passed else 1


@pytest.mark.slow
def test_quick_failures_bias_no_verdict():
    """Every rate is on the threshold, so as many must be found above as below."""
    leans = []
    for seed in range(8):
        with mcs.Study(mcs.Problem(100, 100, 6, 0.5, (1, 1)), seed=seed, wait=False) as study:
            drive(study, quick_failures)
            leans += list(np.sign(study.verdicts().to_frame()["chance_above"].round(9) - 0.5))
    assert abs(np.mean(leans)) < margin(ci95(leans)) < 0.15


def test_quick_failures_do_not_break_the_guarantee():
    """A test that counted runs as they end would find nearly every system below."""
    with mcs.Study(mcs.Problem(40, 1600, 2, 0.5, (1, 1)), confidence=0.9, wait=False) as study:
        samples = study.ask()
        outcomes = [np.random.default_rng(sample.seed).random() < 0.5 for sample in samples]
        for sample, passed in zip(samples, outcomes, strict=True):
            if not passed:
                study.tell(sample, False)
        assert len(study.ask()) > 800  # free cores are filled, so few can have been decided
        assert len(study.verdicts().failing("below")) <= 0.05 * 40


@pytest.mark.parametrize("kind", [mcs.Problem, mcs.NumberProblem])
def test_an_outcome_counts_once_the_runs_before_it_have_ended(kind):
    with mcs.Study(kind(1, 3, 2, 0.5), wait=False, retries=0) as study:
        first, second, third = study.ask()
        study.tell(third, False)
        assert study.ask()[:2] == [first, second]
        assert (len(study.ask()), study.verdicts().samples[0]) == (3, 0)
        study.report_error(first, "node lost")
        study.tell(second, True)
        assert study.verdicts().samples[0] == 2
        study.tell(first, True)
        assert (study.verdicts().samples[0], study.verdicts().lost[0]) == (3, 0)


def test_a_slow_run_holds_up_no_other():
    calls, released = [], threading.Event()

    def first_is_slow(system, rng):
        calls.append(token := object())
        if len(calls) == 20:
            released.set()
        return token is not calls[0] or released.wait(60)

    with ThreadPoolExecutor(2) as threads:
        options = {"cores": 2, "budget": 20, "threshold": 0.5, "executor": threads}
        assert mcs.run(first_is_slow, ["a", "b", "c"], **options, wait=False).passes.sum() == 20


def test_a_journal_goes_on_with_other_cores_but_not_in_batches(tmp_path):
    options = {"journal": tmp_path / "j", "budget": 30, "policy": "equal"}
    with mcs.Study(mcs.Problem(3, 4, 8, 0.5), wait=False, **options) as study:
        first, *rest = study.ask()
        study.tell(first, True)
    with pytest.raises(InputError, match="started with --no-wait"):
        mcs.Study(mcs.Problem(3, 4, 8, 0.5), **options)
    with mcs.Study(mcs.Problem(3, 2, 15, 0.5), wait=False, **options) as study:
        assert study.ask() == rest
        drive(study, quick_failures)
        assert study.verdicts().samples.tolist() == [10, 10, 10]
    with closing(sqlite3.connect(tmp_path / "j")) as journal:
        assert journal.execute("PRAGMA user_version").fetchone() == (2,)
