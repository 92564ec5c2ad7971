"""What a mesh of velocities does wrong to a species, found by watching its moments."""

import math
from collections.abc import Sequence

import numpy as np

from hydro.kinetic.species import CUT_OFF
from hydro.mesh.axis import Axis

_STEPS, _CELLS, _HEATING, _WEAKER, _FAINT = 16, 4, 0.01, 0.1, 1e-7

_RECURS = (
    "{name} has passed its recurrence time, {time:.4g}, when waves that had mixed away come back. "
    "Use more cells of velocity_x, or scheme.method: spectral with its filter."
)
_HEATS = (
    f"the mesh of velocities has changed the heat of {{name}} by over {_HEATING:.0%}. Use more "
    "cells of velocity, or scheme.method: spectral."
)


def _heat(moments: np.ndarray) -> float:
    n, u, v, _, square = moments[:, moments[0] > 1e-9 * moments[0].max()]
    return float((square - (u * u + v * v) / n).sum())


class Audit:
    """A kick shifts and turns each cell's distribution, so it should keep the heat. One in several
    is looked at, and stands for the others.
    """

    def __init__(self, name: str, axes: Sequence[Axis], longest_wave: float, cells: int) -> None:
        self._name, self._axes, self._longest_wave = name, axes, longest_wave
        self._steps, self._cells, self._has_recurred = 0, 0.0, False
        self.saved = np.zeros(1 + 2 * cells)
        """The relative heating; each wave's greatest amplitude; and when it was last too weak."""
        self._peaks, self._births = self.saved[1:].reshape(2, cells)
        self.warnings: dict[str, None] = {}

    def is_due(self, cells: float) -> bool:
        """Count a kick by so many cells."""
        self._steps, self._cells = self._steps + 1, self._cells + cells
        return self._steps >= _STEPS or self._cells >= _CELLS

    def kicked(self, before: np.ndarray, after: np.ndarray, flux: np.ndarray) -> None:
        """From the moments, and the nv_x + i nv_y that should have come of it."""
        self.saved[0] += self._steps * (_heat(after) / max(_heat(before), 1e-300) - 1)
        self._steps, self._cells = 0, 0.0
        for axis, own, exact in zip(self._axes, after[1:], (flux.real, flux.imag), strict=False):
            if abs(own - exact).sum() > 0.1 * (axis.upper - axis.lower) * after[0].sum():
                self.warnings[CUT_OFF.format(axis.name, self._name)] = None
        if abs(self.saved[0]) > _HEATING:
            self.warnings[_HEATS.format(name=self._name)] = None

    def note_waves(self, moments: np.ndarray, time: float, is_periodic: bool) -> None:
        """Those in n and nv_x."""
        n, _, _, _, square = moments.sum(axis=1)
        lines = moments[:2] / np.array([[n], [math.sqrt(n * square)]]).clip(1e-300)
        lines = lines if is_periodic else np.hstack([lines, lines[:, ::-1] * [[1], [-1]]])
        waves = abs(np.fft.rfft(lines)[:, 1:]).max(axis=0)
        np.maximum(self._peaks[: len(waves)], waves, out=self._peaks[: len(waves)])
        self._births[~self._is_counted()] = time

    def _is_counted(self) -> np.ndarray:
        return self._peaks > max(_WEAKER * self._peaks.max(), _FAINT)

    def note_time(self, time: float, unmixing: float) -> None:
        """A wave recurs after 2π/(kΔv), unless collisions or gyration unmix it at this rate."""
        counted = np.flatnonzero(self._is_counted())
        periods = 2 * math.pi / (self._longest_wave * (counted + 1) * self._axes[0].width)
        first = (self._births[counted] + periods)[unmixing * periods < 7].min(initial=math.inf)
        if time > first and not self._has_recurred:
            self.warnings[_RECURS.format(name=self._name, time=first)] = None
            self._has_recurred = True
