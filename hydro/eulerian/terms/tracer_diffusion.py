"""Diffusion of the tracers, with Fick's flux −ρD ∇X."""

from hydro.eulerian.model import StoredState
from hydro.eulerian.primitives import per_mass
from hydro.eulerian.terms.diffusive import Diffusing, Diffusion, DiffusiveTerm, down_gradient
from hydro.kernels.common import largest_size, times
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, stencil
from hydro.physics.euler import Conserved


class TracerDiffusion(DiffusiveTerm):
    """Its coefficient is ρD. All tracers have the same, so those that add up to one go on so."""

    law_key, limits_step = "tracer_diffusivity", False

    def coefficient(self, pipeline: Pipeline, law: Field, density: Field) -> Field:
        return pipeline.map(times, law, density)

    def diffusion(self, state: Diffusing) -> Diffusion:
        apply, fluxes = state.pipeline.map, []
        fractions = apply(per_mass, state.tracers, state.cells.density)
        for axis in range(self.model.dimensions):
            per_width = self.model.per_gap(state.pipeline, axis)
            pairs = (stencil(one, axis, -1, 0) for one in (fractions, state.coefficient))
            fluxes.append(apply(down_gradient, *pairs, per_width))
        none = [Conserved(*[ZERO] * 5)] * len(fluxes)
        return Diffusion(none, {}, state.cells.density, fluxes)

    def smoothed(self, pipeline: Pipeline, state: StoredState) -> tuple[Fields, Field]:
        fractions = pipeline.map(per_mass, state.tracers, state.gas.density)
        return fractions, pipeline.map(largest_size, fractions)
