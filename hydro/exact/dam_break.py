"""`exact: riemann` for shallow water, with wet or dry beds (Toro 2001, chapters 5 and 6)."""

import numpy as np

from hydro.exact.riemann import Tube

_SAMPLES = 32
"""In each cell."""


class DamBreak:
    """Of a `Tube` whose states are the depth and the two velocities."""

    def __init__(self, tube: Tube, g: float) -> None:
        self._g, self.axis, self.position = g, tube.axis, tube.position
        self.left, self.right = tube.left, tube.right
        along, across = 1 + tube.axis, 2 - tube.axis
        # The right side is seen in a mirror.
        self._sides = [
            (s[0], sign * s[along], s[across]) for s, sign in ((tube.left, 1), (tube.right, -1))
        ]
        low, high = 0.0, 1e6 * max(tube.left[0], tube.right[0]) * bool(tube.left[0] * tube.right[0])
        for _ in range(200):
            middle = (low + high) / 2
            is_low = sum(self._behind(h, u, middle) for h, u, _ in self._sides) > 0
            low, high = (middle, high) if is_low else (low, middle)
        self._star = low

    def _behind(self, depth: float, speed: float, star: float) -> float:
        """The velocity behind a bore or a rarefaction that runs to the left."""
        if star > depth:
            return speed - (star - depth) * np.sqrt(0.5 * self._g * (1 / star + 1 / depth))
        return speed + 2 * (np.sqrt(self._g * depth) - np.sqrt(self._g * star))

    def _edges(self, depth: float, speed: float) -> tuple[float, float, float]:
        """The speeds of the wave's head and tail, and that of the water behind it."""
        g, star, behind = self._g, self._star, self._behind(depth, speed, self._star)
        if star > depth:
            bore = speed - np.sqrt(0.5 * g * star * (star + depth) / depth)
            return bore, bore, behind
        return speed - np.sqrt(g * depth), behind - np.sqrt(g * star), behind

    def wave_speeds(self) -> np.ndarray:
        """Those of the first and the last front."""
        speeds = [
            sign * one
            for sign, (depth, speed, _) in zip((1, -1), self._sides, strict=True)
            for one in (self._edges(depth, speed) if depth else ())
        ]
        return np.array([min(speeds, default=0), max(speeds, default=0)])

    def averages(self, lower: np.ndarray, upper: np.ndarray, time: float) -> np.ndarray:
        """The three fields in the cells between these faces. Dry land is at rest."""
        shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        places = lower[..., None] + (upper - lower)[..., None] * shares - self.position
        found = np.zeros((3, *places.shape))
        for sign, (depth, speed, across) in zip((1, -1), self._sides, strict=True):
            (head, tail, behind), rays = self._edges(depth, speed), sign * places / (time or 1e-300)
            is_own = (rays <= behind if sign > 0 else rays < behind) & (depth > 0)
            wave = (speed + 2 * np.sqrt(self._g * depth) - rays.clip(head, tail)) / 3
            zones = [rays < head, rays < tail]
            depths = np.select(zones, [depth, wave**2 / self._g], self._star)
            speeds = np.select(zones, [speed, rays + wave], behind)
            found[0][is_own], found[1 + self.axis][is_own] = depths[is_own], sign * speeds[is_own]
            found[2 - self.axis][is_own] = across
        return found.mean(axis=-1)
