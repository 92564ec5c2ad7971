"""The volume integrals of the history, summed without round-off piling up."""

import math

import numpy as np

from hydro.eulerian.stage import Stages
from hydro.kernels.lanes import Lanes, State, join, pointwise
from hydro.kernels.pipeline import Pipeline
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import Block, BlockArray
from hydro.mesh.grid import COMPONENTS, Grid
from hydro.parallel.threads import Team


@pointwise
def _energies(conserved: State) -> State:
    """The total, kinetic and internal energy densities."""
    density, mx, my, mz, energy = conserved
    volume = 1 / density
    kinetic = 0.5 * ((mx * (mx * volume) + my * (my * volume)) + mz * (mz * volume))
    return join(energy, kinetic, energy - kinetic)


@pointwise
def _add(value: Lanes, total: State) -> State:
    """Add to a sum, and the addition's exact rounding error to a second (Knuth's two-sum)."""
    rounded = total[0] + value
    taken = rounded - total[0]
    return join(rounded, total[1] + ((total[0] - (rounded - taken)) + (value - taken)))


class Totals:
    """Mass, momentum and the energies of a state."""

    def __init__(
        self, grid: Grid, stages: Stages, block: Block, team: Team, example: BlockArray
    ) -> None:
        pipeline, state = Pipeline(), stages.stored("state")
        momenta = [f"momentum_{name}" for name in COMPONENTS[grid.geometry]]
        self._names = ["mass", *momenta, "energy", "kinetic_energy", "internal_energy"]
        for density in (*state[:4], *pipeline.map(_energies, state, results=3)):
            pipeline.fold(_add, density, results=2)
        self._sweep = Sweep(pipeline, block, team, {"state": example})
        self._volume = math.prod(axis.width for axis in grid.axes)

    def __call__(self, state: BlockArray) -> dict[str, float]:
        parts = self._sweep.run(state)
        parts = parts.reshape(len(parts), len(self._names), -1).transpose(1, 0, 2)
        sums = map(math.fsum, np.reshape(parts, (len(self._names), -1)).tolist())
        return {name: total * self._volume for name, total in zip(self._names, sums, strict=True)}
