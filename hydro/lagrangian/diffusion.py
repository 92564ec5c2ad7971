"""Conduction, radiation and resistivity, implicit and together, while the nodes stand still."""

import math
from collections.abc import Callable

import numpy as np

from hydro.kernels.cache import compiled
from hydro.kernels.common import add_up, peak
from hydro.kernels.lanes import Lanes, Record, State, pointwise, where
from hydro.kernels.pipeline import ONE, Pipeline, stored, uniform
from hydro.lagrangian import layout
from hydro.lagrangian.circuit import Circuit
from hydro.lagrangian.conduction import HeatProblem, LineConduction, Wall
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.drive import Drive
from hydro.lagrangian.face_conduction import FaceConduction
from hydro.lagrangian.field_diffusion import FieldDiffusion
from hydro.lagrangian.lines import overlap, rings
from hydro.lagrangian.sides import Side
from hydro.lagrangian.support_operator import SupportOperator
from hydro.lagrangian.thermal import store_heat, thermal_arrays, thermal_fields
from hydro.mesh.block import BlockArray
from hydro.physics.eos.ideal import IdealGas
from hydro.problem.laws import check_law, valid_or_infinite
from hydro.solver import (
    CHANGE_PER_STEP,
    CHANGE_PER_SUBSTEP,
    FADED,
    FALLBACK_CELLS,
    HEAT_ADDED,
    Budget,
)
from hydro.transport.thermal import Thermal

_TOLERANCE, _ITERATIONS = 1e-7, 40
_SHORTEST, _ROUND_OFF = 1 / 64, 1e-10

_CELLS = "f8[:, :, :]"
_KEYS = ("conductivity",), ("radiation", "opacity"), ("resistivity",)
_WORK = stored("diffusion", 11)
_PROBLEM = HeatProblem(*_WORK[:6])  # type: ignore[arg-type]
_RESISTIVITY, _HEAT, _OLD, _NEW, _DENSITY = _WORK[6:]


class _Laws(Record):
    """Each a function of the variables by name, or None."""

    conductivity: Callable[..., Lanes] | None
    opacity: Callable[..., Lanes] | None
    resistivity: Callable[..., Lanes] | None
    emission: Lanes

    def heat_conductivity(self, values: dict[str, Lanes]) -> Lanes:
        """With radiation's 4acT³/3κρ (Rosseland 1924); infinite if a law is not valid."""
        found = valid_or_infinite(self.conductivity(**values)) if self.conductivity else 0.0
        if self.opacity:
            opacity, cubed = self.opacity(**values), math.prod([values["temperature"]] * 3)
            light = 4 * self.emission * cubed / (3 * opacity * values["density"])
            found = found + where((opacity >= 0) & (opacity < math.inf), light, math.inf)
        return found


@pointwise
def _beginning(cell: Thermal) -> State:
    """The heat, its temperature, and the density."""
    return State(cell.heat, cell.temperature(cell.heat), cell.density)


@pointwise
def _linearised(cell: Thermal, guess: Lanes, laws: _Laws, weight: Lanes, dt: Lanes) -> State:
    """About the heat at the weighted time: κ, the diagonal, the source, T and η."""
    middle = cell.heat + weight * (guess - cell.heat)
    values, temperature = cell.variables(middle), cell.temperature(middle)
    diagonal = cell.capacity(temperature) / (weight * dt)
    source = diagonal * temperature - cell.mass * cell.whole(middle - cell.heat) / (weight * dt)
    resistivity = valid_or_infinite(laws.resistivity(**values)) if laws.resistivity else 0.0
    found = State(laws.heat_conductivity(values), diagonal, source, temperature, resistivity)
    return where(cell.mass > 0, found, 0.0)


@pointwise
def _next_guess(
    cell: Thermal, guess: Lanes, old: Lanes, joule: Lanes, inflow: Lanes, dt: Lanes
) -> State:
    """The heat and its temperature; then how far each has changed, and 1 if the heat is spent."""
    heat = cell.heat + (joule + dt * inflow) / cell.whole(cell.mass)
    new = cell.temperature(heat)
    found = State(heat, new, abs(heat - guess), abs(new - old), where(heat > 0, 0.0, 1.0))
    return where(cell.mass > 0, found, 0.0)


def _rings(old: np.ndarray, new: np.ndarray) -> bool:
    (width, height, depth), total, hottest = old.shape, 0.0, 0.0
    for k in range(depth):
        for j in range(height):
            total += overlap(old[:, j, k], new[:, j, k])
            for value in old[:, j, k]:
                hottest = max(hottest, value)
        for i in range(width * (height > 2)):
            total += overlap(old[i, :, k], new[i, :, k])
    for j in range(height * (depth > 2)):
        for i in range(width):
            total += overlap(old[i, j], new[i, j])
    return rings(total, hottest)


def _fading(old: np.ndarray, new: np.ndarray) -> tuple[float, float]:
    """The range of the old temperatures, and that of their changes."""
    low = least = np.inf
    high = most = -np.inf
    for k, j, i in np.ndindex(old.shape[::-1]):
        value = float(old[i, j, k])
        low, high, change = min(low, value), max(high, value), float(new[i, j, k]) - value
        least, most = min(least, change), max(most, change)
    return high - low, most - least


def _contrast(temperature: np.ndarray, density: np.ndarray) -> float:
    """The range that the temperature would have if it varied as much as the density does."""
    hottest, low, high = 0.0, np.inf, 0.0
    for k, j, i in np.ndindex(density.shape[::-1]):
        hottest, value = max(hottest, float(temperature[i, j, k])), float(density[i, j, k])
        low, high = min(low, value), max(high, value)
    return hottest * (1 - low / high)


class Diffusion:
    """Solves again and again, with the coefficients of the last solution at the weighted time."""

    def __init__(self, domain: Domain, drive: Drive, circuit: Circuit | None) -> None:
        self._domain, self._drive, physics, mesh = domain, drive, domain.setup.physics, domain.mesh
        resistivity = physics.resistivity if mesh.dimensions == 1 else None
        self._formulas = physics.conductivity, physics.opacity, resistivity
        self._emission = physics.emission
        self._is_linear = isinstance(domain.eos, IdealGas) and all(
            law.is_constant for law in self._formulas if law
        )
        self._array, self._numbers = domain.allocate("diffusion", len(_WORK)), np.zeros(2)
        self._problem = HeatProblem(*(mesh.cells(self._array, one) for one in _WORK[:6]))
        self._field = FieldDiffusion(domain, drive.sides, circuit) if resistivity else None
        self._conduction: LineConduction | SupportOperator | FaceConduction | None = None
        if physics.conductivity and (physics.saturation or mesh.dimensions == 3):
            self._conduction = FaceConduction(domain, drive.sides, _PROBLEM)
        elif (physics.conductivity or physics.opacity) and mesh.dimensions == 1:
            self._conduction = LineConduction(domain, drive.sides)
        elif physics.conductivity:
            self._conduction = SupportOperator(domain, drive.sides, _WORK[0])
        self._rings = compiled(_rings, f"b1({_CELLS}, {_CELLS})")
        self.fading = 0.0
        """The share of the temperature's range that the last step changed."""
        self._fading = compiled(_fading, f"UniTuple(f8, 2)({_CELLS}, {_CELLS})")
        self._is_heated = bool(physics.heating or physics.cooling or physics.sources) and bool(
            self._conduction
        )
        self._contrast = compiled(_contrast, f"f8({_CELLS}, {_CELLS})")
        *self._temperatures, self._density = mesh.block.view(self._array, mesh.box)[-3:]

        cell, (weight, dt) = thermal_fields(domain, True), uniform(self._numbers)
        laws = _Laws(
            *(f and domain.clock.law(f) for f in self._formulas), *uniform([self._emission])
        )
        begin, linearise, update, save = pipelines = [Pipeline() for _ in range(4)]
        begin.store((_HEAT, _OLD, _DENSITY), begin.map(_beginning, cell))
        found = linearise.map(_linearised, cell, _HEAT, laws, weight, dt)
        linearise.store((*_PROBLEM[:3], _PROBLEM.temperature, _RESISTIVITY), found)
        linearise.fold("coefficients", peak, (found[0], found[-1]), size=2)
        found = update.map(_next_guess, cell, _HEAT, _OLD, _PROBLEM.joule, _PROBLEM.inflow, dt)
        update.store((_HEAT, _NEW), found[:2])
        update.fold("peaks", peak, found, size=len(found))
        store_heat(save, cell, _HEAT)
        save.fold("inflow", add_up, _PROBLEM.inflow, ONE)
        self._begin, self._linearise, self._update, self._save = map(domain.sweep, pipelines)

    def advance(self, state: BlockArray, time: float, dt: float, budget: Budget) -> float:
        """In place. Returns one over the longest whole step that would be accurate, or infinity if
        this one has failed. It takes substeps where the differences of temperature fade fast.
        """
        left, span, changes, faded, least = 1.0, 1.0, 0.0, 0.0, None
        while left:
            if (found := self._solve(state, time + (1 - left) * dt, span * dt)) is None:
                return math.inf
            brought, change, redone = found
            spread, fading = self._fading(*self._temperatures)
            least = FADED * spread if least is None else least
            is_hasty = self._conduction and fading > CHANGE_PER_SUBSTEP * max(spread, least)
            if is_hasty and span > _SHORTEST and _ROUND_OFF < change <= CHANGE_PER_STEP:
                span /= 2
                continue
            conducted = span * dt * float(self._save.run(state).sum())
            cells = redone * self._domain.mesh.grid.cells
            budget.add(
                {HEAT_ADDED: conducted, layout.BOUNDARY_WORK: brought, FALLBACK_CELLS: cells}
            )
            if self._field:
                self._field.save(state)
            left, changes, faded = left - span, changes + change, faded + fading
            span = min(2 * span, left)
        self.fading = fading / (spread + fading) if fading and change > _ROUND_OFF else 0.0
        if self._is_heated and changes > _ROUND_OFF:  # splitting needs a balance to be resolved
            scale = max(spread, self._contrast(self._temperatures[1], self._density))
            changes = max(changes, faded / (scale + faded) if faded else 0.0)
        return changes / (CHANGE_PER_STEP * dt)

    def _solve(self, state: BlockArray, time: float, dt: float) -> tuple[float, float, int] | None:
        """What `_iterate` finds. A step that rings is redone fully implicit: then also 1."""
        weights = dict.fromkeys([self._domain.setup.scheme.time_weight or 0.5, 1.0])
        for redone, weight in enumerate(weights):
            if (found := self._iterate(state, weight, time, dt)) is None:
                continue
            field_rings = self._field and self._field.rings
            if weight == 1 or not (self._rings(*self._temperatures) or field_rings):
                return *found, redone
        return None

    def _iterate(
        self, state: BlockArray, weight: float, time: float, dt: float
    ) -> tuple[float, float] | None:
        """Returns the energy that the field has brought in, and the largest change of temperature
        over the highest; or None.
        """
        mesh, problem, brought = self._domain.mesh, self._problem, 0.0
        self._numbers[:] = weight, dt
        self._domain.clock.set(now := time + weight * dt)
        self._begin.run(state)
        if self._conduction:
            self._conduction.begin(state, self._walls(state, now))
        for _ in range(_ITERATIONS):
            largest = self._linearise.run(state).max(axis=(0, 2)).tolist()
            if math.inf in largest:
                cells, guess = thermal_arrays(self._domain, state), mesh.cells(self._array, _HEAT)
                self._check(
                    cells.variables(cells.heat + weight * (guess - cells.heat)) | {"t": now}
                )
                return None
            if self._field:
                lines = mesh.cells(self._array, _RESISTIVITY)[:, 0], problem.joule[:, 0]
                brought = self._field.solve(state, *lines, weight, time, dt)
            if self._conduction:
                mesh.wrap(self._array)
                self._conduction.solve(problem, dt, largest[0])
            heat, hottest, error, change, is_spent = (
                self._update.run(state).max(axis=(0, 2)).tolist()
            )
            if is_spent:
                return None
            if self._is_linear or error <= _TOLERANCE * heat:
                return brought, change / hottest
        return None

    def _check(self, values: dict[str, Lanes]) -> None:
        for key, formula in zip(_KEYS, self._formulas, strict=True):
            if formula:
                check_law(self._domain.setup, key, formula, values)

    def _walls(self, state: BlockArray, time: float) -> dict[Side, Wall]:
        walls = {}
        for side in (one for one in self._drive.sides if one.boundary.temperature):
            temperatures = self._drive.wall_temperature(side, state, time)
            cells = thermal_arrays(self._domain, state)
            values = {name: one[side.index] for name, one in cells.variables(cells.heat).items()}
            names = "temperature", "electron_temperature", "ion_temperature"
            values |= dict.fromkeys(names, temperatures) | {"t": time}
            functions = (f and (lambda f=f, **v: f(v)) for f in self._formulas)
            if (
                conductivity := float(
                    np.mean(_Laws(*functions, self._emission).heat_conductivity(values))
                )
            ) == math.inf:
                self._check(values)
            walls[side] = Wall(temperatures, conductivity)
        return walls
