"""Heat at fixed density: its relation to temperature, and a source that may be stiff."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

_CHANGE_PER_SUBSTEP = 0.05


@dataclass
class Caloric:
    """e = linear T + quartic T⁴: an ideal gas, with the radiation in it."""

    linear: Any
    quartic: Any = 0.0

    def energy(self, temperature: np.ndarray) -> np.ndarray:
        """e(T)."""
        return self.linear * temperature + self.quartic * temperature**4

    def capacity(self, temperature: np.ndarray) -> np.ndarray:
        """de/dT."""
        return self.linear + 4 * self.quartic * temperature**3

    def temperature(self, energy: np.ndarray) -> np.ndarray:
        """T(e). Either term alone gives too high a value, from which Newton's method descends."""
        temperature = energy / self.linear
        if np.any(self.quartic):
            temperature = np.minimum(temperature, (np.abs(energy) / self.quartic) ** 0.25)
            for _ in range(7):
                temperature = temperature - (self.energy(temperature) - energy) / self.capacity(
                    temperature
                )
        return temperature


Rate = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""de/dt, from the energies of some cells and their indices."""


def heated(energy: np.ndarray, rate: Rate, dt: float, floor: np.ndarray) -> np.ndarray:
    """A flat array of energies after de/dt = rate(e) has acted for dt, however stiff it is.

    Each cell takes its own exponential Rosenbrock steps, Δe = f (exp(Jh) − 1)/J, which are exact
    for a linear rate. It ends early at its floor, or at an equilibrium that it would step over.
    """
    energy, left = energy.copy(), np.full(energy.shape, dt)
    cells = np.arange(len(energy))
    with np.errstate(all="ignore"):
        while cells.size:
            old, time = energy[cells], left[cells]
            speed = rate(old, cells)
            growth = (rate(old * (1 + 1e-7), cells) - speed) / (1e-7 * old)
            growth = np.where(growth == 0, 1e-100 / dt, growth)
            whole, most = speed * np.expm1(growth * time) / growth, _CHANGE_PER_SUBSTEP * old
            is_cut = (np.abs(whole) > most) & (speed != 0)
            change = np.where(is_cut, np.copysign(most, speed), np.where(speed == 0, 0, whole))
            left[cells] = np.where(is_cut, time - np.log1p(growth * change / speed) / growth, 0)
            energy[cells] = np.maximum(old + change, np.minimum(floor[cells], old))
            crossed = rate(energy[cells], cells) * speed < 0
            if crossed.any():
                energy[cells[crossed]] = _equilibrium(
                    old[crossed], change[crossed], rate, cells[crossed]
                )
            cells = cells[
                (left[cells] > 0) & ~crossed & ((speed > 0) | (energy[cells] > floor[cells]))
            ]
    return energy


def _equilibrium(
    energy: np.ndarray, change: np.ndarray, rate: Rate, cells: np.ndarray
) -> np.ndarray:
    """By bisection, since a cooling curve may have jumps."""
    for _ in range(30):
        change = change / 2
        energy = energy + change * (rate(energy + change, cells) * change > 0)
    return energy
