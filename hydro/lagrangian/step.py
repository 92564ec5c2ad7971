"""The explicit time step, as a pipeline from `state` to `result`.

    x½ = x + v Δt/2            v' = v + Δt F(x½)/M          v̄ = (v + v')/2
    x' = x + v̄ Δt              m e' = m e − Δt Σ F·v̄ − (the gain in magnetic energy)

The nodes gain the kinetic energy Δt Σ F·v̄ exactly, so the total is conserved. The step is of second
order, and keeps angular momentum since x½ − x̄ is parallel to F.
"""

import math

import numpy as np

from hydro.kernels.common import largest, total
from hydro.kernels.lanes import Lanes, Mask, State, iterate, maximum, pointwise, sqrt, where
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, uniform
from hydro.lagrangian import layout, magnetic
from hydro.lagrangian.corners import around_node, at_corners, corner_sum, inner
from hydro.lagrangian.domain import Domain, book, booked
from hydro.lagrangian.forces import STRAIN_PER_STEP, Forces, Light, swelling_rate
from hydro.lagrangian.geometry import volume_of
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.problem.fields import RADIATION
from hydro.solver import OUTRUN, CellError, Entry


@pointwise
def _update_velocity(inside: Lanes, velocity: Lanes, drive: State, mass: Lanes, dt: Lanes) -> State:
    """One component at a node: v', v̄, and the work of the boundary and of gravity."""
    mobility, given, gravity = drive
    new = where(mobility > 0, velocity + dt * ((inside + given) * mobility + gravity), given)
    mean = 0.5 * (velocity + new)
    held = mass * ((new - velocity) - dt * gravity) - dt * inside
    return State(
        new, mean, where(mobility > 0, dt * given, held) * mean, dt * mass * gravity * mean
    )


@pointwise
def _with_own_gravity(inside: Lanes, node: State, drive: State, dt: Lanes) -> Lanes:
    """g − GM/(r r'), with r' the radius that this leads to.

    That is the discrete gradient of −GM/r: its work is exactly the fall in potential.
    """
    radius, velocity, attraction = node
    mobility, given, gravity = drive
    coasting = radius + dt * (velocity + 0.5 * dt * ((inside + given) * mobility + gravity))
    falling = 0.5 * (coasting + sqrt(coasting * coasting - 2 * dt * dt * attraction / radius))
    end = where(mobility > 0, falling, radius + 0.5 * dt * (velocity + given))
    return where(attraction > 0, gravity - attraction / (radius * end), gravity)


@pointwise
def _with_rotation(inside: Lanes, node: State, drive: State, dt: Lanes) -> State:
    """The radial force with M ℓ²(r + r')/2r²r'², where ℓ = r v_φ and r' is the radius that this
    leads to; then ℓ/r', and the rate that resolves the orbit.

    That is the discrete gradient of −ℓ²/2r², so its work is exactly what the rotation loses.
    """
    (radius, velocity, swirl, mass), (mobility, given, gravity) = node, drive
    free = velocity + 0.5 * dt * ((inside + given) * mobility + gravity)
    coasting = radius + dt * where(mobility > 0, free, 0.5 * (velocity + given))
    turns = (radius > 0) & (mass > 0)

    def pull(end: Lanes) -> Lanes:
        return where(turns, swirl * swirl * (radius + end) / (2 * end * end), 0.0)

    def improve(end: Lanes) -> tuple[Lanes, Mask]:
        new = coasting + 0.5 * dt * dt * pull(end)
        return new, abs(new - end) > 1e-15 * radius

    end = iterate(improve, coasting, turns & (mobility > 0), 30)
    orbit = where(turns, State(swirl * radius / end, abs(swirl) / (STRAIN_PER_STEP * radius)), 0.0)
    return State(inside + mass * pull(end), *orbit)


@pointwise
def _turned(swirl: Lanes, node: State, drive: State) -> State:
    """v_φ at the step's end, which a side may change; and the work of that."""
    (radius, _, before, mass), (mobility, given, _) = node, drive
    new = where((mobility > 0) | (radius == 0), swirl, given + (swirl - before))
    own = where(radius == 0, before, swirl)  # on the axis it can only have come from a side
    return State(new, 0.5 * mass * (new - own) * (new + own))


@pointwise
def _add_work(forces: State, velocities: State, before: Lanes) -> Lanes:
    """Add Σ F·v̄ over the corners, for one component."""
    return before + corner_sum(forces * velocities)


@pointwise
def _update_energy(energy: Lanes, mass: Lanes, power: Lanes, field_gain: Lanes, dt: Lanes) -> Lanes:
    """m e' = m e − Δt Σ F·v̄ − the gain in magnetic energy."""
    return energy - (dt * power + field_gain) / mass


@pointwise
def _update_light(
    specific: Lanes,
    mass: Lanes,
    pressures: State,
    gradient: State,
    velocities: State,
    power: Lanes,
    dt: Lanes,
) -> State:
    """Its energy per unit mass, less the work of its pressure; and the power left to the gas."""
    own = corner_sum(pressures * inner(gradient, velocities))
    return State(specific - dt * own / mass, power - own)


@pointwise
def _for_remap(rate: Lanes, qualities: State, thinnest: Lanes, dt: Lanes) -> State:
    """A cell may lose a quarter of its quality in a step, so that the mesh has time to relax; and
    it may be far worse than one that has stopped a Lagrangian run.
    """
    loss = where(dt > 0, 4 * (1 - qualities[1] / qualities[0]) / dt, 0.0)
    return State(where(loss > rate, loss, rate), 1e-3 * thinnest)


@pointwise
def _check_cell(quality: Lanes, cell: State, has_energy: bool) -> Lanes:
    """The rate; or infinity if the cell has lost its energy, or minus the rate if its shape."""
    mass, thinnest, old_volume, volume, swelling, energy, rate = cell
    rate = maximum(abs(swelling) / (STRAIN_PER_STEP * old_volume), rate)
    upright = (quality > thinnest) & (volume > 0)
    sound = (energy > (0 if has_energy else -math.inf)) & (rate < math.inf)
    return where(
        mass > 0, where(upright, where(sound, rate, math.inf), where(sound, -rate, -math.inf)), 0.0
    )


@pointwise
def _peak_size(rate: Lanes, so_far: Lanes) -> Lanes:
    """A running maximum, whatever the sign."""
    return maximum(abs(rate), so_far)


@pointwise
def _count_inverted(rate: Lanes, count: Lanes) -> Lanes:
    """The cells that have lost their shape."""
    return count + where(rate < 0, 1.0, 0.0)


def _step_pipeline(domain: Domain, light: Light | None, dt: Field, half_dt: Field) -> Pipeline:
    """Its totals are entries of the budget, the cells that have lost their shape, and the rate."""
    pipeline, mesh, physics = Pipeline(), domain.mesh, domain.setup.physics
    apply, cells = pipeline.map, Forces(pipeline, domain, light, dt, half_dt)
    new, means, works, power = [], [], [], ZERO
    for n, velocity in enumerate(layout.VELOCITIES):
        forces: Fields = cells.forces[n] if n < len(cells.forces) else (ZERO,) * len(mesh.weights)
        inside = apply(corner_sum, around_node(forces))
        gravity = layout.GRAVITY[n] if n < mesh.dimensions and physics.gravity else ZERO
        drive = layout.MOBILITIES[n], layout.GIVEN[n], gravity
        if n == 0 and physics.self_gravity:
            node = layout.POSITIONS[0], velocity, layout.ATTRACTION
            drive = drive[0], drive[1], apply(_with_own_gravity, inside, node, drive, dt)
        if n == 0 and domain.is_rotating:
            orbit = layout.POSITIONS[0], velocity, layout.VELOCITIES[2], layout.NODE_MASS
            inside, swirl, turning = apply(_with_rotation, inside, orbit, drive, dt)
        after, mean, *work = apply(_update_velocity, inside, velocity, drive, layout.NODE_MASS, dt)
        if n == 2 and domain.is_rotating:
            after, work[0] = apply(_turned, swirl, orbit, drive)
        new.append(after)
        means.append(mean)
        works.append(tuple(work))
        if n < len(cells.forces):
            power = apply(_add_work, forces, at_corners(mean, mesh.dimensions), power)
    boundary, falling = apply(total, *works)
    book(pipeline, layout.BOUNDARY_WORK, boundary, layout.NODE_MASS)
    if physics.gravity or physics.self_gravity:
        book(pipeline, layout.GRAVITY_WORK, falling, layout.NODE_MASS)

    ends = cells.positions_after(tuple(means), dt)
    x, velocities = mesh.at_corners(ends), mesh.at_corners(tuple(means))
    volume, gain, rate = apply(volume_of, mesh.form.shape, x), ZERO, cells.rate
    swelling = apply(swelling_rate, cells.gradient, velocities)
    results = dict(zip((*mesh.positions, *layout.VELOCITIES), (*ends, *new), strict=True))
    if cells.is_magnetic:
        rates = apply(magnetic.stretching, mesh.weights, layout.HOOP, velocities)
        moments, gain = apply(
            magnetic.energy_gain, layout.MOMENTS, layout.VOLUME, rates, volume, dt
        )
        results |= dict(zip(layout.MOMENTS, moments, strict=True))
        remainder = apply(magnetic.remainder, gain, cells.field, rates, swelling, dt)
        book(pipeline, layout.MAGNETIC_REMAINDER, remainder, layout.MASS)
    if domain.is_rotating:
        rate = apply(largest, (rate, *at_corners(turning, mesh.dimensions)))
    if cells.light:
        own = domain.tracers[RADIATION]
        results[own], power = apply(
            _update_light, own, layout.MASS, cells.light, cells.gradient, velocities, power, dt
        )
    energy = apply(_update_energy, layout.ENERGY, layout.MASS, power, gain, dt)
    quality, thinnest = apply(mesh.form.cell_quality, x), layout.THINNEST
    if mesh.is_remapped and mesh.dimensions > 1:
        before = apply(mesh.form.cell_quality, mesh.at_corners(mesh.positions))
        rate, thinnest = apply(_for_remap, rate, (before, quality), thinnest, dt)
    cell = layout.MASS, thinnest, layout.VOLUME, volume, swelling, energy, rate
    rate = apply(_check_cell, quality, cell, domain.eos.has_energy)

    results |= {layout.ENERGY: energy, layout.VOLUME: volume, layout.RATE: rate}
    pipeline.store(tuple(map(layout.in_result, results)), tuple(results.values()))
    pipeline.fold("inverted", _count_inverted, rate)
    pipeline.fold("rate", _peak_size, rate)
    return pipeline


class ExplicitStep:
    """Runs that pipeline."""

    def __init__(self, domain: Domain, light: Light | None) -> None:
        self._mesh, self._dt = domain.mesh, np.zeros(2)
        self._sweep = domain.sweep(_step_pipeline(domain, light, *uniform(self._dt)))

    def first_rate(self, state: BlockArray, spare: BlockArray) -> float:
        """Find each cell's rate, by a step of no length."""
        self.move(state, spare, 0.0)
        self._mesh.cells(state, layout.RATE)[...] = self._mesh.cells(spare, layout.RATE)
        return ranks.maximum(self._sweep.peak)

    def move(self, state: BlockArray, result: BlockArray, dt: float) -> float | None:
        """The peak rate, or None if the step is too long."""
        self._dt[0], self._dt[1] = dt, dt / 2
        self._totals, rate = self._sweep.run(state, result), ranks.maximum(self._sweep.peak)
        return None if rate == math.inf or rate * dt > OUTRUN else rate

    def finish(self, result: BlockArray) -> dict[Entry, float]:
        """The budget of the last move. Raises CellError."""
        if ranks.maximum(float(np.count_nonzero(self._totals[:, -2]))):
            cell = self._mesh.largest_at(self._mesh.cells(result, layout.RATE) < 0)
            raise CellError("a cell is about to turn inside out", cell)
        return booked(self._sweep, self._totals)
