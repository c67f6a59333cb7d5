"""Run the benchmarks with AVX-512 on and off, and rewrite the measured parts of docs/performance.md."""

import importlib.metadata
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from llvmlite.binding import get_host_cpu_features, get_host_cpu_name
from matplotlib.figure import Figure
from tabulate import tabulate

from . import cases, processes

HERE = Path(__file__).parent
DOCS = HERE.parent / "docs"
REPEATS = 2  # of the whole suite, so that a busy minute on the machine cannot spoil one side of a ratio

Costs = dict[str, float]

# A title, and the two costs whose ratio it is.
PEERS = [
    ("QE call, against QuantLib", "call quantlib", "call 1"),
    ("The same in single precision, against its double", "call quantlib", "call single"),
    ("Whole paths, against QuantLib", "paths quantlib", "paths double"),
    ("The same in single precision, against its double", "paths quantlib", "paths single"),
    ("QE call, against PyFENG", "call pyfeng", "call 1"),
    ("QE call, against JAX", "call jax double", "call 1"),
    ("QE call, against JAX, both single", "call jax single", "call single"),
    ("Whole paths, against JAX", "paths jax double", "paths double"),
    ("Whole paths, against JAX, both single", "paths jax single", "paths single"),
    ("42 vanillas, against QuantLib", "surface quantlib", "surface mhsim"),
    ("42 vanillas with six periods, against QuantLib", "periods quantlib", "periods mhsim"),
    ("Refit of a triangle, against three QuantLib fits", "fits quantlib", "refit"),
    ("Asian to equal error, against QuantLib", "asian quantlib", "asian"),
]
IN_Q = [
    *((f"{name[0].upper()}{name[1:]}, to 0.1%", name, "Q") for name in cases.TO_A_THOUSANDTH),
    *((f"{name.capitalize()} on two pairs, to 1e-7", name, "Q") for name in cases.ON_TWO_PAIRS),
    ("The up-and-out call's Greeks: delta to 1%, gamma to 3%", "Greeks", "Q"),
    ("Its risk to every quote, to 2% of the largest", "risk by quote", "Q"),
    ("200 barriers and touches", "book", "Q"),
]
COSTS = [
    ("A call in double precision, in one in single", "call 1", "call single"),
    ("Whole paths in double, in the same in single", "paths double", "paths single"),
    ("2,000 vanillas as a book, in `mh.vanilla` on arrays", "2,000 price", "2,000 vanilla"),
    ("Their Greeks, in the same", "2,000 greeks", "2,000 vanilla"),
    ("Global search for a constant fit, in three QuantLib fits", "search", "fits quantlib"),
    ("Term-structure fit of a triangle, in the same", "term search", "fits quantlib"),
    ("Its refit from a nearby model, in the same", "term refit", "fits quantlib"),
    ("Term-structure fit of nine currencies, in the same", "term nine", "fits quantlib"),
    ("A 3M Asian and a 5Y no-touch together, in the two apart", "mixed both", "mixed apart"),
    ("QE with six periods, in QE with one", "steps 6", "steps 1"),
    ("The dearest product, in Europeans", "dearest product", "product European"),
    ("Ten currencies, in three", "currencies 10", "currencies 3"),
    ("One thread, in two", "call 1", "call 2"),
]
SIZES = [
    *((name, f"size {name}", "size usual") for name in ("paths", "steps", "factors")),
    ("periods, by Fourier", "fourier 60", "fourier 6"),
]
BOOKS = (
    "vanillas",
    "barriers with rebates at the hit",
    "two-pair options",
    "TARFs",
    "accumulators",
    "Asians",
    "lookbacks",
)


def measure(environment: dict[str, str]) -> Costs:
    costs: Costs = {}
    with tempfile.TemporaryDirectory() as folder:
        output, files = Path(folder, "results.json"), sorted(map(str, HERE.glob("bench_*.py")))
        for _ in range(REPEATS):
            command = [
                sys.executable,
                "-m",
                "pytest",
                "-q",
                *files,
                f"--benchmark-json={output}",
                "--benchmark-columns=min",
            ]
            subprocess.run(command, check=True, env=os.environ | environment | {"OMP_NUM_THREADS": "1"})
            for entry in json.loads(output.read_text())["benchmarks"]:
                name, cost = entry["extra_info"]["name"], entry["stats"]["min"] * entry["extra_info"]["per"]
                costs[name] = min(cost, costs.get(name, cost))
    costs["asian quantlib"] = min(cost for name, cost in costs.items() if name.startswith("asian quantlib"))
    costs["mixed apart"] = costs["mixed asian"] + costs["mixed no-touch"]
    costs["dearest product"] = max(cost for name, cost in costs.items() if name.startswith("product"))
    return costs


def _table(headers: list[str], rows: Sequence[Sequence[object]]) -> str:
    cells = [
        [f"{float(f'{cell:.3g}'):,g}" if isinstance(cell, float) else cell for cell in row] for row in rows
    ]
    return tabulate(cells, headers, "github", disable_numparse=True)


def _parts(costs: Costs) -> list[float]:
    generator, transforms, kernel = (1e9 * costs[f"part {n}"] for n in ("generator", "transforms", "kernel"))
    whole, fourier = 1e9 * costs["call 1"], 1e6 * costs["part fourier"]
    stepping, model = kernel - generator - transforms, 1e6 * costs["part model"]
    python = 1e6 * costs["surface mhsim"] - fourier - model
    return [generator, transforms, stepping, max(whole - kernel, 0.0), fourier, model, python]


def sections(runs: dict[str, Costs]) -> dict[str, str]:
    both, first = list(runs.values()), next(iter(runs.values()))

    def ratios(top: str, bottom: str) -> list[float]:
        return [costs[top] / costs[bottom] for costs in both]

    def table(title: str, rows: list[tuple[str, str, str]]) -> str:
        return _table([title, *runs], [(name, *ratios(a, b)) for name, a, b in rows])

    times = [
        ("QE, ns a path and step", "call 1", 1e9), ("PyFENG, the same", "call pyfeng", 1e9),
        ("QuantLib, the same", "call quantlib", 1e9), ("42 vanillas, microseconds", "surface mhsim", 1e6),
        ("QuantLib, the same", "surface quantlib", 1e6), ("Refit, ms", "refit", 1e3),
        ("Global search, ms", "search", 1e3), ("Three QuantLib fits, ms", "fits quantlib", 1e3),
        ("Whole paths, ns a path and step", "paths double", 1e9), ("Q, ms", "Q", 1e3),
    ]  # fmt: skip
    parts = (
        "QE: generator, ns", "QE: logarithm and normal quantile, ns", "QE: the rest of the step, ns",
        "QE: payoff, sums and Python, ns", "Fourier: kernel, microseconds",
        "Fourier: building the model, microseconds", "Fourier: the rest, microseconds",
    )  # fmt: skip
    reduced = [name[10:-6] for name in first if re.fullmatch("reduction .* plain", name)]
    versions = ", ".join(
        f"{n} {importlib.metadata.version(n)}" for n in ("numba", "QuantLib", "pyfeng", "jax")
    )
    peaks = [processes.peak_megabytes(n) for n in (1000, 5_000_000, 50_000_000)][1:]  # the first one compiles
    return {
        "machine": f"Measured on {os.cpu_count()} cores of a {get_host_cpu_name()} CPU, with {versions}.",
        "peers": table("Times faster", PEERS),
        "exotics": table("Cost on three factors, in Q", IN_Q),
        "books": _table(
            ["From 100 to 1,000", "times as long", "MB for 100", "MB for 1,000"],
            [(kind, *processes.growth(kind)) for kind in BOOKS],
        ),
        "costs": table("Cost", COSTS),
        "times": _table(["Time", *runs], [(t, *(c[name] * unit for c in both)) for t, name, unit in times]),
        "parts": _table(["Part", *runs], list(zip(parts, *map(_parts, both), strict=True))),
        "products": _table(
            ["Observed at every step, in Europeans", *runs],
            [(name, *ratios(f"product {name}", "product European")) for name in cases.watched_products()],
        ),
        "sizes": table("Time at ten times the", SIZES),
        "reduction": _table(
            ["Gain in variance x time", "pseudo-random", "Sobol"],
            [
                (n, *(ratios(f"reduction {n} plain", f"reduction {n} {m}")[0] for m in ("pseudo", "sobol")))
                for n in reduced
            ],
        ),
        "start-up": _table(["A new process", "seconds"], list(processes.start_up().items())),
        "memory": "A call peaks at {:.0f} MB with 5 million paths, and {:.0f} MB with 50 million.".format(
            *peaks
        ),
        "cluster": f"Each task adds {processes.milliseconds_a_task():.1f} ms on a loopback Dask worker.",
    }


def draw(runs: dict[str, Costs]) -> None:
    figure, shown = Figure(figsize=(8.5, 4.6), layout="constrained"), PEERS
    axes = figure.subplots()
    for offset, (name, costs) in enumerate(runs.items()):
        ratios = [costs[top] / costs[bottom] for _, top, bottom in shown]
        bars = axes.barh([i + 0.4 * offset for i in range(len(shown))], ratios, 0.38, label=name)
        axes.bar_label(bars, [f"{ratio:.3g}x" for ratio in ratios], fontsize=8, padding=2)
    axes.set_yticks([i + 0.2 for i in range(len(shown))], [title for title, *_ in shown], fontsize=9)
    axes.set(xscale="log", xlabel="times faster, on one thread")
    axes.axvline(1, color="black", lw=0.8)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=9)
    figure.savefig(DOCS / "performance.png", dpi=110)


def main() -> None:
    features, runs = get_host_cpu_features().flatten(), {"No AVX-512": measure({})}
    if "+avx512f" in features:
        narrowed = re.sub(r"\+(avx512|avx10|evex512)", r"-\1", features)
        runs = {"AVX-512": runs["No AVX-512"], "AVX-512 off": measure({"NUMBA_CPU_FEATURES": narrowed})}
    page = (DOCS / "performance.md").read_text()
    for name, text in sections(runs).items():
        before, _, rest = page.partition(f"<!-- {name} -->")
        page = f"{before}<!-- {name} -->\n{text}\n{rest[rest.index('<!-- end -->') :]}"
    (DOCS / "performance.md").write_text(page)
    draw(runs)
    print(page)


if __name__ == "__main__":
    main()
