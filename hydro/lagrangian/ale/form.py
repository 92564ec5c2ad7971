"""The measures of a cell's shape, and the forces that would restore them.

On a polar mesh the rays should point to the centre and keep their angles, and the rings should stay
parallel. Their spacing is left to the flow, unless a cell has both thinned and lost mass.
"""

import itertools

from hydro.kernels.common import largest, smallest, total
from hydro.kernels.lanes import Lanes, Record, State, maximum, minimum, pointwise, sqrt, where
from hydro.lagrangian.ale.basis import dual, in_space
from hydro.lagrangian.corners import from_modes, inner, modes
from hydro.lagrangian.polar import Fan


class Form(Record):
    """Those measures."""

    lengths: State
    cosines: State
    tapers: State
    """For each mode that is not linear, its size along each edge."""


def _bent(dimensions: int) -> list[int]:
    return [n for n in range(2**dimensions) if n.bit_count() > 1]


class _Edges:
    """The mean edges of a cell, and what each is measured against."""

    def __init__(self, x: State, fan: Fan | None) -> None:
        vectors, count = [State(*one) for one in zip(*map(modes, x), strict=True)], len(x)
        edges = State(*(vectors[1 << axis] for axis in range(count)))
        self.bends, self.normals = State(*(vectors[n] for n in _bent(count))), dual(edges)
        self.lengths = State(*(sqrt(inner(one, one)) for one in edges))
        self.slenderness = self.lengths / smallest(self.lengths)
        self.units = units = edges * (1 / self.lengths)
        pairs = itertools.combinations(range(count), 2)
        self.angles = [[(a, units[b]), (b, units[a])] for a, b in pairs]
        """For each cosine: the edges that may turn, each with the direction that it meets."""
        if fan:
            arm = vectors[0] - fan.centre
            self.radius = sqrt(inner(arm, arm))
            along, axis = State(-arm[1], arm[0]) / self.radius, int(fan.axis)
            along = where(inner(along, edges[axis]) > 0, along, -along)
            self.angles = [[(1 - axis, along)]]
            self.units = State(*(along if n == axis else units[n] for n in range(2)))
            self.lengths = State(*map(inner, self.units, edges))


@pointwise
def form_of(x: State, fan: Fan | None) -> Form:
    """From the corners."""
    own = _Edges(x, fan)
    cosines = State(*(inner(own.units[axis], other) for (axis, other), *_ in own.angles))
    lengths, tapers = (
        own.lengths,
        State(*(State(*(inner(h, n) for n in own.normals)) for h in own.bends)),
    )
    if fan:
        lengths = State(
            *(one / own.radius if n == fan.axis else one for n, one in enumerate(lengths))
        )
        tapers = State(State(*(0.0 if n == fan.axis else one for n, one in enumerate(tapers[0]))))
    return Form(lengths, cosines, tapers)


@pointwise
def changes_of(x: State, first: Form, fan: Fan | None, masses: State) -> Form:
    """Since the start; the lengths as factors, and the tapers in widths of the cell. `masses` are the first and the present."""
    now = form_of(x, fan)
    factors = list(now.lengths / first.lengths)
    if fan:
        ray = 1 - int(fan.axis)
        factors[ray] = minimum(
            maximum(factors[ray], masses[1] / (masses[0] * factors[1 - ray])), 1.0
        )
    tapers = State(*(one * _Edges(x, fan).slenderness for one in now.tapers - first.tapers))
    return Form(State(*factors), now.cosines - first.cosines, tapers)


@pointwise
def restoring(x: State, changes: Form, fan: Fan | None, stiffness: Lanes, mass: Lanes) -> State:
    """The forces on a cell's corners, as [component][corner], of an energy that is the sum of the
    squares of its changes. Then how fast they could vary with a corner's place.
    """
    own, count = _Edges(x, fan), len(x)
    pairs = zip(own.units, changes.lengths, strict=True)
    parts = [[unit * (2 * (factor - 1) / (factor + 1))] for unit, factor in pairs]
    for turning, change in zip(own.angles, changes.cosines, strict=True):
        for axis, other in turning:
            cosine = inner(unit := own.units[axis], other)
            parts[axis].append((other - cosine * unit) * (0.5 * change / (1 - cosine * cosine)))
    slopes: list[State | None] = [None] * 2**count
    for axis, length in enumerate(own.lengths):
        slopes[1 << axis] = total(*parts[axis]) / length
    for mode, taper in zip(_bent(count), changes.tapers, strict=True):
        slopes[mode] = in_space(taper * own.slenderness, own.normals) / 4 ** (mode.bit_count() - 1)
    found = State(*(from_modes(State(*(one and one[n] for one in slopes))) for n in range(count)))
    curvature = largest(State(*(inner(one, one) for one in own.normals))) * (4 / 2**count)
    return State(where(stiffness > 0, -stiffness * found, 0.0), where(mass > 0, curvature, 0.0))
