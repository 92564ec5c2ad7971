"""Carry states over to a new tree, and to the ranks that own its blocks."""

import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hydro.errors import RunError
from hydro.eulerian.refinement.boundaries import Interlevel, RefinedBoundaries
from hydro.eulerian.refinement.domain import RefinedDomain
from hydro.eulerian.refinement.layout import Layout
from hydro.eulerian.refinement.transfers import ADDED
from hydro.kernels.cache import compiling
from hydro.kernels.common import add_up
from hydro.kernels.lanes import Lanes, pointwise, where
from hydro.kernels.pipeline import ONE, Pipeline
from hydro.kernels.sweep import Sweep
from hydro.kernels.transfer import moves
from hydro.mesh.block import BlockArray
from hydro.mesh.tree import Tree
from hydro.parallel.machine import format_bytes, memory_shortage
from hydro.parallel.ranks import ranks
from hydro.physics.state import MAGNETIC
from hydro.solver import DUAL_ENERGY_ADDED, DUAL_ENERGY_CELLS, FLOOR_ENERGY, FLOORED_CELLS, Entry

_TAG = 4


@pointwise
def _is_any(amount: Lanes) -> Lanes:
    """1 unless it is zero."""
    return where(amount != 0, 1.0, 0.0)


class OutOfMemoryError(RunError):
    """A mesh would not fit. Nothing has changed."""


def _origins(old: Tree, new: Tree) -> tuple[np.ndarray, np.ndarray]:
    """Each new leaf with each old one that it overlaps: itself, its parent or its children."""
    first = old.find(new.leaves)
    counts = np.where(old.levels[first] > new.levels, len(new.forest.corners), 1)
    leaves = np.repeat(np.arange(len(new)), counts)
    return leaves, first[leaves] + np.arange(len(leaves)) - (counts.cumsum() - counts)[leaves]


class Regrid:
    """A leaf may change by one level at a time. `block_bytes` is the memory that each takes."""

    def __init__(self, domain: RefinedDomain, block_bytes: int) -> None:
        self._domain, self._block_bytes = domain, block_bytes
        self._interlevel = Interlevel(domain, True)

    def check_memory(self, leaves: int) -> None:
        """For a tree of so many leaves."""
        self._refuse(leaves, memory_shortage(leaves // ranks.size * self._block_bytes))

    def _refuse(self, leaves: int, own: str | None) -> None:
        if shortage := next(filter(None, ranks.gather(own)), None):
            cells = leaves * int(np.prod(self._domain.forest.block))
            raise OutOfMemoryError(
                f"the mesh is to have {cells:.4g} cells, which need {shortage}. Use fewer "
                "mesh.refinement.levels, a higher threshold, or more ranks on more machines"
            )

    def _admit(self, layout: Layout, more: np.ndarray) -> None:
        domain, keys = self._domain, np.union1d(layout.tree.leaves[layout.held], more)
        count, shortage = domain.room_for(keys), None
        if count > domain.slots.capacity:
            shortage = memory_shortage(need := count * self._block_bytes)
            try:
                domain.slots.reserve(0 if shortage else count)
            except MemoryError:
                shortage = f"{format_bytes(need)} of memory, which the system refuses"
        self._refuse(len(layout.tree), shortage)
        domain.admit(keys)

    def begin(self, tree: Tree) -> None:
        """With no state to carry."""
        layout = Layout(tree)
        self._admit(layout, tree.leaves[:0])
        self._domain.use(layout)
        self._domain.evict()

    def _migrate(
        self, new: Layout, leaves: np.ndarray, sources: np.ndarray, arrays: Sequence[BlockArray]
    ) -> None:
        """Bring each of these old leaves, whole, to the owner of that new one."""
        old, domain = self._domain.layout, self._domain
        senders, receivers = old.owners(sources), new.owners(leaves)

        def by_rank(here: np.ndarray, there: np.ndarray) -> dict[int, np.ndarray]:
            moving = (here == ranks.rank) & (there != ranks.rank)
            return {
                rank: domain.slots_of(old.tree.leaves[np.unique(sources[moving & (there == rank)])])
                for rank in np.unique(there[moving]).tolist()
            }

        sent, received = by_rank(senders, receivers), by_rank(receivers, senders)
        for array in arrays if ranks.size > 1 else ():
            room = {r: np.empty((len(s), *array.memory.shape[1:])) for r, s in received.items()}
            messages = [(array.memory[slots], rank, _TAG) for rank, slots in sent.items()]
            ranks.check()
            ranks.exchange(messages, [(values, rank, _TAG) for rank, values in room.items()])
            for rank, slots in received.items():
                array.memory[slots] = room[rank]

    def _change(self, tree: Tree, arrays: Sequence[BlockArray], carries: bool) -> np.ndarray:
        """Go over to a tree. Returns the old leaves' keys with those of the new that they make."""
        domain, old, new = self._domain, self._domain.tree, Layout(tree)
        leaves, sources = _origins(old, tree)
        is_same = old.leaves[sources] == tree.leaves[leaves]
        if not carries:
            leaves, sources, is_same = leaves[is_same], sources[is_same], is_same[is_same]
        self._admit(new, old.leaves[sources[new.owns(leaves)]])
        self._migrate(new, leaves, sources, arrays)
        domain.use(new)
        changed = new.owns(leaves) & ~is_same
        return np.array([old.leaves[sources[changed]], tree.leaves[leaves[changed]]])

    def to_unset(self, tree: Tree, state: BlockArray) -> np.ndarray:
        """Returns the tiles that are new, whose values are left to be set."""
        domain, old = self._domain, self._domain.tree
        self._change(tree, [state], False)
        domain.evict()
        return np.flatnonzero(~old.has(tree.leaves[domain.layout.own]))

    def _tables(self, coarse: np.ndarray, fine: np.ndarray) -> list[np.ndarray]:
        domain, forest = self._domain, self._domain.forest
        half = np.array(forest.block) // forest.ratios
        ends = (
            domain.slots_of(coarse),
            forest.places(fine) % 2 * half,
            domain.slots_of(fine),
            0 * half,
        )
        closed = np.eye(3, dtype=int)[: domain.model.dimensions * domain.model.magnetic]
        return [moves(*ends, half + unit) for unit in (0, *closed)]

    def _keep_faces(self, old: Tree, array: BlockArray) -> None:
        """A new fine block takes the field on its sides from the blocks that were as fine before.
        Those may have been split meanwhile.
        """
        layout, forest = self._domain.layout, self._domain.forest
        links, keys, cells = layout.links, layout.tree.leaves, np.array(forest.block)
        is_face = np.count_nonzero(links.direction, axis=1) == 1
        is_new = ~old.has(keys[links.target]) & ~old.refines(keys[links.target])
        was_fine = (links.finer > 0) | (links.finer == 0) & old.has(keys[links.source])
        links = links.where(is_face & is_new & was_fine)
        for axis, finer in itertools.product(forest.split, (0, 1)):
            some = links.where((links.direction[:, axis] != 0) & (links.finer == finer))
            own, other = ((sign * some.direction > 0) * cells for sign in (1, -1))
            size = np.where(np.arange(3) == axis, 1, cells // forest.ratios**finer)
            own += finer * (some.direction == 0) * (layout.tree.places[some.source] % 2) * size
            table = moves(layout.slots[some.target], own, layout.slots[some.source], other, size)
            if not finer:
                self._domain.boxes.copy(array, table, np.array([MAGNETIC + axis]))
            elif len(table):
                self._interlevel.get(1 + axis, False).run(table, array)

    def to(
        self, tree: Tree, arrays: Sequence[BlockArray], boundaries: RefinedBoundaries
    ) -> tuple[np.ndarray, dict[Entry, float]]:
        """The arrays must have their ghosts, and the state comes last. Returns the tiles that are
        new, and what has been added to the state.
        """
        domain, old = self._domain, self._domain.tree
        before, after = self._change(tree, arrays, True)
        is_split = before < after
        merges = self._tables(after[~is_split], before[~is_split])
        splits = self._tables(before[is_split], after[is_split])
        added = domain.pool.take()
        for array in arrays:
            self._interlevel.run(merges, False, array, added)
            self._interlevel.run([splits[0][:0], *splits[1:]], True, array, added)
            if domain.model.magnetic:
                boundaries.fetch(array)
                self._keep_faces(old, array)
            self._interlevel.run(splits[:1], True, array, added)
        domain.evict()
        tiles = np.flatnonzero(~old.has(tree.leaves[domain.layout.own]))
        amounts = {}
        if domain.model.eos.has_energy:
            totals = self._books.run(added, tiles=tiles)[tiles]
            amounts = {e: ranks.exact_sum(totals[:, n]) for n, e in enumerate(self._books.names)}
        domain.pool.give_back(added)
        return tiles, amounts

    @cached_property
    @compiling()
    def _books(self) -> Sweep:
        pipeline, model = Pipeline(), self._domain.model
        entries = (FLOORED_CELLS, FLOOR_ENERGY), (DUAL_ENERGY_CELLS, DUAL_ENERGY_ADDED)
        for amount, (count, energy) in zip(ADDED, entries, strict=True):
            pipeline.fold(count, add_up, pipeline.map(_is_any, amount), ONE)
            pipeline.fold(energy, add_up, amount, model.volume(pipeline))
        return self._domain.sweep(pipeline, "added")
