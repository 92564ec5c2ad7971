"""A box of cells with ghost layers: how its arrays lie in memory and how it is cut into tiles."""

import itertools
import math
from typing import NamedTuple

import numpy as np

_LINE = 8
"""Float64 values in a cache line, which is also the widest vector."""

_TILE_CELLS = {1: (512, 1, 1), 2: (256, 64, 1), 3: (128, 16, 64)}
"""The largest tile, by dimensions. The rows that a sweep keeps must fit the second-level cache."""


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
    def on_disk(
        cls, values: np.ndarray, box: tuple[range, ...], whole: tuple[range, ...]
    ) -> "Piece":
        """Values in a box, in the order z, y, x that files have."""
        place = tuple(slice(part.start, part.stop) for part in box[::-1])
        return cls(values.reshape(tuple(map(len, box))).T, place, tuple(map(len, whole[::-1])))


class BlockArray:
    """Fields on a block. The components of a row lie together, so a sweep reads one stream.

    An axis of length one stands for all cells along it.
    """

    def __init__(self, memory: np.ndarray) -> None:
        self.memory = memory
        """Indexed [z, y, component, x]."""
        self.values = memory.transpose(2, 3, 1, 0)
        """The same, indexed [component, x, y, z]."""
        self.address = memory.ctypes.data
        self.component_pitch, *pitches = self.values.strides
        self.pitches = [p * (n > 1) for p, n in zip(pitches, self.values.shape[1:], strict=True)]


class Block:
    """The cells that one process advances. Unused axes have one cell and no ghosts."""

    def __init__(self, cells: tuple[int, ...], ghosts: int, origin: tuple[int, ...] = ()) -> None:
        self.dimensions = len(cells)
        self.cells = (*cells, 1, 1)[:3]
        self._origin = (*origin, 0, 0, 0)[:3]
        self.box = tuple(
            range(n, n + count) for n, count in zip(self._origin, self.cells, strict=True)
        )
        """Its cells, as indices of the whole mesh. All boxes are given so."""
        self.ghosts = tuple(ghosts * (axis < self.dimensions) for axis in range(3))
        self.shape = tuple(n + 2 * g for n, g in zip(self.cells, self.ghosts, strict=True))
        # The last vector that a kernel writes may run into ghosts, but not into the next cells.
        self._row = padded(max(self.shape[0], (cells[0] // _LINE + 1) * _LINE))
        self._tiles: np.ndarray | None = None

    def allocate(self, components: int) -> BlockArray:
        """A new array of zeros."""
        shape = (self.shape[2], self.shape[1], components, self._row)
        return BlockArray(aligned_zeros(shape, self.ghosts[0]))

    def holding(self, values: np.ndarray, array: BlockArray | None = None) -> BlockArray:
        """An array, new unless given, with values indexed [component, x, y, z], ghosts included.

        It keeps their length of one in y or z.
        """
        components, _, rows, planes = values.shape
        shape = (planes, rows, components, self._row)
        array = array or BlockArray(aligned_zeros(shape, self.ghosts[0]))
        array.values[:, : self.shape[0]] = values
        return array

    @property
    def bytes_per_component(self) -> int:
        """The memory that one field takes."""
        return 8 * self._row * self.shape[1] * self.shape[2]

    def view(self, array: BlockArray, box: tuple[range, ...] | None = None) -> np.ndarray:
        """The values in a box of cells (default: all but the ghosts), as [component, x, y, z]."""
        shifts = (g - n for g, n in zip(self.ghosts, self._origin, strict=True))
        x, y, z = (
            slice(r.start + s, r.stop + s) for r, s in zip(box or self.box, shifts, strict=True)
        )
        return array.values[:, x, y, z]

    @property
    def tiles(self) -> np.ndarray:
        """A row for each tile: origin, size, and whether it is the last, each for x, y and z.

        The tiles depend on the block alone, never on the number of threads.
        """
        if self._tiles is None:
            longest = list(_TILE_CELLS[self.dimensions])
            if self.dimensions == 2:  # narrow tiles may be longer
                longest[1] *= max(1, longest[0] // (2 * self.cells[0]))
            cuts = [
                _cut(self.cells[axis], longest[axis], _LINE if axis == 0 else 1)
                for axis in range(3)
            ]
            tiles = [np.transpose(parts[::-1]).ravel() for parts in itertools.product(*cuts[::-1])]
            self._tiles = np.array(tiles, np.int64)
        return self._tiles

    def tile_box(self, tile: int, margin: int = 0) -> tuple[range, ...]:
        """The cells of a tile, with a margin along the axes in use."""
        origin, size = self.tiles[tile, :3] + self._origin, self.tiles[tile, 3:6]
        margins = np.minimum(margin, self.ghosts)
        return tuple(map(range, origin - margins, origin + size + margins))


def _cut(cells: int, longest: int, multiple: int) -> list[tuple[int, int, bool]]:
    """Nearly equal parts of an axis: the start, the length and whether it is the last."""
    parts = -(-cells // longest)
    length = -(-cells // (parts * multiple)) * multiple
    return [(n, min(length, cells - n), n + length >= cells) for n in range(0, cells, length)]
