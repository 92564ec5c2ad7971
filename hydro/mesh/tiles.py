"""Cut a block into tiles, the pieces of work that threads share.

The tiles depend on the block alone, never on the number of threads.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

_CELLS_PER_THREAD = {1: 65_536, 2: 16_384, 3: 16_384}
"""With fewer cells than this for each, by dimensions, a thread can cost more than it saves."""

_LARGEST = {1: (512, 1, 1), 2: (512, 64, 1), 3: (128, 24, 64)}
"""The largest tile, by dimensions. Larger ones repeat less work in their margins, but the rows that
a sweep keeps then outgrow the second-level cache."""

_ENOUGH, _THINNEST = 8, 8
"""A middling block is cut finer until it has this many tiles, or they are this thin."""

Part = tuple[int, int, bool]
"""The start of a part of an axis, its length, and whether it is the last."""


def _cut(cells: int, parts: int, multiple: int) -> list[Part]:
    """Nearly equal parts of an axis."""
    length = -(-cells // (parts * multiple)) * multiple
    return [(n, min(length, cells - n), n + length >= cells) for n in range(0, cells, length)]


def _tapered(start: int, length: int) -> list[Part]:
    """The last part of an axis as a half and two quarters, so that threads finish together."""
    ends = [start, start + length // 2, start + 3 * length // 4, start + length]
    return [(a, b - a, b == ends[-1]) for a, b in itertools.pairwise(ends) if a < b]


def _counts(cells: Sequence[int], dimensions: int) -> list[int]:
    counts = [-(-n // longest) for n, longest in zip(cells, _LARGEST[dimensions], strict=True)]
    counts[1] += counts[1] > 1 and counts[1] % 2  # an even number keeps two threads equally busy
    while math.prod(counts) < min(_ENOUGH, math.prod(cells) // _CELLS_PER_THREAD[dimensions]):
        length, axis = max((cells[axis] // counts[axis], axis) for axis in (1, 2))
        if length < 2 * _THINNEST:
            break
        counts[axis] *= 2
    return counts


def useful_threads(cells: Sequence[int]) -> int:
    """How many threads a block of this shape, the axis of its rows first, can keep busy."""
    tiles = math.prod(_counts([*cells, 1, 1][:3], len(cells)))
    return max(1, min(tiles, math.prod(cells) // _CELLS_PER_THREAD[len(cells)]))


def cut_into_tiles(cells: Sequence[int], dimensions: int, vector: int) -> np.ndarray:
    """A row for each tile: its origin, its size, and whether it is the last, each for three axes.

    `cells` begins with the axis of the rows, which is cut only between whole vectors.
    """
    cuts = list(map(_cut, cells, _counts(cells, dimensions), (vector, 1, 1)))
    if dimensions == 2 and len(cuts[1]) >= 4:
        cuts[1][-1:] = _tapered(*cuts[1][-1][:2])
    # Threads that work on parts of the same rows at once prefetch each other's cache lines, so
    # the first axis varies slowest.
    return np.array([np.transpose(parts).ravel() for parts in itertools.product(*cuts)], np.int64)
