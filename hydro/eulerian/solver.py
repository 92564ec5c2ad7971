"""The Eulerian solver: a block of conserved variables and the stages that advance it."""

import math
from collections.abc import Mapping
from dataclasses import asdict, astuple, replace
from functools import cached_property
from typing import Any

import numpy as np

from hydro.config.schema import Setup
from hydro.eulerian.boundaries import Boundaries
from hydro.eulerian.initial import set_initial_state
from hydro.eulerian.integrators import COURANT_LIMITS, INTEGRATORS
from hydro.eulerian.positivity import FLOOR_FRACTIONS, Fallback, Repairs, apply_floors
from hydro.eulerian.stage import Stages
from hydro.eulerian.survey import crossing_rate
from hydro.eulerian.totals import Totals
from hydro.kernels.pipeline import Pipeline
from hydro.kernels.schedule import reach
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import Block, BlockArray
from hydro.parallel.threads import Team

_OUTRUN = 1.02
"""A step is refused if the waves that it creates, as at an initial jump, break the stability limit.
The margin keeps a run at cfl 1 from tripping over speeds that merely drift."""

_CELLS_PER_THREAD = 16_384
"""With fewer cells than this for each, waking a thread costs more than it saves."""


class EulerianSolver:
    """See `hydro.solver.Solver`. Creating one allocates and compiles nothing."""

    def __init__(self, setup: Setup, threads: int) -> None:
        self._setup, self._grid = setup, setup.mesh.grid
        self._stages = Stages(setup)
        self._integrator = INTEGRATORS[str(setup.scheme.integrator)]
        self._courant = COURANT_LIMITS[str(setup.scheme.integrator)]
        self._block = Block(self._grid.shape, reach(self._stages.stage(False, careful=True)))
        self._team = Team(max(1, min(threads, self._grid.cells // _CELLS_PER_THREAD)))
        self._repairs = Repairs()
        self._least = np.zeros(2)
        """The least initial density and pressure, which set the scale of the floors."""

    @property
    def memory(self) -> int:
        """The bytes that a run needs: the states, the fallback's flags and one field of output."""
        states = 2 if len(self._integrator) == 1 else 3
        return self._block.bytes_per_component * (states * self._stages.components + 2)

    def _allocate(self) -> None:
        # The state at a step's start is never overwritten, so a failed step loses nothing.
        self._state, *self._spare = (
            self._block.allocate(self._stages.components)
            for _ in range(2 if len(self._integrator) == 1 else 3)
        )
        self._boundaries = Boundaries(self._setup, self._block, self._team, self._stages)

    def _sweep(self, pipeline: Pipeline, *names: str) -> Sweep:
        return Sweep(pipeline, self._block, self._team, dict.fromkeys(names, self._state))

    @cached_property
    def _stage_sweeps(self) -> dict[bool, Sweep]:
        return {
            blended: self._sweep(self._stages.stage(blended, False), "state", "start", "result")
            for blended in self._stages.blendings
        }

    @cached_property
    def _survey(self) -> Sweep:
        return self._sweep(self._stages.survey(), "state")

    @cached_property
    def _output(self) -> Sweep:
        return self._sweep(self._stages.output(), "state", "result")

    @cached_property
    def _totals(self) -> Totals:
        return Totals(self._grid, self._stages, self._block, self._team, self._state)

    @cached_property
    def _fallback(self) -> Fallback:
        fill = self._boundaries.fill_flags
        return Fallback(self._stages, self._block, self._team, self._state, fill)

    def start(self) -> None:
        self._allocate()
        self._least = set_initial_state(self._setup, self._stages, self._block, self._state)
        self._boundaries.keep(lambda side: self._block.view(self._state, side.edge))
        self._take_stock()

    def _take_stock(self) -> None:
        """Find the first step's limit before the floors are set: they apply to new states only."""
        self._rate = float(self._survey.run(self._state).max())
        chosen = self._setup.scheme.density_floor, self._setup.scheme.pressure_floor
        defaults = self._least * FLOOR_FRACTIONS
        self._stages.floors[:] = [a or b for a, b in zip(chosen, defaults, strict=True)]

    def stable_step(self, time: float) -> float:
        rate = self._rate
        for side in self._boundaries.given:
            rate = max(rate, side.rate(time))
        return self._courant / rate if rate else math.inf

    def limiting_cell(self) -> tuple[int, ...]:
        stages, peaks = self._stages, []
        for box in self._grid.slabs():
            with np.errstate(all="ignore"):
                cells = self._block.view(self._state, box)
                rates = crossing_rate(cells, stages.spacing, np.zeros(2), stages.gas)
            inside = np.unravel_index(rates.argmax(), rates.shape)
            peaks.append((rates.max(), tuple(r[n] for r, n in zip(box, inside, strict=True))))
        return max(peaks, key=lambda peak: peak[0])[1]

    def advance(self, time: float, dt: float) -> bool:
        state, step = self._state, None
        for number, (fraction, weight) in enumerate(self._integrator):
            result, blended = self._spare[number % 2], weight != 1
            self._boundaries.fill(state, time + fraction * dt)
            self._stages.set_step(dt, weight)
            totals = self._stage_sweeps[blended].run(state, self._state, result)
            if step is not None:  # a stage keeps this share of what floors added before it
                step.floor_mass *= weight
                step.floor_energy *= weight
            rate = float(totals.max())
            if rate == math.inf:
                step = step or Repairs()
                rates = totals.max(axis=(1, 2))
                arrays = state, self._state, result
                step.fallback_cells += self._fallback.redo(arrays, blended, rates)
                rate = float(rates.max())
                if rate == math.inf:
                    rate = self._floor(state, result, rates, step)
            if rate * dt > _OUTRUN:
                return False
            state = result
        self._spare[self._spare.index(state)], self._state, self._rate = self._state, state, rate
        if step is not None:
            sums = (a + b for a, b in zip(astuple(self._repairs), astuple(step), strict=True))
            self._repairs = Repairs(*sums)
        return True

    def _floor(
        self, before: BlockArray, after: BlockArray, rates: np.ndarray, step: Repairs
    ) -> float:
        """Apply the floors, add them to the step's repairs, and return the new peak rate."""
        count, mass, energy = apply_floors(self._stages, self._block, before, after, rates)
        volume = math.prod(axis.width for axis in self._grid.axes)
        step.floored_cells += count
        step.floor_mass += mass * volume
        step.floor_energy += energy * volume
        return float(self._survey.run(after).max())

    def fields(self) -> dict[str, np.ndarray]:
        self._output.run(self._state, self._spare[0])
        values = self._block.view(self._spare[0]).reshape(-1, *self._grid.shape)
        return dict(zip(self._setup.fields, values, strict=True))

    def totals(self) -> dict[str, float]:
        return self._totals(self._state) | self.repairs()

    def repairs(self) -> dict[str, float]:
        return asdict(self._repairs)

    def save(self) -> dict[str, np.ndarray]:
        state = self._block.view(self._state)
        saved = {f"conserved/{name}": v.T for name, v in zip(self._conserved, state, strict=True)}
        for side in self._boundaries.given:
            if side.kept is not None:
                saved[f"fixed/{side.name}"] = side.kept
        saved |= {f"repairs/{name}": np.array(value) for name, value in self.repairs().items()}
        return saved | {"least_initial": self._least}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._allocate()
        for name, values in zip(self._conserved, self._block.view(self._state), strict=True):
            values[...] = saved[f"conserved/{name}"][()].T
        self._boundaries.keep(lambda side: saved[f"fixed/{side.name}"][()])
        counts = {name: saved[f"repairs/{name}"][()].item() for name in self.repairs()}
        self._repairs = replace(self._repairs, **counts)
        self._least = np.array(saved["least_initial"])
        self._take_stock()

    @property
    def _conserved(self) -> list[str]:
        """The names of the state's components in a checkpoint."""
        names = (name.replace("velocity", "momentum") for name in self._setup.fields)
        return ["energy" if name == "pressure" else name for name in names]
