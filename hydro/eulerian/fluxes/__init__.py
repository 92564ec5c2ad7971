"""Numerical fluxes. Each is `flux(left, right, gas)` on primitive states, seen along the normal."""

from collections.abc import Callable
from typing import NamedTuple

from hydro.eulerian.fluxes.gas import godunov, hllc
from hydro.eulerian.fluxes.hlld import hlld
from hydro.eulerian.fluxes.two_wave import hlle, rusanov
from hydro.kernels.lanes import State


class Flux(NamedTuple):
    """A row of the table of fluxes."""

    function: Callable[[State, State, State], State]
    equations: tuple[str, ...] = ("euler", "mhd")
    carbuncle_cure: bool = False
    """Whether HLLE takes its place on faces that lie across a strong shock's front."""


FLUXES = {
    "godunov": Flux(godunov, ("euler",), carbuncle_cure=True),
    "rusanov": Flux(rusanov),
    "hlle": Flux(hlle),
    "hllc": Flux(hllc, ("euler",), carbuncle_cure=True),
    "hlld": Flux(hlld, ("mhd",), carbuncle_cure=True),
}

DEFAULT_FLUXES = {"euler": "hllc", "mhd": "hlld"}

SPLIT_FLUX = "lax_friedrichs"
"""The one that reconstructs fluxes, not states, and so is no function of two face states."""
