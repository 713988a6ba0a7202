import pandas as pd
import pytest
from noise import margin

from bandits import draw_figures


@pytest.fixture(scope="module")
def drafts(tmp_path_factory):
    out = tmp_path_factory.mktemp("figures")
    draw_figures(out, ["4.1", "4.2", "4.3"], runs=300)
    return {name: pd.read_csv(out / f"fig-{name}.csv") for name in ("4.1", "4.2", "4.3")}


def test_simulated_values_meet_the_bound(drafts):
    frame = drafts["4.1"]
    assert frame["bound"].tolist() == pytest.approx([0.759375] * 6)
    known = {(10, "index"): 0.75625, (10, "okg"): 0.75501}
    known |= {(1000, "index"): 0.75928, (1000, "okg"): 0.75922}
    for key, value in known.items():
        row = frame.set_index(["tasks", "policy"]).loc[key]
        assert abs(row["mean"] - value) < margin(row["ci95"], 0.0002)


def test_the_histogram_spends_the_budget(drafts):
    for _, rows in drafts["4.2"].groupby("tasks"):
        assert rows["share"].sum() == pytest.approx(1)
        assert rows["share"] @ rows["workers"] == pytest.approx(1.2)
        assert rows["share"].iloc[0] == 0  # a first label is worth the most


def test_real_accuracy_is_that_of_a_little_more_than_one_label(drafts):
    frame = drafts["4.3"]
    assert frame["budget"].unique().tolist() == [12, 120, 900]
    thesis, learned = (
        rows[rows["tasks"] == 750].set_index("policy") for _, rows in frame.groupby("data")
    )
    # One label a task gives 0.729, and a fifth more cannot add over 0.2 × 0.25.
    assert (frame.loc[frame["tasks"] == 750, "mean"] < 0.779).all()
    assert thesis.loc["ucb", "mean"] > 0.729  # it labels every task first
    assert (thesis["mean"].idxmax(), learned["mean"].idxmax()) == ("ucb", "index")
    assert frame["bound"].isna().all()  # the model's bound is no bound on real accuracy
    assert frame["hindsight"].tolist() == pytest.approx([0.74517] * 24, abs=5e-6)
