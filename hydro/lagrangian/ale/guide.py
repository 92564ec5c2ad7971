"""What the relaxation asks of a way to keep the mesh in shape."""

from typing import NamedTuple

from hydro.kernels.lanes import Lanes, Record, State
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.sides import Side
from hydro.mesh.block import BlockArray


class Nodes(Record):
    """After a Lagrangian step."""

    places: State
    edges: State
    slides: State
    """For each axis of the mesh, 0 on its sides and 1 elsewhere."""
    stills: State
    """For each axis, the share of the flow along it that the mesh does not follow."""
    dt: Lanes
    rate: Lanes
    """One over a whole step."""
    pace: Lanes
    """The share of that which this one is."""


class Guidance(NamedTuple):
    """What a guide has found."""

    shift: Fields
    memory: Fields
    fault: Field
    """A measure of a cell's distortion. From 2 it brakes the whole mesh."""


class Guide:
    """This one leaves the nodes where they are, which serves for a line."""

    def __init__(self, domain: Domain, sides: list[Side]) -> None:
        self._domain, self._mesh, self._sides = domain, domain.mesh, sides

    def size(self) -> int:
        """The fields that it remembers."""
        return 0

    def add(self, pipeline: Pipeline, nodes: Nodes, shifts: Fields, memory: Fields) -> Guidance:
        """From the `shifts` and its `memory` of the last step."""
        return Guidance((ZERO,) * len(shifts), (), ZERO)

    def look_at(self, state: BlockArray) -> None:
        """Before each sweep."""
