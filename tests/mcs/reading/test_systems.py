import pandas as pd
import pytest
from noise import agrees, margin
from scipy import stats

import mcs
from bandits import InputError
from mcs.reading import read_runs, read_systems

COUNTS = pd.DataFrame({"system": list("abc"), "successes": [2, 5, 9], "trials": [10, 11, 12]})


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return tmp_path / "table.csv"

    return save


def test_replay_of_all_the_data_gets_every_verdict_right(caplog):
    found = mcs.replay(COUNTS, cores=20, batches=3, threshold=0.4, prior=(1, 1), runs=5)
    assert "only 33 trials" in caplog.text
    for outcome in found.outcomes:
        assert outcome.values == pytest.approx((0.2 + (5 / 11 - 0.4) + 0.35) / 3)
        assert outcome.bound is None


@pytest.mark.slow
def test_replay_draws_without_replacement():
    options = {"threshold": 0.5, "loss": "0-1", "policies": "equal", "runs": 20_000}
    equal = mcs.replay(COUNTS[2:], cores=5, batches=1, **options)["equal"]
    assert agrees(equal, stats.hypergeom.sf(2, 12, 9, 5))
    assert equal.mean > stats.binom.sf(2, 5, 0.75) + margin(equal.ci95)


def test_a_tied_verdict_earns_half_whatever_the_row_order():
    options = {"threshold": 0.5, "cost": 1, "loss": "0-1", "policies": "index", "runs": 2}
    assert mcs.replay(COUNTS, cores=1, batches=1, **options)["index"].mean == 0.5


@pytest.mark.slow
def test_captions(public_data):
    systems, trials, passes = read_runs(public_data("captions"))
    assert len(systems.names) == 138
    assert pd.Series(passes / trials).median() == pytest.approx(0.23, abs=0.005)
    found = mcs.replay(
        "captions", cores=138, batches=20, threshold=0.25, policies="index,equal", runs=100
    )
    equal = found.to_dict()["results"][1]
    assert equal["difference"] + equal["difference_ci95"] < 0


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("system,successes,trials\né,2,10\nb,5,11\n", "utf-8-sig"),
        ("My runs\r\n\r\nName;Passes;Runs\r\né;2,0;10\r\n;;\r\nb;5;11\r\n", "cp1252"),
        ("design\tpassed\tfailed\né \t2\t8\nb\t5.0\t6\n", "utf-16"),
    ],
)
def test_counts_as_people_save_them(saved, text, encoding):
    systems, trials, passes = read_runs(saved(text, encoding))
    assert (systems.names, passes.tolist(), trials.tolist()) == (["é", "b"], [2, 5], [10, 11])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,3,2", "row 2: there are more successes than trials"),
        ("a,1,2\nb,0.5,2", "row 3: 'successes' must be a whole number"),
        ("a,-1,2", "whole number"),
        ("a,0,0", "at least one trial"),
        ("a,1,", "empty cell"),
        ("a,1,2\na,1,2", "'a' is repeated"),
        ("a,1,2\n,1,2", "row 3: column 'system' is empty"),
        ("", "no rows"),
    ],
)
def test_bad_counts_are_refused(saved, rows, cause):
    with pytest.raises(InputError, match=cause):
        mcs.replay(saved(f"system,successes,trials\n{rows}\n"), cores=1, batches=1, threshold=0.5)


def test_parameters_get_their_types(saved):
    text = "Name;n;rate;fast;rule;code\nx;3;0,5;TRUE;fifo;007\ny;4,0;2;false;;12\n"
    systems = read_systems(saved(text))
    first = {"Name": "x", "n": 3, "rate": 0.5, "fast": True, "rule": "fifo", "code": "007"}
    assert systems.names == ["x", "y"]
    assert repr(systems.inputs[0]) == repr(first)
    assert systems.inputs[1]["rule"] is None


def test_one_stray_word_among_numbers_is_pointed_out(saved, caplog):
    assert read_systems(saved("rate\n1\nn/a\n2\n")).inputs[0] == {"rate": "1"}
    assert "row 3, column 'rate': 'n/a' is not a number, so the whole column" in caplog.text


def test_own_traits_override_the_arguments(saved):
    text = "n,alpha,prior_alpha,threshold,cost\n1,9,2,95%,\n2,9,,,0.01\n"
    systems = read_systems(saved(text))
    problem = systems.problem(2, 2, 0.5, (1, 3), 0.0, "linear")
    assert problem.traits.tolist() == [[2, 3, 0.95, 0], [1, 3, 0.5, 0.01]]
    with pytest.raises(InputError, match="give --threshold"):
        systems.problem(2, 2, None, (1, 3), 0.0, "linear")


def test_a_bad_trait_is_refused_with_its_row(saved):
    with pytest.raises(InputError, match="row 3: 'threshold' must be between 0 and 1"):
        read_systems(saved("n,threshold\n1,0.5\n2,95\n"))


def test_systems_are_named(saved):
    assert read_systems(saved("n,rate\n1,0.5\n")).names == ["n=1, rate=0.5"]
    assert read_systems(range(3, 5)).names == ["3", "4"]
    assert read_systems({"slow": 1, "fast": 2}).names == ["slow", "fast"]
    assert read_systems([object(), object()]).names == ["0", "1"]


def test_rows_with_no_prior_of_their_own_learn_one(saved):
    systems = read_systems(saved("name,prior_alpha,prior_beta\na,9,1\nb,,\n"))
    assert systems.problem(2, 2, 0.5, "learn", 0.0, "linear").learned.tolist() == [False, True]
    assert not systems.problem(2, 2, 0.5, (1, 1), 0.0, "linear").learned.any()


def test_counts_in_a_system_file_are_earlier_runs(saved):
    trials, passes = read_systems(saved("name,passes,failures\na,3,1\nb,,\n")).earlier
    assert (trials.tolist(), passes.tolist()) == ([4, 0], [3, 0])
    with pytest.raises(InputError, match="row 2: there are more successes than trials"):
        read_systems(saved("name,successes,trials\na,3,1\n"))


@pytest.mark.parametrize("text", ["name,passes,runs\na,5,2\n", "name,trials\na,5\n"])
def test_parameters_that_only_sound_like_counts_stay_parameters(saved, text):
    assert read_systems(saved(text)).earlier is None
