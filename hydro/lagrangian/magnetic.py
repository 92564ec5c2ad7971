"""The frozen-in field of a cell, held as its moment b = B V.

The weight of a corner is w = B·∂V/∂x, the flux through its share of the cell's surface, which the
motion does not change. An azimuthal field's b is proportional to the mean radius instead: `hoop`.
"""

import itertools

from hydro.kernels.common import dot, total
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.lagrangian.corners import CORNERS, corner_sum, places_of

_PLANES = list(itertools.combinations(range(3), 2))


@pointwise
def stretching(weights: State, hoop: Lanes, velocities: State) -> State:
    """db/dt."""
    first, second, third = (corner_sum(weights * one) for one in velocities)
    return State(first, second, third + hoop * corner_sum(velocities[0]))


@pointwise
def _face_flux(potential: State, x: State, axis: int, side: int) -> Lanes:
    """∮A·dl round a face, towards the upper end of its axis. In a plane only A_z counts."""
    places = places_of(x[0])
    if len(x) == 2:
        low, high = (places.index((n, side) if axis else (side, n)) for n in (0, 1))
        return (potential[2][high] - potential[2][low]) * (-1) ** axis
    cyclic = ((side, *place) for place in CORNERS[2])
    a, b, c, d = (places.index(one[-axis:] + one[:-axis] if axis else one) for one in cyclic)
    terms = (
        (p[a] - p[c]) * (q[b] - q[d]) + (p[b] - p[d]) * (q[c] - q[a])
        for p, q in zip(potential, x, strict=True)
    )
    return 0.5 * total(*terms)


@pointwise
def weights_of_curl(potential: State, x: State) -> State:
    """Each face shares its flux equally among its corners, so the weights have no divergence."""
    fluxes = [[_face_flux(potential, x, axis, side) for side in (0, 1)] for axis in range(len(x))]
    outward = (
        total(
            *(upper if bit else -lower for (lower, upper), bit in zip(fluxes, place, strict=True))
        )
        for place in places_of(x[0])
    )
    return State(*outward) * (2 / len(x[0]))


@pointwise
def moment_of(weights: State, x: State) -> State:
    """b = Σ w x, along the axes of a Cartesian mesh."""
    return State(*(corner_sum(weights * (one - one[0])) for one in x))


@pointwise
def spin(g: State, v: State) -> State:
    """V times the rate at which a cell turns, in each plane that the mesh has."""
    return State(*(0.5 * corner_sum(v[j] * g[i] - v[i] * g[j]) for i, j in _PLANES if j < len(g)))


@pointwise
def half_step(
    moment: State, rate: State, volume: Lanes, swelling: Lanes, turning: State, dt: Lanes
) -> tuple[State, State, Lanes]:
    """B half a step ahead, and dB/dt and its square in a frame that turns with the cell."""
    field = (moment + (0.5 * dt) * rate) * (1 / volume)
    parts = list(rate - swelling * field)
    for (i, j), turn in zip(_PLANES, turning, strict=False):
        parts[i], parts[j] = parts[i] + turn * field[j], parts[j] - turn * field[i]
    change = State(*parts) * (1 / volume)
    return field, change, dot(change, change)


@pointwise
def without_torque(forces: State, gradient: State, field: State, pulling: State) -> State:
    """Add the forces that belong to the turning of that frame, which cancel the torque of Q."""
    parts = list(forces)
    for i, j in itertools.combinations(range(len(gradient)), 2):
        torque = 0.5 * (field[i] * pulling[j] - field[j] * pulling[i])
        parts[i], parts[j] = parts[i] - torque * gradient[j], parts[j] + torque * gradient[i]
    return State(*parts)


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
def with_tension(forces: State, field: State, weights: State, hoop: Lanes) -> State:
    """Add −B·∂b/∂x to the corner forces, which gives them all three components."""
    pulls = weights * field[0] + hoop * field[2], weights * field[1], weights * field[2]
    return State(*(forces[n] - pull if n < len(forces) else -pull for n, pull in enumerate(pulls)))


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
