"""Fields that follow from a snapshot's own, and cuts through them."""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from hydro.errors import SetupError
from hydro.formulas.dimensions import (
    CURRENT,
    LENGTH,
    PRESSURE,
    RATE,
    SPEED,
    VOLUME,
    Dimension,
    dimension_of,
)
from hydro.formulas.quantities import quantity
from hydro.mesh.grid import MAGNETIC_FIELD, Grid, components_of
from hydro.mesh.metric import Metric
from hydro.names import match, quote, unknown
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Snapshot, has_bodies


def _vector(snapshot: Snapshot, name: str) -> list[np.ndarray]:
    zero = np.zeros_like(snapshot["volume"])
    return [snapshot.fields.get(f"{name}_{c}", zero) for c in snapshot.grid.components]


def _size(vector: Iterable[np.ndarray]) -> np.ndarray:
    return np.sqrt(sum(part**2 for part in vector))


def scale_factor(snapshot: Snapshot, direction: int) -> np.ndarray:
    """The length of a unit step in a coordinate, in each cell."""
    grid = snapshot.grid
    if snapshot.deformation:
        return snapshot["r"] ** grid.powers(direction)[0] if "r" in list(snapshot) else np.ones(())
    if isinstance(snapshot, RefinedSnapshot):
        pairs = zip(grid.axes, grid.powers(direction), strict=True)
        return math.prod((a.scale(snapshot[a.name]) ** p for a, p in pairs if p), start=np.ones(()))
    found = (metric := Metric(grid)).values(metric.length(direction), grid.box)
    return found.reshape(found.shape[: len(grid.axes)])


def _slope_in_blocks(snapshot: RefinedSnapshot, values: np.ndarray, axis: int) -> np.ndarray:
    """Of second order, but one-sided at the blocks' edges."""
    if not snapshot.grid.resolves(axis):
        return 0 * values
    rises, runs = (
        np.gradient(snapshot.by_block(one), axis=1 + axis, edge_order=2)
        for one in (values, snapshot[snapshot.grid.axes[axis].name])
    )
    return snapshot.flat(rises / runs) / scale_factor(snapshot, axis)


def _gradient(snapshot: Snapshot, values: np.ndarray) -> list[np.ndarray]:
    """Three derivatives by centred differences; on a moving mesh, through its Jacobian."""

    def slopes(field: np.ndarray) -> list[np.ndarray]:
        return [
            np.gradient(field, axis=n) if size > 1 else 0 * field
            for n, size in enumerate(field.shape)
        ]

    if isinstance(snapshot, RefinedSnapshot):
        return [_slope_in_blocks(snapshot, values, n) for n in range(3)]
    axes, logical = snapshot.grid.axes, slopes(values)
    if snapshot.deformation and min(values.shape) > 1:
        jacobian = np.moveaxis(np.array([slopes(snapshot[a.name]) for a in axes]), (0, 1), (-1, -2))
        found = list(
            np.moveaxis(np.linalg.solve(jacobian, np.stack(logical, -1)[..., None])[..., 0], -1, 0)
        )
    else:
        found = [
            np.gradient(
                values, axis.centres, axis=n, edge_order=2 if power and axis.cells > 2 else 1
            )
            / scale_factor(snapshot, n)
            if axis.cells > 1
            else 0 * values
            for n, (axis, power) in enumerate(zip(axes, snapshot.grid.powers(), strict=True))
        ]
    return found + [0 * values] * (3 - len(axes))


def _curl(snapshot: Snapshot, name: str) -> np.ndarray:
    """The component that is normal to a plane or along z; in 3-D the size.

    In r-z that is the azimuthal one for velocity, but the axial one for a current, as in a pinch.
    """
    grid, vector = snapshot.grid, _vector(snapshot, name)

    def slope(component: int, along: int) -> np.ndarray:
        scale = scale_factor(snapshot, component % 3)
        return _gradient(snapshot, scale * vector[component % 3])[along % 3] / scale

    if grid.components[1] == "z" and grid.geometry == "cylindrical" and name == "magnetic_field":
        return slope(2, 0)
    if len(grid.axes) == 3:
        return _size(slope(n + 2, n + 1) - slope(n + 1, n + 2) for n in range(3))
    is_from_above = grid.components[1] == "phi"  # at the equator θ points down
    return (1 if is_from_above else grid.handedness) * (slope(1, 0) - slope(0, 1))


def _schlieren(snapshot: Snapshot) -> np.ndarray:
    is_water = "density" not in snapshot.fields
    steepness = _size(
        _gradient(snapshot, snapshot["depth"] if is_water else np.log(snapshot["density"]))
    )
    if has_bodies(snapshot):  # their surfaces would be the steepest of all
        steepness *= _size(_gradient(snapshot, 1.0 * (snapshot["solid"] == 1))) == 0
    return np.exp(-15 * steepness / (steepness.max() or 1))


def _mach(s: Snapshot) -> np.ndarray:
    if "sound_speed" in s.fields:
        return _size(_vector(s, "velocity")) / s["sound_speed"]
    stiffness = s.eos.bulk_modulus(s["density"], s["pressure"])
    return _size(_vector(s, "velocity")) / np.sqrt(stiffness / s["density"])


def _magnetic_pressure(s: Snapshot) -> np.ndarray:
    return (_size(_vector(s, "magnetic_field")) / s.units.field) ** 2 / 2


_OF_GAS: dict[str, Callable[[Snapshot], np.ndarray]] = {
    "temperature": lambda s: s.eos.temperature(s["density"], s["pressure"]),
    "speed": lambda s: _size(_vector(s, "velocity")),
    "mach": _mach,
    "vorticity": lambda s: _curl(s, "velocity"),
    "schlieren": _schlieren,
}
_OF_FIELD: dict[str, Callable[[Snapshot], np.ndarray]] = {
    "magnetic_pressure": _magnetic_pressure,
    "beta": lambda s: s["pressure"] / _magnetic_pressure(s),
    "current": lambda s: _curl(s, "magnetic_field") * (s.units.current / s.units.field),
}

_DIMENSIONS = {
    "speed": SPEED,
    "vorticity": RATE,
    "magnetic_pressure": PRESSURE,
    "current": CURRENT / LENGTH**2,
    "volume": VOLUME,
}


def dimension_in(snapshot: Snapshot, name: str) -> Dimension:
    """That of a stored or derived field. A volume is per unit length of each axis not in use."""
    if name == "volume" and snapshot.grid.geometry != "spherical":
        axes = [axis.name for axis in snapshot.grid.axes]
        return LENGTH ** (len(axes) if snapshot.grid.geometry == "cartesian" else 2 + ("z" in axes))
    return (
        dimension_of(name) if name in snapshot.fields else _DIMENSIONS.get(name, dimension_of(name))
    )


def is_magnetised(snapshot: Snapshot) -> bool:
    """Whether it has a magnetic field."""
    return bool(components_of(MAGNETIC_FIELD, snapshot.fields))


def field_of(snapshot: Snapshot, wanted: str) -> tuple[str, np.ndarray]:
    """The proper name and the values of a stored or derived field. Raises SetupError."""
    derived = _OF_GAS | (_OF_FIELD if is_magnetised(snapshot) else {})
    if snapshot.is_liquid:
        del derived["temperature"], derived["mach"]
    derived = {} if snapshot.distributions else derived
    valid = dict.fromkeys([*snapshot, *derived])
    if (name := match(wanted, valid)) is None:
        raise SetupError(unknown("field", wanted, valid))
    if snapshot.units and name == "temperature" and name not in snapshot.fields:
        raise SetupError(
            "this run has no temperature, since its setup has no mean_molecular_weight"
        )
    with np.errstate(all="ignore"):
        return name, snapshot[name] if name in list(snapshot) else derived[name](snapshot)


def usual_cut(grid: Grid) -> int | None:
    """The axis across which a volume is cut by default: the last of those with the fewest
    cells, or in curved meshes the one that leaves a flat plane.
    """
    if grid.geometry == "spherical" and len(grid.axes) == 3:  # a disc from above, or a meridian
        is_disc = grid.axes[1].upper - grid.axes[1].lower < 1.5 and grid.resolves(2)
        return 1 if is_disc or not grid.resolves(1) else 2
    if grid.geometry == "cylindrical" and len(grid.axes) == 3:
        return 2 if grid.resolves(1) else 1
    return min((2, 1, 0), key=grid.shape.__getitem__) if len(grid.axes) == 3 else None


def finest_grid(snapshot: Snapshot) -> Grid:
    """Its own, unless it is refined."""
    if isinstance(snapshot, RefinedSnapshot):
        return snapshot.grid.refined(snapshot.finest)
    return snapshot.grid


def cut_through(snapshot: Snapshot, at: Mapping[str, float] | None) -> tuple[int | slice, ...]:
    """The index of the cells at these coordinates. By default a volume is cut in its middle.
    On a refined mesh it is that of the finest level.
    """
    if at and not isinstance(at, Mapping):
        raise SetupError(f"`at` maps axes to places, as in {{'z': 0}}, and {quote(at)} does not")
    axes = {axis.name: axis for axis in finest_grid(snapshot).axes}
    index: dict[str, int | slice] = dict.fromkeys(axes, slice(None))
    for given, place in (at or {}).items():
        if (name := match(given, axes)) is None:
            raise SetupError(unknown("axis", given, axes))
        if snapshot.deformation:
            raise SetupError("a moving mesh has no straight rows to cut along. Leave out --at")
        axis = axes[name]
        if isinstance(place, str):
            try:
                place = quantity(place, snapshot.units, dimension_of(name))[0]
            except ValueError as error:
                raise SetupError(f"--at takes AXIS=NUMBER, as in y=0.5. {error}") from None
        if not axis.lower <= place <= axis.upper:
            low, high, shown = (
                snapshot.units.show(x, dimension_of(name)) for x in (axis.lower, axis.upper, place)
            )
            raise SetupError(f"{quote(given)} runs from {low} to {high}: {shown} is outside")
        index[name] = axis.cell_at(place)
    if not at and (across := usual_cut(snapshot.grid)) is not None:
        index[list(axes)[across]] = finest_grid(snapshot).shape[across] // 2
    if not any(isinstance(part, slice) for part in index.values()):
        raise SetupError("that leaves one cell. Cut across fewer axes")
    return tuple(index.values())
