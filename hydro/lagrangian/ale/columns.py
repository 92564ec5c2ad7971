"""A foil under a parallel beam, whose nodes slide along its layers to stay in their columns.

Ablation stretches a cell a thousandfold beside others that it has flattened, and the corona bends
the layers without harm. A mesh that resisted either would only mix them.
"""

import numpy as np

from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise
from hydro.kernels.pipeline import ZERO, Fields, Pipeline
from hydro.lagrangian.ale.guide import Guidance, Guide, Nodes
from hydro.lagrangian.ale.layers import mending
from hydro.lagrangian.basis import in_space
from hydro.lagrangian.corners import inner
from hydro.problem.light import beam_axis

_PLAY, _PULL = 0.3, 0.1
"""How far a node may stray, in cells; and the share of the excess that it goes back in a step."""


@pointwise
def _slid(nodes: Nodes, first: Lanes, width: Lanes, mended: Lanes, axis: int) -> State:
    """The shift of a node."""
    strayed, edge = (nodes.places[axis] - first) / width, nodes.edges[axis]
    excess = strayed - minimum(maximum(strayed, -_PLAY), _PLAY)
    share = width * edge[axis] / maximum(edge[axis] * edge[axis], 0.1 * inner(edge, edge))
    moves = State(-_PULL * nodes.pace * excess * share, mended)[:: 1 - 2 * axis]
    return in_space(moves * nodes.slides, nodes.edges)


class Columns(Guide):
    """For a plane mesh that has no distortion, and whose flanks stand still."""

    def add(self, pipeline: Pipeline, nodes: Nodes, shifts: Fields, memory: Fields) -> Guidance:
        domain, axis = self._domain, 1 - beam_axis(self._domain.setup)
        line = self._mesh.grid.axes[axis]
        indices = np.clip(domain.indices(axis), 0, line.cells)
        cells = np.minimum(indices, line.cells - 1)
        first, width = line.position(indices), line.position(cells + 1) - line.position(cells)
        terms = *map(domain.keep, (first, width)), mending(pipeline, nodes, axis), axis
        return Guidance(pipeline.map(_slid, nodes, *terms), (), ZERO)
