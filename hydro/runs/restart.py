"""Pick up a run from a checkpoint."""

import contextlib
import logging
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from hydro.config.schema import Setup
from hydro.config.setup import Overrides, load_setup
from hydro.config.values import plain
from hydro.errors import SetupError
from hydro.exact.solutions import exact_solution
from hydro.io import history
from hydro.io.checkpoints import Checkpoint, open_checkpoint
from hydro.io.directory import RunDirectory, numbered
from hydro.io.files import PARTIAL, DamagedFileError, writing
from hydro.io.snapshots import read_step
from hydro.runs.run import Run, new_record
from hydro.simulation import Simulation

_log = logging.getLogger("hydro")
_MAY_CHANGE = ("time", "output", "scheme", "description")


@contextlib.contextmanager
def restarting(
    source: Path, overrides: Overrides, output: Path | None, overwrite: bool, threads: int | None
) -> Iterator[Run]:
    """The run in a directory or a checkpoint. No file is touched unless it can go on."""
    if not os.path.exists(source):
        raise SetupError(f"there is no run or checkpoint at {source}")
    folder = source if source.is_dir() else source.parent
    if folder.absolute().name == "checkpoints":
        home = RunDirectory(folder.parent if folder.name else folder.absolute().parent)
    else:
        home = RunDirectory(folder)
    candidates = [source]
    if source.is_dir():
        candidates = list((home.checkpoints() or numbered(source, "step")).values())
    never_ended = home.has_own_setup() and not home.summary.exists()
    if not candidates and not never_ended:
        raise SetupError(f"{source} has no checkpoint, so there is no run to continue")
    is_home = all(path.parent.absolute().name == "checkpoints" for path in candidates)
    in_place = output is None or (is_home and output.exists() and output.samefile(home.path))
    target = home if in_place or output is None else RunDirectory(output)

    with contextlib.ExitStack() as stack:
        if in_place and is_home:
            stack.enter_context(home.locked())
        if candidates:
            run = _from_newest(candidates, overrides, threads, target)
        else:
            _log.warning("The run ended before its first checkpoint, so it starts again.")
            setup = load_setup(home.setup, overrides)
            _changes(plain(load_setup(home.setup)), setup)
            simulation = Simulation(setup, threads=threads)
            run = Run(simulation, target, new_record(simulation))
        if in_place and not is_home:
            raise SetupError(f"{source} is not inside a run's directory. Name a new one with -o")
        if in_place:
            _clear_the_way(run, branching=not source.is_dir())
        else:
            stack.enter_context(target.claimed(overwrite))
        yield run


def _from_newest(
    candidates: list[Path], overrides: Overrides, threads: int | None, target: RunDirectory
) -> Run:
    skipped: list[str] = []
    for path in reversed(candidates):
        try:
            with open_checkpoint(path) as checkpoint:
                for reason in skipped:
                    _log.warning("Skipped a checkpoint: %s.", reason)
                run = _resume(checkpoint, path, overrides, threads, target)
        except DamagedFileError as error:
            skipped.append(str(error))
            continue
        _log.info("Continuing from %s, at t = %g.", path, run.simulation.time)
        return run
    advice = "No sound checkpoint is left. `hydro run` on the run's setup.yaml repeats it."
    raise SetupError("\n".join(skipped + [advice] * (len(candidates) > 1 or target.setup.exists())))


def _resume(
    checkpoint: Checkpoint,
    path: Path,
    overrides: Overrides,
    threads: int | None,
    target: RunDirectory,
) -> Run:
    record = checkpoint.record
    setup = load_setup(record.setup, overrides, label=str(path))
    changes = _changes(plain(load_setup(record.setup, label=str(path))), setup)
    simulation = Simulation(setup, threads=threads, saved=checkpoint.state)
    if setup.time.end < simulation.time:
        message = f"is before the checkpoint's time, {simulation.time!r}. Use an older checkpoint"
        raise setup.error([(("time", "end"), message)])
    exact_solution(setup, record.exact)
    for change in changes:
        _log.info("Changed %(key)s from %(old)s to %(new)s.", change)
        record.changes.append({"step": simulation.steps, "time": simulation.time, **change})
    record.setup = plain(setup) | {"initial": record.setup["initial"]}
    return Run(simulation, target, record, checkpoint.history)


def _differences(old: Any, new: Any, key: tuple[str, ...] = ()) -> Iterator[tuple[Any, ...]]:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for name in {**old, **new}:
            yield from _differences(old.get(name), new.get(name), (*key, name))
    elif old != new:
        yield key, old, new


def _changes(before: dict[str, Any], setup: Setup) -> list[dict[str, Any]]:
    """What the overrides changed. Raises SetupError for what a restart may not change."""
    found = list(_differences(before, plain(setup)))
    message = "a restart may change only time, output and the scheme's options. Start a new run"
    refused = [k for k, *_ in found if k[0] not in _MAY_CHANGE or k == ("scheme", "method")]
    if refused:
        raise setup.error([(key, message) for key in refused])
    return [{"key": ".".join(key), "old": old, "new": new} for key, old, new in found]


def _clear_the_way(run: Run, branching: bool) -> None:
    """Move aside all that was written after the checkpoint, and drop what only a stop wrote."""
    directory, step = run.directory, run.simulation.steps
    checkpoints = directory.checkpoints()
    snapshots = directory.snapshots()
    count = len(run.record.snapshot_times)
    stale = [path for path in directory.own_files() if path.suffix == PARTIAL]
    with contextlib.suppress(SetupError):
        if count in snapshots and read_step(snapshots[count]) == step:
            stale.append(snapshots.pop(count))
    later = [path for number, path in snapshots.items() if number >= count]
    later += [path for number, path in checkpoints.items() if number > step]
    reports = [directory.summary, directory.picture]
    if later or history.last_step(directory.history) > step:
        # Older checkpoints would be rotated out, so a run that branches on purpose keeps them.
        kept = [path for number, path in checkpoints.items() if branching and number <= step]
        shared = [directory.setup, directory.history, directory.series]
        folder = directory.set_aside(move=later + reports, copy=shared + kept)
        _log.warning("Moved the outputs from after step %d to %s.", step, folder)
    with writing(directory.path):
        for path in stale + reports:
            path.unlink(missing_ok=True)
