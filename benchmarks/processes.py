"""What needs processes of its own: start-up, peak memory, and a cluster's overhead."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mhsim as mh
from mhsim.bench.cases import CALL, one_factor, plain

_VANILLA = "import mhsim as mh; mh.vanilla(mh.example(), 'EURUSD', 1.3, 1.0)"
_SIMULATED = "import mhsim as mh; mh.price(mh.example(), mh.{}, mh.MonteCarlo({}))"
_CALL = "European('EURUSD', 1.3, 1.0)"
_BARRIER = "Barrier('EURUSD', 1.3, 1.0, lower=1.2)"
_SOLVED = (
    "import mhsim as mh; market = mh.example().market; loadings = {'USD': [0], 'EUR': [0.1], 'JPY': [0.1]}; "
    f"mh.price(mh.MultiHeston(market, 'USD', loadings, 1, 1, 1, 1, 0), mh.{_BARRIER})"
)
_SMALL_FUNCTION = "import numba\n@numba.njit(cache=True)\ndef twice(x):\n    return 2 * x\ntwice(1.0)\n"


def _seconds(arguments: list[str], cache: str, repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run([sys.executable, *arguments], check=True, env=environment, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def start_up() -> dict[str, float]:
    """Seconds for a whole process."""
    first_prices = {
        "Fourier vanilla": _VANILLA,
        "simulated vanilla": _SIMULATED.format(_CALL, ""),
        "hedged barrier": _SIMULATED.format(_BARRIER, ""),
        "barrier on a mesh": _SOLVED,
    }
    results = {}
    for name, code in first_prices.items():
        with tempfile.TemporaryDirectory() as cache:
            results[f"first {name}, compiling"] = _seconds(["-c", code], cache)
    with tempfile.TemporaryDirectory() as cache:
        (script := Path(cache, "small.py")).write_text(_SMALL_FUNCTION)
        results["Fourier vanilla, cached"] = _seconds(["-c", _VANILLA], cache, 8)
        results["a one-line cached Numba function"] = _seconds([str(script)], cache, 8)
        results["mhsim --help"] = _seconds(["-m", "mhsim", "--help"], cache, 5)
    return results


def peak_megabytes(n_paths: int) -> float:
    report = "; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    code = _SIMULATED.format(_CALL, n_paths) + report
    return int(subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout) / 1024


def milliseconds_a_task() -> float:
    """What each further task adds to the same run, on one Dask worker on this machine."""
    from dask.distributed import Client, LocalCluster

    model, seconds = one_factor(), {}
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        for tasks in (1, 128) * 6:
            start = time.perf_counter()
            mh.price(model, CALL, plain(2**20, executor=client, tasks=tasks))
            seconds[tasks] = min(time.perf_counter() - start, seconds.get(tasks, 1e9))
    return 1e3 * (seconds[128] - seconds[1]) / 127


def growth(kind: str) -> list[float]:
    """The time of 1,000 trades over that of 100, and the process's peak megabytes after each."""
    code = (
        "import mhsim as mh, time; from benchmarks.cases import THREE_FACTORS as model, book_of\n"
        "def peak(): return int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])\n"
        f"def price(n): mh.price(model, book_of({kind!r}, n), mh.MonteCarlo(2048), method='auto')\n"
        "price(3)\n"
        "for n in 100, 1000:\n"
        "    start = time.perf_counter(); price(n); print(time.perf_counter() - start, peak() / 1024)"
    )
    printed = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout
    few_seconds, few_megabytes, seconds, megabytes = map(float, printed.split())
    return [seconds / few_seconds, few_megabytes, megabytes]
