"""Fluxes with one state between two waves. They serve any system of equations."""

from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, sqrt
from hydro.physics.equations import conserved, fastest_wave, flux
from hydro.physics.euler import DENSITY, VELOCITY


@pointwise
def rusanov(left: State, right: State, gas: State) -> State:
    """F = (F_L + F_R)/2 − s (U_R − U_L)/2, with s the largest signal speed (Rusanov 1961)."""
    speed = maximum(
        abs(left[VELOCITY]) + fastest_wave(left, gas),
        abs(right[VELOCITY]) + fastest_wave(right, gas),
    )
    jump = conserved(right, gas) - conserved(left, gas)
    return 0.5 * ((flux(left, gas) + flux(right, gas)) - speed * jump)


@pointwise
def wave_speeds(left: State, right: State, gas: State) -> tuple[Lanes, Lanes]:
    """Bounds on the slowest and the fastest wave that keep HLL positive (Einfeldt 1988).

    They are ū ∓ d, d² = mean(c²) + w_L w_R (u_R − u_L)²/2, with means weighted by w ∝ √ρ, or
    the side's own u ∓ c if that lies further out.
    """
    left_speed, right_speed = fastest_wave(left, gas), fastest_wave(right, gas)
    geometric = sqrt(left[DENSITY] * right[DENSITY])
    share = 1 / ((left[DENSITY] + right[DENSITY]) + 2 * geometric)
    on_left, on_right = (left[DENSITY] + geometric) * share, (right[DENSITY] + geometric) * share
    jump = right[VELOCITY] - left[VELOCITY]
    mean = on_left * left[VELOCITY] + on_right * right[VELOCITY]
    spread = sqrt(
        (on_left * (left_speed * left_speed) + on_right * (right_speed * right_speed))
        + 0.5 * (geometric * share) * (jump * jump)
    )
    return (
        minimum(left[VELOCITY] - left_speed, mean - spread),
        maximum(right[VELOCITY] + right_speed, mean + spread),
    )


@pointwise
def hlle(left: State, right: State, gas: State) -> State:
    """F = (s_R F_L − s_L F_R + s_L s_R (U_R − U_L))/(s_R − s_L) (Harten, Lax and van Leer 1983).

    It is written about the mean flux, so that equal states give their own flux exactly.
    """
    slowest, fastest = wave_speeds(left, right, gas)
    slowest, fastest = minimum(slowest, 0.0), maximum(fastest, 0.0)
    left_flux, right_flux = flux(left, gas), flux(right, gas)
    per_spread = 1 / (fastest - slowest)
    bias, damping = 0.5 * (fastest + slowest) * per_spread, slowest * fastest * per_spread
    jump = conserved(right, gas) - conserved(left, gas)
    return 0.5 * (left_flux + right_flux) + (damping * jump - bias * (right_flux - left_flux))
