"""The sides of a shearing box, which are periodic but slide past each other (Hawley, Gammie and
Balbus 1995).
"""

import numpy as np

from hydro.eulerian.azimuth import AzimuthalLines
from hydro.eulerian.boundaries.ghosts import Filler
from hydro.eulerian.domain import UniformDomain
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import Pipeline, number
from hydro.mesh.block import BlockArray
from hydro.numerics import remap
from hydro.physics.state import MAGNETIC


@pointwise
def _boosted(density: Lanes, momentum: Lanes, energy: Lanes, speed: Lanes) -> State:
    """Momentum and energy of the same gas, moving faster by this."""
    faster = momentum + speed * density
    return State(faster, energy + 0.5 * speed * (momentum + faster))


class _Side:
    def __init__(self, domain: UniformDomain, upper: int) -> None:
        model, grid, azimuth = domain.model, domain.grid, domain.grid.azimuth
        ghosts, shear = domain.ghost_box(0, upper), domain.setup.physics.given("shearing_box").shear
        speed = (2 * upper - 1) * shear * (grid.axes[0].upper - grid.axes[0].lower)
        box = (*ghosts[:azimuth], grid.box[azimuth], *ghosts[azimuth + 1 :])
        self._model, self._lines = model, AzimuthalLines(domain, box)
        self._shift = self._lines.task(remap.shift_cells, remap.SHIFT_CELLS)
        rate = speed / grid.axes[azimuth].width if grid.resolves(azimuth) else 0.0
        self._rates = self._lines.across(np.full((1, 1, 1), rate))
        pipeline, gas = Pipeline(), model.stored("state").gas
        old = gas.momentum[azimuth], gas.energy
        count = 1 + model.eos.has_energy
        pipeline.store(
            old[:count], pipeline.map(_boosted, gas.density, *old, number(speed))[:count]
        )
        self._boost = domain.sweep(pipeline, "state", box=box)

    def fill(self, array: BlockArray, time: float) -> None:
        model, ghosts = self._model, self._lines.cells(array)
        if ghosts.shape[-1] > 1:
            rest = np.arange(3 * model.magnetic), model.tracer_sets, model.eos.has_energy
            self._shift(ghosts, ghosts, self._rates, time, *rest)
        self._boost.run(array)


class ShearingSides:
    """Those of the block."""

    def __init__(self, domain: UniformDomain) -> None:
        self._domain, self._start = domain, domain.setup.physics.given("shearing_box").slid_for or 0
        self._sides = [_Side(domain, upper) for upper in (0, 1) if domain.touches(0, upper)]
        ghosts = domain.ghost_box(0, 1)
        self._last_faces = (ghosts[0][:1], *ghosts[1:])
        self._keeps_faces = domain.model.magnetic and domain.touches(0, 1)

    def fill(self, array: BlockArray, images: Filler, time: float) -> None:
        """From the periodic images. The field on the upper side is its own, not an image."""
        view = self._domain.block.view
        own = view(array, self._last_faces)[MAGNETIC].copy() if self._keeps_faces else None
        images.fill(array)
        for side in self._sides:
            side.fill(array, time + self._start)
        if own is not None:
            view(array, self._last_faces)[MAGNETIC] = own
