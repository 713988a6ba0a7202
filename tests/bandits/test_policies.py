import pickle

import numpy as np
import pytest

from bandits import Chooser, InputError, Score
from bandits.policies import read_policies

KNOWN = ("index", "okg")


def first(view):
    return 0


def test_a_table_has_the_shape_of_its_fields():
    table = Score(lambda state: 10 * state.a + state.b).table(a=[[1], [2]], b=[3, 4, 5])
    assert table.tolist() == [[13, 14, 15], [23, 24, 25]]


def test_infinite_scores_keep_their_order_and_rounding_error_ties():
    values = np.array([-np.inf, 0.1 + 0.2, 0.3, 1e200, np.inf])
    table = Score(lambda state: values[state.a]).table(a=range(5))
    assert np.isfinite(table).all()
    assert np.sign(np.diff(table)).tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda state: state.a / state.a, "NaN where a=0"),
        (lambda state: state.b, "a policy sees a; there is no 'b'"),
        (lambda state: max(state.a, 1), "use np.where"),
        (lambda state: None, "must be an array of 9 numbers, not None"),
        (lambda state: state.a[1:], "must be an array of 9 numbers"),
        (lambda state: state.a / state.a.sum(), "that state alone"),
        (lambda state: np.random.default_rng().random(len(state.a)), "not be random"),
        (lambda state: 5 + 1e-9 * np.random.default_rng().random(len(state.a)), "not be random"),
    ],
)
def test_a_bad_score_is_named(function, cause):
    with pytest.raises(InputError, match=f"policy 'mine'.*{cause}"):
        Score(function, "mine").table(a=range(9))


def test_names_functions_and_files_mix(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_rules.py").write_text(
        "import bandits\nflat = bandits.Score(lambda s: 0, 'level')\nlast = lambda view: view.n"
    )
    found = read_policies(["okg", first, "okg", "own_rules.py:flat", "own_rules:last"], KNOWN)
    kinds = {name: type(policy) for name, policy in found.items()}
    assert kinds == {"okg": str, "first": Chooser, "level": Score, "last": Chooser}
    with pickle.loads(pickle.dumps(found["last"])).playing(0, 0) as ask:
        assert ask(int, n=7) == 7


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([], "no policy given"),
        ([3], "unknown policy 3"),
        ("nowhere.py:rule", "cannot import nowhere.py"),
        ([first, Score(first)], "another policy is named 'first'"),
        ([Chooser(first, "okg")], "another policy is named 'okg'"),
        (lambda: 0, r"must be a function of \(view\)"),
    ],
)
def test_bad_policies(given, cause):
    with pytest.raises(InputError, match=cause):
        read_policies(given, KNOWN)
