"""The volume of a cell and its gradient, from the positions of its corners.

A cell's corners are a state: two along a line, or four anticlockwise. `x` is the first coordinate
(x or r) and `y` the second, which a line does not use.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise
from hydro.kernels.pipeline import Field, Fields

Shape = tuple[Lanes, State, State]
"""V, and ∂V/∂x and ∂V/∂y for each corner."""

CORNERS = {1: ((0, 0), (1, 0)), 2: ((0, 0), (1, 0), (1, 1), (0, 1))}
"""Each corner's node, counted from the cell's own index."""


def at_corners(field: Field, dimensions: int) -> Fields:
    """A field of the nodes, at each corner of a cell."""
    return tuple(field.shift(0, i).shift(1, j) for i, j in CORNERS[dimensions])


def around_node(corners: Fields) -> Fields:
    """From a field for each corner of the cells, those of the corners that meet at a node."""
    pairs = zip(corners, CORNERS[len(corners) // 2], strict=True)
    return tuple(field.shift(0, -i).shift(1, -j) for field, (i, j) in pairs)


@pointwise
def corner_sum(values: State) -> Lanes:
    """Opposite corners first, so that no mirror or exchange of the axes changes a bit."""
    half = len(values) // 2
    return total(*(values[:half] + values[half:]))


@pointwise
def slab(x: State, y: State) -> Shape:
    """V = x₁ − x₀."""
    return x[1] - x[0], State(-1.0, 1.0), State(0.0, 0.0)


@pointwise
def tube(x: State, y: State) -> Shape:
    """V = π(r₁² − r₀²)."""
    return (
        math.pi * (x[1] - x[0]) * (x[1] + x[0]),
        2 * math.pi * State(-x[0], x[1]),
        State(0.0, 0.0),
    )


@pointwise
def shell(x: State, y: State) -> Shape:
    """V = 4π(r₁³ − r₀³)/3."""
    inner, outer = x * x
    volume = (4 * math.pi / 3) * (x[1] - x[0]) * ((inner + outer) + x[0] * x[1])
    return volume, 4 * math.pi * State(-inner, outer), State(0.0, 0.0)


@pointwise
def quadrilateral(x: State, y: State) -> Shape:
    """V is half the cross product of the diagonals."""
    ax, ay, bx, by = x[2] - x[0], y[2] - y[0], x[3] - x[1], y[3] - y[1]
    return 0.5 * (ax * by - ay * bx), 0.5 * State(-by, ay, by, -ay), 0.5 * State(bx, -ax, -bx, ax)


@pointwise
def _next(values: State) -> State:
    """Those of the next corners."""
    return State(values[1], values[2], values[3], values[0])


@pointwise
def _previous(values: State) -> State:
    """Those of the corners before."""
    return State(values[3], values[0], values[1], values[2])


@pointwise
def ring(x: State, y: State) -> Shape:
    """The quadrilateral turned about the axis. Moving a corner sweeps each of its two edges with a
    weight that falls linearly along the edge, which gives (2r + r_other)/6 for each.
    """
    ahead, behind = (math.pi / 3) * (2 * x + _next(x)), (math.pi / 3) * (2 * x + _previous(x))
    radial = ahead * (_next(y) - y) + behind * (y - _previous(y))
    axial = ahead * (x - _next(x)) + behind * (_previous(x) - x)
    # V is linear in z, and does not change when all z move together.
    return corner_sum((y - y[0]) * axial), radial, axial


@pointwise
def _orientation(x: State, y: State) -> Lanes:
    """1, or −1 if the nodes have crossed."""
    return (x[1] - x[0]) / abs(x[1] - x[0])


@pointwise
def _squareness(x: State, y: State) -> Lanes:
    """1 for a square, and positive while a diagonal cuts the cell into two upright triangles."""
    dx, dy = _next(x) - x, _next(y) - y
    corners, edges = _previous(dx) * dy - _previous(dy) * dx, dx * dx + dy * dy
    split = maximum(minimum(corners[0], corners[2]), minimum(corners[1], corners[3]))
    return split / maximum(maximum(edges[0], edges[2]), maximum(edges[1], edges[3]))


class Form(NamedTuple):
    """The pointwise functions for one kind of cell."""

    shape: Callable[[State, State], Shape]
    outline: Callable[[State, State], Shape] = slab
    """The cell as drawn, with no rotation about an axis."""
    cell_quality: Callable[[State, State], Lanes] = _orientation


FORMS = {
    ("cartesian", 1): Form(slab),
    ("cylindrical", 1): Form(tube),
    ("spherical", 1): Form(shell),
    ("cartesian", 2): Form(quadrilateral, quadrilateral, _squareness),
    ("cylindrical", 2): Form(ring, quadrilateral, _squareness),
}
