"""`hydro.history`, `hydro.profile` and `hydro.spectrum`: from a run to a few arrays."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import fft

from hydro.analysis.cuts import finest_grid
from hydro.analysis.derived import field_of, names_in
from hydro.errors import SetupError
from hydro.io.directory import RunDirectory
from hydro.io.history import read_history
from hydro.io.snapshots import read_in_parts, read_snapshot, snapshot_file
from hydro.mesh.grid import components_of
from hydro.names import match, unknown
from hydro.parallel.machine import memory_shortage
from hydro.paths import Place, user_path
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Snapshot, has_bodies

Source = Place | Snapshot
Part = tuple[Snapshot, tuple[slice, ...]]


def history(run: Place) -> dict[str, np.ndarray]:
    """The columns of a run's history, by name. The run may still be going."""
    path = user_path(run)
    try:
        return read_history(path if path.is_file() else RunDirectory(path).history)
    except (OSError, ValueError):
        raise SetupError(
            f"{path} is not a run's directory: it has no readable history.csv"
        ) from None


def parts_of(source: Source, *fields: str) -> Iterator[Part]:
    """Those in which some fields can be found, each with the index of its own cells."""
    if isinstance(source, Snapshot):
        yield source, ()
        return
    for part in read_in_parts(path := snapshot_file(source), 2):
        if any("schlieren" in names_in(part[0], one) for one in fields):  # it has one scale
            yield read_snapshot(path), ()
            return
        yield part


def weights_in(snapshot: Snapshot, weight: str) -> np.ndarray:
    """Each cell's volume or mass, without what is solid."""
    if weight not in ("volume", "mass"):
        raise SetupError(unknown("weight", weight, ["volume", "mass"]))
    volumes = snapshot["volume"] * (1 - snapshot["solid"] if has_bodies(snapshot) else 1)
    mass = "depth" if snapshot.is_liquid and "depth" in snapshot else "density"
    return volumes * field_of(snapshot, mass)[1] if weight == "mass" else volumes


def usual_direction(snapshot: Snapshot) -> str:
    """That of a profile."""
    first, *others = (axis.name for axis in snapshot.grid.axes)
    return first if first == "r" or not others else "radius"


def _edges(source: Source, first: Snapshot, along: str, bins: Any) -> np.ndarray:
    if np.ndim(bins) == 1:
        if len(edges := np.asarray(bins, float)) < 2 or not (np.diff(edges) > 0).all():
            raise SetupError("the edges of the bins must be two or more, and rise")
        return edges
    if bins is not None and not (hasattr(bins, "__index__") and bins > 0):
        raise SetupError(f"bins is a number of them, or their edges, and not {bins!r}")
    axes = {axis.name: axis for axis in first.grid.axes}
    if (name := match(along, axes)) and not first.deformation:
        axis = axes[name]
        return axis.faces if bins is None else np.linspace(axis.lower, axis.upper, bins + 1)
    low, high = math.inf, -math.inf
    for part, own in parts_of(source, along):
        places = field_of(part, along)[1][own]
        low = min(low, places.min(initial=low, where=np.isfinite(places)))
        high = max(high, places.max(initial=high, where=np.isfinite(places)))
    if not low < high:
        raise SetupError(f"{along} does not vary, so there is no profile along it")
    low = 0.0 if along == "radius" and low < 0.1 * high else low
    return np.linspace(low, high, (bins or max(first.grid.shape) // (1 if name else 2) or 1) + 1)


def profile(
    source: Source,
    field: str,
    along: str | None = None,
    bins: int | Sequence[float] | None = None,
    weight: str = "volume",
) -> tuple[np.ndarray, np.ndarray]:
    """The middles of some bins along an axis, a field or a formula, and a field's mean in each.

    Each cell counts in the bin of its centre. Given bins that none falls in have NaN, and others
    are left out.
    """
    first, _ = next(parts_of(source, field))
    along = along or usual_direction(first)
    edges = _edges(source, first, along, bins)
    sums = np.zeros((2, len(edges) - 1))
    for part, own in parts_of(source, field, along):
        places, values = (field_of(part, one)[1][own] for one in (along, field))
        weights = weights_in(part, weight)[own]
        counts = (edges[0] <= places) & (places <= edges[-1]) & (weights > 0)
        chosen = np.searchsorted(edges[1:-1], places[counts], "right")
        sums += [
            np.bincount(chosen, x[counts], len(edges) - 1) for x in (weights * values, weights)
        ]
    kept = sums[1] > 0 if bins is None else slice(None)
    with np.errstate(invalid="ignore"):
        return ((edges[1:] + edges[:-1]) / 2)[kept], (sums[0] / sums[1])[kept]


def _on_one_mesh(source: Source, field: str) -> np.ndarray:
    """A field in all cells of the finest level, found a part at a time."""
    whole = np.zeros(0)
    for part, own in parts_of(source, field):
        grid, values = finest_grid(part), field_of(part, field)[1][own]
        if not whole.size:
            if shortage := memory_shortage(32 * grid.cells):
                raise SetupError(f"this spectrum needs {shortage}. Take it of a coarser uniform()")
            whole, done = np.zeros(grid.shape), 0
        if isinstance(part, RefinedSnapshot):
            sizes = part.tree.forest.ratios ** (part.finest - part.levels[:, None])
            for first, size, block in zip(part.firsts, sizes, part.by_block(values), strict=True):
                box = tuple(map(slice, first * size, (first + part.block) * size))
                whole[box[: whole.ndim]] = np.kron(block, np.ones(size)).reshape(
                    whole[box[: whole.ndim]].shape
                )
        else:
            whole[..., done : done + values.shape[-1]], done = values, done + values.shape[-1]
    return whole


def spectrum(source: Source, field: str = "velocity") -> tuple[np.ndarray, np.ndarray]:
    """Wavenumbers from 1, in waves along the longest side, and the power within 1/2 of each. The
    powers add up to the variance; for a vector, to that of its components.

    On a mesh with the axis phi they are the azimuthal ones, and the variance is that round rings.
    """
    first, _ = next(parts_of(source))
    grid, stored = finest_grid(first), [*first.fields, *first.left_out]
    axes = [n for n, a in enumerate(grid.axes) if a.name == "phi" or grid.geometry == "cartesian"]
    if first.deformation or not axes or any(grid.axes[n].nodes for n in axes):
        raise SetupError(
            "a spectrum needs a fixed mesh, with equal Cartesian cells or equal ones along phi"
        )
    lengths = {n: grid.axes[n].upper - grid.axes[n].lower for n in axes}
    longest = (
        2 * math.pi
        if grid.geometry != "cartesian"
        else max(lengths[n] * (grid.shape[n] > 1) for n in axes)
    )
    counts = [np.fft.fftfreq(cells, 1 / cells) for cells in grid.shape]
    counts[axes[-1]] = np.arange(grid.shape[axes[-1]] // 2 + 1.0)
    waves = np.ix_(*counts)
    shells = np.rint(np.sqrt(sum((waves[n] * (longest / lengths[n])) ** 2 for n in axes))).astype(
        int
    )
    # The transform of real values leaves out the mirror image of all but its two ends.
    weights = 2.0 - (2 * waves[axes[-1]] % grid.shape[axes[-1]] == 0)
    if grid.geometry != "cartesian":
        rings = grid.volumes().sum(axis=axes[0], keepdims=True)
        weights = weights * rings / rings.sum()
    power = np.zeros(shells.max() + 1)
    for name in components_of(field, stored) or [field]:
        squares = (
            abs(fft.rfftn(_on_one_mesh(source, name), axes=axes, norm="forward")) ** 2 * weights
        )
        power += np.bincount(np.broadcast_to(shells, squares.shape).ravel(), squares.ravel())
    return np.arange(1.0, len(power)), power[1:]
