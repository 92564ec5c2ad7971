"""A box of cells with ghost layers, and how its arrays lie in memory."""

import math
import weakref
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydro.mesh.tiles import cut_into_tiles, useful_threads

Box = tuple[range, ...]
"""Cells, as a range of indices of the whole mesh for each of three axes."""

_LINE = 8
"""Float64 values in a cache line, which is also the widest vector."""

_SPARE = 4
"""How many times the slots in use a pool's arrays have addresses for. Pages that nothing has
touched take no memory, and so an array seldom has to move."""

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
        self._length, self._order = length, order
        self.place(memory)

    def place(self, memory: np.ndarray) -> None:
        """From now on it lies here."""
        self.memory, slots = memory, range(memory.ndim - 4)
        """Indexed [plane, row, component, cell], in a pool after the slot. A row has padding."""
        by_row = memory[..., : self._length].transpose(-2, *slots, -1, -3, -4)
        self.values = by_row.transpose(0, *(1 + n for n in slots), *(n - 3 for n in self._order))
        """The cells and ghosts, indexed [component, x, y, z] or [component, slot, x, y, z]."""
        self.flat, self.address = memory.reshape(-1), memory.ctypes.data
        self.component_pitch, self.slot_pitch = memory.strides[-2], memory.strides[0] * len(slots)
        sizes = zip(by_row.strides[-3:], by_row.shape[-3:], strict=True)
        self.pitches = [pitch * (count > 1) for pitch, count in sizes]
        """The bytes from one cell, row and plane to the next."""


class Slots:
    """The places for blocks in the arrays of one or more pools."""

    def __init__(self) -> None:
        self.capacity = 1
        self.active = np.zeros(0, np.int64)
        """That of each tile. A tile is a whole block which this rank advances."""
        self.faces = np.zeros(0, np.int64)
        """For each tile, the faces on which it shares fluxes. See `kernels.sharing`."""
        self.version = 0
        """It changes whenever those do, or the arrays move."""
        self._rooms = weakref.WeakKeyDictionary[BlockArray, np.ndarray]()

    def _room(self, count: int, shape: tuple[int, ...], first: int) -> np.ndarray:
        try:
            return aligned_zeros((_SPARE * count, *shape), first)
        except MemoryError:
            return aligned_zeros((count, *shape), first)

    def allocate(
        self, shape: tuple[int, ...], length: int, order: tuple[int, ...], first: int
    ) -> BlockArray:
        """An array of zeros with this shape in each slot, which grows with them."""
        room = self._room(self.capacity, shape, first)
        self._rooms[array := BlockArray(room[: self.capacity], length, order)] = room
        return array

    def reserve(self, count: int) -> None:
        """Make room for so many blocks. The arrays keep their values. Raises MemoryError."""
        if count > self.capacity:
            self.version += 1
            for array in list(self._rooms):
                if len(self._rooms[array]) < count:
                    self._rooms[array] = self._room(
                        count, array.memory.shape[1:], -array.address // 8
                    )
                    self._rooms[array][: len(array.memory)] = array.memory
                array.place(self._rooms[array][:count])
            self.capacity = count

    def activate(self, active: np.ndarray, faces: np.ndarray) -> None:
        """Name the tiles."""
        self.active, self.faces, self.version = active, faces, self.version + 1


class Block:
    """The cells that one process advances. Unused axes have one cell and no ghosts."""

    slots: Slots | None = None
    """If it stands for a pool of many."""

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

    def like(self, cells: tuple[int, ...], ghosts: int, rows_along: int) -> "Block":
        """One of another shape, or as many as it stands for."""
        return Block(cells, ghosts, rows_along=rows_along)

    def _zeros(self, shape: tuple[int, ...], length: int) -> BlockArray:
        return BlockArray(aligned_zeros(shape, self.ghosts[0]), length, self.order)

    def allocate(self, components: int, shape: tuple[int, ...] | None = None) -> BlockArray:
        """A new array of zeros. A `shape` with ones is for fields that are uniform on an axis."""
        _, rows, planes = ((shape or self.shape)[axis] for axis in self.order)
        return self._zeros((planes, rows, components, self.row_pitch), self.extents[0])

    def holding(self, values: np.ndarray, array: BlockArray | None = None) -> BlockArray:
        """An array, new unless given, with values indexed [component, x, y, z], ghosts included."""
        array = array or self.allocate(len(values), values.shape[1:])
        array.values[...] = values
        return array

    def profile(self, components: int, shape: tuple[int, ...]) -> BlockArray:
        """An array for fields whose shape, with ghosts, has ones where they are uniform. If they
        are so along the rows, it has one number for each.
        """
        length, rows, planes = (shape[axis] for axis in self.order)
        if length > 1:
            return self.allocate(components, shape)
        return self._zeros((planes, rows, components, 1), 1)

    @property
    def bytes_per_component(self) -> int:
        """The memory that one field takes."""
        return 8 * self.row_pitch * self.extents[1] * self.extents[2]

    def with_margin(self, cells: int) -> Box:
        """Its box, with so many ghosts along the axes in use."""
        margins = (min(cells, ghosts) for ghosts in self.ghosts)
        return tuple(range(r.start - m, r.stop + m) for r, m in zip(self.box, margins, strict=True))

    def view(self, array: BlockArray, box: Box | None = None) -> np.ndarray:
        """The values in a box of cells (default: all but the ghosts), as [component, x, y, z]."""
        shifts = (g - n for g, n in zip(self.ghosts, self._origin, strict=True))
        x, y, z = (
            slice(r.start + s, r.stop + s) for r, s in zip(box or self.box, shifts, strict=True)
        )
        return array.values[..., x, y, z]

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
