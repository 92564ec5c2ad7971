"""Lax-Friedrichs flux splitting: F = F⁺ + F⁻ with F± = (F ± cU)/2 (Shu and Osher 1989).

With c at least |u| + sound speed in every cell of a face's stencil, all waves of F⁺ run to the
right and all of F⁻ to the left, so each half is reconstructed from its own upwind side.
"""

from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.physics.equations import conserved, fastest_wave, flux
from hydro.physics.euler import VELOCITY


@pointwise
def signal_speed(state: State, gas: State) -> Lanes:
    """|u| plus the fastest wave's speed."""
    return abs(state[VELOCITY]) + fastest_wave(state, gas)


@pointwise
def half_flux(state: State, speed: Lanes, sign: Lanes, gas: State) -> State:
    """F⁺ or F⁻, by the sign."""
    return 0.5 * (flux(state, gas) + (sign * speed) * conserved(state, gas))


@pointwise
def recombine(rightward: State, up: State, leftward: State, down: State) -> State:
    """F⁺ at the upper face of the cell on the left, plus F⁻ at the lower face of the other."""
    return (rightward + up) + (leftward - down)
