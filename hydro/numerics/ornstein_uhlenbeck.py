"""The random pattern of a force that drives turbulence (Eswaran and Pope 1988)."""

import math

import numpy as np

from hydro.numerics.modes import Modes

_TICKS = 32
"""In a correlation time. The process moves on in these, so it does not depend on the time steps."""


class OrnsteinUhlenbeck:
    """Each mode follows a ← f a + √(1 − f²) ξ with f = exp(−Δt/τ), and is linear between ticks.
    Each shell of the band has the same mean square.
    """

    def __init__(self, modes: Modes, time: float, solenoidal: float, seed: float) -> None:
        self._modes, self._time, self._share, self._seed = modes, time, solenoidal, seed
        self._sizes = np.sqrt(modes.shares(0.0))
        self.tick, self.amplitudes = np.zeros(1, int), self._draw(0).view(float)
        """The last tick that was kept, and the real and imaginary parts of the modes there."""
        self._known: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def _draw(self, tick: int) -> np.ndarray:
        across, along, components = self._modes.split(self._modes.draw(self._seed, tick))
        mixed = math.sqrt(self._share / components) * across + math.sqrt(1 - self._share) * along
        return np.ascontiguousarray(self._sizes * mixed)

    def _at_tick(self, tick: int) -> tuple[np.ndarray, np.ndarray]:
        """The modes, and their `coefficients`."""
        if tick not in self._known:
            found, kept = self.amplitudes.view(complex).copy(), math.exp(-1 / _TICKS)
            for later in range(int(self.tick[0]) + 1, tick + 1):
                found = kept * found + math.sqrt(1 - kept * kept) * self._draw(later)
            self._known[tick] = found, self._modes.coefficients(found)
        return self._known[tick]

    def at(self, time: float) -> np.ndarray:
        """The pattern's `Modes.coefficients`, at no earlier time than was kept."""
        tick, share = divmod(time * _TICKS / self._time, 1)
        before, after = (self._at_tick(int(tick) + n)[1] for n in (0, 1))
        return before + share * (after - before)

    def keep(self, time: float) -> None:
        """Forget what was before this time."""
        if (tick := int(time * _TICKS / self._time)) > self.tick[0]:
            self.amplitudes[...], self.tick[0] = self._at_tick(tick)[0].view(float), tick
            self._known = {n: found for n, found in self._known.items() if n >= tick}
