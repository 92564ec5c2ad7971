"""The conserved state at time zero."""

import numpy as np

from hydro.config.fields import first_cell, sample
from hydro.config.schema import Setup
from hydro.config.values import Complaints, attempt
from hydro.eulerian.stage import Stages
from hydro.eulerian.survey import crossing_rate
from hydro.mesh.block import Block, BlockArray
from hydro.physics import euler
from hydro.physics.euler import DENSITY, PRESSURE


def set_initial_state(setup: Setup, stages: Stages, block: Block, state: BlockArray) -> np.ndarray:
    """Sample the initial fields, slab by slab. Returns the least density and pressure."""
    grid, least = setup.mesh.grid, np.full(2, np.inf)
    complaints: Complaints = []
    for box in grid.slabs():
        fields = np.zeros((len(setup.fields), *map(len, box)))
        for name, profile in setup.initial.items():
            key = ("initial", name)
            if key not in dict(complaints):
                values = attempt(complaints, key, sample, profile, name, grid, box)
                fields[setup.fields.index(name)] = values
        if complaints:
            continue
        least = np.minimum(least, fields[[DENSITY, PRESSURE]].min(axis=(1, 2, 3)))
        with np.errstate(all="ignore"):
            conserved = euler.conserved(fields, stages.gas)
            floors = 0.5 * fields[[DENSITY, PRESSURE]]
            lost = crossing_rate(conserved, stages.spacing, floors, stages.gas) == np.inf
        if lost.any():
            message = (
                f"float64 cannot hold the state at {grid.describe(first_cell(lost, box))}: the "
                "pressure is lost beside the kinetic energy, or a value overflows. Keep the Mach "
                "number below 1e7, and choose units nearer to 1"
            )
            complaints.append((("initial", "pressure"), message))
        block.view(state, box)[...] = conserved
    if complaints:
        raise setup.error(complaints)
    return least
