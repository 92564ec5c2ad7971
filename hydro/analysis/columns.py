"""The values of the user's own columns of the history."""

import math
from collections.abc import Callable

import numpy as np

from hydro.config.schema import Setup
from hydro.snapshot import Snapshot


def user_columns(setup: Setup, view: Callable[[], Snapshot]) -> dict[str, float]:
    """Each column for the present state, which `view` gives if there are any."""
    if not (columns := setup.output.history):
        return {}
    snapshot = view()
    parts: dict[str, list[float]] = {name: [] for name in columns}
    for part in snapshot.slabs():
        values = {"temperature": part["pressure"] / part["density"], **part, "t": snapshot.time}
        for name, column in columns.items():
            found = column.formula(values)
            if column.reduction == "integral":
                parts[name].append(np.sum(found * part["volume"]))
            else:
                parts[name].append(getattr(np, column.reduction)(found))
    totals = {"integral": _sum, "min": np.min, "max": np.max}
    return {name: float(totals[c.reduction](parts[name])) for name, c in columns.items()}  # type: ignore[operator]


def _sum(parts: list[float]) -> float:
    return math.fsum(parts) if np.isfinite(parts).all() else sum(parts)
