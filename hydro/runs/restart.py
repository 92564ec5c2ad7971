"""Pick up a run from a checkpoint."""

import contextlib
import logging
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from hydro.config.schema import plain
from hydro.config.setup import SOURCE_NOTE, Overrides, load_setup
from hydro.errors import SetupError
from hydro.exact.solutions import check_formulas
from hydro.io import history
from hydro.io.checkpoints import Checkpoint, verify
from hydro.io.directory import RunDirectory, numbered
from hydro.io.files import PARTIAL, writing
from hydro.io.hdf5 import DamagedFileError
from hydro.io.parts import remove
from hydro.io.snapshots import read_outline
from hydro.io.summary import Change
from hydro.parallel.ranks import ranks
from hydro.paths import user_path
from hydro.problem.setup import Setup
from hydro.runs.recorder import Past
from hydro.runs.run import Run, new_record
from hydro.runs.simulation import Simulation

_log = logging.getLogger("hydro")
_MAY_CHANGE = ("time", "output", "scheme", "description")
_OF_STATE = [("scheme", n) for n in ("basis", "particles_per_cell", "shape", "quiet_start", "seed")]
_MAY_NOT = (("scheme", "method"), ("output", "history"), *_OF_STATE)


class _Difference(NamedTuple):
    key: str
    old: Any
    new: Any


def _locate(source: Path) -> tuple[RunDirectory, list[Path], bool]:
    """The directory of a source, the checkpoints to try (oldest first), and whether they are that
    directory's own.
    """
    if not os.path.exists(source):
        hint = f". Did you mean {'runs' / source}?" * os.path.isdir(
            "runs" / source.with_name(source.name or "_")
        )
        raise SetupError(f"there is no run or checkpoint at {source}{hint}")
    if (
        not source.is_dir()
        and RunDirectory(source.parent).has_own_setup()
        and source.suffix != ".h5"
    ):
        raise SetupError(f"{source} is not a checkpoint. Try `hydro restart {source.parent}`")
    if not source.is_dir() and source.suffix.lower() in (".yaml", ".yml"):
        raise SetupError(f"{source} is a setup. Give the run's directory, as in runs/{source.stem}")
    folder = source if source.is_dir() else source.parent
    loose = list(numbered(source, "step").values()) if source.is_dir() else [source]
    if loose and folder.absolute().name == "checkpoints":
        return RunDirectory(folder.parent if folder.name else folder.absolute().parent), loose, True
    home = RunDirectory(folder)
    own = list(home.checkpoints().values()) if source.is_dir() else []
    if not (own or loose) and (
        not home.has_own_setup() or home.status() in ("finished", "stopped")
    ):
        raise SetupError(f"{source} has no checkpoint, so there is no run to continue")
    return home, own or loose, bool(own or not loose)


@contextlib.contextmanager
def restarting(
    source: Path,
    overrides: Overrides,
    output: Path | None,
    overwrite: bool,
    build: Callable[..., Simulation],
) -> Iterator[Run]:
    """The run in a directory or a checkpoint. `build` is `Simulation` with its options bound.

    No file is touched unless it can go on.
    """
    source = user_path(source)
    if source.is_symlink() and source.is_file() and source.absolute().parent.name != "checkpoints":
        source = source.resolve()  # its parts and its history lie beside the file itself
    home, candidates, is_home = ranks.first(lambda: _locate(source))
    target = RunDirectory(output or home.path)
    in_place = output is None or ranks.first(
        lambda: is_home and target.path.exists() and target.path.samefile(home.path)
    )

    with contextlib.ExitStack() as stack:
        if in_place and is_home:
            ranks.first(lambda: stack.enter_context(home.locked()))
        edited = is_home and ranks.first(home.setup_was_edited)
        if candidates:
            checkpoint = Checkpoint(path := _newest_sound(candidates, home))
            saved = checkpoint.record.setup
            how = str(path), home.path, True, checkpoint.tables
            before = load_setup(saved, None, *how)
            # A checkpoint is never rewritten, so it may lack the last restart's changes.
            latest = edited or (is_home and source.is_dir() and ranks.first(home.has_own_setup))
            setup = load_setup(home.setup if latest else saved, overrides, *how)
            run = _resume(checkpoint, setup, _changes(before, setup), build, target)
            if in_place and is_home and path.name != home.checkpoint(run.simulation.steps).name:
                raise SetupError(f"{path} holds step {run.simulation.steps}. Rename it, or use -o")
            whole = ranks.first(lambda: _whole_history(checkpoint, home))
            run.past = Past(checkpoint.history, whole, is_saved=in_place)
            _log.info(
                "Continuing from %s, at t = %s.", path, run.simulation.show(run.simulation.time)
            )
        else:
            _log.warning("The run ended before its first checkpoint, so it starts again.")
            setup = load_setup(home.setup, overrides)
            _changes(load_setup(home.setup), setup)
            simulation = build(_unmarked(setup))
            _need_source(SOURCE_NOTE in home.setup.read_text("utf-8", "replace"), simulation)
            run = Run(simulation, target, new_record(simulation))
        if in_place and not is_home:
            raise SetupError(f"{source} is not inside a run's directory. Name a new one with -o")
        ranks.check()
        if in_place:
            ranks.first(lambda: _clear_the_way(run, branching=not source.is_dir(), edited=edited))
        else:
            ranks.first(lambda: stack.enter_context(target.claimed(overwrite)))
            ranks.first(lambda: _copy_tables(home, target) if is_home else None)
        yield run


def _whole_history(checkpoint: Checkpoint, home: RunDirectory) -> Path | None:
    """The file with the rows that the checkpoint leaves out, if any are needed and it has them."""
    excerpt = checkpoint.history
    if excerpt.stride == 1:
        return None
    try:
        if excerpt.is_from(home.history):
            return home.history
    except OSError as error:
        raise SetupError(f"cannot read {home.history}: {error.strerror}") from None
    _log.warning(
        "Warning: %s is missing or not as the run wrote it, so the history up to this checkpoint "
        "has only one row in %d.",
        home.history,
        excerpt.stride,
    )
    return None


def _unmarked(setup: Setup) -> Setup:
    """`_need_source` has the better advice for a restart."""
    return replace(setup, physics=replace(setup.physics, python_source=None))


def _need_source(had_one: bool, simulation: Simulation) -> None:
    if had_one != (simulation.source is not None):
        had = "a source term from Python. Give it again" if had_one else "no source term. Give none"
        raise SetupError(f"this run has {had}, as in hydro.restart(DIR, source=...)")


def _copy_tables(home: RunDirectory, target: RunDirectory) -> None:
    if (home.path / "initial").is_dir():
        with writing(target.path / "initial"):
            shutil.copytree(home.path / "initial", target.path / "initial", dirs_exist_ok=True)


def _newest_sound(candidates: list[Path], home: RunDirectory) -> Path:
    skipped: list[str] = []
    for path in reversed(candidates):
        try:
            verify(path)
        except DamagedFileError as error:
            skipped.append(str(error))
            continue
        for reason in skipped:
            _log.warning("Skipped a checkpoint: %s.", reason)
        return path
    if list(home.checkpoints().values()) == candidates:
        skipped.append(f"No sound checkpoint is left. `hydro run {home.setup}` starts afresh.")
    raise SetupError("\n".join(skipped))


def _resume(
    checkpoint: Checkpoint,
    setup: Setup,
    changes: list[_Difference],
    build: Callable[..., Simulation],
    target: RunDirectory,
) -> Run:
    record = checkpoint.record
    simulation = build(_unmarked(setup), saved=checkpoint)
    _need_source(record.has_source, simulation)
    if setup.time.end < simulation.time:
        message = f"is before the checkpoint's time, {simulation.time!r}. Use an older checkpoint"
        raise setup.error([(("time", "end"), message)])
    check_formulas(setup, simulation.view())
    for key, old, new in changes:
        _log.info("Changed %s from %s to %s.", key, old, new)
        record.changes.append(
            Change(step=simulation.steps, time=simulation.time, key=key, old=old, new=new)
        )
    with_files = record.setup.keys() & {"initial", "tables", "exact", "physics", "particles"}
    record.setup = plain(setup) | {key: record.setup[key] for key in with_files}
    return Run(simulation, target, record)


def _differences(old: Any, new: Any, key: tuple[str, ...] = ()) -> Iterator[tuple[Any, ...]]:
    if isinstance(old, Mapping) and isinstance(new, Mapping):
        for name in {**old, **new}:
            yield from _differences(old.get(name), new.get(name), (*key, name))
    elif old != new:
        yield key, old, new


def _changes(before: Setup, setup: Setup) -> list[_Difference]:
    """What the overrides changed. Raises SetupError for what a restart may not change."""
    found = list(_differences(plain(before), plain(setup)))
    message = (
        "a restart may change only time, output cadence and scheme options, and mesh.refinement. "
        "Start a new run"
    )
    keys = [key for key, *_ in found if key[:2] != ("mesh", "refinement")]
    if (before.scheme.method, setup.scheme.method) == ("lagrangian", "ale"):
        keys.remove(("scheme", "method"))
    shaping = "this has shaped the state, so a restart cannot change it. Start a new run"
    refused = [
        (key, shaping if key[:2] in _OF_STATE else message)
        for key in keys
        if key[0] not in _MAY_CHANGE or key[:2] in _MAY_NOT
    ]
    old, new = before.mesh.refinement, setup.mesh.refinement
    if setup.mesh.bodies and (old.levels if old else 0) != (new.levels if new else 0):
        message = "other cells would change the shape of the bodies, so a restart keeps the levels"
        refused.append((("mesh", "refinement"), message))
    elif old and not new:
        refused.append((("mesh",), "a refined run stays so. For the base mesh set its levels to 0"))
    elif old and new and old.block != new.block:
        refused.append((("mesh", "refinement", "block"), "a restart must keep the blocks' size"))
    if refused:
        raise setup.error(refused)
    return [_Difference(".".join(key), old, new) for key, old, new in found]


def _clear_the_way(run: Run, branching: bool, edited: bool) -> None:
    """Move aside all that was written after the checkpoint, and drop what only a stop wrote."""
    directory, step = run.directory, run.simulation.steps
    checkpoints = directory.checkpoints()
    snapshots = directory.snapshots()
    count = run.record.snapshot_count
    stale = [path for path in directory.own_files() if path.suffix == PARTIAL]
    with contextlib.suppress(SetupError):
        if count in snapshots and read_outline(snapshots[count]).step == step:
            stale.append(snapshots.pop(count))
    later = [path for number, path in snapshots.items() if number >= count]
    for by_step in (checkpoints, directory.particle_files(), *directory.slice_files()):
        later += [path for number, path in by_step.items() if number > step]
    reports = [directory.summary, directory.picture]
    if later or history.last_step(directory.history) > step:
        # Older checkpoints would be rotated out, so a run that branches on purpose keeps them.
        kept = [path for number, path in checkpoints.items() if branching and number <= step]
        shared = [directory.setup, directory.history, directory.series]
        shared += directory.path.glob(directory.particle_series("*").name)
        shared += [path for path in (directory.shape, directory.cells) if path.exists()]
        folder = directory.set_aside(move=later + reports, copy=shared + kept)
        _log.warning("Moved the outputs from after step %d to %s.", step, folder)
    else:
        thinned = run.past and run.past.history.stride > 1 and not run.past.whole_history
        kept = [directory.setup] * edited + [directory.history] * bool(thinned)
        if kept := [path for path in kept if path.exists()]:
            folder = directory.set_aside(move=[], copy=kept)
            _log.info("Kept %s in %s.", " and ".join(path.name for path in kept), folder)
    if run.simulation.time == run.simulation.setup.time.end:
        reports.remove(directory.picture)  # it is still that of the last state
    with writing(directory.path):
        for path in stale + reports:
            remove(path)
