"""Newtonian viscosity, with the stress τ = η (∇v + ∇vᵀ − ⅔ ∇·v) (Landau and Lifshitz, §15)."""

from hydro.eulerian.model import AREAS, CURVATURE, FACE_CURVATURE, StoredState
from hydro.eulerian.primitives import per_mass
from hydro.eulerian.terms.diffusive import Diffusing, Diffusion, DiffusiveTerm, squared_speed
from hydro.eulerian.update import Sides
from hydro.kernels.common import times, total
from hydro.kernels.lanes import Lanes, State, pointwise, sqrt
from hydro.kernels.pipeline import Field, Fields, Pipeline, number, stencil, uniform
from hydro.physics.euler import Conserved
from hydro.physics.state import MOMENTUM, along


@pointwise
def _centred_slope(cells: State, per_width: Lanes) -> State:
    """From three cells in a line."""
    return (0.5 * per_width) * (cells[2] - cells[0])


@pointwise
def _viscous_flux(
    velocities: State,
    tangents: State,
    viscosity: State,
    per_width: Lanes,
    spreading: State | None,
    curvatures: State,
) -> Conserved:
    """−τ·n and −v·τ·n between two cells, seen along the normal.

    `tangents` has for each tangent t, if the mesh has it, ∂v_n/∂t and ∂v_t/∂t in both cells. In a
    curved mesh `spreading` says which component of v gives ∇·v its term in 1/r, and its factor; and
    along r, `curvatures` has each cell's Δr/r for r ∂(v_φ/r)/∂r.
    """
    below, above = velocities
    mean, strain = 0.5 * (below + above), list(per_width * (above - below))
    if curvatures:
        inner, outer = 0.5 * curvatures
        strain[2] = per_width * ((1 - outer) * above[2] - (1 + inner) * below[2])
    spreads: list[Lanes] = []
    for n, cells in enumerate(tangents, 1):
        if cells:
            tilt, spread = 0.5 * (cells[0] + cells[1])
            strain[n], spreads = strain[n] + tilt, [*spreads, spread]
    divergence = strain[0] + total(*spreads) if spreads else strain[0]
    if spreading:
        divergence = divergence + spreading[1] * mean[spreading[0]]
    strain[0] = 2 * strain[0] - (2 / 3) * divergence
    flux = (-0.5 * (viscosity[0] + viscosity[1])) * State(*strain)
    work = flux * mean
    return Conserved(0.0, *flux, work[0] + (work[1] + work[2]))


@pointwise
def _radial_inflow(
    fluxes: State, areas: State, velocity: Lanes, spreads: State, viscosity: Lanes, curving: State
) -> Lanes:
    """That of radial momentum, with the hoop stress τ_φφ acting as a pressure does."""
    hoop, bends = curving[0] * velocity, curving[1]
    pressure = -viscosity * (2 * hoop - (2 / 3) * (total(*spreads) + bends * hoop))
    lower, upper = areas * (fluxes - pressure)
    return lower - upper


class Viscosity(DiffusiveTerm):
    """Its coefficient is the dynamic one, η."""

    law_key = "viscosity"

    def _slopes(self, state: Diffusing) -> list[Fields]:
        """∂v_n/∂x_a, as [a][n], for the components along the mesh's axes."""
        velocity = state.cells.velocity[: self.model.dimensions]
        return [
            state.pipeline.map(_centred_slope, stencil(velocity, axis, -1, 1), per_width)
            for axis, per_width in enumerate(uniform(self.model.per_widths))
        ]

    def diffusion(self, state: Diffusing) -> Diffusion:
        model, apply, axes = self.model, state.pipeline.map, range(self.model.dimensions)
        slopes = self._slopes(state)
        per_widths, fluxes = uniform(model.per_widths), []
        for axis in axes:
            others = ((axis + 1) % 3, (axis + 2) % 3)
            tangents = tuple(
                stencil((slopes[t][axis], slopes[t][t]), axis, -1, 0) if t in axes else ()
                for t in others
            )
            spreading: tuple[int, Field] | None = None
            curvatures: Fields = ()
            if model.curved:
                per_radius = apply(times, CURVATURE if axis else FACE_CURVATURE, per_widths[0])
                spreading = -axis % 3, apply(times, per_radius, number(model.bends))
                curvatures = () if axis else stencil(CURVATURE, 0, -1, 0)
            velocities = stencil(along(state.cells, axis).velocity, axis, -1, 0)
            viscosity = stencil(state.coefficient, axis, -1, 0)
            terms = velocities, tangents, viscosity, per_widths[axis], spreading, curvatures
            fluxes.append(along(apply(_viscous_flux, *terms), -axis))
        # 4/3 along a wave, and room for the mixed terms.
        return Diffusion(fluxes, {}, apply(times, state.cells.density, number(1 / 1.5)))

    def with_diffusive_fluxes(self, state: Diffusing, axis: int, sides: Sides) -> Sides:
        model, apply = self.model, state.pipeline.map
        if axis or not model.curved:
            return sides
        spreads = tuple(slopes[n] for n, slopes in enumerate(self._slopes(state)))
        curving = apply(times, CURVATURE, number(model.per_widths[0])), number(model.bends)
        terms = state.cells.u, spreads, state.coefficient, curving
        return sides.with_inflow(MOMENTUM, apply(_radial_inflow, sides.of(MOMENTUM), AREAS, *terms))

    def smoothed(self, pipeline: Pipeline, state: StoredState) -> tuple[Fields, Field]:
        size = pipeline.map(sqrt, pipeline.map(squared_speed, state.gas, uniform(self.model.eos)))
        return pipeline.map(per_mass, state.gas.momentum, state.gas.density), size
