"""The random force. Its pattern is projected first, so the kick has no divergence, and puts in
exactly the given power at any density and between any walls.
"""

import math

import numpy as np

from hydro.eulerian.domain import UniformDomain
from hydro.eulerian.terms.random_force import RandomForce
from hydro.incompressible.model import IncompressibleModel
from hydro.incompressible.projection import Projection
from hydro.kernels.cache import compiling
from hydro.kernels.common import compensated_sum, times
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import ONE, Pipeline, uniform
from hydro.liquid.sides import Sides
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks


@pointwise
def _moments(density: Lanes, velocity: Lanes, pattern: Lanes) -> State:
    """ρ, ρva, ρa², ρa and ρv."""
    return density * State(1.0, velocity * pattern, pattern * pattern, pattern, velocity)


@pointwise
def _kicked(velocity: Lanes, pattern: Lanes, mean: Lanes, size: Lanes) -> Lanes:
    """v + A Δt (a − ā)."""
    return velocity + size * (pattern - mean)


class Driving:
    """Along a periodic axis it adds no momentum."""

    @compiling()
    def __init__(
        self, domain: UniformDomain, model: IncompressibleModel, force: RandomForce, sides: Sides
    ) -> None:
        self._model, self._force, self._sides, self._numbers = model, force, sides, np.zeros(4)
        state, pattern = model.liquid(), model.liquid("result").velocity
        sample, measure, kick = Pipeline(), Pipeline(), Pipeline()
        *means, size = uniform(self._numbers)
        cells = force.pattern(sample)
        for n in model.axes:
            own = sample.map(times, model.on_face(sample, cells[n], n), *model.free(n))
            sample.store(pattern[n], own, n)
            density = model.on_face(measure, state.density, n)
            for one in measure.map(_moments, density, state.velocity[n], pattern[n]):
                measure.fold(n, compensated_sum, one, ONE, size=2)
            kick.store(
                state.velocity[n],
                kick.map(_kicked, state.velocity[n], pattern[n], means[n], size),
                n,
            )
        self._sweeps = [domain.sweep(one, "state", "result") for one in (sample, measure, kick)]

    def kick(
        self, state: BlockArray, free: BlockArray, project: Projection, time: float, dt: float
    ) -> float:
        """For a step about this time. Returns the energy, and spoils the state's ghosts."""
        (sample, measure, kick), model = self._sweeps, self._model
        self._force.set_time(time)
        sample.run(state, free)
        self._sides.fill_images(free)
        project(free, state, 0.0)
        totals = measure.run(state, free)
        sums = [ranks.exact_sum(totals[:, n : n + 2]) for n in range(0, totals.shape[1], 2)]
        mass, work, square, weighted, momentum = np.reshape(sums, (-1, 5)).T
        self._numbers[model.axes] = mean = weighted / mass * model.periodic
        work, square = math.fsum(work - mean * momentum), math.fsum(square - mean * weighted)
        self._numbers[3] = size = self._force.size(work, square, dt)
        kick.run(state, free)
        return size * (work + 0.5 * size * square) * model.grid.unit_volume
