"""An initial state in the scheme's own hydrostatic equilibrium."""

from collections.abc import Sequence

import numpy as np

from hydro.eulerian.patch import Patch
from hydro.eulerian.terms.external_gravity import potential_differences
from hydro.eulerian.terms.self_gravity import SphericalSelfGravity
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import closed_box
from hydro.physics.state import DENSITY, PRESSURE
from hydro.problem.fields import Hydrostatic, sample
from hydro.problem.hydrostatic import by_halves, hydrostatic_column


def set_hydrostatic(
    patches: Sequence[Patch],
    state: BlockArray,
    wanted: Hydrostatic,
    axis: int,
    sphere: SphericalSelfGravity | None,
    turns: bool,
    is_polytropic: bool,
) -> None:
    """For patches of one level. Each rank works out whole columns, a few at a time, and keeps its
    own parts of them. The gas `turns` if a centrifugal force acts along them.
    """
    any_patch = patches[0]
    grid, setup, eos = any_patch.grid, any_patch.setup, any_patch.model.eos
    metric, frame = any_patch.metric, setup.physics.rotation
    is_isothermal = not eos.has_energy
    if (is_isothermal or wanted.temperature) and sphere:
        raise ValueError("a hydrostatic density cannot hold up its own weight. Give a formula")
    ends = np.array([[(r.start, r.stop) for r in patch.block.box] for patch in patches])
    columns = list(map(range, ends[..., 0].min(axis=0), ends[..., 1].max(axis=0)))
    columns[axis] = grid.box[axis]
    for box in grid.slabs(tuple(columns), across=0 if axis else 1):
        starts, stops = np.array([(r.start, r.stop) for r in box]).T
        lows, highs = np.maximum(ends[..., 0], starts), np.minimum(ends[..., 1], stops)
        if not len(met := np.flatnonzero((lows < highs).all(axis=1))):
            continue
        result = given = np.empty(tuple(map(len, box)))
        if wanted.temperature:
            given = sample(wanted.temperature, "temperature", grid, box)
        elif not is_isothermal:
            given = sample(setup.initial["density"], "density", grid, box)
        falls = potential_differences(any_patch, axis, closed_box(box, [axis]))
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
            forces = [potential_differences(any_patch, axis, box, on_faces=False) + centrifugal] * 2
            lengths = tuple(half / metric.reach(axis) for half in lengths)
        halves = [one * metric.values(half, box) for one, half in zip(forces, lengths, strict=True)]
        hydrostatic_column(setup, axis, wanted, halves, given, result, box, is_polytropic, grid)
        for n in met.tolist():
            cells = patches[n].view(state, tuple(map(range, lows[n], highs[n])))
            own = tuple(map(slice, lows[n] - starts, highs[n] - starts))
            cells[DENSITY if is_isothermal else PRESSURE] = result[own]
            if wanted.temperature:
                cells[DENSITY] = eos.density_at(result[own], given[own])
