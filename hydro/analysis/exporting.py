"""`hydro export`: tables from the files of runs."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hydro.analysis.cuts import cut_through
from hydro.analysis.derived import dimension_in, field_of
from hydro.analysis.leaves import cells_in
from hydro.analysis.particles import write_particles
from hydro.analysis.reductions import Source
from hydro.errors import SetupError
from hydro.io.csv_writer import write_table
from hydro.io.directory import RunDirectory
from hydro.io.particles import instants_of
from hydro.io.snapshots import load
from hydro.paths import Place, user_path
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Snapshot

_NOT_TABLES = (
    ".png",
    ".pdf",
    ".svg",
    ".gif",
    ".webp",
    ".h5",
    ".hdf5",
    ".npy",
    ".npz",
    ".xlsx",
    ".vtk",
)


def snapshot_of(source: Source) -> Snapshot:
    """Itself, or that of a file or a run."""
    return source if isinstance(source, Snapshot) else load(source)


def check_table(target: Path) -> None:
    """Raises SetupError if a table may not go there."""
    if target.suffix.lower() in _NOT_TABLES:
        raise SetupError(f"cannot write {target}: an export is CSV text, so end its name in .csv")
    if (run := RunDirectory(target.parent)).has_own_setup() and target in run.own_files():
        raise SetupError(f"cannot write {target}: it is one of the run's own files")


def export(
    source: Source,
    output: Place,
    *,
    fields: Sequence[str] | None = None,
    at: Mapping[str, float] | None = None,
    particles: str | None = None,
) -> None:
    """Write a profile or a slice as CSV, a row for each cell. Or write a set of `particles`, at all
    the times that a run has.
    """
    check_table(target := user_path(output))
    fields = [fields] if isinstance(fields, str) else fields
    if particles:
        if at:
            raise SetupError("particles are exported whole. Leave out --at")
        home = None if isinstance(source, Snapshot) else RunDirectory(user_path(source))
        series = instants_of(home) if home and home.snapshots() else [snapshot_of(source)]
        return write_particles(target, series, particles, fields)
    snapshot = snapshot_of(source)
    index, names = cut_through(snapshot, at), [axis.name for axis in snapshot.grid.axes]
    cells: Any = index
    usual = list(snapshot.fields)
    if isinstance(snapshot, RefinedSnapshot):
        cells, usual = cells_in(snapshot, index), [*usual, "level", "volume"]
    columns = dict(field_of(snapshot, name) for name in [*names, *(fields or usual)])
    rows = np.column_stack([values[cells].ravel() for values in columns.values()])
    symbols = (snapshot.units.symbol(dimension_in(snapshot, name)) for name in columns)
    headings = [n + f" [{s}]" * bool(s) for n, s in zip(columns, symbols, strict=True)]
    write_table(target, headings, rows.tolist())
