"""The conserved state at time zero."""

import numpy as np

from hydro.config.fields import Hydrostatic, first_cell, sample
from hydro.config.hydrostatic import by_halves, hydrostatic_column
from hydro.config.values import Complaints, attempt
from hydro.eulerian.domain import Domain
from hydro.eulerian.gravity import Gravity
from hydro.eulerian.initial_field import set_initial_field
from hydro.eulerian.model import Model
from hydro.eulerian.self_gravity import PeriodicSelfGravity
from hydro.eulerian.survey import rates_of
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import closed_box
from hydro.parallel.ranks import ranks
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
    domain: Domain, gravity: Gravity | None, wanted: Hydrostatic, state: BlockArray
) -> None:
    """Each rank works out whole columns, a few at a time, and keeps its own part of them."""
    model, grid, block, setup = domain.model, domain.grid, domain.block, domain.setup
    if (
        gravity is None
        or len(model.gravity_axes) != 1
        or isinstance(gravity.own, PeriodicSelfGravity)
    ):
        raise ValueError("hydrostatic needs physics.gravity along exactly one axis")
    if model.isothermal and gravity.own:
        raise ValueError("a hydrostatic density cannot hold up its own weight. Give a formula")
    (axis,) = model.gravity_axes
    own, columns = block.box[axis], (*block.box[:axis], grid.box[axis], *block.box[axis + 1 :])
    for box in grid.slabs(columns, across=0 if axis else 1):
        result = density = np.empty(tuple(map(len, box)))
        if not model.isothermal:
            density = sample(setup.initial["density"], "density", grid, box)
        drops = gravity.external(axis, closed_box(box, [axis]))
        if gravity.own:
            drops = drops + gravity.own.whole_drops(density)
        halves = by_halves(drops, axis)
        if axis == 0 and model.rotates:
            given = setup.initial.get("velocity_phi")
            swirl = sample(given, "velocity_phi", grid, box) if given else 0.0
            centrifugal = swirl**2 * grid.axes[0].width / grid.coordinates(box)["r"]
            halves = [gravity.external(0, box, on_faces=False) + centrifugal] * 2
        hydrostatic_column(setup, axis, wanted, halves, density, result, box)
        cells = block.view(state, (*box[:axis], own, *box[axis + 1 :]))
        cells[DENSITY if model.isothermal else PRESSURE] = result.take(own, axis)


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
        for box in domain.slabs():
            if (values := attempt(complaints, key, sample, profile, name, grid, box)) is None:
                break
            block.view(state, box)[model.names.index(name)] = values
    if model.magnetic:
        complaints += set_initial_field(domain, state)
    for key, profile in setup.profiles.items():
        if isinstance(profile, Hydrostatic) and not complaints:
            attempt(complaints, key, _balance, domain, gravity, profile, state)
    if complaints:
        raise setup.error(complaints)

    fields = block.view(state)
    if model.isothermal:
        np.multiply(fields[DENSITY], model.gas[2], out=fields[PRESSURE])
    extremes = np.array(ranks.gather([fields.min(axis=(1, 2, 3)), fields.max(axis=(1, 2, 3))]))
    lowest, highest = extremes[:, 0].min(axis=0), extremes[:, 1].max(axis=0)
    model.tracer_bounds[:] = np.column_stack([lowest, highest])[model.width :]
    for box in domain.slabs():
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
    return lowest[[DENSITY, PRESSURE]]
