import pytest

from bandits.experiments.plotting import new_figure
from bandits.restless.experiments.figures import FIGURES


@pytest.mark.parametrize(
    ("name", "fewest", "bound", "behind"),
    [
        pytest.param("2.1", 12, 1.2522762346, ["thompson"], marks=pytest.mark.slow),
        ("2.2", 12, 29.4872700985, ["greedy", "random"]),
        pytest.param("2.3", 10, 0.232, ["ucb", "thompson", "ocba-m"], marks=pytest.mark.slow),
    ],
)
def test_the_numbers_behind_each_figure(name, fewest, bound, behind):
    frame = FIGURES[name].compute(runs=200)
    assert list(frame["arms"].unique()) == [fewest * 10**power for power in range(4)]
    assert frame["bound"].to_numpy() == pytest.approx(bound, abs=1e-9)
    assert (frame["mean"] <= bound + 2 * frame["ci95"]).all()
    largest = frame[frame["arms"] == 1000 * fewest].set_index("policy")
    assert largest.loc["index", "mean"] == pytest.approx(bound, rel=0.001)
    assert (largest["difference"] < -2 * largest["difference_ci95"])[behind].all()
    figure = new_figure()
    FIGURES[name].draw(figure, frame)
    assert {text.get_text() for text in figure.legends[0].texts} >= {"index", *behind}
