import numpy as np
import pytest
from scipy import stats

from bandits.experiments import streams


@pytest.mark.parametrize(
    ("draw", "arguments", "law"),
    [
        (streams.uniform, (), stats.uniform()),
        (streams.exponential, (), stats.expon()),
        (streams.normal, (), stats.norm()),
        (streams.beta, (0.3, 2.0), stats.beta(0.3, 2)),
        (streams.beta, (40.0, 7.5), stats.beta(40, 7.5)),
    ],
)
def test_draws_follow_their_law(draw, arguments, law):
    rng = streams.stream(0, 0, 0)
    assert stats.kstest([draw(rng, *arguments) for _ in range(20_000)], law.cdf).pvalue > 1e-3


def test_the_generator_is_splitmix64():
    assert streams.branch(0, 0) % 2**64 == 0xE220A8397B1DCDAF  # its published first output


def test_neighbouring_streams_differ():
    keys = {streams.stream_key(*place) for place in np.ndindex(20, 20, 20)}
    assert len(keys) == 20**3
