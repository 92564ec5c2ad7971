"""The solver's arrays as NumPy sees them: [i, j], with one j on a line."""

import functools
from collections.abc import Callable

import numpy as np

from hydro.kernels.cache import compiled
from hydro.kernels.lanes import State
from hydro.kernels.pipeline import Field, Fields
from hydro.lagrangian import layout
from hydro.lagrangian.geometry import CORNERS, FORMS
from hydro.mesh.block import Block, BlockArray
from hydro.mesh.grid import AXES
from hydro.problem.setup import Setup

_GHOSTS = 3


def _copy_ghosts(moves: np.ndarray, shifts: np.ndarray, values: np.ndarray) -> None:
    for n in range(len(shifts)):
        values[moves[0, n]] = values[moves[1, n]] + shifts[n]


class MovingMesh:
    """The block, and how nodes and cells lie in it. A periodic axis' last node is a ghost."""

    def __init__(self, setup: Setup) -> None:
        self.grid = grid = setup.mesh.grid
        self.dimensions = len(grid.axes)
        self.periodic = [lower.traits.is_periodic for lower, _ in setup.mesh.sides]
        self.form, self.bends = (
            FORMS[grid.geometry, self.dimensions],
            list(AXES).index(grid.geometry),
        )
        self.block = Block(
            tuple(n + (not p) for n, p in zip(grid.shape, self.periodic, strict=True)), _GHOSTS
        )
        self.cell_shape = (*grid.shape, 1)[:2]
        self.node_shape = (*(n + 1 for n in grid.shape), 1)[:2]
        pairs = zip(grid.shape, self.periodic, strict=True)
        inert = [cells == 1 and wraps and not setup.mesh.distortion for cells, wraps in pairs]
        self.free_axes = (
            (not inert[0], not inert[1])
            if inert in ([True, False], [False, True])
            else (True, True)
        )
        """For x and y, whether waves along it limit the time step."""
        self._views: dict[tuple[BlockArray, int, tuple[int, ...]], np.ndarray] = {}
        self._wraps: dict[tuple[int, bool], Callable[[np.ndarray], None]] = {}

    def _view(self, array: BlockArray, field: Field, shape: tuple[int, ...]) -> np.ndarray:
        if (key := (array, layout.place(field), shape)) not in self._views:
            self._views[key] = self.block.view(array, (*map(range, shape), range(1)))[
                key[1], ..., 0
            ]
        return self._views[key]

    def cells(self, array: BlockArray, field: Field) -> np.ndarray:
        """A field of the cells."""
        return self._view(array, field, self.cell_shape)

    def nodes(self, array: BlockArray, field: Field) -> np.ndarray:
        """A field of the nodes, both ends of a periodic axis included."""
        return self._view(array, field, self.node_shape)

    def corners(self, nodes: np.ndarray) -> np.ndarray:
        """Values at the nodes as [corner, i, j]."""
        rows, columns = self.cell_shape
        return np.array([nodes[i : i + rows, j : j + columns] for i, j in CORNERS[self.dimensions]])

    def gather(self, corners: np.ndarray) -> np.ndarray:
        """For each node, the sum over the corners that meet there."""
        nodes, (rows, columns) = np.zeros(self.node_shape), self.cell_shape
        for values, (i, j) in zip(corners, CORNERS[self.dimensions], strict=True):
            nodes[i : i + rows, j : j + columns] += values
        for axis in np.flatnonzero(self.periodic):
            ends = np.moveaxis(nodes, axis, 0)
            ends[0] = ends[-1] = ends[0] + ends[-1]
        return nodes

    def cell_corners(self, *fields: np.ndarray) -> list[State]:
        """Fields of the nodes as pointwise functions take them."""
        return [State(*self.corners(nodes)) for nodes in fields]

    def wrap(self, array: BlockArray, positions: Fields = ()) -> None:
        """Fill the ghosts of periodic axes. The `positions` move on by the period."""
        if any(self.periodic):
            if (key := (len(array.values), bool(positions))) not in self._wraps:
                self._wraps[key] = self._plan_wrap(array, positions)
            self._wraps[key](array.flat)

    def _plan_wrap(self, array: BlockArray, positions: Fields) -> Callable[[np.ndarray], None]:
        moves, shifts = [], []
        for number in np.flatnonzero(self.periodic):
            axis = self.grid.axes[number]
            ghosts = np.r_[-_GHOSTS:0, axis.cells : axis.cells + _GHOSTS]
            turns, sources = np.divmod(ghosts, axis.cells)
            places = []
            for layers in (ghosts, sources):
                indices = list(map(np.arange, array.values.shape))
                indices[1 + number] = layers + _GHOSTS
                pairs = zip(np.ix_(*indices), array.values.strides, strict=True)
                places.append(sum((index * (pitch // 8) for index, pitch in pairs), np.int64(0)))
            shift = np.zeros(places[0].shape)
            if positions:
                moved = shift[layout.place(positions[number])].swapaxes(number, -1)
                moved[...] = turns * (axis.upper - axis.lower)
            moves.append([one.ravel() for one in places])
            shifts.append(shift.ravel())
        copy = compiled(_copy_ghosts, "void(i8[:, ::1], f8[::1], f8[::1])")
        return functools.partial(copy, np.hstack(moves), np.concatenate(shifts))
