import numpy as np

from bandits.kernel.pool import FIRST, NEXT, NONE, SIZE, move, new_pool


def test_the_lists_follow_any_sequence_of_moves():
    rng, pool, expected = np.random.default_rng(0), new_pool(12, 5), np.full(12, NONE)
    for arm, state in rng.integers((0, NONE), (12, 5), (2000, 2)):
        move(pool, arm, state)
        expected[arm] = state
        found = np.full(12, NONE)
        for held in pool.occupied[: pool.occupied[-1]]:
            member = pool.states[held, FIRST]
            for _ in range(pool.states[held, SIZE]):
                found[member], member = held, pool.arms[member, NEXT]
            assert member == NONE
        assert (found == expected).all()
