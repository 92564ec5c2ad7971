"""Write a run's snapshots, history and checkpoints as they fall due."""

import contextlib
import math
import time
from dataclasses import dataclass
from pathlib import Path

from hydro.analysis.columns import user_columns
from hydro.analysis.derived import with_only
from hydro.analysis.preview import gathered_cut
from hydro.analysis.projection import gathered_projection
from hydro.config.schema import to_yaml
from hydro.config.setup import SOURCE_NOTE
from hydro.errors import SetupError
from hydro.io.checkpoints import Record, write_checkpoint
from hydro.io.csv_writer import write_table
from hydro.io.directory import RunDirectory
from hydro.io.files import writing
from hydro.io.history import Excerpt, History
from hydro.io.particles import Instant, write_instant
from hydro.io.parts import remove
from hydro.io.snapshots import Outline, Packing, read_outline, write_snapshot
from hydro.io.xdmf import write_series
from hydro.parallel.ranks import ranks
from hydro.runs.cadence import next_time
from hydro.runs.simulation import Simulation
from hydro.snapshot import Snapshot

_ZERO_BEFORE_REMAPS = "remapped_cells", "boundary_mass"
"""The columns that a Lagrangian run gains when it goes on with `ale`."""


@dataclass
class Past:
    """What a restart takes over besides the state."""

    history: Excerpt
    whole_history: Path | None
    """The file that starts with all rows of the excerpt's history, if there is one."""
    is_saved: bool
    """Whether the run's directory has the checkpoint."""


class Recorder:
    """Listens to a simulation. A new run has no `past`."""

    def __init__(
        self, simulation: Simulation, directory: RunDirectory, record: Record, past: Past | None
    ) -> None:
        self._simulation, self._directory, self._record = simulation, directory, record
        self._output = simulation.setup.output
        self._listed = self._warned = 0
        self._packing = Packing(self._output.precision == "single", bool(self._output.compression))
        self._periodic = [
            a.boundary[0].kind == "periodic" for a in simulation.setup.mesh.axes.values()
        ]
        self._outlines: dict[Path, Outline] = {}
        """Of the snapshots that have been written or listed."""
        self._row_step = past.history.last_step if past else -1
        self._saved_step = simulation.steps if past and past.is_saved else -1
        notes = "".join(
            "# Changed at step {step}, t = {time}: {key} from {old} to {new}\n".format(**change)
            for change in record.changes
        )
        notes += SOURCE_NOTE * record.has_source
        ranks.first(lambda: self._write_setup(notes))
        row = {} if past else self._row()
        before, added = record.history_columns or list(row), []
        if simulation.setup.scheme.method == "ale":
            added = [name for name in _ZERO_BEFORE_REMAPS if name not in before]
        columns = record.history_columns = [*before, *added]
        self._history: History | None = None
        """Only the first rank has it."""
        with ranks.together():
            if ranks.rank == 0:
                old = past.history.lines(before, past.whole_history) if past else ()
                lines = (line[:-1] + b",0.0" * len(added) + b"\n" for line in old)
                self._history = History(directory.history, columns, lines, simulation.grid.cells)
        if past is None:
            self._add(row)
            self._flush()
            self._snapshot()
            for name in self._output.slices or ():
                self._slice(name)
        else:
            self.checkpoint()
        self._slices_due = self._next_slices()
        self._keep_warnings()
        self._snapshot_due = simulation.next_output
        self._particles_due = self._next_particles()
        self._plan_checkpoint()

    def _next_particles(self) -> float:
        return next_time(self._simulation.time, self._output.particles_every, math.inf)

    def _next_slices(self) -> dict[str, float]:
        now, slices = self._simulation.time, self._output.slices or {}
        return {name: next_time(now, keys.every, math.inf) for name, keys in slices.items()}

    def _slice(self, name: str) -> None:
        assert self._output.slices
        keys, whole = self._output.slices[name], self._kept(self._simulation.mesh_view())
        found = (
            gathered_projection(whole, keys.project)
            if keys.project
            else gathered_cut(whole, keys.at)
        )
        path = self._directory.slice_file(name, self._simulation.steps)

        def write() -> None:
            with writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
            write_snapshot(path, found, self._periodic, self._packing._replace(is_alone=True))

        ranks.first(write)

    def _kept(self, snapshot: Snapshot) -> Snapshot:
        return with_only(snapshot, self._output.fields) if self._output.fields else snapshot

    def _keep_warnings(self) -> None:
        """For a report on a run in progress, and for one that has been restarted."""
        if len(said := self._simulation.warnings) > self._warned and ranks.rank == 0:
            with (
                contextlib.suppress(OSError),
                self._directory.warnings.open("a", encoding="utf-8") as file,
            ):
                file.writelines(f"{text}\n" for text in list(said.values())[self._warned :])
        self._warned = len(said)

    def _write_setup(self, notes: str) -> None:
        self._directory.write_setup(notes + to_yaml(self._record.setup))
        for table in self._simulation.setup.all_tables.values():
            if not (path := self._directory.table(table.name)).exists():
                with writing(path):
                    path.parent.mkdir(exist_ok=True)
                write_table(path, table.headings, table.rows.tolist())

    def _plan_checkpoint(self) -> None:
        self._due = next_time(self._simulation.time, self._output.checkpoint_every, math.inf)
        self._wall_due = time.monotonic() + self._output.checkpoint_wall_time

    def leeway(self) -> tuple[int, float]:
        """The steps, and the time, until `after_step` may next have something to write."""
        every = self._output.history_every
        pause = min([self._due, *(0.999 * due for due in self._slices_due.values())])
        return every - self._simulation.steps % every, pause

    def after_step(self) -> None:
        """Write what is due. The checkpoint comes last, so that it knows of the rest."""
        simulation = self._simulation
        if simulation.steps % self._output.history_every == 0:
            self._add(self._row())
        if simulation.time >= self._snapshot_due:
            self._snapshot()
            self._snapshot_due = simulation.next_output
        if self._output.particles_every and self._next_particles() > self._particles_due:
            when = simulation.time, simulation.steps
            instant = Instant(*when, simulation.setup.system, simulation.particles())
            write_instant(self._directory.particle_file(simulation.steps), instant)
            self._particles_due = self._next_particles()
        for name, later in self._next_slices().items():
            if later > self._slices_due[name]:
                self._slice(name)
                self._slices_due[name] = later
        self._keep_warnings()
        due = simulation.time >= self._due or ranks.maximum(time.monotonic() >= self._wall_due)
        if due and simulation.time < simulation.setup.time.end:
            self.checkpoint()

    def close(self) -> None:
        """Write the last checkpoint, row and snapshot.

        A row or snapshot that only the stop called for is not in the checkpoint, so a restart
        carries on as if there had been no stop.
        """
        self.checkpoint()
        if self._row_step != self._simulation.steps:
            self._add(self._row())
        self._flush()
        record = self._record
        if record.last_snapshot_time != self._simulation.time:
            self._snapshot()
        elif not ranks.first(self._directory.snapshots):
            record.snapshot_count -= 1  # the checkpoint's own snapshot lies in another directory
            self._snapshot()
        self._list_snapshots(self._kept(self._simulation.view()))

    def _row(self) -> dict[str, float]:
        simulation = self._simulation
        dt = simulation.dt or min(simulation.stable_step(), simulation.setup.time.end)
        return {
            "time": simulation.time,
            "step": simulation.steps,
            "dt": dt,
            **simulation.solver.totals(),
            **user_columns(simulation.setup, simulation.mesh_view),
        }

    def _add(self, row: dict[str, float]) -> None:
        self._row_step = self._simulation.steps
        if self._history:
            self._history.append(row)

    def _flush(self) -> None:
        if self._history:
            self._history.flush()

    def _snapshot(self) -> None:
        record, snapshot = self._record, self._simulation.view()
        snapshot.first_faces = self._simulation.solver.first_faces()
        path, snapshot = self._directory.snapshot(record.snapshot_count), self._kept(snapshot)
        write_snapshot(path, snapshot, self._periodic, self._packing)
        record.snapshot_count += 1
        record.last_snapshot_time = snapshot.time
        # Listing all after each would take quadratic time.
        if record.snapshot_count > 1.02 * self._listed:
            self._list_snapshots(snapshot)

    def _list_snapshots(self, example: Snapshot) -> None:
        def write() -> None:
            there = self._directory.snapshots().values()
            for path in set(there) - set(self._outlines):
                with contextlib.suppress(SetupError):  # ParaView could not read it either
                    self._outlines[path] = read_outline(path)
            known = {path.name: self._outlines[path] for path in there if path in self._outlines}
            write_series(self._directory, example, known)

        ranks.first(write)
        self._listed = self._record.snapshot_count

    def checkpoint(self) -> None:
        """Write a checkpoint, and remove the oldest. That of a step is never written again."""
        directory, simulation = self._directory, self._simulation
        if self._saved_step == simulation.steps:
            return
        with writing(directory.checkpoint_folder):
            directory.checkpoint_folder.mkdir(exist_ok=True)
        excerpt = self._history.excerpt(self._row_step) if self._history else None
        path = directory.checkpoint(simulation.steps)
        tables = {t.name: t.rows for t in simulation.setup.all_tables.values()}
        write_checkpoint(path, self._record, excerpt, simulation.save(), tables)
        self._saved_step = simulation.steps
        if ranks.rank == 0:
            for old in list(directory.checkpoints().values())[: -self._output.checkpoints_kept]:
                with contextlib.suppress(OSError):  # one that cannot go is no reason to stop
                    remove(old)
        self._plan_checkpoint()
