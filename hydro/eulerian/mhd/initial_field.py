"""The magnetic field on the faces at time zero: the given components plus the curl of A."""

import functools
import itertools
import math

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.formulas.expression import Formula
from hydro.mesh.block import BlockArray, Box
from hydro.mesh.grid import MAGNETIC_FIELD, closed_box, components_of
from hydro.mesh.metric import Product
from hydro.parallel.ranks import ranks
from hydro.physics.state import MAGNETIC
from hydro.problem.boundaries import BOUNDARIES
from hydro.problem.complaints import Complaints, attempt
from hydro.problem.fields import first_cell, sample

_ROUND_OFF = 1e-12
"""The largest div B Δx, or field through a wall, relative to the largest B, that counts as none."""


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


def _face_means(domain: Domain, formula: Formula, normal: int, box: Box) -> np.ndarray:
    """Over the faces of an axis, by Gauss' rule. Then a field without divergence has none on the
    mesh. Values at the centres would do only for a linear field, on a Cartesian mesh.
    """
    grid, indices, rules = domain.grid, np.ix_(*box), []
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


def _given(
    domain: Domain, vector: str, component: int, box: Box, faces: set[int]
) -> np.ndarray | float:
    """One component of a vector, on the faces along some axes and centred along the others."""
    name = f"{vector}_{domain.grid.components[component]}"
    if name not in domain.setup.initial:
        return 0.0
    complaints: Complaints = []
    on_faces = [axis for axis in faces if axis < domain.model.dimensions]
    arguments = domain.setup.initial[name], name, domain.grid, closed_box(box, on_faces)
    values = attempt(complaints, ("initial", name), sample, *arguments, 0.0, on_faces)
    if complaints:
        raise domain.setup.error(complaints)
    is_uneven = domain.grid.has_angles or domain.grid.is_stretched
    if on_faces == [component] and is_uneven and isinstance(arguments[0], Formula):
        means = _face_means(domain, arguments[0], component, arguments[-1])
        values = np.where(np.isfinite(means), means, values)
    return values / domain.setup.system.field


def _difference(
    domain: Domain, values: np.ndarray, axis: int, box: Box, weights: tuple[Product, ...]
) -> np.ndarray:
    """The derivative across cells of values on their faces, with the metric's weights for those."""
    lower, upper = (
        np.delete(values, end, axis) * domain.model.metric.values(weight, box)
        for end, weight in zip((-1, 0), weights, strict=True)
    )
    return (upper - lower) / domain.grid.axes[axis].width


def _on_faces(domain: Domain, a: int, box: Box) -> np.ndarray | float:
    """B_a = B_a given + ∂A_c/∂b − ∂A_b/∂c by Stokes' theorem, if (a, b, c) is right-handed."""
    model, curl = domain.model, np.zeros(())
    faces = closed_box(box, [a] * (a < model.dimensions))
    for sign, axis, component in ((1, (a + 1) % 3, (a + 2) % 3), (-1, (a + 2) % 3, (a + 1) % 3)):
        if axis < model.dimensions:
            potential = _given(domain, "vector_potential", component, box, {a, axis})
            if isinstance(potential, np.ndarray):
                edges = model.metric.edges(axis, a)
                curl = curl + sign * _difference(domain, potential, axis, faces, edges)
    return _given(domain, "magnetic_field", a, box, {a}) + domain.grid.handedness * curl


def set_initial_field(domain: Domain, state: BlockArray) -> Complaints:
    """Fill the field, refuse one with a divergence, and note the walls that it crosses."""
    grid, block, model = domain.grid, domain.block, domain.model

    def faces(a: int, box: Box = block.box) -> np.ndarray:
        return block.view(state, closed_box(box, [a] * (a < model.dimensions)))[MAGNETIC + a]

    for box in domain.slabs():
        for a in range(3):
            faces(a, box)[...] = _on_faces(domain, a, box)
    negligible = _ROUND_OFF * ranks.maximum(
        max(max(faces(a).max(), -faces(a).min()) for a in range(3))
    )

    for a in range(model.dimensions):
        layers = np.moveaxis(faces(a), a, 0)
        for side, kind in enumerate(domain.kinds(a)):
            is_here = domain.touches(a, side)
            crossed = ranks.maximum(is_here * np.abs(layers[-side]).max()) > negligible
            model.tied[a, side] = kind.ties_field and crossed
            is_sealed = kind.mirror is not None and kind.mirror.field[0] < 0
            is_sealed &= not (kind is BOUNDARIES["axis"] and model.topology.across[a])
            if is_sealed and crossed and not kind.ties_field:
                return [
                    (("initial", f"magnetic_field_{grid.axes[a].name}"), "must be zero on the axis")
                ]
            if is_sealed and is_here and not crossed:
                layers[-side] = 0
        frame = domain.setup.physics.shearing_box
        has_slid = a == 0 and model.topology.is_sheared and frame and frame.slid_for is not None
        if domain.kinds(a)[0].is_periodic and domain.touches(a, True) and not has_slid:
            first = (*block.box[:a], range(1), *block.box[a + 1 :])
            values = np.broadcast_to(
                _on_faces(domain, a, first), tuple(map(len, closed_box(first, [a])))
            )
            layers[-1] = values.take(0, a)

    for box in domain.slabs():
        spans = (
            model.metric.values(model.metric.span(n), box) * axis.width
            for n, axis in enumerate(grid.axes)
        )
        size = functools.reduce(np.minimum, spans)
        divergence = sum(
            _difference(domain, faces(a, box), a, box, model.metric.areas(a))
            for a in range(model.dimensions)
        )
        if (faulty := np.abs(divergence) * size > negligible).any():
            name = next(iter(components_of(MAGNETIC_FIELD, domain.setup.initial)), "")
            message = (
                f"the magnetic field has div B = {np.asarray(divergence)[faulty][0]:.3g} at "
                f"{grid.describe(first_cell(faulty, box))}. Give it by a vector_potential, whose "
                "curl has no divergence on the mesh, and let it match across periodic sides"
            )
            message += (
                ". A box that has slid needs shearing_box.slid_for" * model.topology.is_sheared
            )
            return [(("initial", name) if name else ("initial",), message)]
    return []
