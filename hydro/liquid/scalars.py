"""Carry a quantity with given flows, so that it stays between its bounds at any Courant number up
to one, with any reconstruction.

A cell that holds H and gives away G keeps the value X − G δ/(H − G), if what leaves has X + δ. So
δ is limited to what leaves that within the bounds (Leonard 1991; Zhang and Shu 2010).
"""

from collections.abc import Sequence

from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, stencil

_MOST_ROOM = 1e3


def sides_of(flows: Sequence[Field]) -> tuple[Fields, ...]:
    """The values on a cell's lower and upper face, by axis."""
    return tuple(stencil(one, axis, 0, 1) for axis, one in enumerate(flows))


@pointwise
def outflow(sides: State) -> Lanes:
    """The sum of the flows that leave a cell."""
    return total(*(maximum(upper, 0.0) - minimum(lower, 0.0) for lower, upper in sides))


@pointwise
def net_outflow(sides: State) -> Lanes:
    """That sum, less the flows that enter."""
    return total(*(upper - lower for lower, upper in sides))


@pointwise
def room(held: Lanes, sides: State) -> Lanes:
    """(H − G)/G."""
    given = outflow(sides)
    return where(held > given, (held - given) / maximum(given, held * (1 / _MOST_ROOM)), 0.0)


@pointwise
def bounded_faces(value: Lanes, changes: State, room: Lanes, bounds: State) -> State:
    """X + δ on the lower and the upper face."""
    below, above = maximum(value - bounds[0], 0.0), maximum(bounds[1] - value, 0.0)
    least, most = -minimum(below, room * above), minimum(above, room * below)
    return value + minimum(maximum(changes, least), most)


@pointwise
def upwind(flow: Lanes, below: Lanes, above: Lanes) -> Lanes:
    """The flow through a face, times the value on the side that it comes from."""
    return flow * where(flow > 0, below, above)


def carried(
    pipeline: Pipeline,
    value: Field,
    changes: Sequence[Fields],
    flows: Sequence[Field],
    room: Field,
    bounds: Fields,
) -> Fields:
    """The flux along each axis. `changes` has δ on a cell's lower and upper face."""
    found = []
    for axis, flow in enumerate(flows):
        lower, upper = pipeline.map(bounded_faces, value, changes[axis], room, bounds)
        found.append(pipeline.map(upwind, flow, upper.shift(axis, -1), lower))
    return tuple(found)
