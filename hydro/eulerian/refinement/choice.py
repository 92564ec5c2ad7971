"""Choose the blocks' shape, and each next tree."""

import numpy as np

from hydro.eulerian.refinement.estimate import KEEP, SPLIT, SPREAD
from hydro.mesh.grid import Grid
from hydro.mesh.tree import NONE, Tree, level_of

_USUAL = {1: 32, 2: 32, 3: 16}
"""The cells along a block's side, by the number of split axes."""


def block_shape(grid: Grid, wanted: int | None, least: int) -> tuple[int, ...]:
    """Along each axis an even number of cells, from `least`, that divides the mesh. It is the
    nearest to that `wanted`, or to the usual. Raises ValueError.
    """
    shape, usual = [1, 1, 1], _USUAL[sum(map(grid.resolves, range(3)))]
    for n, axis in enumerate(grid.axes):
        small = np.arange(1, int(axis.cells**0.5) + 1)
        small = small[axis.cells % small == 0]
        sizes = [
            s for s in np.union1d(small, axis.cells // small).tolist() if s % 2 == 0 and s >= least
        ]
        if axis.cells > 1 and not sizes:
            raise ValueError(
                f"needs an even number of cells along {axis.name}, and with this scheme at least "
                f"{least}; or just one. It has {axis.cells}"
            )
        if axis.cells > 1:
            shape[n] = min(sizes, key=lambda size: abs(np.log(size / (wanted or 1.01 * usual))))
    return tuple(shape)


def next_refined(tree: Tree, wants: np.ndarray, is_calm: np.ndarray, levels: int) -> np.ndarray:
    """The nodes that are to have children, before they are balanced. A leaf that `is_calm` may be
    merged with its siblings. What is wanted near a block's side is wanted beyond it too.
    """
    forest, keys, own_wants = tree.forest, tree.leaves, wants.max(axis=1)
    stays = keys[(~is_calm | (own_wants >= KEEP)) & (tree.levels <= levels)]
    stays = np.concatenate([stays, tree.refined])
    found = [forest.parents(stays[level_of(stays) > 0])]
    chosen = np.flatnonzero((own_wants >= SPREAD) & (tree.levels <= levels))
    wanted, near = wants[chosen], forest.neighbours(keys[chosen])
    own, is_there = tree.levels[chosen, None], near != NONE
    found.append(forest.parents(near[is_there & (wanted >= SPREAD) & (own > 0)]))
    splits = near[is_there & (wanted >= SPLIT) & (own < levels)]
    return np.concatenate([*found, splits[tree.has(splits) | tree.refines(splits)]])
