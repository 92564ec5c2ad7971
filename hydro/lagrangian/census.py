"""Count the cells in which the physics reads a table beyond its ends."""

from hydro.formulas.lowering import Law
from hydro.kernels.lanes import Lanes, pointwise, where
from hydro.kernels.pipeline import Pipeline
from hydro.lagrangian.domain import Domain, book, booked
from hydro.lagrangian.thermal import thermal_fields
from hydro.mesh.block import BlockArray
from hydro.problem.strays import OUTSIDE_MATTER, has_limits, strays_of
from hydro.solver import Entry
from hydro.transport.thermal import Thermal


@pointwise
def _value_in(cell: Thermal, law: Law) -> Lanes:
    """That of a formula; zero beyond the mesh."""
    return where(cell.mass > 0, law(**cell.variables(cell.heat)), 0.0)


@pointwise
def _is_outside(cell: Thermal) -> Lanes:
    """1 beyond the limits of its equation of state."""
    return where(cell.mass > 0, cell.eos.is_outside(cell.density, cell.density * cell.energy), 0.0)


class Census:
    """It does nothing if the physics has no table."""

    def __init__(self, domain: Domain) -> None:
        pipeline, self._clock = Pipeline(), domain.clock
        for column, formula in strays_of(domain.setup).items():
            is_outside = pipeline.map(_value_in, thermal_fields(domain), domain.clock.law(formula))
            book(pipeline, Entry(column, True), is_outside)
        if has_limits(domain.setup):
            is_outside = pipeline.map(_is_outside, thermal_fields(domain))
            book(pipeline, Entry(OUTSIDE_MATTER, True), is_outside)
        self._sweep = domain.sweep(pipeline) if pipeline.totals else None

    def __call__(self, state: BlockArray, time: float) -> dict[Entry, float]:
        if self._sweep is None:
            return {}
        self._clock.set(time)
        return booked(self._sweep, self._sweep.run(state))
