import numpy as np
import pytest

from bandits import break_even


class OnePeriod:
    periods = 1

    def __init__(self, gains):
        self.table = np.array(gains, float)

    def gains(self, prices):
        return self.table


def test_several_units_take_the_slopes_of_the_concave_hull():
    arm = OnePeriod([[0.5, 0.8, 0.9], [0, 0.6, 0.7], [0.2, -np.inf, -np.inf], [9, 9, 9]])
    expected = [[0.5, 0.3, 0.1], [0.3, 0.3, 0.1], [0.2, -np.inf, -np.inf], [1, -np.inf, -np.inf]]
    assert break_even(arm, np.linspace(0.003, 1, 37)) == pytest.approx(np.array(expected))
