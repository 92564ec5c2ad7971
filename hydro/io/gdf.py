"""What yt's Grid Data Format has besides the fields, and yt's names and units."""

from collections.abc import Sequence
from typing import Any

import h5py
import numpy as np

from hydro.formulas.dimensions import LENGTH, MAGNETIC, MASS, SPEED, TEMPERATURE, TIME, dimension_of
from hydro.formulas.units import Units
from hydro.mesh.axis import ANGLES
from hydro.mesh.grid import AXES, MAGNETIC_FIELD, VELOCITY, Axis, Grid
from hydro.snapshot import Snapshot

GEOMETRIES = ("cartesian", "polar", "cylindrical", "spherical")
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


def in_disk_order(grid: Grid, values: Sequence[Any]) -> tuple[Any, ...]:
    """One value for each direction, in the order on disk."""
    return tuple(values[grid.components.index(name)] for name in order_on_disk(grid))


def describe_for_yt(file: h5py.File, snapshot: Snapshot, periodic: list[bool]) -> None:
    """All but the grids."""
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
        boundary_conditions=np.repeat(
            [0 if p else 2 for p in in_disk_order(grid, [*periodic, 1, 1])], 2
        ),
        geometry=GEOMETRIES.index(geometry_for_yt(grid)),
        gamma=snapshot.gamma,
    )
    file.create_group("particle_types")
    for name, (size, unit) in units_for_yt(snapshot.units).items():
        file.create_dataset(f"dataset_units/{name}", data=size).attrs["unit"] = unit
    # yt makes each entry here an attribute of its dataset, and has no other way to learn gamma.
    file.create_dataset("dataset_units/gamma", data=snapshot.gamma).attrs["unit"] = "dimensionless"


def describe_one_grid(file: h5py.File, grid: Grid) -> None:
    """That of a mesh which is not refined."""
    file["grid_dimensions"] = [[axis.cells for axis in three_axes(grid)]]
    file["grid_left_index"], file["grid_level"] = [[0, 0, 0]], [0]
    file["grid_parent_id"], file["grid_particle_count"] = [-1], [[0]]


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
