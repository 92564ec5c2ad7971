"""Watch for states in which the method is known to go wrong, so that the run can say so."""

import math

from hydro.eulerian.domain import Domain
from hydro.eulerian.model import CURVATURE
from hydro.kernels.common import peak
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Pipeline, uniform
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY, primitive

_JEANS = (
    "the Jeans length is under four cells, so the gas may fragment on the scale of the mesh. "
    "Use more cells, or warmer gas."
)
_COLD_CENTRE = (
    "gas beside r = 0 moves radially at nearly its sound speed or more, so the density in the "
    "first ten cells or so may be far off. The Lagrangian method has no such error."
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


class Weaknesses:
    """Each has a measure, which is above one in a cell that meets it."""

    def __init__(self, domain: Domain) -> None:
        pipeline, model, axes = Pipeline(), domain.model, domain.grid.axes
        state, gas = model.stored("state")[:5], uniform(model.gas)
        if constant := model.gravitational_constant:
            widths = [axis.width for axis in axes if axis.cells > 1]
            (scale,) = uniform([16 * constant * max(widths, default=0) ** 2 / math.pi])
            pipeline.fold(_JEANS, peak, *pipeline.map(_jeans_number, state, scale, gas))
        if model.curved and axes[0].lower < 1.5 * axes[0].width:
            terms = state, CURVATURE, *uniform([_CENTRAL_MACH / model.bends]), gas
            pipeline.fold(_COLD_CENTRE, peak, *pipeline.map(_central_mach, *terms))
        self._sweep = domain.sweep(pipeline, "state") if pipeline.totals else None

    def met_by(self, state: BlockArray) -> list[str]:
        """What to tell the user of a state."""
        if self._sweep is None:
            return []
        measures = self._sweep.run(state).max(axis=(0, 2))
        pairs = zip(self._sweep.names, measures.tolist(), strict=True)
        return [warning for warning, measure in pairs if ranks.maximum(measure) > 1]
