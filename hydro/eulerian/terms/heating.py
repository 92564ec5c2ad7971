"""Heating and cooling, as a split step in each cell."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hydro.eulerian.model import Model
from hydro.eulerian.step import Outcome, Step
from hydro.eulerian.term import Term
from hydro.eulerian.time_step import add_cfl_rate
from hydro.kernels.cache import compiling
from hydro.kernels.common import add_up, compensated_sum, peak
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import ONE, Fields, Pipeline, stored, uniform
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import BlockArray
from hydro.numerics.heating import heated
from hydro.parallel.ranks import ranks
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Conserved
from hydro.physics.state import DENSITY, ENERGY
from hydro.problem.laws import HeatingLaws, net_heating
from hydro.solver import FLOORED_CELLS, HEAT_ADDED


@pointwise
def _rate(energy: Lanes, density: Lanes, place: State, laws: State, eos: EquationOfState) -> Lanes:
    """dE/dt."""
    temperature = eos.temperature_of(density, energy)
    return net_heating(laws, density=density, temperature=temperature, **dict(place))


@pointwise
def _heat(
    gas: Conserved, place: State, laws: State, dt: Lanes, floor: Lanes, eos: EquationOfState
) -> State:
    """The new energy, its gain, 1 if it is at the floor, and the fault that `heated` has found."""
    kinetic = gas.kinetic_energy()
    old, least = gas.energy - kinetic, eos.energy(gas.density, 2 * floor + 1e-14 * kinetic)
    new, fault = heated(old, dt, least, _rate, gas.density, place, laws, eos)
    return State(
        where(new == old, gas.energy, kinetic + new),
        new - old,
        where(new <= least, 1.0, 0.0),
        fault,
    )


class Heating(Term):
    """With the rates at the middle of each half step."""

    entries, memory = (HEAT_ADDED,), 1

    @classmethod
    def is_in(cls, model: Model, name: str) -> bool:
        return bool(model.setup.physics.heating or model.setup.physics.cooling)

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        super().__init__(model, terms)
        self._laws = HeatingLaws(model.setup)

    def allocate(self) -> None:
        self.domain.keep_coordinates()
        self.domain.arrays["unheated"] = self.domain.block.allocate(1)

    def _heated(self, pipeline: Pipeline) -> Fields:
        model = self.model
        numbers = model.dt, uniform(model.floors)[1], uniform(model.eos)
        return pipeline.map(
            _heat, model.stored("state").gas, model.coordinates, self._laws.laws, *numbers
        )

    @compiling()
    def _sweep(self, keeps_old: bool) -> Sweep:
        pipeline, model, state = Pipeline(registers=2), self.model, self.model.stored("state")
        energy, gain, floored, fault = self._heated(pipeline)
        pipeline.store(state.gas.energy, energy)
        if keeps_old:
            pipeline.store(stored("unheated", 1), state.gas.energy)
        pipeline.fold("gain", compensated_sum, gain, model.volume, size=2)
        pipeline.fold("floored", add_up, floored, ONE)
        pipeline.fold("fault", peak, fault)
        add_cfl_rate(
            pipeline, model, self.terms, state._replace(gas=state.gas.replace(energy=energy))
        )
        return self.domain.sweep(pipeline, "state")

    @cached_property
    def _sweeps(self) -> list[Sweep]:
        return [self._sweep(keeps_old) for keeps_old in (True, False)]

    def before_flow(self, step: Step, state: BlockArray) -> Outcome | None:
        """In place too, since to keep the old energy is cheaper than to copy all else."""
        (old,) = self.domain.block.view(self.domain.arrays["unheated"])
        old[0, 0, 0] = math.nan  # for a step that is interrupted before the sweep

        def restore() -> None:
            if not math.isnan(old[0, 0, 0]):
                self.domain.block.view(state)[ENERGY] = old

        step.undo.append(restore)
        return self._advance(step, step.time + step.dt / 4, self._sweeps[0], state)

    def after_flow(self, step: Step, before: Outcome) -> Outcome | None:
        return self._advance(step, step.time + 0.75 * step.dt, self._sweeps[1], before.state)

    def _advance(self, step: Step, time: float, sweep: Sweep, state: BlockArray) -> Outcome | None:
        self._laws.set_time(time)
        self.model.set_step(step.dt / 2, 1)
        totals = sweep.run(state)
        floored, fault = totals[:, 2:4].sum(axis=(0, 2)).tolist()
        if ranks.maximum(fault):
            self._explain(state)
            return None
        step.budget.add(
            {HEAT_ADDED: ranks.exact_sum(totals[:, :2]), FLOORED_CELLS: sum(ranks.gather(floored))}
        )
        return Outcome(state, ranks.maximum(sweep.peak))

    def _explain(self, state: BlockArray) -> None:
        """Raise RunError for a rate that is not finite. Its cell still has its old energy."""
        pipeline, domain, found = Pipeline(), self.domain, self.domain.pool.take()
        pipeline.store(self.model.stored("result").gas.energy, self._heated(pipeline)[-1])
        domain.sweep(pipeline, "state", "result").run(state, found)
        energy, density = domain.block.view(found)[ENERGY], domain.block.view(state)[DENSITY]
        values = domain.grid.coordinates(domain.block.box) | {"density": density}
        values = {name: np.broadcast_to(v, energy.shape)[energy > 0] for name, v in values.items()}
        temperature = self.model.eos.temperature_of(values["density"], energy[energy > 0])
        self._laws.check(values | {"temperature": temperature})
