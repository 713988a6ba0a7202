"""The same numbers, wherever the work runs."""

import multiprocessing
import os
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster
from shell import as_json, output, refusal

import crowd
from bandits import InputError
from bandits.experiments import executors


def simulated(**where):
    return crowd.simulate(crowd.Problem(50, 150), runs=200, **where).to_dict()


def briefly(**where):
    """For the tests of what an executor does, where the work itself does not matter."""
    return crowd.simulate(crowd.Problem(5, 10), policies="equal", runs=20, **where).to_dict()


def in_this_process(workers):
    """A cluster whose workers are threads. Work still reaches them pickled, through a socket."""
    options = {"processes": False, "protocol": "tcp", "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", **options)


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(2, 1, host="127.0.0.1", dashboard_address=None) as started:
        yield started


def test_from_two_threads_at_once():
    with ThreadPoolExecutor(2) as threads:
        found = list(threads.map(lambda _: simulated(), range(2)))
    assert found == [simulated()] * 2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods()[:2])
def test_in_and_on_other_processes(method):
    expected = simulated()
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as process:
        assert process.submit(simulated).result(120) == expected
        assert simulated(executor=process) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "crowd replay --per-task 2",
        "crowd simulate --tasks 20 --budget 40 --deadline 300",
        "restless simulate bernoulli --arms 12",
        "mcs simulate --systems 4 --cores 4 --batches 3 --threshold 0.2",
    ],
)
def test_on_a_cluster(cluster, line):
    remote = as_json(f"{line} --runs 50 --scheduler {cluster.scheduler_address}")
    assert remote == as_json(f"{line} --runs 50")


def test_on_a_cluster_of_threads():
    line = "restless simulate bernoulli --arms 12 --policies index --runs 50"
    with in_this_process(1) as cluster:
        assert as_json(f"{line} --scheduler {cluster.scheduler_address}") == as_json(line)


@pytest.mark.slow
def test_figures_on_a_cluster(cluster, tmp_path):
    output(f"figures 4.2 --runs 50 --out far --scheduler {cluster.scheduler_address}", cwd=tmp_path)
    output("figures 4.2 --runs 50 --out near", cwd=tmp_path)
    for name in ("fig-4.2.csv", "fig-4.2.png", "fig-4.2.pdf"):
        assert (tmp_path / "far" / name).read_bytes() == (tmp_path / "near" / name).read_bytes()


@pytest.mark.slow
def test_a_worker_killed_part_way(cluster):
    def run(**where):
        return crowd.simulate(crowd.Problem(1000, 3000), policies="index", runs=12_000, **where)

    with Client(cluster, set_as_default=False) as client, ThreadPoolExecutor(1) as thread:
        pids = client.run(os.getpid)
        remote = thread.submit(run, executor=cluster.scheduler_address)
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            assert not remote.done()
            time.sleep(0.01)
        os.kill(pids[busy[0]], getattr(signal, "SIGKILL", signal.SIGTERM))
        assert remote.result(300).to_dict() == run().to_dict()


def test_a_malformed_address():
    assert "Dask scheduler" in refusal("crowd replay --scheduler nonsense://127.0.0.1:1")


@pytest.mark.parametrize("executor", [4, ThreadPoolExecutor])
def test_what_is_no_executor_is_refused(executor):
    with pytest.raises(InputError, match="must be an Executor or an address"):
        briefly(executor=executor)


@pytest.fixture
def empty_cluster(monkeypatch):
    monkeypatch.setattr(executors, "_LOOK_EVERY", 0.05)
    with in_this_process(0) as started:
        yield started


def until_told_of_no_workers(job, caplog):
    while "has no workers" not in caplog.text:
        assert not job.done()
        time.sleep(0.01)


def test_a_cluster_with_no_workers_says_so_once_and_waits(empty_cluster, caplog):
    with ThreadPoolExecutor(1) as thread, Client(empty_cluster, set_as_default=False) as client:
        job = thread.submit(briefly, executor=client.get_executor(pure=False))
        until_told_of_no_workers(job, caplog)
        time.sleep(0.3)
        empty_cluster.scale(1)
        assert job.result(120) == briefly()
    assert caplog.text.count("has no workers") == 1


def test_a_client_in_the_place_of_its_executor_is_refused(empty_cluster):
    with (
        Client(empty_cluster, set_as_default=False) as client,
        pytest.raises(InputError, match=r"client\.get_executor\(\)"),
    ):
        briefly(executor=client)


def test_a_cluster_that_closes_is_named(empty_cluster, caplog):
    address = empty_cluster.scheduler_address
    with ThreadPoolExecutor(1) as thread:
        job = thread.submit(briefly, executor=address)
        until_told_of_no_workers(job, caplog)
        empty_cluster.close()
        with pytest.raises(InputError, match=f"{address} closed"):
            job.result(120)
