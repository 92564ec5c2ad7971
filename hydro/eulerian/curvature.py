"""The terms of curved geometry, in the update and in Hancock's half step."""

from hydro.kernels.lanes import Lanes, State, by_width, join, pointwise, where
from hydro.physics.equations import is_positive, total_pressure
from hydro.physics.euler import DENSITY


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
