"""Explicit diffusion while the nodes stand still, in as many substeps as it needs."""

import math
from typing import NamedTuple

import numpy as np

from hydro.formulas.lowering import Law
from hydro.kernels.common import peak
from hydro.kernels.lanes import Lanes, pointwise, where
from hydro.kernels.pipeline import Field, Pipeline, stored, uniform
from hydro.lagrangian import layout
from hydro.lagrangian.domain import Domain, book, booked, maxima
from hydro.lagrangian.thermal import check_in_cells, thermal_fields
from hydro.mesh.block import BlockArray
from hydro.problem.laws import valid_or_infinite
from hydro.solver import Budget
from hydro.transport.thermal import Thermal

_MOST_SUBSTEPS = 100
"""In half a step. Beyond that the whole step shortens."""


class Substep(NamedTuple):
    """What one of the midpoint rule does."""

    results: dict[Field, Field]
    """For the fields of the state that change."""
    work: Field
    """That of the sides, at each node."""


@pointwise
def _coefficient(cell: Thermal, law: Law) -> Lanes:
    """Infinite if it is not valid."""
    return where(cell.mass > 0, valid_or_infinite(law(**cell.variables(cell.heat))), 0.0)


class Substeps:
    """A process of the `Stepper`, for the law under one key of the physics."""

    key: str

    def __init__(self, domain: Domain) -> None:
        self._domain, self._dt, self._formula = (
            domain,
            np.zeros(1),
            domain.setup.physics.given(self.key),
        )
        self._law, (coefficient,) = domain.allocate(self.key, 1), stored(self.key, 1)
        weigh, limit, step, save = (Pipeline() for _ in range(4))
        found = weigh.map(_coefficient, thermal_fields(domain), domain.clock.law(self._formula))
        weigh.store(coefficient, found)
        weigh.fold("largest", peak, found)
        limit.fold("rate", peak, self._rate(limit, coefficient))
        results, work = self._substep(step, coefficient, *uniform(self._dt))
        domain.allocate(name := f"after {self.key}", len(results))
        step.store(stored(name, len(results)), tuple(results.values()))
        book(step, layout.BOUNDARY_WORK, work, layout.NODE_MASS)
        save.store(tuple(results), stored(name, len(results)))
        self._weigh, self._limit, self._step, self._save = map(
            domain.sweep, (weigh, limit, step, save)
        )

    def _rate(self, pipeline: Pipeline, coefficient: Field) -> Field:
        """A bound on that of the fastest mode; zero beyond the mesh."""
        raise NotImplementedError

    def _substep(self, pipeline: Pipeline, coefficient: Field, dt: Field) -> Substep:
        raise NotImplementedError

    def advance(self, state: BlockArray, time: float, dt: float, budget: Budget) -> float:
        """In place. Returns one over the longest whole step that it would take."""
        domain, mesh, left = self._domain, self._domain.mesh, dt
        while left:
            mesh.wrap(state, mesh.positions)
            domain.clock.set(time + dt / 2)
            if maxima(self._weigh.run(state))[0] == math.inf:
                check_in_cells(domain, state, (self.key,), self._formula, time + dt / 2)
                return math.inf
            mesh.seal(self._law)
            (rate,) = maxima(self._limit.run(state))
            if not rate * dt < 4.1 * _MOST_SUBSTEPS:
                return math.inf
            self._dt[0] = left / max(math.ceil(rate * left / 1.5), 1)
            budget.add(booked(self._step, self._step.run(state)))
            self._save.run(state)
            left -= self._dt[0]
        return rate / (2 * _MOST_SUBSTEPS)
