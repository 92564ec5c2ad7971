"""The magnetic field of a refined snapshot on the faces of one whole level, with no divergence.

Level by level, each face is split. Those that the snapshot has on the new level take their own
flux, and the faces inside the other cells are found as for a new block.
"""

import math

import numpy as np

from hydro.kernels.lanes import State
from hydro.mesh.grid import Grid, closed_box
from hydro.numerics.interlevel import inner_faces
from hydro.parallel.machine import memory_shortage
from hydro.refined_snapshot import RefinedSnapshot


def _areas(grid: Grid, normal: int, cells: list[np.ndarray]) -> np.ndarray:
    """Of the lower faces of some cells, but for a factor."""
    found, powers = np.ones(()), np.subtract(grid.powers(), grid.powers(normal))
    for n, (axis, own) in enumerate(zip(grid.axes, cells, strict=False)):
        across = axis.scale(axis.position(own)) ** powers[n]
        found = found * (
            across if n == normal else axis.size(own) * axis.mean_scale(own, powers[n])
        )
    return found


def _whole_areas(grid: Grid, normal: int) -> np.ndarray:
    return _areas(grid, normal, list(np.ix_(*closed_box(grid.box, [normal]))))


def _leaf_fluxes(snapshot: RefinedSnapshot, normal: int) -> list[np.ndarray]:
    """Through the lower and the upper face of each leaf cell, as [block, x, y, z]."""
    name, axis = f"magnetic_field_{snapshot.grid.components[normal]}", 1 + normal
    centres, (lower, upper) = snapshot.by_block(snapshot[name]), snapshot.extent(normal)
    shares = snapshot.by_block(
        (snapshot[snapshot.grid.axes[normal].name] - lower) / (upper - lower)
    )
    shape = np.where(np.arange(3) == normal, 1, snapshot.block)
    faces = [snapshot.first_faces[name].reshape(-1, *shape[::-1]).transpose(0, 3, 2, 1)]
    for n in range(snapshot.block[normal]):  # each centre lies between two faces
        centre, share = centres.take([n], axis), shares.take([n], axis)
        faces.append((centre - (1 - share) * faces[-1]) / share)
    fluxes, within = (
        np.concatenate(faces, axis),
        np.indices(shape + np.eye(3, dtype=int)[normal] * snapshot.block, sparse=True),
    )
    for level in np.unique(snapshot.levels).tolist():
        firsts = snapshot.firsts[chosen := snapshot.levels == level]
        cells = [firsts[:, n, None, None, None] + own for n, own in enumerate(within)]
        fluxes[chosen] *= _areas(snapshot.grid.refined(level), normal, cells)
    return [np.delete(fluxes, end, axis) for end in (-1, 0)]


def _known(
    snapshot: RefinedSnapshot, level: int, normal: int, sides: list[np.ndarray]
) -> np.ndarray:
    """The fluxes through the faces of a level that its leaves or finer ones have; elsewhere NaN."""
    shape, chosen = tuple(map(len, snapshot.grid.refined(level).box)), snapshot.levels >= level
    factors = (snapshot.tree.forest.ratios ** (snapshot.levels[chosen, None] - level)).T[
        ..., None, None, None
    ]
    places = (
        snapshot.firsts[chosen].T[..., None, None, None]
        + np.indices(snapshot.block.tolist())[:, None]
    )
    cells, ends = np.ravel_multi_index(tuple(places // factors), shape), list[np.ndarray]()
    for upper, fluxes in enumerate(sides):
        touches = (places[normal] + upper) % factors[normal] == 0
        sums, counts = (
            np.bincount(cells[touches], weights, math.prod(shape)).reshape(shape)
            for weights in (fluxes[chosen][touches], None)
        )
        ends.append(np.where(counts > 0, sums, np.nan).swapaxes(normal, 0))
    (first, last), beyond = ends, 1.0 if snapshot.tree.forest.periodic[normal] else np.nan
    above, below = np.r_[first, beyond * first[:1]], np.r_[beyond * last[-1:], last]
    return np.asarray(np.where(np.isnan(above), below, above)).swapaxes(0, normal)


def _split(
    coarse: list[np.ndarray], known: list[np.ndarray], grid: Grid, split: list[int]
) -> list[np.ndarray]:
    """The fluxes on the level of this grid, from those of the one before."""

    def every(normal: int, start: int, child: int) -> tuple[slice, ...]:
        """The faces of an axis on one layer of each coarse cell, for one child across it."""
        others = iter(range(3))
        steps = {n: slice(child >> next(others) & 1, None, 2) for n in split if n != normal}
        stop = (None if start == 1 + (normal in split) else -1) or None
        steps[normal] = slice(start, stop, 1 + (normal in split))
        return tuple(steps.get(n, slice(None)) for n in range(3))

    fine = [np.array(one) for one in known]
    for normal, (values, new) in enumerate(zip(coarse, fine, strict=True)):
        shares = np.ones(())
        for n in (n for n in split if n != normal):
            axis, power = grid.axes[n], grid.powers()[n] - grid.powers(normal)[n]
            sizes = axis.size(cells := np.arange(axis.cells)) * axis.mean_scale(cells, power)
            own = sizes / (sizes[::2] + sizes[1::2]).repeat(2)
            shares, values = (
                shares * np.expand_dims(own, [m for m in range(3) if m != n]),
                values.repeat(2, n),
            )
        outer = np.moveaxis(new, normal, 0)[:: 1 + (normal in split)]
        np.copyto(outer, np.moveaxis(values * shares, normal, 0), where=np.isnan(outer))
    count = 1 << len(split) - 1
    ends = State(
        *(
            State(*(State(*(fine[a][every(a, s, c)] for c in range(count))) for s in (0, 2)))
            for a in split
        )
    )
    others = State(*[0.0] * 2 * count)
    for a in set(range(len(grid.axes))) - set(split):
        others += State(
            *(fine[a][every(a, 1, c)] - fine[a][every(a, 0, c)] for c in range(2 * count))
        )
    areas = State(*[State(*[State(*[1.0] * count)] * 3)] * len(split))
    for a, inner in zip(
        split, inner_faces(ends, areas, State(*[1.0] * len(split)), others), strict=True
    ):
        for child, values in enumerate(inner):
            np.copyto(own_faces := fine[a][every(a, 1, child)], values, where=np.isnan(own_faces))
    return fine


def faces_on_level(snapshot: RefinedSnapshot, level: int) -> list[np.ndarray]:
    """B along each axis of the mesh, on its faces, as [x, y, z]. Raises ValueError."""
    axes, grid = range(len(snapshot.grid.axes)), snapshot.grid.refined(level)
    if shortage := memory_shortage(8 * 12 * grid.cells):
        raise ValueError(
            f"its magnetic field is read on all of level {level}, which needs {shortage}"
        )
    sides = [_leaf_fluxes(snapshot, n) for n in axes]
    fluxes = [_known(snapshot, 0, n, sides[n]) for n in axes]
    for finer in range(1, level + 1):
        known = [_known(snapshot, finer, n, sides[n]) for n in axes]
        fluxes = _split(fluxes, known, snapshot.grid.refined(finer), snapshot.tree.forest.split)
    areas = [_whole_areas(grid, n) for n in axes]
    return [
        flux / np.where(area > 0, area, np.inf) for flux, area in zip(fluxes, areas, strict=True)
    ]
