"""The exact solution of the Riemann problem for an ideal gas, vacuum included.

The equations are those of Toro, Riemann Solvers and Numerical Methods for Fluid Dynamics, ch. 4.
In a rarefaction c ∝ p^z, with z = (γ − 1)/2γ; written with (p^z − 1)/z they hold for γ = 1 too.
"""

import math

from hydro.kernels.lanes import (
    Lanes,
    State,
    any_lane,
    exp,
    join,
    log,
    maximum,
    minimum,
    pointwise,
    sqrt,
    where,
)
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY, sound_speed

_TOLERANCE = 1e-9
"""Newton's method converges quadratically, so a correction this small leaves only round-off."""


@pointwise
def _cooling(logarithm: Lanes, gas: State) -> Lanes:
    """(r^z − 1)/z for the pressure ratio r with this logarithm."""
    power = 0.5 * (gas[0] - 1) / gas[0]
    return where(power > 0, (exp(power * logarithm) - 1) / power, logarithm)


@pointwise
def _log_ratio(cooling: Lanes, gas: State) -> Lanes:
    """The inverse of `_cooling`; −∞ in a vacuum."""
    power = 0.5 * (gas[0] - 1) / gas[0]
    return where(power > 0, log(maximum(1 + power * cooling, 0.0)) / power, cooling)


@pointwise
def velocity_change(pressure: Lanes, side: State, gas: State) -> tuple[Lanes, Lanes]:
    """f(p) across the wave that takes one side to this pressure, and df/dp."""
    gamma, speed = gas[0], sound_speed(side, gas)
    squared_flux = 0.5 * side[DENSITY] * ((gamma + 1) * pressure + (gamma - 1) * side[PRESSURE])
    per_flux = 1 / sqrt(squared_flux)
    jump = pressure - side[PRESSURE]
    shock_slope = per_flux * (1 - 0.25 * (gamma + 1) * side[DENSITY] * jump / squared_flux)
    fan = speed * _cooling(log(pressure / side[PRESSURE]), gas) / gamma
    return (
        where(jump > 0, jump * per_flux, fan),
        where(jump > 0, shock_slope, (speed + 0.5 * (gamma - 1) * fan) / (gamma * pressure)),
    )


@pointwise
def star_state(left: State, right: State, gas: State) -> State:
    """The pressure between the waves, and the velocity on the left and on the right of the contact.

    The two velocities differ only across a vacuum, where the pressure is zero.
    """
    parting = right[VELOCITY] - left[VELOCITY]
    lowest = minimum(left[PRESSURE], right[PRESSURE])
    # If both waves are rarefactions there is a closed form. Otherwise p* is above the lowest.
    on_left, left_slope = velocity_change(lowest, left, gas)
    on_right, right_slope = velocity_change(lowest, right, gas)
    cooling = -((on_left + on_right) + parting) / ((left_slope + right_slope) * lowest)
    pressure = lowest * exp(
        minimum(maximum(_log_ratio(cooling, gas), where(gas[1] > 0, -math.inf, -600.0)), 200.0)
    )
    unsettled = pressure > lowest
    for _ in range(100):
        if not any_lane(unsettled):
            break
        on_left, left_slope = velocity_change(pressure, left, gas)
        on_right, right_slope = velocity_change(pressure, right, gas)
        correction = ((on_left + on_right) + parting) / (left_slope + right_slope)
        # f is concave, so from below the root Newton's method rises to it without overshoot.
        pressure = where(unsettled, maximum(pressure - correction, lowest), pressure)
        unsettled = unsettled & (abs(correction) > _TOLERANCE * pressure)
    left_edge = left[VELOCITY] - velocity_change(pressure, left, gas)[0]
    right_edge = right[VELOCITY] + velocity_change(pressure, right, gas)[0]
    contact, vacuum = 0.5 * (left_edge + right_edge), pressure <= 0
    return join(pressure, where(vacuum, left_edge, contact), where(vacuum, right_edge, contact))


@pointwise
def mirrored(state: State) -> State:
    """The state as seen in a mirror across the direction of the problem."""
    density, u, v, w, pressure = state
    return join(density, -u, v, w, pressure)


@pointwise
def left_wave(side: State, pressure: Lanes, velocity: Lanes, gas: State) -> State:
    """The speeds of the head and the tail of the left wave, and the density behind it."""
    gamma, speed = gas[0], sound_speed(side, gas)
    ratio = pressure / side[PRESSURE]
    ahead, behind = (gamma - 1) * ratio + (gamma + 1), (gamma + 1) * ratio + (gamma - 1)
    shock = side[VELOCITY] - speed * sqrt(0.5 * behind / gamma)
    tail = velocity - speed * exp(log(ratio) * (0.5 * (gamma - 1) / gamma))
    return where(
        ratio > 1,
        join(shock, shock, side[DENSITY] * (behind / ahead)),
        join(side[VELOCITY] - speed, tail, side[DENSITY] * exp(log(ratio) / gamma)),
    )


@pointwise
def left_of_contact(side: State, pressure: Lanes, velocity: Lanes, ray: Lanes, gas: State) -> State:
    """The primitive state on a ray to the left of the contact."""
    head, tail, density = left_wave(side, pressure, velocity, gas)
    state = where(ray <= head, side, join(density, velocity, side[2], side[3], pressure))
    in_fan = (ray > head) & (ray < tail)
    if any_lane(in_fan):
        gamma, speed = gas[0], sound_speed(side, gas)
        local = (2 * speed + (gamma - 1) * (side[VELOCITY] - ray)) / (gamma + 1)
        logarithm = _log_ratio(2 * gamma / (gamma + 1) * (head - ray) / speed, gas)
        thinning, fan_pressure = exp(logarithm / gamma), side[PRESSURE] * exp(logarithm)
        fan = join(side[DENSITY] * thinning, ray + local, side[2], side[3], fan_pressure)
        state = where(in_fan, fan, state)
    return state


@pointwise
def solution(left: State, right: State, ray: Lanes, gas: State) -> State:
    """The primitive state on the ray x/t. The right half is the left half in a mirror."""
    pressure, left_edge, right_edge = star_state(left, right, gas)
    on_left = ray <= 0.5 * (left_edge + right_edge)
    side = where(on_left, left, mirrored(right))
    edge = where(on_left, left_edge, -right_edge)
    state = left_of_contact(side, pressure, edge, where(on_left, ray, -ray), gas)
    return where(on_left, state, mirrored(state))
