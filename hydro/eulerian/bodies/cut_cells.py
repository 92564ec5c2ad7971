"""How a surface cuts the cells, from the signed distance at their corners. It is linear between."""

import itertools
from collections.abc import Iterable

import numpy as np

_ON_SURFACE = 1e-9
"""In cells."""
_SAMPLES = 8
"""Along each axis of a cut cell, for its volume and centroid."""


def corners(nodes: np.ndarray, axes: Iterable[int]) -> np.ndarray:
    """Those of each cell or face that spans some axes, along a new first axis. The last of those
    axes changes fastest.
    """
    found = [nodes]
    for axis in axes:
        found = [np.delete(one, end, axis) for one in found for end in (-1, 0)]
    return np.array(found)


def snapped(values: np.ndarray) -> np.ndarray:
    """With zero where a point is on the surface but for round-off, whatever the formula's scale."""
    slopes = sum(
        abs(np.gradient(values, axis=n)) for n, count in enumerate(values.shape) if count > 1
    )
    return np.where(abs(values) < _ON_SURFACE * slopes, 0.0, values)


def has_saddle(is_open: np.ndarray, axes: Iterable[int]) -> bool:
    """Whether the open corners of any square of nodes are two opposite ones."""
    squares = (corners(is_open, plane) for plane in itertools.combinations(axes, 2))
    return any(((a == d) & (b == c) & (a != b)).any() for a, b, c, d in squares)


def _open_triangle(values: np.ndarray) -> np.ndarray:
    """The share of a triangle on which a linear function with these corners is positive."""
    low, middle, high = np.sort(values, axis=0)
    with np.errstate(all="ignore"):
        tip, foot = (
            high**2 / ((high - low) * (high - middle)),
            low**2 / ((high - low) * (middle - low)),
        )
    return np.where(middle > 0, np.where(low < 0, 1 - foot, 1.0), np.where(high > 0, tip, 0.0))


def open_share(values: np.ndarray) -> np.ndarray:
    """That of each face, from its one, two or four `corners`."""
    found = np.where((values > 0).any(axis=0), 1.0, 0.0)
    cut = values[:, is_cut := (found > 0) & (values < 0).any(axis=0)]
    if len(values) == 2:
        found[is_cut] = cut.max(axis=0) / np.ptp(cut, axis=0)
    elif len(values) == 4:
        middle = 0.25 * ((cut[0] + cut[3]) + (cut[1] + cut[2]))
        edges = (0, 1), (2, 3), (0, 2), (1, 3)
        a, b, c, d = (_open_triangle(np.array([cut[i], cut[j], middle])) for i, j in edges)
        found[is_cut] = 0.25 * ((a + b) + (c + d))
    return found


def open_volume(values: np.ndarray, dimensions: int) -> np.ndarray:
    """From the `corners` of each cell: the share of it that is open, and then along each axis the
    offset of that part's centroid from the centre, in cells.
    """
    found = np.zeros((1 + dimensions, *values.shape[1:]))
    found[0] = (values > 0).any(axis=0)
    cut = values[:, is_cut := (found[0] > 0) & (values < 0).any(axis=0)]
    signs = np.array(list(itertools.product((-1, 1), repeat=dimensions)))
    # Each sample stands for a small box, across which the distance varies by this much.
    slopes = ((sign[:, None] * cut).sum(axis=0) for sign in signs.T)
    spread = sum(map(abs, slopes)) * (2 / len(signs) / _SAMPLES) + 1e-300
    sums = np.zeros((1 + dimensions, cut.shape[1]))
    for point in itertools.product((np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5, repeat=dimensions):
        distance = ((0.5 + signs * point).prod(axis=1)[:, None] * cut).sum(axis=0)
        sums += np.outer([1, *point], np.clip(0.5 + distance / spread, 0, 1))
    sums[0] = np.maximum(sums[0], 1e-6)  # a corner that all samples miss is open all the same
    found[:, is_cut] = np.r_[sums[:1] / _SAMPLES**dimensions, sums[1:] / sums[0]]
    return found
