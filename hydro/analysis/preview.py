"""The few cells of a snapshot that its picture shows, brought together on the first rank."""

import math
from collections.abc import Mapping

import numpy as np

from hydro.analysis.cuts import cut_through, finest_grid, fullest_place, layer_ranges, usual_cut
from hydro.analysis.derived import NEIGHBOURS
from hydro.analysis.leaves import Cut, raster
from hydro.mesh.grid import Deformation, Grid
from hydro.parallel.ranks import ranks
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Particles, Snapshot

_MOST_PIXELS = 1500
_MOST_DOTS = 4000
"""More would hide the map."""


def thinned(particles: Particles, count: int) -> Particles:
    """Some of a set with so many, and the same ones at every time."""
    keeps = particles["id"] * 0.6180339887498949 % 1 < _MOST_DOTS / max(count, 1)
    return {name: values[keeps] for name, values in particles.items()}


def _of_leaves(snapshot: RefinedSnapshot, cut: Cut) -> Snapshot:
    about = snapshot.time, snapshot.step
    if len(snapshot.grid.axes) == 1:
        parts = {name: ranks.gather_on_first(values) for name, values in snapshot.fields.items()}
        fields = {name: np.concatenate([[], *some]) for name, some in parts.items()}
        return RefinedSnapshot(*about, snapshot.tree, snapshot.gamma, fields, units=snapshot.units)
    shown, cells = raster(snapshot, cut)
    pairs = zip(finest_grid(snapshot).axes, cut, strict=True)
    axes = [
        axis.between(axis.position(np.array([n, n + 1]))) if isinstance(n, int) else shown.pop(0)
        for axis, n in pairs
    ]
    grid, own = Grid(snapshot.grid.geometry, tuple(axes)), np.flatnonzero(cells >= 0)
    fields = {name: np.zeros(grid.shape if ranks.rank == 0 else ()) for name in snapshot.fields}
    own_values = [values[cells.flat[own]] for values in snapshot.fields.values()]
    for where, arrays in ranks.gather_on_first((own, own_values)):
        for values, part in zip(fields.values(), arrays, strict=True):
            values.flat[where] = part
    return Snapshot(*about, grid, snapshot.gamma, fields, units=snapshot.units)


def _of_moved_cells(snapshot: Snapshot) -> Snapshot:
    """On the first rank, the whole of a moving mesh."""
    grid, moved, count = snapshot.grid, snapshot.deformation, len(snapshot.grid.axes)
    assert moved is not None
    shape = grid.shape if ranks.rank == 0 else (0,) * count
    arrays = [np.zeros(shape) for _ in range(len(snapshot.fields) + 1)]
    nodes = np.zeros((count, *(n + 1 for n in shape)))
    own = snapshot.box[:count], moved.nodes, [*snapshot.fields.values(), moved.volumes]
    for box, corners, parts in ranks.gather_on_first(own):
        nodes[:, *(slice(part.start, part.stop + 1) for part in box)] = corners
        for values, part in zip(arrays, parts, strict=True):
            values[tuple(slice(one.start, one.stop) for one in box)] = part
    fields, moved = dict(zip(snapshot.fields, arrays, strict=False)), Deformation(nodes, arrays[-1])
    return Snapshot(
        snapshot.time, snapshot.step, grid, snapshot.gamma, fields, moved, units=snapshot.units
    )


def _of_cells(snapshot: Snapshot, cut: Cut, most: float) -> Snapshot:
    """Those in a cut; evenly spaced ones, if an axis has more than so many."""
    if isinstance(snapshot, RefinedSnapshot):
        return _of_leaves(snapshot, cut)
    axes, taken, places = [], [], []
    for part, axis, own in zip(cut, snapshot.grid.axes, snapshot.box, strict=False):
        stride = max(1, math.ceil(axis.cells / most))
        shown = np.array([part]) if isinstance(part, int) else np.arange(0, axis.cells, stride)
        end = part + 1 if isinstance(part, int) else axis.cells
        axes.append(axis.between(axis.faces[[*shown, end]]))
        places.append(np.flatnonzero((shown >= own.start) & (shown < own.stop)))
        taken.append(shown[places[-1]] - own.start)
    grid = Grid(snapshot.grid.geometry, tuple(axes))
    fields = {name: np.zeros(grid.shape if ranks.rank == 0 else ()) for name in snapshot.fields}
    own_values = [values[np.ix_(*taken)] for values in snapshot.fields.values()]
    for where, parts in ranks.gather_on_first((places, own_values)):
        for values, part in zip(fields.values(), parts, strict=True):
            values[np.ix_(*where)] = part
    return Snapshot(
        snapshot.time, snapshot.step, grid, snapshot.gamma, fields, units=snapshot.units
    )


def gathered_cut(snapshot: Snapshot, at: Mapping[str, float] | None) -> Snapshot:
    """A cut, as a mesh that is one cell thick. All ranks call this together."""
    found = _of_cells(snapshot, cut_through(snapshot, at), math.inf)
    found.left_out = (*snapshot.left_out, NEIGHBOURS)
    return found


def _shown(snapshot: Snapshot) -> Snapshot:
    """A line whole; of a plane, evenly spaced cells; of a volume, those of a telling plane."""
    if ranks.size == 1 and (snapshot.deformation or isinstance(snapshot, RefinedSnapshot)):
        return snapshot
    if snapshot.deformation:
        return _of_moved_cells(snapshot)
    at, most = {}, math.inf if len(snapshot.grid.axes) == 1 else _MOST_PIXELS
    if (across := usual_cut(snapshot.grid)) is not None:
        ranges = np.max(ranks.gather(layer_ranges(snapshot, across)), axis=0)
        at = fullest_place(snapshot.grid, across, ranges)
    return _of_cells(snapshot, cut_through(snapshot, at), most)


def preview(snapshot: Snapshot) -> Snapshot:
    """With as many of its particles as a picture shows."""
    shown, sets = _shown(snapshot), {}
    for name, own in snapshot.particles.items():
        parts = ranks.gather(thinned(own, sum(ranks.gather(len(own["id"])))))
        order = np.argsort(np.concatenate([one["id"] for one in parts]))  # as one rank draws them
        sets[name] = {key: np.concatenate([one[key] for one in parts])[order] for key in own}
    shown.particles, shown.distributions = sets, snapshot.distributions
    return shown
