"""Keep a `hydrostatic` atmosphere at rest across the boundaries between levels.

Each level has an equilibrium of its own, and they differ by the scheme's error. So a ghost that
comes from another level is scaled by the factor that would make it exact in the initial state
(after Berberich, Chandrashekar and Klingenberg 2021). This fades out as the gas leaves that state,
and it ends when the mesh first changes.
"""

from functools import cached_property

import numpy as np

from hydro.eulerian.initial import InitialState
from hydro.eulerian.patch import Patch
from hydro.eulerian.refinement.domain import RefinedDomain
from hydro.eulerian.refinement.zones import Zones
from hydro.eulerian.shared_fluxes import EQUILIBRIUM, nearness, thermal_state
from hydro.kernels.cache import compiling
from hydro.kernels.lanes import State, pointwise
from hydro.kernels.pipeline import Fields, Pipeline, stored
from hydro.kernels.transfer import FIRST, SECOND, SIZE, Transfer, moves
from hydro.mesh.block import Block, BlockArray, Box
from hydro.physics.euler import Conserved

_INTERPOLATED = stored("equilibrium", 4)[2:]
"""What a ghost gets from the other level's equilibrium."""


@pointwise
def _corrected(
    gas: Conserved, tracers: State, now: State, interpolated: State, exact: State, has_energy: bool
) -> State:
    """With the density and heat scaled. The velocity and the tracers' shares stay."""
    density, heat = 1 + nearness(now, interpolated) * (exact / interpolated - 1)
    energy = density * gas.kinetic_energy() + heat * now[1] if has_energy else 0.0
    return State((density * gas).replace(energy=energy), density * tracers)


class _Zone(Patch):
    """Some ghosts of a block, as the cells of its level that they stand for."""

    def __init__(
        self, domain: RefinedDomain, owner: Patch, first: np.ndarray, size: np.ndarray
    ) -> None:
        place = (first + [r.start for r in owner.block.box]) % list(map(len, owner.grid.box))
        block = Block(tuple(size[: domain.model.dimensions].tolist()), 0, tuple(place.tolist()))
        super().__init__(domain.model, block, owner.level, owner.slot)
        self._pool, self._shift = domain.block, (first - place).tolist()

    def view(self, array: BlockArray, box: Box | None = None) -> np.ndarray:
        pairs = zip(box or self.block.box, self._shift, strict=True)
        return self._pool.view(array, tuple(range(r.start + n, r.stop + n) for r, n in pairs))[
            :, self.slot
        ]

    def whole(self, array: BlockArray) -> np.ndarray:
        return self.view(array)


class Balance:
    """Keeps `equilibrium`: the initial density and heat, and in those ghosts `_INTERPOLATED`."""

    def __init__(self, domain: RefinedDomain) -> None:
        self._domain, self._is_measuring = domain, False
        self.array = domain.arrays["equilibrium"] = domain.block.allocate(4)

    def _noting(self, targets: Fields) -> Pipeline:
        pipeline, model = Pipeline(), self._domain.model
        pipeline.store(
            targets, pipeline.map(thermal_state, model.stored("state").gas, model.eos.has_energy)
        )
        return pipeline

    @cached_property
    @compiling()
    def _transfers(self) -> list[Transfer]:
        """Those that note the exact and the interpolated state, and the one that corrects."""
        pipeline, model = Pipeline(), self._domain.model
        state = model.stored("state")
        now = pipeline.map(thermal_state, state.gas, model.eos.has_energy)
        terms = now, _INTERPOLATED, EQUILIBRIUM, model.eos.has_energy
        pipeline.store(
            (state.gas, state.tracers), pipeline.map(_corrected, state.gas, state.tracers, *terms)
        )
        pipelines = self._noting(EQUILIBRIUM), self._noting(_INTERPOLATED), pipeline
        return [self._domain.transfer(one, "state") for one in pipelines]

    def _boxes(self, table: np.ndarray, to_fine: bool) -> np.ndarray:
        """The ghosts that some moves between levels fill."""
        target = table[:, SECOND if to_fine else FIRST :][:, :4]
        size = table[:, SIZE:] * self._domain.forest.ratios**to_fine
        return moves(*[target[:, 0], target[:, 1:]] * 2, size)

    def correct(self, table: np.ndarray, to_fine: bool, state: BlockArray) -> None:
        """After those moves."""
        if self._domain.model.is_balanced[0]:
            for transfer in self._transfers[2 - self._is_measuring :]:
                transfer.run(self._boxes(table, to_fine), state)

    def start(self, initial: InitialState, zones: Zones, exact: BlockArray) -> None:
        """Sample the initial state into a free array. The next filling of its ghosts, which must be
        followed by `finish`, measures what they get.
        """
        domain, patches = self._domain, self._domain.patches()
        owners = {patch.slot: patch for patch in patches}
        boxes = np.vstack(
            [self._boxes(zones.restrictions[0], False), self._boxes(zones.prolongations[0], True)]
        )
        ghosts = [
            _Zone(domain, owners[box[FIRST]], box[FIRST + 1 : SECOND], box[SIZE:]) for box in boxes
        ]
        initial.set_again(exact, [*patches, *ghosts])
        own = [domain.slots.active, np.zeros(3, int)] * 2
        self._transfers[0].run(
            np.vstack([moves(*own, np.array(domain.forest.block)), boxes]), exact
        )
        domain.model.is_balanced[0] = self._is_measuring = True

    def finish(self) -> None:
        """See `start`."""
        self._is_measuring = False
