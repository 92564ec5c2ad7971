"""The fields that the pipelines of incompressible flow read."""

from collections.abc import Mapping
from typing import NamedTuple

from hydro.formulas.expression import Formula
from hydro.kernels.common import times
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, number, stencil, stored, uniform
from hydro.liquid.model import LiquidModel, per_first, value_of
from hydro.physics.state import PRESSURE


@pointwise
def mean(first: Lanes, second: Lanes) -> Lanes:
    """That of two."""
    return 0.5 * (first + second)


@pointwise
def harmonic_mean(first: Lanes, second: Lanes) -> Lanes:
    """That of two conductances in series."""
    return where(first * second > 0, 2 * first * (second / (first + second)), 0.0)


@pointwise
def _within(value: Lanes, bounds: State) -> Lanes:
    """The nearest in that range, which the projection's tolerance lets a value pass."""
    return minimum(maximum(value, bounds[0]), bounds[1])


class Liquid(NamedTuple):
    """The components of a state."""

    density: Field
    velocity: Fields
    pressure: Field
    """That of the last stage, which is the first guess for the next."""
    tracers: Fields


class IncompressibleModel(LiquidModel):
    """The marker-and-cell layout (Harlow and Welch 1965)."""

    def _lay_out_state(self) -> None:
        super()._lay_out_state()
        setup, self.axes = self.setup, range(self.dimensions)
        parts = [part for pair in setup.mesh.sides for side in pair for part in side.parts]
        states: list[Mapping[str, object]] = [setup.initial, *(part.state for part in parts)]
        densities = {
            float(one()) if isinstance(one, Formula) and one.is_constant else None
            for one in (state["density"] for state in states if "density" in state)
        }
        self.density = densities.pop() if len(densities) == 1 else None
        """If it is the same everywhere and always."""
        self.moving = range(3 if any("velocity_z" in one for one in states) else self.dimensions)
        """The components of the velocity that are not zero for ever."""
        self.has_outlets = any(part.kind == "outflow" for part in parts)
        self.has_inlets = any(part.traits.is_given for part in parts)
        self.periodic = [lower.traits.is_periodic for lower, _ in setup.mesh.sides]
        self.has_bodies = bool(setup.mesh.bodies)

    def liquid(self, name: str = "state") -> Liquid:
        """The components of a state of this name."""
        parts = stored(name, self.components)
        density = parts[0] if self.density is None else number(self.density)
        return Liquid(density, parts[1:PRESSURE], parts[PRESSURE], parts[self.tracers])

    def on_face(self, pipeline: Pipeline, field: Field, axis: int) -> Field:
        """The mean of two cells, where one component of the velocity lies."""
        pair = stencil(field, axis, -1, 0) if axis < self.dimensions else (field, field)
        return field if pair[0] == pair[1] else pipeline.map(mean, *pair)

    def centred(self, pipeline: Pipeline, field: Field, axis: int) -> Field:
        """The mean of a cell's two faces."""
        return self.on_face(pipeline, field, axis).shift(axis, int(axis < self.dimensions))

    def free(self, axis: int) -> Fields:
        """Unless all are: 1 on the faces whose velocity is not given, otherwise 0."""
        is_needed = self.has_bodies or (axis < self.dimensions and not self.periodic[axis])
        return stored(f"free_{axis}", 1) * is_needed

    def passing(self, pipeline: Pipeline, axis: int, *factors: Field) -> Field:
        """A product, times the open share of a face."""
        return pipeline.map(times, *factors, *stored("apertures", 3)[axis:][: self.has_bodies])

    def capacity(self) -> Fields:
        """With bodies, the share of a cell's volume that stores the liquid."""
        return stored("capacity", 1) * self.has_bodies

    def coefficient(self, pipeline: Pipeline, law: Formula, state: Liquid) -> Field:
        """A law's value in each cell."""
        if law.is_constant:
            return number(float(law()))
        values = {"density": state.density, **dict(self.coordinates)}
        for n, velocity in enumerate(state.velocity):
            values[self.names[1 + n]] = self.centred(pipeline, velocity, n)
        for name, amount in zip(self.names[self.tracers], state.tracers, strict=True):
            values[name] = pipeline.map(per_first, amount, state.density)
        for n in (0, *range(self.components)[self.tracers]):
            values[self.names[n]] = pipeline.map(
                _within, values[self.names[n]], uniform(self.bounds[n])
            )
        used = tuple((name, one) for name, one in values.items() if name in law.variables)
        return pipeline.map(value_of, self.clock.law(law), used)
