"""The gas' own gravity, ∇²Φ = 4πGρ, as the potential in cells and its drop across each face."""

import numpy as np

from hydro.mesh.grid import Grid


class PeriodicSelfGravity:
    """Solves the three-point Poisson equation by FFT. The mean density exerts no force."""

    def __init__(self, grid: Grid, constant: float) -> None:
        self._axes = tuple(range(len(grid.axes)))
        waves = [np.fft.fftfreq(axis.cells) for axis in grid.axes]
        waves[-1] = np.fft.rfftfreq(grid.axes[-1].cells)
        parts = [
            (2 * np.sin(np.pi * k) / a.width) ** 2 for k, a in zip(waves, grid.axes, strict=True)
        ]
        laplacian = -sum(np.ix_(*[*parts, np.zeros(1), np.zeros(1)][:3]), np.zeros(()))
        laplacian[0, 0, 0] = np.inf
        self._response = 4 * np.pi * constant / laplacian

    def potential(self, density: np.ndarray) -> np.ndarray:
        """Φ in each cell."""
        from scipy import fft  # slow to import

        # One worker, always: the number of threads must not change a bit.
        spectrum = fft.rfftn(density, axes=self._axes, workers=1) * self._response
        return fft.irfftn(spectrum, density.shape[: len(self._axes)], self._axes, workers=1)

    def drops(self, density: np.ndarray) -> list[np.ndarray]:
        """For each axis, Φ below each face less Φ above it."""
        potential = self.potential(density)
        return [
            -np.diff(
                potential.take(np.arange(-1, density.shape[axis] + 1), axis, mode="wrap"), axis=axis
            )
            for axis in self._axes
        ]


class SphericalSelfGravity:
    """g = −GM/r², with M the mass of the mesh inside r."""

    def __init__(self, grid: Grid, constant: float) -> None:
        (self._axis,), self._volumes, self._constant = grid.axes, grid.volumes(), constant

    def _masses(self, density: np.ndarray) -> np.ndarray:
        return np.cumsum(density.ravel() * self._volumes)

    def drops(self, density: np.ndarray) -> list[np.ndarray]:
        """g Δr on each face."""
        pull = -self._constant * self._masses(density) / self._axis.faces[1:] ** 2
        return [np.concatenate([[0.0], pull * self._axis.width]).reshape(-1, 1, 1)]

    def potential(self, density: np.ndarray) -> np.ndarray:
        """Φ in each cell, zero far away."""
        falls = self.drops(density)[0][1:]
        falls[-1] /= 2
        surface = -self._constant * self._masses(density)[-1] / self._axis.upper
        return surface + falls[::-1].cumsum(axis=0)[::-1]
