"""Carry the components of the field that the mesh resolves, by constrained transport.

A node that shifts by d meets the vector potential A + B × d. The weights change by the curl of
that, so they keep their divergence (Evans and Hawley 1988).
"""

from collections.abc import Callable

from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Fields, Pipeline, stencil
from hydro.lagrangian import magnetic
from hydro.lagrangian.ale.advection import slope_of
from hydro.lagrangian.ale.cargo import Cell, Node
from hydro.lagrangian.geometry import Shape, cross
from hydro.lagrangian.mesh import MovingMesh


@pointwise
def _between(fields: State, slopes: State) -> State:
    """The value between two cells. It is sharpened by as much as this mean, and that which a cell
    takes of its faces, would blur it.
    """
    return 0.5 * (fields[0] + fields[1]) + 0.25 * (slopes[0] - slopes[1])


@pointwise
def _slopes(line: State) -> State:
    """Those of the middle one of three vectors."""
    return State(*(slope_of(State(*one), State(1.0, 1.0, 1.0)) for one in zip(*line, strict=True)))


@pointwise
def _potential(fields: State, slopes: State, leg: State, walls: State) -> State:
    """B × d, with the field half-way along the node's path. None crosses a wall."""
    (cells, shift), reach = leg, 0.5 * (1 - abs(leg[0]))
    field = where(cells > 0, fields[1] - reach * slopes[1], fields[0] + reach * slopes[0])
    return cross(where(walls > 0, 0.0, field), State(*shift, 0.0)[:3])


@pointwise
def _shifted(position: State, leg: State) -> State:
    """Half-way, and at the end."""
    return State(position + 0.5 * leg[1], position + leg[1])


@pointwise
def _transported(
    shape: Callable[[State], Shape], weights: State, potential: State, halfway: State, x: State
) -> State:
    """The new weights, and the field that they make."""
    weights = weights + magnetic.weights_of_curl(potential, halfway)
    field: Lanes = magnetic.moment_of(weights, x) / shape(x)[0]
    return State(weights, State(*field, 0.0)[:3])


def induce(
    pipeline: Pipeline,
    mesh: MovingMesh,
    cell: Cell,
    node: Node,
    leg: Fields,
    walls: Fields,
    axis: int,
) -> tuple[Fields, Fields, Fields]:
    """The weights, the field and the positions after one leg of the shift."""
    apply, beside = pipeline.map, cell.field
    for other in (n for n in range(mesh.dimensions) if n != axis):
        slopes = apply(_slopes, stencil(beside, other, -1, 1))
        beside = apply(_between, *(stencil(one, other, -1, 0) for one in (beside, slopes)))
    slopes = apply(_slopes, stencil(beside, axis, -1, 1))
    potential = apply(
        _potential, *(stencil(one, axis, -1, 0) for one in (beside, slopes)), leg, walls
    )
    halfway, position = apply(_shifted, node.position, leg)
    corners = map(mesh.at_corners, (potential, halfway, position))
    return *apply(_transported, mesh.form.shape, cell.weights, *corners), position
