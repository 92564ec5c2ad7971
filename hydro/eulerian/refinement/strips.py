"""A whole side of a refined mesh as one block, for work along whole rings or lines.

The blocks on an axis, a pole, the centre or a shearing side are all on one level. Their outer
layers are gathered on every rank, treated as those of a uniform mesh are, and put back.
"""

from typing import Any

import numpy as np

from hydro.eulerian.domain import Domain, Side, UniformDomain
from hydro.eulerian.patch import Patch
from hydro.eulerian.refinement.layout import Layout
from hydro.kernels.threads import Team
from hydro.mesh.block import Block, BlockArray
from hydro.parallel.ranks import ranks

_LAYERS = 2
"""The cells within the mesh that a strip has."""


class Strip(UniformDomain):
    """That of one side on one level. Its arrays have the ghosts of the blocks."""

    def __init__(self, whole: Domain, side: Side, level: int) -> None:
        model, (axis, upper) = whole.model, side
        cells, origin = list(model.metric_on(level).grid.shape), [0, 0, 0]
        origin[axis], cells[axis] = upper * (cells[axis] - _LAYERS), _LAYERS
        rows = max(range(len(cells)), key=cells.__getitem__)
        block = Block(tuple(cells), whole.block.ghosts[0], tuple(origin), rows)
        Domain.__init__(self, model, block, Team(1))
        Patch.__init__(self, model, block, level)
        self._side, self._pool = side, whole.block
        self._layout: Layout | None = None
        self._copies: dict[tuple[int, int], BlockArray] = {}
        self.arrays["state"] = self.pool.take()

    def whole_side(self, axis: int, own: np.ndarray | None) -> np.ndarray:
        assert own is not None
        return own

    def _plan(self, layout: Layout) -> None:
        """For each own block: the cells that it gives, and where each of its cells lies here."""
        (axis, upper), pool = self._side, self._pool
        leaves = layout.start + layout.beside(axis, upper)
        self._layout, self._moves = layout, list[Any]()
        for slot, first in zip(
            layout.slots[leaves], layout.tree.places[leaves] * pool.cells, strict=True
        ):
            gives, lies, own = [], [], []
            for n, (start, cells, ghosts) in enumerate(
                zip(first, pool.cells, pool.ghosts, strict=True)
            ):
                count, places = self.block.shape[n], np.arange(cells + 2 * ghosts)
                low = ghosts * (start > 0) if n != axis else upper * (cells - _LAYERS)
                is_last = start + cells == len(self.grid.box[n])
                high = low + count if n == axis else cells + ghosts * (1 + is_last)
                gives.append(
                    (
                        slice(low, high),
                        slice(start + low, start + high) if n != axis else slice(None),
                    )
                )
                own.append(slice(low, high) if n == axis else slice(None))
                lies.append(np.arange(count) if n == axis else start + places)
                if n != axis and ghosts and self.kinds(n)[0].is_periodic:
                    lies[-1] = (lies[-1] - ghosts) % len(self.grid.box[n]) + ghosts
            self._moves.append((slot, *zip(*gives, strict=True), tuple(own), np.ix_(*lies)))

    def copy_of(self, layout: Layout, array: BlockArray, number: int) -> BlockArray:
        """On all ranks. Copies that are wanted at once have different numbers."""
        if layout is not self._layout:
            self._plan(layout)
        if (key := (number, len(array.values))) not in self._copies:
            self._copies[key] = self.block.allocate(len(array.values))
        parts = [
            (here, array.values[:, slot, x, y, z]) for slot, (x, y, z), here, *_ in self._moves
        ]
        for (x, y, z), values in (part for some in ranks.gather(parts) for part in some):
            self._copies[key].values[:, x, y, z] = values
        return self._copies[key]

    def copy_back(self, copy: BlockArray, array: BlockArray) -> None:
        """Back into this rank's blocks, and their ghosts."""
        for slot, _, _, (x, y, z), (i, j, k) in self._moves:
            array.values[:, slot, x, y, z] = copy.values[:, i, j, k]
