"""Pointwise functions that any solver needs."""

from hydro.kernels.lanes import Lanes, State, join, maximum, minimum, pointwise


@pointwise
def copy(state: State) -> State:
    """The same numbers, for storing."""
    return state


@pointwise
def plus(first: Lanes, second: Lanes) -> Lanes:
    """The sum."""
    return first + second


@pointwise
def largest(values: State) -> Lanes:
    """The largest of several numbers."""
    result = values[0]
    for value in values:
        result = maximum(result, value)
    return result


@pointwise
def smallest(values: State) -> Lanes:
    """The smallest of several numbers."""
    result = values[0]
    for value in values:
        result = minimum(result, value)
    return result


@pointwise
def clamp(value: Lanes) -> Lanes:
    """The nearest number from 0 to 1."""
    return minimum(maximum(value, 0.0), 1.0)


@pointwise
def peak(value: Lanes, so_far: Lanes) -> Lanes:
    """A running maximum."""
    return maximum(value, so_far)


@pointwise
def compensated_sum(density: Lanes, weight: Lanes, total: State) -> State:
    """Add to a sum, and the addition's exact rounding error to a second (Knuth's two-sum)."""
    value = density * weight
    rounded = total[0] + value
    taken = rounded - total[0]
    return join(rounded, total[1] + ((total[0] - (rounded - taken)) + (value - taken)))
