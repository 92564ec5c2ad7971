"""The linear waves of a plasma of Maxwellians, which go as exp(ikx − iωt) (Stix 1992, ch. 8)."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Maxwellian(NamedTuple):
    """The square of its plasma frequency, or for stars −4πGρ; its drift; and √(T/m)."""

    strength: float
    drift: float = 0.0
    spread: float = 1.0

    def response(self, k: float, omega: complex) -> complex:
        """1 + ζZ(ζ), with the plasma dispersion function of Fried and Conte (1961)."""
        from scipy.special import wofz  # slow to import

        zeta = (omega / k - self.drift) / (math.sqrt(2) * self.spread)
        return complex(1 + 1j * math.sqrt(math.pi) * zeta * wofz(zeta))


def _root(function: Callable[[complex], complex], guess: complex) -> complex:
    from scipy.optimize import newton

    return complex(newton(function, guess, tol=1e-12))


def longitudinal(k: float, species: Sequence[Maxwellian], guess: complex) -> complex:
    """The ω near the guess at which k² + Σ ω_p² (1 + ζZ) / σ² is zero."""
    return _root(
        lambda w: k * k + sum(s.strength / s.spread**2 * s.response(k, w) for s in species), guess
    )


def transverse(k: float, species: Maxwellian, anisotropy: float, guess: complex) -> complex:
    """That at which ω² = k² + ω_p² (1 − (T⊥/T∥)(1 + ζZ)), with c = 1 (Weibel 1959)."""
    return _root(
        lambda w: w * w - k * k - species.strength * (1 - anisotropy * species.response(k, w)),
        guess,
    )
