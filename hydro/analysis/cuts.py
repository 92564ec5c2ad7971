"""Cuts through a snapshot."""

from collections.abc import Mapping

import numpy as np

from hydro.errors import SetupError
from hydro.formulas.dimensions import dimension_of
from hydro.formulas.quantities import quantity
from hydro.mesh.grid import Grid
from hydro.names import match, quote, unknown
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Snapshot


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


def layer_ranges(snapshot: Snapshot, across: int) -> np.ndarray:
    """In each layer of the base mesh, the largest of each scalar and of its negative."""
    axis, names = snapshot.grid.axes[across], ("density", "pressure", "particle_density")
    names = tuple(name for name in names if name in snapshot.fields)  # type: ignore[assignment]
    found = np.full((2, len(names), axis.cells), -np.inf)
    for slab in snapshot.slabs():
        layers = np.searchsorted(axis.faces[1:-1], slab[axis.name].ravel())
        for n, name in enumerate(names):
            for side, sign in enumerate((1, -1)):
                np.maximum.at(found[side, n], layers, sign * slab[name].ravel())
    return found


def fullest_place(grid: Grid, across: int, ranges: np.ndarray) -> dict[str, float]:
    """Where to cut a volume, from its `layer_ranges`; nothing if its middle shows as much."""
    spreads, axis = ranges.sum(axis=0), grid.axes[across]
    sizes = abs(ranges).max(axis=(0, 2), initial=0)[:, None]
    shown = np.where(spreads > 1e-9 * sizes, spreads / (sizes + 1e-300), 0).sum(axis=0)
    if shown[axis.cells // 2] >= 0.5 * shown.max():
        return {}
    best = np.flatnonzero(shown >= 0.9 * shown.max())
    return {axis.name: float(axis.centres[best[len(best) // 2]])}


def telling_place(snapshot: Snapshot) -> dict[str, float]:
    """The same for a whole snapshot."""
    across = usual_cut(snapshot.grid)
    if across is None or snapshot.deformation:
        return {}
    return fullest_place(snapshot.grid, across, layer_ranges(snapshot, across))
