"""Keep the thin layers of a shell or a foil from pinching off."""

from hydro.kernels.common import smallest
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, sqrt, where
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, stencil
from hydro.lagrangian import layout
from hydro.lagrangian.ale.guide import Nodes
from hydro.lagrangian.corners import inner

_TAPER, _MENDING = 2.5, 0.3
"""An edge across a layer that is so many times shorter than the next takes room from the layers
beside it: this share of what it lacks, in a step."""

THIN = 8.0
"""Or one that is so many times shorter than it should be."""


@pointwise
def _length(ends: State, masses: State) -> Lanes:
    """That of an edge; zero beyond the mesh."""
    edge = ends[1] - ends[0]
    return where(smallest(masses) > 0, sqrt(inner(edge, edge)), 0.0)


@pointwise
def _shortfall(lengths: State, wanted: Lanes) -> State:
    """What an edge lacks, and its length."""
    least = maximum(maximum(lengths[0], lengths[2]) / _TAPER, wanted / THIN)
    return State(maximum(least - lengths[1], 0.0), lengths[1])


@pointwise
def _mended(edges: State, pace: Lanes) -> Lanes:
    """From the `_shortfall` of the edges below and above a node."""
    needs, lengths = zip(*edges, strict=True)
    room = minimum(State(*needs), 0.5 * State(*lengths[::-1]))
    return (2 * _MENDING * pace) * (room[0] - room[1]) / (lengths[0] + lengths[1])


def mending(pipeline: Pipeline, nodes: Nodes, along: int, target: Fields = ()) -> Field:
    """The shift of each node across the layers, in cells. They run `along` an axis of the mesh."""
    apply, across = pipeline.map, 1 - along
    masses = stencil(layout.NODE_MASS, across, 0, 1)
    own, wanted = (
        apply(_length, stencil(x, across, 0, 1), masses) if x else ZERO
        for x in (nodes.places, target)
    )
    edges = apply(_shortfall, stencil(own, along, -1, 1), wanted)
    return apply(_mended, stencil(edges, across, -1, 0), nodes.pace)
