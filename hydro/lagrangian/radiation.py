"""Radiation with an energy of its own on the moving mesh: its diffusion, and its pressure.

The force on a node is λ Σ E ∂V/∂x, which is −λ∇E, and the light in each cell pays for its work.
"""

import math

from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline
from hydro.lagrangian import layout
from hydro.lagrangian.corners import around_node
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.faces import MovingCells
from hydro.lagrangian.sides import Side
from hydro.lagrangian.thermal import store_heat, thermal_arrays, thermal_fields
from hydro.mesh.block import BlockArray
from hydro.problem.fields import RADIATION
from hydro.solver import HEAT_ADDED, Budget
from hydro.transport.radiation import ENERGY, HEAT, LIMITER, SKIN, TRAPPING, RadiationDiffusion
from hydro.transport.thermal import Thermal


@pointwise
def _per_mass(energy: Lanes, cell: Thermal) -> Lanes:
    """E/ρ."""
    return energy / cell.density


@pointwise
def _at_node(limiters: State, masses: State, is_free: Lanes) -> Lanes:
    """The mean λ; or −1 on a free surface."""
    pairs = zip(limiters, masses, strict=True)
    found, count = total(*(where(mass > 0, State(one, 1.0), 0.0) for one, mass in pairs))
    return where(is_free > 0, -1.0, where(count > 0, found / count, 0.0))


@pointwise
def _pressures(cell: State, volume: Lanes, trapping: Lanes, skin: State, limiters: State) -> State:
    """λE at each corner, half a step ahead, and the bulk modulus. Only trapped light is compressed.
    Light goes on beyond a free surface, so only what the last half cell stops pushes there.
    """
    mass, specific, old_volume = cell
    energy, index = mass * specific / old_volume, (4 / 3) * trapping
    ahead = energy * (1 + index * (old_volume / volume - 1))
    found = State(*(where(one < 0, skin[0] * (ahead - skin[1]), one * ahead) for one in limiters))
    return State(found, index * energy / 3)


def radiation_pressures(
    domain: Domain, sides: list[Side], pipeline: Pipeline, volume: Field
) -> tuple[Fields, Field]:
    """Those, for a cell that has this volume half a step ahead."""
    count, is_free = (
        len(domain.mesh.weights),
        pipeline.map(total, ZERO, *(s.marks for s in sides if s.is_free)),
    )
    cells = (around_node((one,) * count) for one in (LIMITER, layout.MASS))
    (limiters,) = domain.mesh.at_corners((pipeline.map(_at_node, *cells, is_free),))
    cell = layout.MASS, domain.tracers[RADIATION], layout.VOLUME
    return pipeline.map(_pressures, cell, volume, TRAPPING, SKIN, limiters)


class Radiation:
    """A process of the `Stepper`. With two temperatures it meets the electrons."""

    def __init__(self, domain: Domain) -> None:
        self._domain, cell, specific = (
            domain,
            thermal_fields(domain, True),
            domain.tracers[RADIATION],
        )
        cells, pipeline = MovingCells(domain), Pipeline()
        self._diffusion = RadiationDiffusion(
            domain.setup, cells, domain.clock, lambda _: (cell, specific)
        )
        store_heat(pipeline, cell, HEAT)
        pipeline.store(specific, pipeline.map(_per_mass, ENERGY, cell))
        self._save = domain.sweep(pipeline)

    def advance(self, state: BlockArray, time: float, dt: float, budget: Budget) -> float:
        """In place. Returns one over the longest accurate step; infinity if this has failed."""

        def variables() -> dict[str, Lanes]:
            cells = thermal_arrays(self._domain, state)
            return cells.variables(self._domain.mesh.cells(self._diffusion.array, HEAT))

        self._domain.mesh.wrap(state, self._domain.mesh.positions)
        if (found := self._diffusion.advance(state, time, dt, variables)) is None:
            return math.inf
        self._save.run(state)
        budget.add({HEAT_ADDED: found[0]})
        return found[1]
