"""Hand a snapshot to xarray."""

from importlib import import_module
from typing import Any

import numpy as np

from hydro.analysis.derived import dimension_in
from hydro.errors import SetupError
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Snapshot


def to_xarray(snapshot: Snapshot) -> Any:
    """Its dimensions are the axes. On a moving mesh they count cells, as `i`, `j` and `k`; a
    refined one has the single dimension `cell`.
    """
    try:
        xarray = import_module("xarray")
    except ImportError:
        raise SetupError("to_xarray needs xarray. Install it with: pip install xarray") from None
    axes = [axis.name for axis in snapshot.grid.axes]
    dimensions = list("ijk"[: len(axes)]) if snapshot.deformation else axes
    dimensions = ["cell"] if isinstance(snapshot, RefinedSnapshot) else dimensions

    def entry(name: str) -> tuple[list[str], np.ndarray, dict[str, str]]:
        symbol = snapshot.units.symbol(dimension_in(snapshot, name))
        about, values = {"units": symbol} if symbol else {}, snapshot[name]
        if name not in dimensions:
            return dimensions, values, about
        return [name], values[tuple(slice(None) if one == name else 0 for one in axes)], about

    places = {name: entry(name) for name in snapshot if name not in snapshot.fields}
    about = {"time": snapshot.time, "step": snapshot.step, "geometry": snapshot.grid.geometry}
    return xarray.Dataset({name: entry(name) for name in snapshot.fields}, places, about)
