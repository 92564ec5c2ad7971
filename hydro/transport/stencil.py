"""Solve (D + A) u = b, where A joins each cell to its neighbours by a conductance G on each face.

On a skewed mesh A has cross terms too. With s = √G Δu on each face and s̄ its mean over a cell's two
faces of an axis, u·Au = Σ s² + 2 Σ cos θ s̄ s̄' over the pairs of axes, which is never negative
(Kershaw 1981). The method is conjugate gradients, preconditioned by the modified incomplete
Cholesky factor of the rest (Gustafsson 1978). On a line that factor is exact.
"""

import math

import numpy as np
from numba.extending import register_jitable

from hydro.kernels.cache import compiled

_TOLERANCE, _ITERATIONS = 1e-11, 1000
_MODIFIED = 0.98
"""The share of the dropped entries that goes onto the diagonal."""

PROBLEM_SIZE = {1: 4, 2: 6, 3: 9}
"""By dimensions: D, b and u; G on the lower face of each axis; cos θ for each pair of axes."""


@register_jitable
def _apply(
    rows: np.ndarray,
    below: np.ndarray,
    work: np.ndarray,
    is_skewed: bool,
    u: np.ndarray,
    result: np.ndarray,
) -> None:
    """result = (D + A) u."""
    axes, cells = below.shape
    roots, means, bends = work[0:3], work[3:6], work[6:9]
    for n in range(cells):
        result[n] = rows[0, n] * u[n]
    for a in range(axes):
        for n in range(cells):
            flow = rows[3 + a, n] * (u[n] - u[below[a, n]])
            result[n] += flow
            result[below[a, n]] -= flow
    if not is_skewed:
        return
    for a in range(axes):
        for n in range(cells):
            means[a, n] = bends[a, n] = 0.0
        for n in range(cells):
            half = 0.5 * roots[a, n] * (u[n] - u[below[a, n]])
            means[a, n] += half
            means[a, below[a, n]] += half
    for b in range(axes):
        for a in range(b):
            for n in range(cells):
                bends[a, n] += rows[2 + axes + a + b, n] * means[b, n]
                bends[b, n] += rows[2 + axes + a + b, n] * means[a, n]
    for a in range(axes):
        for n in range(cells):
            flow = 0.5 * roots[a, n] * (bends[a, n] + bends[a, below[a, n]])
            result[n] += flow
            result[below[a, n]] -= flow


@register_jitable
def _factorise(
    rows: np.ndarray,
    below: np.ndarray,
    links: np.ndarray,
    whole: np.ndarray,
    pivots: np.ndarray,
    ahead: np.ndarray,
) -> None:
    """Find the `whole` diagonal, one over each pivot, and the `links` over the pivots below. Those
    that close a periodic axis stay out of the factor.
    """
    axes, cells = below.shape
    for n in range(cells):
        whole[n], ahead[n] = rows[0, n], 0.0
    for a in range(axes):
        for n in range(cells):
            link = rows[3 + a, n] if below[a, n] != n else 0.0
            whole[n] += link
            whole[below[a, n]] += link
            links[a, n] = link if below[a, n] < n else 0.0
            ahead[below[a, n]] += links[a, n]
    for n in range(cells):
        pivot = whole[n]
        for a in range(axes):
            if links[a, n] > 0:
                link, m = links[a, n], below[a, n]
                links[a, n] = link * pivots[m]
                pivot -= links[a, n] * (link + _MODIFIED * (ahead[m] - link))
        pivots[n] = 1 / max(pivot, rows[0, n])


@register_jitable
def _precondition(
    below: np.ndarray, links: np.ndarray, pivots: np.ndarray, r: np.ndarray, z: np.ndarray
) -> None:
    axes, cells = below.shape
    for n in range(cells):
        z[n] = value = r[n]
        for a in range(axes):
            value += links[a, n] * z[min(below[a, n], n)]
        z[n] = value
    for n in range(cells):
        z[n] *= pivots[n]
    for n in range(cells - 1, -1, -1):
        value = z[n]
        for a in range(axes):
            z[below[a, n]] += links[a, n] * value


def _solve(
    problem: np.ndarray, below: np.ndarray, rows: np.ndarray, work: np.ndarray, is_positive: bool
) -> bool:
    """The problem is indexed [component, i, j, k]. False if it has not converged."""
    (axes, cells), (_, width, height, depth) = below.shape, problem.shape
    for row in range(len(rows)):
        for k in range(depth):
            for j in range(height):
                for i in range(width):
                    rows[row, i + width * (j + height * k)] = problem[row, i, j, k]
    links, whole, pivots = work[9:12], work[12], work[13]
    u, r, z, direction, product = rows[2], work[14], work[15], work[16], work[17]
    is_skewed = False
    for row in range(3 + axes, len(rows)):
        for n in range(cells):
            is_skewed |= abs(rows[row, n]) > 1e-12
    for a in range(axes * is_skewed):
        for n in range(cells):
            work[a, n] = math.sqrt(rows[3 + a, n])
    _factorise(rows, below, links, whole, pivots, product)
    _apply(rows, below, work, is_skewed, u, product)
    for n in range(cells):
        r[n], direction[n] = rows[1, n] - product[n], 0.0
    before, size, converged = np.inf, 0.0, False
    for _ in range(_ITERATIONS):
        _precondition(below, links, pivots, r, z)
        squared, worst, least = 0.0, 0.0, 1e-6 * size
        for n in range(cells):
            squared += r[n] * z[n]
            worst = max(worst, abs(z[n]) - _TOLERANCE * (abs(u[n]) + least))
            size = max(size, abs(u[n]))
        converged = worst <= 0 and squared == squared
        if converged or not squared > 0:
            break
        kept, before, curvature = squared / before, squared, 0.0
        for n in range(cells):
            direction[n] = z[n] + kept * direction[n]
        _apply(rows, below, work, is_skewed, direction, product)
        for n in range(cells):
            curvature += direction[n] * product[n]
        for n in range(cells):
            u[n] += (squared / curvature) * direction[n]
            r[n] -= (squared / curvature) * product[n]
    # The fluxes cancel in the sum, so Σ Du = Σ b. To hold that exactly conserves the energy.
    held = missing = 0.0
    for n in range(cells):
        if is_positive:
            u[n] = max(u[n], 0.5 * max(rows[1, n], 0.0) / whole[n])
        held += rows[0, n] * (u[n] if is_positive else 1.0)
        missing += rows[1, n] - rows[0, n] * u[n]
    share = missing / held if held > 0 else 0.0
    for k in range(depth):
        for j in range(height):
            for i in range(width):
                value = u[i + width * (j + height * k)]
                problem[2, i, j, k] = value + share * (value if is_positive else 1.0)
    return converged


class StencilSolver:
    """For a view of one problem, [component, i, j, k]. The faces of a side have no conductance."""

    def __init__(self, problem: np.ndarray, periodic: list[bool], is_positive: bool) -> None:
        self._is_positive = is_positive
        self._problem, cells = problem, problem[0].size
        numbers = np.arange(cells).reshape(problem.shape[:0:-1]).T
        lower = (
            numbers.take(np.arange(numbers.shape[a]) - 1, a, mode="wrap" if wraps else "clip")
            for a, wraps in enumerate(periodic)
        )
        self._below = np.array([one.T.ravel() for one in lower])
        self._rows, self._work = np.zeros((len(problem), cells)), np.zeros((18, cells))
        self._solve = compiled(_solve, "b1(f8[:, :, :, :], i8[:, ::1], f8[:, ::1], f8[:, ::1], b1)")

    def __call__(self) -> bool:
        """Improve u. False if it has not converged."""
        return self._solve(self._problem, self._below, self._rows, self._work, self._is_positive)
