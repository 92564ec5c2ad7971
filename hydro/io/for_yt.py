"""Hand a snapshot to yt in memory. Its file format has no place for stretched axes."""

from importlib import import_module
from typing import Any

import numpy as np

from hydro.errors import SetupError
from hydro.io.snapshots import geometry_for_yt, name_on_disk, three_axes, unit_for_yt, units_for_yt
from hydro.snapshot import Snapshot


def to_yt(snapshot: Snapshot) -> Any:
    """A dataset with the fields, names and units that yt reads from a snapshot's file."""
    if snapshot.deformation:
        raise SetupError("yt cannot hold a moving mesh. Use its `nodes` and `volume`")
    try:
        yt = import_module("yt")
    except ImportError:
        raise SetupError("this needs yt. Install it with `pip install yt`") from None
    grid, axes = snapshot.grid, three_axes(snapshot.grid)
    shape, geometry = tuple(axis.cells for axis in axes), geometry_for_yt(grid)
    fields = {
        name_on_disk(name, grid): (values.reshape(shape), unit_for_yt(name, snapshot.units))
        for name, values in snapshot.fields.items()
    }
    dataset = yt.load_uniform_grid(
        fields,
        shape,
        bbox=np.array([[axis.lower, axis.upper] for axis in axes]),
        cell_widths=[np.diff(axis.faces) for axis in axes] if grid.is_stretched else None,
        geometry=geometry,
        sim_time=snapshot.time,
        periodicity=(False,) * 3,
        **units_for_yt(snapshot.units),
    )
    dataset.gamma = snapshot.gamma
    return dataset
