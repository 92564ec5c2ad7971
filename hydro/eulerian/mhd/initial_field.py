"""The magnetic field on the faces at time zero: the given components plus the curl of A."""

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.mesh.block import BlockArray, Box
from hydro.mesh.grid import COMPONENTS, MAGNETIC_FIELD, closed_box, components_of
from hydro.parallel.ranks import ranks
from hydro.physics.state import MAGNETIC
from hydro.problem.complaints import Complaints, attempt
from hydro.problem.fields import first_cell, sample

_ROUND_OFF = 1e-12
"""The largest div B Δx, or field through a wall, relative to the largest B, that counts as none."""


def _given(
    domain: Domain, vector: str, component: int, box: Box, faces: set[int]
) -> np.ndarray | float:
    """One component of a vector, on the faces along some axes and centred along the others."""
    name = f"{vector}_{COMPONENTS[domain.grid.geometry][component]}"
    if name not in domain.setup.initial:
        return 0.0
    complaints: Complaints = []
    on_faces = [axis for axis in faces if axis < domain.model.dimensions]
    arguments = domain.setup.initial[name], name, domain.grid, closed_box(box, on_faces)
    values = attempt(complaints, ("initial", name), sample, *arguments, 0.0, on_faces)
    if complaints:
        raise domain.setup.error(complaints)
    return values / domain.setup.system.field


def _difference(
    domain: Domain, values: np.ndarray, axis: int, box: Box, with_radius: bool
) -> np.ndarray:
    """The derivative across cells of values on their faces; `with_radius`, (1/r) ∂(r values)/∂r."""
    along = domain.grid.axes[axis]
    if not (with_radius and axis == 0 and domain.model.curved):
        return np.diff(values, axis=axis) / along.width
    radii = along.position(np.arange(box[0].start, box[0].stop + 1))[:, None, None]
    return np.diff(radii * values, axis=0) / (along.width * 0.5 * (radii[1:] + radii[:-1]))


def _on_faces(domain: Domain, a: int, box: Box) -> np.ndarray | float:
    """B_a = B_a given + ∂A_c/∂b − ∂A_b/∂c, where (a, b, c) is right-handed; (r, z, φ) is not."""
    handedness, curl = -1 if domain.model.curved else 1, np.zeros(())
    for sign, axis, component in ((1, (a + 1) % 3, (a + 2) % 3), (-1, (a + 2) % 3, (a + 1) % 3)):
        if axis < domain.model.dimensions:
            potential = _given(domain, "vector_potential", component, box, {a, axis})
            if isinstance(potential, np.ndarray):
                curl = curl + sign * _difference(domain, potential, axis, box, component == 2)
    return _given(domain, "magnetic_field", a, box, {a}) + handedness * curl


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
            if is_sealed and crossed and not kind.ties_field:
                return [(("initial", "magnetic_field_r"), "must be zero on the axis")]
            if is_sealed and is_here and not crossed:
                layers[-side] = 0
        if domain.kinds(a)[0].is_periodic and domain.touches(a, True):
            first = (*block.box[:a], range(1), *block.box[a + 1 :])
            values = np.broadcast_to(
                _on_faces(domain, a, first), tuple(map(len, closed_box(first, [a])))
            )
            layers[-1] = values.take(0, a)

    size = min(axis.width for axis in grid.axes)
    for box in domain.slabs():
        divergence = sum(
            _difference(domain, faces(a, box), a, box, True) for a in range(model.dimensions)
        )
        if (faulty := np.abs(divergence) * size > negligible).any():
            name = next(iter(components_of(MAGNETIC_FIELD, domain.setup.initial)), "")
            message = (
                f"the magnetic field has div B = {np.asarray(divergence)[faulty][0]:.3g} at "
                f"{grid.describe(first_cell(faulty, box))}. Give it by a vector_potential, whose "
                "curl has no divergence on the mesh, and let it match across periodic sides"
            )
            return [(("initial", name) if name else ("initial",), message)]
    return []
