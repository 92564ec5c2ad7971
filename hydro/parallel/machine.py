"""What this process may use of the machine."""

import contextlib
import os
from pathlib import Path

import psutil

from hydro.parallel.ranks import ranks


def available_cores() -> int:
    """This rank's share of the cores that it may run on."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, (cores or 1) // ranks.on_these_cores)


def available_memory() -> int:
    """The machine's memory in bytes, or less if a container, a batch job or ulimit says so."""
    limits = [psutil.virtual_memory().total]
    with contextlib.suppress(OSError):
        group = Path(Path("/proc/self/cgroup").read_text().rpartition("::")[2].strip().lstrip("/"))
        for level in (group, *group.parents):
            with contextlib.suppress(OSError, ValueError):
                limits.append(int(("/sys/fs/cgroup" / level / "memory.max").read_text()))
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return int(min(limit for limit in limits if limit > 0))


def format_bytes(count: float) -> str:
    """A size in the unit that suits it."""
    for unit in ("kB", "MB", "GB"):
        count /= 1000
        if count < 999.5:
            return f"{count:.3g} {unit}"
    return f"{count / 1000:.3g} TB"
