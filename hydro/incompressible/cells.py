"""What the user sees: the fields in the middle of the cells, their totals, and tracer particles."""

from hydro.eulerian.domain import UniformDomain
from hydro.eulerian.terms.particles.swarms import SwarmTerm
from hydro.incompressible.diffusion import Viscosity
from hydro.incompressible.model import IncompressibleModel
from hydro.kernels.common import times, total
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import ONE, Field, Pipeline, number, stencil, stored
from hydro.kernels.sweep import Sweep
from hydro.liquid.model import per_first
from hydro.mesh.block import BlockArray
from hydro.particles.frames import KICK
from hydro.particles.swarm import by_column
from hydro.particles.tracers import follow
from hydro.problem.particles import TRACER
from hydro.snapshot import Particles


@pointwise
def _if_open(value: Lanes, capacity: Lanes) -> Lanes:
    """Zero in a solid cell."""
    return where(capacity > 0, value, 0.0)


@pointwise
def _in_open_parts(speeds: State, apertures: State) -> Lanes:
    """The mean of two faces. One that is shut has no velocity."""
    return 0.5 * total(*where(apertures > 0, speeds, 0.0))


@pointwise
def _on_body(
    pressure: Lanes, apertures: State, per_width: Lanes, friction: Lanes, owner: Lanes, body: Lanes
) -> Lanes:
    """The force of a cell's pressure and a face's friction, per unit volume."""
    return where(
        owner == body, pressure * (apertures[0] - apertures[1]) * per_width + friction, 0.0
    )


@pointwise
def _handed_over(flow: Lanes, velocities: State, apertures: State) -> Lanes:
    """The momentum that a flow takes from an open face to a shut one beside it."""
    below, above = where(apertures > 0, velocities, 0.0)
    return where(apertures[0] * apertures[1] > 0, 0.0, flow * (below - above))


def _friction(pipeline: Pipeline, model: IncompressibleModel, n: int) -> Field:
    """What the bodies take of one component of the momentum, besides by pressure."""
    state, apply, parts = model.liquid(), pipeline.map, []
    for axis, per_width in enumerate(model.per_widths):
        density = model.on_face(pipeline, state.density, axis)
        flow = model.passing(pipeline, axis, density, state.velocity[axis], number(per_width))
        pairs = (
            stencil(one, axis, -1, 0) for one in (state.velocity[n], stored("apertures", 3)[n])
        )
        parts.append(apply(_handed_over, model.on_face(pipeline, flow, n), *pairs))
    if model.setup.physics.viscosity:
        parts.append(apply(times, Viscosity(pipeline, model, state).drag(n), state.velocity[n]))
    return apply(total, *parts)


def centring(domain: UniformDomain, model: IncompressibleModel, with_ghosts: bool) -> Sweep:
    """From `state` and the pressure of `result` to `centred`, whose last component is one."""
    pipeline, state = Pipeline(), model.liquid()
    velocity = [model.centred(pipeline, one, n) for n, one in enumerate(state.velocity)]
    for n in model.axes if model.has_bodies else ():
        faces = (stencil(one, n, 0, 1) for one in (state.velocity[n], stored("apertures", 3)[n]))
        velocity[n] = pipeline.map(_in_open_parts, *faces)
    if model.has_bodies and model.dimensions == 2:
        velocity[2] = pipeline.map(_if_open, velocity[2], *model.capacity())
    tracers = [pipeline.map(per_first, one, state.density) for one in state.tracers]
    pressure = model.liquid("result").pressure
    pressure = pipeline.map(_if_open, pressure, *model.capacity()) if model.has_bodies else pressure
    found = state.density, *velocity, pressure, *tracers, ONE
    pipeline.store(stored("centred", len(found)), found)
    return domain.sweep(
        pipeline, "state", "result", box=domain.block.with_margin(1) if with_ghosts else None
    )


def densities(pipeline: Pipeline, model: IncompressibleModel) -> dict[str, Field]:
    """Those of the history, from `state` and the pressure of `result`."""
    state, apply, capacity = model.liquid(), pipeline.map, model.capacity()
    found, energies = {"mass": apply(times, state.density, *capacity)}, []
    for n, velocity in enumerate(state.velocity):
        momentum = model.passing(pipeline, n, model.on_face(pipeline, state.density, n), velocity)
        found[f"momentum_{'xyz'[n]}"] = model.centred(pipeline, momentum, n)
        energies.append(model.centred(pipeline, apply(times, momentum, velocity, 0.5), n))
    found["kinetic_energy"] = apply(total, *energies)
    for name, amount in zip(model.names[model.tracers], state.tracers, strict=True):
        found[f"mass_{name}"] = apply(times, amount, *capacity)
    for index, body in enumerate(model.setup.mesh.bodies or ()):
        for n in model.axes:
            friction = _friction(pipeline, model, n)
            walls = stencil(stored("apertures", 3)[n], n, 0, 1), number(model.per_widths[n])
            owners = stored("owner", 1)[0], number(index)
            pressure = model.liquid("result").pressure
            found[f"force_{'xyz'[n]}_{body}"] = apply(_on_body, pressure, *walls, friction, *owners)
    return found


class Tracers(SwarmTerm):
    """They read the array `centred`, with its first ghosts."""

    kind, columns = TRACER, KICK

    def follow_gas(self, state: BlockArray, time: float, dt: float) -> None:
        frame = self.atlas.frame(state, [self.model.components, 1, 2, 3])
        for swarm in self.swarms:
            swarm.tidy(frame, state.memory.nbytes)
            self.note_lost(swarm, follow(swarm, frame, dt))

    def particles(self, state: BlockArray, free: BlockArray, time: float) -> dict[str, Particles]:
        frame, found = self.atlas.frame(state, range(self.model.components)), {}
        for swarm in (one.in_order() for one in self.swarms):
            fields = zip(self.model.names, swarm.sample(frame), strict=True)
            found[swarm.name] = by_column(swarm.rows) | dict(fields)
        return found
