"""Shift lines of the distribution by the phases of their Fourier transform.

Hermite's functions are their own transforms, so that basis has one too, with its own wavenumbers
(the symmetric weights of Holloway 1996). Either way the shift is unitary, and the mass is the mode
of wavenumber zero.

Phase mixing carries a wave of wavenumber k along the velocity's wavenumbers η at the speed k. It
would come back from the last, so a filter absorbs it there, at a rate that goes as (η/η_max)¹⁶.
"""

import math

import numpy as np

from hydro.kernels.cache import compiled
from hydro.mesh.axis import Axis

_POWER, _E_FOLDS = 16, 15
"""The filter's order, and what it takes from the longest wave on its way to the last η."""


def _turn(
    modes: np.ndarray, waves: np.ndarray, kept: np.ndarray, shifts: np.ndarray, is_even: bool
) -> None:
    """Make each mode its change in a shift. Evenly spaced ones need one sine for a line."""
    for outer, line in np.ndindex(shifts.shape):
        own, shift = modes[outer, line], shifts[outer, line]
        phase, step = 1 + 0j, complex(math.cos(waves[1] * shift), -math.sin(waves[1] * shift))
        for n in range(len(own)):
            if not is_even:
                phase = complex(math.cos(waves[n] * shift), -math.sin(waves[n] * shift))
            own[n] *= kept[n] * phase - 1
            phase *= step


def _multiply(rows: np.ndarray, matrix: np.ndarray, found: np.ndarray) -> None:
    """Unlike BLAS, it sums in one order for any number of threads. A row of the matrix serves
    several of the result while it is in the cache.
    """
    found[:] = 0.0
    for first in range(0, len(rows), 8):
        for k in range(len(matrix)):
            factors = matrix[k]
            for n in range(first, min(first + 8, len(rows))):
                value, own = rows[n, k], found[n]
                for i in range(len(own)):
                    own[i] += value * factors[i]


def _product(values: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    rows = np.ascontiguousarray(values).reshape(-1, len(matrix))
    found = np.empty((len(rows), matrix.shape[1]))
    compiled(_multiply, "void(f8[:, ::1], f8[:, ::1], f8[:, ::1])")(rows, matrix, found)
    return found.reshape(*values.shape[:-1], -1)


class Fourier:
    """The basis of an axis. Its `waves` are in radians for each cell."""

    def __init__(self, axis: Axis) -> None:
        from scipy import fft  # slow to import

        self._fft, self.nodes, self.weights = fft, axis.centres, np.full(axis.cells, axis.width)
        self.waves = 2 * np.pi * fft.rfftfreq(axis.cells)

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Along the last axis."""
        return self._fft.rfft(values)

    def backward(self, modes: np.ndarray) -> np.ndarray:
        """Its inverse."""
        return self._fft.irfft(modes, len(self.nodes))

    def in_cells(self, values: np.ndarray) -> np.ndarray:
        """From the nodes to the centres of the axis' cells."""
        return values


def _hermite_functions(count: int, places: np.ndarray) -> np.ndarray:
    """The first so many, as [function, place]."""
    found = [0 * places, np.pi**-0.25 * np.exp(-0.5 * places**2)]
    for n in range(1, count):
        found.append(math.sqrt(2 / n) * places * found[-1] - math.sqrt((n - 1) / n) * found[-2])
    return np.array(found[1:])


class Hermite(Fourier):
    """An odd number of functions, whose nodes span the axis."""

    def __init__(self, axis: Axis) -> None:
        from scipy.special import roots_hermite

        count, middle = axis.cells | 1, (axis.lower + axis.upper) / 2
        roots = roots_hermite(count)[0]
        scale, half = (axis.upper - middle) / roots[-1], count // 2
        roots[half] = 0.0
        functions = _hermite_functions(count, roots)
        shares = 1 / (functions**2).sum(axis=0)
        turns = np.array([1, -1j, -1, 1j])[np.arange(count) % 4, None]
        kernel = np.einsum("fn,fw->nw", functions, turns * functions[:, half:])  # [node, wave]
        self._forward = np.ascontiguousarray(shares[:, None] * kernel).view(float)
        both = np.where(np.arange(half + 1), 2, 1) * shares[half:]
        self._backward = np.ascontiguousarray(both * kernel).view(float).T.copy()
        in_cells = _hermite_functions(count, (axis.centres - middle) / scale)
        self._to_cells = _product((shares * functions).T, in_cells)
        self.nodes, self.waves = middle + scale * roots, roots[half:] * (axis.width / scale)
        self.weights = math.sqrt(2 * math.pi) * scale * self._forward[:, 0]

    def forward(self, values: np.ndarray) -> np.ndarray:
        return _product(values, self._forward).view(complex)

    def backward(self, modes: np.ndarray) -> np.ndarray:
        return _product(modes.view(float), self._backward)

    def in_cells(self, values: np.ndarray) -> np.ndarray:
        return _product(values, self._to_cells)


class Phases:
    """A `Shifter`. `mixing` is the speed of the longest wave along the `waves`, times the filter's
    strength.
    """

    def __init__(self, basis: Fourier, mixing: float) -> None:
        self._basis, last = basis, basis.waves[-1]
        self._rates = _E_FOLDS * (_POWER + 1) * mixing / last * (basis.waves / last) ** _POWER
        self._turn = compiled(_turn, "void(c16[:, :, :], f8[::1], f8[::1], f8[:, ::1], b1)")

    def __call__(self, values: np.ndarray, cells: np.ndarray, time: float) -> np.ndarray:
        basis = self._basis
        modes = basis.forward(values)
        self._turn(modes, basis.waves, np.exp(-time * self._rates), cells, type(basis) is Fourier)
        found = basis.backward(modes)
        found += values
        return found
