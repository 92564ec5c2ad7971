"""Flows that a boundary between levels disturbs, so that the run can say so."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from hydro.eulerian.primitives import primitives
from hydro.eulerian.refinement.domain import RefinedDomain
from hydro.kernels.cache import compiling
from hydro.kernels.common import largest, peak
from hydro.kernels.lanes import Lanes, State, minimum, pointwise, where
from hydro.kernels.pipeline import Field, Pipeline, stencil
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks

_COLD_SHEAR = (
    "beside a boundary between levels, the speed differs from one cell to the next by more than "
    "that of sound. Mixing such streams heats the gas there, by 5% or far more. Refine all of that "
    "flow (follow: velocity), or set scheme.dual_energy, which lessens it."
)
_CROSSING_SHEAR = (
    "a flow crosses a boundary between levels where its speed differs from one cell to the next by "
    "over half that of sound. This raises false waves, of 1% in density or more. Use a finer base "
    "mesh, or refine whole streamlines, such as the rings of a disc."
)
_FROZEN_SHEAR = (
    "the frozen velocity bends beside a boundary between levels, whose two sides sample it "
    "differently. The density in the cells along it may be off by 1% or more; tracers are not."
)
_OPEN_COLUMN = (
    "the mesh has changed, which has stirred the hydrostatic column by the scheme's error. An open "
    "side then lets it drain or fill without end. Use a wall or a fixed side, or a fixed region."
)


@pointwise
def _shear_over_heat(speed: State, pressure: State, density: Lanes) -> Lanes:
    """ρΔv²/p, for a slope that both sides of the cell have. Two fine faces carry ρΔv²/16 more
    momentum than the coarse one, which acts as a jump in pressure.
    """
    below, above = speed[1] - speed[0], speed[2] - speed[1]
    slope = where(below * above > 0, minimum(abs(below), abs(above)), 0.0)
    return density * slope * slope / largest(pressure)


@pointwise
def _false_divergence(speed: State, per_width: Lanes) -> Lanes:
    """The mean of two fine faces differs from the coarse value by Δx²v″/32. Over Δx, in 1%."""
    return abs((speed[2] - speed[1]) - (speed[1] - speed[0])) * per_width * (100 / 32)


class LevelWeaknesses:
    """Shear is looked for in the blocks that touch finer ones. `fill(time)` is for the ghosts."""

    def __init__(self, domain: RefinedDomain, fill: Callable[[float], None]) -> None:
        self._domain, self._fill, model = domain, fill, domain.model
        self._is_frozen = model.is_kinematic
        is_fixed = self._is_frozen and model.setup.physics.frozen_among(["density"])
        self._applies = len(domain.forest.split) > 1 and not is_fixed

    @cached_property
    @compiling()
    def _sweep(self) -> Sweep:
        """It has a total for the speed along each split axis."""
        pipeline, model, split = Pipeline(), self._domain.model, self._domain.forest.split
        cells = primitives(pipeline, model, model.stored("state"))

        def measure(along: int, across: int) -> Field:
            speed = stencil(cells.velocity[along], across, -1, 1)
            if self._is_frozen:
                return pipeline.map(_false_divergence, speed, model.spacing(pipeline)[along])
            pressure = stencil(cells.pressure, across, -1, 1)
            return pipeline.map(_shear_over_heat, speed, pressure, cells.density)

        for along in split:
            found = tuple(measure(along, across) for across in split if across != along)
            pipeline.fold(str(along), peak, pipeline.map(largest, found))
        return self._domain.sweep(pipeline, "state")

    def met_by(self, state: BlockArray, time: float) -> list[str]:
        """What to tell the user of a state."""
        model = self._domain.model
        axes = [n for n, name in enumerate(model.setup.mesh.axes) if name in model.setup.gravity]
        is_open = any(
            kind.holds_column and not kind.is_given for n in axes for kind in model.kinds(n)
        )
        is_stirred = model.may_balance and not model.is_balanced[0]
        return [_OPEN_COLUMN] * (is_open and is_stirred) + self._shear(state, time)

    def _shear(self, state: BlockArray, time: float) -> list[str]:
        layout = self._domain.layout
        if not (self._applies and np.ptp(layout.tree.levels)):
            return []
        self._fill(time)
        links = layout.links.where(layout.links.finer > 0)
        tiles = links.target - layout.start
        found = self._sweep.run(state, tiles=np.unique(tiles)).max(axis=2)[tiles]
        sides = abs(links.direction[:, layout.forest.split])
        is_crossed = sides * (sides.sum(axis=1, keepdims=True) == 1)
        most, crossing = ranks.maxima([one.max(initial=0) for one in (found, found * is_crossed)])
        if self._is_frozen:
            return [_FROZEN_SHEAR] * int(most * time > 1)
        if most > 3 and self._domain.model.eos.has_energy:
            return [_COLD_SHEAR]
        return [_CROSSING_SHEAR] * int(crossing > 1 / 4)
