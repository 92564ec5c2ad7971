"""Lax-Friedrichs flux splitting: F = F⁺ + F⁻ with F± = (F ± cU)/2 (Shu and Osher 1989).

With c at least |u| + sound speed in every cell of a face's stencil, all waves of F⁺ run to the
right and all of F⁻ to the left, so each half is reconstructed from its own upwind side.
"""

from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Conserved, Gas


@pointwise
def signal_speed(state: Gas, eos: EquationOfState) -> Lanes:
    """|u| plus the fastest wave's speed."""
    return abs(state.u) + state.fastest_wave(eos)


@pointwise
def half_flux(state: Gas, speed: Lanes, sign: Lanes, eos: EquationOfState) -> Conserved:
    """F⁺ or F⁻, by the sign."""
    return 0.5 * (state.flux(eos) + (sign * speed) * state.conserved(eos))


@pointwise
def recombine(rightward: State, up: State, leftward: State, down: State) -> State:
    """F⁺ at the upper face of the cell on the left, plus F⁻ at the lower face of the other."""
    return (rightward + up) + (leftward - down)
