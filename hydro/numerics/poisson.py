"""Poisson's equation in a periodic box, by FFT (Hockney and Eastwood 1988, ch. 6)."""

import functools

import numpy as np

from hydro.kernels.cache import compiled
from hydro.mesh.block import row_axis
from hydro.mesh.grid import Grid
from hydro.parallel.decomposition import Decomposition


def _divide(
    spectrum: np.ndarray, planes: np.ndarray, rows: np.ndarray, cells: np.ndarray, scale: float
) -> None:
    """By the eigenvalues, which are the sums of those of the axes. The mean is dropped."""
    for k in range(len(planes)):
        for j in range(len(rows)):
            line, across = spectrum[k, j], planes[k] + rows[j]
            for i in range(len(cells)):
                squared = across + cells[i]
                line[i] *= scale / squared if squared > 0 else 0.0


class PeriodicPoisson:
    """Solves the three-point form of ∇²Φ = constant × (ρ − its mean).

    Each transform is of whole lines on one thread, so ranks and threads change no bit.
    """

    def __init__(self, grid: Grid, decomposition: Decomposition, constant: float) -> None:
        self._decomposition, self._shape = decomposition, grid.shape
        self._scale = -constant / grid.cells
        # The real transform goes along the axis that one rank would have its rows on.
        real = row_axis(grid.shape)
        self._axes = [real, *(axis for axis in range(len(grid.axes)) if axis != real)]
        self._order = [*(axis for axis in (2, 1, 0) if axis != real), real]
        parts = [np.zeros(1)] * 3
        for n, axis in enumerate(grid.axes):
            waves = np.array(
                decomposition.share_of(n, axis.cells // 2 + 1 if n == real else axis.cells)
            )
            parts[n] = np.repeat(
                (2 * np.sin(np.pi * waves / axis.cells) / axis.width) ** 2, 1 + (n == real)
            )
        self._eigenvalues = [parts[axis] for axis in self._order]
        self._divide = compiled(_divide, "void(f8[:, :, ::1], f8[::1], f8[::1], f8[::1], f8)")

    def solve(self, density: np.ndarray) -> np.ndarray:
        """For this rank's cells, indexed [x, y, z]."""
        from scipy import fft  # slow to import

        real, *others = self._axes
        cells, order = self._shape[real], self._order
        along_lines = self._decomposition.along_whole_lines
        values = along_lines(density.transpose(order), real, 2, (cells, cells // 2 + 1), fft.rfft)
        for transform in (fft.fft, functools.partial(fft.ifft, norm="forward")):
            in_place = functools.partial(transform, overwrite_x=True)
            for axis in others:
                lengths = (self._shape[axis],) * 2
                values = along_lines(values, axis, order.index(axis), lengths, in_place)
            if transform is fft.fft:
                values = np.ascontiguousarray(values)
                self._divide(values.view(float), *self._eigenvalues, self._scale)
        back = functools.partial(fft.irfft, n=cells, norm="forward", overwrite_x=True)
        return along_lines(values, real, 2, (cells // 2 + 1, cells), back).transpose(
            np.argsort(order)
        )
