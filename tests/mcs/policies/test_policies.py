import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from mcs_exact import final_value, joint_value, outcomes
from noise import agrees, margin
from scipy import stats

import mcs
from bandits import InputError
from bandits.experiments.streams import stream
from bandits.kernel.knapsack import pack
from mcs.experiments.figures import FIGURES
from mcs.model.arm import SystemArm
from mcs.model.bound import solve
from mcs.model.sweeps import row
from mcs.policies.batch import POLICIES, choose
from mcs.policies.planner import Planner
from mcs.policies.scores import okg

EQUAL = 0.3190476


def demand(arm, price, now=0.0):
    """The fewest samples that are best in each [batch, state], with `now` off today's price."""
    net = arm.gains(np.full(arm.periods, price))
    net -= (price - now) * np.arange(1, net.shape[2] + 1)
    return np.where(net.max(axis=2) > 1e-13, net.argmax(axis=2) + 1, 0)


def batches_of(problem, policy, room=10**6):
    rule, rng = Planner(problem).rule(policy), np.random.default_rng(0)
    counts = np.tile([0, 0, room], (problem.systems, 1))
    rates = rng.random(problem.systems)
    for batch in range(problem.batches):
        placed = choose(rule, batch, counts, stream(0, batch, 0))
        counts += np.column_stack([placed, rng.binomial(placed, rates), -placed])
        yield placed


@pytest.mark.slow
def test_scores_at_16_systems():
    found = mcs.simulate(mcs.Problem(16, 16, 5, 0.2), runs=20_000)
    assert found["index"].mean >= 0.3284
    assert found["knapsack"].mean >= 0.3284
    assert agrees(found["index"], 0.3289, 0.0003)
    assert agrees(found["knapsack"], 0.3287, 0.0003)
    assert agrees(found["equal"], EQUAL)
    for baseline in ("okg", "ucb", "thompson"):
        assert found["equal"].mean < found[baseline].mean < found["knapsack"].mean


def test_equal_has_its_closed_form():
    assert np.mean([abs((1 + passes) / 7 - 0.2) for passes in range(6)]) == pytest.approx(EQUAL)


def test_demand_does_not_always_fall_as_the_price_rises():
    """The thesis conjectures that it does."""
    problem = mcs.Problem(16, 16, 5, 0.2)
    arm = SystemArm(problem, problem.traits[0], 80)
    assert [demand(arm, price)[0, 0] for price in (0.0003, 0.0004)] == [2, 3]


@pytest.mark.slow
def test_leaving_tied_cores_idle_would_lose():
    """The thesis's rule with no tie rule: the demand at the least price at which it fits."""
    problem, rng = mcs.Problem(16, 16, 5, 0.2), np.random.default_rng(0)
    arm = SystemArm(problem, problem.traits[0], 80)
    wanted = np.stack([demand(arm, price) for price in np.geomspace(1e-5, 0.1, 100)], axis=2)
    rates = rng.random((20_000, 16))
    samples, passes = np.zeros((2, *rates.shape), int)
    for by_state in wanted.astype(np.int8):
        by_price = by_state[samples * (samples + 1) // 2 + passes]
        placed = by_price[range(len(rates)), :, (by_price.sum(axis=1) <= 16).argmax(axis=1)]
        samples, passes = samples + placed, passes + rng.binomial(placed, rates)
    values = np.abs((1 + passes) / (2 + samples) - 0.2).mean(axis=1)
    assert values.mean() == pytest.approx(0.3253, abs=4 * stats.sem(values))


@pytest.mark.parametrize("loss", ["linear", "0-1"])
@pytest.mark.parametrize("policy", ["index", "knapsack", "okg", "ucb"])
def test_simulator_agrees_with_exact_evaluation(policy, loss):
    problem = mcs.Problem(2, 3, 3, [0.31, 0.62], ([1.1, 2.3], [1.7, 1.2]), [0.002, 0.001], loss)
    rule, systems = Planner(problem).rule(policy), problem.traits.tolist()

    def split(batch, state):  # these systems never tie
        counts = np.array([[*own, 99] for own in state])
        return tuple(choose(rule, batch, counts, stream(0, 0, 0)).tolist())

    exact = joint_value(systems, 3, 3, loss, split)
    assert agrees(mcs.simulate(problem, policies=policy, runs=20_000)[policy], exact)
    assert exact <= joint_value(systems, 3, 3, loss) + 1e-12


def test_index_is_the_price_at_which_demand_falls():
    problem = mcs.Problem(4, 4, 4, 0.3, (1, 1))
    table, arm = (
        Planner(problem).rule("index").tables.values[0],
        SystemArm(problem, problem.traits[0], 16),
    )
    for price in (0.003, 0.011, 0.04):
        wanted = demand(arm, price, now=1e-10)  # ties go to sampling
        # The index is found on a grid whose prices are 25% apart.
        assert ((table > 1.25 * price).sum(axis=2) <= wanted).all()
        assert ((table > price / 1.25).sum(axis=2) >= wanted).all()


@pytest.mark.parametrize("seed", range(20))
def test_knapsack_is_exact(seed):
    rng = np.random.default_rng(seed)
    gains, cores = rng.normal(0.5, 1, (4, 3)), int(rng.integers(1, 10))
    gains[rng.random(gains.shape) < 0.2] = -np.inf
    worth = np.column_stack([np.zeros(4), gains])
    splits = (z for z in itertools.product(range(4), repeat=4) if sum(z) <= cores)
    packed = pack(gains, cores)
    assert packed.sum() <= cores
    assert worth[range(4), packed].sum() == pytest.approx(
        max(worth[range(4), z].sum() for z in splits)
    )


@pytest.mark.parametrize(
    "state", [(1, 1, 0.5), (2.5, 7, 0.2), (40, 1, 0.95), (900, 1100, 0.44), (0.1, 0.3, 0.9)]
)
def test_okg_score_is_its_definition(state):
    alpha, beta, threshold = state
    best = max(final_value(alpha + y, beta + 1 - y, threshold, "0-1") for y in (0, 1))
    assert okg(*map(float, state)) == pytest.approx(best - final_value(*state, "0-1"))


SHAPES = {
    "few cores": mcs.Problem(30, 4, 6, 0.5),
    "many cores": mcs.Problem(3, 500, 4, 0.5),
    "one of each": mcs.Problem(1, 1, 1, 0.5),
    "high threshold": mcs.Problem(6, 7, 6, 0.95, loss="0-1"),
    "out of reach": mcs.Problem(5, 3, 3, 0.999),
    "extreme priors": mcs.Problem(3, 4, 3, [1e-9, 0.5, 0.5], ([1, 1e9, 1e-9], [1, 1e9, 1e-9])),
    "flat prior": mcs.Problem(30, 40, 6, 0.5, (1, 1)),
    "deep flat prior": mcs.Problem(2, 5000, 4, 0.9, (1, 1)),
    "unlike priors": mcs.Problem(40, 900, 4, 0.3, (np.linspace(0.5, 50, 40), 20)),
    "extreme thresholds": mcs.Problem(3, 50, 3, [1e-12, 0.5, 1 - 1e-12]),
    "all different": mcs.Problem(300, 20, 3, np.linspace(0.05, 0.95, 300)),
}


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("shape", SHAPES)
def test_free_samples_fill_the_cores_exactly(shape, policy):
    for placed in batches_of(SHAPES[shape], policy):
        assert placed.min() >= 0
        assert placed.sum() == SHAPES[shape].cores


@pytest.mark.parametrize("policy", POLICIES)
def test_no_system_gets_more_than_it_has_room_for(policy):
    placed = np.array(list(batches_of(mcs.Problem(3, 8, 4, 0.5), policy, room=5)))
    assert placed.sum(axis=0).tolist() == [5, 5, 5]


@pytest.mark.parametrize("policy", [name for name in POLICIES if name != "equal"])
def test_samples_that_cost_too_much_are_not_taken(policy):
    placed = sum(batches_of(mcs.Problem(2, 4, 3, 0.5, cost=[0.3, 0.001]), policy))
    assert placed[0] == 0 < placed[1]


@pytest.mark.parametrize("policy", POLICIES)
def test_placed_samples_count_so_a_batch_is_spread(policy):
    assert next(batches_of(mcs.Problem(8, 64, 2, 0.5), policy)).min() > 0


@pytest.mark.parametrize("policy", ["index", "knapsack"])
def test_a_system_that_outgrows_its_table_is_still_sampled(policy):
    problem = mcs.Problem(40, 8, 30, 0.5, (1, 1))
    rule = Planner(problem, solution=solve(problem)).rule(policy)
    counts = np.tile([12, 12, 99], (40, 1))
    counts[7] = 400, 200, 99
    assert 0 < row(rule.tables.depth) < rule.tables.values.shape[2] < row(400)
    assert choose(rule, 29, counts, stream(0, 0, 0))[7] == 8


def test_many_more_cores_than_systems(caplog):
    found = mcs.simulate(
        mcs.Problem(4, 128, 10, 0.5, loss="0-1"), policies="index,equal,knapsack", runs=400
    )
    index, equal, _ = found.to_dict()["results"]
    assert "knapsack is the same as index" in caplog.text
    assert equal["difference"] + equal["difference_ci95"] < 0
    assert index["mean"] < index["bound"]


def test_a_threshold_out_of_reach_is_pointed_out(caplog):
    found = mcs.simulate(SHAPES["out of reach"], runs=2000)
    assert "For 5 of 5 systems, no outcomes of 9 samples could overturn" in caplog.text
    assert found["index"].bound == pytest.approx(0.499)
    assert agrees(found["index"], 0.499)


def test_results_depend_on_the_seed_alone():
    problem = pickle.loads(pickle.dumps(mcs.Problem(5, 4, 3, 0.4)))
    alone = mcs.simulate(problem, policies="thompson", runs=9000, jobs=1)["thompson"].values
    with ThreadPoolExecutor(3) as threads:
        among = mcs.simulate(problem, runs=9000, executor=threads)["thompson"].values
    other = mcs.simulate(problem, policies="thompson", runs=9000, seed=1)["thompson"].values
    assert np.array_equal(alone, among)
    assert not np.array_equal(alone, other)


def test_knapsack_past_its_limit_is_refused():
    with pytest.raises(InputError, match="knapsack takes systems × cores up to"):
        mcs.simulate(mcs.Problem(10**5, 10**3, 2, 0.5), policies="knapsack")


def test_figure_3_1():
    frame = FIGURES["3.1"].compute(runs=1, seed=0, jobs=1, executor=None)
    assert frame["both"].tolist() == [4, 3, 2, 1, 0, 0]
    # A tied system stops at the price of what one sample gains.
    for name, tied in (("state (2, 2)", 2), ("state (3, 3)", 3)):
        gain = outcomes(tied, tied, 1) @ [
            final_value(tied + y, tied + 1 - y, 0.5, "linear") for y in (0, 1)
        ]
        assert frame["price"][frame[name] == 0].min() == pytest.approx(gain)
    assert frame["both"][frame["both"] <= 2].idxmax() == frame.index[frame["state (2, 2)"] == 1][0]


def test_figure_3_2():
    frame = FIGURES["3.2"].compute(runs=2000, seed=0, jobs=1, executor=None)
    rows = frame.set_index(["policy", "systems"])
    for size, knapsack in {2: 0.3227, 4: 0.3258, 8: 0.3278, 16: 0.3287}.items():
        index, packed, equal = (rows.loc[name, size] for name in ("index", "knapsack", "equal"))
        assert abs(packed["mean"] - knapsack) < margin(packed["ci95"], 0.0003)
        assert abs(equal["mean"] - EQUAL) < margin(equal["ci95"])
        assert equal["mean"] < index["mean"] < index["bound"]
        assert equal["runs"] == 5 * index["runs"]
