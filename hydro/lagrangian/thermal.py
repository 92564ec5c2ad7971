"""The thermal state of the moving mesh's cells."""

from typing import Any

from hydro.formulas.expression import Formula
from hydro.kernels.pipeline import Field, Pipeline, Stored, stored
from hydro.kernels.states import componentwise
from hydro.lagrangian import layout
from hydro.lagrangian.corners import at_corners
from hydro.lagrangian.domain import Domain
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import MAGNETIC_FIELD, components_of
from hydro.physics.state import VELOCITY
from hydro.problem.laws import check_law
from hydro.transport.thermal import Thermal

(SHARING,) = stored("sharing", 1)


def thermal_fields(domain: Domain, shared: bool = False) -> Thermal:
    """Those of `state`, for pipelines. One that is `shared` is for changing the heat."""
    electrons = layout.ELECTRON_ENERGY if domain.setup.physics.two_temperature else None
    sharing = SHARING if electrons and shared else None
    setup, wanted = domain.setup, domain.variables
    on_nodes = [*zip(setup.mesh.axes, layout.POSITIONS, strict=False)]
    on_nodes += zip(setup.slots[VELOCITY:], layout.VELOCITIES, strict=False)
    means = [(n, at_corners(field, domain.mesh.dimensions)) for n, field in on_nodes if n in wanted]
    means += [(name, (field,)) for name, field in domain.tracers.items() if name in wanted]
    means += [
        (name, (domain.fractions[n],)) for name, n in setup.fractions.items() if name in wanted
    ]
    pairs = zip(components_of(MAGNETIC_FIELD, setup.slots), layout.MOMENTS, strict=False)
    moments = tuple((name, field, setup.system.field) for name, field in pairs if name in wanted)
    own = layout.MASS, layout.VOLUME, layout.ENERGY, electrons, sharing
    return Thermal(*own, domain.eos, tuple(means), moments)


def thermal_arrays(domain: Domain, state: BlockArray) -> Thermal:
    """The same as arrays."""

    def view(field: Any) -> Any:
        if not isinstance(field, Field):
            return field
        if not isinstance(field.source, Stored):
            return field.source.values[field.source.index]  # type: ignore[union-attr]
        pairs = zip(field.offset, domain.mesh.cell_shape, strict=False)
        array = state if field.source.name == "state" else domain.arrays[field.source.name]
        return domain.mesh.nodes(array, field)[tuple(slice(n, n + count) for n, count in pairs)]

    return componentwise(view, thermal_fields(domain))


def store_heat(pipeline: Pipeline, cell: Thermal, heat: Field) -> None:
    """Write another heat for the cells to `state`."""
    pipeline.store(layout.ENERGY, pipeline.map(Thermal.energy_with, cell, heat))
    if cell.electron_energy:
        pipeline.store(layout.ELECTRON_ENERGY, heat)


def check_in_cells(
    domain: Domain, state: BlockArray, key: tuple[str, ...], formula: Formula, time: float
) -> None:
    """`check_law`, for the cells of a state."""
    cells = thermal_arrays(domain, state)
    check_law(domain.setup, key, formula, cells.variables(cells.heat) | {"t": time})
