"""The CPUs and the memory that this process may use, which a container can set below its host's."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

CGROUPS, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _folders(controller: str) -> Iterator[Path]:
    """This process's group and those above it, for cgroups v2 and v1. Any of them may set a limit."""
    lines = ["0::/", f"1:{controller}:/"]
    with contextlib.suppress(OSError):
        lines += MEMBERSHIP.read_text().splitlines()
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            inner = Path(group.lstrip("/"))
            yield from (CGROUPS / controllers / each for each in (inner, *inner.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """Empty where a file is missing, or says "max"."""
    try:
        return [int(word) for name in names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []


def usable_cpus() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for folder in set(_folders("cpu")):
        quota = _numbers(folder, "cpu.max") or _numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(quota) == 2 and min(quota) > 0:
            count = min(count, math.ceil(quota[0] / quota[1]))
    return count


def _reclaimable(folder: Path) -> int:
    with contextlib.suppress(OSError, ValueError):
        stats = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return int(stats.get("total_inactive_file") or stats.get("inactive_file", "0"))
    return 0


def free_memory() -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    for folder in set(_folders("memory")):
        if limit := _numbers(folder, "memory.max") or _numbers(folder, "memory.limit_in_bytes"):
            used = sum(_numbers(folder, "memory.current") or _numbers(folder, "memory.usage_in_bytes"))
            free = min(free, max(limit[0] - used + _reclaimable(folder), 0))
    return free
