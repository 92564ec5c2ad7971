"""A box of cells with ghost layers, and how its arrays lie in memory."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydro.mesh.tiles import cut_into_tiles, useful_threads

Box = tuple[range, ...]
"""Cells, as a range of indices of the whole mesh for each of three axes."""

_LINE = 8
"""Float64 values in a cache line, which is also the widest vector."""

_SHORT_ROW = 64
"""In rows of fewer cells, starting a kernel and filling its last vector cost much of the time."""


def row_axis(cells: Sequence[int]) -> int:
    """The axis for a block's rows: x, as in files, unless the block is thin along it."""
    thin = cells[0] < _SHORT_ROW and 2 * cells[0] <= max(cells)
    return int(np.argmax(cells)) if thin else 0


def padded(length: int) -> int:
    """Round up to an odd number of cache lines, so that rows do not compete for cache sets."""
    return (-(-int(length) // _LINE) | 1) * _LINE


def aligned_zeros(shape: tuple[int, ...], first: int = 0) -> np.ndarray:
    """Zeros whose element `first` starts a cache line, with room after them for one vector."""
    size = math.prod(shape)
    memory = np.zeros(size + 4 * _LINE)
    start = (-memory.ctypes.data // 8 - first) % _LINE
    return memory[start : start + size].reshape(shape)


class Piece(NamedTuple):
    """One rank's part of an array."""

    values: np.ndarray
    place: tuple[slice, ...]
    whole: tuple[int, ...]

    @classmethod
    def on_disk(cls, values: np.ndarray, box: Box, whole: Box) -> "Piece":
        """Values in a box, in the order z, y, x that files have."""
        place = tuple(slice(part.start, part.stop) for part in box[::-1])
        return cls(values.reshape(tuple(map(len, box))).T, place, tuple(map(len, whole[::-1])))


class BlockArray:
    """Fields on a block. The components of a row lie together, so a sweep reads one stream.

    An axis of length one stands for all cells along it.
    """

    def __init__(self, memory: np.ndarray, length: int, order: tuple[int, ...]) -> None:
        self.memory = memory
        """Indexed [plane, row, component, cell]. A row has padding after its `length` cells."""
        by_row = memory[..., :length].transpose(2, 3, 1, 0)
        self.values = by_row.transpose(0, *(1 + axis for axis in order))
        """The cells, ghosts included, indexed [component, x, y, z]."""
        self.flat, self.address = memory.reshape(-1), memory.ctypes.data
        self.component_pitch, *pitches = by_row.strides
        self.pitches = [p * (n > 1) for p, n in zip(pitches, by_row.shape[1:], strict=True)]
        """The bytes from one cell, row and plane to the next."""


class Block:
    """The cells that one process advances. Unused axes have one cell and no ghosts."""

    def __init__(
        self, cells: tuple[int, ...], ghosts: int, origin: tuple[int, ...] = (), rows_along: int = 0
    ) -> None:
        self.dimensions = len(cells)
        self.cells = (*cells, 1, 1)[:3]
        self._origin = (*origin, 0, 0, 0)[:3]
        self.box = tuple(
            range(n, n + count) for n, count in zip(self._origin, self.cells, strict=True)
        )
        self.ghosts = tuple(ghosts * (axis < self.dimensions) for axis in range(3))
        self.shape = tuple(n + 2 * g for n, g in zip(self.cells, self.ghosts, strict=True))
        self.order = ((0, 1, 2), (1, 0, 2), (2, 1, 0))[rows_along]
        """The axes along which cells, rows and planes follow each other. It is its own inverse."""
        self._cells_in_order = [self.cells[axis] for axis in self.order]
        self.extents = tuple(self.shape[axis] for axis in self.order)
        # The last vector that a kernel writes may run into ghosts, but not into the next cells.
        self.row_pitch = padded(max(self.extents[0], (cells[rows_along] // _LINE + 1) * _LINE))

    def allocate(self, components: int, shape: tuple[int, ...] | None = None) -> BlockArray:
        """A new array of zeros. A `shape` with ones is for fields that are uniform on an axis."""
        _, rows, planes = ((shape or self.shape)[axis] for axis in self.order)
        memory = aligned_zeros((planes, rows, components, self.row_pitch), self.ghosts[0])
        return BlockArray(memory, self.extents[0], self.order)

    def holding(self, values: np.ndarray, array: BlockArray | None = None) -> BlockArray:
        """An array, new unless given, with values indexed [component, x, y, z], ghosts included."""
        array = array or self.allocate(len(values), values.shape[1:])
        array.values[...] = values
        return array

    def profile(self, values: np.ndarray) -> BlockArray:
        """An array for one field, [x, y, z] with ghosts, that has length one where it is uniform.
        If it is so along the rows, it has one number for each.
        """
        if values.shape[self.order[0]] > 1:
            return self.holding(values[None])
        memory = np.array(values.transpose(self.order[::-1])[..., None], float, order="C")
        return BlockArray(memory, 1, self.order)

    @property
    def bytes_per_component(self) -> int:
        """The memory that one field takes."""
        return 8 * self.row_pitch * self.extents[1] * self.extents[2]

    def view(self, array: BlockArray, box: Box | None = None) -> np.ndarray:
        """The values in a box of cells (default: all but the ghosts), as [component, x, y, z]."""
        shifts = (g - n for g, n in zip(self.ghosts, self._origin, strict=True))
        x, y, z = (
            slice(r.start + s, r.stop + s) for r, s in zip(box or self.box, shifts, strict=True)
        )
        return array.values[:, x, y, z]

    @cached_property
    def tiles(self) -> np.ndarray:
        """See `cut_into_tiles`. The axes are in `order`."""
        return cut_into_tiles(self._cells_in_order, self.dimensions, _LINE)

    def as_one_tile(self, box: Box) -> np.ndarray:
        """In the place of `tiles`, for work on a box alone."""
        origin = [box[axis].start - self._origin[axis] for axis in self.order]
        return np.array([[*origin, *(len(box[axis]) for axis in self.order), 1, 1, 1]], np.int64)

    @property
    def useful_threads(self) -> int:
        """How many threads its tiles can keep busy."""
        return useful_threads(self._cells_in_order[: self.dimensions])

    def tile_box(self, tile: int, margin: int = 0) -> Box:
        """The cells of a tile, with a margin along the axes in use."""
        origin, size = self.tiles[tile].reshape(3, 3)[:2, self.order]
        origin = origin + self._origin
        margins = np.minimum(margin, self.ghosts)
        return tuple(map(range, origin - margins, origin + size + margins))
