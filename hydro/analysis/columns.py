"""The values of the user's own columns of the history."""

import copy
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hydro.analysis.derived import derived_in, field_of
from hydro.mesh.grid import components_of
from hydro.parallel.ranks import ranks
from hydro.problem.setup import Setup
from hydro.snapshot import Slab, Snapshot


def user_columns(setup: Setup, view: Callable[[], Snapshot]) -> dict[str, float]:
    """Each column for the present state, which `view` gives if there are any."""
    if not (columns := setup.output.history):
        return {}
    snapshot = copy.copy(view())
    used = {name for column in columns.values() for name in column.formula.variables}
    derived = sorted(used - {*snapshot, "t"})
    snapshot.fields = snapshot.fields | dict(field_of(snapshot, name) for name in derived)
    parts: dict[str, list[Any]] = {name: [] for name in columns}
    for part in snapshot.slabs():
        values: dict[str, Any] = {**part, "t": snapshot.time}
        for name, column in columns.items():
            found, volume = column.formula(values), part["volume"]
            if column.place:
                parts[name] += _at_place(part, found, column.place)
                continue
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
    totals = {"integral": _sum, "min": np.min, "max": np.max, "value": _nearest}
    return {name: float(totals[c.reduction](parts[name])) for name, c in columns.items()}  # type: ignore[operator]


def _at_place(
    part: Slab, values: np.ndarray, place: Mapping[str, float]
) -> list[tuple[float, ...]]:
    """For each cell that reaches a point: its distance, its centre backwards, and its value."""
    reaches = np.ones(part["volume"].shape, bool)
    for name, (lower, upper) in part.extents.items():
        slack = 1e-9 * (upper - lower)
        reaches &= (lower - slack <= place[name]) & (place[name] <= upper + slack)
    centres = [part[name][reaches] for name in part.extents]
    squares = sum((part[name][reaches] - at) ** 2 for name, at in place.items())
    found = np.broadcast_to(values, reaches.shape)[reaches]
    return list(zip(np.asarray(squares, np.float32), *np.negative(centres), found, strict=True))


def _nearest(parts: list[tuple[float, ...]]) -> float:
    """Of two cells that share the point, the upper. A moving mesh may have left it."""
    return min(parts)[-1] if parts else math.nan


def check_columns(setup: Setup, snapshot: Snapshot) -> None:
    """Raises SetupError for one whose value would depend on the ranks, and for a field to keep
    that this run has not.
    """
    table = derived_in(snapshot)
    for name in setup.output.fields or ():
        if not (name in table or name in snapshot or components_of(name, snapshot.fields)):
            raise setup.error([(("output", "fields"), f"this run has no field {name}")])
    for name, column in (setup.output.history or {}).items() if ranks.size > 1 else ():
        if found := sorted(n for n in column.formula.variables & table.keys() if table[n].of):
            message = f"{found[0]} takes derivatives, which do not cross from rank to rank"
            raise setup.error([(("output", "history", name), message)])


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
