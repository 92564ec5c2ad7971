"""Fluxes of the Euler equations that resolve the contact."""

from hydro.kernels.lanes import State, join, maximum, minimum, pointwise, where
from hydro.physics import riemann
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY, conserved, flux, sound_speed


@pointwise
def godunov(left: State, right: State, gas: State) -> State:
    """The flux of the exact Riemann solution on the face (Godunov 1959)."""
    return flux(riemann.solution(left, right, 0.0, gas), gas)


@pointwise
def hllc(left: State, right: State, gas: State) -> State:
    """HLL with the contact restored (Toro, Spruce and Speares 1994).

    The outer waves have the extremes of u ∓ c (Davis 1988). With m = ρ(s − u) through each, the
    contact moves at s* = (p_R − p_L + m_L u_L − m_R u_R)/(m_L − m_R), and p* = p + m(s* − u). The
    result is the flux of the upwind star state: for a contact at rest, (0, p, 0, 0, 0) exactly.
    """
    left_speed, right_speed = sound_speed(left, gas), sound_speed(right, gas)
    slowest = minimum(left[VELOCITY] - left_speed, right[VELOCITY] - right_speed)
    fastest = maximum(left[VELOCITY] + left_speed, right[VELOCITY] + right_speed)
    left_mass = left[DENSITY] * (slowest - left[VELOCITY])
    right_mass = right[DENSITY] * (fastest - right[VELOCITY])
    contact = (
        (right[PRESSURE] - left[PRESSURE])
        + (left_mass * left[VELOCITY] - right_mass * right[VELOCITY])
    ) / (left_mass - right_mass)

    from_left = contact >= 0
    side = where(from_left, left, right)
    wave, mass = where(from_left, join(slowest, left_mass), join(fastest, right_mass))
    _, u, v, w, pressure = side
    star_pressure = pressure + mass * (contact - u)
    per_gap = 1 / (wave - contact)
    energy = conserved(side, gas)[PRESSURE]
    star_energy = ((wave - u) * energy + (star_pressure * contact - pressure * u)) * per_gap
    flow = mass * per_gap * contact
    # The linear p* goes on falling when the sides part faster than the escape speed, 2c/(γ − 1),
    # where a vacuum opens. That tension would turn motion into heat, so it is taken out.
    at_escape = -pressure * ((gas[0] + 1) / (gas[0] - 1))
    star_pressure -= wave * per_gap * minimum(star_pressure - at_escape, 0.0)
    star = join(
        flow,
        flow * contact + star_pressure,
        flow * v,
        flow * w,
        (star_energy + star_pressure) * contact,
    )
    return where((slowest >= 0) | (fastest <= 0), flux(side, gas), star)
