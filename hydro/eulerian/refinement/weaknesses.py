"""Flows that a boundary between levels disturbs, so that the run can say so."""

import itertools
from functools import cached_property

import numpy as np

from hydro.eulerian.boundaries.sides import Boundaries
from hydro.eulerian.primitives import primitives
from hydro.eulerian.refinement.domain import RefinedDomain
from hydro.kernels.cache import compiling
from hydro.kernels.common import largest, peak
from hydro.kernels.lanes import Lanes, State, minimum, pointwise, where
from hydro.kernels.pipeline import Pipeline, stencil
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks

_COLD_SHEAR = (
    "beside a boundary between levels, the speed differs from one cell to the next by more than "
    "that of sound. Mixing such streams heats the gas there, by 5% or far more. Refine all of that "
    "flow (follow: velocity), or set scheme.dual_energy, which lessens it."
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
def _cold_shear(speed: State, pressure: State, density: Lanes) -> Lanes:
    """ρΔv²/3p, for a slope that both sides of the cell have."""
    below, above = speed[1] - speed[0], speed[2] - speed[1]
    slope = where(below * above > 0, minimum(abs(below), abs(above)), 0.0)
    return density * slope * slope / (3 * largest(pressure))


@pointwise
def _false_divergence(speed: State, per_width: Lanes) -> Lanes:
    """The mean of two fine faces differs from the coarse value by Δx²v″/32. Over Δx, in 1%."""
    return abs((speed[2] - speed[1]) - (speed[1] - speed[0])) * per_width * (100 / 32)


class LevelWeaknesses:
    """Shear is looked for in the blocks that touch finer ones."""

    def __init__(self, domain: RefinedDomain, boundaries: Boundaries) -> None:
        self._domain, self._boundaries, model = domain, boundaries, domain.model
        self._is_frozen = model.is_kinematic
        self._applies = model.eos.has_energy
        if self._is_frozen:
            self._applies = not model.setup.physics.frozen_among(["density"])
        self._applies &= len(domain.forest.split) > 1

    @cached_property
    @compiling()
    def _sweep(self) -> Sweep:
        pipeline, model, found = Pipeline(), self._domain.model, []
        cells = primitives(pipeline, model, model.stored("state"))
        for along, across in itertools.permutations(self._domain.forest.split, 2):
            speed = stencil(cells.velocity[along], across, -1, 1)
            if self._is_frozen:
                found.append(pipeline.map(_false_divergence, speed, model.spacing(pipeline)[along]))
            else:
                pressure = stencil(cells.pressure, across, -1, 1)
                found.append(pipeline.map(_cold_shear, speed, pressure, cells.density))
        pipeline.fold("measure", peak, pipeline.map(largest, tuple(found)))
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
        self._boundaries.fill(state, time)
        tiles = np.unique(layout.links.target[layout.links.finer > 0]) - layout.start
        most = ranks.maximum(float(self._sweep.run(state, tiles=tiles)[tiles].max(initial=0)))
        if self._is_frozen:
            return [_FROZEN_SHEAR] * (most * time > 1)
        return [_COLD_SHEAR] * (most > 1)
