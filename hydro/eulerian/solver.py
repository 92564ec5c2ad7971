"""The Eulerian solver: a block of conserved variables, and the flow and terms that advance it."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hydro.eulerian.boundaries.sides import Boundaries
from hydro.eulerian.census import Census
from hydro.eulerian.domain import Domain, UniformDomain
from hydro.eulerian.flow import Flow
from hydro.eulerian.idle import idle_directions
from hydro.eulerian.initial import InitialState
from hydro.eulerian.model import Model, SourceFunction
from hydro.eulerian.positivity import FLOOR_FRACTIONS
from hydro.eulerian.primitives import FieldReader, storing_averages
from hydro.eulerian.saving import pieces
from hydro.eulerian.slow_flow import SlowFlow
from hydro.eulerian.step import Step
from hydro.eulerian.stride import MOST_CELLS, Pace, Progress, Stride
from hydro.eulerian.terms import terms_of
from hydro.eulerian.terms.local import last_to_act
from hydro.eulerian.time_step import CflRate
from hydro.eulerian.totals import Totals
from hydro.eulerian.weaknesses import Weaknesses
from hydro.kernels.cache import compiling
from hydro.kernels.threads import Team
from hydro.mesh.block import BlockArray, Piece
from hydro.numerics.tracer_sets import find_sets
from hydro.parallel.decomposition import Decomposition
from hydro.parallel.ranks import ranks
from hydro.physics.state import DENSITY, MAGNETIC
from hydro.problem.fields import RADIATION
from hydro.problem.setup import Setup
from hydro.problem.strays import OUTSIDE_MATTER, has_limits, strays_of
from hydro.snapshot import Particles, Snapshot
from hydro.solver import OUTRUN, REPAIRS, Budget, Entry, Saved

_MAY_BE_ABSENT = ("tracer_sets", "weak_diffusion", "orbits")
"""Small arrays that keep their first values in a restart from a checkpoint without them."""


class EulerianSolver:
    """See `hydro.solver.Solver`. Creating one allocates and compiles nothing."""

    def __init__(
        self, setup: Setup, flow: type[Flow], threads: int, source: SourceFunction | None = None
    ) -> None:
        self._model = model = Model(setup, source)
        self._terms = terms = terms_of(model)
        self._flow, self.advice = flow(model, terms), flow.advice
        ghosts = max([self._flow.ghosts, *(term.ghosts for term in terms)])
        self._domain = self._lay_out(ghosts, threads)
        self._block, self.box = self._domain.block, self._domain.block.box
        self._cfl_rate = CflRate(self._domain, terms)
        entries = [*REPAIRS, *(entry for term in terms for entry in term.entries)]
        entries += [Entry(OUTSIDE_MATTER, True)] * has_limits(setup)
        entries += (strays := [Entry(column, True) for column in strays_of(setup)])
        self._has_census, self._keeps_initial = bool(strays), any(t.reads_initial for t in terms)
        self._budget = Budget(dict.fromkeys(entries, 0.0))
        self._has_averages, self._time = setup.scheme.order == 4, 0.0
        self._followers = [term for term in terms if term.overrides("follow_gas")]
        self._split = [t for t in terms if t.overrides("before_flow") or t.overrides("after_flow")]

    def _lay_out(self, ghosts: int, threads: int) -> Domain:
        model, fixed_rows = self._model, any(term.sums_along_rows for term in self._terms)
        try:
            parts = Decomposition(model.grid.shape, ghosts, fixed_rows, model.topology.whole_axes)
        except ValueError as error:
            raise model.setup.error([(("mesh",), str(error))]) from None
        return UniformDomain(model, parts, Team(min(threads, parts.block.useful_threads)))

    @property
    def _uniform(self) -> UniformDomain:
        assert isinstance(self._domain, UniformDomain)
        return self._domain

    def _new_boundaries(self) -> Boundaries:
        return Boundaries(self._domain)

    @property
    def memory(self) -> int:
        return self._block_bytes + self._other_bytes

    @property
    def _other_bytes(self) -> int:
        return sum(term.bytes for term in self._terms)

    @property
    def _block_bytes(self) -> int:
        """The states, the fallback's flags, one field of output, and the terms' arrays."""
        fields = (1 + self._keeps_initial + self._flow.states) * self._model.components + 2
        return self._block.bytes_per_component * (fields + sum(t.memory for t in self._terms))

    def _allocate(self) -> None:
        domain = self._domain
        # The state at a step's start is kept or restored, so a failed step loses nothing.
        self._state = domain.arrays["state"] = domain.pool.take()
        if domain.setup.laws or domain.setup.gravity:
            domain.keep_coordinates()
        if self._keeps_initial:
            domain.arrays["initial"] = self._block.allocate(self._model.components)
        for term in self._terms:
            term.domain = domain
            term.allocate()

    def _free_array(self) -> BlockArray:
        self._domain.pool.keep_only(self._state)
        return self._domain.pool.take()

    @cached_property
    def _fields(self) -> FieldReader:
        return FieldReader(self._domain, as_averages=self._has_averages)

    @cached_property
    def _totals(self) -> Totals:
        return Totals(self._domain, self._terms)

    @cached_property
    @compiling()
    def _census(self) -> Census:
        return Census(self._domain)

    def _count_strays(self, time: float) -> None:
        if self._has_census and not (time and last_to_act(self._terms)):
            self._budget.add(self._census(self._state, time))

    def _set_initial_state(self) -> None:
        """And the boundaries, which depend on it."""
        self._allocate()
        initial = InitialState(self._domain, self._terms)
        initial.set(self._state, self._domain.patches())
        self._least = initial.least
        self._adopt_state()
        if self._has_averages:
            self._store_averages()
            self._adopt_state()

    def _adopt_state(self) -> None:
        """As the initial one."""
        if self._keeps_initial:
            self._domain.arrays["initial"].memory[...] = self._state.memory
        self._boundaries = self._new_boundaries()
        for side in self._boundaries.given:
            side.remember(self._state)

    def _store_averages(self) -> None:
        self._boundaries.fill(self._state, 0.0)
        self._find_sets()
        sweep = self._domain.sweep(storing_averages(self._model), "state", "result")
        sweep.run(self._state, result := self._free_array())
        self._state.memory[...] = result.memory

    def start(self) -> None:
        self._set_initial_state()
        self._take_stock()
        for term in self._terms:
            term.start(self._state)
        self._count_strays(0.0)
        self._find_sets()

    def _find_sets(self) -> None:
        model = self._model
        if len(model.tracer_sets) > 1:
            names = list(model.names[model.width :])
            bounds = model.tracer_bounds + [[2 * (name == RADIATION)] for name in names]  # no share
            model.tracer_sets[:] = find_sets(names, bounds, self._tracer_samples)

    def _tracer_samples(self) -> Iterator[np.ndarray]:
        """The tracers in the cells, and those that flow in at some times."""
        for box in self._uniform.slabs():
            cells = self._block.view(self._state, box).reshape(self._model.components, -1)
            yield cells[self._model.tracers] / cells[DENSITY]
        yield from self._inflowing_tracers()

    def _inflowing_tracers(self) -> Iterator[np.ndarray]:
        for side in self._boundaries.given:
            times = side.is_here * (32 if side.varies else 1)
            for time in np.linspace(0, self._domain.setup.time.end, times):
                yield side.tracers_at(time)

    def _take_stock(self) -> None:
        """Find the first step's limit before the floors are set: they apply to new states only."""
        model, flow, boundaries = self._model, self._flow, self._boundaries
        flow.domain, flow.boundaries, flow.cfl_rate = self._domain, boundaries, self._cfl_rate
        for term in self._terms:
            term.boundaries = boundaries
            term.begin(self._state)
        self._weaknesses = Weaknesses(self._domain, boundaries, self._terms)
        model.idle = idle_directions(self._domain, self._terms, self._state)
        self._slow_flow = SlowFlow(self._domain)
        self._rate = self._cfl_rate(self._state)
        density, pressure = self._least * FLOOR_FRACTIONS
        pressure = (model.scheme.pressure_floor or pressure) if model.eos.has_energy else 0.0
        model.floors[:] = model.scheme.density_floor or density, pressure

    def stable_step(self, time: float) -> float:
        rate, courant = self._rate, self._flow.courant
        if self._boundaries.given:
            rate = max(rate, self._boundaries.rate(time))
        for term in self._terms:
            rate = max(rate, courant * term.limiting_rate(self._state, time))
        return courant / rate if rate else math.inf

    def limiting_cell(self) -> tuple[int, ...]:
        return self._cfl_rate.limiting_cell(self._state, self._free_array())

    def advance(self, time: float, dt: float) -> bool:
        step = Step(time, dt)
        try:
            return self._attempt(step)
        finally:
            while step.undo:
                step.undo.pop()()

    @cached_property
    @compiling()
    def _stride(self) -> Stride | None:
        is_plain = not (self._terms or self._has_census or self._model.is_refined)
        is_alone = ranks.size == self._domain.team.size == 1
        is_small = self._model.grid.cells <= MOST_CELLS
        return self._flow.stride() if is_plain and is_alone and is_small else None

    def stride(self, time: float, most: int, pace: Pace) -> Progress | None:
        """Take up to so many steps at which nothing happens, if that can be done at once."""
        if not self._stride:
            return None
        free = self._free_array()
        done = self._stride(self._state, free, pace, most, time, self._rate)
        self._state, self._rate = free if done.steps % 2 else self._state, done.rate
        return done if done.steps else None

    def _attempt(self, step: Step) -> bool:
        """Split terms take half a step before the flow and half after it (Strang 1968)."""
        state = self._state
        self._domain.pool.keep_only(state)
        for term in self._split:
            outcome = term.before_flow(step, state)
            if outcome is None or outcome.cfl_rate * step.dt > OUTRUN:
                return False
            state = outcome.state
        step.before_flow = state
        if (outcome := self._flow.advance(step, state)) is None:
            return False
        for term in reversed(self._split):
            outcome = term.after_flow(step, outcome)
            if outcome is None or outcome.cfl_rate == math.inf:
                return False
        self._state, self._rate, step.undo = *outcome, []
        if step.budget:
            self._budget.add(step.budget)
        for term in self._terms:
            term.accept()
        for term in self._followers:
            term.follow_gas(self._state, step.time + step.dt, step.dt)
        self._time = step.time + step.dt
        self._count_strays(self._time)
        return True

    def fields(self) -> dict[str, np.ndarray]:
        if self._has_averages:
            self._boundaries.fill(self._state, self._time)
        added = {n: v for term in self._terms for n, v in term.fields(self._state).items()}
        own = self._fields(self._state, self._free_array()) if self._model.setup.has_gas else {}
        return own | {name: values for name, values in added.items() if name not in own}

    def particles(self, time: float) -> dict[str, Particles]:
        """Those that this rank has."""
        free, names = self._free_array(), self._model.setup.particles or ()
        found = {n: v for t in self._terms for n, v in t.particles(self._state, free, time).items()}
        return {name: found[name] for name in names}

    def snapshot(self, time: float, step: int) -> Snapshot:
        """With those fields."""
        return self._domain.snapshot(time, step, self.fields())

    def deformation(self) -> None:
        return None

    def first_faces(self) -> dict[str, np.ndarray]:
        model, domain, found = self._model, self._uniform, {}
        for axis in range(model.dimensions if model.magnetic else 0):
            box, own = (*self.box[:axis], range(1), *self.box[axis + 1 :]), None
            if domain.touches(axis, False):
                own = self._block.view(self._state, box)[MAGNETIC + axis]
            found[model.names[MAGNETIC + axis]] = (
                domain.whole_side(axis, own) * model.setup.system.field
            )
        return found

    def totals(self) -> dict[str, float]:
        for term in self._terms:
            term.prepare_history(self._state)
        totals = self._totals(self._state)
        if not self._model.setup.has_gas:
            totals = {name: one for name, one in totals.items() if name == "potential_energy"}
        for term in self._terms:
            term.complete_history(totals)
        return totals | self.repairs()

    def repairs(self) -> dict[str, float]:
        return self._budget.by_name()

    def weaknesses(self, time: float) -> list[str]:
        self._model.clock.set(time)
        self._slow_flow.look_at(self._state)
        return self._weaknesses.met_by(self._state, time) + [
            w for t in self._terms for w in t.warnings()
        ]

    def notices(self) -> list[str]:
        """Advice for the end of a run."""
        return self._slow_flow.notices()

    @property
    def _small_arrays(self) -> dict[str, np.ndarray]:
        model = self._model
        return {
            "tracer_bounds": model.tracer_bounds,
            "tracer_sets": model.tracer_sets,
            "tied_walls": model.tied,
            **{name: values for term in self._terms for name, values in term.saved.items()},
        }

    def _pieces(self, shared_faces: bool) -> Iterator[tuple[str, Piece]]:
        yield from pieces(self._uniform, self._state, shared_faces)
        if self._keeps_initial:
            for name, piece in pieces(self._uniform, self._domain.arrays["initial"], shared_faces):
                yield f"initial/{name}", piece

    def _saved_state(self) -> Saved:
        return dict(self._pieces(False))

    def save(self) -> Saved:
        return {
            **self._saved_state(),
            **self._small_arrays,
            **{name: piece for term in self._terms for name, piece in term.pieces()},
            "least_initial": self._least,
            **{f"fixed/{s.name}": s.kept for s in self._boundaries.given if s.kept is not None},
            **{f"repairs/{name}": np.array(value) for name, value in self.repairs().items()},
        }

    def _read_state(self, saved: Mapping[str, Any]) -> None:
        self._allocate()
        for name, piece in self._pieces(True):
            piece.values[...] = saved[name][piece.place]

    def _read_sides(self, saved: Mapping[str, Any]) -> None:
        for side in self._boundaries.given:
            if side.is_fixed:
                side.kept = saved[f"fixed/{side.name}"][()]

    def restore(self, saved: Mapping[str, Any]) -> None:
        for name, values in self._small_arrays.items():
            if name in saved or name not in _MAY_BE_ABSENT:
                values[...] = saved[name][()]
        self._budget.update({e: saved[f"repairs/{e.name}"][()].item() for e in self._budget})
        self._read_state(saved)
        self._time = float(saved["clock"][0])
        self._least, self._boundaries = saved["least_initial"][()], self._new_boundaries()
        self._read_sides(saved)
        self._take_stock()
        for term in self._terms:
            term.restore(saved)
