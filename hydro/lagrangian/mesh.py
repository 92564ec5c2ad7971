"""This rank's part of the solver's arrays as NumPy sees it: [i, j] or [i, j, k], with one j on a
line.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from hydro.kernels.cache import compiled
from hydro.kernels.lanes import State
from hydro.kernels.pipeline import Field, Fields
from hydro.lagrangian import layout, polar
from hydro.lagrangian.corners import CORNERS, at_corners
from hydro.lagrangian.geometry import FORMS
from hydro.mesh.block import BlockArray, Box, Piece
from hydro.mesh.grid import AXES, closed_box
from hydro.parallel.decomposition import Decomposition
from hydro.parallel.ranks import ranks
from hydro.problem.setup import Setup

GHOSTS = 3


def _copy_ghosts(moves: np.ndarray, shifts: np.ndarray, values: np.ndarray) -> None:
    for n in range(len(shifts)):
        values[moves[0, n]] = values[moves[1, n]] + shifts[n]


def corners_of(nodes: np.ndarray, dimensions: int) -> np.ndarray:
    """Values at the nodes of some cells as [corner, i, j, ...]."""
    ends = slice(0, -1), slice(1, None)
    return np.array([nodes[tuple(ends[n] for n in place)] for place in CORNERS[dimensions]])


def cell_corners(positions: list[np.ndarray]) -> State:
    """The positions of nodes as pointwise functions take them."""
    return State(*(State(*corners_of(nodes, len(positions))) for nodes in positions))


class MovingMesh:
    """The block, and how nodes and cells lie in it. A periodic axis' last node is a ghost."""

    def __init__(self, setup: Setup) -> None:
        self.grid = grid = setup.mesh.grid
        self.dimensions = dimensions = len(grid.axes)
        self.periodic = [lower.traits.is_periodic for lower, _ in setup.mesh.sides]
        self.form, self.bends = FORMS[grid.geometry, dimensions], list(AXES).index(grid.geometry)
        self.is_remapped = setup.scheme.method == "ale"
        self.fan = polar.fan_of(setup.mesh)
        self.is_polar = self.fan is not None and bool(self.bends)
        """Whether its forces and masses are those of `polar`."""
        self.places = tuple(n + (not p) for n, p in zip(grid.shape, self.periodic, strict=True))
        """The indices along each axis."""
        rings = [self.fan.axis] if self.fan and self.is_remapped else []
        try:
            self._decomposition = Decomposition(self.places, GHOSTS, whole=rings)
        except ValueError as error:
            raise setup.error([(("mesh",), str(error))]) from None
        self.block = self._decomposition.block
        pairs = zip(self.block.box, grid.box, strict=True)
        self.box = tuple(range(own.start, min(own.stop, whole.stop)) for own, whole in pairs)
        """This rank's cells."""
        self.node_box = closed_box(self.box, range(dimensions))
        self._kept = max(dimensions, 2)
        self.cell_shape, self.node_shape = map(self.shape_of, (self.box, self.node_box))
        self.positions = layout.POSITIONS[:dimensions]
        self.per_masses, self.weights = (
            fields[: 2**dimensions] for fields in (layout.PER_MASSES, layout.WEIGHTS)
        )
        self.twists = layout.TWISTS[: (0, 2, 16)[dimensions - 1]]
        axes = zip(grid.shape, self.periodic, strict=True)
        inert = [cells == 1 and wraps and not setup.mesh.distortion for cells, wraps in axes]
        self.free_axes = tuple(all(inert) or not one for one in inert)
        """For each axis, whether waves along it limit the time step."""
        self._neighbours = list(map(self._decomposition.neighbours, range(3), self.periodic))
        self._views: dict[tuple[BlockArray, int, Box], np.ndarray] = {}
        self._wraps: dict[tuple[int, Fields, int], Callable[[np.ndarray], None]] = {}

    def shape_of(self, box: Box) -> tuple[int, ...]:
        """That of an array for these indices."""
        return tuple(map(len, box[: self._kept]))

    def slices(self, box: Box, within: Box | None = None) -> tuple[slice, ...]:
        """What takes a box from an array for the whole mesh, or for a larger box."""
        pairs = zip(box[: self._kept], within or self.grid.box, strict=False)
        return tuple(slice(own.start - outer.start, own.stop - outer.start) for own, outer in pairs)

    def touches(self, axis: int, upper: bool) -> bool:
        """Whether this rank has that end of an axis."""
        own = self.block.box[axis]
        return own.stop == self.places[axis] if upper else own.start == 0

    def view(self, array: BlockArray, box: Box) -> np.ndarray:
        """All components."""
        values = self.block.view(array, box)
        return values if self._kept == 3 else values[..., 0]

    def _view(self, array: BlockArray, field: Field, box: Box) -> np.ndarray:
        if (key := (array, layout.place(field), box)) not in self._views:
            self._views[key] = self.view(array, box)[key[1]]
        return self._views[key]

    def cells(self, array: BlockArray, field: Field) -> np.ndarray:
        """A field of the cells."""
        return self._view(array, field, self.box)

    def nodes(self, array: BlockArray, field: Field) -> np.ndarray:
        """A field at all corners of those. Some may be ghosts."""
        return self._view(array, field, self.node_box)

    def piece(self, array: BlockArray, component: int | None = None) -> Piece:
        """All that is no ghost, for a checkpoint."""
        values = self.view(array, self.block.box)
        place, whole = self.slices(self.block.box), (*self.places, 1)[: self._kept]
        if component is None:
            return Piece(values, (slice(0, len(values)), *place), (len(values), *whole))
        return Piece(values[component], place, whole)

    def whole(self, values: np.ndarray | None, box: Box, wanted: Box) -> np.ndarray:
        """On all ranks, one array from the parts that they have. Leading axes are kept."""
        parts: list[Any] = [one for one in ranks.gather((values, box)) if one[0] is not None]
        found = np.zeros((*np.shape(parts[0][0])[: -self._kept], *self.shape_of(wanted)))
        for part, place in parts:
            index: Any = ..., *self.slices(place, wanted)
            found[index] = part
        return found

    def largest_at(self, values: np.ndarray) -> tuple[int, ...]:
        """The first index on the whole mesh at which an array for `box` is largest."""
        own = np.unravel_index(values.argmax(), values.shape)
        place = tuple(int(n) + part.start for n, part in zip(own, self.box, strict=False))
        return min(ranks.gather((-float(values[own]), place)))[1]

    def at_corners(self, fields: Fields) -> tuple[Fields, ...]:
        """Fields of the nodes, for a pipeline, as [field][corner]."""
        return tuple(at_corners(one, self.dimensions) for one in fields)

    def layers(self, array: BlockArray, axis: int) -> np.ndarray:
        """The values with their ghosts, as [place along an axis, component, ...]."""
        return np.moveaxis(array.values, 1 + axis, 0)

    def wrap(self, array: BlockArray, positions: Fields = ()) -> None:
        """Fill the ghosts that are other nodes or cells. The `positions` move on by the period."""
        for axis, neighbours in enumerate(self._neighbours):
            if neighbours != [None, None]:
                self._trade(array, positions, axis, neighbours)
            elif self.periodic[axis]:
                if (key := (len(array.values), positions, axis)) not in self._wraps:
                    self._wraps[key] = self._plan_wrap(array, positions, axis)
                self._wraps[key](array.flat)

    def seal(self, array: BlockArray) -> None:
        """`wrap`, for an array that must be zero beyond the mesh. Sweeps write between the rows."""
        layers = self.layers(array, self.block.order[0])
        layers[:GHOSTS] = layers[-GHOSTS:] = 0
        self.wrap(array)

    def extend(self, array: BlockArray, first: int, first_node: int, stop: int) -> None:
        """Beyond the sides, repeat the last cell or node. The components of cells come first."""
        for axis in (axis for axis, wraps in enumerate(self.periodic) if not wraps):
            layers = self.layers(array, axis)
            if self.touches(axis, False):
                layers[:GHOSTS, first:stop] = layers[GHOSTS, first:stop]
            if self.touches(axis, True):
                layers[-GHOSTS - 1 :, first:first_node] = layers[-GHOSTS - 2, first:first_node]
                layers[-GHOSTS:, first_node:stop] = layers[-GHOSTS - 1, first_node:stop]

    def _trade(self, array: BlockArray, positions: Fields, axis: int, others: list[Any]) -> None:
        ranks.check()
        self._decomposition.exchange(array, axis, others)
        if positions and self.periodic[axis]:
            ends, period = (slice(0, GHOSTS), slice(-GHOSTS, None)), self._period(axis)
            for upper in filter(functools.partial(self.touches, axis), (False, True)):
                moved = self.layers(array, axis)[ends[upper], layout.place(positions[axis])]
                moved += period if upper else -period

    def _period(self, axis: int) -> float:
        return self.grid.axes[axis].upper - self.grid.axes[axis].lower

    def _plan_wrap(
        self, array: BlockArray, positions: Fields, axis: int
    ) -> Callable[[np.ndarray], None]:
        cells = self.grid.shape[axis]
        ghosts = np.r_[-GHOSTS:0, cells : cells + GHOSTS]
        (turns, sources), places = np.divmod(ghosts, cells), []
        for layers in (ghosts, sources):
            indices = list(map(np.arange, array.values.shape))
            indices[1 + axis] = layers + GHOSTS
            pairs = zip(np.ix_(*indices), array.values.strides, strict=True)
            places.append(sum((index * (pitch // 8) for index, pitch in pairs), np.int64(0)))
        shift = np.zeros(places[0].shape)
        if positions:
            shift[layout.place(positions[axis])].swapaxes(axis, -1)[...] = turns * self._period(
                axis
            )
        order = np.argsort(places[0], axis=None)  # as they lie in memory
        moves = np.array([one.ravel()[order] for one in places])
        copy = compiled(_copy_ghosts, "void(i8[:, ::1], f8[::1], f8[::1])")
        return functools.partial(copy, moves, shift.ravel()[order])
