"""Diffusion of the tracers, implicit, with the operators that conduct heat."""

import math

import numpy as np

from hydro.formulas.lowering import Law
from hydro.kernels.common import extremes, peak, total
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Pipeline, stored, uniform
from hydro.lagrangian import layout
from hydro.lagrangian.conduction import HeatProblem, LineConduction
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.face_conduction import FaceConduction
from hydro.lagrangian.pacing import squared_edges
from hydro.lagrangian.support_operator import SupportOperator
from hydro.lagrangian.thermal import check_in_cells, thermal_fields
from hydro.mesh.block import BlockArray
from hydro.problem.laws import valid_or_infinite
from hydro.solver import CHANGE_PER_STEP, Budget
from hydro.transport.thermal import Thermal

_WORK = stored("mixing", 6)
_PROBLEM = HeatProblem(*_WORK)  # type: ignore[arg-type]
_MOST_SUBSTEPS = 16


@pointwise
def _coefficient(cell: Thermal, law: Law, squares: State) -> State:
    """ρD, and one over the longest step in which no mode changes its sign."""
    diffusivity = valid_or_infinite(law(**cell.variables(cell.heat)))
    rate = 2 * diffusivity * total(*(1 / square for square in squares))
    return where(cell.mass > 0, State(cell.density * diffusivity, rate), 0.0)


@pointwise
def _system(value: Lanes, mass: Lanes, span: Lanes) -> State:
    """The diagonal, the source and the first guess, for the tracer at the weighted time."""
    return where(mass > 0, State(mass / span, mass / span * value, value), 0.0)


@pointwise
def _mixed(value: Lanes, inflow: Lanes, mass: Lanes, dt: Lanes) -> State:
    """X + Δt inflow/m; the size of that change, and X and −X."""
    change, outside = dt * inflow / mass, State(0.0, 0.0, -math.inf, -math.inf)
    return where(mass > 0, State(value + change, abs(change), value, -value), outside)


class Mixing:
    """Time-centred, in substeps that are too short to ring. Where that would take too many, they
    lean towards the implicit step, as far as is needed.
    """

    def __init__(self, domain: Domain) -> None:
        self._domain, self._formula, mesh = (
            domain,
            domain.setup.physics.given("tracer_diffusivity"),
            domain.mesh,
        )
        self._array, self._numbers = domain.allocate("mixing", len(_WORK)), np.zeros(2)
        physics = domain.setup.physics
        self._is_fed = bool(physics.damping or domain.tracers.keys() & (physics.sources or {}))
        """Whether it may balance another term, of which a long step would undo too much."""
        self._problem = HeatProblem(*(mesh.cells(self._array, one) for one in _WORK))
        self._operator: LineConduction | SupportOperator | FaceConduction
        if mesh.dimensions == 3:
            self._operator = FaceConduction(domain, [], _PROBLEM, is_heat=False)
        else:
            self._operator = (
                SupportOperator(domain, [], _WORK[0])
                if mesh.dimensions == 2
                else LineConduction(domain, [])
            )
        pipeline, law = Pipeline(), domain.clock.law(self._formula)
        squares = squared_edges(pipeline, domain)
        found = pipeline.map(_coefficient, thermal_fields(domain), law, squares)
        pipeline.store(_PROBLEM.conductivity, found[0])
        pipeline.fold("largest", peak, found, size=2)
        self._prepare, self._sweeps, (span, dt) = domain.sweep(pipeline), [], uniform(self._numbers)
        for tracer in domain.tracers.values():
            before, after = Pipeline(), Pipeline()
            targets = _PROBLEM.diagonal, _PROBLEM.source, _PROBLEM.temperature
            before.store(targets, before.map(_system, tracer, layout.MASS, span))
            new, *sizes = after.map(_mixed, tracer, _PROBLEM.inflow, layout.MASS, dt)
            after.store(tracer, new)
            after.fold("sizes", extremes, tuple(sizes), size=4)
            self._sweeps.append((domain.sweep(before), domain.sweep(after)))

    def advance(self, state: BlockArray, time: float, dt: float, budget: Budget) -> float:
        """In place. Returns one over the longest whole step that would be accurate."""
        self._domain.clock.set(time + dt / 2)
        largest, rate = self._prepare.run(state).max(axis=(0, 2)).tolist()
        if rate == math.inf:
            check_in_cells(
                self._domain, state, ("tracer_diffusivity",), self._formula, time + dt / 2
            )
            return math.inf
        self._domain.mesh.wrap(self._array)
        if not (count := min(math.ceil(rate * dt), _MOST_SUBSTEPS)):
            return 0.0
        self._numbers[:] = max(0.5, 1 - 0.5 * count / (rate * dt)) * dt / count, dt / count
        share = 0.0
        for before, after in self._sweeps:
            found = np.zeros((count, 3))
            for sizes in found:
                before.run(state)
                self._operator.begin(state, {})
                self._operator.solve(self._problem, dt / count, largest)
                totals = after.run(state).swapaxes(0, 1)
                sizes[:] = totals[:3, totals[3] > 0].max(axis=1)
            spread = found[0, 1:].sum() + 1e-6 * abs(found[0, 1:]).max()
            share = max(share, found[:, 0].sum() / spread if spread else 0.0)
        return share / (CHANGE_PER_STEP * dt) * self._is_fed
