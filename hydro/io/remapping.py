"""A snapshot's fields on another mesh, with the same mass, momentum, heat and magnetic flux."""

from collections.abc import Collection

import numpy as np

from hydro.io.refined_faces import faces_on_level
from hydro.mesh.block import Box
from hydro.mesh.grid import FACE_FIELD, MAGNETIC_FIELD, Axis, Grid, closed_box
from hydro.mesh.metric import Metric
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Snapshot

_ROUND_OFF = 1e-9
"""The part of a cell by which a change of units may move a face."""


def _measure(axis: Axis, power: int) -> np.ndarray:
    """∫ r^power dr or ∫ sin^power θ dθ on the faces, but for a factor."""
    return -np.cos(axis.faces) if axis.name == "theta" and power else axis.faces ** (power + 1)


def _averaged(
    values: np.ndarray, old: Grid, grid: Grid, number: int | None, normal: int | None
) -> np.ndarray:
    """Each new cell gets its share of the old ones that it covers. A component of the field, with
    this `number`, goes by area.

    On faces with a `normal` it is taken to be linear along that within each old cell, and then has
    no divergence anywhere.
    """
    pairs = list(zip(old.axes, grid.axes, strict=True))
    for n, (axis, new) in enumerate(pairs):
        ends = axis.faces
        ends[[0, -1]] = min(axis.lower, new.lower), max(axis.upper, new.upper)
        pairs[n] = axis.between(ends), new
    for n, (axis, new) in enumerate(pairs):
        # A field's flux goes by area, and all else by volume.
        power = grid.powers()[n] - (0 if number is None else grid.powers(number)[n])
        # To keep div B, the fluxes through all faces are spread over an old cell alike.
        others = (grid.powers()[n] - grid.powers(m)[n] for m in range(len(pairs)) if m != n)
        shared = power if normal is None else max(others, default=power)
        before, after = (_measure(one, shared) for one in (axis, new))
        was, now = (
            np.diff(_measure(one, power)) / np.diff(_measure(one, shared)) for one in (axis, new)
        )
        values = np.moveaxis(values, n, -1)
        if n == normal:
            cell = np.clip(np.searchsorted(before, after) - 1, 0, axis.cells - 1)
            flux, share = (
                values * axis.scale(axis.faces) ** power,
                (after - before[cell]) / np.diff(before)[cell],
            )
            areas, plain = new.scale(new.faces) ** power, values[..., cell + (share > 0.5)]
            flux = (1 - share) * flux[..., cell] + share * flux[..., cell + 1]
            values = np.where(areas > 0, flux / np.where(areas > 0, areas, 1), plain)
        else:
            ends = np.union1d(after, before[(before > after[0]) & (before < after[-1])])
            pieces = (values * was)[..., np.searchsorted(before, ends[:-1], "right") - 1] * np.diff(
                ends
            )
            values = np.add.reduceat(pieces, np.searchsorted(ends, after[:-1]), axis=-1) / (
                np.diff(after) * now
            )
        values = np.moveaxis(values, -1, n)
    return values


def _faces_of(old: Snapshot, name: str, normal: int) -> np.ndarray:
    """Each centre is a mean of two faces, so the first face gives all the others. At fourth order
    those means are fields of their own.
    """
    means = old.fields.get(name.replace(MAGNETIC_FIELD, FACE_FIELD), old[name])
    centres, metric = np.moveaxis(means, normal, 0), Metric(old.grid)
    faces = [old.first_faces[name].reshape(centres.shape[1:])]
    below, above = (
        np.broadcast_to(metric.values(one, old.grid.box).ravel(), len(centres))
        for one in metric.at_centre(normal)
    )
    for n, centre in enumerate(centres):
        faces.append((2 * centre - below[n] * faces[-1]) / above[n])
    return np.moveaxis(np.array(faces), 0, normal)


def _around(old: Grid, grid: Grid) -> Box:
    """The cells of one mesh that cover another."""
    pairs = (
        (axis, new, _ROUND_OFF * axis.width) for axis, new in zip(old.axes, grid.axes, strict=True)
    )
    box = (
        range(a.cell_at(new.lower + gap), a.cell_at(new.upper - gap) + 1) for a, new, gap in pairs
    )
    return (*box, range(1), range(1))[:3]


def _has_faces_of(old: Grid, grid: Grid) -> bool:
    """Whether each face of the second mesh is one of the first."""
    pairs = zip(old.within(_around(old, grid)).axes, grid.axes, strict=True)
    places = (np.interp(new.faces, axis.faces, np.arange(axis.cells + 1)) for axis, new in pairs)
    return all((abs(one - one.round()) < 1e-6).all() for one in places)


class Remapping:
    """From one snapshot, to a mesh or to each block of a refined one."""

    def __init__(self, old: Snapshot) -> None:
        self._old = old
        self._faces: dict[tuple[int, int], np.ndarray] = {}
        """By level and axis."""

    def _level_for(self, grid: Grid) -> int:
        """The first that has all that the mesh can show."""
        last = self._old.finest if isinstance(self._old, RefinedSnapshot) else 0
        return next(
            (n for n in range(last) if _has_faces_of(self._old.grid.refined(n), grid)), last
        )

    def _on_faces(self, name: str, level: int, normal: int) -> np.ndarray:
        old = self._old
        if (level, normal) not in self._faces and isinstance(old, RefinedSnapshot):
            for n, values in enumerate(faces_on_level(old, level)):
                self._faces[level, n] = values.reshape(values.shape[: len(old.grid.axes)])
        elif (level, normal) not in self._faces:
            self._faces[level, normal] = _faces_of(old, name, normal)
        return self._faces[level, normal]

    def __call__(self, name: str, grid: Grid, on_faces: Collection[int]) -> np.ndarray:
        """One field. Raises ValueError."""
        old = self._old
        shapes = [(one.geometry, [axis.name for axis in one.axes]) for one in (old.grid, grid)]
        if old.deformation or shapes[0] != shapes[1]:
            raise ValueError(
                "the snapshot must be of a fixed mesh, with the same geometry and axes"
            )
        for axis, new in zip(old.grid.axes, grid.axes, strict=True):
            if max(axis.lower - new.lower, new.upper - axis.upper) > _ROUND_OFF * axis.width:
                raise ValueError("the snapshot does not cover the mesh")
        whole = old.grid.refined(level := self._level_for(grid))
        box, count = _around(whole, grid), len(grid.axes)
        vector, _, component = name.rpartition("_")
        number = grid.components.index(component) if vector == "magnetic_field" else None
        normal = number if number in on_faces and len(on_faces) == 1 else None
        cut = tuple(slice(r.start, r.stop) for r in closed_box(box, [normal])[:count])  # type: ignore[list-item]

        def average(values: np.ndarray) -> np.ndarray:
            return _averaged(values, whole.within(box), grid, number, normal)

        if normal is not None:
            return average(self._on_faces(name, level, normal)[cut])
        if isinstance(old, RefinedSnapshot):
            density, values = (old.on_level(one, level, box) for one in ("density", name))
        else:
            density, values = (
                old["density" if "density" in old.fields else "depth"][cut],
                old[name][cut],
            )
        is_level = old.is_liquid and name in ("depth", "surface", "bottom")
        if number is not None or is_level or name in ("density", "pressure"):
            return average(values)
        return average(density * values) / np.maximum(average(density), np.finfo(float).tiny)
