"""Choose the blocks' shape, and each next tree."""

from collections.abc import Callable

import numpy as np

from hydro.eulerian.refinement.estimate import KEEP, SPLIT, SPREAD
from hydro.mesh.grid import Grid
from hydro.mesh.tree import NONE, Forest, Tree, level_of

Region = Callable[[dict[str, np.ndarray]], np.ndarray]
"""From coordinates to whether they lie in it."""

_USUAL = {1: 32, 2: 32, 3: 16}
"""The cells along a block's side, by the number of split axes."""

_PROBES_AT_ONCE = 1 << 18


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


def _holds_in(forest: Forest, region: Region, keys: np.ndarray, level: int) -> np.ndarray:
    """Whether it does at the centre of any of each node's cells on a finer level."""
    grid, factor = forest.grid.refined(level), forest.ratios ** (level - level_of(keys[:1]))
    cells, found = np.array(forest.block) * factor, []
    for some in np.array_split(keys, -(-len(keys) * cells.prod() // _PROBES_AT_ONCE)):
        first, points = forest.places(some) * cells, {}
        for n, axis in enumerate(grid.axes):
            others = [1 + m for m in range(3) if m != n]
            points[axis.name] = np.expand_dims(
                axis.centre(first[:, n, None] + np.arange(cells[n])), others
            )
        holds = np.abs(region(points)) > 0
        found.append(np.broadcast_to(holds.any(axis=(1, 2, 3)) if holds.ndim else holds, len(some)))
    return np.concatenate(found)


def covering(
    forest: Forest, region: Region, levels: int, probes: int, check: Callable[[int], None]
) -> np.ndarray:
    """The nodes that have children if a region is to lie on the last level. It is looked for
    at about so many points on each level, so that a small one is found. `check` gets the
    leaves so far.
    """
    nodes, found, family = forest.roots, [forest.roots[:0]], len(forest.corners)
    for level in range(levels):
        if len(nodes):
            cells = len(nodes) * np.prod(forest.block)
            finer = max(1, int(np.log(probes / cells) / np.log(family)))
            found.append(nodes[_holds_in(forest, region, nodes, min(level + finer, levels))])
            check(len(forest.roots) + (family - 1) * sum(map(len, found)))
            nodes = forest.children(found[-1]).ravel()
    return forest.balanced(np.concatenate(found))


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
