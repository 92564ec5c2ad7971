"""Slope limiters: a cell's slope from the differences to its two neighbours.

Each is symmetric, zero at an extremum, and total-variation diminishing (Sweby 1984).
"""

from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, where


@pointwise
def minmod(left: Lanes, right: Lanes) -> Lanes:
    """The difference of smaller size (Roe 1986)."""
    return maximum(minimum(left, right), minimum(maximum(left, right), 0.0))


@pointwise
def van_leer(left: Lanes, right: Lanes) -> Lanes:
    """The harmonic mean, 2ab/(a + b) (van Leer 1974)."""
    product = left * right
    return where(product > 0, 2 * product / (left + right), 0.0)


@pointwise
def superbee(left: Lanes, right: Lanes) -> Lanes:
    """The larger of minmod(2a, b) and minmod(a, 2b) (Roe 1986)."""
    return minmod(2 * minmod(left, right), where(abs(left) > abs(right), left, right))


@pointwise
def half_mc(left: Lanes, right: Lanes) -> Lanes:
    """Half of `mc`, as minmod(a, b, (a + b)/4), in the fewest operations."""
    quarter = 0.25 * (left + right)
    lowest, highest = minimum(minimum(left, right), quarter), maximum(maximum(left, right), quarter)
    return maximum(lowest, minimum(highest, 0.0))


@pointwise
def mc(left: Lanes, right: Lanes) -> Lanes:
    """Monotonised central: minmod((a + b)/2, 2a, 2b) (van Leer 1977)."""
    return 2 * half_mc(left, right)


@pointwise
def cancelling(difference: Lanes, rises: Lanes, falls: Lanes) -> Lanes:
    """Scale one of several differences, if those of its sign outweigh the others."""
    own, other = where(difference > 0, State(rises, falls), State(falls, rises))
    return where(own > other, difference * (other / own), difference)


LIMITERS = {"minmod": minmod, "van_leer": van_leer, "superbee": superbee, "mc": mc}
