"""Take a simulation to its end or to a limit, and report on it."""

import contextlib
import functools
import json
import logging
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np

from hydro.analysis.columns import check_columns
from hydro.analysis.norms import error_norms
from hydro.analysis.preview import preview
from hydro.config.schema import plain
from hydro.errors import RunError
from hydro.exact.solutions import ExactSolution, check_formulas, exact_solution, identify
from hydro.io.checkpoints import Record
from hydro.io.directory import RunDirectory, new_default_directory
from hydro.io.files import replacing, write_text, writing
from hydro.io.summary import Summary
from hydro.kernels.cache import running_seconds
from hydro.parallel.ranks import ranks
from hydro.problem.fields import Table
from hydro.runs.limits import Limits
from hydro.runs.recorder import Past, Recorder
from hydro.runs.simulation import Simulation


@dataclass
class Run:
    """A simulation with a locked directory, ready to go."""

    simulation: Simulation
    directory: RunDirectory
    record: Record
    past: Past | None = None
    step_seconds: float = 0.0
    steps: int = 0
    updates: int = 0
    """The time spent stepping, the steps taken, and the cells that they had, in this invocation."""

    def execute(
        self, limits: Limits, plot: bool, after_step: Callable[[], None] = lambda: None
    ) -> Summary:
        """Run, and return the summary. A failure is recorded, and then raised as RunError."""
        ranks.check()
        try:
            with ranks.together():
                summary = self._proceed(limits, after_step)
                self._report(summary, plot)
        except RunError as error:
            with contextlib.suppress(RunError), ranks.together():
                self._write_summary(self._summary("failed", reason=str(error)))
                if plot:
                    self._draw(None)
            raise
        return summary

    def _proceed(self, limits: Limits, after_step: Callable[[], None]) -> Summary:
        simulation, reason = self.simulation, None
        recorder = Recorder(simulation, self.directory, self.record, self.past)
        stop_file = self.directory.stop_file if ranks.rank == 0 else None
        while simulation.time < simulation.setup.time.end:
            if reason := limits.reached(self.steps, stop_file, ranks.maximum):
                break
            self._step(recorder, limits.max_steps)
            recorder.after_step()
            after_step()
        recorder.close()
        if stop_file:
            with contextlib.suppress(OSError):
                stop_file.unlink()
        return self._summary("stopped", reason=reason) if reason else self._summary("finished")

    @property
    def cell_updates_per_second(self) -> float:
        """The speed of this invocation."""
        return self.updates / self.step_seconds if self.steps else 0.0

    def _step(self, recorder: Recorder, max_steps: int | None) -> None:
        most, pause = recorder.leeway()
        most = most if max_steps is None else min(most, max_steps - self.steps)
        try:
            with ranks.together():
                start = running_seconds()
                taken = self.simulation.take_steps(most, pause, self.simulation.next_output)
                self.step_seconds += running_seconds() - start
        except RunError as error:
            try:
                with ranks.together():
                    recorder.close()
                saved = self.directory.checkpoint(self.simulation.steps)
                outcome = f"The last good state is in {saved}, and in the last snapshot."
            except RunError as second:
                outcome = f"Saving the last good state failed too: {second}"
            raise RunError(f"{error}\n{outcome}") from None
        self.steps, self.updates = self.steps + taken, self.updates + taken * self.simulation.cells

    def _summary(self, status: str, **more: str) -> Summary:
        simulation = self.simulation
        found = {
            "status": status,
            **more,
            "time": simulation.time,
            "steps": simulation.steps,
            "cells": simulation.cells,
            "step_seconds": self.step_seconds,
            "cell_updates_per_second": self.cell_updates_per_second,
            **simulation.solver.repairs(),
            "errors": {},
            "warnings": list(simulation.warnings.values()),
            "changes": self.record.changes,
        }
        return cast(Summary, found)

    def _report(self, summary: Summary, plot: bool) -> None:
        setup, last = self.simulation.setup, self.simulation.view()
        if setup.equilibrium:
            summary["equilibrium"] = setup.equilibrium.report()
        if exact := exact_solution(setup, self.record.exact):
            ranks.check()
            try:
                with ranks.together():
                    summary["errors"], caveat = error_norms(last, exact), exact.caveat(last.time)
            except ValueError as error:
                exact, caveat = None, f"No errors are given: the exact solution {error}."
            if caveat:
                summary["caveat"] = caveat
                logging.getLogger("hydro").warning(caveat)
        self._write_summary(summary)
        if plot:
            self._draw(exact)

    def _draw(self, exact: ExactSolution | None) -> None:
        setup, shown = self.simulation.setup, preview(self.simulation.view())

        def write() -> None:
            from hydro.analysis.picture import draw  # Matplotlib is slow to import

            draw(self.directory.picture, shown, setup.description or setup.name, exact)

        ranks.first(write)

    def _write_summary(self, summary: Summary) -> None:
        ranks.first(
            lambda: write_text(self.directory.summary, json.dumps(summary, indent=2) + "\n")
        )


def new_record(simulation: Simulation) -> Record:
    """The record of a run at time zero. Raises SetupError if the exact solution does not fit."""
    record = Record(plain(simulation.setup), exact=identify(simulation.setup, simulation.view()))
    record.has_source = simulation.source is not None
    if record.has_source:
        record.setup["physics"]["python_source"] = True
    check_formulas(simulation.setup, simulation.view())
    check_columns(simulation.setup, simulation.mesh_view())
    built_in = set()
    if simulation.setup.output.history:
        # Released setups may use the name of a column that came later. Theirs then takes its place.
        built_in = {"time", "step", "dt", *simulation.solver.totals()} - {"gravity_work"}
    if taken := [name for name in simulation.setup.output.history or () if name in built_in]:
        message = "the history has such a column already. Choose another name"
        raise simulation.setup.error([(("output", "history", name), message) for name in taken])
    return record


def _keep_tables(simulation: Simulation, directory: RunDirectory, record: Record) -> Record:
    """Save tables, and initial fields that are arrays, so that the saved setup repeats the run."""
    initial = simulation.setup.initial
    for (*sections, name), table in simulation.setup.all_tables.items():
        file = directory.table(table.name).relative_to(directory.path).as_posix()
        section = functools.reduce(operator.getitem, sections, record.setup)
        section[name] = plain({"file": file, **table.keys_of_copy})
    profiles = {
        ("initial", *["tracers"] * (n in initial.tracers), n): p for n, p in initial.given.items()
    }
    for (*above, name), profile in {
        **profiles,
        ("physics", "bottom"): simulation.setup.physics.bottom,
    }.items():
        if isinstance(profile, Table):
            file = f"initial/{name}.npy"
            with writing(directory.path / file):
                (directory.path / "initial").mkdir(exist_ok=True)
            with replacing(directory.path / file) as partial, partial.open("wb") as stream:
                np.save(stream, np.asarray(profile.known))
            functools.reduce(operator.getitem, above, record.setup)[name] = {"file": file}
    return record


@contextlib.contextmanager
def starting(simulation: Simulation, output: Path | None, overwrite: bool) -> Iterator[Run]:
    """A new run. Nothing is written unless the whole setup is sound."""
    record = new_record(simulation)
    ranks.check()
    directory = RunDirectory(
        output or ranks.first(lambda: new_default_directory(simulation.setup.name))
    )
    with contextlib.ExitStack() as stack:
        ranks.first(lambda: stack.enter_context(directory.claimed(overwrite)))
        yield Run(
            simulation, directory, ranks.first(lambda: _keep_tables(simulation, directory, record))
        )
