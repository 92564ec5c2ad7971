"""Where the nodes should move relative to the gas.

A guide keeps the mesh in shape. If the flow outruns that, the whole mesh is braked until it has
recovered; and once gas flows through its sides, it stands still.
"""

import numpy as np

from hydro.kernels.common import largest_size, not_finite, peak, smallest, total
from hydro.kernels.lanes import Lanes, State, maximum, pointwise, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Fields, Pipeline, stored, uniform
from hydro.lagrangian import layout
from hydro.lagrangian.ale.columns import Columns
from hydro.lagrangian.ale.elastic import Elastic
from hydro.lagrangian.ale.guide import Guide, Nodes
from hydro.lagrangian.ale.rays import Rays
from hydro.lagrangian.basis import in_cells, in_space, tangents
from hydro.lagrangian.corners import inner
from hydro.lagrangian.domain import Domain, maxima
from hydro.lagrangian.sides import Side
from hydro.mesh.block import BlockArray
from hydro.problem.light import beam_axis

_BRAKES, _EASING = (2.0, 2.5), 0.002
"""The faults of the worst cell at which the brake begins and is full; and the share of it that is
let go in a step."""

_UNTIL_FIXED = 0.2
"""Once so many cells of gas have crossed a side, the mesh stands still."""


@pointwise
def _held_back(nodes: Nodes, flow: State, is_carried: bool) -> State:
    """The part of the flow that the mesh does not follow. If sides carry it along one axis, what is
    held along another is the flow's own component: a tilted cell must not turn the one into the
    other.
    """
    if not is_carried:
        return in_space(nodes.stills * in_cells(flow, nodes.edges), nodes.edges)
    least = smallest(nodes.stills)
    cells = (
        flow[n] * edge[n] / maximum(edge[n] * edge[n], 0.25 * inner(edge, edge))
        for n, edge in enumerate(nodes.edges)
    )
    return least * flow + in_space((nodes.stills - least) * State(*cells), nodes.edges)


@pointwise
def _shift(
    nodes: Nodes, guided: State, old: State, frame: State, pins: State, mass: Lanes, carried: bool
) -> State:
    """That of a node; then its size, and that of what has crossed a side, in cells."""
    held = _held_back(nodes, nodes.places - old - nodes.dt * frame, carried)
    found = where(pins > 0, old - nodes.places, guided - held)
    size = where(not_finite(total(*found)) > 0, np.inf, largest_size(in_cells(found, nodes.edges)))
    crossed = largest_size(in_cells(where(pins > 0, found, 0.0), nodes.edges))
    return where(mass > 0, State(found, State(size, crossed)), 0.0)


@pointwise
def _unmarked(value: Lanes, factor: Lanes, marks: State) -> Lanes:
    """A product, but 0 where a side has marked the node."""
    return value * factor * (1 - total(0.0, *marks))


def _guide_for(domain: Domain, sides: list[Side]) -> type[Guide]:
    if domain.mesh.fan or domain.mesh.dimensions == 1:
        return Rays if domain.mesh.fan else Guide
    if not (setup := domain.setup).physics.laser or setup.mesh.distortion:
        return Elastic
    flanks = (side for side in sides if side.axis != beam_axis(setup))
    return Elastic if any(side.is_free or side.formula for side in flanks) else Columns


def shifts(dimensions: int) -> Fields:
    """Where `Relaxation.find` leaves those of the nodes."""
    return stored("relaxed", dimensions)


class Relaxation:
    """Its `memory` is each node's last shift, and then what the guide keeps."""

    def __init__(self, domain: Domain, sides: list[Side]) -> None:
        self._domain, self._sides, mesh, count = domain, sides, domain.mesh, domain.mesh.dimensions
        self._guide = _guide_for(domain, sides)(domain, sides)
        size, pipeline = count + self._guide.size(), Pipeline()
        self.memory, self._found = (domain.allocate(name, size) for name in ("memory", "relaxed"))
        self._crossed = float(domain.setup.scheme.remap == "every_step")
        self._brake, self._frame, self._numbers = 0.0, np.zeros(count), np.zeros(4 + count)
        dt, rate, pace, stopping, *frame = uniform(self._numbers)
        new, before = tuple(map(layout.in_result, mesh.positions)), stored("memory", size)
        slides, stills, pins = zip(
            *(self._limits(pipeline, n, stopping) for n in range(count)), strict=True
        )
        nodes = Nodes(new, tangents(pipeline, new), slides, stills, dt, rate, pace)
        guidance = self._guide.add(pipeline, nodes, before[:count], before[count:])
        terms = guidance.shift, mesh.positions, tuple(frame), pins, layout.NODE_MASS
        is_carried = not mesh.fan and any(side.is_free or side.formula for side in sides)
        found, sizes = pipeline.map(_shift, nodes, *terms, is_carried)
        pipeline.store(stored("relaxed", size), (found, guidance.memory))
        pipeline.fold("peaks", peak, (*sizes, guidance.fault), size=3)
        self._sweep = domain.sweep(pipeline)

    def _limits(self, pipeline: Pipeline, axis: int, stopping: Field) -> Fields:
        """`Nodes.slides` and `stills`; and above 0 where an open side holds that coordinate.
        Towards a side that moves, the mesh follows the flow more and more.
        """
        domain, own = self._domain, [side for side in self._sides if side.axis == axis]
        share = ONE
        if moving := [side.upper for side in own if side.is_free or side.formula]:
            places = np.clip(domain.indices(axis) / domain.mesh.grid.shape[axis], 0, 1)
            share = domain.keep((1 - places if moving[0] else places) * (len(moving) == 1))
        closed = tuple(side.marks for side in own if not side.is_open)
        pins = (one.marks for one in self._sides if one.is_open and one.kept.normal == axis)
        return (
            pipeline.map(_unmarked, ONE, ONE, tuple(side.marks for side in own)),
            pipeline.map(_unmarked, stopping, share, closed),
            pipeline.map(total, ZERO, *pins),
        )

    def follow(self, totals: dict[str, float]) -> None:
        """Along a periodic axis, brake the mesh to the velocity of the centre of mass."""
        mesh = self._domain.mesh
        momenta = [totals[f"momentum_{axis.name}"] for axis in mesh.grid.axes]
        self._frame[:] = np.multiply(mesh.periodic, momenta) / totals["mass"]

    @property
    def numbers(self) -> list[float]:
        """The rest of its memory."""
        return [self._crossed, self._brake, *self._frame]

    @numbers.setter
    def numbers(self, saved: list[float]) -> None:
        self._crossed, self._brake, self._frame[:] = (
            max(self._crossed, saved[0]),
            saved[1],
            saved[2:],
        )

    def find(self, state: BlockArray, result: BlockArray, dt: float, rate: float) -> float:
        """After a step from `state` to `result`, when the flow has this rate. Returns the largest
        shift, in cells.
        """
        fixed, self._pace = min(self._crossed / _UNTIL_FIXED, 1), min(dt * rate, 1)
        stopping = max(fixed, self._brake)
        self._numbers[:] = dt, rate, self._pace, stopping, *((1 - fixed) * self._frame)
        self._guide.look_at(result)
        size, self._crossing, self._fault = maxima(self._sweep.run(state, result))
        self._domain.mesh.seal(self._found)
        return size

    def accept(self) -> None:
        """The step stands."""
        self._crossed = min(self._crossed + self._crossing, 1.0)
        wanted = (self._fault - _BRAKES[0]) / (_BRAKES[1] - _BRAKES[0])
        self._brake = min(max(self._brake - _EASING * self._pace, wanted, 0), 1)
        self.memory.memory[...] = self._found.memory
