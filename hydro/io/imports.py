"""Initial fields from files: tables, arrays, and earlier snapshots."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import h5py
import numpy as np

from hydro.formulas.dimensions import dimension_of
from hydro.formulas.quantities import quantity
from hydro.io.columns import Columns, Request, Stored
from hydro.io.hdf5 import open_any
from hydro.io.parts import datasets_in, read_array
from hydro.io.remapping import Remapping
from hydro.io.snapshots import load
from hydro.io.tables import TextTable
from hydro.mesh.grid import Axis, Grid
from hydro.names import match, unknown
from hydro.snapshot import Snapshot

_MARGIN = 0.05
"""The part of its length beyond which a table's last value is not held, unless a cell or the gap
between its last rows is longer."""

_ROUNDING = 0.01
"""A point this part of a cell beyond a table is on its last row, but for the digits printed."""


def _pick(wanted: str, names: Collection[str]) -> str:
    found = match(wanted, names) or next((n for n in names if match(n, [wanted])), None)
    if found is None:
        raise ValueError(unknown("field", wanted, names))
    return found


def _in_base_units(columns: Columns, request: Request, name: str) -> Stored:
    values, base, unit = found = columns.read(name)
    if not unit:
        return found
    size = quantity(unit, request.units, dimension_of(name))[0]
    return Stored(values + np.log(size) / np.log(base) if base else values * size, base)


class InitialFile:
    """A file, read once for all the fields that it gives. Raises ValueError or OSError."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path, self._warn = path, lambda text: warn(f"in {path}, {text}")
        self._remapping: Remapping | None = None

    @cached_property
    def _content(self) -> Snapshot | TextTable | np.ndarray | None:
        """None for another program's HDF5 file."""
        path = self.path
        if path.suffix == ".npy":
            try:
                return np.load(path, mmap_mode="r", allow_pickle=False)
            except (ValueError, EOFError):
                raise ValueError("it is not a .npy file of numbers") from None
        if path.is_dir():
            return load(path)
        if not h5py.is_hdf5(path):
            return TextTable(path)
        with open_any(path) as file:
            return load(path) if "hydro_snapshot" in file.attrs else None

    @property
    def time(self) -> float | None:
        """That of a snapshot."""
        return self._content.time if isinstance(self._content, Snapshot) else None

    @property
    def is_profile(self) -> bool:
        """Whether it is a table of text."""
        return isinstance(self._content, TextTable)

    def _columns(self, request: Request) -> Columns | None:
        if isinstance(self._content, TextTable):
            return Columns(self._content, request, self._warn)
        if request.columns or request.log10:
            raise ValueError(
                "`columns` and `log10` are for tables of text. Name an array by `field`"
            )
        return None

    def fields(
        self, wanted: list[str], request: Request, tracers: Collection[str]
    ) -> tuple[list[str], list[str]]:
        """Those of the wanted fields that it has, and its names for the rest of its content. A
        column with a tracer's name, such as `u`, is not taken for a field.
        """
        if columns := self._columns(request):
            taken = [None, *map(columns.place, tracers)]
            found = [name for name in wanted if columns.place(name) not in taken]
            return found, columns.unused([*found, *tracers])
        if isinstance(self._content, np.ndarray):
            raise ValueError("an array is one field. Give it as in density: {file: ...}")
        if isinstance(self._content, Snapshot):
            names = list(self._content.fields)
            if missing := [name for name in self._content.left_out if name in wanted]:
                raise ValueError(f"output.fields has left {missing[0]} out of it")
        else:
            with open_any(self.path) as file:
                names = datasets_in(file)
        found = [field for name in names if (field := match(name, wanted))]
        return found, [name for name in names if not match(name, wanted)]

    def read(
        self,
        name: str,
        stored_as: str | None,
        request: Request,
        grid: Grid,
        on_faces: Collection[int],
        points: Mapping[str, np.ndarray],
    ) -> np.ndarray:
        """One field, for these points of a mesh."""
        content = self._content
        if isinstance(content, TextTable) and stored_as not in (None, name):
            request = replace(request, columns={**request.columns, name: str(stored_as)})
        if columns := self._columns(request):
            (axis,) = (axis for axis in grid.axes if axis.name == columns.axis)
            return self._interpolated(columns, request, name, axis, points[axis.name])
        if isinstance(content, np.ndarray):
            return content
        if isinstance(content, Snapshot):
            if bool(content.units) != bool(request.units):
                self._warn("the numbers are read as they stand, since only one side has units")
            found = _pick(stored_as or name, content.fields)
            if self._remapping is None:
                has_units = content.units and request.units
                self._remapping = Remapping(
                    content.in_units(request.units) if has_units else content
                )
            return self._remapping(found, grid, on_faces)
        with open_any(self.path) as file:
            data = file[_pick((stored_as or name).lstrip("/"), datasets_in(file))]
            if data.dtype.kind != "f" or not data.shape or (start := data.id.get_offset()) is None:
                return np.asarray(read_array(self.path, data))
            # Mapped, so that a rank reads only its own part.
            return np.memmap(self.path, data.dtype, "r", start, data.shape)

    def profile(self, name: str, request: Request) -> tuple[str, np.ndarray, list[bool]]:
        """Of a table: its axis, rows of that and one field, and which of the two hold log10."""
        if (columns := self._columns(request)) is None:
            raise ValueError("it is not a table of text")
        found = [_in_base_units(columns, request, one) for one in (columns.axis, name)]
        rows = np.column_stack([one.values * np.log10(one.base or 10) for one in found])
        return columns.axis, rows, [bool(one.base) for one in found]

    def _interpolated(
        self, columns: Columns, request: Request, name: str, axis: Axis, points: np.ndarray
    ) -> np.ndarray:
        """A profile, linear in the stored numbers: so a power law, where both are logarithms."""
        places, place_base, _ = _in_base_units(columns, request, axis.name)
        values, value_base, _ = _in_base_units(columns, request, name)
        # Two rows at one place make a jump. More, or two at every place, are the rows of a map.
        repeats = np.unique(places, return_counts=True)[1]
        if repeats.max() > 2 or repeats.min() > 1:
            raise ValueError(
                f"it is not a profile along one axis, since its values of {axis.name} repeat. "
                "For a map, give a snapshot or an array"
            )
        if places[0] > places[-1]:
            places, values = places[::-1], values[::-1]
        if (np.diff(places) < 0).any():
            raise ValueError(f"the rows are not in order of {axis.name}")
        ends = places[[0, 1, -2, -1]]
        with np.errstate(all="ignore"):
            self._check_coverage(place_base**ends if place_base else ends, axis, points)
            if place_base:
                points = np.log(np.maximum(points, 0)) / np.log(place_base)
            values = np.interp(points, places, values)
            return value_base**values if value_base else values

    def _check_coverage(self, ends: np.ndarray, axis: Axis, points: np.ndarray) -> None:
        """`ends` are the places of a table's first two and last two rows."""
        first, second, last_but_one, last = ends
        extent = f"{axis.name} runs from {first:g} to {last:g}"
        for end, point, beyond, gap in (
            (first, points.min(), first - points.min(), second - first),
            (last, points.max(), points.max() - last, last - last_but_one),
        ):
            width = float(axis.size(np.array(axis.cell_at(point))))
            if beyond > max(gap, width, _MARGIN * (last - first)):
                raise ValueError(
                    f"{extent}, which does not cover the mesh: it is needed at {point:g}. Check "
                    "its unit, or add a row there"
                )
            if beyond > _ROUNDING * width:
                self._warn(f"{extent}, so the values at {end:g} are held as far as {point:g}")
