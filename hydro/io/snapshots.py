"""Snapshots, in yt's Grid Data Format with one more group for what hydro itself reads back."""

import math
import os
from pathlib import Path

import h5py
import numpy as np

from hydro.errors import SetupError
from hydro.io.directory import RunDirectory
from hydro.io.files import new_hdf5, open_hdf5, replacing
from hydro.mesh.grid import AXES, COMPONENTS, Axis, Deformation, Grid
from hydro.snapshot import Snapshot

DATA = "data/grid_0000000000"
_CHUNK_CELLS = 1 << 17
_GEOMETRIES = {"cartesian": 0, "cylindrical": 2, "spherical": 3}
_UNITS = {
    "density": "g/cm**3",
    "pressure": "dyn/cm**2",
    "velocity": "cm/s",
    "magnetic_field": "code_magnetic",
}


def name_on_disk(name: str, geometry: str) -> str:
    """yt wants the components of a vector to end in x, y and z in every geometry."""
    vector, _, component = name.rpartition("_")
    if vector in _UNITS and component in COMPONENTS[geometry]:
        return f"{vector}_{'xyz'[COMPONENTS[geometry].index(component)]}"
    return name


def three_axes(grid: Grid) -> tuple[Axis, ...]:
    """The axes, with one cell for each that is not in use: a unit length or a whole angle."""
    extents = {"theta": math.pi, "phi": 2 * math.pi}
    unused = COMPONENTS[grid.geometry][len(grid.axes) :]
    return (*grid.axes, *(Axis(name, 0.0, extents.get(name, 1.0), 1) for name in unused))


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Nearly equal slabs, each with its own checksum."""
    chunks = list(shape)
    for axis in range(3):
        parts = min(chunks[axis], math.ceil(math.prod(chunks) / _CHUNK_CELLS))
        chunks[axis] = math.ceil(chunks[axis] / parts)
    return tuple(chunks)


def _describe_for_yt(file: h5py.File, snapshot: Snapshot, periodic: list[bool]) -> None:
    axes = three_axes(snapshot.grid)
    cells = [axis.cells for axis in axes]
    if snapshot.deformation is None:  # yt would draw a moving mesh as if it had not moved
        marker = file.create_group("gridded_data_format")
        marker.attrs.update(data_software=np.bytes_("hydro"), format_version=1.0)
    file.create_group("simulation_parameters").attrs.update(
        refine_by=2,
        dimensionality=len(snapshot.grid.axes),
        domain_dimensions=cells,
        domain_left_edge=[axis.lower for axis in axes],
        domain_right_edge=[axis.upper for axis in axes],
        current_time=snapshot.time,
        unique_identifier=snapshot.step,
        cosmological_simulation=0,
        num_ghost_zones=0,
        field_ordering=1,
        boundary_conditions=np.repeat([0 if p else 2 for p in [*periodic, 1, 1][:3]], 2),
        geometry=_GEOMETRIES[snapshot.grid.geometry],
        gamma=snapshot.gamma,
    )
    file["grid_dimensions"], file["grid_left_index"] = [cells], [[0, 0, 0]]
    file["grid_level"], file["grid_parent_id"], file["grid_particle_count"] = [0], [-1], [[0]]
    file.create_group("particle_types")
    for name, unit in (("length", "cm"), ("mass", "g"), ("time", "s"), ("velocity", "cm/s")):
        file.create_dataset(f"dataset_units/{name}_unit", data=1.0).attrs["unit"] = unit
    # In this unit the magnetic pressure is B²/2.
    gauss = math.sqrt(4 * math.pi)
    file.create_dataset("dataset_units/magnetic_unit", data=gauss).attrs["unit"] = "gauss"


def write_snapshot(path: Path, snapshot: Snapshot, periodic: list[bool]) -> None:
    """Write a snapshot. `periodic` says which axes are."""
    grid = snapshot.grid
    shape = tuple(map(len, grid.box))
    with replacing(path) as partial, new_hdf5(partial, "snapshot") as file:
        _describe_for_yt(file, snapshot, periodic)
        file.create_group("hydro").attrs["step"] = snapshot.step
        names = np.array([name.encode() for name in snapshot.fields])
        file["hydro"].create_dataset("fields", data=names, fletcher32=True)
        mesh = {f"faces_{n}": axis.faces for n, axis in zip("xyz", three_axes(grid), strict=True)}
        if moved := snapshot.deformation:
            mesh |= {"nodes": moved.nodes.T, "volumes": moved.volumes.T}
            if len(grid.axes) == 1:
                mesh["faces_x"] = moved.nodes[0]
        for name, values in mesh.items():
            file["hydro"].create_dataset(name, data=values, fletcher32=True)
        for name, values in snapshot.fields.items():
            stored = name_on_disk(name, grid.geometry)
            unit = _UNITS.get(name) or _UNITS.get(name.rpartition("_")[0], "dimensionless")
            file.create_group(f"field_types/{stored}").attrs.update(
                field_name=np.bytes_(stored.encode()), field_units=np.bytes_(unit), staggering=0
            )
            file.create_dataset(
                f"{DATA}/{stored}",
                data=values.reshape(shape).T,
                chunks=_chunks(shape[::-1]),
                fletcher32=True,
            )


def read_step(path: Path) -> int:
    """The step of a snapshot, without reading its fields."""
    with open_hdf5(path, "snapshot") as file:
        return int(file["hydro"].attrs["step"])


def read_snapshot(path: Path) -> Snapshot:
    """Read a whole snapshot, checking its checksums."""
    with open_hdf5(path, "snapshot") as file:
        about = file["simulation_parameters"].attrs
        geometry = next(name for name, code in _GEOMETRIES.items() if code == about["geometry"])
        lower, upper, cells = (
            about[f"domain_{key}"].tolist() for key in ("left_edge", "right_edge", "dimensions")
        )
        names = AXES[geometry][: about["dimensionality"]]
        grid = Grid(geometry, tuple(map(Axis, names, lower, upper, cells)))
        fields = {
            name: file[DATA][name_on_disk(name, geometry)][()].T.reshape(grid.shape)
            for name in (raw.decode() for raw in file["hydro/fields"][()])
        }
        time, step = float(about["current_time"]), int(file["hydro"].attrs["step"])
        moved = None
        if "nodes" in file["hydro"]:
            moved = Deformation(file["hydro/nodes"][()].T, file["hydro/volumes"][()].T)
        return Snapshot(time, step, grid, float(about["gamma"]), fields, moved)


def load(path: str | os.PathLike[str]) -> Snapshot:
    """Read a snapshot file, or the last snapshot of a run's directory. Raises SetupError."""
    if not os.path.isdir(path):
        return read_snapshot(Path(path))
    if not (snapshots := RunDirectory(Path(path)).snapshots()):
        raise SetupError(f"{path} holds no snapshot, so it is not a run's directory")
    return read_snapshot(snapshots[max(snapshots)])
