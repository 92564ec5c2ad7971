"""Tell a user whose flow is slow of `scheme.low_mach`."""

from hydro.eulerian.domain import Domain
from hydro.eulerian.primitives import primitives
from hydro.kernels.common import peak
from hydro.kernels.lanes import Lanes, pointwise, sqrt
from hydro.kernels.pipeline import Pipeline
from hydro.mesh.block import BlockArray
from hydro.numerics.riemann.low_mach import flow_speed_squared
from hydro.parallel.ranks import ranks
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Gas

_AT_REST, _SLOW = 1e-9, 0.05


@pointwise
def _mach_number(cell: Gas, eos: EquationOfState) -> Lanes:
    """With a field, the larger of the flow's and the Alfvén waves' speed counts."""
    return sqrt(flow_speed_squared(cell)) / cell.fastest_wave(eos)


class SlowFlow:
    """Follows the highest Mach number, for as long as that is low. A line has no vortices."""

    def __init__(self, domain: Domain) -> None:
        model, self._highest = domain.model, 0.0
        has_vortices = model.has_sound and sum(map(model.grid.resolves, range(3))) > 1
        self._sweep = None
        if has_vortices and model.setup.has_gas and not model.scheme.low_mach:
            pipeline, state = Pipeline(), model.stored("state")
            cells = primitives(pipeline, model, state)
            pipeline.fold("mach", peak, pipeline.map(_mach_number, cells, model.local_eos))
            self._sweep = domain.sweep(pipeline, "state")

    def look_at(self, state: BlockArray) -> None:
        """All ranks do so together."""
        if self._sweep and self._highest < _SLOW:
            self._sweep.run(state)
            self._highest = max(self._highest, ranks.maximum(self._sweep.peak))

    def notices(self) -> list[str]:
        """For the end of a run."""
        text = (
            f"The Mach number has stayed under {_SLOW}, at which vortices decay far too fast. "
            "If they matter, set scheme.low_mach: true, or use physics.equations: incompressible."
        )
        return [text] * (_AT_REST < self._highest < _SLOW)
