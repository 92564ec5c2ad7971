"""One stage of Runge-Kutta, up to its projection, put together as a pipeline.

The momentum of a face moves with the means of the mass fluxes of its two cells. So it and the mass
change together, which any ratio of densities needs (Rudman 1998).
"""

from collections.abc import Callable, Sequence

from hydro.incompressible.diffusion import TracerDiffusion, Viscosity, both_sides, down_gradient
from hydro.incompressible.model import IncompressibleModel
from hydro.incompressible.projection import pushed
from hydro.kernels.common import clamp, times, total
from hydro.kernels.lanes import Lanes, State, maximum, pointwise, where
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, stencil, stored, uniform
from hydro.liquid import scalars
from hydro.liquid.model import per_first, value_of
from hydro.liquid.scalars import net_outflow, outflow, sides_of
from hydro.numerics.limiters import LIMITERS
from hydro.numerics.reconstruction import RECONSTRUCTIONS, muscl


@pointwise
def _to_faces(
    line: State, steepness: Lanes, function: Callable[..., State], *limiter: object
) -> State:
    """The change from a value to those on its lower and upper face."""
    down, up = function(line, steepness, *limiter)
    return State(-down, up)


@pointwise
def _after(amount: Lanes, sides: State, *capacity: Lanes) -> Lanes:
    """What a cell has per unit volume, after these flows."""
    return amount - (per_first(net_outflow(sides), *capacity) if capacity else net_outflow(sides))


@pointwise
def _blended(start: Lanes, new: Lanes, weight: Lanes) -> Lanes:
    """Uⁿ + weight (U − Uⁿ)."""
    return start + weight * (new - start)


@pointwise
def _less_diffused(held: Lanes, conductances: State, dt: Lanes) -> Lanes:
    """The mass whose tracers diffusion does not exchange."""
    return held - dt * both_sides(conductances)


@pointwise
def _steepness(left: Lanes, sides: State) -> Lanes:
    """A cell that gives away more than it has left gives it at nearly its own velocity."""
    return clamp(left / (outflow(sides) + 1e-300))


@pointwise
def _excesses(flow: Lanes, values: State, changes: State, apertures: State) -> State:
    """The flow through a face times what its upwind velocity has beyond that of the cell below, and
    of the one above. What comes from a shut face has the velocity of the open one.
    """
    faces = values + changes
    if apertures:
        faces = where(apertures > 0, faces, State(values[1], values[0]))
    return flow * (where(flow > 0, faces[0], faces[1]) - values)


@pointwise
def _euler_step(
    velocity: Lanes, excesses: State, densities: State, held: Lanes, forces: State, dt: Lanes
) -> State:
    """From the old and the new density, and the mass then held. `forces` are the acceleration of
    gravity, the viscous loss, and the drag of walls, which is implicit. Also the time for which the
    last pressure then acts.
    """
    (old, new), (gravity, loss, drag) = densities, forces
    velocity = velocity - per_first(net_outflow(excesses), held)
    per_density = dt / maximum(new, 0.5 * old)  # the step is stable for the old one
    velocity = velocity if gravity is None else velocity + dt * gravity
    velocity = velocity if loss is None else velocity - per_density * loss
    return State(velocity, dt) if drag is None else State(velocity, dt) / (1 + per_density * drag)


@pointwise
def _blended_velocity(velocities: State, densities: State, weight: Lanes, fallen: Lanes) -> Lanes:
    """By mass, in the frame that falls with gravity (Lawson 1967). Else a cell whose density has
    changed would not fall as the others do.
    """
    share = weight * densities[1] / _blended(densities[0], densities[1], weight)
    return _blended(velocities[0], velocities[1], share) + (weight - share) * fallen


class Stage:
    """From `state` and `start` to `result`. `reached` is the time from the start to the end of this
    stage's Euler step.
    """

    def __init__(self, model: IncompressibleModel, reached: Field) -> None:
        self.pipeline, self._model, self._reached = Pipeline(), model, reached
        pipeline, apply, physics = self.pipeline, self.pipeline.map, model.setup.physics
        self._old = old = model.liquid()
        self._start, result = model.liquid("start"), stored("result", model.components)
        ratios, capacity = uniform(model.ratios), model.capacity()
        volumes = [model.passing(pipeline, n, old.velocity[n], ratios[n]) for n in model.axes]
        if model.density is None:
            room = apply(scalars.room, capacity[0] if capacity else 1.0, sides_of(volumes))
            self._flows = self._carried(old.density, volumes, room, 0)
            self._density = apply(_after, old.density, sides_of(self._flows), *capacity)
            density = apply(_blended, self._start.density, self._density, model.weight)
        else:
            self._flows = tuple(apply(times, old.density, one) for one in volumes)
            self._density = density = old.density
        pipeline.store((result[0], *result[model.tracers]), (density, *self._tracers()))
        pipeline.store(model.liquid("result").pressure, old.pressure)
        self._viscosity = Viscosity(pipeline, model, old) if physics.viscosity else None
        for n in model.moving:
            velocity, span = self._velocity(n)
            if n in model.axes:
                face, span = model.on_face(pipeline, density, n), apply(times, model.weight, span)
                velocity = pushed(pipeline, model, n, velocity, old.pressure, face, span)
            velocity = apply(times, velocity, *model.free(n))
            pipeline.store(result[1 + n], velocity, model.staggered(1 + n))

    def _changes(
        self, value: Field, axis: int, limiter: str, steepness: Field | float = 1.0
    ) -> Fields:
        scheme = self._model.scheme
        radius, function, *_ = RECONSTRUCTIONS[str(scheme.reconstruction)]
        if not radius:
            return ZERO, ZERO
        method = [function] if function else [muscl, LIMITERS[limiter]]
        return self.pipeline.map(
            _to_faces, stencil(value, axis, -radius, radius), steepness, *method
        )

    def _carried(self, value: Field, flows: Sequence[Field], room: Field, component: int) -> Fields:
        changes = [
            self._changes(value, axis, str(self._model.scheme.limiter)) for axis in self._model.axes
        ]
        bounds = uniform(self._model.bounds[component])
        return scalars.carried(self.pipeline, value, changes, flows, room, bounds)

    def _tracers(self) -> list[Field]:
        model, apply, old, found = self._model, self.pipeline.map, self._old, []
        held, conductances = apply(times, old.density, *model.capacity()), []
        if model.setup.physics.tracer_diffusivity:
            conductances = TracerDiffusion(self.pipeline, model, old).conductances
            held = apply(_less_diffused, held, sides_of(conductances), model.dt)
        room = apply(scalars.room, held, sides_of(self._flows))
        for n, (amount, start) in enumerate(zip(old.tracers, self._start.tracers, strict=True)):
            value = apply(per_first, amount, old.density)
            fluxes = list(self._carried(value, self._flows, room, model.tracers.start + n))
            for axis, conductance in enumerate(conductances):
                own = apply(
                    down_gradient, apply(times, conductance, model.dt), *stencil(value, axis, -1, 0)
                )
                fluxes[axis] = apply(total, fluxes[axis], own)
            new = apply(_after, amount, sides_of(fluxes), *model.capacity())
            found.append(apply(_blended, start, new, model.weight))
        return found

    def _velocity(self, n: int) -> tuple[Field, Field]:
        """One component with no pressure, and the time for which that acts."""
        model, pipeline, apply, old = self._model, self.pipeline, self.pipeline.map, self._old
        velocity, flows = old.velocity[n], [model.on_face(pipeline, one, n) for one in self._flows]
        held = model.on_face(pipeline, apply(times, self._density, *model.capacity()), n)
        steepness = 1.0 if model.density else apply(_steepness, held, sides_of(flows))
        # Superbee steepens a vortex until it gains energy without end.
        limiter, excesses = str(model.scheme.limiter).replace("superbee", "mc"), []
        for axis, flow in enumerate(flows):
            down, up = self._changes(velocity, axis, limiter, steepness)
            pair, changes = stencil(velocity, axis, -1, 0), (up.shift(axis, -1), down)
            apertures = stencil(stored("apertures", 3)[n], axis, -1, 0) * model.has_bodies
            below, above = apply(_excesses, flow, pair, changes, apertures)
            excesses.append((above, below.shift(axis, 1)))
        gravity, viscosity = gravity_on_faces(pipeline, model, n), self._viscosity
        drag = viscosity.drag(n) if viscosity and model.has_bodies else None
        first, before, after = (
            model.on_face(pipeline, one, n)
            for one in (self._start.density, old.density, self._density)
        )
        forces = gravity, viscosity and viscosity.loss(n), drag
        new, span = apply(
            _euler_step, velocity, tuple(excesses), (before, after), held, forces, model.dt
        )
        if model.density:
            return apply(_blended, self._start.velocity[n], new, model.weight), span
        fallen = apply(times, gravity, self._reached) if gravity else 0.0
        return apply(
            _blended_velocity, (self._start.velocity[n], new), (first, after), model.weight, fallen
        ), span


def gravity_on_faces(pipeline: Pipeline, model: IncompressibleModel, axis: int) -> Field | None:
    """Its component along an axis."""
    law = (model.setup.physics.gravity or {}).get("xyz"[axis])
    return pipeline.map(value_of, model.clock.law(law), model.places([axis])) if law else None
