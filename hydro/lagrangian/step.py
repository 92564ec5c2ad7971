"""One time step, as a pipeline from `state` to `result`.

    x½ = x + v Δt/2            v' = v + Δt F(x½)/M          v̄ = (v + v')/2
    x' = x + v̄ Δt              m e' = m e − Δt Σ F·v̄ − (the gain in magnetic energy)

The nodes gain the kinetic energy Δt Σ F·v̄ exactly, so the total is conserved. The step is of second
order, and keeps angular momentum since x½ − x̄ is parallel to F.
"""

import math

from hydro.config.schema import Setup
from hydro.kernels.common import copy, plus
from hydro.kernels.lanes import Lanes, State, join, maximum, pointwise, sqrt, where
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline
from hydro.lagrangian import layout, magnetic
from hydro.lagrangian.forces import STRAIN_PER_STEP, Forces, swelling_rate
from hydro.lagrangian.geometry import around_node, plumpness, total

BOOKS = ("boundary_work", "gravity_work", "magnetic_remainder")
"""The running totals that close the balance of energy."""


@pointwise
def _push(forces: State, velocity: Lanes, drive: State, mass: Lanes, dt: Lanes) -> State:
    """One component at a node: v', v̄, and the work of the boundary and of gravity."""
    mobility, given, gravity = drive
    inside = total(forces)
    new = where(mobility > 0, velocity + dt * ((inside + given) * mobility + gravity), given)
    mean = 0.5 * (velocity + new)
    held = mass * ((new - velocity) - dt * gravity) - dt * inside
    return join(new, mean, where(mobility > 0, dt * given, held) * mean, dt * mass * gravity * mean)


@pointwise
def _with_own_gravity(forces: State, node: State, drive: State, dt: Lanes) -> Lanes:
    """g − GM/(r r'), with r' the radius that this leads to.

    That is the discrete gradient of −GM/r: its work is exactly the fall in potential.
    """
    radius, velocity, attraction = node
    mobility, given, gravity = drive
    coasting = radius + dt * (velocity + 0.5 * dt * ((total(forces) + given) * mobility + gravity))
    falling = 0.5 * (coasting + sqrt(coasting * coasting - 2 * dt * dt * attraction / radius))
    end = where(mobility > 0, falling, radius + 0.5 * dt * (velocity + given))
    return where(attraction > 0, gravity - attraction / (radius * end), gravity)


@pointwise
def _add_work(forces: State, velocities: State, before: Lanes) -> Lanes:
    return before + total(forces * velocities)


@pointwise
def _pay(energy: Lanes, mass: Lanes, power: Lanes, field_gain: Lanes, dt: Lanes) -> Lanes:
    return energy - (dt * power + field_gain) / mass


@pointwise
def _judge(x: State, y: State, cell: State) -> Lanes:
    """The rate; or infinity if the cell has lost its energy, or minus the rate if its shape."""
    mass, thinnest, old_volume, volume, swelling, energy, rate = cell
    rate = maximum(abs(swelling) / (STRAIN_PER_STEP * old_volume), rate)
    upright = (plumpness(x, y) > thinnest) & (volume > 0)
    sound = (energy > 0) & (rate < math.inf)
    return where(
        mass > 0, where(upright, where(sound, rate, math.inf), where(sound, -rate, -math.inf)), 0.0
    )


@pointwise
def _peaks(rate: Lanes, peaks: State) -> State:
    return maximum(join(abs(rate), -rate), peaks)


@pointwise
def _book(amount: Lanes, mass: Lanes, book: Lanes) -> Lanes:
    return book + where(mass > 0, amount, 0.0)


def step_pipeline(setup: Setup, dt: Field, half_dt: Field) -> Pipeline:
    """Its totals are the peak rate, whether a cell has lost its shape, and parts of the `BOOKS`."""
    pipeline, dimensions = Pipeline(), len(setup.mesh.axes)
    apply, cells = pipeline.map, Forces(pipeline, setup, dt, half_dt)
    new, means, books, power = [], [], [], ZERO
    for n, velocity in enumerate(layout.VELOCITIES):
        forces: Fields = cells.forces[n] if n < len(cells.forces) else (ZERO,) * 2**dimensions
        around = around_node(forces)
        drive = layout.MOBILITIES[n], layout.GIVEN[n], (*layout.GRAVITY, ZERO)[n]
        if n == 0 and setup.physics.self_gravity:
            node = layout.POSITIONS[0], velocity, layout.ATTRACTION
            drive = drive[0], drive[1], apply(_with_own_gravity, around, node, drive, dt)[0]
        after, mean, *work = apply(_push, around, velocity, drive, layout.NODE_MASS, dt, results=4)
        new.append(after)
        means.append(mean)
        books.append(work)
        (power,) = apply(_add_work, forces, cells.corners(mean), power)

    x, y = cells.positions_after(tuple(means), dt)
    volume, gain, moments = cells.shape(x, y)[0], ZERO, []
    u, v, w = map(cells.corners, means)
    (swelling,) = apply(swelling_rate, cells.gx, cells.gy, u, v)
    if cells.is_magnetic:
        rates = apply(magnetic.stretching, cells.weights, layout.HOOP, u, v, w, results=3)
        *moments, gain = apply(
            magnetic.energy_gain, layout.MOMENTS, layout.VOLUME, rates, volume, dt, results=4
        )
        (remainder,) = apply(magnetic.remainder, gain, cells.field, rates, swelling, dt)
    (energy,) = apply(_pay, layout.ENERGY, layout.MASS, power, gain, dt)
    (rate,) = apply(
        _judge,
        x,
        y,
        (layout.MASS, layout.THINNEST, layout.VOLUME, volume, swelling, energy, cells.rate),
    )

    for target, one in zip(
        layout.RESULT, [x[0], y[0], *new, energy, volume, rate, *moments], strict=False
    ):
        pipeline.store((target,), copy, one)
    pipeline.fold("peaks", _peaks, rate, results=2)
    for name, (first, second, third) in zip(BOOKS, zip(*books, strict=True), strict=False):
        pipeline.fold(
            name, _book, *apply(plus, *apply(plus, first, second), third), layout.NODE_MASS
        )
    if cells.is_magnetic:
        pipeline.fold(BOOKS[2], _book, remainder, layout.MASS)
    return pipeline
