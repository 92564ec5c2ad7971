"""A mesh as diffusion sees it, and the gradients on its faces."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

import numpy as np

from hydro.kernels.common import clamp, largest, smallest, total
from hydro.kernels.lanes import Lanes, Record, State, pointwise, sqrt, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, shift, stencil, stored
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import Block, BlockArray, Box
from hydro.transport.stencil import PROBLEM_SIZE, StencilSolver


class Face(Record):
    """The lower one of a cell, along one axis."""

    area: Lanes
    halves: State
    """The distance to it from the centre of the cell below and above; zero if there is none."""


class Geometry(NamedTuple):
    """Fields of a pipeline."""

    faces: tuple[Face, ...]
    cosines: Fields
    """Between the normals of each pair of axes, in a cell."""
    middles: Callable[[int], tuple[tuple[str, Field], ...]]
    """For an axis, the name and value of each coordinate of its face."""


class Cells(Protocol):
    """What a solver lends. It has the whole mesh on one rank."""

    block: Block
    box: Box
    periodic: list[bool]

    def allocate(self, name: str, components: int) -> BlockArray:
        """A new array that pipelines can read by this name."""

    def sweep(self, pipeline: Pipeline) -> Sweep:
        """Its `run` takes the state."""

    def geometry(self, pipeline: Pipeline) -> Geometry:
        """That of the state."""


def wrap(cells: Cells, array: BlockArray) -> None:
    """Fill the ghosts of periodic axes."""
    for axis in np.flatnonzero(cells.periodic):
        layers, ghosts = np.moveaxis(array.values, 1 + axis, 0), cells.block.ghosts[axis]
        count = len(cells.box[axis])
        for n in range(ghosts):
            layers[ghosts + count + n] = layers[ghosts + n]
            layers[ghosts - 1 - n] = layers[ghosts + count - 1 - n]


class Problem:
    """The fields of a `StencilSolver`, in an array of this name."""

    def __init__(self, cells: Cells, name: str, is_positive: bool = True) -> None:
        count = len(cells.periodic)
        fields, self.array = (
            stored(name, PROBLEM_SIZE[count]),
            cells.allocate(name, PROBLEM_SIZE[count]),
        )
        self.diagonal, self.source, self.values = fields[:3]
        self.conductances, self.cosines = fields[3 : 3 + count], fields[3 + count :]
        self.solve = StencilSolver(
            cells.block.view(self.array, cells.box), cells.periodic, is_positive
        )


@pointwise
def is_inside(face: Face) -> Lanes:
    """Whether it has a cell on both sides."""
    return smallest(face.halves) > 0


@pointwise
def _rise(pair: State, face: Face) -> State:
    """The gradient along its normal, and 1; or zeros on a side."""
    return where(is_inside(face), State((pair[1] - pair[0]) / total(*face.halves), 1.0), 0.0)


@pointwise
def _mean_rise(faces: State) -> Lanes:
    """Over those of a cell's two faces that have one."""
    rise, count = total(*faces)
    return where(count > 0, rise / count, 0.0)


@pointwise
def _steepness(normal: State, others: State) -> Lanes:
    """|∇u| on a face, with the mean of its two cells along it."""
    across = (0.5 * (pair[0] + pair[1]) for pair in others)
    return where(
        normal[1] > 0, sqrt(total(normal[0] * normal[0], *(one * one for one in across))), 0.0
    )


def gradients(pipeline: Pipeline, faces: Iterable[Face], values: Field) -> tuple[Fields, Fields]:
    """For each axis: the size of the gradient on the lower face, and the component in the cell."""
    rises = [pipeline.map(_rise, stencil(values, n, -1, 0), face) for n, face in enumerate(faces)]
    inside = tuple(pipeline.map(_mean_rise, stencil(one, n, 0, 1)) for n, one in enumerate(rises))
    sizes = []
    for axis, rise in enumerate(rises):
        others = tuple(stencil(one, axis, -1, 0) for n, one in enumerate(inside) if n != axis)
        sizes.append(pipeline.map(_steepness, rise, others))
    return tuple(sizes), inside


@pointwise
def _at_fronts(cosines: State, own: Lanes, neighbours: State, faces: State) -> State:
    """The cross terms fade where a neighbour has half the value or twice. There they could make it
    negative, and the front has only a first-order accuracy to lose.
    """
    pairs = zip(neighbours, faces, strict=True)
    values = State(own, *(where(is_inside(face), one, own) for one, face in pairs))
    return cosines * clamp(
        where(largest(values) > 0, 4 * smallest(values) / largest(values) - 1, 0.0)
    )


def cross_terms(pipeline: Pipeline, geometry: Geometry, values: Field) -> Fields:
    """The cosines, for a problem whose solution is about these values."""
    axes = range(len(geometry.faces))
    neighbours = tuple(values.shift(axis, side) for axis in axes for side in (-1, 1))
    faces = tuple(shift(geometry.faces[axis], axis, side) for axis in axes for side in (0, 1))
    return pipeline.map(_at_fronts, geometry.cosines, values, neighbours, faces)
