"""Record or replace a sweep's intermediate values on the faces of a block, as it makes them.

A fine block records its fluxes beside a coarser one. That one, swept later, has their means put in
the place of its own. All that follows from the fluxes is then consistent, with no second pass.

Each axis has two arrays, with two layers across it: `own_faces_N` for what is recorded, and
`given_faces_N`, in which NaN leaves a value as it is.
"""

import numpy as np
from numba.extending import register_jitable

from hydro.kernels.addresses import numbers_at

# Columns of the table of shared values. The pitches take one column for each axis.
OPERAND, AXIS, OWN, GIVEN, START, SLOT, SIDE, PITCHES = range(8)
COLUMNS = PITCHES + 3

_OWN, _GIVEN = 1, 1 << 6
_BOTH = _OWN | _GIVEN
"""The bits of the first axis' lower face."""


def face_arrays(axis: int) -> tuple[str, str]:
    """The names of the two."""
    return f"own_faces_{axis}", f"given_faces_{axis}"


def face_bit(
    axis: np.ndarray | int, side: np.ndarray | int, is_given: np.ndarray | bool
) -> np.ndarray:
    """What stands for a face among a tile's `Slots.faces`."""
    return np.left_shift(1, 6 * is_given + 2 * axis + side)


@register_jitable
def share_rows(
    shared: np.ndarray,
    address: int,
    bases: np.ndarray,
    slot: int,
    faces: int,
    size: np.ndarray,
    place: tuple[int, int, int, int],
    rows: tuple[int, int],
) -> None:
    """For one value, whose first row starts at this address. The `place` in the tile is that of its
    first cell, and then the cell after a row's last. `rows` has their number and their pitch.
    """
    axis, (first, first_row, plane, stop) = shared[AXIS], place
    for side in range(2):
        bits, layer = faces >> 2 * axis + side, side * size[axis]
        if not bits & _BOTH or not 0 <= plane <= size[2] or (axis == 2 and plane != layer):
            continue
        low, high = (layer, layer) if axis == 1 else (0, size[1])
        for row in range(max(low, first_row), min(high + 1, first_row + rows[0])):
            start = shared[START] + slot * shared[SLOT] + side * shared[SIDE]
            start += row * shared[PITCHES + 1] + plane * shared[PITCHES + 2]
            values = numbers_at(address + (row - first_row) * rows[1] - 8 * first)
            for cell in range(0 if axis else layer, min(stop, (size[0] if axis else layer) + 1)):
                at = start + cell * shared[PITCHES]
                if bits & _OWN:
                    numbers_at(bases[shared[OWN]] + at)[0] = values[cell]
                if bits & _GIVEN:
                    given = numbers_at(bases[shared[GIVEN]] + at)[0]
                    values[cell] = values[cell] if np.isnan(given) else given
