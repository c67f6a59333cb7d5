"""Write paths to .npz or .csv, a batch at a time, so that any number of them fits in memory."""

import contextlib
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Floats
from ..common.errors import InputError
from .paths import Paths

FORMAT = 1
SUFFIXES = (".npz", ".csv")


def _arrays(paths: Paths, pairs: Sequence[str]) -> dict[str, Floats]:
    values = {f"value_{code}": paths.value(code) for code in paths.currencies}
    return {pair: paths.rate(pair) for pair in pairs} | values | {"variance": paths.variance}


def require_space(target: Path, n_numbers: int) -> None:
    needed = n_numbers * (16 if target.suffix.lower() == ".npz" else 20)  # .npz is staged first
    if needed > (free := shutil.disk_usage(target.parent).free):
        raise InputError(
            f"paths: writing them needs {needed / 1e9:,.1f} GB of disk and {free / 1e9:,.1f} GB is "
            "free; ask for fewer paths or dates"
        )


def write_npz(file: IO[bytes], folder: Path, batches: Iterable[Paths], pairs: Sequence[str]) -> None:
    """A zip archive takes one array at a time, so each is gathered in a nameless file first."""
    with contextlib.ExitStack() as stack:
        staged: dict[str, IO[bytes]] = {}
        count = 0
        for paths in batches:
            count, arrays = count + paths.n_paths, _arrays(paths, pairs)
            for name, values in arrays.items():
                if name not in staged:
                    staged[name] = stack.enter_context(tempfile.TemporaryFile(dir=folder))
                staged[name].write(values.astype(float).tobytes())
        small: dict[str, ArrayLike] = {
            "format": FORMAT,
            "times": paths.times,
            "measure": paths.measure,
            "currencies": paths.currencies,
        }
        if paths.dates:
            small["dates"] = np.array(paths.dates, "M8[D]")
        archive = stack.enter_context(zipfile.ZipFile(file, "w"))
        for name, value in small.items():
            with archive.open(f"{name}.npy", "w") as entry:
                np.save(entry, value)
        for name, source in staged.items():
            header = {
                "descr": np.dtype(float).str,
                "fortran_order": False,
                "shape": (count, *arrays[name].shape[1:]),
            }
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array_header_1_0(entry, header)
                source.seek(0)
                shutil.copyfileobj(source, entry, 2**22)


def write_csv(file: IO[bytes], batches: Iterable[Paths], pairs: Sequence[str]) -> None:
    """A row for each path and date."""
    first = 0
    for paths in batches:
        arrays = _arrays(paths, pairs)
        levels = arrays.pop("variance")
        arrays |= {f"variance_{k}": levels[..., k] for k in range(levels.shape[2])}
        if first == 0:
            file.write(
                ",".join(["path", "time", *arrays, "format", *["date"] * bool(paths.dates)]).encode() + b"\n"
            )
        numbers = np.arange(first, first + paths.n_paths)[:, None]
        columns = np.broadcast_arrays(numbers, paths.times, *arrays.values(), FORMAT)
        formats = ["%.17g"] * len(columns)
        if paths.dates:
            parts = np.array([(day.year, day.month, day.day) for day in paths.dates]).T
            columns = np.broadcast_arrays(*columns, *parts)
            formats.append("%04d-%02d-%02d")
        np.savetxt(file, np.column_stack([each.ravel() for each in columns]), ",".join(formats))
        first += paths.n_paths
