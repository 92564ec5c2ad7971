"""The solver of incompressible flow: Runge-Kutta, with a projection in each stage."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hydro.errors import RunError
from hydro.eulerian.terms.driving import DRIVING_ENERGY
from hydro.eulerian.terms.random_force import RandomForce
from hydro.formulas.expression import Formula
from hydro.incompressible.cells import Tracers, centring, densities
from hydro.incompressible.driving import Driving
from hydro.incompressible.geometry import keep_geometry
from hydro.incompressible.limits import step_rate
from hydro.incompressible.model import IncompressibleModel
from hydro.incompressible.openings import Openings
from hydro.incompressible.projection import Projection, divergence, is_plain, size_of
from hydro.incompressible.sides import IncompressibleSides
from hydro.incompressible.stage import Stage
from hydro.kernels.cache import compiling
from hydro.kernels.common import peak
from hydro.kernels.pipeline import Pipeline, stored, uniform
from hydro.kernels.sweep import Sweep
from hydro.kernels.tasks import reach
from hydro.liquid.solver import LiquidSolver
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import closed_box
from hydro.numerics.elliptic.conductance_loops import ROWS
from hydro.numerics.integrators import COURANT_LIMITS, INTEGRATORS
from hydro.parallel.ranks import ranks
from hydro.physics.state import PRESSURE
from hydro.problem.laws import check_law
from hydro.problem.setup import Setup
from hydro.snapshot import Particles
from hydro.solver import OUTRUN, Saved

_MOST_DIVERGENCE, _PROJECTIONS = 5e-11, 4
"""Of |div v| Δx over the largest speed. Where round-off leaves more, it is projected again."""
_NOTICED = 0.1

_NO_PRESSURE = (
    "no pressure makes the flow free of divergence. Check that no body cuts off an inflow from "
    "every outflow side, that in each closed part as much leaves as enters, and that "
    "gravity is finite"
)
_PROJECTED = (
    "the initial velocity has a divergence or crosses a wall, and removing that part has changed "
    f"it by over {_NOTICED:.0%} of its largest value."
)


class IncompressibleSolver(LiquidSolver):
    """Creating one allocates and compiles nothing."""

    advice = "Check the boundaries there, and any formula for the viscosity or gravity."
    model: IncompressibleModel
    sides: IncompressibleSides

    def __init__(self, setup: Setup, threads: int) -> None:
        model, self._reached = IncompressibleModel(setup), np.zeros(1)
        if ranks.size > 1 and not is_plain(model):
            message = "with bodies, an outflow side or a density that varies, it runs on one rank"
            raise setup.error([(("physics", "equations"), message)])
        self._pipeline = Stage(model, uniform(self._reached)[0]).pipeline
        super().__init__(model, max(reach(self._pipeline), 3), threads)
        self._force = RandomForce(setup) if setup.physics.driving else None
        self._tracers = Tracers(model, []) if setup.particles else None
        self.small_arrays |= self._force.saved if self._force else {}
        self.small_arrays |= self._tracers.saved if self._tracers else {}
        self.budget |= {DRIVING_ENERGY: 0.0} if self._force else {}
        self._left = self.small_arrays["divergence"] = np.zeros(1)
        self._courant = COURANT_LIMITS[str(setup.scheme.integrator)] / OUTRUN
        self.fields_needed = (
            4 * model.components + 5 + (ROWS + 7) * (not is_plain(model)) + 40 * model.has_bodies
        )
        self._warnings: list[str] = []
        self._is_centred = False
        """Whether `centred` has the present state and its pressure."""

    def allocate(self) -> None:
        super().allocate()
        domain, model = self.domain, self.model
        self.sides = IncompressibleSides(domain, model)
        self._centred = domain.arrays["centred"] = self.block.allocate(model.components + 1)
        if bodies := keep_geometry(domain, model):
            self._warnings += bodies.warnings
        self.small_arrays["surplus"] = self.sides.surplus
        self._openings = Openings(domain, model, self.sides)
        self._project = Projection(domain, model, self.sides)
        self._stage = domain.sweep(self._pipeline, "state", "start", "result")
        pipeline, state = Pipeline(), model.liquid()
        sizes = (
            pipeline.map(size_of, one)
            for one in ((divergence(pipeline, model, state),), state.velocity)
        )
        for one in (*sizes, step_rate(pipeline, model)):
            pipeline.fold("peak", peak, one)
        self._survey = domain.sweep(pipeline, "state")
        if self._force:
            self._force.allocate(domain)
            self._driving = Driving(domain, model, self._force, self.sides)
        if self._tracers:
            self._tracers.domain = domain
            self._tracers.begin(self.state)

    def _sample(self) -> None:
        """A formula gives the velocity on the faces. An array has it in the cells."""
        model, state, on_cells = self.model, self.state, []
        for key, profile in self.setup.profiles.items():
            axis = model.staggered(n := model.names.index(str(key[-1])))
            faces = [axis] if axis is not None and isinstance(profile, Formula) else []
            on_cells += [axis] if axis is not None and not faces else []
            for box in (closed_box(box, faces) for box in self.domain.slabs()):
                self.block.view(state, box)[n] = self.sampled(key, profile, box, faces)
        cells = self.block.view(state)
        cells[model.tracers] *= cells[0]
        for axis in on_cells:
            self.block.view(spare := self.block.allocate(1))[0] = cells[1 + axis]
            self.sides.fill_even(spare)
            state.values[1 + axis] = 0.5 * (spare.values[0] + np.roll(spare.values[0], 1, axis))

    def start(self) -> None:
        self.allocate()
        self._sample()
        model, state = self.model, self.state
        given = self.block.view(state)[1:PRESSURE].copy()
        self.begin()
        for n in (n for n in range(3) if model.free(n)):
            state.values[1 + n] *= self.domain.arrays[f"free_{n}"].values[0]
        self._fill(state, 0.0, True)
        if not self._projected(state, 0.0, 0.0):
            raise self.setup.error([(("initial",), _NO_PRESSURE)])
        change, size = ranks.maxima(
            [abs(self.block.view(state)[1:PRESSURE] - given).max(), abs(given).max()]
        )
        if change > _NOTICED * size and not (model.has_bodies or model.has_inlets):
            self._warnings.append(_PROJECTED)
        self._rate, self._speed, self._left[0] = self._measured
        state.values[PRESSURE] = self._pressure().values[PRESSURE]
        if self._tracers:
            self._tracers.start(state)
            self._move_tracers(0.0)

    def _fill(self, array: BlockArray, time: float, is_new: bool) -> None:
        if is_new and self.model.has_inlets and not self.model.has_outlets:
            self._openings.balance(array, time)
        else:
            self.sides.fill(array, time)

    def _measure(self, array: BlockArray, speed: float) -> bool:
        """Whether it has no divergence, beside its own speed or one that it had."""
        left, own, rate = ranks.maxima(self._survey.run(array).max(axis=(0, 2)).tolist())
        left = left / max(self.model.per_widths) / max(own, speed, 1e-280)
        self._measured = rate, own, left
        return left <= _MOST_DIVERGENCE

    def _projected(self, array: BlockArray, time: float, per_time: float) -> bool:
        """For an array that has its ghosts, and keeps them. False if there is no solution."""
        speed = 0.0
        for _ in range(_PROJECTIONS):
            if (speed := max(speed, self._project(array, array, per_time))) == math.inf:
                break
            self.sides.fill(array, time)
            if self._measure(array, speed):
                if self._measured[0] == math.inf:
                    self._check_laws(array, time)
                return True
        return False

    def _staged(
        self, state: BlockArray, time: float, dt: float, fraction: float, weight: float
    ) -> BlockArray | None:
        """The next stage's input, or None if it has no pressure."""
        self.model.set_step(dt, weight)
        self.model.clock.set(time + fraction * dt)
        self._reached[0] = reached = (fraction + 1) * dt
        self._stage.run(state, self.state, result := self.domain.pool.take())
        self._fill(result, then := time + weight * reached, self.sides.vary)
        return result if self._projected(result, then, 1 / (weight * dt)) else None

    def stable_step(self, time: float) -> float:
        rate = max(self._rate / self._courant, self._force.rate if self._force else 0.0)
        return 1 / rate if rate else math.inf

    def _check_laws(self, array: BlockArray, time: float) -> None:
        self._centring.run(array, array)
        values = dict(zip(self.model.names, self.block.view(self._centred), strict=False))
        for n in (0, *range(self.model.components)[self.model.tracers]):
            values[self.model.names[n]] = values[self.model.names[n]].clip(*self.model.bounds[n])
        values |= self.model.grid.coordinates(self.box) | {"t": np.array(time)}
        for name, law in self.setup.physics.diffusion_laws.items():
            check_law(self.setup, (name,), law, values)

    def limiting_cell(self) -> tuple[int, ...]:
        pipeline, free = Pipeline(), self.free_array()
        pipeline.store(stored("result", 1), (step_rate(pipeline, self.model),))
        self.domain.sweep(pipeline, "state", "result").run(self.state, free)
        self._is_centred = False
        return self.largest_at(self.block.view(free)[0])

    def advance(self, time: float, dt: float) -> bool:
        state, pool, self._is_centred = self.state, self.domain.pool, False
        pool.keep_only(state)
        for fraction, weight, *_ in INTEGRATORS[str(self.setup.scheme.integrator)]:
            result = self._staged(state, time, dt, fraction, weight)
            if result is None or self._measured[0] * dt > 1:
                return False
            if self.sides.vary and self.model.has_inlets:
                self.note_inflow(result)
            if state is not self.state:
                pool.give_back(state)
            state = result
        if self._force:
            energy = self._driving.kick(state, pool.take(), self._project, time + dt / 2, dt)
            self.sides.fill(state, time + dt)
            if not (self._measure(state, 0.0) or self._projected(state, time + dt, 0.0)):
                return False
            if self._measured[0] * dt > 1:
                return False
            self._force.keep()
            self.budget[DRIVING_ENERGY] += energy
        self.state, self.time[0] = state, time + dt
        if self.sides.vary:  # at the very time that a restart would take
            self.sides.fill(state, time + dt)
            self._measure(state, self._measured[1])
        self._rate, self._speed, self._left[0] = self._measured
        if self._tracers:
            self._move_tracers(dt)
        return True

    @cached_property
    def _centring(self) -> Sweep:
        return centring(self.domain, self.model, bool(self._tracers))

    def _move_tracers(self, dt: float) -> None:
        assert self._tracers
        self._centring.run(self.state, self.state)
        self._tracers.follow_gas(self._centred, self.time[0], dt)
        self._is_centred = False

    def _pressure(self) -> BlockArray:
        """An array with that of this instant, from a very short step. The state's own is that of a
        stage.
        """
        if not self._is_centred:
            span = min(
                1 / self._rate if self._rate else math.inf, self.setup.time.max_step or math.inf
            )
            self.domain.pool.keep_only(self.state)
            surplus = self.sides.surplus.copy()
            found = self._staged(
                self.state, self.time[0], span / 1024 if span < math.inf else 1.0, 0, 1
            )
            self.sides.surplus[:] = surplus
            if found is None:
                raise RunError(f"at t = {self.setup.system.show(self.time[0])}: {_NO_PRESSURE}")
            if not (is_plain(self.model) or self.model.has_outlets):
                weights = 1 - self._solid if self.model.has_bodies else None
                found.values[PRESSURE] -= np.average(
                    self.block.view(found)[PRESSURE], weights=weights
                )
            self.model.clock.set(self.time[0])
            self._centring.run(self.state, found)
            self._with_pressure, self._is_centred = found, True
        return self._with_pressure

    @property
    def _solid(self) -> np.ndarray:
        return self.block.view(self.domain.arrays["solid"])[0]

    def fields(self) -> dict[str, np.ndarray]:
        self._pressure()
        found = dict(zip(self.model.names, self.block.view(self._centred), strict=False))
        found |= {"solid": self._solid} if self.model.has_bodies else {}
        shape = self.block.cells[: self.model.dimensions]
        return {name: values.reshape(shape) for name, values in found.items()}

    def particles(self, time: float) -> dict[str, Particles]:
        """Those that this rank has."""
        assert self._tracers
        self._pressure()
        return self._tracers.particles(self._centred, self._centred, time)

    @cached_property
    @compiling()
    def _totals(self) -> Callable[..., dict[str, float]]:
        return self.integrals(
            pipeline := Pipeline(), densities(pipeline, self.model), "state", "result"
        )

    def totals(self) -> dict[str, float]:
        totals = self._totals(self.state, self._pressure() if self.model.has_bodies else self.state)
        totals["max_div_v"] = float(self._left[0])
        if self._tracers:
            self._tracers.complete_history(totals)
        return totals | self.repairs()

    def weaknesses(self, time: float) -> list[str]:
        found = self._openings.warnings(self.state, self._speed) if self.model.has_outlets else []
        return self._warnings + found + (self._tracers.warnings() if self._tracers else [])

    def save(self) -> Saved:
        return super().save() | dict(self._tracers.pieces() if self._tracers else ())

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.allocate()
        super().restore(saved)
        self._measure(self.state, 0.0)
        self._rate, self._speed, _ = self._measured
        if self._tracers:
            self._tracers.restore(saved)
