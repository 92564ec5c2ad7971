"""The step of the ideal equations, with the terms that are part of its stages."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

from hydro.eulerian.boundaries.sides import Boundaries
from hydro.eulerian.completion import CompletedStage, stage_on
from hydro.eulerian.domain import Domain
from hydro.eulerian.model import Model
from hydro.eulerian.positivity import Fallback, apply_floors, bad_tiles
from hydro.eulerian.stage import Stage, extending
from hydro.eulerian.step import Outcome, Step
from hydro.eulerian.stride import Stride
from hydro.eulerian.term import Term
from hydro.eulerian.time_step import CflRate
from hydro.kernels.cache import compiling
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import BlockArray
from hydro.numerics.integrators import COURANT_LIMITS, INTEGRATORS, ONE_STAGE
from hydro.parallel.ranks import ranks
from hydro.solver import FALLBACK_CELLS, OUTRUN, Budget


class Flow:
    """What the solver asks of a scheme. Creating one allocates and compiles nothing."""

    advice: ClassVar[str]
    """What to try after a failure."""
    courant: float
    """The stability limit."""
    ghosts: int
    states: int
    """How many it takes from the pool."""

    domain: Domain
    boundaries: Boundaries
    cfl_rate: CflRate

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        self.model, self.terms = model, terms

    def advance(self, step: Step, start: BlockArray) -> Outcome | None:
        """The result, in an array from the pool; or None if the step is too long."""
        raise NotImplementedError

    def stride(self) -> Stride | None:
        """For a rank of one thread with no terms, if a step is ghosts and one sweep."""
        return None


class GodunovFlow(Flow):
    """The stages of the setup's integrator."""

    advice = (
        "Try a lower time.cfl, scheme.flux=hlle, scheme.reconstruction=muscl with "
        "scheme.limiter=minmod, or a higher scheme.density_floor; check the boundaries there."
    )

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        super().__init__(model, terms)
        name = str(model.scheme.integrator)
        self._integrator, self.courant = INTEGRATORS[name], COURANT_LIMITS[name]
        self.ghosts = model.ghosts_for(Stage(model, terms, False, True).pipeline)
        self.states = min(len(self._integrator), 2) + any(one.extends for one in self._integrator)
        self._fastest = OUTRUN * max(self.courant, 1)
        self._lead = 0.5 * (name in ONE_STAGE)
        self._preparing = [term for term in terms if term.overrides("prepare_stage")]

    @cached_property
    @compiling()
    def _stages(self) -> dict[bool, Sweep | CompletedStage]:
        return {
            blended: stage_on(self.domain, self.terms, blended, False)
            for blended in {one.weight != 1 for one in self._integrator}
        }

    @cached_property
    def _fallback(self) -> Fallback:
        return Fallback(self.domain, self.terms, self.boundaries.fill_flags)

    @cached_property
    @compiling()
    def _extend(self) -> Sweep:
        return self.domain.sweep(extending(self.model), "state", "start", "result")

    def advance(self, step: Step, start: BlockArray) -> Outcome | None:
        state, base, pool = start, start, self.domain.pool
        budget, in_base = Budget(), Budget()
        for fraction, weight, length, extends in self._integrator:
            result = pool.take()
            # Orbital advection has carried the gas to the middle of the step.
            sheared = step.time + (fraction if self.model.orbit_axis is None else 0.5) * step.dt
            self.boundaries.fill(state, step.time + fraction * step.dt, sheared=sheared)
            self.model.set_step(length * step.dt, weight)
            for term in self._preparing:
                term.prepare_stage(state, step.time + (fraction + self._lead) * step.dt)
            for entry in budget:  # a stage keeps only its weight's share of what was added before
                if not entry.is_count:
                    budget[entry] = weight * budget[entry] + (1 - weight) * in_base.get(entry, 0)
            rate = self._stage((state, base, result), weight != 1, budget)
            if rate * step.dt > self._fastest:
                return None
            if extends:  # the stage's input is no longer needed
                self.model.set_step(0.0, extends)
                self._extend.run(result, start, base := state)
                in_base = Budget({entry: extends * amount for entry, amount in budget.items()})
            elif state is not start:
                pool.give_back(state)
            state = result
        if budget:
            step.budget.add(budget)
        return Outcome(state, rate)

    def stride(self) -> Stride | None:
        sweep, copies = self._stages[False], self.boundaries.as_calls()
        if copies and len(self._integrator) == len(sweep.names) == 1 and isinstance(sweep, Sweep):
            return Stride(self.model, sweep, copies, self.courant)
        return None

    def _stage(self, arrays: tuple[BlockArray, ...], blended: bool, budget: Budget) -> float:
        """Run one stage, mend it if need be, add to the budget, and return the CFL rate."""
        sweep, (state, _, result) = self._stages[blended], arrays
        totals = sweep.run(*arrays)
        rate = ranks.maximum(sweep.peak)
        if rate == math.inf:
            budget.add({FALLBACK_CELLS: self._fallback.redo(arrays, blended, totals)})
            rate = ranks.maximum(float(totals[:, -1].max()))
        if rate == math.inf:
            budget.add(apply_floors(self.domain, state, result, bad_tiles(totals)))
            rate = self.cfl_rate(result)
        for number, entry in enumerate(sweep.names[:-1]):
            budget.add({entry: sum(ranks.gather(totals[:, number].sum()))})
        return rate
