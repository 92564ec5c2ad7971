"""Where the nodes should move relative to the gas.

A cell is measured against its first shape, by what no flow along one axis changes. Where it has
become too skewed, tapered or drawn out it turns stiff, and the mesh there acts like a viscoelastic
solid: the nodes yield to the stiff cells, and keep the drift that they have gained. A smoother with
no such memory would fall behind any vortex that is many cells wide. If the flow outruns even that,
the whole mesh is braked until it has recovered.
"""

import itertools
from typing import Any

import numpy as np

from hydro.kernels.common import clamp, largest, largest_size, not_finite, peak, times, total
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, where
from hydro.kernels.pipeline import ONE, ZERO, Fields, Pipeline, shift, stored, uniform
from hydro.lagrangian import layout
from hydro.lagrangian.ale.basis import in_cells, in_space, tangents
from hydro.lagrangian.ale.form import Form, changes_of, form_of, restoring
from hydro.lagrangian.corners import around_node, corner_sum
from hydro.lagrangian.domain import Domain, maxima
from hydro.lagrangian.first_mesh import FirstMesh
from hydro.lagrangian.mesh import cell_corners
from hydro.lagrangian.sides import Side
from hydro.mesh.block import BlockArray

_SKEW, _TAPER, _STRAIN, _SIZE = 0.3, 0.15, 1.4, 1.8
"""From which a cell stiffens: the change in the cosine between two edges; that of an edge across
the cell, as a share; the factor by which one edge is longer and another shorter; and, once the mesh
moves there, that by which any edge has changed."""

_YIELD, _GAIN, _LOSS, _SMOOTH = 0.4, 0.25, 0.01, 0.5
"""In a step: the share of a correction that is made, and that which joins the drift; and the shares
of the drift that fade, and that neighbours even out."""

_SPREAD, _HEALING = 0.1, 0.01
"""The stiffness, which is at most 1, falls by this from cell to cell, and by this in a step."""

_BRAKES, _EASING = (2.0, 2.5), 0.002
"""Between these multiples of a limit in the worst cell, the whole mesh ceases to follow the gas. It
takes up that share again in each step."""

_MOST_CORRECTION, MOST_SHIFT = 0.25, 0.3
"""In cells."""

_UNTIL_FIXED = 0.2
"""Once so many cells of gas have crossed a side, the mesh stands still."""


@pointwise
def _stiffness(changes: Form, before: State, is_moved: Lanes, mass: Lanes, pace: Lanes) -> State:
    """That of a cell, from 0 at those limits to 1 at twice them; and how many times it has the
    worst. `before` is that of the cell and its neighbours.
    """
    longest, shortest = largest(changes.lengths), largest(1 / changes.lengths)
    faults = State(
        largest_size(changes.cosines) / _SKEW,
        largest_size(State(*itertools.chain(*changes.tapers))) / _TAPER,
        (minimum(longest, shortest) - 1) / (_STRAIN - 1),
        where(is_moved > 0, (maximum(longest, shortest) - 1) / (_SIZE - 1), 0.0),
    )
    kept = maximum(before[0] - _HEALING * pace, largest(before[1:]) - _SPREAD)
    return where(mass > 0, State(clamp(maximum(largest(faults) - 1, kept)), largest(faults)), 0.0)


@pointwise
def _shift(node: State, corrections: State, cells: State, sides: State, numbers: State) -> State:
    """The shift of a node, its new drift, and the shift and what has crossed a side, in cells."""
    (old, new, edges, drifts, masses), (slides, stills, pins) = node, sides
    dt, rate, fixing, *frame = numbers
    stiffness, pace = largest(cells[0]), minimum(dt * rate, 1.0)
    pull = in_cells(State(*map(corner_sum, corrections)) / corner_sum(cells[1]), edges) * slides
    pull = pull * (rate * _MOST_CORRECTION / maximum(largest_size(pull), _MOST_CORRECTION))
    pairs = zip(drifts[1:], masses[1:], strict=True)
    smoothing = total(*(where(mass > 0, one - drifts[0], 0.0) for one, mass in pairs)) / len(drifts)
    loss = _LOSS + 0.3 * (1 - clamp(10 * stiffness))
    drift = drifts[0] + pace * (_GAIN * pull + _SMOOTH * smoothing - loss * drifts[0])
    drift = where(stiffness > 0, drift * slides, 0.0)
    flow = in_cells(new - old - dt * State(*frame), edges)
    held = fixing * stills
    found = in_space(dt * ((1 - held) * drift + _YIELD * pull) - held * flow, edges)
    found = where(pins > 0, old - new, found)
    size = where(not_finite(total(*found)) > 0, np.inf, largest_size(in_cells(found, edges)))
    crossed = largest_size(in_cells(where(pins > 0, found, 0.0), edges))
    return where(masses[0] > 0, State(found, drift, State(size, crossed)), 0.0)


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
    """Its memory is each node's last shift and its drift, and each cell's first mass and stiffness."""

    def __init__(self, domain: Domain, sides: list[Side]) -> None:
        self._domain, self._sides, mesh = domain, sides, domain.mesh
        count, self._numbers = mesh.dimensions, np.zeros(3 + mesh.dimensions)
        self.memory = domain.allocate("memory", 2 * count + 2)
        self.found = domain.allocate("relaxed", 2 * count + 2)
        self._centre = np.array(mesh.fan.centre if mesh.fan else (), float)
        mesh.cells(self.memory, stored("memory", 2 * count + 1)[-1])[...] = mesh.cells(
            domain.matter, layout.MASS
        )
        mesh.wrap(self.memory)
        self.braking, self.frame = 0.0, np.zeros(count)
        """How far the mesh is braked, and the velocity to which."""
        self.crossed = float(domain.setup.scheme.remap == "every_step")
        """The cells of gas that have crossed the sides, as far as it matters."""
        pipeline, before, (dt, rate, *_) = (
            Pipeline(),
            stored("memory", 2 * count + 2),
            uniform(self._numbers),
        )
        apply, new = pipeline.map, tuple(map(layout.in_result, mesh.positions))
        stiffness, fault, corrections, curvature = ZERO, ZERO, ((ZERO,) * 2**count,) * count, ONE

        def star(one: Any) -> tuple[Any, ...]:
            return one, *(shift(one, axis, side) for axis in range(count) for side in (-1, 1))

        if count > 1:
            x, fan = (
                mesh.at_corners(new),
                mesh.fan and mesh.fan.replace(centre=uniform(self._centre)),
            )
            changes = apply(changes_of, x, self._first_form(), fan, (before[-2], layout.MASS))
            is_moved = apply(_any_size, mesh.at_corners(before[:count]))
            pace = apply(_pace, dt, rate)
            stiffness, fault = apply(
                _stiffness, changes, star(before[-1]), is_moved, layout.MASS, pace
            )
            corrections, curvature = apply(restoring, x, changes, fan, stiffness, layout.MASS)
        node = (
            mesh.positions,
            new,
            tangents(pipeline, new),
            star(before[count:-2]),
            star(layout.NODE_MASS),
        )
        cells = tuple(around_node((one,) * 2**count) for one in (stiffness, curvature))
        around = tuple(map(around_node, corrections)), cells
        *found, sizes = apply(_shift, node, *around, self._limits(pipeline), uniform(self._numbers))
        pipeline.store(stored("relaxed", 2 * count + 2), (*found, before[-2], stiffness))
        pipeline.fold("sizes", peak, (*sizes, fault), size=3)
        self._sweep = domain.sweep(pipeline)

    def _first_form(self) -> Form:
        domain, mesh = self._domain, self._domain.mesh
        form = form_of(cell_corners(FirstMesh(domain.setup, mesh).positions), mesh.fan)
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
            still = domain.keep(still) if moving else ONE
            still = still if not (fan := domain.mesh.fan) or fan.axis == axis else ZERO
            closed = pipeline.map(_none_of, tuple(side.marks for side in own if not side.is_open))
            stills.append(pipeline.map(times, still, closed))
            marks = (one.marks for one in self._sides if one.is_open and one.kept.normal == axis)
            pins.append(pipeline.map(total, ZERO, *marks))
        return tuple(slides), tuple(stills), tuple(pins)

    def find(self, state: BlockArray, result: BlockArray, dt: float, rate: float) -> float:
        """After a step from `state` to `result`, when the flow has this rate. Returns the largest
        shift, in cells.
        """
        for side in (one for one in self._sides if one.kept.normal < 0):
            nodes = [self._domain.mesh.nodes(result, x) for x in self._domain.mesh.positions]
            self._centre[:] = [side.whole(one, True)[0] for one in nodes]
        fixed = min(self.crossed / _UNTIL_FIXED, 1)
        self._numbers[:] = dt, rate, max(fixed, self.braking), *((1 - fixed) * self.frame)
        size, self._crossing, self._fault = maxima(self._sweep.run(state, result))
        self._domain.mesh.seal(self.found)
        return size

    def follow(self, totals: dict[str, float]) -> None:
        """Along a periodic axis, brake the mesh to the velocity of the centre of mass."""
        for n, axis in enumerate(self._domain.mesh.grid.axes):
            self.frame[n] = (
                self._domain.mesh.periodic[n] * totals[f"momentum_{axis.name}"] / totals["mass"]
            )

    @property
    def numbers(self) -> list[float]:
        """The rest of its memory."""
        return [self.crossed, self.braking, *self.frame]

    @numbers.setter
    def numbers(self, saved: list[float]) -> None:
        self.crossed, self.braking, self.frame[:] = max(self.crossed, saved[0]), saved[1], saved[2:]

    def accept(self) -> None:
        """The step stands."""
        self.crossed = min(self.crossed + self._crossing, 1.0)
        eased = self.braking - _EASING * min(self._numbers[0] * self._numbers[1], 1)
        self.braking = min(max(eased, (self._fault - _BRAKES[0]) / (_BRAKES[1] - _BRAKES[0]), 0), 1)
        self.memory.memory[...] = self.found.memory


@pointwise
def _pace(dt: Lanes, rate: Lanes) -> Lanes:
    """The share of a whole step."""
    return minimum(dt * rate, 1.0)
