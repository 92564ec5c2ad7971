"""Integrals, means and maxima along straight lines of sight."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from hydro.analysis.derived import NEIGHBOURS, dimension_in, field_of
from hydro.errors import SetupError
from hydro.formulas.dimensions import LENGTH
from hydro.mesh.axis import Axis
from hydro.mesh.grid import FACE_FIELD, Grid
from hydro.names import match, unknown
from hydro.parallel.ranks import ranks
from hydro.refined_snapshot import RefinedSnapshot, is_per_volume
from hydro.snapshot import Snapshot

WEIGHTS = ("integral", "mass", "volume", "max")
_MOST_PIXELS, _RAYS, _SAMPLES = 2048, 256, 512

Arrays = Mapping[str, np.ndarray]


def _flattened(grid: Grid, number: int) -> Grid:
    axes = (
        axis.between(axis.faces[[0, -1]] if n == number else axis.faces)
        for n, axis in enumerate(grid.axes)
    )
    return Grid(grid.geometry, tuple(axes))


def _pieces(snapshot: Snapshot, level: int) -> Iterator[tuple[Grid, np.ndarray, list[np.ndarray]]]:
    """For each level up to this one: its mesh, which cells count for it, and their places there."""
    if not isinstance(snapshot, RefinedSnapshot):
        shape = snapshot["volume"].shape
        places = np.ix_(*snapshot.box[: len(shape)])
        yield (
            snapshot.grid,
            np.ones(shape, bool),
            [np.broadcast_to(p, shape).ravel() for p in places],
        )
        return
    for own in range(level + 1):
        grid, chosen = snapshot.grid.refined(own), np.minimum(snapshot["level"], level) == own
        yield (
            grid,
            chosen,
            [np.searchsorted(a.faces[1:-1], snapshot[a.name][chosen]) for a in grid.axes],
        )


def _along_axis(
    snapshot: Snapshot, number: int, arrays: Arrays, is_max: bool
) -> tuple[Grid, Arrays]:
    """Exactly, along an axis of the mesh. Each rank gets the part that its own cells give."""
    level = snapshot.finest if isinstance(snapshot, RefinedSnapshot) else 0
    while level and max(snapshot.grid.refined(level).shape) > _MOST_PIXELS:
        level -= 1
    last = _flattened(snapshot.grid.refined(level) if level else snapshot.grid, number)
    found = {name: np.full(last.shape, -np.inf if is_max else 0.0) for name in arrays}
    depth = last.axes[number].upper - last.axes[number].lower
    for grid, chosen, places in _pieces(snapshot, level):
        plane, places[number] = _flattened(grid, number), 0 * places[number]
        pixels = np.ravel_multi_index(places, plane.shape)
        lengths = snapshot["volume"][chosen] * depth / plane.volumes().ravel()[pixels]
        coarser = np.ix_(
            *(np.arange(n) * m // n for n, m in zip(last.shape, plane.shape, strict=True))
        )
        for name, values in arrays.items():
            if is_max:
                np.maximum.at(own := np.full(plane.cells, -np.inf), pixels, values[chosen])
                found[name] = np.maximum(found[name], own.reshape(plane.shape)[coarser])
            else:
                own = np.bincount(pixels, values[chosen] * lengths, plane.cells)
                found[name] = found[name] + own.reshape(plane.shape)[coarser]
    return last, found


def _cells_at(grid: Grid, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, ...]:
    """Whether each point is in a curved mesh, and then its cell along each axis."""
    arm, is_in, cells = np.hypot(x, y), np.ones((), bool), []
    places = {"r": np.hypot(arm, z) if grid.geometry == "spherical" else arm, "z": z}
    places |= {"theta": np.arctan2(arm, z), "phi": np.arctan2(y, x)}
    for axis in grid.axes:
        own = places[axis.name]
        own = axis.lower + (own - axis.lower) % (2 * math.pi) if axis.name == "phi" else own
        is_in = is_in & (axis.lower <= own) & (own <= axis.upper)
        cells.append(np.searchsorted(axis.faces[1:-1], own))
    return tuple(np.broadcast_arrays(is_in, *cells))


def _along_rays(
    snapshot: Snapshot, number: int, arrays: Arrays, is_max: bool
) -> tuple[Grid, Arrays]:
    """Through the body that a curved mesh stands for, by sampling."""
    grid, cells = (
        snapshot.grid,
        np.arange(snapshot["volume"].size).reshape(snapshot["volume"].shape),
    )
    if isinstance(snapshot, RefinedSnapshot):
        fine = (n for n in range(snapshot.finest + 1) if grid.refined(n).cells < 1 << 24)
        grid = grid.refined(level := max(fine, default=0))
        cells = snapshot.cells_at(level, [np.arange(n) for n in grid.shape]).reshape(grid.shape)
    own, reach = {axis.name: axis for axis in grid.axes}, grid.axes[0].upper
    if grid.geometry == "cylindrical" and "z" not in own:
        raise SetupError("a cylinder with no axis z has no end, so it has no projection")
    ends = [(-reach, reach)] * 2 + [
        (own["z"].lower, own["z"].upper) if "z" in own else (-reach, reach)
    ]
    axes = [Axis("xyz"[n], *ends[n], _SAMPLES if n == number else _RAYS) for n in range(3)]
    plane = _flattened(Grid("cartesian", tuple(axes)), number)
    found = {name: np.full(plane.shape, -np.inf if is_max else 0.0) for name in arrays}
    points = list(np.ix_(*(axis.centres for axis in plane.axes)))
    for place in axes[number].centres:
        points[number] = np.full((1, 1, 1), place)
        is_in, *index = _cells_at(grid, *np.broadcast_arrays(*points))
        for name, values in arrays.items():
            met = np.where(is_in, values.ravel()[cells[tuple(index)]], -np.inf if is_max else 0.0)
            found[name] = (
                np.maximum(found[name], met) if is_max else found[name] + met * axes[number].width
            )
    return plane, found


def _projected(snapshot: Snapshot, along: str, arrays: Arrays, is_max: bool) -> tuple[Grid, Arrays]:
    names = [axis.name for axis in snapshot.grid.axes]
    if snapshot.deformation:
        raise SetupError("a moving mesh has no straight rows to project along")
    valid = names if snapshot.grid.geometry == "cartesian" else ["x", "y", "z"]
    if (name := match(along, valid)) is None or len(valid) == 1:
        raise SetupError(unknown("direction to project along", along, valid[: 3 * len(valid[1:])]))
    if name in names:
        return _along_axis(snapshot, names.index(name), arrays, is_max)
    return _along_rays(snapshot, "xyz".index(name), arrays, is_max)


def projection(snapshot: Snapshot, along: str, fields: list[str], weight: str | None) -> Snapshot:
    """Of these fields, as a mesh that is one cell thick, under names that say what they are. By
    default the density is integrated, and all else averaged by mass.
    """
    if weight and weight not in WEIGHTS:
        raise SetupError(unknown("weight", weight, WEIGHTS))
    found, dimensions, grid = {}, {}, snapshot.grid
    is_open = (
        1 - snapshot.fields["solid"]
        if "solid" in snapshot.fields
        else np.ones(snapshot["volume"].shape)
    )
    for name, values in (field_of(snapshot, wanted) for wanted in fields):
        own = weight or (
            "integral" if name == "density" else "mass" if "density" in snapshot else "volume"
        )
        weights = is_open * field_of(snapshot, "density")[1] if own == "mass" else is_open
        arrays = {"sum": values * (1 if own == "max" else weights), "weight": weights}
        grid, sums = _projected(snapshot, along, arrays, own == "max")
        labels = {"integral": f"∫ {name} d{along}", "max": f"largest {name} along {along}"}
        label = labels.get(own, f"{name}, mean by {own} along {along}")
        label = "column_density" if (own, name) == ("integral", "density") else label
        with np.errstate(all="ignore"):
            found[label] = sums["sum"] / (1 if own in labels else sums["weight"])
        found[label][~(sums["weight"] > 0)] = np.nan
        dimensions[label] = dimension_in(snapshot, name) * LENGTH ** (own == "integral")
    result = Snapshot(
        snapshot.time, snapshot.step, grid, snapshot.gamma, found, units=snapshot.units
    )
    result.dimensions, result.particles = dimensions, snapshot.particles
    return result


def gathered_projection(snapshot: Snapshot, along: str) -> Snapshot:
    """The means of all fields that keep mass, momentum and heat, and the column density. All ranks
    call this together.
    """
    ones = np.ones(snapshot["volume"].shape)
    density = snapshot.fields.get("density", ones)
    names = [name for name in snapshot.fields if not name.startswith(FACE_FIELD)]
    arrays = {n: snapshot.fields[n] * (ones if is_per_volume(n) else density) for n in names}
    grid, own = _projected(snapshot, along, arrays | {" length": ones, " mass": density}, False)
    sums = {name: np.sum(ranks.gather(values), axis=0) for name, values in own.items()}
    fields = {n: sums[n] / sums[" length" if is_per_volume(n) else " mass"] for n in names}
    fields |= {"column_density": sums[" mass"]} if "density" in names else {}
    found = Snapshot(
        snapshot.time, snapshot.step, grid, snapshot.gamma, fields, units=snapshot.units
    )
    found.left_out = (*snapshot.left_out, NEIGHBOURS)
    return found
