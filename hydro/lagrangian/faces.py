"""The moving mesh, as `hydro.transport` sees it."""

import itertools
from collections.abc import Callable

from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, State, pointwise, sqrt, where
from hydro.kernels.pipeline import Field, Pipeline, stencil
from hydro.lagrangian import layout
from hydro.lagrangian.basis import dual
from hydro.lagrangian.corners import edges_of, inner
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.geometry import Shape, on_face
from hydro.lagrangian.sides import outward_areas
from hydro.transport.cells import Face, Geometry


@pointwise
def _in_cell(x: State, mass: Lanes) -> State:
    """Half its width across each pair of faces, and the cosines between their normals."""
    normals = dual(edges_of(x))
    widths = State(*(1 / sqrt(inner(one, one)) for one in normals))
    cosines = (inner(*pair) for pair in itertools.combinations(normals * widths, 2))
    return where(mass > 0, State(0.5 * widths, State(*cosines)), 0.0)


@pointwise
def _lower_face(shape: Callable[[State], Shape], x: State, axis: int) -> State:
    """Its area, and its middle."""
    flat = State(*(on_face(one, axis, False) for one in x))
    area = total(*outward_areas(shape, flat, axis, True))
    return State(sqrt(inner(area, area)), State(*(total(*one) / len(one) for one in flat)))


class MovingCells:
    """See `hydro.transport.cells.Cells`."""

    def __init__(self, domain: Domain) -> None:
        self._domain, mesh = domain, domain.mesh
        self.block, self.box, self.periodic = mesh.block, mesh.box, mesh.periodic
        self.allocate, self.sweep = domain.allocate, domain.sweep

    def geometry(self, pipeline: Pipeline) -> Geometry:
        mesh, faces, middles = self._domain.mesh, [], list[tuple[tuple[str, Field], ...]]()
        x = mesh.at_corners(mesh.positions)
        halves, cosines = pipeline.map(_in_cell, x, layout.MASS)
        for axis, half in enumerate(halves):
            area, middle = pipeline.map(_lower_face, mesh.form.shape, x, axis)
            faces.append(Face(area, stencil(half, axis, -1, 0)))
            middles.append(tuple(zip(self._domain.setup.mesh.axes, middle, strict=True)))
        return Geometry(tuple(faces), cosines, middles.__getitem__)
