"""Exact solutions of grey radiation diffusion."""

from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

_TALBOT_POINTS = 24


def su_olson(x: np.ndarray, tau: float, epsilon: float) -> tuple[np.ndarray, np.ndarray]:
    """E/aT_in⁴ and (T/T_in)⁴ at x = √3 κρz and τ = εcκρt (Su and Olson 1996), from their Laplace
    transforms along Talbot's contour (Abate and Valkó 2004).
    """
    angles, radius = (
        np.pi * np.arange(1, _TALBOT_POINTS) / _TALBOT_POINTS,
        0.4 * _TALBOT_POINTS / tau,
    )
    cot = 1 / np.tan(angles)
    s = radius * np.append(1, angles * (cot + 1j))
    weights = np.append(0.5, 1 + 1j * (angles + (angles * cot - 1) * cot)) * radius / _TALBOT_POINTS
    beta = np.sqrt(s / (s + 1) * (1 + epsilon * (s + 1)))
    light = weights * np.exp(s * tau - np.multiply.outer(x, beta)) / (s * (1 + 2 * beta / 3**0.5))
    return light.real.sum(axis=-1), (light / (s + 1)).real.sum(axis=-1)


class RadiativeShock:
    """A steady shock with a jump in the gas (Lowrie and Edwards 2008). The gas ahead has density,
    temperature and sound speed 1, and flows along x. `light` is its aT⁴; the diffusivity is 1, and
    `coupling` is cκρ.
    """

    def __init__(self, mach: float, gamma: float, light: float, coupling: float) -> None:
        self._mach, self._gamma, self._light, self._coupling = mach, gamma, light, coupling
        gas = mach * ((gamma - 1) * mach**2 + 2) / ((gamma + 1) * mach**2)
        guess = [gas, self._temperature(gas, 1.0) ** 4]
        behind = fsolve(
            lambda s: [self._slope(*s), self._temperature(*s) ** 4 - s[1]], guess, xtol=1e-13
        )
        self.compression = mach / behind[0]
        ahead, after = self._branch(np.array([mach, 1.0]), 1), self._branch(behind, -1)
        # The light and its flux have no jump.
        energies = np.linspace(
            max(ahead[2, 0], after[2].min()), min(ahead[2, -1], behind[1]), 200_001
        )
        fluxes = [
            np.interp(energies, one[2, ::n], self._flux(*one[1:])[::n])
            for one, n in ((ahead, 1), (after, -1))
        ]
        energy = energies[np.flatnonzero(np.diff(np.sign(fluxes[0] - fluxes[1])))[0]]
        ahead, after = ahead[:, ahead[2] <= energy], after[:, after[2] >= energy][:, ::-1]
        ahead[0], after[0] = ahead[0] - ahead[0, -1], after[0] - after[0, 0]
        self._profile = np.hstack([ahead, after])

    def _temperature(self, velocity: Any, energy: Any) -> Any:
        """From the flux of momentum."""
        pressure = (
            self._mach * (self._mach - velocity) + 1 / self._gamma + self._light * (1 - energy) / 3
        )
        return self._gamma * pressure * velocity / self._mach

    def _flux(self, velocity: np.ndarray, energy: np.ndarray) -> np.ndarray:
        """That of the light's energy, from the whole."""
        enthalpy = (self._temperature(velocity, energy) - 1) / (self._gamma - 1)
        gained = self._mach * ((velocity**2 - self._mach**2) / 2 + enthalpy)
        return 4 * self._mach / 3 - gained / self._light

    def _slope(self, velocity: np.ndarray, energy: np.ndarray) -> np.ndarray:
        return 4 * energy * velocity / 3 - self._flux(velocity, energy)

    def _rates(self, state: np.ndarray) -> np.ndarray:
        """Of v and E along x."""
        (velocity, energy), gamma, mach = state, self._gamma, self._mach
        temperature, slope = self._temperature(velocity, energy), self._slope(velocity, energy)
        heating = self._coupling * (energy - temperature**4) + velocity * slope / (3 * (gamma - 1))
        return np.array(
            [
                self._light
                * heating
                * (gamma - 1)
                * velocity
                / (mach * (temperature - velocity**2)),
                slope,
            ]
        )

    def _branch(self, rest: np.ndarray, sign: int) -> np.ndarray:
        """x, v and E, from a state of rest until the flow is nearly sonic."""
        jacobian = np.transpose([self._rates(rest + nudge) / 1e-7 for nudge in 1e-7 * np.eye(2)])
        rates, vectors = np.linalg.eig(sign * jacobian)
        way = vectors[:, rates.argmax()]

        def sonic(_: float, state: np.ndarray) -> float:
            return float(state[0] ** 2 / self._temperature(*state) - 1 - 0.05 * sign)

        sonic.terminal = True  # type: ignore[attr-defined]
        first, span = rest + 1e-6 * sign * way * np.sign(way[1]), (0, sign * 100 / rates.max())
        path = solve_ivp(
            lambda _, s: self._rates(s),
            span,
            first,
            "Radau",
            events=sonic,
            dense_output=True,
            rtol=1e-9,
            atol=1e-12,
        )
        x = np.interp(np.arange(100 * len(path.t) - 99) / 100, np.arange(len(path.t)), path.t)
        return np.vstack([x, path.sol(x)])

    def temperatures(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the gas and the light, with the jump at x = 0."""
        places, velocity, energy = self._profile
        both = self._temperature(velocity, energy), energy**0.25
        return np.interp(x, places, both[0]), np.interp(x, places, both[1])
