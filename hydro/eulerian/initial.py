"""The conserved state at time zero."""

from collections.abc import Sequence

import numpy as np

from hydro.eulerian.boundaries.opposite import opposite_ends
from hydro.eulerian.cfl import is_unphysical
from hydro.eulerian.domain import Domain
from hydro.eulerian.mhd.initial_field import set_initial_field
from hydro.eulerian.model import Model
from hydro.eulerian.term import Term
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import MAGNETIC_FIELD, VECTOR_OF, VECTOR_POTENTIAL
from hydro.parallel.ranks import ranks
from hydro.physics.euler import Gas
from hydro.physics.state import DENSITY, MAGNETIC, PRESSURE
from hydro.problem.complaints import Complaints, attempt
from hydro.problem.fields import Hydrostatic, first_cell, sample


def _conserved_state(model: Model, fields: np.ndarray) -> np.ndarray:
    """A stored state from primitive fields. The magnetic field stays as it is."""
    with np.errstate(all="ignore"):
        gas = Gas(*fields[:MAGNETIC]).conserved(model.eos)
        tracers = fields[model.width :] * fields[DENSITY]
    return np.concatenate([np.array(gas), fields[MAGNETIC : model.width], tracers])


def _balance(terms: Sequence[Term], wanted: Hydrostatic, state: BlockArray) -> None:
    if not any(term.set_hydrostatic(state, wanted) for term in terms):
        raise ValueError(
            "hydrostatic needs physics.gravity along exactly one axis, or the key `along` "
            "with an axis on which a force acts"
        )


def set_initial_state(domain: Domain, state: BlockArray, terms: Sequence[Term]) -> np.ndarray:
    """Fill a state, slab by slab, and note its tracers' bounds in the model.

    Returns the least density and pressure. Raises SetupError.
    """
    setup, grid, model, block = domain.setup, domain.grid, domain.model, domain.block
    complaints: Complaints = []
    for key, profile in setup.profiles.items():
        name = str(key[-1])
        is_magnetic = VECTOR_OF.get(name) in (MAGNETIC_FIELD, VECTOR_POTENTIAL)
        if is_magnetic or isinstance(profile, Hydrostatic):
            continue
        for box in domain.slabs():
            if (values := attempt(complaints, key, sample, profile, name, grid, box)) is None:
                break
            block.view(state, box)[model.names.index(name)] = values
    if model.magnetic:
        complaints += set_initial_field(domain, state)
        for end in opposite_ends(domain):
            end.set_field(state)
    for key, profile in setup.profiles.items():
        if isinstance(profile, Hydrostatic) and not complaints:
            attempt(complaints, key, _balance, terms, profile, state)
    if complaints:
        raise setup.error(complaints)

    fields = block.view(state)
    for box in () if model.eos.has_energy else domain.slabs():
        eos = setup.physics.eos_at(grid.coordinates(box))
        block.view(state, box)[PRESSURE] = eos.pressure(block.view(state, box)[DENSITY], 0.0)
    extremes = np.array(ranks.gather([fields.min(axis=(1, 2, 3)), fields.max(axis=(1, 2, 3))]))
    lowest, highest = extremes[:, 0].min(axis=0), extremes[:, 1].max(axis=0)
    model.tracer_bounds[:] = np.column_stack([lowest, highest])[model.width :]
    shares = np.reshape([0.5, 0.5 * model.eos.has_energy], (2, 1, 1, 1))
    for box in domain.slabs():
        fields = block.view(state, box)
        conserved = _conserved_state(model, fields)
        lost = is_unphysical(model, conserved, fields[[DENSITY, PRESSURE]] * shares)
        if lost.any():
            message = (
                f"float64 cannot hold the state at {grid.describe(first_cell(lost, box))}: the "
                "pressure is lost beside the kinetic energy, or a value overflows. Keep the Mach "
                "number below 1e7, and choose units nearer to 1"
            )
            raise setup.error([(("initial", "pressure"), message)])
        fields[...] = conserved
    return lowest[[DENSITY, PRESSURE]]
