"""One stage of the unsplit finite-volume update, put together as a pipeline.

conserved → primitive → reconstruction → (half step) → fluxes → update → survey
"""

import math

import numpy as np

from hydro.config.schema import Setup
from hydro.eulerian import survey
from hydro.eulerian.faces import Faces, along
from hydro.eulerian.fluxes import SPLIT_FLUX
from hydro.eulerian.integrators import INTEGRATORS, half_step
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import Fields, Pipeline, shift, stored, uniform
from hydro.physics import euler


@pointwise
def _update(
    state: State,
    start: State | None,
    weight: Lanes,
    x_lower: State,
    x_upper: State,
    y_lower: State | None,
    y_upper: State | None,
    z_lower: State | None,
    z_upper: State | None,
    ratios: State,
) -> State:
    """U − Σ (Δt/Δx)(F_upper − F_lower), blended with the state at the step's start."""
    gain = ratios[0] * (x_lower - x_upper)
    if y_lower is not None:
        gain += ratios[1] * (y_lower - y_upper)
    if z_lower is not None:
        gain += ratios[2] * (z_lower - z_upper)
    if start is not None:
        return start + weight * ((state - start) + gain)
    return state + gain


@pointwise
def _copy(state: State) -> State:
    return state


class Stages:
    """Builds the pipelines of one setup, and holds the numbers that they read."""

    def __init__(self, setup: Setup) -> None:
        self.scheme = setup.scheme
        self.components = len(setup.fields)
        self._per_width = [1 / axis.width for axis in setup.mesh.grid.axes]
        self.dimensions = len(self._per_width)
        self.gas = np.array(euler.gas_constants(setup.physics.gamma))
        self.floors = np.zeros(2)
        """The least density and pressure of a sound cell."""
        self.spacing = np.array([*[*self._per_width, 0, 0][:3], math.fsum(self._per_width)])
        """1/Δx for each axis, and their sum."""
        self._ratios, self._weight = np.zeros(3), np.ones(1)
        self.blendings = {stage.weight != 1 for stage in INTEGRATORS[str(self.scheme.integrator)]}
        """The kinds of stage that the integrator has."""

    def stored(self, name: str) -> Fields:
        """The components of a stored state."""
        return stored(name, self.components)

    def set_step(self, dt: float, weight: float) -> None:
        """Set the time step and the weight of the next stage."""
        self._weight[0] = weight
        for axis, per_width in enumerate(self._per_width):
            self._ratios[axis] = dt * per_width

    def stage(self, blended: bool, careful: bool) -> Pipeline:
        """From `state` to `result`, with the survey of the result as its total.

        A blended stage also reads the step's `start`, and a careful one the fallback's `flags`.
        """
        pipeline, state = Pipeline(), self.stored("state")
        fluxes = self._fluxes(pipeline, self._primitives(pipeline, state), careful)
        sides: list[Fields | None] = []
        for axis, flux in enumerate(fluxes):
            sides += [flux, shift(flux, axis, 1)]
        sides += [None] * (6 - len(sides))
        start = self.stored("start") if blended else None
        weight, ratios = uniform(self._weight)[0], uniform(self._ratios)
        result = pipeline.map(_update, state, start, weight, *sides, ratios, results=len(state))
        pipeline.store(self.stored("result"), _copy, result)
        pipeline.fold(survey.peak_rate, *self.survey_arguments(result))
        return pipeline

    def survey(self) -> Pipeline:
        """The survey of `state` alone."""
        pipeline = Pipeline()
        pipeline.fold(survey.peak_rate, *self.survey_arguments(self.stored("state")))
        return pipeline

    def output(self) -> Pipeline:
        """From `state` to the primitive fields in `result`."""
        pipeline = Pipeline()
        fields = self._primitives(pipeline, self.stored("state"))
        pipeline.store(self.stored("result"), _copy, fields)
        return pipeline

    def survey_arguments(self, state: Fields) -> tuple[Fields, ...]:
        """What `crossing_rate` takes."""
        return state, uniform(self.spacing), uniform(self.floors), uniform(self.gas)

    def _primitives(self, pipeline: Pipeline, state: Fields) -> Fields:
        return pipeline.map(euler.primitive, state, uniform(self.gas), results=5)

    def _fluxes(self, pipeline: Pipeline, cells: Fields, careful: bool) -> list[Fields]:
        """The flux through the lower face of each cell, for each axis."""
        gas = uniform(self.gas)
        axes = [
            Faces(pipeline, self.scheme, gas, n, along(cells, n)) for n in range(self.dimensions)
        ]
        if self.scheme.flux == SPLIT_FLUX:
            fluxes = [faces.split_flux() for faces in axes]
        else:
            deviations = [faces.deviations() for faces in axes]
            shocks = [faces.in_shock() for faces in axes]
            centres = cells
            if self.scheme.integrator == "hancock" and self.scheme.reconstruction != "constant":
                slopes = [*(up for _, up in deviations), None, None][:3]
                ratios = uniform(self._ratios)
                centres = pipeline.map(half_step, cells, *slopes, ratios, gas, results=len(cells))
            fluxes = [
                faces.riemann_flux(
                    along(centres, n), *deviations[n], (*shocks[:n], *shocks[n + 1 :])
                )
                for n, faces in enumerate(axes)
            ]
        if careful:
            (flag,) = stored("flags", 1)
            fluxes = [faces.with_fallback(fluxes[faces.axis], flag) for faces in axes]
        return [along(flux, -axis) for axis, flux in enumerate(fluxes)]
