"""Fill ghost cells that are images of cells inside: periodic copies, mirror images, repeats."""

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.kernels.cache import compiled
from hydro.kernels.prefetch import prefetch_line
from hydro.kernels.threads import Team
from hydro.mesh.block import BlockArray
from hydro.physics.state import MAGNETIC, VELOCITY
from hydro.problem.boundaries import BOUNDARIES, TIED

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
                ahead = values.ctypes.data + 8 * (start + 4 * pitch)
                prefetch_line(ahead + 8 * moves[n, 0])
                prefetch_line(ahead + 8 * moves[n, 1])
                values[target] = sign * values[source]
            else:
                for cell in range(np.uint64(run)):
                    values[target + cell] = sign * values[source + cell]
    return 0.0


def parities(domain: Domain, axis: int) -> np.ndarray:
    """The sign that a mirror at each end of an axis gives to a state, as [side, component]."""
    model, found = domain.model, np.ones((2, domain.model.components))
    for upper, kind in enumerate(domain.kinds(axis)):
        if signs := TIED if model.tied[axis, upper] else kind.mirror:
            order = np.roll(range(3), axis)
            if kind is BOUNDARIES["axis"]:
                order = np.ones(3, int)
                order[[axis, domain.grid.azimuth]] = 0, 2
            found[upper, VELOCITY : VELOCITY + 3] = np.take(signs.velocity, order)
            if model.magnetic:
                found[upper, MAGNETIC : MAGNETIC + 3] = np.take(signs.field, order)
    return found


def open_faces(domain: Domain, axis: int, holds: bool, if_given: bool = False) -> np.ndarray:
    """The sign of a force on each lower face of the block along an axis, as [x, y, z].

    Mirrors reverse it, and have none across them. Nor has a side that `holds` up a column,
    or that does so `if_given`.
    """
    sources, signs = domain.images(axis, True, (-1, -1))
    for kind, face in zip(domain.kinds(axis), (0, domain.grid.shape[axis]), strict=True):
        if kind.mirror or (kind.holds_column and (holds or (if_given and kind.is_given))):
            signs[sources == face] = 0
    given = domain.given_ghosts(axis)
    given = given | given.take(np.arange(len(signs)) - 1, axis, mode="clip")
    return np.where(given, 1.0, signs.reshape([-1 if n == axis else 1 for n in range(3)]))


def one_way_faces(domain: Domain, axis: int) -> np.ndarray:
    """On the faces that let nothing in, the sign of the way out; elsewhere zero. As [x, y, z]."""
    faces = np.expand_dims(domain.with_ghosts(axis), [n for n in range(3) if n != axis])
    given, found = domain.given_ghosts(axis), np.zeros(faces.shape)
    for upper, side in enumerate(domain.setup.mesh.sides[axis]):
        border_moves = any(part.where and "t" in part.where.variables for part in side.parts)
        if side.parts[-1].traits.is_one_way and not border_moves:
            is_own = ~given.take([-upper], axis)
            found = found + (2 * upper - 1) * ((faces == upper * domain.grid.shape[axis]) & is_own)
    return found


class Images:
    """The ghosts at both ends of one axis, for an array with these parities, [side, component]."""

    def __init__(self, domain: Domain, axis: int, parities: np.ndarray) -> None:
        block, ghosts = domain.block, domain.block.ghosts[axis]
        self._axis, self._decomposition = axis, domain.decomposition
        self._neighbours = domain.decomposition.neighbours(axis, domain.kinds(axis)[0].is_periodic)
        ends = range(ghosts), range(block.shape[axis] - ghosts, block.shape[axis])
        targets = [
            n
            for end, other in zip(ends, self._neighbours, strict=True)
            if other is None
            for n in end
        ]
        maps = [
            domain.images(axis, domain.model.staggered(component) == axis, tuple(pair))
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
