"""Fill ghost cells that are images of cells inside: periodic copies, mirror images, repeats."""

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.kernels.cache import compiled
from hydro.kernels.prefetch import prefetch_line
from hydro.mesh.block import BlockArray
from hydro.parallel.threads import Team

MIRRORS = ("wall", "symmetry", "axis")

_WORTH_THREADS = 200_000
"""The number of ghost values on an axis above which waking the other threads pays."""


def _copy_layers(
    thread: int, threads: int, moves: np.ndarray, frame: np.ndarray, values: np.ndarray
) -> float:
    """Make each move (to, from, sign) of `run` numbers, in `repeats` places `pitch` apart.

    It returns zero because `Team.task` wants a result.
    """
    repeats, pitch, run = frame[0], frame[1], frame[2]
    for repeat in range(repeats * thread // threads, repeats * (thread + 1) // threads):
        start = repeat * pitch
        for n in range(len(moves)):
            target, source = np.uint64(start + moves[n, 0]), np.uint64(start + moves[n, 1])
            sign = float(moves[n, 2])
            if run == 1:
                # The ends of rows lie too far apart for the processor to foresee.
                prefetch_line(values.ctypes.data + 8 * (start + moves[n, 0] + 2 * pitch))
                values[target] = sign * values[source]
            else:
                for cell in range(np.uint64(run)):
                    values[target + cell] = sign * values[source + cell]
    return 0.0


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
        targets = [
            n
            for end, other in zip(ends, self._neighbours, strict=True)
            if other is None
            for n in end
        ]
        maps = [
            images(domain, axis, domain.model.staggered(component) == axis, tuple(pair))
            for component, pair in enumerate(parities.T)
        ]
        shift, (length, rows, planes) = ghosts - block.box[axis].start, block.extents
        row = block.row_pitch * len(maps)
        # The numbers from layer to layer, and (repeats, pitch, run), if the layers are the ends of
        # rows, whole rows, or whole planes.
        pitch, frame = [
            (1, (rows * planes, row, 1)),
            (row, (planes, rows * row, length)),
            (rows * row, (rows, row, length)),
        ][block.order[axis]]
        moves = [
            (n * pitch + start, (sources[n] + shift) * pitch + start, signs[n])
            for start, (sources, signs) in zip(range(0, row, block.row_pitch), maps, strict=True)
            for n in targets
        ]
        team = domain.team if frame[0] * len(moves) * frame[2] > _WORTH_THREADS else Team(1)
        self._copy = team.task(
            compiled(_copy_layers, "f8(i8, i8, i8[:, ::1], i8[::1], f8[::1])"),
            team.size,
            np.array(moves, np.int64).reshape(-1, 3),
            np.array(frame, np.int64),
        )
        self._is_shared = self._neighbours != [None, None]

    def fill(self, array: BlockArray) -> None:
        """Fill this axis' ghosts, across those of the other axes too. `ranks.check` comes first."""
        self._copy(array.flat)
        if self._is_shared:
            self._decomposition.exchange(array, self._axis, self._neighbours)
