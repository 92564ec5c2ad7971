"""Carry the components of the field that the mesh resolves, by constrained transport.

A node that shifts by d meets the vector potential A + B × d. The weights change by the curl of that,
so they keep their divergence (Evans and Hawley 1988).
"""

from collections.abc import Callable

from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Fields, Pipeline, stencil
from hydro.lagrangian import magnetic
from hydro.lagrangian.ale.advection import slope_of
from hydro.lagrangian.ale.cargo import Cell, Node
from hydro.lagrangian.corners import CORNERS, around_node
from hydro.lagrangian.geometry import Shape, cross
from hydro.lagrangian.mesh import MovingMesh


@pointwise
def _mean(fields: State) -> State:
    return total(*fields) * (1 / len(fields))


@pointwise
def _slopes(line: State) -> State:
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
    apply, places = pipeline.map, CORNERS[mesh.dimensions]
    cells = zip(*(around_node((one,) * len(places)) for one in cell.field), strict=True)
    beside = apply(
        _mean, tuple(one for one, place in zip(cells, places, strict=True) if not place[axis])
    )
    slopes = apply(_slopes, stencil(beside, axis, -1, 1))
    potential = apply(
        _potential, *(stencil(one, axis, -1, 0) for one in (beside, slopes)), leg, walls
    )
    halfway, position = apply(_shifted, node.position, leg)
    corners = map(mesh.at_corners, (potential, halfway, position))
    return *apply(_transported, mesh.form.shape, cell.weights, *corners), position
