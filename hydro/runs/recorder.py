"""Write a run's snapshots, history and checkpoints as they fall due."""

import contextlib
import math
import time

import numpy as np

from hydro.analysis.columns import user_columns
from hydro.cadence import next_time
from hydro.config.schema import to_yaml
from hydro.io.checkpoints import Record, write_checkpoint
from hydro.io.directory import RunDirectory
from hydro.io.files import writing
from hydro.io.history import History
from hydro.io.parts import remove
from hydro.io.snapshots import write_snapshot
from hydro.io.xdmf import write_series
from hydro.parallel.ranks import ranks
from hydro.simulation import Simulation

SOURCE_NOTE = "# This run also has a source term from Python.\n"


class Recorder:
    """Listens to a simulation. `history` has the rows so far, or is None for a new run."""

    def __init__(
        self,
        simulation: Simulation,
        directory: RunDirectory,
        record: Record,
        history: np.ndarray | None,
    ) -> None:
        self._simulation, self._directory, self._record = simulation, directory, record
        self._output = simulation.setup.output
        self._listed = 0
        notes = "".join(
            "# Changed at step {step}, t = {time}: {key} from {old} to {new}\n".format(**change)
            for change in record.changes
        )
        notes += SOURCE_NOTE * record.has_source
        ranks.first(lambda: directory.write_setup(notes + to_yaml(record.setup)))
        if history is None:
            row = self._row()
            record.history_columns, history = list(row), np.array([list(row.values())], float)
        self._history = History(directory.history, record.history_columns, history)
        self._row_step = int(history[-1, 1])
        if not record.snapshot_times:
            self._snapshot()
        self._snapshot_due = simulation.next_output
        self._plan_checkpoint()

    def _plan_checkpoint(self) -> None:
        self._due = next_time(self._simulation.time, self._output.checkpoint_every, math.inf)
        self._wall_due = time.monotonic() + self._output.checkpoint_wall_time

    def after_step(self) -> None:
        """Write what is due. The checkpoint comes last, so that it knows of the rest."""
        simulation = self._simulation
        if simulation.steps % self._output.history_every == 0:
            self._add_row()
        if simulation.time >= self._snapshot_due:
            self._snapshot()
            self._snapshot_due = simulation.next_output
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
            self._add_row()
        self._history.flush()
        times = self._record.snapshot_times
        if times[-1] == self._simulation.time and not ranks.first(self._directory.snapshots):
            times.pop()  # the checkpoint's own snapshot lies in another directory
        if not times or times[-1] != self._simulation.time:
            self._snapshot()
        self._list_snapshots()

    def _row(self) -> dict[str, float]:
        simulation = self._simulation
        dt = simulation.dt or min(simulation.stable_step(), simulation.setup.time.end)
        return {
            "time": simulation.time,
            "step": simulation.steps,
            "dt": dt,
            **simulation.solver.totals(),
            **user_columns(simulation.setup, simulation.view),
        }

    def _add_row(self) -> None:
        self._history.append(self._row())
        self._row_step = self._simulation.steps

    def _snapshot(self) -> None:
        times, axes = self._record.snapshot_times, self._simulation.setup.mesh.axes
        periodic = [axis.boundary[0].kind == "periodic" for axis in axes.values()]
        snapshot = self._simulation.view()
        snapshot.first_faces = self._simulation.solver.first_faces()
        write_snapshot(self._directory.snapshot(len(times)), snapshot, periodic)
        times.append(self._simulation.time)
        if len(times) > 1.02 * self._listed:  # listing all after each would take quadratic time
            self._list_snapshots()

    def _list_snapshots(self) -> None:
        times, simulation = self._record.snapshot_times, self._simulation

        def write() -> None:
            there = {
                p.name: times[n] for n, p in self._directory.snapshots().items() if n < len(times)
            }
            write_series(self._directory.series, simulation.view(), there)

        ranks.first(write)
        self._listed = len(times)

    def checkpoint(self) -> None:
        """Write a checkpoint now, and remove the oldest."""
        directory, simulation = self._directory, self._simulation
        with writing(directory.checkpoint_folder):
            directory.checkpoint_folder.mkdir(exist_ok=True)
        path = directory.checkpoint(simulation.steps)
        write_checkpoint(path, self._record, self._history.rows, simulation.save())
        oldest = list(directory.checkpoints().values())[: -self._output.checkpoints_kept]
        for old in oldest if ranks.rank == 0 else ():
            with contextlib.suppress(OSError):  # one that cannot go is no reason to stop the run
                remove(old)
        self._history.flush()
        self._plan_checkpoint()
