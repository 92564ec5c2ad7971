"""One stage of the unsplit finite-volume update, put together as a pipeline.

conserved → primitive → reconstruction → (half step) → fluxes → update → safeguards → CFL rate
"""

import math
from collections.abc import Sequence

from hydro.eulerian import kinematic, safeguards
from hydro.eulerian.fluxes import Fluxes
from hydro.eulerian.mhd.induction import Induction
from hydro.eulerian.model import Model, StoredState
from hydro.eulerian.primitives import per_mass
from hydro.eulerian.scalars import Scalar, ScalarAdvection
from hydro.eulerian.term import Term, constrained
from hydro.eulerian.time_step import add_cfl_rate
from hydro.eulerian.update import Sides, Updater
from hydro.kernels.common import add_up, times, total
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import ONE, ZERO, Field, Fields, Pipeline, number, stencil, uniform
from hydro.physics.euler import Conserved
from hydro.solver import (
    DUAL_ENERGY_ADDED,
    DUAL_ENERGY_CELLS,
    FLOOR_ENERGY,
    FLOOR_MASS,
    FLOORED_CELLS,
    Entry,
)


@pointwise
def _with_rates(
    gas: Conserved, tracers: State, rates: Conserved, dt: Lanes, weight: Lanes
) -> State:
    """U + weight Δt S. Tracers keep their share of the mass."""
    new = gas + (weight * dt) * rates
    return State(new, tracers * (new.density / gas.density))


class Stage:
    """The pipeline from `state` to `result`. Its totals are budget entries, then the CFL rate.

    A blended stage also reads the step's `start`, and a careful one the fallback's `flags`.
    """

    def __init__(self, model: Model, terms: Sequence[Term], blended: bool, careful: bool) -> None:
        self.pipeline = pipeline = Pipeline()
        self._model, self._terms, self._updater = model, terms, Updater(pipeline, model)
        self._state = model.stored("state")
        self._start = start = model.stored("start") if blended else None
        self._fluxes = fluxes = Fluxes(pipeline, model, terms, self._state, careful)
        flows = [flux.density for flux in fluxes.faces]
        self._advection = ScalarAdvection(self._updater, fluxes.cells, flows)

        sides = [self._gas_sides(axis) for axis in range(model.dimensions)]
        gas, first = self._state.gas, start and start.gas
        if model.is_kinematic:  # the frozen velocity is put back in the end
            gas = pipeline.map(kinematic.at_rest, gas)
            first = first and pipeline.map(kinematic.at_rest, first)
        self._gas: Conserved = self._updater.apply(gas, first, sides)
        self._tracers = self._advance_tracers()
        for term in terms:
            if rates := term.rates(pipeline, fluxes.centres):
                before = self._gas, self._tracers, rates, model.dt, model.weight
                self._gas, self._tracers = pipeline.map(_with_rates, *before)
        field, self._centred = self._advance_field() if model.magnetic else ((), ())
        if model.scheme.dual_energy:
            self._use_entropy(model.scheme.dual_energy)
        if model.scheme.max_alfven_speed:
            self._cap_alfven_speed(model.scheme.max_alfven_speed)

        result = constrained(
            pipeline, terms, self._state, StoredState(self._gas, field, self._tracers)
        )
        self._updater.store("result", result)
        add_cfl_rate(pipeline, model, terms, result)

    def _gas_sides(self, axis: int) -> Sides:
        flux = self._fluxes.faces[axis]
        if self._model.is_kinematic:
            faces = (stencil(one, axis, 0, 1) for one in (flux.energy, flux.momentum[axis]))
            energy = self.pipeline.map(kinematic.with_work, *faces, self._fluxes.centres.pressure)
            pairs = self._updater.sides(flux.density, axis), self._updater.with_areas(energy, axis)
            return Sides(*(Conserved(a, ZERO, ZERO, ZERO, b) for a, b in zip(*pairs, strict=True)))
        sides = self._updater.gas_sides(flux, axis)
        for term in self._terms:
            sides = term.with_fluxes(self.pipeline, self._fluxes.centres, axis, sides)
        return sides

    def _advance_field(self) -> tuple[Fields, Fields]:
        """The new field, on the faces and in the middle of the cells."""
        induction = Induction(self.pipeline, self._model)
        start = self._start.field if self._start else None
        field = induction.advanced(self._state.field, start, self._fluxes.emfs)
        centred, before = induction.centred(field), self._fluxes.cells.field
        energy = induction.gas_energy(
            self._gas.energy, before, start and induction.centred(start), centred
        )
        self._gas = self._gas if self._model.is_kinematic else self._gas.replace(energy=energy)
        return field, centred

    def _advance_tracers(self) -> Fields:
        model, apply = self._model, self.pipeline.map
        sets: dict[int, dict[int, Scalar]] = {}
        for n, amount in enumerate(self._state.tracers):
            value = apply(per_mass, amount, self._state.gas.density)
            start = self._start.tracers[n] if self._start else None
            members = sets.setdefault(n if model.tracer_sets[n] < 0 else model.tracer_sets[n], {})
            members[n] = Scalar(value, amount, start, uniform(model.tracer_bounds[n]))
        if not sets:
            return ()
        scalars = {n: scalar for members in sets.values() for n, scalar in members.items()}
        amounts = self._advection.advanced(*(list(members.values()) for members in sets.values()))
        new = {
            n: apply(safeguards.keep_within, amount, self._gas.density, scalar.bounds)
            for (n, scalar), amount in zip(scalars.items(), amounts, strict=True)
        }
        kept, clipped = zip(*(new[n] for n in sorted(new)), strict=True)
        self._report({FLOORED_CELLS: apply(total, *clipped)})
        return kept

    def _use_entropy(self, fraction: float) -> None:
        """Entropy is taken afresh from the pressure in each stage, so it is not stored."""
        apply, cells, eos = self.pipeline.map, self._fluxes.cells, uniform(self._model.eos)
        start = None
        if self._start:
            _, start = apply(
                safeguards.entropy, apply(Conserved.primitive, self._start.gas, eos), eos
            )
        value, amount = apply(safeguards.entropy, cells, eos)
        (amount,) = self._advection.advanced([Scalar(value, amount, start, uniform([0, math.inf]))])
        compression: Fields = (ZERO,) * 3
        for axis, ratio in enumerate(uniform(self._model.ratios)):
            fields = cells.density, cells.velocity[axis], cells.pressure
            lines = (stencil(one, axis, -2, 2) for one in fields)
            compression = apply(safeguards.steepest_compression, *lines, ratio, compression)
        energy, used, added = apply(
            safeguards.dual_energy,
            self._gas,
            self._centred,
            amount,
            compression,
            number(fraction),
            eos,
        )
        self._gas = self._gas.replace(energy=energy)
        self._report({DUAL_ENERGY_CELLS: used, DUAL_ENERGY_ADDED: added})

    def _cap_alfven_speed(self, speed: float) -> None:
        density, energy, factor, used, mass, added = self.pipeline.map(
            safeguards.cap_alfven_speed, self._gas, self._centred, number(speed)
        )
        self._gas = self._gas.replace(density=density, energy=energy)
        self._tracers = self.pipeline.map(times, self._tracers, factor)
        self._report({FLOORED_CELLS: used, FLOOR_MASS: mass, FLOOR_ENERGY: added})

    def _report(self, amounts: dict[Entry, Field]) -> None:
        for entry, value in amounts.items():
            self.pipeline.fold(entry, add_up, value, ONE if entry.is_count else self._model.volume)
