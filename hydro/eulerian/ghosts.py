"""Fill ghost cells that are images of cells inside: periodic copies, mirror images, repeats."""

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.kernels.cache import compiled
from hydro.mesh.block import BlockArray
from hydro.parallel.threads import Team

MIRRORS = ("wall", "symmetry", "axis")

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


def images(
    domain: Domain, axis: int, on_faces: bool = False, parities: tuple[float, ...] = (1, 1)
) -> tuple[np.ndarray, np.ndarray]:
    """For each cell or lower face of the block along an axis, ghosts included, the one of the
    mesh that it is an image of, and its sign. `parities` is the sign from a mirror at each end.
    """
    cells, ghosts, kinds = domain.grid.shape[axis], domain.block.ghosts[axis], domain.kinds(axis)
    sources = np.arange(domain.block.box[axis].start - ghosts, domain.block.box[axis].stop + ghosts)
    signs = np.ones(len(sources))
    if kinds[0] == "periodic":
        return sources % cells, signs
    last = cells - 1 + on_faces
    while (sources < 0).any() or (sources > last).any():  # a thin mesh takes several bounces
        for side, (outside, edge, mirror) in enumerate(
            [(sources < 0, 0, on_faces - 1), (sources > last, last, 2 * cells - 1 + on_faces)]
        ):
            is_mirror = kinds[side] in MIRRORS
            sources[outside] = mirror - sources[outside] if is_mirror else edge
            signs[outside] *= parities[side] if is_mirror else 1
    return sources, signs


class Images:
    """The ghosts at both ends of one axis, for an array with these parities, [side, component]."""

    def __init__(self, domain: Domain, axis: int, parities: np.ndarray) -> None:
        block, ghosts = domain.block, domain.block.ghosts[axis]
        self._axis, self._decomposition = axis, domain.decomposition
        self._neighbours = domain.decomposition.neighbours(
            axis, domain.kinds(axis)[0] == "periodic"
        )
        ends = range(ghosts), range(block.shape[axis] - ghosts, block.shape[axis])
        targets = np.array(
            [
                n
                for end, other in zip(ends, self._neighbours, strict=True)
                if other is None
                for n in end
            ],
            int,
        )
        maps = [
            images(domain, axis, domain.model.staggered(component) == axis, tuple(pair))
            for component, pair in enumerate(parities.T)
        ]
        self._layers = np.column_stack(
            [targets, *(sources[targets] + ghosts - block.box[axis].start for sources, _ in maps)]
        )
        self._signs = np.column_stack([signs[targets] for _, signs in maps])
        inner, outer = (1 + other for other in range(3) if other != axis)
        self._order, self._length = (outer, 0, 1 + axis, inner), block.shape[0]
        size = np.prod(block.shape) // block.shape[axis] * self._signs.size
        self._team = domain.team if size > _WORTH_THREADS else Team(1)
        self._copy = compiled(_copy_layers, "void(i8, i8, f8[:, :, :, :], i8[:, ::1], f8[:, ::1])")

    def fill(self, array: BlockArray) -> None:
        """Fill this axis' ghosts, across those of the other axes too. `ranks.check` comes first."""
        values = array.values[:, : self._length].transpose(self._order)
        self._team.run(self._copy, self._team.size, values, self._layers, self._signs)
        if self._neighbours != [None, None]:
            self._decomposition.exchange(array, self._axis, self._neighbours)
