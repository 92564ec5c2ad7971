"""A mesh that turns stiff where it is distorted.

A cell is measured against its first shape, by what no flow along one axis changes. Where it has
become too skewed, tapered or drawn out it turns stiff, and the mesh there acts like a viscoelastic
solid: the nodes yield to the stiff cells, and keep the drift that they have gained. A smoother with
no such memory would fall behind any vortex that is many cells wide.
"""

import itertools
from typing import Any

from hydro.kernels.common import clamp, largest, largest_size, smallest, total
from hydro.kernels.lanes import Lanes, Record, State, maximum, minimum, pointwise, sqrt, where
from hydro.kernels.pipeline import Fields, Pipeline, shift
from hydro.lagrangian import layout
from hydro.lagrangian.ale.guide import Guidance, Guide, Nodes
from hydro.lagrangian.basis import dual, in_cells, in_space
from hydro.lagrangian.corners import around_node, corner_sum, from_modes, inner, mode_vectors
from hydro.lagrangian.first_mesh import FirstMesh
from hydro.lagrangian.mesh import cell_corners

_SKEW, _TAPER, _STRAIN, _SIZE = 0.3, 0.15, 1.4, 1.8
"""From which a cell stiffens: the change in the cosine between two edges; that of an edge across
the cell, in widths of the cell; the factor by which one edge is longer and another shorter; and,
once the mesh moves there, that by which any edge has changed."""

_YIELD, _GAIN, _LOSS, _SMOOTH = 0.4, 0.25, 0.01, 0.5
"""In a step: the share of a correction that is made, and that which joins the drift; and the shares
of the drift that fade, and that neighbours even out."""

_SPREAD, _HEALING = 0.1, 0.01
"""The stiffness, which is at most 1, falls by this from cell to cell, and by this in a step."""

_MOST_CORRECTION = 0.25
"""In cells."""


class _Form(Record):
    """The measures of a cell."""

    lengths: State
    cosines: State
    tapers: State
    """For each mode that is not linear, its size along each edge."""


def _bent(dimensions: int) -> list[int]:
    return [n for n in range(2**dimensions) if n.bit_count() > 1]


@pointwise
def _parts(x: State) -> State:
    """The lengths, directions and duals of the mean edges; and the other modes, as vectors."""
    vectors = mode_vectors(x)
    edges = State(*(vectors[1 << axis] for axis in range(len(x))))
    lengths = State(*(sqrt(inner(one, one)) for one in edges))
    return State(
        lengths, edges * (1 / lengths), dual(edges), State(*(vectors[n] for n in _bent(len(x))))
    )


@pointwise
def _form(x: State) -> _Form:
    """That of a cell with these corners."""
    lengths, units, normals, bends = _parts(x)
    cosines = State(*(inner(*pair) for pair in itertools.combinations(units, 2)))
    return _Form(lengths, cosines, State(*(State(*(inner(h, n) for n in normals)) for h in bends)))


@pointwise
def _changes(x: State, first: _Form) -> _Form:
    """Since the start; the lengths as factors."""
    now = _form(x)
    widths = now.lengths / smallest(now.lengths)
    tapers = State(*(one * widths for one in now.tapers - first.tapers))
    return _Form(now.lengths / first.lengths, now.cosines - first.cosines, tapers)


@pointwise
def _stiffness(changes: _Form, before: State, shifts: State, mass: Lanes, pace: Lanes) -> State:
    """That of a cell, from 0 at those limits to 1 at twice them; and by how many times it has
    passed the worst. `before` is that of the cell and its neighbours.
    """
    longest, shortest = largest(changes.lengths), largest(1 / changes.lengths)
    is_moved = largest(State(*map(largest_size, shifts))) > 0
    fault = largest(
        State(
            largest_size(changes.cosines) / _SKEW,
            largest(State(*map(largest_size, changes.tapers))) / _TAPER,
            (minimum(longest, shortest) - 1) / (_STRAIN - 1),
            where(is_moved, (maximum(longest, shortest) - 1) / (_SIZE - 1), 0.0),
        )
    )
    kept = maximum(before[0] - _HEALING * pace, largest(before[1:]) - _SPREAD)
    return where(mass > 0, State(clamp(maximum(fault - 1, kept)), fault), 0.0)


@pointwise
def _restoring(x: State, changes: _Form, stiffness: Lanes, mass: Lanes) -> State:
    """The forces on a cell's corners, as [component][corner], of an energy that is the sum of the
    squares of its changes. Then how fast they could vary with a corner's place.
    """
    (lengths, units, normals, _), count = _parts(x), len(x)

    def forces() -> State:
        parts = [
            [unit * (2 * (f - 1) / (f + 1))] for unit, f in zip(units, changes.lengths, strict=True)
        ]
        for pair, change in zip(
            itertools.combinations(range(count), 2), changes.cosines, strict=True
        ):
            cosine = inner(*(units[n] for n in pair))
            for a, b in (pair, pair[::-1]):
                parts[a].append(
                    (units[b] - cosine * units[a]) * (0.5 * change / (1 - cosine * cosine))
                )
        slopes: list[State | None] = [None] * 2**count
        for axis, length in enumerate(lengths):
            slopes[1 << axis] = total(*parts[axis]) / length
        for mode, taper in zip(_bent(count), changes.tapers, strict=True):
            weights = lengths / (smallest(lengths) * 4 ** (mode.bit_count() - 1))
            slopes[mode] = in_space(taper * weights, normals)
        found = (from_modes(State(*(one and one[n] for one in slopes))) for n in range(count))
        return -stiffness * State(*found)

    curvature = largest(State(*(inner(one, one) for one in normals))) * (4 / 2**count)
    return State(where(stiffness > 0, forces, 0.0 * x), where(mass > 0, curvature, 0.0))


@pointwise
def _yielded(nodes: Nodes, forces: State, cells: State, drifts: State, masses: State) -> State:
    """The shift of a node, and its new drift."""
    stiffness, pace = largest(cells[0]), nodes.pace
    force = State(*map(corner_sum, forces)) / corner_sum(cells[1])
    along = State(*(inner(force, edge) / inner(edge, edge) for edge in nodes.edges))
    pull = where(smallest(nodes.slides) > 0, in_cells(force, nodes.edges), along * nodes.slides)
    pull = pull * (nodes.rate * _MOST_CORRECTION / maximum(largest_size(pull), _MOST_CORRECTION))
    pairs = zip(drifts[1:], masses[1:], strict=True)
    smoothing = total(*(where(mass > 0, one - drifts[0], 0.0) for one, mass in pairs)) / len(drifts)
    loss = _LOSS + 0.3 * (1 - clamp(10 * stiffness))
    drift = drifts[0] + pace * (_GAIN * pull + _SMOOTH * smoothing - loss * drifts[0])
    drift = where((stiffness > 0) & (masses[0] > 0), drift * nodes.slides, 0.0)
    moves = nodes.dt * ((1 - nodes.stills) * drift + _YIELD * pull)
    return State(in_space(moves, nodes.edges), drift)


class Elastic(Guide):
    """It remembers each node's drift, and each cell's stiffness."""

    def size(self) -> int:
        return self._mesh.dimensions + 1

    def add(self, pipeline: Pipeline, nodes: Nodes, shifts: Fields, memory: Fields) -> Guidance:
        apply, mesh = pipeline.map, self._mesh

        def star(one: Any) -> tuple[Any, ...]:
            return one, *(
                shift(one, axis, side) for axis in range(mesh.dimensions) for side in (-1, 1)
            )

        first = _form(cell_corners(FirstMesh(self._domain.setup, mesh).positions))
        x = mesh.at_corners(nodes.places)
        changes = apply(_changes, x, self._domain.keep_cells("first form", first))
        terms = star(memory[-1]), mesh.at_corners(shifts), layout.MASS, nodes.pace
        stiffness, fault = apply(_stiffness, changes, *terms)
        forces, curvature = apply(_restoring, x, changes, stiffness, layout.MASS)
        cells = tuple(around_node((one,) * len(x[0])) for one in (stiffness, curvature))
        around = tuple(map(around_node, forces)), cells, star(memory[:-1]), star(layout.NODE_MASS)
        found, drift = apply(_yielded, nodes, *around)
        return Guidance(found, (*drift, stiffness), fault)
