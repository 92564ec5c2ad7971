"""One stage of the unsplit finite-volume update, put together as a pipeline.

conserved → primitive → reconstruction → (half step) → fluxes → update → safeguards → CFL rate
"""

import math
from collections.abc import Sequence

from hydro.eulerian import kinematic, safeguards
from hydro.eulerian.bodies.walls import CutCells
from hydro.eulerian.fluxes import Fluxes
from hydro.eulerian.mhd.induction import Induction
from hydro.eulerian.model import Model, StoredState
from hydro.eulerian.primitives import per_mass
from hydro.eulerian.scalars import Scalar, ScalarAdvection
from hydro.eulerian.term import Term, completing, constrained
from hydro.eulerian.time_step import add_cfl_rate
from hydro.eulerian.update import NO_FLUX, Sides, Updater
from hydro.kernels.common import add_up, times, total
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import ONE, ZERO, Field, Fields, Pipeline, number, stencil, uniform
from hydro.mesh.metric import UNITY
from hydro.physics.eos.general import GeneralGas
from hydro.physics.euler import Conserved
from hydro.problem.strays import OUTSIDE_MATTER, has_limits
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


def _report(pipeline: Pipeline, model: Model, amounts: dict[Entry, Field]) -> None:
    for entry, value in amounts.items():
        pipeline.fold(entry, add_up, value, ONE if entry.is_count else model.volume(pipeline))


def _clipped(pipeline: Pipeline, model: Model, density: Field, tracers: Fields) -> Fields:
    if not tracers:
        return ()
    pairs = zip(tracers, map(uniform, model.tracer_bounds), strict=True)
    found = (pipeline.map(safeguards.keep_within, one, density, bounds) for one, bounds in pairs)
    kept, clipped = zip(*found, strict=True)
    _report(pipeline, model, {FLOORED_CELLS: pipeline.map(total, *clipped)})
    return kept


def _capped(pipeline: Pipeline, model: Model, state: StoredState, centred: Fields) -> StoredState:
    if not (speed := model.scheme.max_alfven_speed):
        return state
    density, energy, factor, used, mass, added = pipeline.map(
        safeguards.cap_alfven_speed, state.gas, centred, number(speed)
    )
    _report(pipeline, model, {FLOORED_CELLS: used, FLOOR_MASS: mass, FLOOR_ENERGY: added})
    gas = state.gas.replace(density=density, energy=energy)
    return StoredState(gas, state.field, pipeline.map(times, state.tracers, factor))


def keeps_cold_flow(model: Model) -> bool:
    """Whether a careful stage has `safeguards.cold_flow`."""
    is_warm = not model.eos.has_energy or model.is_kinematic
    return bool(model.grid.axes[0].power) and not (
        is_warm or model.scheme.dual_energy or model.materials
    )


def finishing(model: Model, terms: Sequence[Term]) -> Pipeline:
    """What a stage leaves until terms have completed it. It works on `state`, in place."""
    pipeline, old = Pipeline(), model.stored("state")
    new = old._replace(tracers=_clipped(pipeline, model, old.gas.density, old.tracers))
    new = _capped(pipeline, model, new, Induction(pipeline, model).centred(old.field))
    if model.frozen or model.cut:
        new = constrained(pipeline, terms, old, new)
    for target, value in zip((*old.gas, *old.tracers), (*new.gas, *new.tracers), strict=True):
        if target != value:
            pipeline.store(target, value)
    add_cfl_rate(pipeline, model, terms, new)
    return pipeline


def extending(model: Model) -> Pipeline:
    """`result` = `start` + weight · (`state` − `start`), with the energy of the field."""
    pipeline, state, start = Pipeline(), model.stored("state"), model.stored("start")
    updater, induction = Updater(pipeline, model), Induction(pipeline, model)
    gas, field, tracers = (
        updater.apply(*pair, [NO_FLUX] * model.dimensions)
        for pair in zip(state[:3], start[:3], strict=True)
    )
    if field:
        centred = (induction.centred(one) for one in (state.field, start.field, field))
        gas = gas.replace(energy=induction.gas_energy(gas.energy, *centred))
    updater.store("result", StoredState(gas, field, tracers))
    return pipeline


class Stage:
    """The pipeline from `state` to `result`. Its totals are budget entries, then the CFL rate.

    A blended stage also reads the step's `start`, and a careful one the fallback's `flags`. If
    terms complete it, the last safeguards and the CFL rate are left to `finishing`.
    """

    def __init__(self, model: Model, terms: Sequence[Term], blended: bool, careful: bool) -> None:
        # The search for a temperature is one long chain. Short rows have no room for two of those.
        is_chain = isinstance(model.local_eos, GeneralGas) and not model.is_refined
        self.pipeline = pipeline = Pipeline(
            registers=2 if is_chain and not completing(terms) else 1
        )
        self._model, self._terms, self._updater = model, terms, Updater(pipeline, model)
        state = model.stored("state")
        self._state = state._replace(gas=model.without_idle(state.gas))
        self._start = start = model.stored("start") if blended else None
        self._fluxes = fluxes = Fluxes(pipeline, model, terms, self._state, careful)
        self._advection = ScalarAdvection(
            self._updater, fluxes.relative, fluxes.flows, fluxes.averages
        )

        self._cuts = CutCells(self._updater, fluxes.centres, fluxes.near)
        sides = [self._gas_sides(axis) for axis in range(model.dimensions)]
        if model.cut:
            self._cuts.book_impulses(fluxes.faces)
        gas, first = self._state.gas, start and start.gas
        if model.is_kinematic:  # the frozen velocity is put back in the end
            gas = pipeline.map(kinematic.at_rest, gas)
            first = first and pipeline.map(kinematic.at_rest, first)
        self._gas: Conserved = model.without_idle(self._updater.apply(gas, first, sides))
        self._tracers, is_whole = self._advance_tracers(), not completing(terms)
        if is_whole:
            self._tracers = _clipped(pipeline, model, self._gas.density, self._tracers)
        for term in terms:
            if rates := term.rates(pipeline, fluxes.centres):
                before = self._gas, self._tracers, rates, model.dt, model.weight
                self._gas, self._tracers = pipeline.map(_with_rates, *before)
        materials: Fields = ()
        if interfaces := fluxes.interfaces:
            materials = interfaces.advanced(start, fluxes.flows, fluxes.per_mass, self._gas.density)
        if has_limits(model.setup):
            _report(
                pipeline,
                model,
                {Entry(OUTSIDE_MATTER, True): getattr(fluxes.near, "outside", ZERO)},
            )
        field, self._centred = self._advance_field() if model.magnetic else ((), ())
        if model.scheme.dual_energy:
            self._use_entropy(model.scheme.dual_energy)
        elif keeps_cold_flow(model):
            self._keep_cold_flow(careful)
        result = StoredState(self._gas, field, self._tracers, materials)
        if is_whole:
            result = _capped(pipeline, model, result, self._centred)
        result = constrained(pipeline, terms, self._state, result)
        self._updater.store("result", result)
        if is_whole:
            add_cfl_rate(pipeline, model, terms, result)

    def _gas_sides(self, axis: int) -> Sides:
        flux = self._fluxes.faces[axis]
        if self._model.is_kinematic:
            faces = (stencil(one, axis, 0, 1) for one in (flux.energy, flux.momentum[axis]))
            energy = self.pipeline.map(kinematic.with_work, *faces, self._fluxes.centres.pressure)
            pairs = self._updater.sides(flux.density, axis), self._updater.with_areas(energy, axis)
            lower, upper = (Conserved(a, ZERO, ZERO, ZERO, b) for a, b in zip(*pairs, strict=True))
            return Sides(lower, upper, flux)
        sides = self._updater.gas_sides(flux, axis)
        if self._model.has_cuts:
            sides = sides._replace(flux=self._fluxes.whole[axis])
        return self._cuts.complete(axis, sides, self._with_terms)

    def _with_terms(self, axis: int, sides: Sides) -> Sides:
        for term in self._terms:
            sides = term.with_fluxes(self.pipeline, self._fluxes.centres, axis, sides)
        return sides

    def _advance_field(self) -> tuple[Fields, Fields]:
        """The new field, on the faces and in the middle of the cells."""
        induction = Induction(self.pipeline, self._model)
        start = self._start.field if self._start else None
        field = induction.advanced(self._state.field, start, self._fluxes.emfs)
        centred, before = induction.centred(field), self._fluxes.stored_cells.field
        energy = induction.gas_energy(
            self._gas.energy, before, start and induction.centred(start), centred
        )
        self._gas = self._gas if self._model.is_kinematic else self._gas.replace(energy=energy)
        return field, centred

    def _advance_tracers(self) -> Fields:
        model, apply = self._model, self.pipeline.map
        scalars = []
        for n, amount in enumerate(self._state.tracers):
            value = apply(per_mass, amount, self._state.gas.density)
            start = self._start.tracers[n] if self._start else None
            scalars.append(Scalar(value, amount, start, uniform(model.tracer_bounds[n])))
        order = [n for members in model.tracer_groups for n in members]
        groups = [[scalars[n] for n in members] for members in model.tracer_groups]
        amounts: Fields = ()
        fluxes: Fields = ()
        if groups:
            amounts, fluxes = self._advection.advanced(*groups), self._advection.fluxes[0]
        places = sorted(range(len(order)), key=order.__getitem__)
        for term in self._terms:
            tracers = tuple(fluxes[n] for n in places)
            term.note_fluxes(self.pipeline, self._fluxes.faces, tracers, self._fluxes.emfs)
        return tuple(amounts[n] for n in places)

    def _keep_cold_flow(self, careful: bool) -> None:
        pipeline, model, cells, used, added = (
            self.pipeline,
            self._model,
            self._fluxes.cells,
            ZERO,
            ZERO,
        )
        if careful:
            lines = tuple(
                stencil(cells.velocity[n], n, -1, 1)
                for n in range(model.dimensions)
                if not model.metric.length(n)
            )
            across = tuple(
                cells.velocity[n] for n in range(model.dimensions) if model.metric.length(n)
            )
            applies = model.scaled(
                pipeline, ONE, model.topology.rings.is_apart if model.topology.rings else UNITY
            )
            rest = uniform(model.floors)[1], applies, self._fluxes.near
            energy, used, added = pipeline.map(
                safeguards.cold_flow, self._gas, cells.gas, lines, across, *rest
            )
            self._gas = self._gas.replace(energy=energy)
        pipeline.fold(DUAL_ENERGY_CELLS, add_up, used, ONE)
        pipeline.fold(DUAL_ENERGY_ADDED, add_up, added, model.volume(pipeline) if careful else ONE)

    def _use_entropy(self, fraction: float) -> None:
        """Entropy is taken afresh from the pressure in each stage, so it is not stored."""
        apply, cells, eos = self.pipeline.map, self._fluxes.cells, self._model.local_eos
        start = None
        if self._start:
            _, start = apply(
                safeguards.entropy, apply(Conserved.primitive, self._start.gas, eos), eos
            )
        value, amount = apply(safeguards.entropy, cells, eos)
        (amount,) = self._advection.advanced([Scalar(value, amount, start, uniform([0, math.inf]))])
        compression: Fields = (ZERO,) * 3
        for axis, ratio in enumerate(self._model.cell_ratios(self.pipeline)):
            fields = cells.density, self._fluxes.relative.velocity[axis], cells.pressure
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
        _report(self.pipeline, self._model, {DUAL_ENERGY_CELLS: used, DUAL_ENERGY_ADDED: added})
