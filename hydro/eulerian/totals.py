"""The columns of the history: volume integrals, summed without round-off piling up, and div B."""

import math

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.eulerian.induction import Induction
from hydro.eulerian.model import RADIUS
from hydro.eulerian.update import Updater
from hydro.kernels.common import compensated_sum
from hydro.kernels.lanes import Lanes, State, join, maximum, pointwise, where
from hydro.kernels.pipeline import ZERO, Pipeline, stored, uniform
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import exact_pair, ranks
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY, kinetic_energy
from hydro.physics.mhd import FIELD


@pointwise
def _energies(conserved: State, field: State, gas: State) -> State:
    """The total, kinetic, internal and magnetic energy densities. Isothermal: no internal."""
    kinetic = kinetic_energy(conserved)
    magnetic = 0.5 * ((field[0] * field[0] + field[1] * field[1]) + field[2] * field[2])
    energy = where(gas[1] > 0, conserved[PRESSURE], kinetic)
    return join(energy + magnetic, kinetic, energy - kinetic, magnetic)


@pointwise
def _peaks(x: State, y: State, z: State, scales: State, energy: Lanes, peaks: State) -> State:
    divergence = ((x[1] - x[0]) * scales[0] + (y[1] - y[0]) * scales[1]) + (z[1] - z[0]) * scales[2]
    return maximum(join(abs(divergence), energy), peaks)


class Totals:
    """Mass, momentum and the energies of a state."""

    def __init__(self, domain: Domain) -> None:
        pipeline, model = Pipeline(), domain.model
        state, updater = model.stored("state"), Updater(pipeline, model)
        field = Induction(pipeline, model).centred(state[FIELD : model.width]) or (ZERO,) * 3
        energies = pipeline.map(_energies, state[:FIELD], field, uniform(model.gas), results=4)
        densities = {"mass": state[DENSITY]}
        for name, momentum in zip(model.names[VELOCITY:PRESSURE], state[VELOCITY:], strict=False):
            if name in domain.setup.fields:
                densities[name.replace("velocity", "momentum")] = momentum
        if model.geometry == "cylindrical":
            densities["angular_momentum"] = updater.times(state[VELOCITY + 2], RADIUS)
        kinds = ["energy", "kinetic_energy", "internal_energy"] + [
            "magnetic_energy"
        ] * model.magnetic
        densities |= zip(kinds, energies, strict=False)
        if "potential" in domain.arrays:
            densities["potential_energy"] = updater.times(state[DENSITY], *stored("potential", 1))
        for name, amount in zip(model.names[model.width :], state[model.width :], strict=True):
            densities[f"mass_{name}"] = amount
        for name, density in densities.items():
            pipeline.fold(name, compensated_sum, density, model.volume, results=2)
        if model.magnetic:
            widths = [axis.width for axis in domain.grid.axes]
            sides = [updater.sides(state[FIELD + a], a) for a in range(model.dimensions)]
            scales = uniform([*(min(widths) / width for width in widths), 0, 0][:3])
            absent = [(ZERO, ZERO)] * (3 - model.dimensions)
            pipeline.fold("peaks", _peaks, *sides, *absent, scales, energies[3], results=2)
        self._names, self._magnetic = list(densities), model.magnetic
        self._sweep = domain.sweep(pipeline, "state")

    def __call__(self, state: BlockArray) -> dict[str, float]:
        parts = self._sweep.run(state)
        count = len(self._names)
        sums = np.hstack(
            ranks.gather([exact_pair(parts[:, 2 * n : 2 * n + 2]) for n in range(count)])
        )
        totals = dict(zip(self._names, map(math.fsum, sums), strict=True))
        if self._magnetic:
            divergence, energy = map(ranks.maximum, parts[:, -2:].max(axis=(0, 2)).tolist())
            totals["max_div_b"] = divergence / math.sqrt(2 * energy) if energy else 0.0
        return totals
