"""The frozen-in field of a cell, held as its moment b = B V.

The weight of a corner is w = B·∂V/∂x, the flux through its share of the cell's surface, which the
motion does not change. An azimuthal field's b is proportional to the mean radius instead: `hoop`.
"""

from hydro.kernels.common import dot
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.lagrangian.geometry import corner_sum


@pointwise
def stretching(weights: State, hoop: Lanes, u: State, v: State, w: State) -> State:
    """db/dt."""
    return State(
        corner_sum(weights * u),
        corner_sum(weights * v),
        corner_sum(weights * w) + hoop * corner_sum(u),
    )


@pointwise
def spin(gx: State, gy: State, u: State, v: State) -> Lanes:
    """V times the rate at which a cell turns in the x-y plane."""
    return 0.5 * corner_sum(v * gx - u * gy)


@pointwise
def half_step(
    moment: State, rate: State, volume: Lanes, swelling: Lanes, turning: Lanes, dt: Lanes
) -> tuple[State, State, Lanes]:
    """B half a step ahead, and dB/dt and its square in a frame that turns with the cell."""
    field = (moment + (0.5 * dt) * rate) * (1 / volume)
    change = (rate - swelling * field - turning * State(-field[1], field[0], 0.0)) * (1 / volume)
    return field, change, dot(change, change)


@pointwise
def without_torque(
    fx: State, fy: State, gx: State, gy: State, field: State, pulling: State
) -> tuple[State, State]:
    """Add the forces that belong to the turning of that frame, which cancel the torque of Q."""
    torque = 0.5 * (field[0] * pulling[1] - field[1] * pulling[0])
    return fx - torque * gy, fy + torque * gx


@pointwise
def dissipator(
    field: State, change: State, smooth: Lanes, frequency: Lanes, coefficient: Lanes
) -> tuple[State, Lanes, Lanes]:
    """B* = B + Q with Q = κ dB/dt, the magnetic pressure B²/2 + B·Q, and ρ a² κ for the time step.

    These forces do the extra work V κ (dB/dt)², which is never negative. κ = 2/ω, times the
    coefficient and the limiter. It damps a turning field, which compresses nothing.
    """
    delay = where(dot(change, change) > 0, 2 * coefficient * (1 - smooth) / frequency, 0.0)
    squared = dot(field, field)
    return field + delay * change, 0.5 * squared + delay * dot(field, change), delay * squared


@pointwise
def with_tension(
    fx: State, fy: State, field: State, weights: State, hoop: Lanes
) -> tuple[State, State, State]:
    """Add −B·∂b/∂x to the corner forces, which gives them a third component."""
    return fx - (weights * field[0] + hoop * field[2]), fy - weights * field[1], -field[2] * weights


@pointwise
def energy_gain(
    moment: State, volume: Lanes, rate: State, new_volume: Lanes, dt: Lanes
) -> tuple[State, Lanes]:
    """The moment after a step, and the rise in b²/2V."""
    new = moment + dt * rate
    return new, 0.5 * (dot(new, new) / new_volume - dot(moment, moment) / volume)


@pointwise
def remainder(gain: Lanes, field: State, rate: State, swelling: Lanes, dt: Lanes) -> Lanes:
    """The work done against the field's forces at the half step, less the field's true gain."""
    return dt * (dot(field, rate) - 0.5 * dot(field, field) * swelling) - gain
