"""A refined mesh as yt wants it: nested grids, each whole even where finer ones cover it."""

from collections.abc import Iterator
from typing import NamedTuple

import h5py
import numpy as np

from hydro.io.gdf import in_disk_order
from hydro.mesh.tree import Tree, level_of
from hydro.parallel.ranks import ranks
from hydro.refined_snapshot import RefinedSnapshot, is_per_volume


def _summed_in_pairs(values: np.ndarray, axes: list[int]) -> np.ndarray:
    for axis in axes:
        moved = np.moveaxis(values, 2 + axis, 0)
        values = np.moveaxis(moved[::2] + moved[1::2], 0, 2 + axis)
    return values


def _sums(snapshot: RefinedSnapshot, blocks: np.ndarray) -> np.ndarray:
    """The volume, and each field times its weight, as [block, quantity, x, y, z]."""
    volume, density = (snapshot.by_block(snapshot[name])[blocks] for name in ("volume", "density"))
    weighted = (
        snapshot.by_block(values)[blocks] * (volume if is_per_volume(name) else volume * density)
        for name, values in snapshot.fields.items()
    )
    return np.stack([volume, *weighted], axis=1)


def covered(snapshot: RefinedSnapshot) -> tuple[range, dict[str, np.ndarray]]:
    """The nodes with children whose first leaves this rank has, by their numbers in `Tree.refined`;
    and their fields, flat as those of the leaves. They have their children's mass and momentum.
    """
    tree, forest, leaves = snapshot.tree, snapshot.tree.forest, snapshot.leaves
    keys, half = tree.leaves[leaves.start : leaves.stop], snapshot.block // forest.ratios
    own = range(*np.searchsorted(tree.find(tree.refined), [leaves.start, leaves.stop]).tolist())
    nodes = tree.refined[own.start : own.stop]
    sums = np.zeros((len(nodes), 1 + len(snapshot.fields), *snapshot.block))

    def add(children: np.ndarray, values: np.ndarray) -> np.ndarray:
        """To their parents. Returns which of those are other ranks'."""
        parents = np.searchsorted(tree.refined, forest.parents(children)) - own.start
        is_own, corners = (parents >= 0) & (parents < len(own)), forest.places(children) % 2
        for corner in forest.corners:
            chosen = is_own & (corners == corner).all(axis=1)
            x, y, z = map(slice, corner * half, (corner + 1) * half)
            sums[parents[chosen], :, x, y, z] = values[chosen]
        return ~is_own

    for level in range(snapshot.finest, 0, -1):
        blocks, inner = np.flatnonzero(snapshot.levels == level), level_of(nodes) == level
        groups = np.array_split(blocks, 1 + len(blocks) // 64)
        parts = [
            (keys[some], _summed_in_pairs(_sums(snapshot, some), forest.split)) for some in groups
        ]
        parts.append((nodes[inner], _summed_in_pairs(sums[inner], forest.split)))
        abroad = [
            (children[far], values[far])
            for children, values in parts
            for far in [add(children, values)]
        ]
        for children, values in ranks.gather(tuple(map(np.concatenate, zip(*abroad, strict=True)))):
            add(children, values)
    mass = sums[:, 1 + list(snapshot.fields).index("density")]
    return own, {
        name: snapshot.flat(sums[:, n] / (sums[:, 0] if is_per_volume(name) else mass))
        for n, name in enumerate(snapshot.fields, 1)
    }


class Member(NamedTuple):
    """One block of a grid."""

    is_leaf: bool
    number: int
    """Among the leaves, or the covered nodes."""
    first: list[int]
    """Its first cell in the grid."""


class Family(NamedTuple):
    """Siblings, which make one grid. Its numbers are in the order of the mesh's axes."""

    level: int
    first: list[int]
    size: list[int]
    members: list[Member]


def families(tree: Tree) -> Iterator[Family]:
    """Level by level. The roots are grouped in the same way."""
    forest, keys = tree.forest, np.concatenate([tree.leaves, tree.refined])
    order = np.lexsort([keys, level_of(keys)])
    places, levels = forest.places(keys[order]), level_of(keys[order])
    corners = places // 2 * 2
    is_first = np.diff(np.column_stack([levels, corners]), axis=0, prepend=-1).any(axis=1)
    firsts, within = (corners * forest.block).tolist(), ((places - corners) * forest.block).tolist()
    starts = np.flatnonzero(is_first).tolist()
    for start, stop in zip(starts, [*starts[1:], len(keys)], strict=True):
        members = [
            Member(n < len(tree), n if n < len(tree) else n - len(tree), first)
            for n, first in zip(order[start:stop].tolist(), within[start:stop], strict=True)
        ]
        size = [a + b for a, b in zip(members[-1].first, forest.block, strict=True)]
        yield Family(int(levels[start]), firsts[start], size, members)


def write_grids(file: h5py.File, tree: Tree, sources: dict[str, tuple[str, str]]) -> None:
    """Each field of a grid is a virtual dataset, so nothing is stored twice. For each name the
    `sources` are the flat arrays of the covered nodes and of the leaves.
    """
    grid, cells, found = tree.forest.grid, int(np.prod(tree.forest.block)), list(families(tree))
    flat = [h5py.h5s.create_simple((len(keys) * cells,)) for keys in (tree.refined, tree.leaves)]
    block, data = in_disk_order(grid, tree.forest.block)[::-1], file.create_group("data")
    for number, family in enumerate(found):
        group = h5py.h5g.create(data.id, b"grid_%010d" % number)
        space = h5py.h5s.create_simple(in_disk_order(grid, family.size)[::-1])
        lists = [h5py.h5p.create(h5py.h5p.DATASET_CREATE) for _ in sources]
        for is_leaf, index, first in family.members:
            space.select_hyperslab(in_disk_order(grid, first)[::-1], block)
            flat[is_leaf].select_hyperslab((index * cells,), (cells,))
            for options, pair in zip(lists, sources.values(), strict=True):
                options.set_virtual(space, b".", pair[is_leaf].encode(), flat[is_leaf])
        space.select_all()
        for options, name in zip(lists, sources, strict=True):
            h5py.h5d.create(group, name.encode(), h5py.h5t.IEEE_F64LE, space, dcpl=options)
    file["grid_dimensions"] = [in_disk_order(grid, family.size) for family in found]
    file["grid_left_index"] = [in_disk_order(grid, family.first) for family in found]
    file["grid_level"] = [family.level for family in found]
    numbers = {(family.level, *family.first): n for n, family in enumerate(found)}
    spans = [2 * cells for cells in tree.forest.block]
    file["grid_parent_id"] = [
        numbers.get(
            (one.level - 1, *(n // 2 // s * s for n, s in zip(one.first, spans, strict=True))), -1
        )
        for one in found
    ]
    file["grid_particle_count"] = np.zeros((len(found), 1), int)
