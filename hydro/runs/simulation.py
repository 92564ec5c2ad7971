"""The time loop: one solver, and the choice of each time step."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hydro.classic.flow import ClassicFlow
from hydro.config.setup import Overrides, Source, load_setup
from hydro.errors import RunError, SetupError
from hydro.eulerian.flow import Flow, GodunovFlow
from hydro.eulerian.refinement.solver import RefinedSolver
from hydro.eulerian.solver import EulerianSolver
from hydro.eulerian.stride import Pace
from hydro.eulerian.terms.particles.no_gas import NoFlow
from hydro.formulas.dimensions import dimension_of
from hydro.parallel.machine import available_cores, memory_shortage
from hydro.parallel.ranks import ranks
from hydro.problem.faults import fault_in
from hydro.problem.physics import SHALLOW_WATER
from hydro.problem.pulses import Pulses
from hydro.problem.setup import Setup
from hydro.problem.side_faults import check_sides
from hydro.problem.strays import stray_warnings
from hydro.refined_snapshot import RefinedSnapshot
from hydro.runs.cadence import next_time
from hydro.snapshot import Particles, Snapshot
from hydro.solver import CellError, Saved, Solver

_COLLAPSE = 1e-8
"""A run fails when its time step has fallen to this fraction of the longest so far."""

_STEPS_PER_LOOK = 10
"""How often the state is searched for known weaknesses, besides at the start and at outputs."""


def _solver_for(
    setup: Setup,
    threads: int,
    source: Callable[[Snapshot], Any] | None,
    saved: Mapping[str, Any] | None,
) -> Solver:
    if source and not setup.has_gas:
        raise SetupError("a source needs gas, and this setup has no `initial`")
    if source and not setup.physics.is_gas:
        raise SetupError(f"a source does not go with equations {setup.physics.equations}")
    if setup.physics.is_kinetic:
        from hydro.kinetic.solver import KineticSolver

        return KineticSolver(setup, threads)
    if setup.physics.is_liquid:
        from hydro.incompressible.solver import IncompressibleSolver
        from hydro.shallow.solver import ShallowWaterSolver

        is_shallow = setup.physics.equations == SHALLOW_WATER
        return (ShallowWaterSolver if is_shallow else IncompressibleSolver)(setup, threads)
    flow: type[Flow] = GodunovFlow if setup.scheme.method == "eulerian" else ClassicFlow
    flow = flow if setup.has_gas else NoFlow
    if setup.mesh.refinement:
        block = tuple(saved["tree/block"][()].tolist()) if saved and "tree/block" in saved else None
        return RefinedSolver(setup, flow, threads, source, block)
    if setup.scheme.is_moving:
        from hydro.lagrangian.solver import LagrangianSolver

        if source:
            raise SetupError(
                "a source needs a fixed mesh. A moving one takes physics.heating and gravity"
            )
        return LagrangianSolver(setup, threads)
    return EulerianSolver(setup, flow, threads, source)


class Simulation:
    """A setup in motion. It writes no files.

    `setup` is a shipped setup's name, a path or a dict; `overrides` maps dotted keys to values.
    `source(snapshot)` returns rates of change; `callback(simulation)` is called after each step.
    """

    def __init__(
        self,
        setup: Source | Setup,
        overrides: Overrides = None,
        *,
        threads: int | None = None,
        source: Callable[[Snapshot], Any] | None = None,
        callback: Callable[["Simulation"], Any] | None = None,
        saved: Mapping[str, Any] | None = None,
    ) -> None:
        if threads is not None and (not hasattr(threads, "__index__") or threads < 1):
            raise SetupError(f"threads must be a whole number from 1, not {threads!r}")
        self.setup = setup if isinstance(setup, Setup) else load_setup(setup, overrides)
        self.grid, self.source, self._callback = self.setup.mesh.grid, source, callback
        if self.setup.physics.python_source and not source:
            message = (
                "this setup needs a source term from Python, as in hydro.run(SETUP, source=...)"
            )
            raise self.setup.error([(("physics", "python_source"), message)])
        is_fixed = not self.setup.scheme.is_moving
        for name in ("frozen", "materials"):
            if source and is_fixed and self.setup.physics.given(name):
                message = "does not go with a source from Python. Use physics.sources"
                raise self.setup.error([(("physics", name), message)])
        if source and self.setup.physics.has_light:
            message = "does not go with a source from Python. Use physics.sources"
            raise self.setup.error([(("physics", "radiation"), message)])
        self.show = self.setup.system.show
        if source:
            self.setup = replace(self.setup, time=self.setup.time.driven())
        time = self.setup.time
        self._cfl, self._end = float(time.cfl), float(time.end)
        self._max_step = float(time.max_step or math.inf)
        self.solver = solver = _solver_for(self.setup, threads or available_cores(), source, saved)
        self._refined = solver if isinstance(solver, RefinedSolver) else None
        self._eulerian = solver if isinstance(solver, EulerianSolver) else None
        self._attempt = solver.advance if ranks.size == 1 else self._attempt_together
        self.memory = solver.memory
        self._check_memory()
        self.time, self.steps, self.dt = 0.0, 0, 0.0
        """The time reached, the steps taken, and the length of the last."""
        self._longest = 0.0
        self._starts = [
            float(one.start) for one in (self.setup.particles or {}).values() if one.start
        ]
        if saved is None:
            if self.setup.equilibrium:
                self.setup.equilibrium.announce()
            solver.start()
        else:
            solver.restore(saved)
            self.time, self.dt, self._longest = map(float, saved["clock"][()])
            self.steps = int(saved["steps"][()])
        self.next_output = self._find_next_output()
        check_sides(self.setup, self.time)
        self.stable_step()  # also finds a faulty boundary state before anything is written
        self.warnings = {text: text for text in self.setup.warnings}
        """For each doubt about the setup and each weakness met, what the user was told."""
        self._pulses = Pulses(self.setup)
        self._warn()

    def _warn(self) -> None:
        found = self._pulses.warnings + self.solver.weaknesses(self.time)
        if self.setup.all_tables or self.setup.physics.matters:
            found += stray_warnings(self.setup, self.time, self.solver.repairs())
        for weakness in found:
            if weakness not in self.warnings:
                when = self.show(self.time, form=".3g")
                self.warnings[weakness] = f"Warning: at t = {when} {weakness}"
                logging.getLogger("hydro").warning(self.warnings[weakness])

    @property
    def cells(self) -> int:
        """The number that the mesh has now."""
        return self._refined.cells if self._refined else self.grid.cells

    def _check_memory(self) -> None:
        if shortage := memory_shortage(self.memory):
            message = f"{self.grid.cells:.4g} cells need {shortage}. Use fewer cells"
            raise self.setup.error([(("mesh",), message)])

    def _find_next_output(self) -> float:
        return next_time(self.time, self.setup.output.every, self._end)

    def stable_step(self) -> float:
        """The next time step, unless an output time or the solver cuts it short."""
        step = self._cfl * self.solver.stable_step(self.time)
        return self._max_step if step > self._max_step else step

    def step(self) -> float:
        """Take one time step, and return its length. Steps land on output times and on the end."""
        return self._step_towards(self.next_output)

    def advance(self, time: float | None = None) -> None:
        """Step until exactly this time; by default, the setup's end."""
        target = self._end if time is None else float(time)
        if not self.time <= target < math.inf:
            raise SetupError(f"cannot advance to t = {target:g} from t = {self.time:g}")
        while self.time < target:
            self.take_steps(_STEPS_PER_LOOK, math.inf, min(target, self.next_output))

    def take_steps(self, most: int, pause: float, goal: float) -> int:
        """From one step to so many, but none once `pause` is past. Returns their number. They are
        those that `step` would take, and none goes beyond the goal.
        """
        if self._eulerian and not self._callback:
            most = min(most, _STEPS_PER_LOOK - self.steps % _STEPS_PER_LOOK)
            shortest = _COLLAPSE * self._end  # no step counts as longer than the run
            pace = Pace(self._cfl, self._max_step, shortest, goal, pause)
            if done := self._eulerian.stride(self.time, most, pace):
                self.time, self.steps, self.dt = done.time, self.steps + done.steps, done.dt
                self._longest = max(self._longest, min(done.longest, self._end))
                if self.steps % _STEPS_PER_LOOK == 0:
                    self._warn()
                return done.steps
        self._step_towards(goal)
        return 1

    def snapshot(self) -> Snapshot:
        """A copy of the present fields."""
        view = self.view()
        view.fields = {name: values.copy(order="K") for name, values in view.fields.items()}
        view.distributions = {
            n: d._replace(values=d.values.copy()) for n, d in view.distributions.items()
        }
        return view

    def view(self) -> Snapshot:
        """The present fields without a copy, valid until the next step; and the particles."""
        particles = self.particles()  # first, since it takes the array in which the fields lie
        view = self.mesh_view()
        view.particles = particles
        if hasattr(self.solver, "distributions"):
            view.distributions = self.solver.distributions()
        return view

    def particles(self) -> dict[str, Particles]:
        """Those that this rank has, by set."""
        if self.setup.particles and hasattr(self.solver, "particles"):
            return self.solver.particles(self.time)
        return {}

    def mesh_view(self) -> Snapshot:
        """The same without the particles."""
        if self._refined:
            return self._refined.snapshot(self.time, self.steps)
        gamma, solver = self.setup.physics.index, self.solver
        return Snapshot(
            self.time,
            self.steps,
            self.grid,
            gamma,
            solver.fields(),
            solver.deformation(),
            solver.box,
            self.setup.system,
        )

    def save(self) -> Saved:
        """What `saved` takes."""
        return self.solver.save() | {
            "clock": [self.time, self.dt, self._longest],
            "steps": self.steps,
        }

    def _step_towards(self, goal: float) -> float:
        if self._refined:
            with ranks.together():
                self._refined.adapt(self.time)
        is_even = self.setup.physics.needs_even_steps
        horizon = math.inf if is_even else self._pulses.horizon(self.time)
        target = min(goal, horizon, *(t for t in self._starts if t > self.time))
        stable, remaining, end = self.stable_step(), target - self.time, self._end
        while True:
            if stable < _COLLAPSE * self._longest or end + stable == end:
                reason = f"the time step has collapsed to {self.show(stable, form='.3g')}"
                raise self._failure(reason, self.solver.limiting_cell())
            # Two equal steps in place of a whole one and a sliver.
            dt = stable
            if remaining < 2 * stable:
                dt = remaining if remaining <= stable else remaining / 2
            elif is_even and remaining < math.inf:
                dt = remaining / math.ceil(remaining / stable)
            try:
                if self._attempt(self.time, dt):
                    break
            except CellError as error:
                raise self._failure(str(error), error.cell) from None
            stable = dt / 4
        if is_even:
            self._pulses.note_step(self.time, dt)
        self.time = target if dt == remaining else self.time + dt
        self.steps, self.dt = self.steps + 1, dt
        if stable > self._longest:
            self._longest = max(self._longest, min(stable, end))
        if self.steps % _STEPS_PER_LOOK == 0 or self.time == goal:
            self._warn()
        if self.time == end and self._eulerian:
            for notice in self._eulerian.notices():
                logging.getLogger("hydro").info(notice)
        if self.time >= self.next_output:
            self.next_output = self._find_next_output()
        if self._callback:
            self._callback(self)
        return dt

    def _attempt_together(self, time: float, dt: float) -> bool:
        with ranks.together():
            return self.solver.advance(time, dt)

    def _fault_near(self, last: Snapshot) -> str | None:
        """A state that an equation of state cannot describe, and that some cell is close to."""
        found, setup = [], self.setup
        for cells in last.slabs() if setup.physics.matters else ():
            fractions = [cells[name] for name in setup.fractions]
            rest = 1 - sum(fractions, 0 * cells["density"])
            for eos, own in zip(setup.physics.media, [*fractions, rest], strict=False):
                density, pressure = (cells[name][own > 0.99] for name in ("density", "pressure"))
                with np.errstate(all="ignore"):
                    temperature = (
                        cells["temperature"][own > 0.99]
                        if "temperature" in cells
                        else eos.temperature(density, pressure)
                    )
                found.append(fault_in(eos, density, temperature, setup.system, nearby=True))
        return next(filter(None, ranks.gather(next(filter(None, found), None))), None)

    def _failure(self, reason: str, cell: tuple[int, ...]) -> RunError:
        check_sides(self.setup, self.time)
        index, last, found = cell[: len(self.grid.axes)], self.mesh_view(), None
        level = ""
        if isinstance(last, RefinedSnapshot):
            level = f" on level {cell[3]}"
            if (flat := last.cells_at(cell[3], [np.array([n]) for n in index]).item()) >= 0:
                found = {name: last[name][flat] for name in last}
        elif all(n in part for n, part in zip(index, last.box, strict=False)):
            inside = tuple(n - part.start for n, part in zip(index, last.box, strict=False))
            found = {name: last[name][inside] for name in last}
        values = next(filter(None, ranks.gather(found)))

        def shown(name: str) -> str:
            return f"{name} = {self.show(values[name], dimension_of(name))}"

        when, cause = self.show(self.time, form=".9g"), self._fault_near(last)
        advice = f"The likely cause: {cause}." if cause else self.solver.advice
        place = ", ".join(shown(axis.name) for axis in self.grid.axes)
        fields = ", ".join(map(shown, last.fields))
        return RunError(
            f"step {self.steps + 1} failed at t = {when}: {reason} at {place} "
            f"(cell {', '.join(map(str, index))}{level}).\n"
            f"Before the step that cell had {fields}.\n"
            + ("" if "equation of state" in reason else advice)
        )
