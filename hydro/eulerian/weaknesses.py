"""Watch for states in which the method is known to go wrong, so that the run can say so."""

import math

from hydro.eulerian.boundaries import Boundaries
from hydro.eulerian.domain import Domain
from hydro.eulerian.model import CURVATURE
from hydro.eulerian.safeguards import magnetic_energy
from hydro.eulerian.transport import primitives
from hydro.kernels.common import largest, peak, smallest
from hydro.kernels.lanes import Lanes, State, maximum, pointwise, where
from hydro.kernels.pipeline import ZERO, Fields, Pipeline, stencil, uniform
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY, kinetic_energy, primitive
from hydro.physics.mhd import FIELD

_JEANS = (
    "the Jeans length is under four cells, so the gas may fragment on the scale of the mesh. "
    "Use more cells, or warmer gas."
)
_COLD_CENTRE = (
    "gas beside r = 0 moves radially at nearly its sound speed or more, so the density in the "
    "first ten cells or so may be far off. The Lagrangian method has no such error."
)
_DROWNED_SHOCK = (
    "the heat behind a shock is itself below the fraction scheme.dual_energy, so its density may "
    "be off by 10% or more. Lower that fraction, or move with the gas."
)
_OPEN_DISC = (
    "an outflow side along r has to hold up a rotating hydrostatic column, which is unstable. "
    "Use a wall or fixed there."
)

_CENTRAL_MACH = 0.8
"""On an axis; half of it at a centre. The error in the first cell of ejecta with v ∝ r grows as
the square of the Mach number there, and has reached about 15% at these."""


@pointwise
def _jeans_number(conserved: State, scale: Lanes, gas: State) -> Lanes:
    """(4Δx/λ)², with λ² = πc²/Gρ (Truelove et al. 1997) and `scale` = 16 G Δx²/π."""
    density = conserved[DENSITY]
    return scale * density * density / (gas[0] * primitive(conserved, gas)[PRESSURE])


@pointwise
def _central_mach(conserved: State, curvature: Lanes, limit: Lanes, gas: State) -> Lanes:
    """(v_r/c)² over its limit's square, in the cells with r < 2Δr."""
    state = primitive(conserved, gas)
    squared = conserved[VELOCITY] * state[VELOCITY] / (gas[0] * state[PRESSURE])
    return where(curvature > 0.5, squared / (limit * limit), 0.0)


@pointwise
def _heat_in_shock(
    velocity: State, pressure: State, conserved: State, field: State, fraction: Lanes, gas: State
) -> Lanes:
    """In a strong shock along one axis, the highest thermal energy over dual energy's limit."""
    fall, highest = maximum(velocity[0] - velocity[2], 0.0), largest(pressure)
    ram, magnetic = conserved[DENSITY] * fall * fall, magnetic_energy(field)
    is_shock = (highest > 2 * smallest(pressure)) & (highest > 0.1 * ram)
    limit = fraction * (kinetic_energy(conserved) + magnetic)
    return where(is_shock & (ram > 0.1 * (highest + magnetic)), gas[1] * highest / limit, 0.0)


class Weaknesses:
    """Each has a measure in each cell, and is met if the largest lies between two limits."""

    def __init__(self, domain: Domain, boundaries: Boundaries) -> None:
        pipeline, model, axes = Pipeline(), domain.model, domain.grid.axes
        state, gas = model.stored("state")[:FIELD], uniform(model.gas)
        if constant := model.gravitational_constant:
            widths = [axis.width for axis in axes if axis.cells > 1]
            (scale,) = uniform([16 * constant * max(widths, default=0) ** 2 / math.pi])
            pipeline.fold(_JEANS, peak, *pipeline.map(_jeans_number, state, scale, gas))
        if model.curved and axes[0].lower < 1.5 * axes[0].width:
            (limit,) = uniform([_CENTRAL_MACH / model.bends])
            (mach,) = pipeline.map(_central_mach, state, CURVATURE, limit, gas)
            pipeline.fold(_COLD_CENTRE, peak, mach)
        if model.scheme.dual_energy:
            cells = primitives(pipeline, model, model.stored("state"))
            field, (fraction,) = cells[FIELD:] or (ZERO,) * 3, uniform([model.scheme.dual_energy])
            heats: Fields = ()
            for axis in range(model.dimensions):
                lines = (stencil(cells[n], axis, -1, 1) for n in (VELOCITY + axis, PRESSURE))
                heats += pipeline.map(_heat_in_shock, *lines, state, field, fraction, gas)
            pipeline.fold(_DROWNED_SHOCK, peak, *pipeline.map(largest, heats))
        self._sweep = domain.sweep(pipeline, "state") if pipeline.totals else None
        is_held = model.rotates and model.gravity_axes == [0] and domain.setup.is_hydrostatic
        self._standing = [_OPEN_DISC] * (is_held and "outflow" in domain.kinds(0))
        self._boundaries = boundaries

    def met_by(self, state: BlockArray, time: float) -> list[str]:
        """What to tell the user of a state."""
        if self._sweep is None:
            return self._standing
        if _DROWNED_SHOCK in self._sweep.names:
            self._boundaries.fill(state, time)
        found, measures = list(self._standing), self._sweep.run(state).max(axis=(0, 2)).tolist()
        for warning, measure in zip(self._sweep.names, measures, strict=True):
            low, high = (0, 1) if warning == _DROWNED_SHOCK else (1, math.inf)
            found += [warning] * (low < ranks.maximum(measure) <= high)
        return found
