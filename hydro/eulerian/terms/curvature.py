"""The geometric source terms of cylinders and spheres (Mignone 2014, section 3)."""

from hydro.eulerian.model import AREAS, CURVATURE, RADIUS, Model, StoredState
from hydro.eulerian.term import STEPS_PER_RADIAN, Term, Weakness
from hydro.eulerian.update import Sides
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Field, Pipeline, number, uniform
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Conserved, Gas
from hydro.physics.state import MOMENTUM

_COLD_CENTRE = (
    "gas beside r = 0 moves radially at nearly its sound speed or more, so the density in the "
    "first ten cells or so may be far off. The Lagrangian method has no such error."
)

_CENTRAL_MACH = 0.8
"""On an axis; half of it at a centre. The error in the first cell of ejecta with v ∝ r grows as
the square of the Mach number there, and has reached about 15% at these."""


@pointwise
def _radial_inflow(fluxes: State, areas: State, cell: Gas, curvature: Lanes) -> Lanes:
    """That of radial momentum, with the push of the side walls and (ρv_φ² − B_φ²)/r.

    Taking the cell's own pressure from both faces gives exactly nothing in uniform gas at rest.
    """
    lower, upper = areas * (fluxes - cell.total_pressure())
    return (lower - upper) + curvature * cell.hoop_stress()


@pointwise
def _half_step(
    ahead: Gas, cell: Gas, curvature: Lanes, bends: Lanes, ratio: Lanes, eos: EquationOfState
) -> Gas:
    """Add the primitive equations' terms in 1/r, unless the result is not positive."""
    moved = ahead + (ratio * curvature) * cell.geometric_source(bends, eos)
    return where(moved.is_positive(), moved, ahead)


@pointwise
def _orbital_rate(gas: Conserved, radius: Lanes) -> Lanes:
    """From the angular velocity, |v_φ|/r."""
    return STEPS_PER_RADIAN * (abs(gas.mz) / (gas.density * radius))


@pointwise
def _central_mach(gas: Conserved, curvature: Lanes, limit: Lanes, eos: EquationOfState) -> Lanes:
    """(v_r/c)² over its limit's square, in the cells with r < 2Δr."""
    cell = gas.primitive(eos)
    squared = gas.mx * cell.u / eos.bulk_modulus(cell.density, cell.pressure)
    return where(curvature > 0.5, squared / (limit * limit), 0.0)


class Curvature(Term):
    """What the areas of the faces leave out."""

    @classmethod
    def is_in(cls, model: Model, name: str) -> bool:
        return model.curved

    def half_step(self, pipeline: Pipeline, cells: Gas, ahead: Gas) -> Gas:
        model = self.model
        numbers = number(model.bends), uniform(model.half_ratios)[0], uniform(model.eos)
        return pipeline.map(_half_step, ahead, cells, CURVATURE, *numbers)

    def with_fluxes(self, pipeline: Pipeline, cells: Gas, axis: int, sides: Sides) -> Sides:
        if axis > 0:
            return sides
        inflow = pipeline.map(_radial_inflow, sides.of(MOMENTUM), AREAS, cells, CURVATURE)
        return sides.with_inflow(MOMENTUM, inflow)

    def cfl_rate(self, pipeline: Pipeline, gas: Conserved) -> Field | None:
        is_cylinder = self.model.geometry == "cylindrical"
        return pipeline.map(_orbital_rate, gas, RADIUS) if is_cylinder else None

    def weaknesses(self, pipeline: Pipeline, state: StoredState) -> list[Weakness]:
        model, radius = self.model, self.model.grid.axes[0]
        if radius.lower >= 1.5 * radius.width:
            return []
        numbers = number(_CENTRAL_MACH / model.bends), uniform(model.eos)
        return [Weakness(_COLD_CENTRE, pipeline.map(_central_mach, state.gas, CURVATURE, *numbers))]
