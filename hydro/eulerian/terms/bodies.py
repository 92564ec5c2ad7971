"""Solid cells keep their state, and the history has the force on each body."""

from collections.abc import Sequence

import numpy as np

from hydro.eulerian.bodies.forces import by_body, force_columns
from hydro.eulerian.bodies.geometry import Geometry
from hydro.eulerian.cells import cell_of, value_in
from hydro.eulerian.cut import Cut, unlined_share
from hydro.eulerian.model import Model, StoredState
from hydro.eulerian.patch import Patch
from hydro.eulerian.step import Outcome, Step
from hydro.eulerian.term import Term, Weakness
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Field, Pipeline, uniform
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.physics.euler import Conserved
from hydro.solver import Entry

UNSEEN = "the body {} covers no cell, so it has no effect. Use more cells, or make it thicker."
THIN = (
    "parts of the body {} are thinner than a cell's diagonal, so gas passes through them. Use more "
    "cells, or give those parts by `where`."
)


@pointwise
def _unless_solid(new: State, old: State, per_capacity: Lanes) -> State:
    """The new state, in a cell that has gas."""
    return where(per_capacity > 0, new, old)


@pointwise
def _drag(gas: Conserved, viscosity: Lanes, cut: Cut) -> State:
    """The friction of a cell's gas on its walls, over the volume that stores it."""
    return (
        cut.sticks * viscosity * cut.conductance * cut.per_capacity / gas.density
    ) * gas.momentum


@pointwise
def _in_lining(density: Lanes, cut: Cut) -> Lanes:
    """The part of the stored mass that the cell's open volume has no room for."""
    return density * (1 - unlined_share(cut))


class Bodies(Term):
    """Keeps `bodies`, which `Model.cut` reads."""

    @classmethod
    def is_in(cls, model: Model, name: str) -> bool:
        return bool(model.cut)

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        super().__init__(model, terms)
        assert model.cut
        self._cut, self._names = model.cut, list(model.setup.mesh.bodies or ())
        self.memory = 3 * (6 + 4 * model.dimensions)  # with the temporaries of `Geometry`
        self._columns = force_columns(model)
        self._forces = self.saved["body_forces"] = np.zeros(len(self._columns))
        self._doubts = np.zeros((2, len(self._names)))
        """1 for each body that this rank has seen, and for each that it has found thin."""

    def _geometry(self, patch: Patch) -> np.ndarray:
        found, keys = Geometry(patch), self.model.setup.mesh.refinement
        if patch.level == (keys.levels if keys else 0):
            self._doubts[1] += [name in found.thin for name in self._names]
        self._doubts[0] += [name in found.seen for name in self._names]
        return found.fields()

    def allocate(self) -> None:
        self.domain.define("bodies", self._geometry)
        self.domain.keep_coordinates()

    def begin(self, state: BlockArray) -> None:
        seen, thin = np.max(ranks.gather(self._doubts), axis=0) > 0
        self._doubts[:] = ~seen, thin & seen
        self._met = self._doubts.ravel().copy()
        solid = self.domain.cells_of(self.domain.arrays["bodies"])[0] == 0
        if all(ranks.gather(solid.all())):
            raise self.model.setup.error([(("mesh", "bodies"), "leave no cell for the gas")])

    def constrained(self, pipeline: Pipeline, old: StoredState, new: StoredState) -> StoredState:
        def kept(values: tuple[Field, ...], before: tuple[Field, ...]) -> list[Field]:
            pairs = zip(values, before, strict=False)
            return [
                a if a == b else pipeline.map(_unless_solid, a, b, self._cut.per_capacity)
                for a, b in pairs
            ]

        gas, tracers = Conserved(*kept(new.gas, old.gas)), tuple(kept(new.tracers, old.tracers))
        return StoredState(gas, new.field, tracers, tuple(kept(new.materials, old.materials)))

    def after_flow(self, step: Step, before: Outcome) -> Outcome:
        """The pressure's force is the momentum that the step has lost to a body, over Δt."""
        self._pending = [step.budget.pop(Entry(name), 0.0) / step.dt for name in self._columns]
        return before

    def accept(self) -> None:
        self._forces[:] = self._pending

    def complete_history(self, totals: dict[str, float]) -> None:
        for name, force in zip(self._columns, self._forces.tolist(), strict=True):
            totals[name] = totals.get(name, 0.0) + force

    def densities(self, pipeline: Pipeline, state: StoredState) -> dict[str, Field]:
        model, cut, apply, found = self.model, self._cut, pipeline.map, {}
        if law := model.setup.physics.viscosity:
            viscosity = apply(
                value_in, cell_of(pipeline, model, state, [law]), model.clock.law(law)
            )
            found = by_body(pipeline, model, apply(_drag, state.gas, viscosity, cut))
        if model.has_cuts:
            found["mass_in_bodies"] = apply(_in_lining, state.gas.density, cut)
        return found

    def weaknesses(self, pipeline: Pipeline, state: StoredState) -> list[Weakness]:
        texts = [text.format(name) for text in (UNSEEN, THIN) for name in self._names]
        return [Weakness(*pair, 0.5) for pair in zip(texts, uniform(self._met), strict=True)]
