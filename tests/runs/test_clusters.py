"""What a cluster does differently: its locks, its launchers' variables, its limits and its logs."""

import errno
import fcntl
import os
import pty
import resource
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import psutil
import pytest
from support import COMMAND, cli, summary

import hydro
from hydro import locks
from hydro.cli.main import main
from hydro.kernels import cache
from hydro.parallel import machine
from hydro.parallel.launcher import launch
from hydro.parallel.ranks import Neighbour, ranks

FARM = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "2"}


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS, 524, None])
def no_flock(request):
    """It fails, or like Lustre's `localflock` grants what another machine holds."""
    refusal = request.param and OSError(request.param, "no locks here")
    with mock.patch.object(fcntl, "flock", side_effect=refusal):
        yield


def test_a_directory_is_guarded_without_flock(no_flock):
    def intrude(simulation):
        if simulation.steps == 1:
            assert "another run is using" in cli("restart", "run", status=2).err

    hydro.run("sod", output="run", plot=False, callback=intrude)
    assert hydro.restart("run", {"time.end": 0.21}, plot=False).time == 0.21
    assert [path.name for path in Path("run").glob(".*")] == [".hydro.lock"]


def test_the_cache_is_used_without_flock(no_flock, monkeypatch):
    monkeypatch.setenv("HYDRO_CACHE", "cache")
    assert cache._build("a kernel", lambda keep: keep) is True


def test_a_stuck_compiler_holds_up_no_other(monkeypatch):
    monkeypatch.setenv("HYDRO_CACHE", "cache")
    monkeypatch.setattr(cache, "_PATIENCE", 0.1)
    assert cache._build("a kernel", lambda _: cache._build("a kernel", lambda keep: keep)) is True


def test_a_claim_from_another_machine_counts_while_it_changes(monkeypatch):
    monkeypatch.setattr(locks, "BEAT_SECONDS", 0.01)
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    with locks.holding(Path("lock")), mock.patch("socket.gethostname", return_value="other"):
        (claim,) = Path().glob("lock.*")
        with pytest.raises(locks.HeldError), locks.holding(Path("lock")):
            pass
        left = claim.read_bytes()
    claim.write_bytes(left)  # as after a kill
    monkeypatch.setattr(locks, "SILENCE_SECONDS", 0.1)
    with mock.patch("socket.gethostname", return_value="other"), locks.holding(Path("lock")):
        assert not claim.exists()


def test_the_copy_of_a_live_run_is_free():
    Path("run").mkdir()
    with locks.holding(Path("run/lock")):
        subprocess.run(["cp", "-r", "run", "copy"], check=True)
        assert locks.is_claimed(Path("run/lock")) and not locks.is_claimed(Path("copy/lock"))


@pytest.mark.parametrize(
    ("variables", "rank", "size", "here"),
    [
        (FARM | {"SLURM_STEP_NUM_NODES": "2"}, 2, 4, 2),
        (FARM | {"PMI_ID": "1", "PMI_PORT": "a:1", "MPI_LOCALNRANKS": "3"}, 1, None, 3),
        (FARM | {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "1"}, 0, 1, 1),
        ({"PMIX_RANK": "5"}, 5, None, 1),
    ],
)
def test_launchers_are_told_apart(variables, rank, size, here):
    with mock.patch.dict(os.environ, variables):
        found = launch()
    assert (found.rank, found.size, found.on_this_machine) == (rank, size, here)
    with mock.patch.dict(os.environ, {"SLURM_PROCID": "0", "SLURM_NTASKS": "4"}):
        assert launch() is None  # a batch script itself


def test_each_task_of_a_farm_speaks_and_can_be_serial():
    done = subprocess.run(
        [*COMMAND, "run", "sod"], env=os.environ | FARM, capture_output=True, text=True
    )
    assert done.returncode == 2 and "--serial" in done.stderr and not Path("runs").exists()
    with mock.patch.dict(os.environ, FARM):
        assert "Finished" in cli("run", "sod", "-o", "run", "--serial", "--no-plot").out
        assert "sod" in cli("list").out
        (row,) = hydro.sweep("sod", {"mesh.x.cells": [16]}, output="sweep")
        with mock.patch.dict(os.environ, {"HYDRO_SERIAL": "1"}):
            assert "Finished" in cli("restart", "run", "--no-plot").out
    assert row["status"] == "finished"


@pytest.mark.full
def test_a_sweep_waits_for_a_case_that_runs_and_marks_one_that_was_changed():
    (row,) = hydro.sweep("sod", {"mesh.x.cells": [16]}, output="all")
    sweeps = []

    def begin_a_sweep(_):
        if not sweeps:
            sweeps.append(pool.submit(hydro.sweep, "sod", {"mesh.x.cells": [16]}, output="all"))
            time.sleep(0.3)

    with ThreadPoolExecutor(1) as pool:
        hydro.restart(f"all/{row['directory']}", {"time.end": 0.3}, callback=begin_a_sweep)
    (row,) = sweeps[0].result()
    assert row["status"] == "finished" and "a restart has changed time.end" in row["message"]


@pytest.mark.full
def test_two_sweeps_at_once_run_each_case_once():
    cases, started = {"mesh.x.cells": [16, 32], "initial.density": [1, "x - 0.5"]}, []
    opening, barrier = subprocess.Popen, threading.Barrier(2)

    def noting(command, **options):
        started.append(command[3:5])
        return opening(command, **options)

    def sweep(_):
        barrier.wait()
        return hydro.sweep("sod", cases, output="all", jobs=1)

    with mock.patch("subprocess.Popen", noting), ThreadPoolExecutor(2) as pool:
        first, second = pool.map(sweep, range(2))
    assert first == second and [row["status"] for row in first] == ["finished", "failed"] * 2
    assert len({tuple(command) for command in started}) == 4
    assert all(sum(r["directory"] in c[1] for c in started) == 1 for r in first[::2])


@pytest.fixture
def groups(monkeypatch):
    """Makes control groups on a machine of 64 cores and 1 TB."""
    monkeypatch.setattr(machine, "_MEMBERSHIP", Path("cgroup"))
    monkeypatch.setattr(machine, "_GROUPS", Path("groups"))
    monkeypatch.setattr(machine, "_affinity", lambda: frozenset(range(64)))
    monkeypatch.setattr(psutil, "virtual_memory", lambda: mock.Mock(total=10**12))

    def make(membership, files):
        Path("cgroup").write_text(membership)
        for name, text in files.items():
            Path("groups", name).parent.mkdir(parents=True, exist_ok=True)
            Path("groups", name).write_text(f"{text}\n")

    return make


VERSION_1 = {
    "cpu/job/cpu.cfs_quota_us": 650_000,
    "cpu/job/cpu.cfs_period_us": 100_000,
    "cpu/job/task/cpu.cfs_quota_us": -1,
    "cpu/job/task/cpu.cfs_period_us": 100_000,
    "memory/job/memory.limit_in_bytes": 8 * 10**9,
    "memory/job/task/memory.limit_in_bytes": 2**63 - 4096,
}
VERSION_2 = {
    "job/cpu.max": "650000 100000",
    "job/memory.max": 8 * 10**9,
    "job/task/cpu.max": "max 100000",
    "job/task/memory.max": "max",
}


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("4:memory:/job/task\n2:cpu,cpuacct:/job/task\n0::/\n", VERSION_1),
        ("0::/job/task", VERSION_2),
    ],
    ids=["version 1", "version 2"],
)
def test_ranks_share_the_limits_of_their_control_group(groups, membership, files):
    groups(membership, files)
    assert machine.available_cores() == 6 and not machine.memory_shortage(8 * 10**9)
    assert "job or container may have 8 GB" in machine.memory_shortage(9 * 10**9)
    stranger = Neighbour(frozenset(), frozenset())
    with mock.patch.object(ranks, "neighbours", [machine.own_place()] * 2 + [stranger] * 6):
        assert machine.available_cores() == 3 and not machine.memory_shortage(4 * 10**9)
        assert machine.memory_shortage(5 * 10**9).startswith("10 GB")


def test_ulimit_is_for_each_process(groups):
    groups("", {})

    def limit(_, kind):
        return (2 * 10**9 if kind == resource.RLIMIT_AS else -1, -1)

    with (
        mock.patch.object(psutil.Process, "rlimit", limit),
        mock.patch.object(ranks, "neighbours", [machine.own_place()] * 100),
    ):
        assert not machine.memory_shortage(10**9)
        assert "ulimit allows a process 2 GB" in machine.memory_shortage(3 * 10**9)


@pytest.mark.parametrize("is_launched", [False, True])
def test_a_launchers_terminal_gets_no_escape_codes(is_launched):
    variables = {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "1"} if is_launched else {}
    reader, writer = pty.openpty()
    with (
        open(writer, "w") as terminal,
        mock.patch.dict(os.environ, variables | {"TERM": "xterm"}),
        mock.patch.multiple(sys, stdout=terminal, argv=["hydro", "run", "sod", "--no-plot"]),
        mock.patch("rich._console", None),
    ):
        with pytest.raises(SystemExit):
            main()
        time.sleep(0.1)
        text = os.read(reader, 1 << 16)
    os.close(reader)
    assert b"100%" in text and (b"\x1b" in text) != is_launched


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("show sod > /dev/full", 1, "No space left"),
        ("--help > /dev/full", 1, "No space left"),
        ("list >&-", 1, "it is closed"),
        ("list | true", 0, ""),
        ("show nothing 2>&-", 2, ""),
        ("run sod -o run --no-plot >&- <&-", 0, "it is closed"),
    ],
)
def test_output_that_cannot_be_written(command, status, words):
    done = subprocess.run(
        ["sh", "-c", f'"$@" {command}', "sh", *COMMAND], capture_output=True, text=True
    )
    assert done.returncode == status and words in done.stderr
    assert len(done.stderr.splitlines()) == bool(words)
    assert "run sod" not in command or summary("run")["status"] == "finished"


def test_numba_without_its_compiler_is_named():
    with mock.patch("numba.config.DISABLE_JIT", 1):
        assert "NUMBA_DISABLE_JIT is set" in cli("check", "sod", status=2).err
