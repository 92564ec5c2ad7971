"""The conserved state at time zero."""

import numpy as np

from hydro.config.fields import Hydrostatic, first_cell, sample
from hydro.config.hydrostatic import hydrostatic_column
from hydro.config.values import Complaints, attempt
from hydro.eulerian.domain import Domain
from hydro.eulerian.gravity import Gravity
from hydro.eulerian.initial_field import set_initial_field
from hydro.eulerian.model import Model
from hydro.eulerian.survey import rates_of
from hydro.mesh.block import BlockArray
from hydro.physics import euler
from hydro.physics.euler import DENSITY, PRESSURE
from hydro.physics.mhd import FIELD


def conserved_state(model: Model, fields: np.ndarray) -> np.ndarray:
    """A stored state from primitive fields. The magnetic field stays as it is."""
    with np.errstate(all="ignore"):
        gas = euler.conserved(fields[:FIELD], model.gas)
        tracers = fields[model.width :] * fields[DENSITY]
    return np.concatenate([gas, fields[FIELD : model.width], tracers])


def _balance(
    domain: Domain, gravity: Gravity | None, wanted: Hydrostatic, fields: np.ndarray
) -> None:
    model = domain.model
    if gravity is None or len(model.gravity_axes) != 1:
        raise ValueError("hydrostatic needs physics.gravity along exactly one axis")
    if model.isothermal and domain.setup.physics.self_gravity:
        raise ValueError("a hydrostatic density cannot hold up its own weight. Give a formula")
    (axis,), result = model.gravity_axes, fields[DENSITY if model.isothermal else PRESSURE]
    drops = gravity.drops(fields[DENSITY])[axis]
    hydrostatic_column(domain.setup, axis, wanted, drops, fields[DENSITY], result)


def set_initial_state(domain: Domain, state: BlockArray, gravity: Gravity | None) -> np.ndarray:
    """Fill a state, slab by slab, and note its tracers' bounds in the model.

    Returns the least density and pressure. Raises SetupError.
    """
    setup, grid, model, block = domain.setup, domain.grid, domain.model, domain.block
    complaints: Complaints = []
    for key, profile in setup.profiles.items():
        name = str(key[-1])
        if name.startswith(("magnetic_field", "vector_potential")) or isinstance(
            profile, Hydrostatic
        ):
            continue
        for box in grid.slabs():
            if (values := attempt(complaints, key, sample, profile, name, grid, box)) is None:
                break
            block.view(state, box)[model.names.index(name)] = values
    if model.magnetic:
        complaints += set_initial_field(domain, state)
    for key, profile in setup.profiles.items():
        if isinstance(profile, Hydrostatic) and not complaints:
            attempt(complaints, key, _balance, domain, gravity, profile, block.view(state))
    if complaints:
        raise setup.error(complaints)

    fields = block.view(state)
    if model.isothermal:
        np.multiply(fields[DENSITY], model.gas[2], out=fields[PRESSURE])
    least = np.array([fields[DENSITY].min(), fields[PRESSURE].min()])
    for bounds, tracer in zip(model.tracer_bounds, fields[model.width :], strict=True):
        bounds[:] = tracer.min(), tracer.max()
    for box in grid.slabs():
        fields = block.view(state, box)
        conserved = conserved_state(model, fields)
        lost = rates_of(model, conserved, 0.5 * fields[[DENSITY, PRESSURE]]) == np.inf
        if lost.any():
            message = (
                f"float64 cannot hold the state at {grid.describe(first_cell(lost, box))}: the "
                "pressure is lost beside the kinetic energy, or a value overflows. Keep the Mach "
                "number below 1e7, and choose units nearer to 1"
            )
            raise setup.error([(("initial", "pressure"), message)])
        fields[...] = conserved
    return least
