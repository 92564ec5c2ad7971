"""Tiles cover a block once, and there are enough of them for the threads."""

import numpy as np
import pytest

from hydro.mesh.block import Block, row_axis

SHAPES = [
    (1,),
    (140_000,),
    (512, 64),
    (8, 4099),
    (1030, 257),
    (128, 24, 64),
    (131, 5, 70),
    (3, 9, 2),
]


@pytest.mark.parametrize("cells", SHAPES, ids=str)
def test_tiles_cover_the_block_once(cells):
    block = Block(cells, 2, rows_along=row_axis(cells))
    covered = np.zeros(block.cells, int)
    for tile in range(len(block.tiles)):
        covered[np.ix_(*block.tile_box(tile))] += 1
    assert (covered == 1).all()
    origin, size, is_last = np.split(block.tiles, 3, axis=1)
    assert np.array_equal(is_last, origin + size == np.take(block.cells, block.order))
    assert (covered.size >= 2**15) < block.useful_threads <= len(block.tiles)
