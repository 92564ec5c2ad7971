"""Look at each cell of a state: is it physical, and how short must the time step be?"""

import math

import numpy as np

from hydro.eulerian.induction import Induction
from hydro.eulerian.model import RADIUS, Model
from hydro.kernels.lanes import Lanes, State, maximum, pointwise, sqrt, where
from hydro.kernels.pipeline import Fields, Pipeline, uniform
from hydro.physics.euler import DENSITY, VELOCITY, primitive
from hydro.physics.mhd import FIELD

_STEPS_PER_RADIAN = 8
"""Cold gas has no other limit on its step. At the usual `cfl` this gives ω Δt = 0.1, at which a
step of second order gets an oscillation or a growth rate right to 0.2%."""


@pointwise
def crossing_rate(
    conserved: State, field: State | None, spacing: State, floors: State, gas: State
) -> Lanes:
    """Σ (|v| + c)/Δx over the axes, the Courant number per unit time, with c² = (γp + B²)/ρ.

    It is infinite in a cell that is below a floor or not finite.
    """
    density, u, v, w, pressure = primitive(conserved, gas)
    stiffness = gas[0] * pressure
    if field is not None:
        stiffness += (field[0] * field[0] + field[1] * field[1]) + field[2] * field[2]
    flow = (abs(u) * spacing[0] + abs(v) * spacing[1]) + abs(w) * spacing[2]
    rate = flow + sqrt(stiffness * (1 / density)) * spacing[3]
    sound = (density >= floors[0]) & (pressure >= floors[1]) & (rate < math.inf)
    return where(sound, rate, math.inf)


@pointwise
def _dynamical_rate(conserved: State, radius: Lanes | None, constant: Lanes | None) -> Lanes:
    """`_STEPS_PER_RADIAN` times the frequency of orbits, |v_φ|/r, or of collapse, √(4πGρ)."""
    frequency = 0 * conserved[DENSITY]
    if radius is not None:
        frequency = abs(conserved[VELOCITY + 2]) / (conserved[DENSITY] * radius)
    if constant is not None:
        frequency = sqrt(4 * math.pi * constant * conserved[DENSITY])
    return _STEPS_PER_RADIAN * frequency


@pointwise
def _peak_rate(
    conserved: State,
    field: State | None,
    dynamical: Lanes | None,
    spacing: State,
    floors: State,
    gas: State,
    peak: Lanes,
) -> Lanes:
    rate = crossing_rate(conserved, field, spacing, floors, gas)
    if dynamical is not None:
        rate = maximum(dynamical, rate)
    return maximum(rate, peak)


def survey_numbers(model: Model) -> tuple[Fields, ...]:
    """The last arguments of `crossing_rate`."""
    return uniform(model.spacing), uniform(model.floors), uniform(model.gas)


def add_survey(pipeline: Pipeline, model: Model, gas: Fields, field: Fields) -> None:
    """Make the largest crossing or dynamical rate the pipeline's last total."""
    radius, dynamical = RADIUS if model.geometry == "cylindrical" else None, None
    constant = uniform([model.gravitational_constant])[0] if model.gravitational_constant else None
    if radius or constant:
        (dynamical,) = pipeline.map(_dynamical_rate, gas, radius, constant)
    pipeline.fold("rate", _peak_rate, gas, field or None, dynamical, *survey_numbers(model))


def survey_pipeline(model: Model) -> Pipeline:
    """The survey of `state` alone."""
    pipeline, state = Pipeline(), model.stored("state")
    field = Induction(pipeline, model).centred(state[FIELD : model.width])
    add_survey(pipeline, model, state[:FIELD], field)
    return pipeline


def rates_of(model: Model, cells: np.ndarray, floors: np.ndarray | None = None) -> np.ndarray:
    """`crossing_rate` of an array of states; with `floors`, that of their gas alone."""
    field = cells[FIELD : model.width] if model.magnetic and floors is None else None
    with np.errstate(all="ignore"):
        least = np.zeros(2) if floors is None else floors
        return crossing_rate(cells[:FIELD], field, model.spacing, least, model.gas)


def limits_of(model: Model, cells: np.ndarray, radii: np.ndarray | None) -> np.ndarray:
    """The rate by which each of an array of states limits the time step."""
    radii = radii if model.geometry == "cylindrical" else None
    dynamical = _dynamical_rate(cells[:FIELD], radii, model.gravitational_constant or None)
    return np.maximum(rates_of(model, cells), dynamical)
