"""What leaves a shearing box through one side must come in through the other.

The ghosts are interpolated, so the two fluxes differ by the scheme's error (Gressel and Ziegler
2007). Their means along y are made equal, each side going half way. That is the least change which
conserves mass, momentum, tracers and the net magnetic flux, and it smooths nothing.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from hydro.eulerian.azimuth import AzimuthalLines
from hydro.eulerian.domain import UniformDomain
from hydro.eulerian.mhd.induction import Emfs
from hydro.eulerian.model import Model, StoredState
from hydro.eulerian.term import Term, Weakness
from hydro.kernels.pipeline import ONE, ZERO, Fields, Pipeline, stored
from hydro.mesh.block import BlockArray
from hydro.physics.euler import Conserved
from hydro.physics.state import DENSITY, ENERGY, MAGNETIC, MOMENTUM
from hydro.problem.fields import Table

_Y, _Z = 1, 2
_SEAM = (
    "the sides start lined up, but the initial state is a snapshot of a later time. If its sides "
    "had slid, give for how long as physics.shearing_box.slid_for."
)


def _along_y(values: np.ndarray) -> np.ndarray:
    """The mean, with bits that do not depend on how the block lies in memory."""
    return np.ascontiguousarray(values).mean(axis=-1, keepdims=True)


def _column(strip: UniformDomain, upper: int) -> AzimuthalLines:
    layer = upper * (strip.grid.shape[0] - 1)
    return AzimuthalLines(strip, (range(layer, layer + 1), *strip.block.box[1:]))


class ShearingFluxes(Term):
    """Keeps `side_fluxes`: of mass, momentum and tracers along x, and for MHD Ω_xy and the Ω_xz
    below and above a cell. Arrays of one side are indexed [..., z, y].
    """

    @classmethod
    def is_in(cls, model: Model, name: str) -> bool:
        return model.topology.is_sheared and model.grid.resolves(model.grid.azimuth)

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        super().__init__(model, terms)
        self._gas = ENERGY + len(model.tracer_sets)
        self.memory = self._gas + 3 * model.magnetic

    def allocate(self) -> None:
        domain, axis = self.domain, self.model.grid.axes[0]
        self._fluxes = domain.arrays["side_fluxes"] = domain.block.allocate(self.memory)
        self._column = cache(_column)
        shear = self.model.setup.physics.given("shearing_box").shear
        self._speeds = shear * axis.lower, shear * axis.upper

    def weaknesses(self, pipeline: Pipeline, state: StoredState) -> list[Weakness]:
        setup = self.model.setup
        is_later = any(isinstance(one, Table) and one.time for one in setup.initial.values())
        is_told = setup.physics.given("shearing_box").slid_for is not None
        return [Weakness(_SEAM, ONE, low=0)] * (is_later and not is_told)

    def note_fluxes(
        self, pipeline: Pipeline, gas: Sequence[Conserved], tracers: Fields, emfs: Emfs
    ) -> None:
        found = [*gas[0][:ENERGY], *tracers]
        if self.model.magnetic:
            across = emfs.get((0, _Z), ZERO)
            found += [emfs.get((0, _Y), ZERO), across, across.shift(_Z, self.model.dimensions > 2)]
        pipeline.store(stored("side_fluxes", self.memory), tuple(found), closed=0)

    def _means(self, result: BlockArray | None, upper: int, is_flow: bool) -> np.ndarray:
        """Those of one side, on every rank, as the shear's own frame sees them."""
        model, own, strip = self.model, None, self.domain.strip((0, upper))
        if result:
            lines, fluxes = (
                self._column(strip, upper),
                self.domain.gather((0, upper), self._fluxes, 1),
            )
            own = _along_y(lines.cells(fluxes, 0)[:, upper])
            own[MOMENTUM + _Y] -= self._speeds[upper] * own[DENSITY]
            if model.magnetic and is_flow and model.orbit_axis is None:
                own[self._gas] += self._speeds[upper] * _along_y(lines.faces(result, 0)[upper])
            own = own.reshape(self.memory, 1, 1, -1)
        return strip.whole_side(0, own)[:, 0, 0]

    def complete_stage(self, result: BlockArray, is_flow: bool) -> None:
        domain, model, strip = self.domain, self.model, self.domain.strip((0, 0))
        grid, levels = strip.grid, strip.block.box[_Z]
        parts = {n: domain.gather((0, n), result) for n in (0, 1) if domain.beside((0, n))}
        lower, upper = (self._means(parts.get(side), side, is_flow) for side in (0, 1))
        gains = (0.5 * model.stage_weight * model.step_length) * (upper - lower)
        heights = np.diff(grid.axes[_Z].faces) if model.dimensions > 2 else np.ones(1)
        if model.magnetic:  # B_x has changed in the stage, but its sum has not
            gains[self._gas] = np.average(gains[self._gas], weights=heights)
        gains, heights = gains[:, levels, None], heights[levels, None]
        for side, part in parts.items():
            lines = self._column(domain.strip((0, side)), side)
            own = gains / grid.axes[0].size(np.array(lines.box[0].start))
            self._correct_gas(lines.cells(part)[:, 0], own[: self._gas], self._speeds[side])
            if model.magnetic and not model.freezes_field:
                along, below, above = own[self._gas :]
                lines.faces(part, _Y)[0] += along
                if model.dimensions == 2:
                    lines.cells(part)[MAGNETIC + _Z, 0] += below
                else:
                    lines.faces(part, _Z)[0] += np.vstack([below, above[-1:]])
                    lines.faces(part, 0)[side] += (1 - 2 * side) * (gains[-1] - gains[-2]) / heights
            domain.scatter((0, side), part, result)

    def _correct_gas(self, column: np.ndarray, gains: np.ndarray, speed: float) -> None:
        """Each cell gets its share by mass, and keeps its temperature."""
        model, density, momentum = self.model, column[DENSITY], column[MOMENTUM:ENERGY]
        gains[MOMENTUM + _Y] += speed * gains[DENSITY]
        mass = _along_y(density)
        growth, mass = gains[DENSITY] / mass, mass + gains[DENSITY]
        kick = (gains[MOMENTUM:ENERGY] - growth * _along_y(momentum)) / mass
        if model.is_kinematic:
            kick[...] = 0
        tracers = column[model.width :]
        lacking = (gains[ENERGY:] - growth * _along_y(tracers)) / mass
        for part in (column[:MAGNETIC], tracers):
            part += growth * part
        if model.eos.has_energy:
            x, y, z = kick * (momentum + 0.5 * density * kick)
            column[ENERGY] += (x + y) + z
        momentum += density * kick
        if len(tracers):
            self._correct_tracers(tracers, density, lacking, _along_y(tracers) / mass)

    def _correct_tracers(
        self, tracers: np.ndarray, density: np.ndarray, lacking: np.ndarray, means: np.ndarray
    ) -> None:
        """To stay within its bounds, each moves towards its mean a little; those of a set alike."""
        (low, high), sets = self.model.tracer_bounds.T[..., None, None], self.model.tracer_sets
        room = np.maximum(np.where(lacking > 0, high - means, means - low), 0)
        needed = np.maximum(abs(lacking) - 1e-15 * (abs(low) + abs(high)), 0)
        shares = needed / (np.maximum(room, needed) + 1e-300)
        for number in set(sets) - {-1}:
            shares[sets == number] = shares[sets == number].max(axis=0)
        tracers += shares * (density * means - tracers) + density * lacking
