"""Fluxes of the Euler equations that resolve the contact, and the parts that HLLD shares."""

from hydro.kernels.lanes import Lanes, State, join, maximum, minimum, pointwise, where
from hydro.physics import riemann
from hydro.physics.equations import fastest_wave, total_pressure
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY, conserved, flux


@pointwise
def godunov(left: State, right: State, gas: State) -> State:
    """The flux of the exact Riemann solution on the face (Godunov 1959)."""
    return flux(riemann.solution(left, right, 0.0, gas), gas)


@pointwise
def outer_waves(left: State, right: State, gas: State) -> tuple[Lanes, Lanes]:
    """The extremes of u ∓ c on the two sides (Davis 1988)."""
    left_speed, right_speed = fastest_wave(left, gas), fastest_wave(right, gas)
    return (
        minimum(left[VELOCITY] - left_speed, right[VELOCITY] - right_speed),
        maximum(left[VELOCITY] + left_speed, right[VELOCITY] + right_speed),
    )


@pointwise
def contact_speed(left: State, right: State, slowest: Lanes, fastest: Lanes) -> Lanes:
    """s* = (p_R − p_L + m_L u_L − m_R u_R)/(m_L − m_R), with m = ρ(s − u) through an outer wave."""
    left_mass = left[DENSITY] * (slowest - left[VELOCITY])
    right_mass = right[DENSITY] * (fastest - right[VELOCITY])
    push = total_pressure(right) - total_pressure(left)
    inflow = left_mass * left[VELOCITY] - right_mass * right[VELOCITY]
    return (push + inflow) / (left_mass - right_mass)


@pointwise
def excess_tension(star_pressure: Lanes, pressure: Lanes, gas: State) -> Lanes:
    """How far p* is below its value at the escape speed 2c/(γ − 1), where a vacuum opens.

    The linear p* = p + m(s* − u) goes on falling there, which would turn motion into heat.
    """
    return minimum(star_pressure + pressure * ((gas[0] + 1) / (gas[0] - 1)), 0.0)


@pointwise
def hllc(left: State, right: State, gas: State) -> State:
    """HLL with the contact restored (Toro, Spruce and Speares 1994).

    It is the flux of the upwind star state: for a contact at rest, (0, p, 0, 0, 0) exactly.
    """
    slowest, fastest = outer_waves(left, right, gas)
    contact = contact_speed(left, right, slowest, fastest)
    side, wave = where(contact >= 0, left, right), where(contact >= 0, slowest, fastest)
    density, u, v, w, pressure = side
    mass, per_gap = density * (wave - u), 1 / (wave - contact)
    star_pressure = pressure + mass * (contact - u)
    energy = conserved(side, gas)[PRESSURE]
    star_energy = ((wave - u) * energy + (star_pressure * contact - pressure * u)) * per_gap
    star_pressure -= wave * per_gap * excess_tension(star_pressure, pressure, gas)
    u, density, pressure, energy = where(
        (slowest >= 0) | (fastest <= 0),
        join(u, density, pressure, energy),
        join(contact, mass * per_gap, star_pressure, star_energy),
    )
    flow = density * u
    return join(flow, flow * u + pressure, flow * v, flow * w, (energy + pressure) * u)
