"""Fill ghost cells that are images of cells inside: periodic copies, mirror images, repeats."""

from collections.abc import Callable, Container, Iterable
from typing import Protocol

import numpy as np

from hydro.eulerian.domain import UniformDomain
from hydro.eulerian.model import Model
from hydro.eulerian.patch import Patch
from hydro.kernels.cache import compiled
from hydro.kernels.prefetch import prefetch_line
from hydro.kernels.threads import Call, Team
from hydro.mesh.block import BlockArray
from hydro.physics.state import MAGNETIC, VELOCITY
from hydro.problem.boundaries import BOUNDARIES, TIED

_WORTH_THREADS = 200_000
"""The number of ghost values on an axis above which waking the other threads pays."""


def _copy_layers(
    thread: int,
    threads: int,
    moves: np.ndarray,
    frame: np.ndarray,
    starts: np.ndarray,
    values: np.ndarray,
) -> float:
    """Make each move (to, from, sign) of `run` numbers, in `repeats` places `pitch` apart, in the
    blocks that have these `starts`.

    It returns zero because `Team.task` wants a result.
    """
    repeats, pitch, run = frame[0], frame[1], frame[2]
    count = repeats * len(starts)
    block, repeat = divmod(count * thread // threads, repeats)
    for _ in range(count * thread // threads, count * (thread + 1) // threads):
        start = starts[block] + repeat * pitch
        block, repeat = (block + 1, 0) if repeat + 1 == repeats else (block, repeat + 1)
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


def parities(model: Model, axis: int) -> np.ndarray:
    """The sign that a mirror at each end of an axis gives to a state, as [side, component]."""
    found = np.ones((2, model.components))
    for upper, kind in enumerate(model.kinds(axis)):
        if signs := TIED if model.tied[axis, upper] else kind.mirror:
            order = np.roll(range(3), axis)
            if kind is BOUNDARIES["axis"]:
                order = np.ones(3, int)
                order[[axis, model.grid.azimuth]] = 0, 2
            found[upper, VELOCITY : VELOCITY + 3] = np.take(signs.velocity, order)
            if model.magnetic:
                found[upper, MAGNETIC : MAGNETIC + 3] = np.take(signs.field, order)
    return found


def open_faces(patch: Patch, axis: int, holds: bool, if_given: bool = False) -> np.ndarray:
    """The sign of a force on each lower face of the block along an axis, as [x, y, z].

    Mirrors reverse it, and have none across them. Nor has a side that `holds` up a column,
    or that does so `if_given`.
    """
    sources, signs = patch.images(axis, True, (-1, -1))
    for kind, face in zip(patch.kinds(axis), (0, patch.grid.shape[axis]), strict=True):
        if kind.mirror or (kind.holds_column and (holds or (if_given and kind.is_given))):
            signs[sources == face] = 0
    given = patch.given_ghosts(axis)
    given = given | given.take(np.arange(len(signs)) - 1, axis, mode="clip")
    return np.where(given, 1.0, signs.reshape([-1 if n == axis else 1 for n in range(3)]))


def one_way_faces(patch: Patch, axis: int) -> np.ndarray:
    """On the faces that let nothing in, the sign of the way out; elsewhere zero. As [x, y, z]."""
    faces = np.expand_dims(patch.with_ghosts(axis), [n for n in range(3) if n != axis])
    given, found = patch.given_ghosts(axis), np.zeros(faces.shape)
    for upper, side in enumerate(patch.setup.mesh.sides[axis]):
        border_moves = any(part.where and "t" in part.where.variables for part in side.parts)
        if side.parts[-1].traits.is_one_way and not border_moves:
            is_own = ~given.take([-upper], axis)
            found = found + (2 * upper - 1) * ((faces == upper * patch.grid.shape[axis]) & is_own)
    return found


def sealed_faces(patch: Patch, axis: int) -> np.ndarray:
    """0 on the walls to which field lines are tied, and 1 on all other faces. As [x, y, z]."""
    faces = np.expand_dims(patch.with_ghosts(axis), [n for n in range(3) if n != axis])
    is_open = np.ones(faces.shape)
    for upper, side in enumerate(patch.setup.mesh.sides[axis]):
        if patch.model.tied[axis, upper] and side.traits.ties_field:
            is_open[faces == upper * patch.grid.shape[axis]] = 0
    return is_open


def image_copier(
    patch: Patch, axis: int, parities: np.ndarray, sides: Iterable[int], team: Team
) -> Callable[[np.ndarray, np.ndarray], float]:
    """What fills the ghosts at these ends of an axis, from the `starts` of some blocks which lie
    as this one does, and the flat array. The parities are indexed [side, component].
    """
    block, ghosts = patch.block, patch.block.ghosts[axis]
    ends = range(ghosts), range(block.shape[axis] - ghosts, block.shape[axis])
    targets = [n for side in sides for n in ends[side]]
    maps = [
        patch.images(axis, patch.model.staggered(component) == axis, tuple(pair))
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
    team = team if frame[0] * len(moves) * frame[2] > _WORTH_THREADS else Team(1)
    return team.task(
        compiled(_copy_layers, "f8(i8, i8, i8[:, ::1], i8[::1], i8[::1], f8[::1])"),
        team.size,
        np.array(moves, np.int64).reshape(-1, 3),
        np.array(frame, np.int64),
    )


class Filler(Protocol):
    """Of the ghosts at both ends of one axis."""

    def fill(self, array: BlockArray) -> None:
        """Across those of the other axes too. `ranks.check` comes first."""


class Images:
    """The `Filler` of a rank's one block, for an array with these parities. It may leave out
    some ends of the mesh.
    """

    def __init__(
        self, domain: UniformDomain, axis: int, parities: np.ndarray, but: Container[int] = ()
    ) -> None:
        self._axis, self._decomposition = axis, domain.decomposition
        self._neighbours = domain.decomposition.neighbours(axis, domain.kinds(axis)[0].is_periodic)
        sides = [side for side, other in enumerate(self._neighbours) if other is None]
        self._copy = image_copier(
            domain, axis, parities, [n for n in sides if n not in but], domain.team
        )
        self._starts, self._is_shared = np.zeros(1, np.int64), len(sides) < 2

    def as_call(self) -> Call:
        """For one thread of one rank. The flat array is still to be added."""
        return Call.of(self._copy, self._starts)

    def fill(self, array: BlockArray) -> None:
        self._copy(self._starts, array.flat)
        if self._is_shared:
            self._decomposition.exchange(array, self._axis, self._neighbours)
