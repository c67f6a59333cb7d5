"""Measure the report's power: plant seeded mutants, and count those that it catches.

    pip install -e ".[mutation]"
    python scripts/mutate.py [--seed N] [--count N]

Cosmic Ray's operators make the mutants, in the Python that values a trade. One counts if it runs, and moves
a price or a Greek of the probe's books by over four errors. The report is then run on the same model, at
the quick level and at the default one. It needs fork, so that each mutant finds the kernels loaded.
"""

import argparse
import importlib.machinery
import multiprocessing
import os
import random
import signal
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FrameType
from typing import NamedTuple

import numpy as np
import parso
from cosmic_ray import ast, mutating, plugins

ROOT = Path(__file__).parent.parent
STORED = ROOT / "tests/fixtures/released/aa9abdf"
PACKAGES = (
    "market",
    "model",
    "fourier",
    "montecarlo",
    "claims",
    "products",
    "estimators",
    "pricing",
    "sensitivities",
)
ROUNDING = 1e-3  # the books' notionals are in millions
UNCOUNTED = ("fails by itself", "changes nothing")
OUTCOMES = (*UNCOUNTED, "caught at the quick level", "caught at the default level", "MISSED")
Numbers = np.ndarray  # (Greek or price, value or error)


class Mutant(NamedTuple):
    path: Path
    operator: str
    occurrence: int
    line: int

    def source(self) -> str:
        return mutating.mutate_code(
            self.path.read_text(), plugins.get_operator(self.operator)(), self.occurrence
        )


def probe() -> Numbers:
    """Books that the report has never seen."""
    import mhsim as mh

    model, engine = mh.load_model(STORED / "model.toml"), mh.MonteCarlo(4096, threads=1)
    trades = [
        each
        for each in mh.read_trades(ROOT / "examples/trades.toml").trades
        if not isinstance(each.product, mh.American)
    ]
    prices = mh.price(model, mh.Portfolio(trades), engine, method="auto")
    greeks = mh.greeks(model, mh.read_trades(STORED / "book.csv"), engine, method="auto")
    rows = [(each.value, each.stderr) for each in (prices, *prices.trades)]
    return np.array(rows + [row[2:] for each in (greeks, *greeks.trades) for row in each.table().rows])


def is_caught(level: str) -> bool:
    try:
        import mhsim as mh
        from mhsim.validation import error_check, greek_checks, reference_checks, setting, verdicts

        model = mh.load_model(STORED / "model.toml")
        # These checks of the report's catch most, so they go first, judged no more strictly than it would.
        for check in (
            error_check.check_error_sizes,
            reference_checks.check_payoffs,
            greek_checks.check_every_greek,
        ):
            if not verdicts.judge(check(setting.Setting(model, setting.LEVELS[level], 0, 1)), 10_000).passed:
                return True
        return not mh.validate(model, level, threads=1).passed
    except Exception:  # a report that stops with an error has not passed
        return True


def lines_run() -> set[tuple[str, int]]:
    """By the probe. A mutant anywhere else would change nothing."""
    seen = set()

    def trace(frame: FrameType, *_: object) -> object:
        seen.add((frame.f_code.co_filename, frame.f_lineno))
        return trace if frame.f_code.co_filename.startswith(str(ROOT / "mhsim")) else None

    sys.settrace(trace)
    probe()
    sys.settrace(None)
    return seen


def all_mutants(reached: set[tuple[str, int]]) -> Iterator[Mutant]:
    operators = {
        name: kind()
        for name in sorted(plugins.operator_names())
        if not (kind := plugins.get_operator(name)).arguments()
    }
    for path in sorted(path for package in PACKAGES for path in (ROOT / "mhsim" / package).glob("*.py")):
        nodes = list(ast.ast_nodes(parso.parse(path.read_text())))
        for name, operator in operators.items():
            starts = (start for node in nodes for start, _ in operator.mutation_positions(node))
            for occurrence, (line, _) in enumerate(starts):
                if (str(path), line) in reached and not any(bitwise in name for bitwise in ("Bit", "Shift")):
                    yield Mutant(path, name, occurrence, line)


def plant(mutant: Mutant) -> None:
    """In this process only: all but the kernels are imported again, with one file changed."""
    loader, source = importlib.machinery.SourceFileLoader, mutant.source()
    usual = loader.get_code

    def get_code(self: importlib.machinery.SourceFileLoader, name: str) -> CodeType | None:
        return compile(source, self.path, "exec") if Path(self.path) == mutant.path else usual(self, name)

    loader.get_code = get_code
    for name in [name for name in sys.modules if name.startswith("mhsim") and ".kernels" not in name]:
        del sys.modules[name]


def outcome(mutant: Mutant, expected: Numbers) -> str:
    def stop(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGALRM, stop)
    signal.alarm(30)
    try:
        plant(mutant)
        found = probe()
        moves, errors = (
            abs(found[:, 0] - expected[:, 0]),
            np.hypot(expected[:, 1], np.minimum(found[:, 1], expected[:, 1])),
        )
    except Exception:
        return "fails by itself"
    if (moves <= 4 * errors + 1e-4 * abs(expected[:, 0]) + ROUNDING).all():
        return "changes nothing"
    signal.alarm(600)
    return next(
        (f"caught at the {level} level" for level in ("quick", "default") if is_caught(level)), "MISSED"
    )


def described(mutant: Mutant) -> str:
    line = mutant.source().splitlines()[mutant.line - 1].strip()
    return f"{mutant.path.relative_to(ROOT)}:{mutant.line} {mutant.operator.removeprefix('core/')}: {line}"


def _run(job: tuple[Mutant, Numbers]) -> tuple[Mutant, str]:
    """In a process of its own, as a mutant may hand a kernel the wrong shapes and crash it."""
    if not (child := os.fork()):
        os._exit(OUTCOMES.index(outcome(*job)))
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return job[0], OUTCOMES[max(code, 0)]


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    options, counted = parser.parse_args(), []
    warnings.simplefilter("ignore")
    expected = probe()
    if is_caught("quick"):
        sys.exit("the report fails with no mutant")
    mutants = list(all_mutants(lines_run()))
    random.Random(options.seed).shuffle(mutants)
    with multiprocessing.get_context("fork").Pool() as pool:
        for tried, (mutant, result) in enumerate(pool.imap(_run, ((each, expected) for each in mutants)), 1):
            if result not in UNCOUNTED:
                counted.append(result)
                print(f"{len(counted)} of {tried}: {result}: {described(mutant)}", flush=True)
            if len(counted) == options.count:
                break
    print(f"Of {len(mutants):,} mutants:", {result: counted.count(result) for result in sorted(set(counted))})


if __name__ == "__main__":
    main()
