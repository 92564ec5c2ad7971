"""Numerical fluxes. Each is `flux(left, right, eos)` on primitive states, seen along the normal.
The two may be of different matter, so each has its own `eos.left` or `eos.right`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from hydro.numerics.riemann.exact import godunov
from hydro.numerics.riemann.hllc import hllc
from hydro.numerics.riemann.hlld import hlld
from hydro.numerics.riemann.two_wave import hlle, rusanov
from hydro.physics.euler import Conserved


class Flux(NamedTuple):
    """A row of the table of fluxes."""

    function: Callable[..., Conserved]
    equations: tuple[str, ...] = ("euler", "mhd")
    holds_contact: bool = False
    """If so, HLLE takes its place across a strong shock's front, where a carbuncle would grow."""
    needs_ideal_gas: bool = False
    low_mach: tuple[Any, ...] = ()
    """If `at_low_mach` corrects it, the falls which that takes. A run sets this."""


FLUXES = {
    "godunov": Flux(godunov, ("euler",), holds_contact=True, needs_ideal_gas=True),
    "rusanov": Flux(rusanov),
    "hlle": Flux(hlle),
    "hllc": Flux(hllc, ("euler",), holds_contact=True),
    "hlld": Flux(hlld, ("mhd",), holds_contact=True),
}

DEFAULT_FLUXES = {"euler": "hllc", "mhd": "hlld"}

SPLIT_FLUX = "lax_friedrichs"
"""The one that reconstructs fluxes, not states, and so is no function of two face states."""
