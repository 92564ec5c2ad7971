"""`exact: sedov`: a point explosion in cold, uniform gas (Sedov 1959; Kamm and Timmes 2007)."""

from dataclasses import dataclass
from functools import cache

import numpy as np

_SURFACES = {1: 2, 2: 2 * np.pi, 3: 4 * np.pi}


@cache
def similarity_solution(dimensions: int, gamma: float) -> tuple[np.ndarray, float]:
    """Radius, density, velocity and pressure over their values at the shock, from the centre out;
    and α in R = (E t²/αρ)^(1/(j + 2)).
    """
    j, gamma = dimensions, gamma + 1e-6 * (abs(gamma - 2) < 1e-6)  # two exponents diverge at 2
    b, c, e = (gamma + 1) / (gamma - 1), (j + 2) * gamma / 2, 1 + j * (gamma - 1) / 2
    at_shock = 4 / ((j + 2) * (gamma + 1))
    a0, a2, a3 = 2 / (j + 2), (1 - gamma) / (2 * gamma - 2 + j), j / (2 * gamma - 2 + j)
    a1 = c / e * (2 * j * (2 - gamma) / (gamma * (j + 2) ** 2) - a2)
    a4, a5 = a1 * (j + 2) / (2 - gamma), -2 / (2 - gamma)
    # The parameter runs from 1 at the shock to 0 at the centre, where the radius is a small power.
    log2 = np.sinh(np.linspace(np.arcsinh(1e3 / a2), 0, 20_000)) / 100
    v = (1 + np.exp(log2) / b) / c
    log1, log3 = np.log(v / at_shock), np.log((1 - e * v) / (1 - e * at_shock))
    log4 = np.log(b * (1 - c * v / gamma))
    radius = np.exp(-a0 * log1 - a2 * log2 - a1 * log3)
    density = np.exp(a3 * log2 + a4 * log3 + a5 * log4)
    pressure = np.exp(a0 * j * log1 + (a4 - 2 * a1) * log3 + (1 + a5) * log4)
    velocity = radius * v / at_shock
    energy = (density * velocity**2 + pressure) * 2 * a0**2 / (gamma**2 - 1)
    shells = np.diff(radius**j, prepend=0) / j
    means = np.concatenate([energy[:1], (energy[1:] + energy[:-1]) / 2])
    return np.array([radius, density, velocity, pressure]), float(_SURFACES[j] * shells @ means)


@dataclass(frozen=True)
class Sedov:
    """The blast of this energy in a symmetry of 1, 2 or 3 dimensions."""

    dimensions: int
    gamma: float
    density: float
    pressure: float
    energy: float

    def shock_radius(self, time: float) -> float:
        """R = (E t²/αρ)^(1/(j + 2))."""
        alpha = similarity_solution(self.dimensions, self.gamma)[1]
        return (self.energy * time**2 / (alpha * self.density)) ** (1 / (self.dimensions + 2))

    def at(self, radius: np.ndarray, time: float) -> list[np.ndarray]:
        """Density, radial velocity and pressure."""
        gamma, time = self.gamma, max(time, 1e-100)
        shock = self.shock_radius(time)
        speed = 2 / (self.dimensions + 2) * shock / time
        velocity = 2 * speed / (gamma + 1)
        behind = self.density * (gamma + 1) / (gamma - 1), velocity, self.density * speed * velocity
        places, *shapes = similarity_solution(self.dimensions, gamma)[0]
        return [
            np.where(radius < shock, peak * np.interp(radius / shock, places, shape), ahead)
            for peak, shape, ahead in zip(
                behind, shapes, (self.density, 0, self.pressure), strict=True
            )
        ]
