"""What this process may use of the machine: all of it, less what a launcher, a control group
(version 1 or 2) or ulimit withholds, and less the other ranks' shares.
"""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

from hydro.parallel.launcher import launch, number_in
from hydro.parallel.ranks import Neighbour, ranks

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def own_place() -> Neighbour:
    """The cores and control groups of this process."""
    folders = frozenset(map(str, _groups("cpu", "memory")))
    return Neighbour(_affinity(), folders)


def _affinity(process: int = 0) -> frozenset[int]:
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(process))
    return frozenset(range(os.cpu_count() or 1))


def _groups(*controllers: str) -> Iterator[Path]:
    """The folder of each control group that this process is in, and of each above those."""
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, names, path = line.split(":", 2)
            group = Path(path.lstrip("/"))
            for mount in {*controllers} & {*names.split(",")} if names else [""]:
                yield from (_GROUPS / mount / level for level in (group, *group.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """Those in some files, or none if a file is missing or says that there is no limit."""
    with contextlib.suppress(OSError, ValueError):
        numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
        return numbers if min(numbers) > 0 else []
    return []


def _ranks_in(folder: Path) -> int:
    return max(1, sum(str(folder) in neighbour.groups for neighbour in ranks.neighbours))


def _quotas() -> dict[Path, float]:
    """The cores' worth of time that each control group may take."""
    found = {
        folder: _numbers(folder, "cpu.max")
        or _numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        for folder in _groups("cpu")
    }
    return {folder: pair[0] / pair[1] for folder, pair in found.items() if len(pair) == 2}


def available_cores() -> int:
    """This process' share of the cores that it may run on."""
    own = _affinity()
    shares = [quota / _ranks_in(folder) for folder, quota in _quotas().items()]
    shares.append(len(own) / max(1, sum(bool(own & other.cores) for other in ranks.neighbours)))
    if ranks.size == 1 and (tasks := launch()):  # those of a task farm share the machine too
        shares.append((os.cpu_count() or 1) / tasks.on_this_machine)
    return max(1, int(min(shares)))


def _cores_of_the_job(variable: str) -> float:
    """How many cores the launcher has on this machine, and could have given to its tasks."""
    launcher = next(p for p in psutil.Process().parents() if variable not in p.environ())
    own = _affinity()
    try:  # the system leaves out those that the job's cpuset forbids
        os.sched_setaffinity(0, _affinity(launcher.pid) | own)
        cores = len(_affinity())
    finally:
        os.sched_setaffinity(0, own)
    return min(cores, number_in("SLURM_CPUS_ON_NODE") or math.inf, *_quotas().values())


def idle_cores() -> str | None:
    """A warning, if a launcher has bound the ranks so that some cores stay idle."""
    if not (tasks := launch()) or not hasattr(os, "sched_setaffinity"):
        return None
    try:
        cores = int(_cores_of_the_job(tasks.variable))
    except (psutil.Error, OSError, StopIteration):
        # Slurm's daemon belongs to root, but says what the job has.
        cores = number_in("SLURM_CPUS_ON_NODE") or 0
    used = len(_affinity().union(*(other.cores for other in ranks.neighbours)))
    if cores - used < max(1, len(ranks.neighbours)):  # too few to give each rank one more
        return None
    return (
        f"Warning: the launcher has bound the ranks on a machine to {used} of its {cores} cores. "
        "To use the rest, give `--bind-to none` to mpiexec or `--cpus-per-task` to srun, or start "
        "more ranks."
    )


def memory_shortage(need: int) -> str | None:
    """What is lacking, if each rank needs so many bytes."""
    limits = [(max(1, len(ranks.neighbours)), psutil.virtual_memory().total, "this machine has")]
    for folder in _groups("memory"):
        for limit in _numbers(folder, "memory.max") or _numbers(folder, "memory.limit_in_bytes"):
            limits.append((_ranks_in(folder), limit, "the job or container may have"))
    for name in ("RLIMIT_AS", "RLIMIT_DATA"):
        if (
            hasattr(psutil, name)
            and (limit := psutil.Process().rlimit(getattr(psutil, name))[0]) > 0
        ):
            limits.append((1, limit, "ulimit allows a process"))
    sharers, limit, whose = min(limits, key=lambda one: one[1] / one[0])
    if need * sharers <= limit:
        return None
    return f"{format_bytes(need * sharers)} of memory, but {whose} {format_bytes(limit)}"


def format_bytes(count: float) -> str:
    """A size in the unit that suits it."""
    for unit in ("kB", "MB", "GB"):
        count /= 1000
        if count < 999.5:
            return f"{count:.3g} {unit}"
    return f"{count / 1000:.3g} TB"
