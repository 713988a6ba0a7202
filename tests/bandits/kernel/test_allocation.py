import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bandits import InputError, allocate

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=300)
weights = st.sampled_from([0, 5e-324, 1e-9, 1]) | st.floats(0, 10)
sizes = st.integers(0, 6) | st.integers(0, 10**9)


@seeded
@given(st.lists(st.tuples(st.sampled_from([-np.inf, -1, 0, 2, np.inf]), sizes, weights)), sizes)
def test_the_budget_goes_to_the_highest_indices(states, budget):
    index, counts, shares = np.array(states, float).reshape(-1, 3).T
    found = allocate(index, counts, budget, shares, 1e-9)
    offered = counts * (index > -np.inf)
    assert found.sum() == min(budget, offered.sum())
    assert ((found >= 0) & (found <= offered)).all()
    assert index[found > 0].min(initial=np.inf) >= index[found < offered].max(initial=-np.inf)


@seeded
@given(st.lists(st.tuples(weights, st.integers(0, 2)), min_size=1), sizes)
def test_remark_1_each_tied_state_gets_its_share_to_within_one(states, total):
    shares, spare = np.array(states).T
    shares[0] += not shares.any()
    wanted = total * (shares / shares.sum())
    found = allocate(np.zeros(len(shares)), np.ceil(wanted) + spare, total, shares, 0)
    assert found.sum() == total
    assert abs(found - wanted).max() < 1


@pytest.mark.parametrize(
    ("index", "counts", "budget", "shares", "expected"),
    [
        ([1, 1 + 1e-12, 2, 0], [9, 9, 2, 9], 6, [3, 1, 0, 50], [3, 1, 2, 0]),
        ([1, 1 + 1e-6], [9, 9], 4, [3, 1], [0, 4]),
        ([1, 1, 0], [30, 10, 5], 8, [0, 0, 1], [6, 2, 0]),
        ([1, 1, 1], [0, 6, 6], 4, [100, 3, 1], [0, 3, 1]),
        ([1, 1, 1], [2, 9, 9], 10, [1, 0, 0], [2, 4, 4]),
    ],
    ids=["by weight", "no tie", "by count", "an empty state", "overflow in turn"],
)
def test_ties(index, counts, budget, shares, expected):
    assert list(allocate(index, counts, budget, shares, 1e-9)) == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"index": [0, np.nan]}, "index for state 1"),
        ({"index": [[0, 1]]}, "one number for each state"),
        ({"counts": [-1, 1]}, "count for state 0"),
        ({"counts": [1, 1.5]}, "count for state 1"),
        ({"counts": [1, 1, 1]}, "one for each state"),
        ({"budget": -1}, "budget"),
        ({"weights": [1, np.inf]}, "weight for state 1"),
        ({"tolerance": -1}, "tolerance"),
    ],
)
def test_bad_input(change, message):
    good = {"index": [0, 1], "counts": [1, 1], "budget": 1, "weights": [1, 1], "tolerance": 0}
    with pytest.raises(InputError, match=message):
        allocate(**good | change)
