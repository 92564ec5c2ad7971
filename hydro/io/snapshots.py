"""Snapshots, in yt's Grid Data Format with one more group for what hydro itself reads back."""

import copy
import functools
import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from hydro.errors import SetupError
from hydro.formulas.units import Units
from hydro.io.directory import RunDirectory
from hydro.io.files import replacing
from hydro.io.gdf import (
    GEOMETRIES,
    describe_for_yt,
    describe_one_grid,
    in_disk_order,
    name_on_disk,
    order_on_disk,
    three_axes,
    unit_for_yt,
)
from hydro.io.hdf5 import DamagedFileError, new_hdf5, open_hdf5
from hydro.io.levels import covered, write_grids
from hydro.io.particles import describe_particles, particle_counts, particle_pieces, read_particles
from hydro.io.parts import listed_parts, read_array, write_parts
from hydro.io.shape import leaf_shapes
from hydro.mesh.block import Piece
from hydro.mesh.grid import AXES, VELOCITY, Axis, Deformation, Grid
from hydro.mesh.tree import Forest, Tree
from hydro.parallel.ranks import ranks
from hydro.paths import Place, user_path
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Distribution, Snapshot

DATA = "data/grid_0000000000"
_PART_CELLS = 1 << 20
_CHUNK_CELLS, _DISTRIBUTIONS = 1 << 17, "hydro/distributions"
LEAVES, _COVERED, SHAPES = "hydro/leaves", "hydro/covered", "hydro/shapes"


def _chunks(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Nearly equal slabs, each with its own checksum."""
    chunks = list(shape)
    for axis in range(len(shape)):
        parts = min(chunks[axis], math.ceil(math.prod(chunks) / _CHUNK_CELLS))
        chunks[axis] = math.ceil(chunks[axis] / parts)
    return tuple(chunks)


class Packing(NamedTuple):
    """How fields are stored."""

    is_single: bool = False
    is_compressed: bool = False
    is_alone: bool = False
    """Whether this rank has all of the snapshot, and writes it by itself."""


_PLAIN = Packing()


def _in_single_precision(piece: Piece, is_alone: bool) -> Piece:
    """Unless the field is too large or too small for that."""
    own = abs(piece.values).max(initial=0), -piece.values.min(initial=np.inf)
    largest, least = np.max([own] if is_alone else ranks.gather(own), axis=0) * [1, -1]
    fits = largest < 1e38 and not 0 < largest < 1e-30 and not 0 < least < 1e-37
    return piece._replace(values=piece.values.astype(np.float32)) if fits else piece


def _store(file: h5py.File, name: str, values: np.ndarray, is_compressed: bool = False) -> None:
    packing: dict[str, Any] = {"shuffle": True} if is_compressed else {}
    if is_compressed or name.startswith(SHAPES):
        packing |= {"compression": "gzip", "compression_opts": 1}
    if not values.size:  # a rank may have no block
        file[name] = values
        return
    file.create_dataset(name, data=values, chunks=_chunks(values.shape), fletcher32=True, **packing)


def _describe(file: h5py.File, snapshot: Snapshot) -> None:
    grid = snapshot.grid
    file.require_group("hydro").attrs["step"] = snapshot.step
    file["hydro"].attrs.update(
        axes=" ".join(axis.name for axis in grid.axes),
        stretched=" ".join(axis.name for axis in grid.axes if axis.nodes),
        centroids=int(any(axis.power for axis in grid.axes)),
    )
    if snapshot.left_out:
        file["hydro"].attrs["left_out"] = " ".join(snapshot.left_out)
    if snapshot.units:
        file["hydro"].attrs["units"] = snapshot.units.name
    arrays = {f"faces_{n}": axis.faces for n, axis in zip("xyz", three_axes(grid), strict=True)}
    arrays["fields"] = np.array([name.encode() for name in snapshot.fields])
    if not isinstance(snapshot, RefinedSnapshot):  # its ranks write their own
        arrays |= {f"first_faces/{name}": values for name, values in snapshot.first_faces.items()}
    if snapshot.deformation and len(grid.axes) == 1:
        del arrays["faces_x"]
    for name, (values, axes) in snapshot.distributions.items():
        _store(file, place := f"{_DISTRIBUTIONS}/{name}", values)
        file[place].attrs["ranges"] = [[axis.lower, axis.upper] for axis in axes]
        file[_DISTRIBUTIONS].attrs["species"] = " ".join(snapshot.distributions)
    for name, values in arrays.items():
        file["hydro"].create_dataset(name, data=values, fletcher32=True)
    for name in snapshot.fields:
        stored = name_on_disk(name, grid)
        unit = unit_for_yt(name, snapshot.units)
        file.create_group(f"field_types/{stored}").attrs.update(
            field_name=np.bytes_(stored.encode()), field_units=np.bytes_(unit), staggering=0
        )


def _moved_cells(snapshot: Snapshot) -> dict[str, Piece]:
    """A moving mesh. Of two ranks that share a node, the upper writes it."""
    if not (moved := snapshot.deformation):
        return {}
    shape, count = snapshot.grid.shape, len(snapshot.grid.axes)
    cells = tuple(slice(own.start, own.stop) for own in snapshot.box[:count])
    pairs = zip(cells, shape, strict=True)
    nodes = tuple(slice(own.start, own.stop + (own.stop == whole)) for own, whole in pairs)
    values = moved.nodes[:, *(slice(own.stop - own.start) for own in nodes)]
    corners = tuple(whole + 1 for whole in shape[::-1])
    pieces = {
        "hydro/nodes": Piece(values.T, (*nodes[::-1], slice(0, count)), (*corners, count)),
        "hydro/volumes": Piece(moved.volumes.T, cells[::-1], shape[::-1]),
    }
    return pieces | ({"hydro/faces_x": Piece(values[0], nodes, corners)} if count == 1 else {})


def _one_grid(snapshot: Snapshot) -> tuple[dict[str, Piece], Callable[[h5py.File], None], int]:
    """The arrays that ranks share, what describes them, and the oldest format that holds them."""
    grid = snapshot.grid
    boxes = in_disk_order(grid, snapshot.box), in_disk_order(grid, grid.box)
    pieces = {
        f"{DATA}/{name_on_disk(name, grid)}": Piece.on_disk(values, *boxes)
        for name, values in snapshot.fields.items()
    }
    pieces |= _moved_cells(snapshot)
    # A reader of format 1 would take any other mesh for one of these.
    is_plain = not (grid.has_angles or grid.is_stretched) and grid.components == order_on_disk(grid)
    return pieces, lambda file: describe_one_grid(file, grid), 2 - is_plain


def _levels(snapshot: RefinedSnapshot) -> tuple[dict[str, Piece], Callable[[h5py.File], None], int]:
    """The same for a refined mesh."""
    tree, grid, pieces = snapshot.tree, snapshot.grid, {}
    cells, nodes = int(snapshot.block.prod()), int((snapshot.block + 1)[: len(grid.axes)].prod())

    def add(
        group: str, arrays: dict[str, np.ndarray], own: range, blocks: int, layer: int = 1
    ) -> None:
        for name, values in arrays.items():
            size, rest = nodes if values.ndim > 1 else cells // layer, values.shape[1:]
            place = (slice(size * own.start, size * own.stop), *[slice(None)] * len(rest))
            pieces[f"{group}/{name}"] = Piece(values, place, (size * blocks, *rest))

    for (name, values), layer in zip(snapshot.first_faces.items(), tree.forest.block, strict=False):
        add("hydro/first_faces", {name: values}, snapshot.leaves, len(tree), layer)
    add(LEAVES, snapshot.fields, snapshot.leaves, len(tree))
    add(SHAPES, leaf_shapes(snapshot), snapshot.leaves, len(tree))
    if len(tree.refined) and not grid.is_stretched:
        add(_COVERED, *covered(snapshot)[::-1], len(tree.refined))

    def describe(file: h5py.File) -> None:
        for name, values in (("levels", tree.levels), ("places", tree.places)):
            file.create_dataset(f"hydro/{name}", data=values, fletcher32=True)
        file["hydro"].attrs["block"] = snapshot.block
        names = {
            name_on_disk(n, grid): (f"{_COVERED}/{n}", f"{LEAVES}/{n}") for n in snapshot.fields
        }
        if not grid.is_stretched:
            write_grids(file, tree, names)

    return pieces, describe, 3


def write_snapshot(
    path: Path, snapshot: Snapshot, periodic: list[bool], packing: Packing = _PLAIN
) -> None:
    """Write a snapshot, from all ranks. `periodic` says which axes are."""
    found = _levels(snapshot) if isinstance(snapshot, RefinedSnapshot) else _one_grid(snapshot)
    pieces, describe_grids, version = found
    if packing.is_single:
        own = (name for name in pieces if name.startswith((DATA, LEAVES)))
        pieces |= {name: _in_single_precision(pieces[name], packing.is_alone) for name in own}
    pieces |= particle_pieces(snapshot.particles)
    store = functools.partial(_store, is_compressed=packing.is_compressed)
    add_fields = write_parts(
        path, "snapshot", pieces, store, lambda part: str(part.stat().st_size), packing.is_alone
    )

    def write() -> None:
        with replacing(path) as partial, new_hdf5(partial, "snapshot", version) as file:
            describe_for_yt(file, snapshot, periodic)
            _describe(file, snapshot)
            add_fields(file)
            describe_grids(file)
            describe_particles(file, snapshot.particles)

    write() if packing.is_alone else ranks.first(write)


class Outline(NamedTuple):
    """What a snapshot is, but for its fields."""

    time: float
    step: int
    leaves: int = 0
    """How many blocks it has, if it is refined."""
    particles: Mapping[str, int] = {}
    """How many each set has."""
    sizes: Mapping[str, int] = {}
    """The bytes of a number, for each field that it has."""


def read_outline(path: Path) -> Outline:
    """Without reading the fields."""
    with open_hdf5(path, "snapshot") as file:
        sizes = {name: data.dtype.itemsize for name, data in _datasets(file).items()}
        return Outline(
            *_clock(file), len(file["hydro"].get("levels", ())), particle_counts(file), sizes
        )


def _clock(file: h5py.File) -> tuple[float, int]:
    time = file["simulation_parameters"].attrs["current_time"]
    return float(time), int(file["hydro"].attrs["step"])


def _read_grid(file: h5py.File) -> Grid:
    about, own = file["simulation_parameters"].attrs, file["hydro"].attrs
    kind = GEOMETRIES[about["geometry"]]
    order = {"polar": AXES["cylindrical"], "cylindrical": ("r", "z", "phi")}.get(kind) or AXES[kind]
    ends = (about[f"domain_{key}"].tolist() for key in ("left_edge", "right_edge", "dimensions"))
    axes = {axis.name: axis for axis in map(Axis, order, *ends)}
    for name in own.get("stretched", "").split():
        faces = file[f"hydro/faces_{'xyz'[order.index(name)]}"][()]
        axes[name] = replace(axes[name], nodes=tuple(faces.tolist()))
    names = own.get("axes", "").split() or order[: about["dimensionality"]]
    grid = Grid(kind.replace("polar", "cylindrical"), tuple(axes[name] for name in names))
    return grid.with_centroids() if own.get("centroids") else grid


def _completed(snapshot: Snapshot, path: Path, file: h5py.File) -> Snapshot:
    arrays = file["hydro"].get("first_faces", {})
    snapshot.first_faces = {name: read_array(path, data) for name, data in arrays.items()}
    snapshot.particles = read_particles(path, file)
    for name in file[_DISTRIBUTIONS].attrs["species"].split() if _DISTRIBUTIONS in file else ():
        data = file[_DISTRIBUTIONS][name]
        ends, cells = data.attrs["ranges"].tolist(), data.shape[len(snapshot.grid.axes) :]
        axes = tuple(
            Axis(f"{VELOCITY}_{'xyz'[n]}", ends[n][0], ends[n][1], k) for n, k in enumerate(cells)
        )
        snapshot.distributions[name] = Distribution(read_array(path, data), axes)
    return snapshot


def _datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    grid, names = _read_grid(file), (raw.decode() for raw in file["hydro/fields"][()])
    if "levels" in file["hydro"]:
        return {name: file[LEAVES][name] for name in names}
    return {name: file[DATA][name_on_disk(name, grid)] for name in names}


def _without_fields(path: Path, file: h5py.File) -> Snapshot:
    for part, size in listed_parts(path, file):
        if str(part.stat().st_size) != size:
            raise DamagedFileError(f"{path} is incomplete: its part {part} is cut short")
    about, own, grid = file["simulation_parameters"].attrs, file["hydro"], _read_grid(file)
    units, gamma = Units(own.attrs.get("units")), float(about["gamma"])
    if "levels" in own:
        sides = about["boundary_conditions"][::2]
        periodic = tuple(not sides[order_on_disk(grid).index(n)] for n in grid.components)
        forest = Forest(grid, tuple(own.attrs["block"].tolist()), periodic)
        tree = Tree.with_leaves(forest, own["levels"][()], own["places"][()])
        found: Snapshot = RefinedSnapshot(*_clock(file), tree, gamma, {}, units=units)
    else:
        moved = None
        if "nodes" in own:
            moved = Deformation(*(read_array(path, own[n]).T for n in ("nodes", "volumes")))
        found = Snapshot(*_clock(file), grid, gamma, {}, moved, units=units)
    found.left_out = tuple(own.attrs.get("left_out", "").split())
    return found


def _filled(snapshot: Snapshot, path: Path, file: h5py.File) -> Snapshot:
    """With the fields in its box or its leaves."""
    if isinstance(snapshot, RefinedSnapshot):
        count = int(snapshot.block.prod())
        place = (slice(count * snapshot.leaves.start, count * snapshot.leaves.stop),)
        shape: tuple[int, ...] = (-1,)
    else:
        box = in_disk_order(snapshot.grid, snapshot.box)
        place = tuple(slice(part.start, part.stop) for part in box[::-1])  # type: ignore[assignment]
        shape = tuple(map(len, snapshot.box[: len(snapshot.grid.axes)]))
    snapshot.fields = {
        name: read_array(path, data, place).astype(float, copy=False).T.reshape(shape)
        for name, data in _datasets(file).items()
    }
    return snapshot


def read_snapshot(path: Path) -> Snapshot:
    """Read a whole snapshot, checking its checksums."""
    with open_hdf5(path, "snapshot") as file:
        return _completed(_filled(_without_fields(path, file), path, file), path, file)


def read_in_parts(path: Path, margin: int) -> Iterator[tuple[Snapshot, tuple[slice, ...]]]:
    """Parts of bounded size, each with the index of the cells that no other has. Those of a fixed
    mesh have a margin, for derivatives.
    """
    with open_hdf5(path, "snapshot") as file:
        whole = _without_fields(path, file)
        if whole.deformation or "species" in file.get(_DISTRIBUTIONS, file).attrs:
            yield _completed(_filled(whole, path, file), path, file), ()
        elif isinstance(whole, RefinedSnapshot):
            blocks = max(1, _PART_CELLS // int(whole.block.prod()))
            for start in range(0, len(whole.leaves), blocks):
                yield _filled(whole.part(range(start, start + blocks)), path, file), ()
        else:
            grid, last = whole.grid, len(whole.grid.axes) - 1
            count = grid.shape[last]
            thickness = max(1, _PART_CELLS * count // grid.cells)
            for start in range(0, count, thickness):
                own = range(max(start - margin, 0), min(start + thickness + margin, count))
                part = copy.copy(whole)
                part.box = (*grid.box[:last], own, *grid.box[last + 1 :])
                inner = slice(start - own.start, start - own.start + thickness)
                yield _filled(part, path, file), (*[slice(None)] * last, inner)


def snapshot_file(path: Place) -> Path:
    """The file itself, or the last snapshot of a run's directory. Raises SetupError."""
    path = user_path(path)
    if not os.path.isdir(path):
        return path
    if not (snapshots := RunDirectory(path).snapshots()):
        raise SetupError(f"{path} holds no snapshot, so it is not a run's directory")
    return snapshots[max(snapshots)]


def load(path: Place) -> Snapshot:
    """Read a snapshot file, or the last snapshot of a run's directory. Raises SetupError."""
    return read_snapshot(snapshot_file(path))
