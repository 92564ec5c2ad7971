"""Where the states of all equations hold their components, in a record and in an array."""

from typing import TypeVar

from hydro.kernels.lanes import Record

DENSITY, VELOCITY, PRESSURE, MAGNETIC = 0, 1, 4, 5
"""Of a vector, the first component."""
MOMENTUM, ENERGY = VELOCITY, PRESSURE

Named = TypeVar("Named", bound=Record)


def along(state: Named, axis: int) -> Named:
    """A state with its vectors turned so that their first components lie along the axis."""
    turned = list(state)
    for first in range(VELOCITY, len(state), MAGNETIC - VELOCITY):
        turned[first : first + 3] = (state[first + (axis + n) % 3] for n in range(3))
    return type(state)(*turned)
