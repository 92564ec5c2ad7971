"""The forces of the implicit step, as pointwise functions of the time-centred velocities v̄.

The volumes, fields and energies at the step's end follow from v̄, and the forces use discrete
gradients, for which F·Δx is the change in energy exactly (Samarskii and Popov 1980, ch. 2). The
pressure is taken at the time weight σ: 1/2 is of second order, and more damps fast waves.
"""

from collections.abc import Callable

from hydro.kernels.common import dot, total
from hydro.kernels.lanes import Lanes, Record, State, pointwise, sqrt, where
from hydro.lagrangian import magnetic
from hydro.lagrangian.corners import corner_sum
from hydro.lagrangian.forces import corner_forces
from hydro.lagrangian.geometry import Shape, slab
from hydro.lagrangian.strain import compression, strain_rate, stress_forces
from hydro.transport.thermal import Thermal


class Cell(Record):
    """At the step's start."""

    thermal: Thermal
    x: State
    moment: State
    weights: State
    hoop: Lanes


class Waves(Record):
    """What stays as at the step's start. So do the limiters, for the Jacobian to be banded."""

    pressure: Lanes
    speed: Lanes
    frequency: Lanes
    smoothness: Lanes
    field_smoothness: Lanes


class Method(Record):
    """The scheme, and the step."""

    shape: Callable[[State], Shape]
    viscosity: Callable[..., State]
    coefficients: State
    dissipation: Lanes
    weight: Lanes
    dt: Lanes


class Response(Record):
    """A cell's forces, as [component][corner], and its state at the step's end."""

    forces: State
    energy: Lanes
    volume: Lanes
    moment: State


@pointwise
def beginning(
    cell: Cell, velocities: State, per_masses: State, method: Method
) -> tuple[State, ...]:
    """p, c and ω as in the explicit step; then the rates of strain and of the field's change."""
    thermal, (u, _, _) = cell.thermal, velocities
    pressure, field = thermal.pressure(), cell.moment / thermal.volume
    stiffness = thermal.eos.bulk_modulus(thermal.density, pressure) + dot(field, field)
    (gradient,) = method.shape(State(cell.x))[1]
    agility = corner_sum(gradient * gradient * per_masses) / thermal.volume
    change = magnetic.stretching(cell.weights, cell.hoop, velocities) - field * corner_sum(
        gradient * u
    )
    waves = State(pressure, sqrt(stiffness / thermal.density), sqrt(stiffness * agility))
    return waves, strain_rate(slab(State(cell.x)), velocities), change / thermal.volume


@pointwise
def respond(cell: Cell, waves: Waves, velocities: State, method: Method) -> Response:
    """To velocities of its corners, as [component][corner]. Beyond the mesh there are no forces."""
    thermal, dt, u = cell.thermal, method.dt, velocities[0]
    middle = State(cell.x + 0.5 * dt * u)
    (_, (start,)), (half, (centre,)), (volume, (end,)) = (
        method.shape(x) for x in (State(cell.x), middle, State(cell.x + dt * u))
    )
    gradient = (start + 4 * centre + end) / 6  # Simpson's rule is exact for a sphere's area
    swelling = corner_sum(gradient * u)

    strain = strain_rate(slab(middle), velocities)
    state = State(thermal.density, waves.speed, swelling / half, waves.frequency)
    squeeze = compression(middle, strain)[0]
    q, shear, _ = method.viscosity(state, squeeze, waves.smoothness, method.coefficients)

    rate = magnetic.stretching(cell.weights, cell.hoop, velocities)
    moment, gain = magnetic.energy_gain(cell.moment, thermal.volume, rate, volume, dt)
    old, new = cell.moment / thermal.volume, moment / volume
    mean, change = (old + new) / 2, (new - old) / dt
    delay = (method.weight - 0.5) * dt + 2 * method.dissipation * (
        1 - waves.field_smoothness
    ) / waves.frequency
    pressures = State(
        (1 - method.weight) * waves.pressure, q, 0.5 * dot(old, new) + delay * dot(mean, change)
    )
    stress = stress_forces(slab, middle, half, shear, strain)
    push = corner_forces(State(gradient), pressures, stress)
    forces = magnetic.with_tension(push, mean + delay * change, cell.weights, cell.hoop)

    # The rest of the pressure is that at the step's end, whose own work sets the temperature.
    left = (
        thermal.energy - (dt * total(*map(corner_sum, forces * velocities)) + gain) / thermal.mass
    )
    work, density = method.weight * dt * swelling / volume, thermal.mass / volume
    pressure = thermal.eos.pressure_after_work(density, density * left, work)
    forces = State(forces[0] + method.weight * pressure * gradient, *forces[1:])
    return Response(
        where(thermal.mass > 0, forces, 0.0), left - work * pressure / density, volume, moment
    )


@pointwise
def jacobian(cell: Cell, waves: Waves, velocities: State, method: Method, coupled: int) -> State:
    """∂F/∂v̄ of the first few components by differences: for each corner and component of v̄, each
    corner and component of F.
    """
    nudge = 1e-8 * (cell.x[1] - cell.x[0]) / method.dt
    forces, entries = respond(cell, waves, velocities, method).forces, []
    for corner in range(2):
        for component in range(coupled):
            moved = [list(pair) for pair in velocities]
            moved[component][corner] += nudge
            changed = respond(cell, waves, State(*(State(*pair) for pair in moved)), method)
            slopes = (changed.forces - forces) / nudge
            entries += [slopes[n][side] for side in range(2) for n in range(coupled)]
    return State(*entries)
