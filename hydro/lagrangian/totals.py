"""The sums of the history, over the nodes and over the cells."""

import math

from hydro.config.schema import Setup
from hydro.kernels.common import compensated_sum, peak, smallest
from hydro.kernels.lanes import Lanes, State, join, pointwise, sqrt, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Pipeline
from hydro.kernels.sweep import Sweep
from hydro.lagrangian import layout
from hydro.lagrangian.geometry import SHAPES, around_node, at_corners, total
from hydro.lagrangian.magnetic import dot
from hydro.mesh.block import Block, BlockArray
from hydro.mesh.grid import COMPONENTS
from hydro.parallel.threads import Team


@pointwise
def _densities(position: State, velocity: State, cell: State, moment: State) -> State:
    """Per unit mass, the angular momentum and the kinetic and internal energy; b²/2V; and B²."""
    mass, energy, volume = cell
    magnetic = 0.5 * dot(moment, moment) / volume
    energy, magnetic, squared = where(mass > 0, join(energy, magnetic, 2 * magnetic / volume), 0.0)
    spin = position[0] * velocity[1] - position[1] * velocity[0]
    return join(spin, 0.5 * dot(velocity, velocity), energy, magnetic, squared)


@pointwise
def _corner_fluxes(gx: State, gy: State, moment: State, volume: Lanes) -> tuple[State, State]:
    """For each corner, B·∂V/∂x, the flux through its share of the cell's surface; and its area."""
    return (moment[0] * gx + moment[1] * gy) / volume, sqrt(gx * gx + gy * gy)


@pointwise
def _divergence(fluxes: State, areas: State, masses: State) -> Lanes:
    """|div B| Δx at a node that has cells all round it."""
    return where(smallest(masses) > 0, abs(total(fluxes)) / total(areas), 0.0)


def _divergence_at_nodes(pipeline: Pipeline, setup: Setup) -> Field:
    dimensions = len(setup.mesh.axes)
    count, shape = 2**dimensions, SHAPES[setup.mesh.geometry, dimensions]
    x, y = (at_corners(position, dimensions) for position in layout.POSITIONS)
    volume, *gradient = pipeline.map(shape, x, y, results=1 + 2 * count)
    terms = tuple(gradient[:count]), tuple(gradient[count:]), layout.MOMENTS, volume
    found = pipeline.map(_corner_fluxes, *terms, results=2 * count)
    groups = found[:count], found[count:], (layout.MASS,) * count
    return pipeline.map(_divergence, *(around_node(group) for group in groups))[0]


class Totals:
    """Mass, momentum and the energies of a state; and max |div B| Δx over max |B|."""

    def __init__(
        self, setup: Setup, block: Block, team: Team, arrays: dict[str, BlockArray]
    ) -> None:
        pipeline, cell = Pipeline(), (layout.MASS, layout.ENERGY, layout.VOLUME)
        spin, kinetic, internal, magnetic, squared = pipeline.map(
            _densities, layout.POSITIONS, layout.VELOCITIES, cell, layout.MOMENTS, results=5
        )
        sums = {"mass": (layout.MASS, ONE)}
        for name, velocity in zip(COMPONENTS[setup.mesh.geometry], layout.VELOCITIES, strict=True):
            if f"velocity_{name}" in setup.fields:
                sums[f"momentum_{name}"] = velocity, layout.NODE_MASS
        if setup.mesh.y:
            sums["angular_momentum"] = spin, layout.NODE_MASS
        sums |= {
            "kinetic_energy": (kinetic, layout.NODE_MASS),
            "internal_energy": (internal, layout.MASS),
        }
        if setup.physics.equations == "mhd":
            sums["magnetic_energy"] = magnetic, ONE
        for name, pair in sums.items():
            pipeline.fold(name, compensated_sum, *pair, results=2)
        divergence = ZERO
        if setup.physics.equations == "mhd":
            divergence = _divergence_at_nodes(pipeline, setup)
        pipeline.fold("divergence", peak, divergence)
        pipeline.fold("squared_field", peak, squared)
        self._names, self._sweep = list(sums), Sweep(pipeline, block, team, arrays)

    def __call__(self, state: BlockArray) -> tuple[dict[str, float], float]:
        parts = self._sweep.run(state)
        sums = {
            name: math.fsum(parts[:, 2 * n : 2 * n + 2].ravel().tolist())
            for n, name in enumerate(self._names)
        }
        energies = {name: sums.pop(name) for name in self._names if name.endswith("_energy")}
        divergence, squared = parts[:, -2:].max(axis=(0, 2)).tolist()
        totals = sums | {"energy": math.fsum(energies.values())} | energies
        return totals, divergence / (math.sqrt(squared) or 1)
