"""Pointwise functions that any solver needs."""

import functools
import operator

import numpy as np

from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, where


@pointwise
def total(*terms: Lanes) -> Lanes:
    """The sum, from the first term to the last."""
    return functools.reduce(operator.add, terms)


@pointwise
def times(*factors: Lanes) -> Lanes:
    """The product, from the first factor to the last."""
    return functools.reduce(operator.mul, factors)


@pointwise
def dot(first: State, second: State) -> Lanes:
    """The scalar product of two vectors. Exchanging their first two components changes no bit."""
    return (first[0] * second[0] + first[1] * second[1]) + first[2] * second[2]


@pointwise
def largest(values: State) -> Lanes:
    """The largest of several numbers."""
    return functools.reduce(maximum, values)


@pointwise
def largest_size(values: State) -> Lanes:
    """The largest of their absolute values."""
    return largest(abs(values))


@pointwise
def smallest(values: State) -> Lanes:
    """The smallest of several numbers."""
    return functools.reduce(minimum, values)


@pointwise
def clamp(value: Lanes) -> Lanes:
    """The nearest number from 0 to 1."""
    return minimum(maximum(value, 0.0), 1.0)


@pointwise
def not_finite(value: Lanes) -> Lanes:
    """1 if it is infinite or NaN, otherwise 0."""
    return where(abs(value) < np.inf, 0.0, 1.0)


@pointwise
def peak(value: Lanes, so_far: Lanes) -> Lanes:
    """A running maximum."""
    return maximum(value, so_far)


@pointwise
def extremes(values: State, so_far: State) -> State:
    """Running maxima of values of either sign, and a last total that is 1 once they have begun."""
    found = State(*values, 1.0)
    return where(so_far[-1] > 0, maximum(found, so_far), found)


def largest_of(totals: np.ndarray) -> np.ndarray:
    """The maxima, from the totals that `extremes` has left in a sweep."""
    return totals[:, :-1].max(axis=(0, 2), where=totals[:, -1:] > 0, initial=-np.inf)


@pointwise
def add_up(value: Lanes, weight: Lanes, total: Lanes) -> Lanes:
    """A running weighted sum."""
    return total + value * weight


@pointwise
def compensated_sum(density: Lanes, weight: Lanes, total: State) -> State:
    """Add to a sum, and the addition's exact rounding error to a second (Knuth's two-sum)."""
    value = density * weight
    rounded = total[0] + value
    taken = rounded - total[0]
    return State(rounded, total[1] + ((total[0] - (rounded - taken)) + (value - taken)))
