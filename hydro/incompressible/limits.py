"""The limits on the time step. Sound is not among them."""

import math

from hydro.incompressible.diffusion import TracerDiffusion, Viscosity
from hydro.incompressible.model import IncompressibleModel
from hydro.incompressible.stage import gravity_on_faces
from hydro.kernels.common import largest, total
from hydro.kernels.lanes import Lanes, State, maximum, pointwise, sqrt, where
from hydro.kernels.pipeline import Field, Pipeline, stencil, uniform
from hydro.liquid.model import per_first
from hydro.liquid.scalars import outflow, sides_of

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


def step_rate(pipeline: Pipeline, model: IncompressibleModel) -> Field:
    """For each cell of `state`: one over the longest step."""
    state, physics, apply = model.liquid(), model.setup.physics, pipeline.map
    per_widths = uniform(model.per_widths)
    flows = [model.passing(pipeline, n, state.velocity[n], per_widths[n]) for n in model.axes]
    flow = apply(outflow, sides_of(flows))
    flow = apply(per_first, flow, *model.capacity()) if model.has_bodies else flow

    def in_cell(on_face: Field, axis: int) -> Field:
        return apply(largest, stencil(on_face, axis, 0, int(axis in model.axes)))

    viscous = Viscosity(pipeline, model, state).rates() if physics.viscosity else ()
    decays = tuple(map(in_cell, viscous, model.moving))
    if physics.tracer_diffusivity:
        decays += (TracerDiffusion(pipeline, model, state).rate(),)
    squares = []
    for n in model.axes if model.density is None else ():
        if gravity := gravity_on_faces(pipeline, model, n):
            scale = model.passing(pipeline, n, per_widths[n])
            squares.append(
                in_cell(apply(_buoyancy, gravity, stencil(state.density, n, -1, 0), scale), n)
            )
    return apply(_rate, flow, decays, tuple(squares))
