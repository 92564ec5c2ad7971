"""Heat conduction, with Fourier's flux −κ ∇T."""

from hydro.eulerian.model import StoredState
from hydro.eulerian.terms.diffusive import (
    Diffusing,
    Diffusion,
    DiffusiveTerm,
    down_gradient,
    squared_speed,
)
from hydro.kernels.lanes import Lanes, pointwise
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, stencil
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Conserved


@pointwise
def _temperature(gas: Conserved, eos: EquationOfState) -> Lanes:
    """T(U)."""
    return eos.temperature_of(gas.density, gas.thermal_energy())


@pointwise
def _size(gas: Conserved, eos: EquationOfState) -> Lanes:
    """The temperature against which round-off is measured."""
    return squared_speed(gas, eos) / eos.gas_constant


class Conduction(DiffusiveTerm):
    """Its coefficient is κ. Where it undoes the flow's heating at once, the gas is isothermal."""

    law_key, limits_step = "conductivity", False

    def diffusion(self, state: Diffusing) -> Diffusion:
        apply, eos, fluxes = state.pipeline.map, self.model.local_eos, []
        for axis in range(self.model.dimensions):
            per_width = self.model.per_gap(state.pipeline, axis)
            pairs = (stencil(one, axis, -1, 0) for one in (state.temperature, state.coefficient))
            fluxes.append(Conserved(*[ZERO] * 4, apply(down_gradient, *pairs, per_width)))
        capacity = apply(type(eos).heat_capacity, eos, state.cells.density, state.temperature)
        return Diffusion(fluxes, {}, capacity)

    def smoothed(self, pipeline: Pipeline, state: StoredState) -> tuple[Fields, Field]:
        eos = self.model.local_eos
        return (pipeline.map(_temperature, state.gas, eos),), pipeline.map(_size, state.gas, eos)
