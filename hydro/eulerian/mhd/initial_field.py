"""The magnetic field on the faces at time zero: the given components plus the curl of A."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from hydro.eulerian.model import Model
from hydro.eulerian.patch import Patch
from hydro.formulas.expression import Formula
from hydro.mesh.block import BlockArray, Box
from hydro.mesh.grid import MAGNETIC_FIELD, closed_box, components_of
from hydro.mesh.metric import Product
from hydro.parallel.ranks import ranks
from hydro.physics.state import MAGNETIC
from hydro.problem.boundaries import BOUNDARIES
from hydro.problem.complaints import Complaints, attempt
from hydro.problem.fields import Profile, Table, first_cell, sample

_ROUND_OFF = 1e-12
"""The largest div B Δx, or field through a wall, relative to the largest B, that counts as none."""


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def _face_means(patch: Patch, formula: Formula, normal: int, box: Box) -> np.ndarray:
    """Over the faces of an axis, by Gauss' rule. Then a field without divergence has none on the
    mesh. Values at the centres would do only for a linear field, on a Cartesian mesh.
    """
    grid, indices, rules = patch.grid, np.ix_(*box), []
    powers = np.subtract(grid.powers(), grid.powers(normal))
    for n, axis in enumerate(grid.axes):
        if n != normal and axis.name in formula.variables:
            places = [axis.middle(indices[n]) + 0.5 * x * axis.size(indices[n]) for x in _NODES]
            weights = [
                w * axis.scale(x) ** powers[n] for w, x in zip(_WEIGHTS, places, strict=True)
            ]
            shares = np.array(weights) / sum(weights)
            rules.append([(axis.name, *pair) for pair in zip(places, shares, strict=True)])
    points, found = grid.coordinates(box, [normal]), np.zeros(tuple(map(len, box)))
    for point in itertools.product(*rules):
        value = formula(points | {name: place for name, place, _ in point})
        found += math.prod((weight for *_, weight in point), start=value)
    return found


def _finest_means(
    patch: Patch, profile: Profile, name: str, box: Box, on_faces: list[int], powers: dict[int, int]
) -> np.ndarray:
    """The means of the values on the last level, along the axes that have a power of the scale for
    their weights. Then the flux through a coarse face is that through the fine ones beside it.
    """
    assert patch.setup.mesh.refinement
    grid = patch.model.metric_on(levels := patch.setup.mesh.refinement.levels).grid
    steps = [2 ** max(levels - patch.level, 0) if grid.resolves(n) else 1 for n in range(3)]
    names = profile.variables if isinstance(profile, Formula) else patch.setup.mesh.axes
    parts = [range(steps[n] if n in powers and grid.axes[n].name in names else 1) for n in range(3)]
    found, whole = np.zeros(()), np.zeros(())
    for offsets in itertools.product(*parts):
        fine = tuple(
            range(r.start * step + offset, r.stop * step, step)
            for r, step, offset in zip(box, steps, offsets, strict=True)
        )
        weight = math.prod(
            grid.axes[n].size(cells) * grid.axes[n].mean_scale(cells, powers[n])
            for n, cells in enumerate(np.ix_(*fine))
            if len(parts[n]) > 1
        )
        found, whole = (
            found + weight * sample(profile, name, grid, fine, 0.0, on_faces),
            whole + weight,
        )
    return found / whole


def _sampled(patch: Patch, name: str, component: int, box: Box, faces: set[int]) -> np.ndarray:
    grid, profile = patch.grid, patch.setup.initial[name]
    assert isinstance(profile, Formula | Table)
    on_faces = [axis for axis in faces if axis < len(grid.axes)]
    box, is_flux = closed_box(box, on_faces), on_faces == [component]
    is_averaged = patch.setup.scheme.order == 4
    needs_means = grid.has_angles or grid.is_stretched or is_averaged
    if is_flux and needs_means and isinstance(profile, Formula):
        values = sample(profile, name, grid, box, 0.0, on_faces)
        means = _face_means(patch, profile, component, box)
        return np.where(np.isfinite(means), means, values)
    keys, has_faces = patch.setup.mesh.refinement, len(on_faces) == len(faces)
    is_coarse = keys and patch.level < keys.levels and has_faces
    if is_coarse and (isinstance(profile, Formula) or profile.is_pointwise):
        areas = np.subtract(grid.powers(), grid.powers(component)) * is_flux
        powers = {n: int(power) for n, power in enumerate(areas) if n not in faces}
        return _finest_means(patch, profile, name, box, on_faces, powers)
    return sample(profile, name, grid, box, 0.0, on_faces, is_averaged)


def _given(
    patch: Patch, vector: str, component: int, box: Box, faces: set[int]
) -> np.ndarray | float:
    """One component of a vector, on the faces along some axes and centred along the others."""
    name = f"{vector}_{patch.grid.components[component]}"
    if name not in patch.setup.initial:
        return 0.0
    complaints: Complaints = []
    values = attempt(complaints, ("initial", name), _sampled, patch, name, component, box, faces)
    if complaints:
        raise patch.setup.error(complaints)
    return values / patch.setup.system.field


def _difference(
    patch: Patch, values: np.ndarray, axis: int, box: Box, weights: tuple[Product, ...]
) -> np.ndarray:
    """The derivative across cells of values on their faces, with the metric's weights for those."""
    lower, upper = (
        np.delete(values, end, axis) * patch.metric.values(weight, box)
        for end, weight in zip((-1, 0), weights, strict=True)
    )
    return (upper - lower) / patch.grid.axes[axis].unit


def _on_faces(patch: Patch, a: int, box: Box) -> np.ndarray | float:
    """B_a = B_a given + ∂A_c/∂b − ∂A_b/∂c by Stokes' theorem, if (a, b, c) is right-handed."""
    model, curl = patch.model, np.zeros(())
    faces = closed_box(box, [a] * (a < model.dimensions))
    for sign, axis, component in ((1, (a + 1) % 3, (a + 2) % 3), (-1, (a + 2) % 3, (a + 1) % 3)):
        if axis < model.dimensions:
            potential = _given(patch, "vector_potential", component, box, {a, axis})
            if isinstance(potential, np.ndarray):
                edges = model.metric.edges(axis, a)
                curl = curl + sign * _difference(patch, potential, axis, faces, edges)
    return _given(patch, "magnetic_field", a, box, {a}) + patch.grid.handedness * curl


def _faces(patch: Patch, state: BlockArray, a: int, box: Box | None = None) -> np.ndarray:
    closed = [a] * (a < patch.model.dimensions)
    return patch.view(state, closed_box(box or patch.block.box, closed))[MAGNETIC + a]


class InitialField:
    """Fills the field, refuses one with a divergence, and notes the walls that it crosses."""

    def __init__(self, model: Model) -> None:
        self._model, self._negligible = model, 0.0

    def set(self, state: BlockArray, patches: Sequence[Patch], is_start: bool) -> Complaints:
        """After the start nothing is checked or noted."""
        for patch, a in itertools.product(patches, range(3)):
            for box in patch.slabs():
                _faces(patch, state, a, box)[...] = _on_faces(patch, a, box)
        if is_start:
            fields = (_faces(patch, state, a) for patch in patches for a in range(3))
            largest = max((max(one.max(), -one.min()) for one in fields), default=0.0)
            self._negligible = max(self._negligible, _ROUND_OFF * ranks.maximum(largest))
        for a in range(self._model.dimensions):
            if is_start and (complaints := self._note_walls(state, patches, a)):
                return complaints
            for patch in patches:
                self._close(state, patch, a)
        found = (self._divergence(state, patch) for patch in patches if is_start)
        return next(filter(None, found), [])

    def _is_sealed(self, a: int, side: int) -> bool:
        kind = self._model.kinds(a)[side]
        is_sealed = kind.mirror is not None and kind.mirror.field[0] < 0
        return is_sealed and not (kind is BOUNDARIES["axis"] and self._model.topology.across[a])

    def _note_walls(self, state: BlockArray, patches: Sequence[Patch], a: int) -> Complaints:
        model = self._model
        for side, kind in enumerate(model.kinds(a)):
            layers = (_faces(p, state, a).take(-side, a) for p in patches if p.touches(a, side))
            largest = max((np.abs(layer).max() for layer in layers), default=0.0)
            crossed = ranks.maximum(largest) > self._negligible
            model.tied[a, side] |= kind.ties_field and crossed
            if self._is_sealed(a, side) and crossed and not kind.ties_field:
                name = f"magnetic_field_{model.grid.axes[a].name}"
                return [(("initial", name), "must be zero on the axis")]
        return []

    def _close(self, state: BlockArray, patch: Patch, a: int) -> None:
        """Make the field on the sides exactly zero, or exactly periodic."""
        model, layers, own = (
            self._model,
            np.moveaxis(_faces(patch, state, a), a, 0),
            patch.block.box,
        )
        for side in (0, 1):
            if self._is_sealed(a, side) and patch.touches(a, side) and not model.tied[a, side]:
                layers[-side] = 0
        frame = model.setup.physics.shearing_box
        has_slid = a == 0 and model.topology.is_sheared and frame and frame.slid_for is not None
        if model.kinds(a)[0].is_periodic and patch.touches(a, True) and not has_slid:
            first = (*own[:a], range(1), *own[a + 1 :])
            shape = tuple(map(len, closed_box(first, [a])))
            layers[-1] = np.broadcast_to(_on_faces(patch, a, first), shape).take(0, a)

    def _divergence(self, state: BlockArray, patch: Patch) -> Complaints:
        model, grid, metric = self._model, patch.grid, patch.metric
        for box in patch.slabs():
            spans = (metric.values(metric.span(n), box) * a.unit for n, a in enumerate(grid.axes))
            size = functools.reduce(np.minimum, spans)
            divergence = sum(
                _difference(patch, _faces(patch, state, a, box), a, box, metric.areas(a))
                for a in range(model.dimensions)
            )
            if (faulty := np.abs(divergence) * size > self._negligible).any():
                name = next(iter(components_of(MAGNETIC_FIELD, model.setup.initial)), "")
                message = (
                    f"the magnetic field has div B = {np.asarray(divergence)[faulty][0]:.3g} at "
                    f"{grid.describe(first_cell(faulty, box))}. Give it by a vector_potential, "
                    "whose curl has no divergence on the mesh, and let it match across periodic "
                    "sides"
                )
                slid = ". A box that has slid needs shearing_box.slid_for"
                key = ("initial", name) if name else ("initial",)
                return [(key, message + slid * model.topology.is_sheared)]
        return []
