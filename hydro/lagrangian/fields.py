"""The fields of a snapshot, from the solver's state."""

import numpy as np

from hydro.kernels.lanes import State
from hydro.lagrangian import layout
from hydro.lagrangian.corners import corner_sum
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.gravity import potential_in_shells
from hydro.lagrangian.mesh import corners_of
from hydro.lagrangian.thermal import thermal_arrays
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import closed_box
from hydro.problem.fields import RADIATION
from hydro.problem.light import light_fields


def primitive_fields(
    domain: Domain, state: BlockArray, passive: dict[str, np.ndarray] | None = None
) -> dict[str, np.ndarray]:
    """Those of this rank's cells. `passive` has the tracers that are no part of the state."""
    mesh, setup, matter = domain.mesh, domain.setup, domain.matter
    mass, volume = mesh.cells(matter, layout.MASS), mesh.cells(state, layout.VOLUME)
    gamma, density = mesh.cells(matter, layout.GAMMA), mass / volume
    # With the corners' masses as weights, the cells have the same momentum as the nodes.
    shares = 1 / (mass * [mesh.cells(matter, f) for f in mesh.per_masses])
    velocities = [
        corner_sum(State(*(shares * corners_of(mesh.nodes(state, v), mesh.dimensions))))
        for v in layout.VELOCITIES
    ]
    cells = thermal_arrays(domain, state)
    with np.errstate(all="ignore"):
        temperatures = cells.variables(cells.heat)
        values = [density, *velocities, pressure := temperatures["pressure"]]
    if setup.physics.equations == "mhd":
        values += [
            mesh.cells(state, moment) / volume * setup.system.field for moment in layout.MOMENTS
        ]
    named = temperatures | dict(zip(setup.slots, values, strict=False))
    named |= {name: mesh.cells(state, one) for name, one in domain.tracers.items()} | (
        passive or {}
    )
    for name, n in setup.fractions.items():
        named[name] = mesh.cells(domain.arrays["fractions"], domain.fractions[n])
    light = light_fields(setup, density * named[RADIATION]) if setup.physics.has_light else {}
    named = {name: named[name] for name in setup.fields} | light
    if not setup.physics.differs_in_gamma_alone:
        with np.errstate(all="ignore"):
            named["sound_speed"] = np.sqrt(cells.eos.bulk_modulus(density, pressure) / density)
    elif setup.physics.materials:
        named["gamma"] = gamma
    if (own := setup.physics.self_gravity) and "potential" not in named:
        radii, faces = mesh.nodes(state, layout.POSITIONS[0]), closed_box(mesh.grid.box, [0])
        line = (
            mesh.whole(radii, mesh.node_box, faces),
            mesh.whole(density, mesh.box, mesh.grid.box),
        )
        found = potential_in_shells(line[0].ravel(), line[1].ravel(), float(own.G))
        named["potential"] = found[mesh.slices(mesh.box)[0]]
    return {name: one.reshape(mesh.cell_shape[: mesh.dimensions]) for name, one in named.items()}
