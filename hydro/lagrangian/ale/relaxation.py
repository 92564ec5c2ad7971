"""Where the nodes should move relative to the gas.

A cell is measured against its first shape, by what no flow along one axis changes. Where it has
become too skewed, tapered or drawn out it turns stiff, and the mesh there acts like a viscoelastic
solid: the nodes yield to the stiff cells, and keep the drift that they have gained. A smoother with
no such memory would fall behind any vortex that is many cells wide.
"""

import itertools

import numpy as np

from hydro.kernels.common import clamp, largest, largest_size, peak, total
from hydro.kernels.lanes import Lanes, Record, State, maximum, minimum, pointwise, sqrt, where
from hydro.kernels.pipeline import ONE, ZERO, Fields, Pipeline, shift, stored, uniform
from hydro.lagrangian import layout
from hydro.lagrangian.ale.basis import dual, in_cells, in_space, tangents
from hydro.lagrangian.corners import around_node, corner_sum, from_modes, inner, modes
from hydro.lagrangian.domain import Domain, maxima
from hydro.lagrangian.first_mesh import FirstMesh
from hydro.lagrangian.mesh import cell_corners
from hydro.lagrangian.sides import Side
from hydro.mesh.block import BlockArray

_SKEW, _TAPER, _STRAIN, _SIZE = 0.3, 0.15, 1.4, 1.8
"""From which a cell stiffens: the change in the cosine between two edges; that of an edge across
the cell, as a share; the factor by which one edge is longer and another shorter; and, once the mesh
moves there, that by which any edge has changed."""

_YIELD, _GAIN, _LOSS = 0.4, 0.25, 0.01
"""In a step: the share of a correction that is made, the share that joins the drift, and the share
of the drift that fades."""

_SPREAD, _HEALING = 0.1, 0.01
"""The stiffness, which is at most 1, falls by this from cell to cell, and by this in a step."""

_MOST_CORRECTION, MOST_SHIFT = 0.25, 0.3
"""In cells."""

_UNTIL_FIXED = 0.2
"""Once so many cells of gas have crossed a side, the mesh stands still."""


class Form(Record):
    """The measures of a cell."""

    lengths: State
    cosines: State
    tapers: State
    """For each mode that is not linear, its size along each edge."""


def _bent(dimensions: int) -> list[int]:
    return [n for n in range(2**dimensions) if n.bit_count() > 1]


@pointwise
def _parts(x: State) -> tuple[State, State]:
    """The mean edges, and the other modes, as vectors."""
    vectors = [State(*one) for one in zip(*map(modes, x), strict=True)]
    return tuple(
        State(*(vectors[n] for n in some)) for some in ([1, 2, 4][: len(x)], _bent(len(x)))
    )  # type: ignore[return-value]


@pointwise
def form_of(x: State) -> Form:
    """From the corners."""
    edges, bends = _parts(x)
    lengths = State(*(sqrt(inner(one, one)) for one in edges))
    pairs = itertools.combinations(range(len(x)), 2)
    cosines = State(*(inner(edges[a], edges[b]) / (lengths[a] * lengths[b]) for a, b in pairs))
    normals = dual(edges)
    return Form(lengths, cosines, State(*(State(*(inner(h, n) for n in normals)) for h in bends)))


@pointwise
def _changes(x: State, first: Form, fan: int | None) -> Form:
    """The lengths as factors. Round a polar mesh, those and the taper change in spherical flow."""
    now = form_of(x)
    lengths, tapers = now.lengths / first.lengths, now.tapers - first.tapers
    if fan is not None:
        lengths = State(1.0, 1.0)
        tapers = State(State(*(0.0 if axis == fan else one for axis, one in enumerate(tapers[0]))))
    return Form(lengths, now.cosines - first.cosines, tapers)


@pointwise
def _stiffness(changes: Form, before: State, is_moved: Lanes, mass: Lanes, pace: Lanes) -> Lanes:
    """From 0 at those limits to 1 at twice them. `before` is that of the cell and its neighbours."""
    longest, shortest = largest(changes.lengths), largest(1 / changes.lengths)
    faults = State(
        largest_size(changes.cosines) / _SKEW,
        largest_size(State(*itertools.chain(*changes.tapers))) / _TAPER,
        (minimum(longest, shortest) - 1) / (_STRAIN - 1),
        where(is_moved > 0, (maximum(longest, shortest) - 1) / (_SIZE - 1), 0.0),
    )
    kept = maximum(before[0] - _HEALING * pace, largest(before[1:]) - _SPREAD)
    return where(mass > 0, clamp(maximum(largest(faults) - 1, kept)), 0.0)


@pointwise
def _corrections(x: State, changes: Form, stiffness: Lanes) -> State:
    """The moves of the corners that would restore a cell, as [component][corner]. Of two edges the
    shorter turns, since that takes less of a cell.
    """
    edges, count = _parts(x)[0], len(x)
    squares = State(*(inner(one, one) for one in edges))
    moves: list[State | None] = [None] * 2**count
    for axis, (edge, length) in enumerate(zip(edges, changes.lengths, strict=True)):
        moves[1 << axis] = edge * ((1 - length) / (1 + length))
    for (a, b), cosine in zip(
        itertools.combinations(range(count), 2), changes.cosines, strict=True
    ):
        turn = cosine * sqrt(squares[a] * squares[b]) / inner(*[State(squares[a], squares[b])] * 2)
        moves[1 << a] = moves[1 << a] - edges[b] * (turn * squares[b])
        moves[1 << b] = moves[1 << b] - edges[a] * (turn * squares[a])
    for mode, taper in zip(_bent(count), changes.tapers, strict=True):
        moves[mode] = -in_space(taper, edges)
    # A mode's value at the corners is a multiple of its derivative there.
    scaled = [one and one * (2**count / 4 ** n.bit_count()) for n, one in enumerate(moves)]
    found = State(*(from_modes(State(*(one and one[n] for one in scaled))) for n in range(count)))
    return where(stiffness > 0, stiffness * found, 0.0)


@pointwise
def _shift(node: State, corrections: State, cells: State, sides: State, numbers: State) -> State:
    """The shift of a node, its new drift, and the shift and what has crossed a side, in cells."""
    (old, new, edges, drift, mass), (slides, stills, pins) = node, sides
    dt, rate, fixing = numbers
    stiffness, pace = largest(cells), minimum(dt * rate, 1.0)
    pull = in_cells(State(*map(corner_sum, corrections)) * (1 / len(cells)), edges) * slides
    pull = pull * (rate * _MOST_CORRECTION / maximum(largest_size(pull), _MOST_CORRECTION))
    loss = _LOSS + 0.3 * (1 - clamp(10 * stiffness))
    drift = where(stiffness > 0, drift * (1 - pace * loss) + (_GAIN * pace) * pull, 0.0)
    flow = in_cells(new - old, edges)
    found = in_space(dt * (drift + _YIELD * pull) - fixing * (stills * slides) * flow, edges)
    found = State(
        *(where(p > 0, back, one) for p, back, one in zip(pins, old - new, found, strict=True))
    )
    size = largest_size(in_cells(found, edges))
    crossed = largest_size(in_cells(where(pins > 0, found, 0.0), edges))
    return where(mass > 0, State(found, drift, State(size, crossed)), 0.0)


@pointwise
def _none_of(marks: State) -> Lanes:
    """1 where no side has marked the node."""
    return 1 - total(0.0, *marks)


@pointwise
def _any_size(vectors: State) -> Lanes:
    return largest_size(State(*itertools.chain(*vectors)))


def shifts(dimensions: int) -> Fields:
    """Where `Relaxation.find` leaves those of the nodes."""
    return stored("relaxed", dimensions)


class Relaxation:
    """Its memory is each node's last shift and its drift, and each cell's stiffness."""

    def __init__(self, domain: Domain, sides: list[Side]) -> None:
        self._domain, self._sides, mesh = domain, sides, domain.mesh
        count, self._numbers = mesh.dimensions, np.zeros(3)
        self.memory = domain.allocate("memory", 2 * count + 1)
        self.found = domain.allocate("relaxed", 2 * count + 1)
        self.crossed = float(domain.setup.scheme.remap == "every_step")
        """The cells of gas that have crossed the sides, as far as it matters."""
        pipeline, before, (dt, rate, _) = (
            Pipeline(),
            stored("memory", 2 * count + 1),
            uniform(self._numbers),
        )
        apply, new = pipeline.map, tuple(map(layout.in_result, mesh.positions))
        stiffness, corrections = ZERO, ((ZERO,) * 2**count,) * count
        if count > 1:
            x = mesh.at_corners(new)
            changes = apply(_changes, x, self._first_form(), mesh.fan)
            beside = (shift(before[-1], axis, side) for axis in range(count) for side in (-1, 1))
            is_moved = apply(_any_size, mesh.at_corners(before[:count]))
            pace = apply(_pace, dt, rate)
            stiffness = apply(
                _stiffness, changes, (before[-1], *beside), is_moved, layout.MASS, pace
            )
            corrections = apply(_corrections, x, changes, stiffness)
        node = mesh.positions, new, tangents(pipeline, new), before[count:-1], layout.NODE_MASS
        around = tuple(map(around_node, corrections)), around_node((stiffness,) * 2**count)
        *found, sizes = apply(_shift, node, *around, self._limits(pipeline), uniform(self._numbers))
        pipeline.store(stored("relaxed", 2 * count + 1), (*found, stiffness))
        pipeline.fold("sizes", peak, sizes, size=2)
        self._sweep = domain.sweep(pipeline)

    def _first_form(self) -> Form:
        domain, mesh = self._domain, self._domain.mesh
        form = form_of(cell_corners(FirstMesh(domain.setup, mesh).positions))
        return domain.keep_cells("first form", form)

    def _limits(self, pipeline: Pipeline) -> tuple[Fields, ...]:
        """For each axis: whether nodes may slide along it, and how far the mesh can stand still
        along it. For each coordinate: whether an open side holds it.
        """
        domain, slides, stills, pins = self._domain, [], [], []
        for axis, cells in enumerate(domain.mesh.grid.shape):
            own = [side for side in self._sides if side.axis == axis]
            slides.append(pipeline.map(_none_of, tuple(side.marks for side in own)))
            moving = [side.upper for side in own if side.is_free or side.formula]
            places = np.clip(domain.indices(axis) / cells, 0, 1)
            still = (1 - places if moving[0] else places) if len(moving) == 1 else 0 * places
            stills.append(domain.keep(still) if moving else ONE)
            marks = (one.marks for one in self._sides if one.is_open and one.kept.normal == axis)
            pins.append(pipeline.map(total, ZERO, *marks))
        return tuple(slides), tuple(stills), tuple(pins)

    def find(self, state: BlockArray, result: BlockArray, dt: float, rate: float) -> float:
        """After a step from `state` to `result`, when the flow has this rate. Returns the largest
        shift, in cells.
        """
        self._numbers[:] = dt, rate, min(self.crossed / _UNTIL_FIXED, 1)
        size, self._crossing = maxima(self._sweep.run(state, result))
        self._domain.mesh.seal(self.found)
        return size

    def accept(self) -> None:
        """The step stands."""
        self.crossed = min(self.crossed + self._crossing, 1.0)
        self.memory.memory[...] = self.found.memory


@pointwise
def _pace(dt: Lanes, rate: Lanes) -> Lanes:
    """The share of a whole step."""
    return minimum(dt * rate, 1.0)
