"""The solver of shallow water."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hydro.eulerian.term import STEPS_PER_RADIAN
from hydro.kernels.cache import compiling
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import ZERO, Pipeline, number, stored, uniform
from hydro.kernels.sweep import Sweep
from hydro.kernels.tasks import reach
from hydro.liquid.model import LiquidModel, per_first
from hydro.liquid.solver import LiquidSolver
from hydro.mesh.block import Piece
from hydro.parallel.ranks import ranks
from hydro.problem.complaints import Key
from hydro.problem.fields import Profile
from hydro.problem.setup import Setup
from hydro.shallow.sides import ShallowSides
from hydro.shallow.step import Step, cfl_rate
from hydro.solver import FALLBACK_CELLS, OUTRUN, Saved

_DRY = 1e-8
"""The default `dry_depth`, over the greatest initial depth; or with no water, over Δx."""


@pointwise
def _energies(state: State, bottom: Lanes, g: Lanes) -> State:
    """The total; h v²/2; and g h (h/2 + b)."""
    depth, x, y = state
    kinetic, potential = 0.5 * per_first(x * x + y * y, depth), g * depth * (0.5 * depth + bottom)
    return State(kinetic + potential, kinetic, potential)


class ShallowWaterSolver(LiquidSolver):
    """Creating one allocates and compiles nothing."""

    advice = "Try a lower time.cfl or a higher scheme.dry_depth; check the boundaries there."
    sides: ShallowSides

    def __init__(self, setup: Setup, threads: int) -> None:
        model, self._dry, self._deepest = LiquidModel(setup), np.full(1, 1e-300), np.zeros(1)
        self._pipeline = Step(model, uniform(self._dry)[0]).pipeline
        super().__init__(model, reach(self._pipeline), threads)
        self.small_arrays["deepest"] = self._deepest
        self.fields_needed = 2 * model.components + 7
        self._turning = 0.0

    def _keep(self, key: Key, profile: Profile, is_odd: bool = False) -> np.ndarray:
        """Store a field with its ghosts, which are images. Returns it without them."""
        name, box = str(key[-1]), self.box
        array = self.domain.arrays[name] = self.block.allocate(1)
        self.block.view(array)[0] = values = self.sampled(key, profile, box)
        self.sides.fill_even(array)
        for axis in range(self.model.dimensions * is_odd):
            signs = self.domain.images(axis, False, (-1, -1))[1]
            signs = np.expand_dims(signs, [n for n in range(3) if n != axis])
            array.values[0] *= np.where(self.domain.given_ghosts(axis), 1, signs)
        return values

    def allocate(self) -> None:
        physics = self.setup.physics
        if physics.bottom:
            self.domain.arrays["bottom"] = self.block.allocate(1)
        super().allocate()
        self.sides = ShallowSides(self.domain, self.model, uniform(self._dry)[0])
        if physics.coriolis:  # behind a wall the Earth turns the other way, or water would cross it
            largest = abs(self._keep(("physics", "coriolis"), physics.coriolis, True)).max()
            self._turning = STEPS_PER_RADIAN * ranks.maximum(float(largest))
        for name, formula in vars(physics.friction).items() if physics.friction else ():
            if formula:
                key = "physics", "friction", name
                self.refuse_negative(key, self._keep(key, formula), self.box)

    @property
    def _bottom(self) -> np.ndarray:
        if "bottom" not in self.domain.arrays:
            return np.zeros(self.block.cells)
        return self.block.view(self.domain.arrays["bottom"])[0]

    def start(self) -> None:
        self.allocate()
        if bottom := self.setup.physics.bottom:
            self._bottom[...] = self.sampled(("physics", "bottom"), bottom, self.box)
            self.sides.fill_bottom(self.domain.arrays["bottom"])
        for box in self.domain.slabs():
            cells = self.block.view(self.state, box)
            for key, profile in self.setup.profiles.items():
                cells[self.model.names.index(str(key[-1]))] = self.sampled(key, profile, box)
            self.refuse_negative(
                ("initial", "depth"), cells[0], box, ". For dry land give the surface"
            )
            cells[1:] *= cells[0]
        self.begin()
        self._deepest[0] = self.model.bounds[0, 1] or self.model.grid.axes[0].width
        self._take_stock()

    def _take_stock(self) -> None:
        self._dry[0] = self.setup.scheme.dry_depth or _DRY * self._deepest[0]
        self.sides.fill(self.state, self.time[0])
        self._rate = ranks.maximum(max(float(self._rates().max()), self.sides.rate))

    def _rates(self) -> np.ndarray:
        cells, numbers = (
            State(*self.block.view(self.state)[:3]),
            (self.setup.physics.g, self._dry[0]),
        )
        with np.errstate(all="ignore"):
            return cfl_rate(cells, State(*self.model.per_widths), *numbers)

    def stable_step(self, time: float) -> float:
        return 1 / rate if (rate := max(self._rate, self._turning)) else math.inf

    def limiting_cell(self) -> tuple[int, ...]:
        return self.largest_at(self._rates())

    @cached_property
    def _sweep(self) -> Sweep:
        return self.domain.sweep(self._pipeline, "state", "result")

    def advance(self, time: float, dt: float) -> bool:
        if self.sides.vary:  # the fluxes are those of the step's middle
            self.sides.fill(self.state, time + dt / 2)
            if ranks.maximum(self.sides.rate) * dt > OUTRUN:
                return False
            if self.setup.initial.tracers:
                self.note_inflow(self.state)
        self.model.set_step(dt, 1.0)
        totals = self._sweep.run(self.state, result := self.free_array())
        if (rate := ranks.maximum(self._sweep.peak)) * dt > OUTRUN:
            return False
        self.budget[FALLBACK_CELLS] += sum(ranks.gather(totals[:, 0].sum()))
        self.sides.fill(result, time + dt)
        self.state, self.time[0] = result, time + dt
        self._rate = ranks.maximum(max(rate, self.sides.rate))
        return True

    def fields(self) -> dict[str, np.ndarray]:
        cells, found = self.block.view(self.state), self.block.view(self.free_array())
        found[0], found[1:] = cells[0], 0
        np.divide(cells[1:], cells[0], found[1:], where=cells[0] > 0)
        fields = dict(zip(self.model.names, found, strict=True))
        fields |= {"surface": cells[0] + self._bottom, "bottom": self._bottom}
        shape = self.block.cells[: self.model.dimensions]
        return {name: values.reshape(shape) for name, values in fields.items()}

    @cached_property
    @compiling()
    def _totals(self) -> Callable[..., dict[str, float]]:
        pipeline, model, physics = Pipeline(), self.model, self.setup.physics
        state = stored("state", model.components)
        bottom = stored("bottom", 1)[0] if physics.bottom else ZERO
        energies = pipeline.map(_energies, state[:3], bottom, number(physics.given("g")))
        names = ["mass", "momentum_x", "momentum_y", "energy", "kinetic_energy", "potential_energy"]
        names += [f"mass_{name}" for name in model.names[model.tracers]]
        densities = dict(zip(names, (*state[:3], *energies, *state[3:]), strict=True))
        return self.integrals(pipeline, densities, "state")

    def totals(self) -> dict[str, float]:
        return self._totals(self.state) | self.repairs()

    def weaknesses(self, time: float) -> list[str]:
        return self.sides.warnings(self.state)

    def _bottom_piece(self) -> dict[str, Piece]:
        whole = self.model.grid.box
        has_one = self.setup.physics.bottom
        return {"bottom": Piece.on_disk(self._bottom, self.box, whole)} if has_one else {}

    def save(self) -> Saved:
        return super().save() | self._bottom_piece()

    def restore(self, saved: Mapping[str, Any]) -> None:
        self.allocate()
        for name, piece in self._bottom_piece().items():
            piece.values[...] = saved[name][piece.place]
            self.sides.fill_bottom(self.domain.arrays[name])
        super().restore(saved)
        self._take_stock()
