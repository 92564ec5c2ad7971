"""The volume of a cell and its gradient, from the positions x[coordinate][corner]."""

import math
from collections.abc import Callable
from typing import NamedTuple

from hydro.kernels.common import dot, largest, smallest
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, sqrt, where
from hydro.lagrangian.corners import across, corner_sum, from_modes, mode_vectors, places_of

Shape = tuple[Lanes, State]
"""V, and ∂V/∂x as [coordinate][corner]."""


@pointwise
def slab(x: State) -> Shape:
    """V = x₁ − x₀."""
    return x[0][1] - x[0][0], State(State(-1.0, 1.0))


@pointwise
def tube(x: State) -> Shape:
    """V = π(r₁² − r₀²)."""
    ((inner, outer),) = x
    return math.pi * (outer - inner) * (outer + inner), State(2 * math.pi * State(-inner, outer))


@pointwise
def shell(x: State) -> Shape:
    """V = 4π(r₁³ − r₀³)/3."""
    (r,) = x
    inner, outer = r * r
    volume = (4 * math.pi / 3) * (r[1] - r[0]) * ((inner + outer) + r[0] * r[1])
    return volume, State(4 * math.pi * State(-inner, outer))


@pointwise
def quadrilateral(corners: State) -> Shape:
    """V is half the cross product of the diagonals."""
    x, y = corners
    ax, ay, bx, by = x[2] - x[0], y[2] - y[0], x[3] - x[1], y[3] - y[1]
    return 0.5 * (ax * by - ay * bx), 0.5 * State(State(-by, ay, by, -ay), State(bx, -ax, -bx, ax))


@pointwise
def _next(values: State) -> State:
    """Those of the next corners."""
    return State(values[1], values[2], values[3], values[0])


@pointwise
def _previous(values: State) -> State:
    """Those of the corners before."""
    return State(values[3], values[0], values[1], values[2])


@pointwise
def ring(corners: State) -> Shape:
    """The quadrilateral turned about the axis. Moving a corner sweeps each of its two edges with a
    weight that falls linearly along the edge, which gives (2r + r_other)/6 for each.
    """
    x, y = corners
    ahead, behind = (math.pi / 3) * (2 * x + _next(x)), (math.pi / 3) * (2 * x + _previous(x))
    radial = ahead * (_next(y) - y) + behind * (y - _previous(y))
    axial = ahead * (x - _next(x)) + behind * (_previous(x) - x)
    # V is linear in z, and does not change when all z move together.
    return corner_sum((y - y[0]) * axial), State(radial, axial)


@pointwise
def cross(a: State, b: State) -> State:
    """The vector product."""
    return State(a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


@pointwise
def _by_corner(slopes: list[State | None]) -> State:
    """∂V/∂x, from the derivative with respect to each of its `mode_vectors`."""
    return State(*(from_modes(State(*(one and one[n] for one in slopes))) for n in range(3)))


@pointwise
def hexahedron(x: State) -> Shape:
    """The exact volume under the trilinear map x = aξ + bη + cζ + fηζ + gξζ + hξη + ...:
    V = [a, b, c] + ([a, h, g] + [h, b, f] + [g, f, c])/12 (Dukowicz 1988).
    """
    _, a, b, h, c, g, f, _ = mode_vectors(x)
    f12, g12, h12 = (one * (1 / 12) for one in (f, g, h))
    by_a, by_b, by_c = (
        cross(b, c) + cross(h12, g),
        cross(c, a) + cross(f12, h),
        cross(a, b) + cross(g12, f),
    )
    by_f, by_g, by_h = (
        cross(h12, b) + cross(c, g12),
        cross(a, h12) + cross(f12, c),
        cross(g12, a) + cross(b, f12),
    )
    volume = dot(a, by_a) + dot(f, by_f)
    return volume, _by_corner([None, by_a, by_b, by_h, by_c, by_g, by_f, None])


@pointwise
def parallelepiped(x: State) -> Shape:
    """V = [a, b, c], for the mean edges."""
    _, a, b, _, c, *_ = mode_vectors(x)
    faces = [None, cross(b, c), cross(c, a), None, cross(a, b), None, None, None]
    return dot(a, cross(b, c)), _by_corner(faces)


@pointwise
def _orientation(x: State) -> Lanes:
    """1, or −1 if the nodes have crossed."""
    length = slab(x)[0]
    return length / abs(length)


@pointwise
def _squareness(places: State) -> Lanes:
    """1 for a square, and positive while a diagonal cuts the cell into two upright triangles. A
    cell at the centre of a polar mesh is one triangle.
    """
    dx, dy = (_next(one) - one for one in places)
    corners, edges = _previous(dx) * dy - _previous(dy) * dx, dx * dx + dy * dy
    split = maximum(minimum(corners[0], corners[2]), minimum(corners[1], corners[3]))
    return where(smallest(edges) > 0, split, 0.5 * corner_sum(corners)) / largest(edges)


@pointwise
def _cubeness(x: State) -> Lanes:
    """1 for a cube, and positive while the Jacobian is so in the middle of each face, to first
    order in the twist.
    """
    _, a, b, h, c, g, f, _ = mode_vectors(x)
    faces = cross(b, c), cross(c, a), cross(a, b)
    tapers = State(
        dot(h, faces[1]) + dot(g, faces[2]),
        dot(h, faces[0]) + dot(f, faces[2]),
        dot(g, faces[0]) + dot(f, faces[1]),
    )
    longest, widest = (largest(State(*(dot(v, v) for v in one))) for one in ((a, b, c), faces))
    return (dot(a, faces[0]) - 0.5 * largest(abs(tapers))) / sqrt(longest * widest)


@pointwise
def volume_of(shape: Callable[[State], Shape], x: State) -> Lanes:
    """V alone."""
    return shape(x)[0]


@pointwise
def on_face(values: State, axis: int, upper: bool) -> State:
    """The values at the corners of a cell that is flattened onto one of its faces."""
    places = places_of(values)
    others = across(len(places[0]), axis)
    return State(*(values[n if p[axis] == upper else others[n]] for n, p in enumerate(places)))


class Form(NamedTuple):
    """The pointwise functions for one kind of cell."""

    shape: Callable[[State], Shape]
    outline: Callable[[State], Shape] = slab
    """The cell as drawn, with no rotation about an axis."""
    cell_quality: Callable[[State], Lanes] = _orientation
    mean_outline: Callable[[State], Shape] = slab
    """That of the linear map which fits it best."""


FORMS = {
    ("cartesian", 1): Form(slab),
    ("cylindrical", 1): Form(tube),
    ("spherical", 1): Form(shell),
    ("cartesian", 2): Form(quadrilateral, quadrilateral, _squareness, quadrilateral),
    ("cylindrical", 2): Form(ring, quadrilateral, _squareness, quadrilateral),
    ("cartesian", 3): Form(hexahedron, hexahedron, _cubeness, parallelepiped),
}
