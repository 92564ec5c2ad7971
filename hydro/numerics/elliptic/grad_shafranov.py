"""The Grad-Shafranov equation, r ∂/∂r (∂ψ/∂r / r) + ∂²ψ/∂z² = −r² p' − F F', in a rectangle.

It is differenced on the nodes, and solved by Picard's iteration. Half of each change is taken: with
profiles of the normalised flux, whose current falls as ψ grows, that is Heron's rule for a root.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

_TOLERANCE, _ITERATIONS = 1e-9, 2000
_RAYS, _SAMPLES, _LEAST_NODES = 128, 256, 6

Current = Callable[[np.ndarray], np.ndarray]
"""From ψ on all nodes to r² p' + F F' there."""


def _second_difference(nodes: np.ndarray, power: int) -> Any:
    """x^power d/dx (x^−power d/dx), from all nodes to those inside."""
    from scipy import sparse

    links = 1 / (np.diff(nodes) * (0.5 * (nodes[1:] + nodes[:-1])) ** power)
    scales = nodes[1:-1] ** power / (0.5 * (nodes[2:] - nodes[:-2]))
    rows = [scales * links[:-1], -scales * (links[:-1] + links[1:]), scales * links[1:]]
    return sparse.diags(rows, [0, 1, 2], (len(nodes) - 2, len(nodes)))


def solve_flux(
    r: np.ndarray, z: np.ndarray, wall: np.ndarray, current: Current, needs_guess: bool
) -> np.ndarray:
    """ψ on these nodes, with the values of `wall` on the outermost. Raises ValueError."""
    from scipy import sparse  # slow to import
    from scipy.sparse.linalg import splu

    inner = [sparse.eye(len(nodes) - 2, len(nodes), 1) for nodes in (r, z)]
    operator = sparse.kron(_second_difference(r, 1), inner[1]) + sparse.kron(
        inner[0], _second_difference(z, 0)
    )
    factors = splu((operator @ sparse.kron(*inner).T).tocsc(), "MMD_AT_PLUS_A")

    def change(flux: np.ndarray, source: np.ndarray) -> np.ndarray:
        residual = operator @ flux.ravel() + source[1:-1, 1:-1].ravel()
        return np.pad(factors.solve(-residual).reshape(len(r) - 2, -1), 1)

    flux = wall.copy()
    flux[1:-1, 1:-1] = wall[0, 0]
    flux += change(flux - wall[0, 0], 0 * flux)
    if needs_guess or not abs(current(flux)).max() > 0:
        hill = change(0 * flux, r[:, None] ** 2 + 0 * flux)
        flux += hill * ((4 * np.ptp(flux) or abs(wall[0, 0]) or 1) / hill.max())
    first = np.ptp(flux)
    for count in range(_ITERATIONS):
        if not np.isfinite(source := current(flux))[1:-1, 1:-1].all():
            raise ValueError(
                "the iteration does not converge: its profiles have no finite slope where "
                f"poloidal_flux runs from {flux.min():.3g} to {flux.max():.3g}"
            )
        share = 0.5 if count < _ITERATIONS // 10 else 0.1  # steep profiles overshoot
        flux += share * (step := change(flux - wall[0, 0], source))
        if abs(step).max() <= _TOLERANCE * (span := np.ptp(flux)):
            return flux
        if not 1e-60 * first < span < 1e60 * (first or span):
            break
    fate = (
        "falls to zero"
        if span < 1e-6 * first
        else "grows without end"
        if span > 1e6 * (first or 1)
        else "does not settle"
    )
    raise ValueError(f"the iteration does not converge: the flux {fate}")


class FluxSurfaces:
    """ψ as a bicubic spline, and its surfaces round the magnetic axis. Raises ValueError."""

    def __init__(self, r: np.ndarray, z: np.ndarray, flux: np.ndarray) -> None:
        from scipy.interpolate import RectBivariateSpline

        self._spline, self._ends = (
            RectBivariateSpline(r, z, flux),
            np.array([r[[0, -1]], z[[0, -1]]]),
        )
        wall = np.concatenate([flux[[0, -1]].ravel(), flux[:, [0, -1]].ravel()])
        is_hill = flux.max() - wall.max() >= wall.min() - flux.min()
        self.edge_flux = float(wall.max() if is_hill else wall.min())
        """That of the last closed surface."""
        i, j = np.unravel_index(np.argmax(flux if is_hill else -flux), flux.shape)
        if abs(flux[i, j] - self.edge_flux) <= 1e-9 * abs(flux).max():
            raise ValueError("the solution has no magnetic axis, since no surface is closed")
        is_inside = (flux - self.edge_flux) * (flux[i, j] - self.edge_flux) > 0
        if any(
            line.sum() < min(_LEAST_NODES, len(line) - 2)
            for line in (is_inside[i], is_inside[:, j])
        ):
            raise ValueError(
                "the plasma has shrunk to a few cells, so the mesh sets its size. Use more cells, "
                "a higher pressure or a weaker wall_flux"
            )
        self.axis, reach = np.array([r[i], z[j]]), np.array([r[i + 1] - r[i], z[j + 1] - z[j]])
        for _ in range(20):
            slopes = [self._spline.ev(*self.axis, *order) for order in ((1, 0), (0, 1))]
            self.axis -= (np.linalg.pinv(self._hessian()) @ slopes).clip(-reach / 4, reach / 4)
        self.axis_flux = float(self._spline.ev(*self.axis))
        self._range = min(flux.min(), self.axis_flux), max(flux.max(), self.axis_flux)

    def _hessian(self) -> np.ndarray:
        rr, rz, zz = (self._spline.ev(*self.axis, 2 - n, n) for n in range(3))
        return np.array([[rr, rz], [rz, zz]])

    def __call__(self, r: Any, z: Any) -> np.ndarray:
        """ψ. It is held within its range, where the profiles are known to be valid."""
        return self._spline.ev(*np.broadcast_arrays(r, z)).clip(*self._range)

    def circulation(self) -> float:
        """∮ B·dl round the wall, by the midpoint rule."""
        found, (r, z) = 0.0, self._ends
        middles = [np.linspace(a, b, 2 * _SAMPLES + 1)[1::2] for a, b in self._ends]
        for end, sign in ((0, 1), (1, -1)):
            slopes = self._spline.ev(r[end], middles[1], *((1, 0) if r[end] else (2, 0)))
            found += sign * np.ptp(z) * slopes.mean() / (r[end] or 1)
            found += (
                sign * np.ptp(r) * (self._spline.ev(middles[0], z[end], 0, 1) / middles[0]).mean()
            )
        return float(found)

    def turns(self, share: float) -> float:
        """q/F = (1/2π) ∮ dl/(r |∇ψ|) on the surface at this normalised flux, along rays."""
        if not share:
            return float(1 / (self.axis[0] * np.sqrt(np.linalg.det(self._hessian()))))
        angles, sizes = 2 * np.pi * (np.arange(_RAYS) + 0.5) / _RAYS, np.diff(self._ends)
        rays, axis = sizes * np.array([np.cos(angles), np.sin(angles)]), self.axis[:, None]
        lengths = ((np.where(rays > 0, self._ends[:, 1:], self._ends[:, :1]) - axis) / rays).min(
            axis=0
        )

        def is_outside(distances: np.ndarray) -> np.ndarray:
            flux = self(*(start + ray * distances for start, ray in zip(axis, rays, strict=True)))
            return (flux - self.axis_flux) / (self.edge_flux - self.axis_flux) > share

        samples = np.linspace(0, 1, _SAMPLES + 1)[:, None] * lengths
        high = lengths * is_outside(samples).argmax(axis=0) / _SAMPLES
        low = high - lengths / _SAMPLES
        for _ in range(40):
            is_past = is_outside(middle := (low + high) / 2)
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        r, z = axis + rays * high
        slopes = rays[0] * self._spline.ev(r, z, 1, 0) + rays[1] * self._spline.ev(r, z, 0, 1)
        return float(sizes.prod() * np.mean(high / (r * abs(slopes))))
