"""What can be wrong with a real cluster, on the loopback interface, and with a container's limits."""

import contextlib
import subprocess
import sys
import threading

import pytest
from dask.distributed import Client, LocalCluster

import mhsim as mh
from mhsim.montecarlo import cluster, resources
from tests.helpers import EXAMPLES, python

OPTION = mh.European("EURUSD", 1.3, 1)


@pytest.fixture
def client():
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as local, Client(local, set_as_default=False, timeout=5) as connected:
        yield connected


def price(client, product=OPTION):
    return mh.price(mh.example(), product, mh.MonteCarlo(4096, executor=client))


def test_workers_with_another_mhsim_or_none_and_no_workers(client, monkeypatch):
    lock = threading.Lock()
    with pytest.raises(mh.InputError, match="payoff cannot be sent"):
        price(client, mh.Custom(lambda paths: lock and paths.rate("EURUSD")[:, 0], [1], "USD"))
    client.run(exec, "import mhsim.montecarlo.cluster as c; c.fingerprint = lambda: '0.0.1'", {})
    with pytest.raises(mh.InputError, match=r"worker .* has mhsim 0\.0\.1"):
        price(client)
    client.run(exec, "import sys; sys.modules['mhsim'] = None", {})
    with pytest.raises(mh.InputError, match=r"worker .* has no mhsim"):
        price(client)
    assert len(client.nthreads()) == 1  # and we did not shut it down
    monkeypatch.setattr(cluster, "PATIENCE", 0.3)
    client.retire_workers(list(client.nthreads()), close_workers=True)
    client.cluster.scale(0)
    with pytest.raises(mh.InputError, match="no workers"):
        price(client)


def test_a_scheduler_without_mhsim_and_one_that_dies_are_bad_input(tmp_path):
    def start(code):
        return subprocess.Popen(
            [sys.executable, "-c", code],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            cwd=tmp_path,
        )

    serve = (
        "import asyncio, distributed\nasync def main():\n async with distributed.{} as s:\n"
        "  print(s.address, flush=True); await s.finished()\nasyncio.run(main())"
    )
    with contextlib.ExitStack() as stack:
        scheduler = stack.enter_context(
            start(serve.format("Scheduler(host='127.0.0.1', port=0, dashboard_address='127.0.0.1:0')"))
        )
        stack.callback(scheduler.kill)
        address = scheduler.stdout.readline().strip()
        worker = stack.enter_context(
            start(serve.format(f"Worker({address!r}, host='127.0.0.1', dashboard_address='127.0.0.1:0')"))
        )
        stack.callback(worker.kill)
        worker.stdout.readline()
        with Client(address, set_as_default=False, timeout=3) as client:
            client.run_on_scheduler(exec, "import sys; sys.modules['mhsim'] = None", {})
            result = python(
                "-m",
                "mhsim",
                "price",
                "eur-usd-jpy-2010",
                EXAMPLES / "trades.toml",
                "--paths",
                100,
                "--scheduler",
                address,
            )
            assert (result.returncode, "the scheduler has no mhsim" in result.stderr) == (2, True), (
                result.stderr
            )
            client.run_on_scheduler(exec, "import sys; del sys.modules['mhsim']", {})
            with pytest.raises(mh.InputError, match="the cluster failed"):
                engine = mh.MonteCarlo(2**24, executor=client, tasks=256)
                mh.price(mh.example(), OPTION, engine, progress=lambda *_: scheduler.kill())


@pytest.mark.parametrize(
    "files",
    [
        {
            "cgroup": "0::/pod/job",
            "pod/cpu.max": "50000 100000",
            "pod/job/cpu.max": "max 100000",
            "pod/job/memory.max": "300000000",
            "pod/job/memory.current": "100000000",
        },
        {
            "cgroup": "4:cpu,cpuacct:/\n3:memory:/",
            "cpu/cpu.cfs_quota_us": "100000",
            "cpu/cpu.cfs_period_us": "100000",
            "memory/memory.limit_in_bytes": "300000000",
            "memory/memory.usage_in_bytes": "100000000",
        },
    ],
    ids=["v2", "v1"],
)
def test_a_containers_limits(files, tmp_path, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(resources, "CGROUPS", tmp_path)
    monkeypatch.setattr(resources, "MEMBERSHIP", tmp_path / "cgroup")
    assert resources.usable_cpus() == 1
    with pytest.raises(mh.InputError, match=r"0\.2 GB is free"):
        mh.simulate(mh.example(), [1], mh.MonteCarlo(10**7))
