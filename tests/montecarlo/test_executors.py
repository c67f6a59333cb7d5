import concurrent.futures as futures
import multiprocessing
import os
import pickle
import threading

import pytest
from dask.distributed import Client, LocalCluster

import mhsim as mh
from tests.helpers import EXAMPLES, MONTHS, python

ENGINE = mh.MonteCarlo(50_001, 3, steps_per_year=12)


def book():
    custom = mh.Custom(lambda paths: paths.rate("EURJPY").max(axis=1), [0.5, 1], "JPY")
    return [mh.Asian("EURUSD", 1.3, MONTHS), mh.Barrier("EURUSD", 1.3, 1, lower=1.2), custom]


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as connected:
        yield connected


@pytest.mark.parametrize("mode", [{}, {"sampler": "sobol"}, {"n_paths": None, "target_stderr": 0.03}])
def test_threads_and_tasks_leave_every_bit_alone(model, mode):
    engine = ENGINE.replace(**mode)
    expected = mh.price(model, book(), engine.replace(threads=1))
    assert mh.price(model, book(), engine.replace(threads=3)) == expected
    with futures.ThreadPoolExecutor(2) as pool:
        for tasks in (1, 3, 100):
            assert mh.price(model, book(), engine.replace(executor=pool, tasks=tasks)) == expected


def test_several_threads_may_price_at_once(model):
    def work(seed):
        return mh.price(model, book(), ENGINE.replace(seed=seed, n_paths=5000)), mh.vanilla(
            model, "EURUSD", 1 + seed, 1
        )

    with futures.ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(8))) == [work(seed) for seed in range(8)]


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods()[:2])
def test_forked_and_spawned_workers(model, method):
    expected = mh.price(model, book(), ENGINE)
    with futures.ProcessPoolExecutor(2, multiprocessing.get_context(method)) as pool:
        assert mh.price(model, book(), ENGINE.replace(executor=pool)) == expected
        assert pool.submit(mh.price, model, book()[0], ENGINE).result() == mh.price(model, book()[0], ENGINE)


def test_traffic_does_not_grow_with_the_paths(model):
    class Metered(futures.ThreadPoolExecutor):
        traffic = 0

        def submit(self, function, *arguments):
            self.traffic += len(pickle.dumps(arguments))
            future = super().submit(function, *arguments)
            self.traffic += len(pickle.dumps(future.result()))
            return future

    sizes = []
    for n in (2**18, 2**22):
        with Metered(1) as pool:
            mh.price(model, mh.European("EURUSD", 1.3, 1), mh.MonteCarlo(n, steps_per_year=2, executor=pool))
        sizes.append(pool.traffic)
    assert sizes[1] < 1.01 * sizes[0]


def test_a_payoff_that_cannot_travel_is_named(model):
    lock = threading.Lock()
    payoff = mh.Custom(lambda paths: lock and paths.rate("EURUSD")[:, 0], [1], "USD")
    with futures.ProcessPoolExecutor(1) as pool, pytest.raises(mh.InputError, match="cannot be sent"):
        mh.price(model, payoff, ENGINE.replace(executor=pool))


def test_dask(model, client):
    expected = mh.price(model, book(), ENGINE)
    assert mh.price(model, book(), ENGINE.replace(executor=client)) == expected
    assert mh.price(model, book(), ENGINE.replace(executor=client.get_executor())) == expected
    assert (
        mh.greeks(model, book()[0], ENGINE.replace(executor=client)).table()
        == mh.greeks(model, book()[0], ENGINE).table()
    )
    command = [
        "-m",
        "mhsim",
        "price",
        "eur-usd-jpy-2010",
        EXAMPLES / "trades.toml",
        "--json",
        "--paths",
        3000,
    ]
    remote = python(*command, "--scheduler", client.scheduler.address)
    assert remote.returncode == 0, remote.stderr
    assert remote.stdout == python(*command).stdout


def test_dask_survives_a_worker_killed_in_mid_run(model, client, tmp_path):
    ours, marker = os.getpid(), str(tmp_path / "killed")
    batches = []

    def payoff(paths):
        batches.append(1)
        if os.getpid() != ours and len(batches) == 2 and not os.path.exists(marker):
            os.close(os.open(marker, os.O_CREAT))
            os.kill(os.getpid(), 9)
        return paths.rate("EURUSD")[:, 0]

    product, engine = mh.Custom(payoff, [1], "USD"), ENGINE.replace(n_paths=400_000, tasks=8)
    remote = mh.price(model, product, engine.replace(executor=client))
    assert os.path.exists(marker)
    assert remote == mh.price(model, product, engine)
