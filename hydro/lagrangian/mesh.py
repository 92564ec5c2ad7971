"""The solver's arrays as NumPy sees them: [i, j], with one j on a line."""

import numpy as np

from hydro.config.schema import Setup
from hydro.kernels.pipeline import Field, Fields
from hydro.lagrangian import layout
from hydro.lagrangian.geometry import CORNERS, SHAPES, Shape
from hydro.mesh.block import Block, BlockArray

_GHOSTS = 3


class MovingMesh:
    """The block, and how nodes and cells lie in it. A periodic axis' last node is a ghost."""

    def __init__(self, setup: Setup) -> None:
        self.grid = grid = setup.mesh.grid
        self.dimensions = len(grid.axes)
        self.periodic = [axis.boundary[0].kind == "periodic" for axis in setup.mesh.axes.values()]
        self.block = Block(
            tuple(n + (not p) for n, p in zip(grid.shape, self.periodic, strict=True)), _GHOSTS
        )
        self.cell_shape = (*grid.shape, 1)[:2]
        self.node_shape = (*(n + 1 for n in grid.shape), 1)[:2]

    def _view(self, array: BlockArray, field: Field, shape: tuple[int, ...]) -> np.ndarray:
        return self.block.view(array, (*map(range, shape), range(1)))[layout.place(field), :, :, 0]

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

    def shape(self, x: np.ndarray, y: np.ndarray) -> Shape:
        """V and its gradient in each cell, for nodes in these places."""
        return SHAPES[self.grid.geometry, self.dimensions](self.corners(x), self.corners(y))

    def wrap(self, array: BlockArray, positions: Fields = ()) -> None:
        """Fill the ghosts of periodic axes. The `positions` move on by the period."""
        for number in np.flatnonzero(self.periodic):
            axis, values = (
                self.grid.axes[number],
                array.values.swapaxes(1, 1 + number),
            )
            ghosts = np.r_[-_GHOSTS:0, axis.cells : axis.cells + _GHOSTS]
            turns, sources = np.divmod(ghosts, axis.cells)
            values[:, ghosts + _GHOSTS] = values[:, sources + _GHOSTS]
            if positions:
                values[layout.place(positions[number]), ghosts + _GHOSTS] += (
                    turns * (axis.upper - axis.lower)
                )[:, None, None]
