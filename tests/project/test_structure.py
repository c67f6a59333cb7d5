import ast
import configparser
import graphlib
import os
import re
import shutil

import pytest

import mhsim as mh
from mhsim.kernels.cache import _KeyedFile
from tests.helpers import ROOT, python

FOLDERS = {"mhsim": "mhsim", "kernels": "mhsim.kernels", "validation": "mhsim.validation"}
# Each layer imports only from itself and those before it.
LAYERS = [
    "kernels",
    "common",
    "files",
    "market",
    "quotes",
    "model",
    "fourier",
    "montecarlo",
    "claims",
    "pde",
    "products",
    "blotters",
    "estimators",
    "pricing",
    "sensitivities",
    "pages",
    "calibration",
    "risk",
    "structuring",
    "validation",
    "bench",
    "cli",
]
MODULES = {
    ".".join((package, *path.relative_to(ROOT / folder).with_suffix("").parts)): path
    for folder, package in FOLDERS.items()
    for path in (ROOT / folder).rglob("*.py")
}


def imports(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = ".".join(
                [*(module.split(".")[: -node.level] if node.level else ()), *filter(None, [node.module])]
            )
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def layer(module):
    return LAYERS.index(module.split(".")[1]) if module.count(".") > 1 else -1


def test_imports_run_one_way():
    graph = {
        module: {name for name in imports(module) if name in MODULES}
        for module in MODULES
        if "__main__" not in module
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)
    for module, used in graph.items():
        assert all(layer(name) <= layer(module) for name in used), module
        assert layer(module) != 0 or all(layer(name) == 0 for name in used), module


def test_no_package_reaches_into_anothers_underscore_names():
    trees = {module: list(ast.walk(ast.parse(path.read_text()))) for module, path in MODULES.items()}
    owners = {}
    for module, nodes in trees.items():
        for node in nodes:
            stored = isinstance(getattr(node, "ctx", None), ast.Store)
            name = getattr(node, "name", None) or (stored and getattr(node, "attr", getattr(node, "id", "")))
            if not isinstance(node, ast.alias):
                owners.setdefault(name, set()).add(layer(module))
    for module, nodes in trees.items():
        for node in nodes:
            inherited = getattr(getattr(node, "value", None), "id", "") == "self"
            name = node.name if isinstance(node, ast.alias) else getattr(node, "attr", "")
            if re.match("_[^_]", name) and name in owners and not inherited:
                assert layer(module) in owners[name], (module, name)


def test_no_peer_is_imported_and_every_package_ships():
    peers = {
        (m, name) for m in MODULES for name in imports(m) if name.split(".")[0] in ("QuantLib", "pyfeng")
    }
    assert peers == {("mhsim.bench.quantlib", "QuantLib")}  # which is optional, and under a BSD licence
    (setup := configparser.ConfigParser()).read(ROOT / "setup.cfg")
    assert set(setup["options"]["packages"].split()) == {module.rpartition(".")[0] for module in MODULES}


def test_public_names_are_documented():
    manual = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md") if path.stem != "reference")
    for name in mh.__all__:
        assert getattr(mh, name).__doc__, name
        assert f"`{name}" in manual or f"mh.{name}" in manual, name


def test_help_loads_nothing_heavy_and_importing_compiles_nothing():
    assert " numpy" not in python("-X", "importtime", "-m", "mhsim", "--help").stderr
    code = (
        "import mhsim as mh; from numba.core import event\n"
        "with event.install_recorder('numba:compile') as seen: [getattr(mh, name) for name in mh.__all__]\n"
        "print(len(seen.buffer))"
    )
    assert python("-c", code).stdout == "0\n"


CACHED = """
import numpy as np
from kernels import black
out = np.empty(1)
black.log_prices(np.zeros(1), np.ones(1), out)
print(round(out[0], 6), sum(black.log_prices.stats.cache_hits.values()))
"""


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(ROOT / "kernels", tmp_path / "kernels", ignore=shutil.ignore_patterns("__pycache__"))
    return lambda **environment: python("-c", CACHED, cwd=tmp_path, NUMBA_CACHE_DIR="", **environment).stdout


def test_the_cache_sees_a_change_in_any_kernel_file_and_survives_damage(tmp_path, copy):
    assert [copy(), copy()] == ["-0.959916 0\n", "-0.959916 1\n"]  # ln(2 N(1/2) - 1)
    with (tmp_path / "kernels/elementary.py").open("a") as file:
        file.write("# changed\n")
    assert copy() == "-0.959916 0\n"
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(b"damaged")
    assert [copy(), copy()] == ["-0.959916 0\n", "-0.959916 1\n"]


def test_code_that_was_imported_before_an_edit_is_not_cached_as_the_new_code(tmp_path, copy):
    edit = (
        "import kernels.cache, kernels.elementary\nopen('kernels/elementary.py', 'a').write('# changed\\n')\n"
    )
    assert python("-c", edit + CACHED, cwd=tmp_path, NUMBA_CACHE_DIR="").stdout == "-0.959916 0\n"
    assert copy() == "-0.959916 0\n"  # compiled afresh


def test_every_name_can_be_imported_at_once():
    assert python("-c", "import mhsim; print(mhsim.price.__name__)", EAGER_IMPORT="1").stdout == "price\n"


def test_it_works_with_no_writable_folder(tmp_path, copy):
    (blocked := tmp_path / "kernels/__pycache__").touch()  # a file stops even root from making the folder
    assert copy(HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == "-0.959916 0\n"
    assert not list(tmp_path.rglob("*.nbi"))


def test_after_a_failed_write_the_cache_does_not_give_the_old_kernel(tmp_path, copy):
    assert copy() == "-0.959916 0\n"
    black = tmp_path / "kernels/black.py"
    stamp = black.stat()
    black.write_text(black.read_text() + "\n\n@kernel\ndef log_prices(a, b, out):\n    out[0] = 7.0\n")
    os.utime(black, (stamp.st_atime, stamp.st_mtime + 5))
    full_disk = (
        "from numba.core.caching import IndexDataCacheFile as File\n"
        "def fail(*_): raise OSError(28, 'full')\nFile._save_data = fail\n"
    )
    assert python("-c", full_disk + CACHED, cwd=tmp_path, NUMBA_CACHE_DIR="").stdout == "7.0 0\n"
    assert copy() == "7.0 0\n"


def test_a_data_file_under_another_key_is_not_loaded(tmp_path):
    """As when two kinds of CPU share a folder, and both take the same file number."""
    ours, theirs = (_KeyedFile(str(tmp_path), "kernel", 0) for _ in range(2))
    ours.save("one CPU", "its code")
    index = (tmp_path / "kernel.nbi").read_bytes()
    (tmp_path / "kernel.nbi").unlink()
    theirs.save("another CPU", "other code")
    (tmp_path / "kernel.nbi").write_bytes(index)
    assert ours.load("one CPU") is None


def test_a_numba_that_cannot_serve_is_named_in_a_sentence():
    result = python("-m", "mhsim", "simulate", "eur-usd-jpy-2010", NUMBA_DISABLE_JIT="1")
    assert (result.returncode, result.stderr.count("\n"), "unset NUMBA_DISABLE_JIT" in result.stderr) == (
        2,
        1,
        True,
    )
    code = "import numba.core.caching as c, mhsim; del c.IndexDataCacheFile; mhsim.vanilla"
    assert "has no numba.core.caching.IndexDataCacheFile" in python("-c", code).stderr.splitlines()[-1]
