"""`exact: noh`: cold gas that streams to a plane, an axis or a point (Noh 1987)."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Noh:
    """The implosion at this speed in a symmetry of 1, 2 or 3 dimensions."""

    dimensions: int
    gamma: float
    density: float
    pressure: float
    speed: float

    def shock_radius(self, time: float) -> float:
        """R = (γ − 1) u t/2."""
        return 0.5 * (self.gamma - 1) * self.speed * time

    def at(self, radius: np.ndarray, time: float) -> list[np.ndarray]:
        """Density, radial velocity and pressure."""
        gamma, inside = self.gamma, radius < self.shock_radius(time)
        shocked = self.density * ((gamma + 1) / (gamma - 1)) ** self.dimensions
        squeeze = (1 + self.speed * time / np.maximum(radius, 1e-100)) ** (self.dimensions - 1)
        return [
            np.where(inside, shocked, self.density * squeeze),
            np.where(inside, 0.0, -self.speed),
            np.where(
                inside, 0.5 * (gamma - 1) * shocked * self.speed**2, self.pressure * squeeze**gamma
            ),
        ]
