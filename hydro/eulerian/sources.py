"""The terms of gravity and of curved geometry, in the update and in Hancock's half step.

Gravity is given as `drops`, g Δx on each face: the fall in potential from one cell to the next.
A column is in the scheme's own equilibrium when p rises by the mean density times that drop
(Käppeli and Mishra 2016). Pressure is reconstructed as its departure from that, and the weight is
written to cancel what is left, so such a column stays at rest to round-off.
"""

from hydro.kernels.lanes import Lanes, State, by_width, join, pointwise, where
from hydro.physics.equations import is_positive, total_pressure
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY


@pointwise
def supportable(density: State, pressure: State, drop: Lanes) -> Lanes:
    """The drop, or zero in gas so cold that no equilibrium has a positive pressure on the face."""
    weight = 0.5 * (density[0] + density[1]) * abs(drop)
    return where(weight < pressure[0] + pressure[1], drop, 0.0)


@pointwise
def imbalance(density: State, pressure: State, drop: Lanes) -> State:
    """The rise in pressure across a face beyond that of equilibrium, and its negative."""
    excess = (pressure[1] - pressure[0]) - 0.5 * (density[0] + density[1]) * drop
    return join(excess, -excess)


@pointwise
def with_weight(deviations: State, density: Lanes, drops: State) -> State:
    """The pressure's (down, up), with the weight of each half of the cell put back."""
    return deviations + (0.5 * density) * drops


@pointwise
def gravity_gains(
    momentum: State, energy: State, flows: State, density: Lanes, drops: State, areas: State
) -> State:
    """The net inflow of momentum and energy along one axis, with gravity's share.

    The work is done on the mass that crosses the faces, so E + ρΦ is conserved.
    """
    weight, work = areas * drops, flows * drops
    return join(
        (momentum[0] - momentum[1]) + 0.5 * density * (weight[0] + weight[1]),
        (energy[0] - energy[1]) + 0.5 * (work[0] + work[1]),
    )


@pointwise
def _gas_hoop_stress(state: State) -> Lanes:
    return state[DENSITY] * state[3] * state[3]


@pointwise
def _magnetic_hoop_stress(state: State) -> Lanes:
    return _gas_hoop_stress(state) - state[7] * state[7]


_hoop_stress = by_width({5: _gas_hoop_stress, 8: _magnetic_hoop_stress})


@pointwise
def radial_gain(fluxes: State, areas: State, state: State, curvature: Lanes) -> Lanes:
    """The net inflow of radial momentum, with the push of the side walls and (ρv_φ² − B_φ²)/r.

    Taking the cell's own pressure from both faces gives exactly nothing in uniform gas at rest.
    """
    lower, upper = areas * (fluxes - total_pressure(state))
    return (lower - upper) + curvature * _hoop_stress(state)


@pointwise
def _gas_bend(state: State, bends: Lanes, gas: State) -> State:
    density, u, _, swirl, pressure = state
    spread = bends * u
    return join(-density * spread, swirl * swirl, 0.0, -u * swirl, -gas[0] * pressure * spread)


@pointwise
def _magnetic_bend(state: State, bends: Lanes, gas: State) -> State:
    density, u, v, swirl, pressure, br, bz, bphi = state
    mass, outward, _, around, heat = _gas_bend(join(density, u, v, swirl, pressure), bends, gas)
    tension = bphi / density
    return join(
        mass,
        outward - tension * bphi,
        0.0,
        around + tension * br,
        heat,
        -br * u,
        -bz * u,
        -swirl * br,
    )


_bend = by_width({5: _gas_bend, 8: _magnetic_bend})


@pointwise
def curved_half_step(
    ahead: State, state: State, curvature: Lanes, bends: Lanes, ratio: Lanes, gas: State
) -> State:
    """Add the primitive equations' terms in 1/r. `bends` is 1 for cylinders, 2 for spheres."""
    moved = ahead + (ratio * curvature) * _bend(state, bends, gas)
    return where(is_positive(moved), moved, ahead)


@pointwise
def falling_half_step(
    ahead: State, state: State, drops: State, supported: State, ratio: Lanes
) -> State:
    """Velocity and pressure with what the pressure's slope leaves out: the weight that no
    equilibrium supports, and the carrying of the equilibrium's own gradient.
    """
    held = 0.5 * ratio * (supported[0] + supported[1])
    pressure = ahead[1] - held * state[VELOCITY] * state[DENSITY]
    velocity = ahead[0] + (0.5 * ratio * (drops[0] + drops[1]) - held)
    return join(velocity, where(pressure > 0, pressure, state[PRESSURE]))
