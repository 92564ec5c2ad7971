"""One stage of the unsplit finite-volume update, put together as a pipeline.

conserved → primitive → reconstruction → (half step) → fluxes → update → safeguards → survey
"""

import math

from hydro.eulerian import safeguards
from hydro.eulerian.curvature import radial_gain
from hydro.eulerian.faces import replaced
from hydro.eulerian.induction import Induction
from hydro.eulerian.model import AREAS, CURVATURE, TORQUE_ARMS, Model
from hydro.eulerian.scalars import Carrier, Scalar, per_mass
from hydro.eulerian.survey import add_survey
from hydro.eulerian.transport import Transport, primitives
from hydro.eulerian.update import Updater
from hydro.kernels.common import copy
from hydro.kernels.pipeline import ONE, ZERO, Argument, Field, Fields, Pipeline, stencil, uniform
from hydro.physics import euler
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY
from hydro.physics.mhd import FIELD

_NO_FIELD = (ZERO,) * 3


class Stage:
    """The pipeline from `state` to `result`. Its totals are the peak `rate` and the repairs.

    A blended stage also reads the step's `start`, and a careful one the fallback's `flags`.
    """

    def __init__(self, model: Model, blended: bool, careful: bool) -> None:
        self.pipeline = pipeline = Pipeline()
        self._model, self._updater = model, Updater(pipeline, model)
        self._state = model.stored("state")
        self._start = model.stored("start") if blended else None
        self._transport = transport = Transport(pipeline, model, self._state, careful)
        self._carrier = Carrier(
            self._updater, transport.cells, [f[DENSITY] for f in transport.fluxes]
        )

        sides = [self._gas_sides(axis) for axis in range(model.dimensions)]
        self._gas = self._updater.apply(
            self._state[:FIELD], self._start and self._start[:FIELD], sides
        )
        field, self._centred = self._advance_field() if model.magnetic else ((), ())
        self._tracers = self._advance_tracers()
        if model.scheme.dual_energy:
            self._use_entropy(model.scheme.dual_energy)
        if model.scheme.max_alfven_speed:
            self._cap_alfven_speed(model.scheme.max_alfven_speed)
        if model.isothermal:  # its energy is not conserved, and nothing reads it
            self._gas = replaced(self._gas, PRESSURE, ZERO)

        result = model.stored("result")
        pipeline.store(result[:FIELD], copy, self._gas)
        for component, one in enumerate(field + self._tracers, FIELD):
            pipeline.store((result[component],), copy, one, closed=model.staggered(component))
        add_survey(pipeline, model, self._gas, self._centred)

    def _gas_sides(self, axis: int) -> tuple[Argument, ...]:
        """What enters through the lower face, and leaves through the upper, with the sources."""
        pipeline, transport = self.pipeline, self._transport
        fluxes, radial = transport.fluxes[axis], axis == 0 and self._model.curved
        arms = [AREAS, None, AREAS, TORQUE_ARMS, AREAS]
        pairs = [self._updater.sides(f, axis, areas) for f, areas in zip(fluxes, arms, strict=True)]
        if radial:
            terms = pairs[VELOCITY], AREAS, transport.centres, CURVATURE
            pairs[VELOCITY] = *pipeline.map(radial_gain, *terms), ZERO
        if balance := transport.balances.get(axis):
            sides = pairs[VELOCITY + axis], pairs[PRESSURE], pairs[DENSITY]
            momentum, energy = balance.gains(*sides, transport.centres)
            pairs[VELOCITY + axis], pairs[PRESSURE] = (momentum, ZERO), (energy, ZERO)
        return tuple(zip(*pairs, strict=True))

    def _advance_field(self) -> tuple[Fields, Fields]:
        """The new field, on the faces and in the middle of the cells."""
        induction, place = Induction(self.pipeline, self._model), slice(FIELD, FIELD + 3)
        start = self._start and self._start[place]
        field = induction.advanced(self._state[place], start, self._transport.edges)
        centred, before = induction.centred(field), self._transport.cells[place]
        energy = induction.gas_energy(
            self._gas[PRESSURE], before, start and induction.centred(start), centred
        )
        self._gas = replaced(self._gas, PRESSURE, energy)
        return field, centred

    def _advance_tracers(self) -> Fields:
        model, apply = self._model, self.pipeline.map
        sets: dict[int, dict[int, Scalar]] = {}
        for n, amount in enumerate(self._state[model.width :]):
            (value,) = apply(per_mass, amount, self._state[DENSITY])
            start = self._start[model.width + n] if self._start else None
            members = sets.setdefault(n if model.tracer_sets[n] < 0 else model.tracer_sets[n], {})
            members[n] = Scalar(value, amount, start, uniform(model.tracer_bounds[n]))
        new = {}
        for members in sets.values():
            amounts = self._carrier.advanced(list(members.values()))
            for (n, scalar), amount in zip(members.items(), amounts, strict=True):
                new[n], clipped = apply(
                    safeguards.keep_within, amount, self._gas[DENSITY], scalar.bounds, results=2
                )
                self._report(floored_cells=clipped)
        return tuple(new[n] for n in sorted(new))

    def _use_entropy(self, fraction: float) -> None:
        """Entropy is taken afresh from the pressure in each stage, so it is not stored."""
        pipeline, gas, start = self.pipeline, uniform(self._model.gas), None
        if self._start:
            first = pipeline.map(euler.primitive, self._start[:FIELD], gas, results=FIELD)
            _, start = pipeline.map(safeguards.entropy, first, gas, results=2)
        value, amount = pipeline.map(
            safeguards.entropy, self._transport.cells[:FIELD], gas, results=2
        )
        (amount,) = self._carrier.advanced([Scalar(value, amount, start, uniform([0, math.inf]))])
        field, (share,) = self._centred or _NO_FIELD, uniform([fraction])
        compression: Fields = (ZERO,) * 3
        cells, ratios = self._transport.cells, uniform(self._model.ratios)
        for axis in range(self._model.dimensions):
            lines = (stencil(cells[n], axis, -2, 2) for n in (DENSITY, VELOCITY + axis, PRESSURE))
            compression = pipeline.map(
                safeguards.steepest_compression, *lines, ratios[axis], compression, results=3
            )
        energy, used, added = pipeline.map(
            safeguards.dual_energy, self._gas, field, amount, compression, share, gas, results=3
        )
        self._gas = replaced(self._gas, PRESSURE, energy)
        self._report(dual_energy_cells=used, dual_energy_added=added)

    def _cap_alfven_speed(self, speed: float) -> None:
        density, energy, factor, used, mass, added = self.pipeline.map(
            safeguards.cap_alfven_speed, self._gas, self._centred, *uniform([speed]), results=6
        )
        self._gas = (density, *self._gas[VELOCITY:PRESSURE], energy)
        self._tracers = tuple(self._updater.times(amount, factor) for amount in self._tracers)
        self._report(floored_cells=used, floor_mass=mass, floor_energy=added)

    def _report(self, **repairs: Field) -> None:
        for name, value in repairs.items():
            weight = ONE if name.endswith("_cells") else self._model.volume
            self.pipeline.fold(name, safeguards.add_up, value, weight)


def output_pipeline(model: Model) -> Pipeline:
    """From `state` to the primitive fields, in the middle of each cell, in `result`."""
    pipeline, state = Pipeline(), model.stored("state")
    fields = primitives(pipeline, model, state)
    for amount in state[model.width :]:
        fields += pipeline.map(per_mass, amount, state[DENSITY])
    for target, one in zip(model.stored("result"), fields, strict=True):
        pipeline.store((target,), copy, one)
    return pipeline
