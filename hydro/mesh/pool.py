"""Many equal blocks whose arrays lie together, so that one compiled call can work on them all."""

import numpy as np

from hydro.mesh.block import Block, BlockArray, Slots


class BlockPool(Block):
    """Its arrays have one more axis, that of the slots. Boxes count from each block's corner."""

    slots: Slots

    def __init__(
        self, cells: tuple[int, ...], ghosts: int, slots: Slots, rows_along: int = 0
    ) -> None:
        super().__init__(cells, ghosts, rows_along=rows_along)
        self.slots = slots

    def like(self, cells: tuple[int, ...], ghosts: int, rows_along: int) -> "BlockPool":
        return BlockPool(cells, ghosts, self.slots, rows_along)

    def _zeros(self, shape: tuple[int, ...], length: int) -> BlockArray:
        return self.slots.allocate(shape, length, self.order, self.ghosts[0])

    def packed(self, components: int, shape: tuple[int, ...]) -> BlockArray:
        """An array of zeros with no padding, of any shape for each block."""
        length, rows, planes = (shape[axis] for axis in self.order)
        return self._zeros((planes, rows, components, length), length)

    @property
    def tiles(self) -> np.ndarray:
        return self.as_one_tile(self.box)
