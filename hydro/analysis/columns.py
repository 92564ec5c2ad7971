"""The values of the user's own columns of the history."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from hydro.parallel.ranks import ranks
from hydro.problem.setup import Setup
from hydro.snapshot import Snapshot


def user_columns(setup: Setup, view: Callable[[], Snapshot]) -> dict[str, float]:
    """Each column for the present state, which `view` gives if there are any."""
    if not (columns := setup.output.history):
        return {}
    snapshot, constant = view(), setup.physics.gas_constant
    parts: dict[str, list[float]] = {name: [] for name in columns}
    for part in snapshot.slabs():
        values: dict[str, Any] = {**part, "t": snapshot.time}
        if setup.physics.is_gas and "temperature" not in values:
            values["temperature"] = part["pressure"] / part["density"] * (1 / constant)
        for name, column in columns.items():
            found, volume = column.formula(values), part["volume"]
            if setup.mesh.bodies:
                is_open = part["solid"] < 1
                found = np.broadcast_to(found, is_open.shape)[is_open]
                volume = (volume * (1 - part["solid"]))[is_open]
            if not volume.size:
                continue
            if column.reduction == "integral":
                parts[name] += _split_sum(found * volume)
            else:
                parts[name].append(getattr(np, column.reduction)(found))
    parts = {name: [v for some in ranks.gather(own) for v in some] for name, own in parts.items()}
    totals = {"integral": _sum, "min": np.min, "max": np.max}
    return {name: float(totals[c.reduction](parts[name])) for name, c in columns.items()}  # type: ignore[operator]


def _split_sum(values: np.ndarray) -> list[float]:
    """The sum of the values' leading bits, which is exact, and that of the rest. So how the mesh
    is cut into slabs and ranks does not show in the total.
    """
    with np.errstate(all="ignore"):
        big = 2 * values.size * np.abs(values).max()
        leading = (values + big) - big
        return [float(leading.sum()), float((values - leading).sum())]


def _sum(parts: list[float]) -> float:
    return math.fsum(parts) if np.isfinite(parts).all() else sum(parts)
