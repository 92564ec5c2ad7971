"""The pipeline machinery, against the same stencils in NumPy."""

import numpy as np
import pytest

from hydro.kernels.lanes import State, maximum, pointwise
from hydro.kernels.pipeline import Pipeline, stored, uniform
from hydro.kernels.sweep import Sweep
from hydro.kernels.tasks import reach
from hydro.kernels.threads import Team
from hydro.mesh.block import Block


@pointwise
def mix(first, second, weight):
    return State(first - weight * second, first * second)


@pointwise
def peak(value, total):
    return maximum(value, total)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("cells", [(1,), (1031,), (3, 700), (530, 270), (5, 1, 2), (131, 37, 70)])
def test_random_stencil_graphs_match_numpy(cells, seed):
    random = np.random.default_rng(seed)
    links = [
        (random.integers(2 * n + 1, size=2), random.integers(len(cells)), random.integers(-1, 2))
        for n in range(8)
    ]
    pipeline, fields = Pipeline(registers=(1, 2, 1, 4)[seed]), list(stored("in", 1))
    for (a, b), axis, offset in links:
        fields += pipeline.map(mix, fields[a], fields[b].shift(axis, offset), *uniform([0.3]))
    pipeline.early.add(fields[6])
    for target, field in zip(stored("out", 3), fields[-5::2], strict=True):
        pipeline.store(target, field)
    pipeline.fold("peak", peak, fields[-2])

    block = Block(cells, max(1, reach(pipeline)), rows_along=seed % len(cells))
    source, result = block.allocate(1), block.allocate(3)
    source.memory[...] = random.random(source.memory.shape)
    totals = Sweep(pipeline, block, Team(2), {"in": source, "out": result}).run(source, result)

    arrays = [source.values[0]]
    for (a, b), axis, offset in links:
        arrays += list(mix(arrays[a], np.roll(arrays[b], -offset, axis), 0.3))
    inside = tuple(slice(g, g + n) for g, n in zip(block.ghosts, block.cells, strict=True))
    np.testing.assert_array_equal(block.view(result), [array[inside] for array in arrays[-5::2]])
    assert totals.max() == max(0, arrays[-2][inside].max())


@pytest.mark.parametrize("registers", [1, 2])
@pytest.mark.parametrize("length", [1, 8, 11, 19])
def test_a_sweep_of_a_box_works_in_place_and_leaves_the_rest(registers, length):
    pipeline, (field,), block = Pipeline(registers=registers), stored("in", 1), Block((30, 3), 1)
    pipeline.store(field, pipeline.map(lambda value: value + 1, field))
    array, box = block.allocate(1), (range(2, 2 + length), range(1, 3), range(1))
    Sweep(pipeline, block, Team(1), {"in": array}, box).run()
    assert (block.view(array, box) == 1).all() and array.memory.sum() == 2 * length
