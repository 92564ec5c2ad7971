"""The time loop: one solver, and the choice of each time step."""

import math
from collections.abc import Mapping
from typing import Any

import psutil

from hydro.cadence import next_time
from hydro.config.schema import Setup
from hydro.config.setup import Overrides, Source, load_setup
from hydro.errors import RunError, SetupError
from hydro.eulerian.solver import EulerianSolver
from hydro.parallel.threads import available_cores
from hydro.snapshot import Snapshot
from hydro.solver import CellError, Solver

_COLLAPSE = 1e-8
"""A run fails when its time step has fallen to this fraction of the longest so far."""


def format_bytes(count: float) -> str:
    """A size in the unit that suits it."""
    for unit in ("kB", "MB", "GB", "TB"):
        count /= 1000
        if count < 999.5:
            break
    return f"{count:.3g} {unit}"


class Simulation:
    """A setup in motion. It writes no files.

    `setup` is the name of a shipped setup, a path or a dict; `overrides` maps dotted keys to values.
    """

    def __init__(
        self,
        setup: Source | Setup,
        overrides: Overrides = None,
        *,
        threads: int | None = None,
        _saved: Mapping[str, Any] | None = None,
    ) -> None:
        if threads is not None and (not hasattr(threads, "__index__") or threads < 1):
            raise SetupError(f"threads must be a whole number from 1, not {threads!r}")
        self._setup = setup if isinstance(setup, Setup) else load_setup(setup, overrides)
        self._grid = self._setup.mesh.grid
        solver = EulerianSolver(self._setup, threads or available_cores())
        self._solver: Solver = solver
        self._memory = solver.memory
        self._check_memory()
        self.time, self.steps, self.dt = 0.0, 0, 0.0
        """The time reached, the steps taken, and the length of the last."""
        self._longest = 0.0
        if _saved is None:
            solver.start()
        else:
            solver.restore(_saved)
            self.time, self.dt, self._longest = map(float, _saved["clock"][()])
            self.steps = int(_saved["steps"][()])
        self._next_output = self._find_next_output()
        solver.stable_step(self.time)  # finds a faulty boundary state before anything is written

    def _check_memory(self) -> None:
        if self._memory > (have := psutil.virtual_memory().total):
            message = (
                f"{self._grid.cells:.4g} cells need {format_bytes(self._memory)} of memory, but "
                f"this machine has {format_bytes(have)}. Use fewer cells"
            )
            raise self._setup.error([(("mesh",), message)])

    def _find_next_output(self) -> float:
        return next_time(self.time, self._setup.output.every, float(self._setup.time.end))

    def step(self) -> float:
        """Take one time step, and return its length. Steps land on output times and on the end."""
        return self._step_towards(self._next_output)

    def advance(self, time: float | None = None) -> None:
        """Step until exactly this time; by default, the setup's end."""
        target = float(self._setup.time.end if time is None else time)
        if not self.time <= target < math.inf:
            raise SetupError(f"cannot advance to t = {target:g} from t = {self.time:g}")
        while self.time < target:
            self._step_towards(min(target, self._next_output))

    def snapshot(self) -> Snapshot:
        """A copy of the present fields."""
        view = self._view()
        view.fields = {name: values.copy(order="K") for name, values in view.fields.items()}
        return view

    def _view(self) -> Snapshot:
        """The present fields without a copy, valid until the next step."""
        gamma = float(self._setup.physics.gamma)
        return Snapshot(self.time, self.steps, self._grid, gamma, self._solver.fields())

    def _save(self) -> dict[str, Any]:
        """What `_saved` takes."""
        return self._solver.save() | {"clock": [self.time, self.dt, self._longest], "steps": self.steps}

    def _step_towards(self, target: float) -> float:
        stable = self._setup.time.cfl * self._solver.stable_step(self.time)
        remaining = target - self.time
        while True:
            end = self._setup.time.end
            if stable < _COLLAPSE * self._longest or end + stable == end:
                reason = f"the time step has collapsed to {stable:.3g}"
                raise self._failure(reason, self._solver.limiting_cell())
            # Two equal steps in place of a whole one and a sliver.
            dt = remaining if remaining <= stable else min(stable, remaining / 2)
            try:
                if self._solver.advance(self.time, dt):
                    break
            except CellError as error:
                raise self._failure(str(error), error.cell) from None
            stable = dt / 2
        self.time = target if dt == remaining else self.time + dt
        self.steps, self.dt = self.steps + 1, dt
        self._longest = max(self._longest, min(stable, end))
        if self.time >= self._next_output:
            self._next_output = self._find_next_output()
        return dt

    def _failure(self, reason: str, cell: tuple[int, ...]) -> RunError:
        index = cell[: len(self._grid.axes)]
        state = ", ".join(f"{name} = {v[index]:.6g}" for name, v in self._solver.fields().items())
        return RunError(
            f"step {self.steps + 1} failed at t = {self.time:.9g}: {reason} at "
            f"{self._grid.describe(cell)}.\nBefore the step that cell had {state}.\n"
            "Try a lower time.cfl, scheme.flux=hlle, scheme.reconstruction=muscl with "
            "scheme.limiter=minmod, or a higher scheme.density_floor; check the boundaries there."
        )
