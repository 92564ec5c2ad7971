"""How widely the fields that diffuse vary over the mesh, and how widely their changes do."""

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.kernels.lanes import Lanes, State, join, maximum, pointwise, where
from hydro.kernels.pipeline import Pipeline, uniform
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.physics.euler import kinetic_energy, primitive
from hydro.physics.mhd import FIELD

_ROUND_OFF = 1e-11


@pointwise
def _diffusing(conserved: State, gas: State) -> State:
    """v and T; then the sizes against which their round-off is measured."""
    density, u, v, w, pressure = primitive(conserved, gas)
    squared = (pressure + kinetic_energy(conserved)) / density
    return join(u, v, w, pressure / density, squared)


@pointwise
def _extremes(value: Lanes, later: Lanes, so_far: State) -> State:
    """The largest of a value, its negative, its change and that one's negative; then 1."""
    found = join(value, -value, later - value, value - later, 1.0)
    return where(so_far[4] > 0, maximum(found, so_far), found)


class Ranges:
    """For the velocity, temperature and field, as far as each has a law of diffusion."""

    def __init__(self, domain: Domain) -> None:
        pipeline, model, laws = Pipeline(), domain.model, domain.setup.physics.diffusion_laws
        before, after = (
            pipeline.map(_diffusing, state[:FIELD], uniform(model.gas), results=5)
            + state[FIELD : model.width]
            for state in (model.stored("state"), model.stored("result"))
        )
        places = {"viscosity": (0, 1, 2), "conductivity": (3,), "resistivity": (5, 6, 7)}
        self._laws = [law for law in laws for _ in places[law]]
        for n in (*(n for law in laws for n in places[law]), 4):
            pipeline.fold(str(n), _extremes, before[n], after[n], results=5)
        self._sweep = domain.sweep(pipeline, "state", "result")

    def of(self, state: BlockArray, later: BlockArray) -> tuple[np.ndarray, np.ndarray]:
        """For each law, the range of its field in a state, and that of the change to a later one.

        A vector has the largest of its components', and no range is smaller than round-off.
        """
        totals = self._sweep.run(state, later)
        totals = totals.reshape(len(totals), -1, 5, totals.shape[-1])
        own = totals[:, :, :4].max(axis=(0, 3), where=totals[:, :, 4:] > 0, initial=-np.inf)
        extremes = np.max(ranks.gather(own), axis=0)
        squared_speed, found = extremes[-1, 0], []
        for law in dict.fromkeys(self._laws):
            rows = extremes[:-1][np.equal(self._laws, law)]
            sizes = {"viscosity": squared_speed**0.5, "conductivity": squared_speed}
            noise = _ROUND_OFF * sizes.get(law, rows[:, :2].max()) + 1e-300
            spread, change = (rows[:, ::2] + rows[:, 1::2]).max(axis=0)
            found.append((max(spread, noise), change * (change > 1e-4 * noise)))
        ranges, changes = np.transpose(found)
        return ranges, changes
