"""Snapshots, in yt's Grid Data Format with one more group for what hydro itself reads back."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hydro.errors import SetupError
from hydro.formulas.dimensions import LENGTH, MAGNETIC, MASS, SPEED, TEMPERATURE, TIME, dimension_of
from hydro.formulas.units import Units
from hydro.io.directory import RunDirectory
from hydro.io.files import replacing
from hydro.io.hdf5 import DamagedFileError, new_hdf5, open_hdf5
from hydro.io.parts import listed_parts, read_array, write_parts
from hydro.mesh.axis import ANGLES
from hydro.mesh.block import Piece
from hydro.mesh.grid import AXES, MAGNETIC_FIELD, VELOCITY, Axis, Deformation, Grid
from hydro.parallel.ranks import ranks
from hydro.paths import Place, user_path
from hydro.snapshot import Snapshot

DATA = "data/grid_0000000000"
_CHUNK_CELLS = 1 << 17
_GEOMETRIES = ("cartesian", "polar", "cylindrical", "spherical")
"""As yt names them, in the order of their numbers in a file."""


def order_on_disk(grid: Grid) -> tuple[str, ...]:
    """The directions as yt wants them. It has r, z, φ as well as r, φ, z, which it calls polar."""
    return grid.components if grid.geometry == "cylindrical" else AXES[grid.geometry]


def geometry_for_yt(grid: Grid) -> str:
    """Its name there."""
    return "polar" if order_on_disk(grid)[1] == "phi" else grid.geometry


def name_on_disk(name: str, grid: Grid) -> str:
    """yt wants the components of a vector to end in x, y and z in every geometry."""
    vector, _, component = name.rpartition("_")
    if vector in (VELOCITY, MAGNETIC_FIELD) and component in grid.components:
        return f"{vector}_{'xyz'[order_on_disk(grid).index(component)]}"
    return name


def three_axes(grid: Grid) -> tuple[Axis, ...]:
    """Those on disk, with one cell for each not in use: a unit length or a whole angle."""
    used = {axis.name: axis for axis in grid.axes}
    return tuple(used.get(n, Axis(n, 0.0, ANGLES.get(n, 1.0), 1)) for n in order_on_disk(grid))


def _three(grid: Grid, values: Sequence[Any]) -> tuple[Any, ...]:
    """One value for each direction, in the order on disk."""
    return tuple(values[grid.components.index(name)] for name in order_on_disk(grid))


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
    grid, order = snapshot.grid, order_on_disk(snapshot.grid)
    if not (snapshot.deformation or grid.is_stretched):  # yt would draw their cells as equal
        marker = file.create_group("gridded_data_format")
        marker.attrs.update(data_software=np.bytes_("hydro"), format_version=1.0)
    file.create_group("simulation_parameters").attrs.update(
        refine_by=2,
        dimensionality=1 + order.index(grid.axes[-1].name),
        domain_dimensions=cells,
        domain_left_edge=[axis.lower for axis in axes],
        domain_right_edge=[axis.upper for axis in axes],
        current_time=snapshot.time,
        unique_identifier=snapshot.step,
        cosmological_simulation=0,
        num_ghost_zones=0,
        field_ordering=1,
        boundary_conditions=np.repeat([0 if p else 2 for p in _three(grid, [*periodic, 1, 1])], 2),
        geometry=_GEOMETRIES.index(geometry_for_yt(grid)),
        gamma=snapshot.gamma,
    )
    file["grid_dimensions"], file["grid_left_index"] = [cells], [[0, 0, 0]]
    file["grid_level"], file["grid_parent_id"], file["grid_particle_count"] = [0], [-1], [[0]]
    file.create_group("particle_types")
    for name, (size, unit) in units_for_yt(snapshot.units).items():
        file.create_dataset(f"dataset_units/{name}", data=size).attrs["unit"] = unit
    # yt makes each entry here an attribute of its dataset, and has no other way to learn gamma.
    file.create_dataset("dataset_units/gamma", data=snapshot.gamma).attrs["unit"] = "dimensionless"


def units_for_yt(units: Units) -> dict[str, tuple[float, str]]:
    """Those of a dataset. In plain numbers the magnetic pressure is B²/2."""
    system = units or Units("cgs")
    kinds = {"length": LENGTH, "mass": MASS, "time": TIME, "velocity": SPEED}
    found = {f"{name}_unit": (1.0, system.symbol(kind)) for name, kind in kinds.items()}
    return found | {"magnetic_unit": (1.0 if units else system.field, system.symbol(MAGNETIC))}


def unit_for_yt(name: str, units: Units) -> str:
    """That of a field."""
    dimension = dimension_of(name)
    if not units and dimension in (MAGNETIC, TEMPERATURE):
        return "code_magnetic" if dimension == MAGNETIC else "dimensionless"
    return (units or Units("cgs")).symbol(dimension).replace("^", "**") or "dimensionless"


def _store(file: h5py.File, name: str, values: np.ndarray) -> None:
    file.create_dataset(name, data=values, chunks=_chunks(values.shape), fletcher32=True)


def _describe(file: h5py.File, snapshot: Snapshot) -> None:
    grid = snapshot.grid
    file.create_group("hydro").attrs["step"] = snapshot.step
    file["hydro"].attrs.update(
        axes=" ".join(axis.name for axis in grid.axes),
        stretched=" ".join(axis.name for axis in grid.axes if axis.nodes),
        centroids=int(any(axis.power for axis in grid.axes)),
    )
    if snapshot.units:
        file["hydro"].attrs["units"] = snapshot.units.name
    arrays = {f"faces_{n}": axis.faces for n, axis in zip("xyz", three_axes(grid), strict=True)}
    arrays["fields"] = np.array([name.encode() for name in snapshot.fields])
    arrays |= {f"first_faces/{name}": values for name, values in snapshot.first_faces.items()}
    if moved := snapshot.deformation:
        arrays |= {"nodes": moved.nodes.T, "volumes": moved.volumes.T}
        if len(grid.axes) == 1:
            arrays["faces_x"] = moved.nodes[0]
    for name, values in arrays.items():
        file["hydro"].create_dataset(name, data=values, fletcher32=True)
    for name in snapshot.fields:
        stored = name_on_disk(name, grid)
        unit = unit_for_yt(name, snapshot.units)
        file.create_group(f"field_types/{stored}").attrs.update(
            field_name=np.bytes_(stored.encode()), field_units=np.bytes_(unit), staggering=0
        )


def write_snapshot(path: Path, snapshot: Snapshot, periodic: list[bool]) -> None:
    """Write a snapshot, from all ranks. `periodic` says which axes are."""
    grid = snapshot.grid
    boxes = _three(grid, snapshot.box), _three(grid, grid.box)
    pieces = {
        f"{DATA}/{name_on_disk(name, grid)}": Piece.on_disk(values, *boxes)
        for name, values in snapshot.fields.items()
    }
    add_fields = write_parts(
        path, "snapshot", pieces, _store, lambda part: str(part.stat().st_size)
    )

    # A reader of format 1 would take any other mesh for one of these.
    is_plain = not (grid.has_angles or grid.is_stretched) and grid.components == order_on_disk(grid)

    def write() -> None:
        with replacing(path) as partial, new_hdf5(partial, "snapshot", 2 - is_plain) as file:
            _describe_for_yt(file, snapshot, periodic)
            _describe(file, snapshot)
            add_fields(file)

    ranks.first(write)


def read_clock(path: Path) -> tuple[float, int]:
    """The time and step of a snapshot, without reading its fields."""
    with open_hdf5(path, "snapshot") as file:
        return _clock(file)


def _clock(file: h5py.File) -> tuple[float, int]:
    time = file["simulation_parameters"].attrs["current_time"]
    return float(time), int(file["hydro"].attrs["step"])


def _read_grid(file: h5py.File) -> Grid:
    about, own = file["simulation_parameters"].attrs, file["hydro"].attrs
    kind = _GEOMETRIES[about["geometry"]]
    order = {"polar": AXES["cylindrical"], "cylindrical": ("r", "z", "phi")}.get(kind) or AXES[kind]
    ends = (about[f"domain_{key}"].tolist() for key in ("left_edge", "right_edge", "dimensions"))
    axes = {axis.name: axis for axis in map(Axis, order, *ends)}
    for name in own.get("stretched", "").split():
        faces = file[f"hydro/faces_{'xyz'[order.index(name)]}"][()]
        axes[name] = replace(axes[name], nodes=tuple(faces.tolist()))
    names = own.get("axes", "").split() or order[: about["dimensionality"]]
    grid = Grid(kind.replace("polar", "cylindrical"), tuple(axes[name] for name in names))
    return grid.with_centroids() if own.get("centroids") else grid


def read_snapshot(path: Path) -> Snapshot:
    """Read a whole snapshot, checking its checksums."""
    with open_hdf5(path, "snapshot") as file:
        for part, size in listed_parts(path, file):
            if str(part.stat().st_size) != size:
                raise DamagedFileError(f"{path} is incomplete: its part {part} is cut short")
        about = file["simulation_parameters"].attrs
        grid = _read_grid(file)
        fields = {
            name: read_array(path, file[DATA][name_on_disk(name, grid)]).T.reshape(grid.shape)
            for name in (raw.decode() for raw in file["hydro/fields"][()])
        }
        moved = None
        if "nodes" in file["hydro"]:
            moved = Deformation(file["hydro/nodes"][()].T, file["hydro/volumes"][()].T)
        units = Units(file["hydro"].attrs.get("units"))
        snapshot = Snapshot(*_clock(file), grid, float(about["gamma"]), fields, moved, units=units)
        snapshot.first_faces = {n: v[()] for n, v in file["hydro"].get("first_faces", {}).items()}
        return snapshot


def load(path: Place) -> Snapshot:
    """Read a snapshot file, or the last snapshot of a run's directory. Raises SetupError."""
    path = user_path(path)
    if not os.path.isdir(path):
        return read_snapshot(path)
    if not (snapshots := RunDirectory(path).snapshots()):
        raise SetupError(f"{path} holds no snapshot, so it is not a run's directory")
    return read_snapshot(snapshots[max(snapshots)])
