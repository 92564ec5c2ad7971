"""Heat at fixed density: its relation to temperature, and a source that may be stiff."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

_CHANGE_PER_SUBSTEP = 0.05
_PROBE = 1e-7
"""The relative change of energy over which a rate's slope is found."""
_HALVINGS = 30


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
    for a linear rate. A step ends where the rate leaves that line, as at a jump in a cooling curve.
    The cell ends early at its floor, or where the rate vanishes or turns round.
    """
    energy, left = energy.copy(), np.full(energy.shape, dt)
    cells = np.arange(len(energy))
    with np.errstate(all="ignore"):
        speed = rate(energy, cells)
        while (cells := cells[moving := speed != 0]).size:
            old, time, speed = energy[cells], left[cells], speed[moving]
            growth = _slope(old, speed, rate, cells)
            growth = np.where(growth == 0, 1e-100 / dt, growth)
            whole = speed * np.expm1(growth * time) / growth
            room = np.clip(old - floor[cells], 0, _CHANGE_PER_SUBSTEP * old)
            change = np.clip(whole, -room, _CHANGE_PER_SUBSTEP * old)
            after = rate(old + change, cells)
            off = ~_is_on_line(after, speed, growth * change) & (np.abs(change) > 1e-9 * old)
            if off.any():
                line = old[off], speed[off], growth[off]
                change[off], after[off] = _to_the_break(*line, change[off], rate, cells[off])
            energy[cells] = np.maximum(old + change, np.minimum(floor[cells], old))
            left[cells] = time - np.log1p(growth * change / speed) / growth
            goes_on = (change != whole) & (left[cells] > 0) & (energy[cells] != old)
            speed = np.where(goes_on, after, 0)
    return energy


def _slope(energy: np.ndarray, speed: np.ndarray, rate: Rate, cells: np.ndarray) -> np.ndarray:
    """∂f/∂e, from the side that has no jump."""
    step = _PROBE * energy
    rise = rate(energy + step, cells) - speed
    if (steep := np.abs(rise) > 0.01 * np.abs(speed)).any():
        other = speed[steep] - rate((energy - step)[steep], cells[steep])
        rise[steep] = np.where(np.abs(other) < np.abs(rise[steep]), other, rise[steep])
    return rise / step


def _is_on_line(found: np.ndarray, speed: np.ndarray, rise: np.ndarray) -> np.ndarray:
    """Whether a rate is near what the slope foretold, and has kept its sign but for round-off."""
    expected = speed + rise
    miss, size = np.abs(found - expected), np.maximum(np.abs(speed), np.abs(expected))
    return miss <= np.where(np.sign(found) == np.sign(speed), 0.1, 1e-6) * size


def _to_the_break(
    energy: np.ndarray,
    speed: np.ndarray,
    growth: np.ndarray,
    change: np.ndarray,
    rate: Rate,
    cells: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The part of a change that leads just past the end of the line, and the rate there; or if
    that rate would bring the cell back, the part that stops just short, and zero.
    """
    step = change / 2**_HALVINGS
    # Cells that already stand at a cutoff are the most, and need no search.
    some = np.flatnonzero(_is_on_line(rate(energy + step, cells), speed, growth * step))
    reached = np.zeros(len(energy))
    for halvings in range(1, _HALVINGS + 1) if some.size else ():
        trial = reached[some] + change[some] / 2**halvings
        found = rate(energy[some] + trial, cells[some])
        reached[some] = np.where(
            _is_on_line(found, speed[some], growth[some] * trial), trial, reached[some]
        )
    beyond = rate(energy + (reached + step), cells)
    passes = np.sign(beyond) == np.sign(speed)
    return np.where(passes, reached + step, reached), np.where(passes, beyond, 0)
