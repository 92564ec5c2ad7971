"""What changes each cell's heat on its own: heating and cooling, and two temperatures."""

import math

import numpy as np

from hydro.formulas.expression import Formula
from hydro.formulas.lowering import Law
from hydro.kernels.common import peak
from hydro.kernels.elementary import exp, log1p, tanh
from hydro.kernels.lanes import Lanes, Mask, State, iterate, maximum, minimum, pointwise, where
from hydro.kernels.pipeline import ZERO, Pipeline, number, stored, uniform
from hydro.lagrangian import layout
from hydro.lagrangian.domain import Domain, book, booked, maxima
from hydro.lagrangian.thermal import (
    SHARING,
    check_in_cells,
    store_heat,
    thermal_arrays,
    thermal_fields,
)
from hydro.mesh.block import BlockArray
from hydro.numerics.heating import heated_above
from hydro.physics.eos.ideal import IdealGas
from hydro.problem.laws import HeatingLaws, cooling_rate, net_heating, valid_or_infinite
from hydro.solver import CHANGE_PER_STEP, FLOOR_ENERGY, FLOORED_CELLS, HEAT_ADDED, Budget
from hydro.transport.thermal import Thermal, coldest

(_FAULTS,) = stored("faults", 1)
_CHANGE_PER_SUBSTEP = 0.1
"""Of the lower of two temperatures."""


@pointwise
def _rate(heat: Lanes, cell: Thermal, laws: State) -> State:
    """`net_heating`, per unit mass."""
    return net_heating(laws, cell.eos, **cell.variables(heat)) / cell.whole(cell.density)


@pointwise
def _floors(cell: Thermal, least: Lanes, temperature: Lanes | None) -> tuple[Lanes, Lanes]:
    """The heat at which cooling stops, and that to which colder gas is raised."""
    given = 0.0 if temperature is None else cell.heat_at(temperature)
    base = coldest(cell.eos, cell.density)
    return maximum(least if base is None else least + base, given), given


@pointwise
def _heat(cell: Thermal, laws: State, dt: Lanes, *floors: Lanes) -> State:
    """The new heat, the laws' and the floor's share in it, 1 if it is at the floor, and the fault
    that `heated` has found.
    """
    old, (least, given) = where(cell.mass > 0, cell.heat, 0.0), _floors(cell, *floors)
    raised = where(cell.mass > 0, maximum(given, old), 0.0)
    terms = coldest(cell.eos, cell.density), raised, dt, least, _rate, cell, laws
    new, fault = heated_above(*terms) if any(laws) else (raised, 0.0)
    gains = cell.mass * cell.whole(State(new - raised, raised - old))
    return where(cell.mass > 0, State(new, *gains, where(new <= least, 1.0, 0.0), fault), 0.0)


@pointwise
def _cooling_rate(cell: Thermal, laws: State, *floors: Lanes) -> Lanes:
    """One over the cooling time."""
    found = cooling_rate(cell.heat, _rate(cell.heat, cell, laws)[0], _floors(cell, *floors)[0])
    return where(cell.mass > 0, found, 0.0)


@pointwise
def _electrons_change(cell: Thermal, heat: Lanes, sharing: Lanes, *floors: Lanes) -> Lanes:
    """The share by which their heat changes, as far as the ions do not follow at once. The jump up
    to a floor does not count, since no shorter step would lessen it.
    """
    old = maximum(cell.heat, _floors(cell, *floors)[1])
    size = maximum(maximum(heat, old), maximum(0.01 * cell.energy, 1e9 * floors[0]))
    return where(cell.mass > 0, (1 - sharing) * abs(heat - old) / size, 0.0)


class Heating:
    """Heating and cooling, and the floor on the temperature."""

    def __init__(self, domain: Domain, floor: np.ndarray) -> None:
        setup, self._domain, self._dt = domain.setup, domain, np.zeros(1)
        self._laws, temperature = HeatingLaws(setup, domain.clock), setup.physics.temperature_floor
        pipeline, cell, laws = Pipeline(), thermal_fields(domain, True), self._laws.laws
        floors = *uniform(floor.reshape(1)), number(temperature) if temperature else None
        heat, *amounts, fault = pipeline.map(_heat, cell, laws, *uniform(self._dt), *floors)
        store_heat(pipeline, cell, heat)
        self._faults = domain.allocate("faults", 1)
        pipeline.store(_FAULTS, fault)
        for entry, amount in zip((HEAT_ADDED, FLOOR_ENERGY, FLOORED_CELLS), amounts, strict=True):
            book(pipeline, entry, amount)
        terms = cell, heat, cell.sharing, *floors
        pipeline.fold(
            "change", peak, pipeline.map(_electrons_change, *terms) if cell.sharing else ZERO
        )
        pipeline.fold("fault", peak, fault)
        self._sweep, self._fastest = domain.sweep(pipeline), None
        if setup.time.cooling_limit:
            pipeline = Pipeline()
            pipeline.fold(
                "rate", peak, pipeline.map(_cooling_rate, thermal_fields(domain), laws, *floors)
            )
            self._fastest = domain.sweep(pipeline)

    def advance(self, state: BlockArray, time: float, dt: float, budget: Budget) -> float:
        """In place. Returns one over the longest accurate step; infinity if this has failed."""
        self._dt[0] = dt
        self._domain.clock.set(time + dt / 2, dt)
        *_, change, fault = maxima(totals := self._sweep.run(state))
        if fault:
            heat = self._domain.mesh.cells(self._faults, _FAULTS)
            values = thermal_arrays(self._domain, state).variables(heat)
            self._laws.check({n: one[heat > 0] for n, one in values.items()} | {"t": time + dt / 2})
            return math.inf
        budget.add(booked(self._sweep, totals))
        return change / (CHANGE_PER_STEP * dt)

    def limiting_rate(self, state: BlockArray) -> float:
        """One over the longest step that `time.cooling_limit` allows, at `cfl` 1."""
        if not (self._fastest and (limit := self._domain.setup.time.cooling_limit)):
            return 0.0
        self._fastest.run(state)
        return self._fastest.peak * min(self._domain.setup.time.cfl, 1) / limit


@pointwise
def _exchanged(cell: Thermal, law: Law, dt: Lanes) -> State:
    """The electrons' energy after d(T_e − T_i)/dt = −(T_e − T_i)/τ; the `sharing`; and 1 if τ is
    not valid, when the energy is that at which it was found.

    Each substep is exact for τ as it is half-way through. Of what electrons gain in a split step,
    the share φ = tanh(Δt/τ) τ/Δt goes into T_e − T_i: that gives the right steady difference, is
    of second order for a slow exchange, and for a fast one is a gas of one temperature.
    """
    mean = cell.energy / 2

    def time_at(heat: Lanes) -> Lanes:
        return valid_or_infinite(law(**cell.replace(electron_energy=heat).variables(heat)))

    def substep(now: State) -> tuple[State, Mask]:
        heat, left = now
        share = _CHANGE_PER_SUBSTEP * (mean - abs(mean - heat) + 1e-9 * mean) / abs(mean - heat)
        change = minimum(share, 1.0) * (mean - heat)
        span = -time_at(heat + change / 2) * log1p(-minimum(share, 0.99))
        goes_on = (share < 0.99) & (span < left)
        return where(goes_on, State(heat + change, left - span), now), goes_on

    start, left = iterate(substep, State(cell.heat, dt), cell.mass > 0, 1000)
    heat, fault = start, 0.0
    for span in (left / 2, left):
        time = time_at(heat)
        fault = where((time < math.inf) | ~(cell.mass > 0), fault, 1.0)
        heat = where(fault > 0, heat, mean + (start - mean) * exp(-span / time))
    kept = where(dt > 1e-8 * time, tanh(dt / time) * time / dt, 1.0)
    return State(heat, (1 - kept) / (1 + kept), fault)


@pointwise
def _squeezed(old: State, volume: Lanes, energy: Lanes, eos: IdealGas) -> Lanes:
    """The electrons stay on their adiabat, which leaves the heat of shocks to the ions.

    The step's error falls on the ions too, so their share may at most halve in one step, or cold
    ions would be left with no heat.
    """
    old_volume, old_energy, electrons = old
    most = 0.5 * (1 + electrons / old_energy) * energy
    return minimum(
        electrons * eos.adiabatic_gain(where(volume > 0, old_volume / volume, 1.0)), most
    )


class TwoTemperatures:
    """How electrons and ions share the energy."""

    def __init__(self, domain: Domain, relaxation_time: Formula) -> None:
        self._domain, self._formula, self._dt = domain, relaxation_time, np.zeros(1)
        pipeline, law = Pipeline(), domain.clock.law(relaxation_time)
        *found, fault = pipeline.map(_exchanged, thermal_fields(domain), law, *uniform(self._dt))
        domain.allocate("sharing", 1)
        pipeline.store((layout.ELECTRON_ENERGY, SHARING), tuple(found))
        pipeline.fold("fault", peak, fault)
        self._exchange = domain.sweep(pipeline)
        pipeline, old = Pipeline(), (layout.VOLUME, layout.ENERGY, layout.ELECTRON_ENERGY)
        volume, energy, electrons = map(layout.in_result, old)
        pipeline.store(electrons, pipeline.map(_squeezed, old, volume, energy, domain.eos))
        self.follow_motion = domain.sweep(pipeline).run
        """From the state and the result of a motion, set the electrons' energy in the result."""

    def advance(self, state: BlockArray, time: float, dt: float, budget: Budget) -> float:
        """Their exchange of heat, in place. Returns zero, or infinity if the step has failed."""
        self._dt[0] = dt
        self._domain.clock.set(time + dt / 2)
        if not maxima(self._exchange.run(state))[-1]:
            return 0.0
        key = "two_temperature", "relaxation_time"
        check_in_cells(self._domain, state, key, self._formula, time + dt / 2)
        return math.inf
