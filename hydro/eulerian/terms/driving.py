"""A random force that puts in a given power and no momentum, as a kick after each step."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hydro.eulerian.model import Model
from hydro.eulerian.step import Outcome, Step
from hydro.eulerian.term import Term, constrained
from hydro.eulerian.terms.random_force import RandomForce
from hydro.eulerian.time_step import add_cfl_rate
from hydro.kernels.cache import compiling
from hydro.kernels.common import compensated_sum, dot
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import ONE, Pipeline, uniform
from hydro.kernels.states import leaves
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.physics.euler import Conserved
from hydro.solver import Entry

DRIVING_ENERGY = Entry("driving_energy")


@pointwise
def _moments(gas: Conserved, pattern: State) -> State:
    """ρ, ρv·a, ρa², ρa and ρv."""
    weighted = gas.density * pattern
    return State(
        gas.density, dot(gas.momentum, pattern), dot(weighted, pattern), *weighted, *gas.momentum
    )


@pointwise
def _kicked(gas: Conserved, pattern: State, mean: State, size: Lanes) -> tuple[Conserved, Lanes]:
    """The gas after its velocity has changed by A Δt (a − ā), and its gain in kinetic energy."""
    kick = size * (pattern - mean)
    momentum = gas.momentum + gas.density * kick
    gain = 0.5 * dot(gas.momentum + momentum, kick)
    return Conserved(gas.density, *momentum, gas.energy + gain), gain


class Driving(Term):
    """In a Cartesian box."""

    entries, sums_along_rows = (DRIVING_ENERGY,), True

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        super().__init__(model, terms)
        self._force = RandomForce(model.setup)
        self.saved |= self._force.saved
        self._numbers = np.zeros(4)
        """ā, and A Δt."""

    def allocate(self) -> None:
        self._force.allocate(self.domain)

    @cached_property
    @compiling()
    def _sweeps(self) -> tuple[Sweep, Sweep]:
        model, state, measure, kick = self.model, self.model.stored("state"), Pipeline(), Pipeline()
        moments = measure.map(_moments, state.gas, self._force.pattern(measure))
        share = model.scaled(measure, ONE, model.metric.volume)
        for n in (0, 1, 2, *(first + n for first in (3, 6) for n in self._force.driven)):
            measure.fold(n, compensated_sum, moments[n], share, size=2)
        *mean, size = uniform(self._numbers)
        gas, gain = kick.map(_kicked, state.gas, self._force.pattern(kick), tuple(mean), size)
        gas = gas if model.eos.has_energy else gas.replace(energy=state.gas.energy)
        new = constrained(kick, self.terms, state, state._replace(gas=gas))
        for target, value in zip(leaves(state), leaves(new), strict=True):
            if target != value:
                kick.store(target, value)
        kick.fold("gain", compensated_sum, gain, model.volume(kick), size=2)
        add_cfl_rate(kick, model, self.terms, new)
        return self.domain.sweep(measure, "state"), self.domain.sweep(kick, "state")

    def after_flow(self, step: Step, before: Outcome) -> Outcome:
        measure, kick = self._sweeps
        self._force.set_time(step.time + step.dt / 2)
        totals = measure.run(before.state)
        sums = [ranks.exact_sum(totals[:, n : n + 2]) for n in range(0, totals.shape[1], 2)]
        (mass, work, square), (weighted, momentum) = sums[:3], np.reshape(sums[3:], (2, -1))
        self._numbers[self._force.driven] = mean = weighted / mass
        work, square = work - math.fsum(mean * momentum), square - math.fsum(mean * weighted)
        self._numbers[3] = self._force.size(work, square, step.dt)
        step.budget.add({DRIVING_ENERGY: ranks.exact_sum(kick.run(before.state)[:, :2])})
        return Outcome(before.state, ranks.maximum(kick.peak))

    def accept(self) -> None:
        self._force.keep()

    def limiting_rate(self, state: BlockArray, time: float) -> float:
        return self._force.rate
