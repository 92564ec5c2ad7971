"""Vectors in the units of the mesh: as so many cells along each of its axes."""

from hydro.kernels.common import total
from hydro.kernels.lanes import State, pointwise, where
from hydro.kernels.pipeline import Fields, Pipeline, stencil
from hydro.lagrangian import layout
from hydro.lagrangian.corners import inner
from hydro.lagrangian.geometry import cross


@pointwise
def dual(edges: State) -> State:
    """The vectors whose products with the edges are 1 and 0. Zero at a polar mesh's centre."""
    if len(edges) == 1:
        faces = State(State(1.0))
    elif len(edges) == 2:
        faces = State(State(edges[1][1], -edges[1][0]), State(-edges[0][1], edges[0][0]))
    else:
        faces = State(*(cross(edges[n - 2], edges[n - 1]) for n in range(3)))
    size = inner(edges[0], faces[0])
    return faces * where(size > 0, 1 / size, 0.0)


@pointwise
def in_cells(vector: State, edges: State) -> State:
    """The factors on the edges that add up to a vector."""
    return State(*(inner(vector, one) for one in dual(edges)))


@pointwise
def in_space(factors: State, edges: State) -> State:
    """The inverse."""
    return total(*(factor * edge for factor, edge in zip(factors, edges, strict=True)))


@pointwise
def _tangent(line: State, masses: State) -> State:
    """From three nodes in a row, of which those beyond the mesh do not count."""
    below, above = where(masses[0] > 0, line[0], line[1]), where(masses[2] > 0, line[2], line[1])
    return (above - below) * where((masses[0] > 0) & (masses[2] > 0), 0.5, 1.0)


def tangents(pipeline: Pipeline, positions: Fields) -> tuple[Fields, ...]:
    """At a node, the mean edge along each axis."""
    return tuple(
        pipeline.map(
            _tangent, *(stencil(one, axis, -1, 1) for one in (positions, layout.NODE_MASS))
        )
        for axis in range(len(positions))
    )
