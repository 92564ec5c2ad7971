"""The exact solution of the Riemann problem for an ideal gas, vacuum included.

The equations are those of Toro, Riemann Solvers and Numerical Methods for Fluid Dynamics, ch. 4.
In a rarefaction c ∝ p^z, with z = (γ − 1)/2γ; written with (p^z − 1)/z they hold for γ = 1 too.
"""

import math

from hydro.kernels.elementary import exp, log
from hydro.kernels.lanes import (
    Lanes,
    Mask,
    State,
    iterate,
    maximum,
    minimum,
    pointwise,
    sqrt,
    where,
)
from hydro.physics.eos.ideal import IdealGas
from hydro.physics.euler import Conserved, Gas

_TOLERANCE = 1e-9
"""Newton's method converges quadratically, so a correction this small leaves only round-off."""


@pointwise
def _cooling(logarithm: Lanes, eos: IdealGas) -> Lanes:
    """(r^z − 1)/z for the pressure ratio r with this logarithm."""
    power = 0.5 * (eos.gamma - 1) / eos.gamma
    return (exp(power * logarithm) - 1) / power if eos.has_energy else logarithm


@pointwise
def _log_ratio(cooling: Lanes, eos: IdealGas) -> Lanes:
    """The inverse of `_cooling`; −∞ in a vacuum."""
    power = 0.5 * (eos.gamma - 1) / eos.gamma
    return log(maximum(1 + power * cooling, 0.0)) / power if eos.has_energy else cooling


@pointwise
def velocity_change(pressure: Lanes, side: Gas, eos: IdealGas) -> tuple[Lanes, Lanes]:
    """f(p) across the wave that takes one side to this pressure, and df/dp."""
    gamma, speed = eos.gamma, side.fastest_wave(eos)
    squared_flux = 0.5 * side.density * ((gamma + 1) * pressure + (gamma - 1) * side.pressure)
    per_flux = 1 / sqrt(squared_flux)
    jump = pressure - side.pressure
    shock_slope = per_flux * (1 - 0.25 * (gamma + 1) * side.density * jump / squared_flux)
    fan = speed * _cooling(log(pressure / side.pressure), eos) / gamma
    return (
        where(jump > 0, jump * per_flux, fan),
        where(jump > 0, shock_slope, (speed + 0.5 * (gamma - 1) * fan) / (gamma * pressure)),
    )


@pointwise
def star_state(left: Gas, right: Gas, eos: IdealGas) -> State:
    """The pressure between the waves, and the velocity on the left and on the right of the contact.

    The two velocities differ only across a vacuum, where the pressure is zero.
    """
    parting = right.u - left.u
    lowest = minimum(left.pressure, right.pressure)
    # If both waves are rarefactions there is a closed form. Otherwise p* is above the lowest.
    on_left, left_slope = velocity_change(lowest, left, eos)
    on_right, right_slope = velocity_change(lowest, right, eos)
    cooling = -((on_left + on_right) + parting) / ((left_slope + right_slope) * lowest)
    pressure = lowest * exp(
        minimum(maximum(_log_ratio(cooling, eos), -math.inf if eos.has_energy else -600.0), 200.0)
    )

    def newton(pressure: Lanes) -> tuple[Lanes, Mask]:
        on_left, left_slope = velocity_change(pressure, left, eos)
        on_right, right_slope = velocity_change(pressure, right, eos)
        correction = ((on_left + on_right) + parting) / (left_slope + right_slope)
        # f is concave, so from below the root Newton's method rises to it without overshoot.
        pressure = maximum(pressure - correction, lowest)
        return pressure, abs(correction) > _TOLERANCE * pressure

    pressure = iterate(newton, pressure, pressure > lowest, 100)
    left_edge = left.u - velocity_change(pressure, left, eos)[0]
    right_edge = right.u + velocity_change(pressure, right, eos)[0]
    contact, vacuum = 0.5 * (left_edge + right_edge), pressure <= 0
    return State(pressure, where(vacuum, left_edge, contact), where(vacuum, right_edge, contact))


@pointwise
def mirrored(state: Gas) -> Gas:
    """The state as seen in a mirror across the direction of the problem."""
    return state.replace(u=-state.u)


@pointwise
def left_wave(side: Gas, pressure: Lanes, velocity: Lanes, eos: IdealGas) -> State:
    """The speeds of the head and the tail of the left wave, and the density behind it."""
    gamma, speed = eos.gamma, side.fastest_wave(eos)
    ratio = pressure / side.pressure
    ahead, behind = (gamma - 1) * ratio + (gamma + 1), (gamma + 1) * ratio + (gamma - 1)
    shock = side.u - speed * sqrt(0.5 * behind / gamma)
    tail = velocity - speed * exp(log(ratio) * (0.5 * (gamma - 1) / gamma))
    return where(
        ratio > 1,
        State(shock, shock, side.density * (behind / ahead)),
        State(side.u - speed, tail, side.density * exp(log(ratio) / gamma)),
    )


@pointwise
def left_of_contact(side: Gas, pressure: Lanes, velocity: Lanes, ray: Lanes, eos: IdealGas) -> Gas:
    """The primitive state on a ray to the left of the contact."""
    head, tail, density = left_wave(side, pressure, velocity, eos)
    state = where(ray <= head, side, side.replace(density=density, u=velocity, pressure=pressure))

    def in_fan() -> Gas:
        gamma, speed = eos.gamma, side.fastest_wave(eos)
        local = (2 * speed + (gamma - 1) * (side.u - ray)) / (gamma + 1)
        logarithm = _log_ratio(2 * gamma / (gamma + 1) * (head - ray) / speed, eos)
        thinning, fan_pressure = exp(logarithm / gamma), side.pressure * exp(logarithm)
        return side.replace(density=side.density * thinning, u=ray + local, pressure=fan_pressure)

    return where((ray > head) & (ray < tail), in_fan, state)


@pointwise
def solution(left: Gas, right: Gas, ray: Lanes, eos: IdealGas) -> Gas:
    """The primitive state on the ray x/t. The right half is the left half in a mirror."""
    pressure, left_edge, right_edge = star_state(left, right, eos)
    on_left = ray <= 0.5 * (left_edge + right_edge)
    side = where(on_left, left, mirrored(right))
    edge = where(on_left, left_edge, -right_edge)
    state = left_of_contact(side, pressure, edge, where(on_left, ray, -ray), eos)
    return where(on_left, state, mirrored(state))


@pointwise
def godunov(left: Gas, right: Gas, eos: IdealGas) -> Conserved:
    """The flux of the exact Riemann solution on the face (Godunov 1959)."""
    return solution(left, right, 0.0, eos).flux(eos)
