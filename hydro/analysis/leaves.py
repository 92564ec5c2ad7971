"""The cells and blocks of a refined mesh that a cut goes through. Cuts are on its finest level."""

import numpy as np

from hydro.mesh.axis import Axis
from hydro.refined_snapshot import RefinedSnapshot

Cut = tuple[int | slice, ...]

_MOST_PIXELS = 2048


def _sizes(snapshot: RefinedSnapshot) -> np.ndarray:
    """For each block and axis, the cells of the finest level in one of its own."""
    return snapshot.tree.forest.ratios ** (snapshot.finest - snapshot.levels[:, None])


def cells_in(snapshot: RefinedSnapshot, cut: Cut) -> np.ndarray:
    """Their numbers, in the order of their coordinates."""
    is_in, sizes = np.ones((len(snapshot.leaves), 1, 1, 1), bool), _sizes(snapshot)
    for axis, part in enumerate(cut):
        if isinstance(part, int):
            cells = snapshot.firsts[:, axis, None] + np.arange(snapshot.block[axis])
            is_met = cells == part // sizes[:, axis, None]
            is_in = is_in & np.expand_dims(is_met, [1 + n for n in range(3) if n != axis])
    found = np.flatnonzero(snapshot.flat(is_in))
    along = [
        a.name for a, part in zip(snapshot.grid.axes, cut, strict=True) if isinstance(part, slice)
    ]
    return found[np.lexsort([snapshot[name][found] for name in along[::-1]])]


def raster(snapshot: RefinedSnapshot, cut: Cut) -> tuple[list[Axis], np.ndarray]:
    """The axes that it leaves, on a level that a picture can show; and the leaf cell in each of
    their cells, or −1 where another rank has that.
    """
    axes = [a for a, part in zip(snapshot.grid.axes, cut, strict=True) if isinstance(part, slice)]
    spare = (_MOST_PIXELS // max(axis.cells for axis in axes)).bit_length() - 1
    level, last = min(max(spare, 0), snapshot.finest), snapshot.grid.refined(snapshot.finest)
    step = 2 ** (snapshot.finest - level)
    lines = [
        np.array([part]) if isinstance(part, int) else np.arange(min(step, count) // 2, count, step)
        for part, count in zip(cut, last.shape, strict=True)
    ]
    axes = [axis.refined(level) for axis in axes]
    return axes, snapshot.cells_at(snapshot.finest, lines).reshape([a.cells for a in axes])


def blocks_in(snapshot: RefinedSnapshot, cut: Cut) -> tuple[np.ndarray, np.ndarray]:
    """Their levels, and their ends along the axes that it leaves, as [block, axis, end]."""
    sizes, last = _sizes(snapshot), snapshot.grid.refined(snapshot.finest)
    ends = np.stack([snapshot.firsts * sizes, (snapshot.firsts + snapshot.block) * sizes], axis=-1)
    is_met, places = np.ones(len(ends), bool), []
    for n, (axis, part) in enumerate(zip(last.axes, cut, strict=True)):
        if isinstance(part, int):
            is_met &= (ends[:, n, 0] <= part) & (part < ends[:, n, 1])
        else:
            places.append(axis.position(ends[:, n]))
    return snapshot.levels[is_met], np.stack(places, axis=1)[is_met]
