"""Initial fields from files: CSV tables, arrays, and earlier snapshots."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import h5py
import numpy as np

from hydro.config.names import match, unknown
from hydro.io.snapshots import load
from hydro.io.tables import Table, read_table
from hydro.mesh.grid import AXES, COMPONENTS, Grid
from hydro.snapshot import Snapshot


def _is_snapshot(path: Path) -> bool:
    if path.is_dir() or not h5py.is_hdf5(path):
        return path.is_dir()
    with h5py.File(path, "r", locking=False) as file:
        return "hydro_snapshot" in file.attrs


def _datasets(file: h5py.File) -> list[str]:
    names: list[str] = []
    file.visititems(
        lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) else None
    )
    return names


def names_in(path: Path, coordinates: Sequence[str]) -> list[str]:
    """The fields that a file has. Raises ValueError or OSError."""
    if _is_snapshot(path):
        return list(load(path).fields)
    if h5py.is_hdf5(path):
        with h5py.File(path, "r", locking=False) as file:
            return _datasets(file)
    return [name for name in read_table(path, coordinates).places if name not in coordinates]


def _pick(wanted: str, names: Collection[str]) -> str:
    found = match(wanted, names) or next((n for n in names if match(n, [wanted])), None)
    if found is None:
        raise ValueError(unknown("field", wanted, names))
    return found


def read_field(
    path: Path, name: str, grid: Grid, on_faces: Collection[int], points: Mapping[str, np.ndarray]
) -> np.ndarray:
    """One field of a file, for these points of a mesh. Raises ValueError or OSError."""
    if path.suffix == ".npy":
        try:
            return np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError):
            raise ValueError("it is not a .npy file of numbers") from None
    if _is_snapshot(path):
        snapshot = load(path)
        return _remapped(snapshot, _pick(name, snapshot.fields), grid, on_faces)
    if h5py.is_hdf5(path):
        with h5py.File(path, "r", locking=False) as file:
            data = file[_pick(name.lstrip("/"), _datasets(file))]
            if data.dtype.kind != "f" or not data.shape or (start := data.id.get_offset()) is None:
                return np.asarray(data)
            # Mapped, so that a rank reads only its own part.
            return np.memmap(path, data.dtype, "r", start, data.shape)
    return _interpolated(read_table(path, [axis.name for axis in grid.axes]), name, grid, points)


def _interpolated(
    table: Table, name: str, grid: Grid, points: Mapping[str, np.ndarray]
) -> np.ndarray:
    """A profile along the one coordinate that varies in the table."""
    columns = {axis: table.column(axis.name) for axis in grid.axes if axis.name in table.places}
    axis, *more = [axis for axis, places in columns.items() if np.ptp(places)] or list(columns)[:1]
    places, values = columns[axis], table.column(_pick(name, table.places))
    # Two rows at one place make a jump. More are the rows of a map.
    if more or np.unique(places, return_counts=True)[1].max() > 2:
        raise ValueError(
            "it is not a profile along one axis. For a map, give a snapshot or an array"
        )
    if places[0] > places[-1]:
        places, values = places[::-1], values[::-1]
    if (np.diff(places) < 0).any():
        raise ValueError(f"the rows are not in order of {axis.name}")
    # A table of cell centres stops half a cell short of the ends.
    if 2 * places[0] - places[1] > axis.lower or 2 * places[-1] - places[-2] < axis.upper:
        raise ValueError(
            f"{axis.name} runs from {places[0]:g} to {places[-1]:g}, which does not cover the mesh"
        )
    return np.interp(points[axis.name], places, values)


def _remapped(old: Snapshot, name: str, grid: Grid, on_faces: Collection[int]) -> np.ndarray:
    """Each new cell gets the mass, momentum and heat of the parts of old cells that it covers.

    A face gets the flux of a field that is linear along its normal within each old cell, which has
    no divergence anywhere.
    """
    if old.deformation or (old.grid.geometry, len(old.grid.axes)) != (
        grid.geometry,
        len(grid.axes),
    ):
        raise ValueError("the snapshot must be of a fixed mesh, with the same geometry and axes")
    pairs = list(zip(old.grid.axes, grid.axes, strict=True))
    if any(new.lower < axis.lower or new.upper > axis.upper for axis, new in pairs):
        raise ValueError("the snapshot does not cover the mesh")
    vector, _, component = name.rpartition("_")
    number = COMPONENTS[grid.geometry].index(component) if vector == "magnetic_field" else None
    normal = number if number in on_faces and len(on_faces) == 1 else None

    def average(values: np.ndarray) -> np.ndarray:
        for n, (axis, new) in enumerate(pairs):
            # An azimuthal field's flux goes by length, and all else by volume.
            power = 1 + list(AXES).index(grid.geometry) * (n == 0 and number != 2)
            before, after = axis.faces**power, new.faces**power
            values = np.moveaxis(values, n, -1)
            if n == normal:
                cell = np.clip(np.searchsorted(before, after) - 1, 0, axis.cells - 1)
                flux, share = (
                    values * old.grid.areas(n),
                    (after - before[cell]) / np.diff(before)[cell],
                )
                areas = grid.areas(n)
                values = ((1 - share) * flux[..., cell] + share * flux[..., cell + 1]) / np.where(
                    areas > 0, areas, 1
                )
            else:
                ends = np.union1d(after, before[(before > after[0]) & (before < after[-1])])
                pieces = values[..., np.searchsorted(before, ends[:-1], "right") - 1] * np.diff(
                    ends
                )
                values = np.add.reduceat(
                    pieces, np.searchsorted(ends, after[:-1]), axis=-1
                ) / np.diff(after)
            values = np.moveaxis(values, -1, n)
        return values

    if normal is not None:
        # Each centre is the mean of two faces, so the first face gives all the others.
        centres = np.moveaxis(old[name], normal, 0)
        faces = [old.first_faces[name].reshape(centres.shape[1:])]
        for centre in centres:
            faces.append(2 * centre - faces[-1])
        return average(np.moveaxis(np.array(faces), 0, normal))
    if number is not None or name in ("density", "pressure"):
        return average(old[name])
    return average(old["density"] * old[name]) / average(old["density"])
