"""Between stored states and primitive fields in the middle of the cells."""

from collections.abc import Callable

import numpy as np

from hydro.eulerian.averages import Averages
from hydro.eulerian.cut import Cut
from hydro.eulerian.domain import Domain
from hydro.eulerian.mhd.induction import Induction
from hydro.eulerian.model import Model, StoredState
from hydro.eulerian.update import Updater
from hydro.kernels.common import smallest, times
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, where
from hydro.kernels.pipeline import Fields, Pipeline, stored, uniform
from hydro.mesh.block import BlockArray, Box
from hydro.mesh.grid import FACE_FIELD
from hydro.physics.eos.ideal import IdealGas
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Conserved, Gas
from hydro.physics.mhd import with_field
from hydro.physics.state import MAGNETIC


@pointwise
def per_mass(amount: Lanes, density: Lanes) -> Lanes:
    """X from ρX."""
    return amount / density


@pointwise
def _thermal(gas: Conserved, eos: EquationOfState) -> State:
    """The temperature, and the speed of sound."""
    cell, near = gas.linearised(eos)
    return State(eos.temperature_of(gas.density, gas.thermal_energy()), cell.fastest_wave(near))


def primitives(pipeline: Pipeline, model: Model, state: StoredState) -> Gas:
    """The primitive state, without the tracers."""
    gas = pipeline.map(Conserved.primitive, state.gas, model.eos_of(state))
    return with_field(gas, Induction(pipeline, model).centred(state.field))


@pointwise
def _corrected(values: State, means: State, bounds: State, sign: float) -> State:
    """Some tracers, with as much of their way to the means, or from them, as keeps all of them
    within bounds. So their sum stays.
    """
    changes = sign * (means - values)
    lowest, highest = (State(*ends) for ends in zip(*bounds, strict=True))
    rooms = maximum(where(changes > 0, highest - values, values - lowest), 0.0)
    share = smallest(where(abs(changes) > rooms, rooms / abs(changes), 1.0))
    return minimum(maximum(values + share * changes, lowest), highest)


def _tracer_means(
    pipeline: Pipeline, model: Model, averages: Averages, values: Fields, sign: float
) -> Fields:
    found = dict(enumerate(values))
    for members in model.tracer_groups:
        own = tuple(values[n] for n in members)
        bounds = tuple(uniform(model.tracer_bounds[n]) for n in members)
        means = pipeline.map(_corrected, own, tuple(map(averages.scalar, own)), bounds, sign)
        found |= zip(members, means, strict=True)
    return tuple(found.values())


@pointwise
def _from_averages(cell: Gas, change: Gas, eos: EquationOfState) -> Conserved:
    """The inverse of `to_averages`, for the gas."""
    return (cell.gas - change.gas).conserved(eos)


def storing_averages(model: Model) -> Pipeline:
    """From a `state` that was made of mean primitive fields to the `result` that has those."""
    pipeline, state = Pipeline(), model.stored("state")
    cells = primitives(pipeline, model, state)
    averages, apply = Averages(pipeline, model, cells), pipeline.map
    values = apply(per_mass, state.tracers, cells.density)
    tracers = apply(times, _tracer_means(pipeline, model, averages, values, -1.0), cells.density)
    gas = apply(_from_averages, cells, averages.change, model.local_eos)
    Updater(pipeline, model).store("result", StoredState(gas, state.field, tracers))
    return pipeline


class FieldReader:
    """Gives the fields of a state by name, in the order of the axes. With a box, it finds them
    there. `Averages` need the state's ghosts.
    """

    def __init__(self, domain: Domain, box: Box | None = None, as_averages: bool = False) -> None:
        model, pipeline, state = domain.model, Pipeline(), domain.model.stored("state")
        tracers = pipeline.map(per_mass, state.tracers, state.gas.density)
        cells = primitives(pipeline, model, state)
        self._faces = None
        if as_averages:
            averages = Averages(pipeline, model, cells)
            if field := cells.field[: model.dimensions]:
                self._faces = domain.arrays[FACE_FIELD] = domain.block.allocate(len(field))
                pipeline.store(stored(FACE_FIELD, len(field)), field)
            cells, tracers = averages.cells, _tracer_means(pipeline, model, averages, tracers, 1.0)
        pipeline.store(model.stored("result"), (cells, tracers, state.materials))
        self._thermal = None
        if not isinstance(model.local_eos, IdealGas):
            self._thermal = domain.arrays["thermal"] = domain.block.allocate(2)
            pipeline.store(stored("thermal", 2), pipeline.map(_thermal, state.gas, model.local_eos))
        self._domain, self._sweep = domain, domain.sweep(pipeline, "state", "result", box=box)

    def _solid_of(self, cut: Cut) -> np.ndarray:
        return self._domain.as_fields(self._domain.arrays["bodies"])[
            cut.solid.source.component
        ].copy()

    def __call__(
        self,
        state: BlockArray,
        free: BlockArray,
        take: Callable[[BlockArray], np.ndarray] | None = None,
    ) -> dict[str, np.ndarray]:
        """They may lie in the free array. `take` stands in for `Domain.as_fields`."""
        take = take or self._domain.as_fields
        model, setup = self._domain.model, self._domain.setup
        self._sweep.run(state, free)
        values, names = take(free), list(setup.fields)
        found = dict(zip(model.names, values, strict=False))
        found |= {name: values[n - model.materials] for name, n in setup.fractions.items()}
        if model.magnetic and setup.units:
            values[MAGNETIC : model.width] *= setup.system.field
        if self._thermal:
            temperature, speed = take(self._thermal)
            found = {"temperature": temperature, "sound_speed": speed} | found
            names.append("sound_speed")
        elif "temperature" in names:
            found["temperature"] = model.eos.temperature(found["density"], found["pressure"])
        for axis, one in zip(
            model.grid.axes, take(self._faces) if self._faces else (), strict=False
        ):
            names.append(name := f"{FACE_FIELD}_{axis.name}")
            found[name] = one * setup.system.field
        if model.cut:
            found["solid"] = self._solid_of(model.cut)
            names.append("solid")
        return {name: found[name] for name in names}
