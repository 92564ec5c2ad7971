"""An initial state in the scheme's own hydrostatic equilibrium."""

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.eulerian.terms.external_gravity import potential_differences
from hydro.eulerian.terms.self_gravity import SphericalSelfGravity
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import closed_box
from hydro.physics.state import DENSITY, PRESSURE
from hydro.problem.fields import Hydrostatic, sample
from hydro.problem.hydrostatic import by_halves, hydrostatic_column


def set_hydrostatic(
    domain: Domain,
    state: BlockArray,
    wanted: Hydrostatic,
    axis: int,
    sphere: SphericalSelfGravity | None,
    turns: bool,
    is_polytropic: bool,
) -> None:
    """Each rank works out whole columns, a few at a time, and keeps its own part of them. The gas
    `turns` if a centrifugal force acts along them.
    """
    grid, block, setup = domain.grid, domain.block, domain.setup
    metric, frame = domain.model.metric, setup.physics.rotation
    is_isothermal = not domain.model.eos.has_energy
    if (is_isothermal or wanted.temperature) and sphere:
        raise ValueError("a hydrostatic density cannot hold up its own weight. Give a formula")
    own, columns = block.box[axis], (*block.box[:axis], grid.box[axis], *block.box[axis + 1 :])
    for box in grid.slabs(columns, across=0 if axis else 1):
        result = given = np.empty(tuple(map(len, box)))
        if wanted.temperature:
            given = sample(wanted.temperature, "temperature", grid, box)
        elif not is_isothermal:
            given = sample(setup.initial["density"], "density", grid, box)
        falls = potential_differences(setup, axis, closed_box(box, [axis]))
        if sphere:
            falls = falls + sphere.whole_falls(given)[:, None, None]
        forces, lengths = by_halves(falls, axis), metric.halves(axis)
        if turns:
            profile = setup.initial.get("velocity_phi")
            swirl = sample(profile, "velocity_phi", grid, box) if profile else 0.0
            swirl = swirl + metric.values(metric.length(grid.azimuth), box) * (
                frame.omega if frame else 0
            )
            centrifugal = swirl**2 * metric.values(metric.curvature(axis), box)
            forces = [potential_differences(setup, axis, box, on_faces=False) + centrifugal] * 2
            lengths = tuple(half / metric.reach(axis) for half in lengths)
        halves = [one * metric.values(half, box) for one, half in zip(forces, lengths, strict=True)]
        hydrostatic_column(setup, axis, wanted, halves, given, result, box, is_polytropic)
        cells = block.view(state, (*box[:axis], own, *box[axis + 1 :]))
        cells[DENSITY if is_isothermal else PRESSURE] = result.take(own, axis)
        if wanted.temperature:
            cells[DENSITY] = domain.model.eos.density_at(result, given).take(own, axis)
