"""The CFL condition in each cell, which is also the test of whether the cell is physical."""

import math

import numpy as np

from hydro.eulerian.cut import apertures_of
from hydro.eulerian.model import Model, StoredState
from hydro.kernels.common import dot, largest, total
from hydro.kernels.lanes import Lanes, State, pointwise, sqrt, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, uniform
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Conserved
from hydro.physics.state import MAGNETIC


@pointwise
def crossing_rate(velocity: State, spacing: State, *orbit: Lanes) -> Lanes:
    """Σ |v|/Δx. The `orbit` is an axis, and the speed of its faces."""
    speeds = (v - orbit[1] if orbit and n == orbit[0] else v for n, v in enumerate(velocity))
    return total(*(abs(State(*speeds))[: len(spacing)] * spacing))


@pointwise
def cfl_rate(
    gas: Conserved, field: State, spacing: State, floors: State, eos: EquationOfState, *orbit: Lanes
) -> Lanes:
    """Σ (|v| + c)/Δx over the axes, the Courant number per unit time, with c² = (K + B²)/ρ
    (Courant, Friedrichs and Lewy 1928). It is infinite if the cell is below a floor or not finite.
    """
    cell, eos = gas.linearised(eos)
    stiffness = eos.bulk_modulus(cell.density, cell.pressure)
    stiffness = stiffness + dot(field, field) if field else stiffness
    flow = crossing_rate(cell.velocity, spacing[:-1], *orbit)
    rate = flow + sqrt(stiffness * (1 / cell.density)) * spacing[-1]
    is_above = (cell.density >= floors[0]) & (eos.above_vacuum(cell.pressure) >= floors[1])
    return where(is_above & (rate < math.inf), rate, math.inf)


@pointwise
def _in_cut_cell(spacing: State, apertures: State, per_capacity: Lanes) -> State:
    """Its capacity is such that sound sees a whole cell. Nothing crosses a solid one."""
    shares = State(*(largest(pair) * per_capacity for pair in apertures))
    return spacing * State(*shares, where(per_capacity > 0, 1.0, 0.0))


def cfl_rates(pipeline: Pipeline, model: Model, state: StoredState, field: Fields = ()) -> Field:
    """`cfl_rate` in a pipeline."""
    numbers = model.spacing(pipeline), uniform(model.floors), model.eos_of(state)
    if not (cut := model.cut):
        return pipeline.map(cfl_rate, state.gas, field, *numbers, *model.orbit)
    spacing = pipeline.map(_in_cut_cell, numbers[0], apertures_of(cut), cut.per_capacity)
    return pipeline.map(cfl_rate, state.gas, field, spacing, *numbers[1:])


def is_unphysical(model: Model, cells: np.ndarray, floors: np.ndarray | None = None) -> np.ndarray:
    """For an array of stored states, where the gas has no finite `cfl_rate`."""
    least = State(0.0, 0.0) if floors is None else State(*floors)
    with np.errstate(all="ignore"):
        gas, spacing = Conserved(*cells[:MAGNETIC]), State(*model.per_widths, sum(model.per_widths))
        return cfl_rate(gas, State(), spacing, least, model.eos_on_arrays(cells)) == math.inf
