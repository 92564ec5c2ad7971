"""Viscosity and the diffusion of tracers. Both are explicit, but for the drag of a body."""

import math

from hydro.incompressible.model import IncompressibleModel, Liquid, harmonic_mean
from hydro.kernels.common import times, total
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, number, stencil, stored
from hydro.liquid.scalars import net_outflow, sides_of
from hydro.problem.laws import valid_or_infinite

_WITH_TRANSPOSE = 1.6
"""The transposed gradient can double the fastest decay, and rk3 has a quarter to spare."""


@pointwise
def down_gradient(conductance: Lanes, below: Lanes, above: Lanes) -> Lanes:
    """The flux through a face."""
    return conductance * (below - above)


@pointwise
def both_sides(sides: State) -> Lanes:
    """The sum over all faces."""
    return total(*(lower + upper for lower, upper in sides))


@pointwise
def _is_open(below: Lanes, above: Lanes) -> Lanes:
    """1 if neither of two faces is shut."""
    return where(below * above > 0, 1.0, 0.0)


@pointwise
def _decay_rate(sides: State, density: Lanes, factor: float, law: Lanes) -> Lanes:
    """The sum of the conductances over the density; infinite if the law is not valid."""
    return where(valid_or_infinite(law) < math.inf, factor * both_sides(sides) / density, math.inf)


class Viscosity:
    """∇·μ(∇v + ∇vᵀ). If μ is uniform, the second part is a gradient of div v, and is left out."""

    def __init__(self, pipeline: Pipeline, model: IncompressibleModel, state: Liquid) -> None:
        law = model.setup.physics.given("viscosity")
        self._pipeline, self._model, self._state = pipeline, model, state
        self._is_uniform, self._cells = (
            law.variables <= {"t"},
            model.coefficient(pipeline, law, state),
        )

    def _at_edge(self, component: int, axis: int) -> Field:
        """μ below a component's place along an axis."""
        found = self._cells
        if axis == component or self._is_uniform:
            return found.shift(axis, -1)
        for n in sorted({axis, component}.intersection(self._model.axes)):
            found = self._pipeline.map(harmonic_mean, *stencil(found, n, -1, 0))
        return found

    def _conductances(self, component: int) -> list[Field]:
        model, apply, found = self._model, self._pipeline.map, []
        for axis, per_width in enumerate(model.per_widths):
            factors = [self._at_edge(component, axis), number(per_width**2)]
            if model.has_bodies:
                factors.append(
                    apply(_is_open, *stencil(stored("apertures", 3)[component], axis, -1, 0))
                )
            found.append(apply(times, *factors))
        return found

    def loss(self, component: int) -> Field:
        """Minus the force per unit volume."""
        model, apply, velocity = self._model, self._pipeline.map, self._state.velocity
        fluxes = []
        for axis, conductance in enumerate(self._conductances(component)):
            flux = apply(down_gradient, conductance, *stencil(velocity[component], axis, -1, 0))
            if not self._is_uniform and component in model.axes:
                scale = number(model.per_widths[axis] * model.per_widths[component])
                across = apply(times, self._at_edge(component, axis), scale)
                flux = apply(
                    total,
                    flux,
                    apply(down_gradient, across, *stencil(velocity[axis], component, -1, 0)),
                )
            fluxes.append(flux)
        return apply(net_outflow, sides_of(fluxes))

    def drag(self, component: int) -> Field:
        """The force of the bodies' walls, per unit volume and velocity."""
        own = self._cells
        if component in self._model.axes and not self._is_uniform:
            own = self._pipeline.map(harmonic_mean, *stencil(own, component, -1, 0))
        return self._pipeline.map(times, own, stored("drag", 3)[component])

    def rates(self) -> Fields:
        """One over the longest stable step, for each component."""
        model, factor = self._model, 1.0 if self._is_uniform else _WITH_TRANSPOSE
        return tuple(
            self._pipeline.map(
                _decay_rate,
                sides_of(self._conductances(n)),
                model.on_face(self._pipeline, self._state.density, n),
                factor,
                self._cells,
            )
            for n in model.moving
        )


class TracerDiffusion:
    """The flux −ρD∇X. Nothing enters a body."""

    def __init__(self, pipeline: Pipeline, model: IncompressibleModel, state: Liquid) -> None:
        self._pipeline, self._held = pipeline, (state.density, *model.capacity())
        self._law = model.coefficient(
            pipeline, model.setup.physics.given("tracer_diffusivity"), state
        )
        cells = pipeline.map(times, self._law, state.density)
        self.conductances = [
            model.passing(
                pipeline,
                n,
                pipeline.map(harmonic_mean, *stencil(cells, n, -1, 0)),
                number(per_width**2),
            )
            for n, per_width in enumerate(model.per_widths)
        ]
        """ρD/Δx² on the lower faces."""

    def rate(self) -> Field:
        """One over the longest step that keeps the tracers bounded."""
        held = self._pipeline.map(total, self._pipeline.map(times, *self._held), number(1e-300))
        return self._pipeline.map(_decay_rate, sides_of(self.conductances), held, 1.0, self._law)
