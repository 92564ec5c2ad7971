"""Fill ghost cells that are images of cells inside: periodic copies, mirror images, repeats."""

import numpy as np

from hydro.kernels.cache import compiled
from hydro.mesh.block import Block, BlockArray
from hydro.parallel.threads import Team

_WORTH_THREADS = 200_000
"""The number of ghost values on an axis above which waking the other threads pays."""


def _copy_layers(
    thread: int, threads: int, values: np.ndarray, layers: np.ndarray, signs: np.ndarray
) -> None:
    """`values` is indexed [outer, component, layer, inner]; a row of `layers` is (to, from...)."""
    outers = values.shape[0]
    for outer in range(outers * thread // threads, outers * (thread + 1) // threads):
        for component in range(values.shape[1]):
            for n in range(len(layers)):
                target = values[outer, component, layers[n, 0]]
                source = values[outer, component, layers[n, 1 + component]]
                sign = signs[n, component]
                for inner in range(np.uint64(len(target))):
                    target[inner] = sign * source[inner]


def _image(index: int, cells: int, kinds: tuple[str, str]) -> tuple[int, bool]:
    """The cell inside that a ghost is an image of, and whether the image is mirrored."""
    mirrored = False
    while not 0 <= index < cells:  # a thin mesh takes several bounces
        kind = kinds[index >= cells]
        if kind == "periodic":
            index %= cells
        elif kind == "wall":
            index, mirrored = (-1 if index < 0 else 2 * cells - 1) - index, not mirrored
        else:
            index = min(max(index, 0), cells - 1)
    return index, mirrored


class Images:
    """The ghosts at both ends of one axis. `parities` is each component's sign in a mirror."""

    def __init__(
        self, block: Block, team: Team, axis: int, kinds: tuple[str, str], parities: list[float]
    ) -> None:
        cells, ghosts = block.cells[axis], block.ghosts[axis]
        layers, signs = [], []
        for index in (*range(-ghosts, 0), *range(cells, cells + ghosts)):
            source, mirrored = _image(index, cells, kinds)
            layers.append([index + ghosts] + [source + ghosts] * len(parities))
            signs.append([parity if mirrored else 1.0 for parity in parities])
        self._layers, self._signs = np.array(layers), np.array(signs)
        inner, outer = (1 + other for other in range(3) if other != axis)
        self._order, self._length = (outer, 0, 1 + axis, inner), block.shape[0]
        size = np.prod(block.shape) // block.shape[axis] * self._signs.size
        self._team = team if size > _WORTH_THREADS else Team(1)
        self._copy = compiled(_copy_layers, "void(i8, i8, f8[:, :, :, :], i8[:, ::1], f8[:, ::1])")

    def fill(self, array: BlockArray) -> None:
        """Fill this axis' ghosts, across the ghosts of the other axes too."""
        values = array.values[:, : self._length].transpose(self._order)
        self._team.run(self._copy, self._team.size, values, self._layers, self._signs)
