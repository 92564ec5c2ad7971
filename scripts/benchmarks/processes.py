"""Run hydro or its peer as a process of its own, and read what it measured."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

PROGRAMS = Path(sys.executable).parent


class Outcome(NamedTuple):
    """What a process printed, its seconds on the wall clock, and its peak memory in bytes."""

    output: str
    seconds: float
    memory: int


class Measurement(NamedTuple):
    """The stepping time, cell updates a second, and peak memory in bytes of one run."""

    seconds: float
    speed: float
    memory: int


def execute(command: Sequence[str | Path], folder: str, **environment: str) -> Outcome:
    """Run a command in a folder, and exit if it fails."""
    start = time.perf_counter()
    process = subprocess.Popen(
        command,
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert process.stdout
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{output}")
    memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Outcome(output, time.perf_counter() - start, memory)


def run_ours(
    arguments: Sequence[str], threads: int = 1, ranks: int = 1, **environment: str
) -> Measurement:
    """One `hydro run`."""
    launcher = [PROGRAMS / "mpiexec", "-n", str(ranks)] * (ranks > 1)
    options = ["-o", "run", "--no-plot", "--threads", str(threads)]
    with tempfile.TemporaryDirectory() as folder:
        memory = execute(
            [*launcher, PROGRAMS / "hydro", "run", *arguments, *options], folder, **environment
        ).memory
        summary = json.loads(Path(folder, "run/summary.json").read_text())
    return Measurement(summary["step_seconds"], summary["cell_updates_per_second"], memory)


def run_theirs(executable: Path, text: str) -> Measurement | None:
    """None if this build cannot run the case, as when it has too few ghost cells for PPM."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input").write_text(text)
        output, _, memory = execute([executable.resolve(), "-i", "input"], folder)
    found = re.search(r"cpu time used\s*=\s*(\S+)\s+zone-cycles/cpu_second\s*=\s*(\S+)", output)
    return Measurement(float(found[1]), float(found[2]), memory) if found else None
