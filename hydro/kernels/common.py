"""Pointwise functions that any solver needs."""

from hydro.kernels.lanes import Lanes, State, join, pointwise


@pointwise
def copy(state: State) -> State:
    """The same numbers, for storing."""
    return state


@pointwise
def plus(first: Lanes, second: Lanes) -> Lanes:
    """The sum."""
    return first + second


@pointwise
def compensated_sum(density: Lanes, weight: Lanes, total: State) -> State:
    """Add to a sum, and the addition's exact rounding error to a second (Knuth's two-sum)."""
    value = density * weight
    rounded = total[0] + value
    taken = rounded - total[0]
    return join(rounded, total[1] + ((total[0] - (rounded - taken)) + (value - taken)))
