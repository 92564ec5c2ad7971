"""The limits on the time step. Sound is not among them."""

import math

from hydro.incompressible.diffusion import TracerDiffusion, Viscosity
from hydro.incompressible.model import IncompressibleModel
from hydro.incompressible.stage import gravity_on_faces
from hydro.kernels.common import largest, total
from hydro.kernels.lanes import Lanes, State, maximum, pointwise, sqrt, where
from hydro.kernels.pipeline import Field, Pipeline, number, stencil, uniform
from hydro.liquid.scalars import outflow, sides_of
from hydro.liquid.sides import per_first

_STEPS_PER_RADIAN = 3
"""Of buoyancy. At the usual `cfl`, rk3 then loses 0.5% of the fastest internal wave in a period."""


@pointwise
def _buoyancy(gravity: Lanes, densities: State, per_width: Lanes) -> Lanes:
    """|g ∂ρ/∂x|/ρ on a face: the square of the Brunt-Väisälä frequency."""
    below, above = densities
    return abs(gravity * (above - below)) * (2 * per_width) / (above + below)


@pointwise
def _rate(flow: Lanes, decays: State, squares: State) -> Lanes:
    """The flow and diffusion add up, and buoyancy is a limit of its own."""
    found = flow + largest(decays) if decays else flow
    found = maximum(_STEPS_PER_RADIAN * sqrt(total(*squares)), found) if squares else found
    return where(found < math.inf, found, math.inf)


def step_rates(pipeline: Pipeline, model: IncompressibleModel) -> tuple[Field, Field]:
    """For each cell of `state`: one over the longest step, and the part that the flow has in it."""
    state, physics, apply = model.liquid(), model.setup.physics, pipeline.map
    per_widths = uniform(model.per_widths)
    flows = [model.passing(pipeline, n, state.velocity[n], per_widths[n]) for n in model.axes]
    flow = apply(outflow, sides_of(flows))
    flow = apply(per_first, flow, *model.capacity()) if model.has_bodies else flow
    decays = Viscosity(pipeline, model, state).rates() if physics.viscosity else ()
    if physics.tracer_diffusivity:
        decays += (TracerDiffusion(pipeline, model, state).rate(),)
    squares = tuple(
        apply(
            _buoyancy,
            gravity,
            stencil(state.density, n, -1, 0),
            model.passing(pipeline, n, number(model.per_widths[n])),
        )
        for n in model.axes
        if model.density is None and (gravity := gravity_on_faces(pipeline, model, n))
    )
    return apply(_rate, flow, decays, squares), flow
