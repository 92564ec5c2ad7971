"""The moments of a distribution on a mesh, and its relaxation (Bhatnagar, Gross and Krook 1954).

The Maxwellian is the discrete one, exp(a + b·v + c v²), whose sums over the nodes are the very
mass, momentum and energy of the cell (Mieussens 2000). Newton's method finds b and c.

Distributions are [v_y, v_x, x]; each velocity has a row of nodes and one of weights.
"""

import math

import numpy as np
from numba.extending import register_jitable

from hydro.kernels.addresses import numbers_at

_ITERATIONS = 40


@register_jitable(forceinline=True, _nrt=False)
def _row(values: np.ndarray, j: int, i: int) -> np.ndarray:
    return numbers_at(values.ctypes.data + j * values.strides[0] + i * values.strides[1])


def moments(values: np.ndarray, first: np.ndarray, second: np.ndarray, found: np.ndarray) -> None:
    """n, nv_x, nv_y, zero and nv², as [moment, x]. The values along x must lie together."""
    found[:] = 0.0
    density, along, across, square = found[0], found[1], found[2], found[4]
    for j, i in np.ndindex(values.shape[:2]):
        u, v, weight = first[0, i], second[0, j], first[1, i] * second[1, j]
        row = _row(values, j, i)
        for n in range(len(density)):
            mass = weight * row[n]
            density[n] += mass
            along[n] += mass * u
            across[n] += mass * v
            square[n] += mass * (u * u + v * v)


@register_jitable(_nrt=False, error_model="numpy")
def _gaussian(
    axis: np.ndarray, middle: float, per_width: float, slope: float, bend: float, found: np.ndarray
) -> tuple[float, float, float, float, float]:
    """Fill in exp(b s + c s²) with the sum one, where s is the scaled velocity. Returns the means
    of s and s², and their three covariances.
    """
    whole = one = two = three = four = 0.0
    for i in range(axis.shape[1]):
        s = (axis[0, i] - middle) * per_width
        found[i] = value = math.exp(s * (slope + bend * s))
        mass, square = value * axis[1, i], s * s
        whole, one, two = whole + mass, one + mass * s, two + mass * square
        three, four = three + mass * square * s, four + mass * square * square
    for i in range(axis.shape[1]):
        found[i] /= whole
    one, two = one / whole, two / whole
    return one, two, two - one * one, three / whole - one * two, four / whole - two * two


def relax(
    values: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    known: np.ndarray,
    shares: np.ndarray,
    factors: np.ndarray,
) -> int:
    """Take each cell so far to its Maxwellian, whose two `factors` it leaves as [axis, node, x].
    Returns how many have particles but no Maxwellian, and stay as they are.
    """
    has_two, failed = second.shape[1] > 1, 0
    for n in range(len(shares)):
        u, v = known[1, n] / known[0, n], known[2, n] / known[0, n]
        variance = (known[4, n] / known[0, n] - (u * u + v * v)) / (1 + has_two)
        per_width, b, d, c = 1 / math.sqrt(variance), 0.0, 0.0, -0.5
        error = before = math.inf
        for _ in range(_ITERATIONS * (known[0, n] > 0 and variance > 0 and shares[n] > 0)):
            x = _gaussian(first, u, per_width, b, c, factors[0, :, n])
            y = _gaussian(second, v, per_width, d, c, factors[1, :, n])
            excess = x[1] + y[1] - (1 + has_two)
            before, error = error, abs(x[0]) + abs(y[0]) + abs(excess)
            if not error > 3e-15 or before < 1e-9:
                break
            lean, other = x[3] / x[2], y[3] / y[2] if has_two else 0.0
            change = (lean * x[0] + other * y[0] - excess) / (
                x[4] + y[4] - lean * x[3] - other * y[3]
            )
            change = min(max(change, -1 - abs(c)), 0.25 + 0.5 * abs(c))
            b, c = b - x[0] / x[2] - lean * change, c + change
            d -= y[0] / y[2] + other * change if has_two else 0.0
        if not error < 1e-12:
            failed += known[0, n] > 0 and shares[n] > 0
            shares[n] = 0.0
            factors[:, :, n] = 0.0
    for j, i in np.ndindex(values.shape[:2]):
        row, along, across, density = _row(values, j, i), factors[0, i], factors[1, j], known[0]
        for n in range(len(shares)):
            row[n] += shares[n] * (density[n] * along[n] * across[n] - row[n])
    return failed
