"""Copy small boxes between the blocks of a pool, or between those and a message."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hydro.kernels.addresses import numbers_at, take_next
from hydro.kernels.cache import compiled
from hydro.kernels.threads import Team
from hydro.kernels.transfer import FIRST, SECOND, SIZE
from hydro.mesh.block import BlockArray

_MOVES_PER_TURN, _WORTH_THREADS = 64, 400


def _copy(
    thread: int, counter: np.ndarray, boxes: np.ndarray, frame: np.ndarray, offsets: np.ndarray
) -> float:
    """`frame` has the address of the first block's first cell, and then the pitches."""
    while True:
        first = take_next(counter) * _MOVES_PER_TURN
        if first >= len(boxes):
            return 0.0
        for box in boxes[first : first + _MOVES_PER_TURN]:
            target = source = frame[0]
            for column in range(4):
                target += box[FIRST + column] * frame[1 + column]
                source += box[SECOND + column] * frame[1 + column]
            cells = box[SIZE]
            for plane in range(box[SIZE + 2]):
                for row in range(box[SIZE + 1]):
                    start = row * frame[3] + plane * frame[4]
                    for n in range(np.uint64(len(offsets))):
                        new = numbers_at(target + start + offsets[n])
                        old = numbers_at(source + start + offsets[n])
                        if cells == 2:  # the usual ghosts, for which a loop takes twice as long
                            new[0], new[1] = old[0], old[1]
                        else:
                            for cell in range(cells):
                                new[cell] = old[cell]


def _pack(
    boxes: np.ndarray, frame: np.ndarray, offsets: np.ndarray, packed: np.ndarray, unpacks: bool
) -> None:
    """Each box is a slot, its first cell and its size."""
    done = 0
    for box in boxes:
        start = frame[0]
        for column in range(4):
            start += box[column] * frame[1 + column]
        for plane in range(box[6]):
            for row in range(box[5]):
                for offset in offsets:
                    values = numbers_at(start + row * frame[3] + plane * frame[4] + offset)
                    part = numbers_at(packed.ctypes.data + 8 * done)
                    new, old = (values, part) if unpacks else (part, values)
                    for cell in range(box[4]):
                        new[cell] = old[cell]
                    done += box[4]


class Boxes:
    """For a pool whose rows lie along x."""

    def __init__(self, ghosts: tuple[int, ...], team: Team) -> None:
        self._ghosts, self._counter = ghosts, np.zeros(1, np.int64)
        loop = compiled(_copy, "f8(i8, i8[::1], i8[:, ::1], i8[::1], i8[::1])")
        self._alone, self._together = (one.task(loop, self._counter) for one in (Team(1), team))

    @cached_property
    def _pack(self) -> Callable[..., None]:
        return compiled(_pack, "void(i8[:, ::1], i8[::1], i8[::1], f8[::1], b1)")

    def _frame(self, array: BlockArray) -> np.ndarray:
        first = sum(g * pitch for g, pitch in zip(self._ghosts, array.pitches, strict=True))
        return np.array([array.address + first, array.slot_pitch, *array.pitches])

    def copy(self, array: BlockArray, boxes: np.ndarray, components: np.ndarray) -> None:
        """Into the first block of each of some `moves`, from the second."""
        if len(boxes):
            self._counter[0] = 0
            copy = self._alone if len(boxes) < _WORTH_THREADS else self._together
            copy(boxes, self._frame(array), components * array.component_pitch)

    def pack(
        self,
        array: BlockArray,
        boxes: np.ndarray,
        packed: np.ndarray,
        unpacks: bool,
        component: int | None = None,
    ) -> None:
        """One component or all, in some boxes, one after another; or back."""
        components = np.arange(len(array.values)) if component is None else np.array([component])
        offsets = components * array.component_pitch
        self._pack(boxes, self._frame(array), offsets, packed, unpacks)
