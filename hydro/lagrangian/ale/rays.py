"""A polar mesh that is drawn back to its rays and rings.

The target is the spherical part of the mesh as it is: straight rays at their first angles, and
rings that hold the same volumes about the same centres, bent to meet the inner and outer surface. A
spherical flow never leaves it. Where the rays bend, the nodes slide along their rings, which keeps
the layers of a shell apart. If the rings bend too much as well, the nodes move straight towards it.
"""

import math

import numpy as np

from hydro.kernels.cache import compiled
from hydro.kernels.common import clamp, largest
from hydro.kernels.elementary import exp
from hydro.kernels.lanes import Lanes, Record, State, maximum, pointwise, sqrt, where
from hydro.kernels.pipeline import ZERO, Fields, Pipeline, stencil, stored
from hydro.lagrangian import layout
from hydro.lagrangian.ale.guide import Guidance, Guide, Nodes
from hydro.lagrangian.ale.layers import THIN, mending
from hydro.lagrangian.basis import in_cells, in_space
from hydro.lagrangian.corners import around_node, edges_of, inner
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.first_mesh import FirstMesh
from hydro.lagrangian.sides import Side, profile_on
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks

_SKEW, _SLOPE, _SIZE = 0.4, 0.6, 2.0
"""How far a cell may depart from the target: the sines by which its ray and its ring have
turned, and the factors on its width."""

_PINCHED = 0.35, 0.2
"""The same for its least corner, as a share of the target's at the same thickness: from which the
nodes slide, and from which they move straight."""

_SPREAD, _EASING = 0.1, 0.002
"""A pull, which is at most 1, falls by this from ring to ring, and by this in a step."""

_PULL = 0.1
"""The most of the way to the target that a node goes in a step."""


def _measure_rings(
    x: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray,
    power: int,
    is_free: np.ndarray,
    rings: np.ndarray,
) -> None:
    """For each: its mean radius by volume, and its centre. Where no wall holds that, it lies midway
    between the ring's ends.
    """
    for ring in range(len(x)):
        if is_free[0]:
            rings[1, ring] = 0.5 * (x[ring, 0] + x[ring, -1])
        if is_free[1]:
            rings[2, ring] = 0.5 * (y[ring, 0] + y[ring, -1])
        total = 0.0
        for n in range(len(weights)):
            squared = (x[ring, n] - rings[1, ring]) ** 2 + (y[ring, n] - rings[2, ring]) ** 2
            total += weights[n] * squared * (math.sqrt(squared) if power == 3 else 1.0)
        rings[0, ring] = total ** (1 / power)


def _nest(rings: np.ndarray) -> None:
    """From the first inwards, move the centres so that no gap is under half of its mean."""
    for ring in range(1, rings.shape[1]):
        most = abs(rings[0, ring] - rings[0, ring - 1]) / 2
        for n in (1, 2):
            rings[n, ring] = min(
                max(rings[n, ring], rings[n, ring - 1] - most), rings[n, ring - 1] + most
            )


class _Rings(Record):
    """At a node."""

    radius: Lanes
    depth: Lanes
    """From 0 on the first ring to 1 on the last."""
    bends: State
    """For both of those, the logarithm of the radius on this ray over the ring's."""
    ray: State
    centre: State


@pointwise
def _target(rings: _Rings) -> State:
    """A node's place in the round mesh."""
    bend = rings.bends[0] + rings.depth * (rings.bends[1] - rings.bends[0])
    return rings.centre + rings.ray * (rings.radius * exp(bend))


@pointwise
def _faults(x: State, target: State, qualities: State, axis: int, mass: Lanes) -> State:
    """That of a cell's ray, and that of its ring."""
    edges, wanted = edges_of(x), edges_of(target)
    lengths, sizes = (State(*(sqrt(inner(one, one)) for one in two)) for two in (edges, wanted))
    sines = abs(State(*(a[0] * b[1] - a[1] * b[0] for a, b in zip(edges, wanted, strict=True))))
    turns = State(*map(inner, edges, wanted)) > 0
    sines, shares = where(turns, sines / (lengths * sizes), 1.0), sizes / lengths
    rays = maximum(
        sines[1 - axis] / _SKEW, (maximum(shares[axis], 1 / shares[axis]) - 1) / (_SIZE - 1)
    )
    rings = maximum(sines[axis] / _SLOPE, shares[1 - axis] / (2 * THIN))
    own, whole = qualities * State(*(abs(a[0] * b[1] - a[1] * b[0]) for a, b in (edges, wanted)))
    pinched = State(*_PINCHED) * (whole / (own * shares[1 - axis]))
    return where(mass > 0, maximum(State(rays, rings), where(own > 0, pinched, 2.0)), 0.0)


@pointwise
def _pulls(faults: State, ring: State, ray: State, mass: Lanes, pace: Lanes) -> State:
    """For both faults of a cell, from 0 to 1; from those of its neighbours in the last step."""
    kept = maximum(largest(ring) - _EASING * pace, largest(ray) - _SPREAD)
    return where(mass > 0, clamp(maximum(4 * (faults - 1), kept)), 0.0)


@pointwise
def _pulled(
    nodes: Nodes,
    target: State,
    rings: _Rings,
    mended: Lanes,
    around: State,
    axis: int,
    are_free: State,
) -> State:
    """The shift of a node."""
    pulls = State(*map(largest, around))
    sliding, straight = (_PULL * nodes.pace) * (pulls * pulls)
    arm, across = nodes.places - rings.centre, State(-rings.ray[1], rings.ray[0])
    edge, moves = nodes.edges[axis], list(in_cells(straight * (target - nodes.places), nodes.edges))
    width = inner(edge, across)
    cells = -inner(arm, across) * width / maximum(width * width, 0.25 * inner(edge, edge))
    moves[axis] += maximum(sliding - straight, 0.0) * cells
    moves[1 - axis] += mended
    found = in_space(State(*moves) * nodes.slides, nodes.edges)
    # The nodes of the centre must stay one point, so theirs is always the whole pull.
    centre = (_PULL * nodes.pace) * are_free * (target - nodes.places)
    return where(rings.radius > 0, found, centre)


class Rays(Guide):
    """It remembers how hard each cell is pulled. Each rank has whole rings."""

    def __init__(self, domain: Domain, sides: list[Side]) -> None:
        super().__init__(domain, sides)
        mesh, fan = domain.mesh, domain.mesh.fan
        assert fan is not None
        self._axis, self._centre = fan.axis, np.array(fan.centre, float)
        self._ends = [side for side in sides if side.axis != fan.axis]
        first = np.array(FirstMesh(domain.setup, mesh).positions)
        arms = (side.whole(first, True) - self._centre[:, None] for side in self._ends)
        outer = max(arms, key=lambda one: np.hypot(*one).max())
        self._rays = outer / np.hypot(*outer)
        # The share of the solid angle, or of the angle, about each ray.
        steps = np.hypot(*np.diff(self._rays))
        weights = (np.r_[steps, 0] + np.r_[0, steps]) * self._rays[0] ** mesh.bends
        self._weights = weights / weights.sum()
        walls = [side for side in sides if side.axis == fan.axis]
        self._is_free = np.array([not any(side.kept.held[n] for side in walls) for n in range(2)])
        self._measure = compiled(
            _measure_rings, "void(f8[:, :], f8[:, :], f8[::1], i8, b1[::1], f8[:, ::1])"
        )
        self._nest = compiled(_nest, "void(f8[:, :])")
        for name, axis, size in (("rings", 1 - fan.axis, 4), ("bends", fan.axis, 2)):
            domain.arrays[name] = mesh.block.allocate(size, domain.indices(axis).shape)

    def size(self) -> int:
        return 2

    def add(self, pipeline: Pipeline, nodes: Nodes, shifts: Fields, memory: Fields) -> Guidance:
        apply, mesh = pipeline.map, self._mesh
        ray = tuple(profile_on(self._domain, self._ends[0], one) for one in self._rays)
        radius, *centre, depth = stored("rings", 4)
        rings = _Rings(radius, depth, stored("bends", 2), ray, tuple(centre))
        target = apply(_target, rings)
        corners = tuple(map(mesh.at_corners, (nodes.places, target)))
        qualities = tuple(apply(mesh.form.cell_quality, x) for x in corners)
        faults = apply(_faults, *corners, qualities, self._axis, layout.MASS)
        radial, mended = 1 - self._axis, mending(pipeline, nodes, self._axis, target)
        lines = (stencil(memory, axis, -1, 1) for axis in (self._axis, radial))
        pulls = apply(_pulls, faults, *lines, layout.MASS, nodes.pace)
        around = tuple(around_node((one,) * 4) for one in pulls)
        return Guidance(
            apply(
                _pulled,
                nodes,
                target,
                rings,
                mended,
                around,
                self._axis,
                tuple(self._is_free.tolist()),
            ),
            pulls,
            ZERO,
        )

    def look_at(self, state: BlockArray) -> None:
        mesh, domain, radial = self._mesh, self._domain, 1 - self._axis
        nodes, count = [mesh.nodes(state, x) for x in mesh.positions], len(mesh.block.box[radial])
        own = np.repeat([[0.0], *self._centre[:, None]], count, axis=1)
        x, y = (np.moveaxis(one, radial, 0)[:count] for one in nodes)
        self._measure(x, y, self._weights, 2 + mesh.bends, self._is_free, own)
        rings, bends = np.hstack(ranks.gather(own)), np.zeros((2, len(self._weights)))
        self._nest(rings[:, :: 1 if rings[0, 0] > rings[0, -1] else -1])
        for side, bend in zip(self._ends, bends, strict=True):
            radius, *centre = rings[:, -side.upper]
            if side.kept.normal < 0:
                size, *middle = rings[:, -2 if side.upper else 1]
                limits = (np.add(middle, sign * size / 5) for sign in (-1, 1))
                rings[:, -side.upper] = 0, *np.clip(centre, *limits)
            else:
                arms = (side.whole(one, True) - c for one, c in zip(nodes, centre, strict=True))
                bend[:] = np.log(np.hypot(*arms) / radius)
        rings = np.vstack([rings, (rings[0] - rings[0, 0]) / (rings[0, -1] - rings[0, 0])])
        for name, axis, lines in (("rings", radial, rings), ("bends", self._axis, bends)):
            indices = np.clip(domain.indices(axis), 0, lines.shape[1] - 1)
            domain.arrays[name].values[...] = lines[:, indices]
