"""The sums of the history, over the nodes and over the cells."""

import math

from hydro.config.schema import Setup
from hydro.kernels.common import compensated_sum
from hydro.kernels.lanes import Lanes, State, join, maximum, pointwise, where
from hydro.kernels.pipeline import ONE, Pipeline
from hydro.kernels.sweep import Sweep
from hydro.lagrangian import layout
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
def _peak(value: Lanes, peak: Lanes) -> Lanes:
    return maximum(value, peak)


class Totals:
    """Mass, momentum and the energies of a state, and the largest B²."""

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
        pipeline.fold("peak", _peak, squared)
        self._names, self._sweep = list(sums), Sweep(pipeline, block, team, arrays)

    def __call__(self, state: BlockArray) -> tuple[dict[str, float], float]:
        parts = self._sweep.run(state)
        sums = {
            name: math.fsum(parts[:, 2 * n : 2 * n + 2].ravel().tolist())
            for n, name in enumerate(self._names)
        }
        energies = {name: sums.pop(name) for name in self._names if name.endswith("_energy")}
        return sums | {"energy": math.fsum(energies.values())} | energies, float(parts[:, -1].max())
