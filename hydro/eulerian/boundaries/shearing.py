"""The sides of a shearing box, which are periodic but slide past each other (Hawley, Gammie and
Balbus 1995).
"""

from functools import cache

import numpy as np

from hydro.eulerian.azimuth import AzimuthalLines
from hydro.eulerian.boundaries.ghosts import Filler
from hydro.eulerian.domain import Domain, UniformDomain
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
    """Those that this rank has a part in."""

    def __init__(self, domain: Domain) -> None:
        self._domain, self._start = domain, domain.setup.physics.given("shearing_box").slid_for or 0
        self._uppers, self._on = [n for n in (0, 1) if domain.beside((0, n))], cache(_Side)
        self._keeps_faces = domain.model.magnetic and 1 in self._uppers

    def _last_faces(self, array: BlockArray) -> np.ndarray:
        ghosts = (strip := self._domain.strip((0, 1))).ghost_box(0, 1)
        return strip.view(array, (ghosts[0][:1], *ghosts[1:]))[MAGNETIC]

    def fill(self, array: BlockArray, images: Filler, time: float) -> None:
        """From the periodic images. The field on the upper side is its own, not an image."""
        domain, own = self._domain, None
        if self._keeps_faces:
            own = self._last_faces(domain.gather((0, 1), array)).copy()
        images.fill(array)
        for upper in self._uppers:
            gathered = domain.gather(side := (0, upper), array)
            self._on(domain.strip(side), upper).fill(gathered, time + self._start)
            if upper and own is not None:
                self._last_faces(gathered)[...] = own
            domain.scatter(side, gathered, array)
