"""The few cells of a snapshot that its picture shows, brought together on the first rank."""

import math

import numpy as np

from hydro.analysis.derived import usual_cut
from hydro.mesh.grid import Grid
from hydro.parallel.ranks import ranks
from hydro.snapshot import Snapshot

_MOST_PIXELS = 1500


def preview(snapshot: Snapshot) -> Snapshot:
    """A line whole; of a plane, evenly spaced cells; of a volume, those of its middle plane."""
    if snapshot.deformation:
        return snapshot
    axes, taken, places, across = [], [], [], usual_cut(snapshot.grid)
    for number, (axis, own) in enumerate(zip(snapshot.grid.axes, snapshot.box, strict=False)):
        stride = 1 if len(snapshot.grid.axes) == 1 else math.ceil(axis.cells / _MOST_PIXELS)
        shown = (
            np.array([axis.cells // 2]) if number == across else np.arange(0, axis.cells, stride)
        )
        if number == across:
            axes.append(axis.between(axis.faces[[shown[0], shown[0] + 1]]))
        else:
            axes.append(axis.between(axis.faces[[*shown, axis.cells]]))
        places.append(np.flatnonzero((shown >= own.start) & (shown < own.stop)))
        taken.append(shown[places[-1]] - own.start)
    grid = Grid(snapshot.grid.geometry, tuple(axes))
    fields = {name: np.zeros(grid.shape if ranks.rank == 0 else ()) for name in snapshot.fields}
    own_values = [values[np.ix_(*taken)] for values in snapshot.fields.values()]
    for where, parts in ranks.gather_on_first((places, own_values)):
        for values, part in zip(fields.values(), parts, strict=True):
            values[np.ix_(*where)] = part
    return Snapshot(
        snapshot.time, snapshot.step, grid, snapshot.gamma, fields, units=snapshot.units
    )
