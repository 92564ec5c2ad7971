"""The forces and velocities that the sides of the mesh give to their nodes."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hydro.formulas.expression import Formula
from hydro.formulas.lowering import Law, Lowered
from hydro.kernels.common import not_finite, peak, total
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, number
from hydro.kernels.sweep import Sweep
from hydro.lagrangian import layout, polar
from hydro.lagrangian.corners import CORNERS, around_node, places_of
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.forces import moved
from hydro.lagrangian.geometry import Shape
from hydro.mesh.block import BlockArray, Box
from hydro.problem.boundaries import Boundary
from hydro.problem.complaints import Key


class Kept(NamedTuple):
    """What a side remembers from time zero. All ranks have the whole of it."""

    field: np.ndarray
    """Outside each of its cells."""
    held: np.ndarray
    """For each component of the velocity, whether the side sets it."""
    normal: np.ndarray
    """The component across it; −1 if it is one point, the centre of a polar mesh."""
    pressure: np.ndarray
    """Outside each of its cells."""
    pull: np.ndarray
    """Of the field lines that cross it, on each node."""


class Side:
    """The nodes at one end of an axis that is not periodic."""

    kept: Kept

    def __init__(self, domain: Domain, axis: int, upper: bool, boundary: Boundary) -> None:
        self._domain, self._mesh = domain, (mesh := domain.mesh)
        name = mesh.grid.axes[axis].name
        self.key: Key = ("mesh", name, "boundary")
        self.name, self.boundary = f"{name}_{'upper' if upper else 'lower'}", boundary
        self.axis, self.upper, self.is_here = axis, upper, mesh.touches(axis, upper)
        self.is_open = mesh.is_remapped and boundary.traits.lets_gas_cross
        """Whether gas flows through it."""
        self.is_free = not (boundary.traits.holds_nodes or self.is_open)
        self.index: Any = (*[slice(None)] * axis, -upper)
        self.formula = boundary.state.get("pressure" if self.is_free else "piston")
        self.has_state = any(part.traits.is_given for part in boundary.parts)
        self.outside: dict[str, np.ndarray] = {}
        """If it is open and `fixed`, the gas beyond each of its cells."""

    @cached_property
    def marks(self) -> Field:
        """1 at its nodes, and 0 at all others."""
        place = self.upper * self._mesh.grid.shape[self.axis]
        return self._domain.keep(1.0 * (self._domain.indices(self.axis) == place))

    def layer(self, box: Box) -> Box:
        """The part of a box that lies at its end on this side."""
        part = box[self.axis][-1:] if self.upper else box[self.axis][:1]
        return (*box[: self.axis], part, *box[self.axis + 1 :])

    def whole(self, values: np.ndarray, on_nodes: bool = False, depth: int = 0) -> np.ndarray:
        """From this rank's cells or nodes, those of the whole side, or of a layer within it.
        Leading axes are kept.
        """
        mesh = self._mesh
        own = mesh.node_box if on_nodes else mesh.box
        whole = tuple(
            range(len(part) + (on_nodes and n < mesh.dimensions))
            for n, part in enumerate(mesh.grid.box)
        )
        axis = self.axis - len(mesh.cell_shape)
        part = values.take([-1 - depth if self.upper else depth], axis) if self.is_here else None
        return mesh.whole(part, self.layer(own), self.layer(whole)).squeeze(axis)

    def flattened(self, field: Field) -> Fields:
        """A field of its nodes, at the corners of a cell that has been flattened onto it."""
        corners = self._mesh.at_corners((field,))[0]
        places = CORNERS[self._mesh.dimensions]
        pairs = zip(corners, places, strict=True)
        return tuple(one.shift(self.axis, -place[self.axis]) for one, place in pairs)


def closed_marks(pipeline: Pipeline, sides: list[Side]) -> Fields:
    """For each component of the velocity, above 0 where a side that no gas crosses holds it."""
    closed = [side for side in sides if not side.is_open]
    return tuple(
        pipeline.map(total, ZERO, *(side.marks for side in closed if side.kept.held[n]))
        for n in range(3)
    )


@pointwise
def outward_areas(shape: Callable[[State], Shape], x: State, axis: int, upper: bool) -> State:
    """For each node of a face, its share of the outward area, as a vector: the gradient of the
    volume that it would sweep. `x` is a cell flattened onto that face.
    """
    places, gradient = places_of(x[0]), shape(x)[1]
    corners = [n for n, place in enumerate(places) if place[axis] == upper]
    corners.sort(key=lambda n: places[n])
    return State(*(State(*(one[n] for one in gradient)) for n in corners))


def nodes_of_face(dimensions: int, axis: int) -> list[tuple[int, ...]]:
    """Their places, in the order of `outward_areas`."""
    return sorted(place for place in CORNERS[dimensions] if not place[axis])


@pointwise
def _middle(corners: State, offset: Lanes) -> Lanes:
    """Of a face; `offset` brings that of a periodic ghost back onto the mesh."""
    return total(*corners) * (1 / len(corners)) + offset


@pointwise
def _outside_pressure(gas: Law, field: State, place: State) -> Lanes:
    """p + B²/2 of a given state."""
    parts = State(*(law(**dict(place)) for law in field))
    return gas(**dict(place)) + 0.5 * total(*(parts * parts)) if parts else gas(**dict(place))


@pointwise
def _push(pressure: Lanes, areas: State, exists: Lanes) -> State:
    """On each node of a face; and 1 if the pressure is not finite."""
    return where(exists > 0, State(*(pressure * areas), not_finite(pressure)), 0.0)


@pointwise
def _force(
    pull: State, pushes: State, weight: Lanes, before: State, is_shared: Lanes, mobilities: State
) -> State:
    """On the free components of a node. In a corner the other side's may be there `before`."""
    push = State(*(weight * total(*pushes)), 0.0, 0.0)[:3]
    return where(mobilities > 0, where(is_shared > 0, before, 0.0) + (pull - push), 0.0)


@pointwise
def _speed(law: Law, place: State) -> State:
    """That of a piston; and 1 if it is not finite."""
    return State(speed := law(**dict(place)), not_finite(speed))


class SideKernel:
    """A sweep over this rank's nodes of one side, which writes their part of `GIVEN`."""

    lead = 1.0
    """The share of the step for which its formulas are wanted."""

    def __init__(self, domain: Domain, side: Side) -> None:
        self._domain, self.side, self._pipeline = domain, side, Pipeline()
        self._lowered = list[Lowered]()

    def _compile(self, fault: Field | None, first: tuple[str, ...] = ()) -> None:
        self._pipeline.fold("fault", peak, fault or ZERO)
        box = self.side.layer(self._domain.mesh.block.box)
        self._sweep: Sweep = self._domain.sweep(self._pipeline, box, first)

    def _law(self, formula: Formula | None) -> Law:
        assert formula is not None
        self._lowered.append(Lowered(formula))
        return self._lowered[-1].law

    def _named(self, places: Fields) -> tuple[tuple[str, Field], ...]:
        return tuple(zip(self._domain.setup.mesh.axes, places, strict=True))

    def _middle(self, x: tuple[Fields, ...]) -> Fields:
        """That of each face, from a flattened cell."""
        domain, found = self._domain, []
        for n, (axis, corners) in enumerate(zip(domain.mesh.grid.axes, x, strict=True)):
            offset = ZERO
            if domain.mesh.periodic[n]:
                offset = domain.keep(domain.indices(n) // axis.cells * (axis.lower - axis.upper))
            found.append(self._pipeline.map(_middle, corners, offset))
        return tuple(found)

    def _positions_after(self, dt: Field) -> Fields:
        pairs = zip(self._domain.mesh.positions, layout.VELOCITIES, strict=False)
        return tuple(self._pipeline.map(moved, *pair, dt) for pair in pairs)

    def run(self, state: BlockArray, time: float, *more: BlockArray) -> bool:
        """False if a formula is not finite at this time."""
        for lowered in self._lowered:
            lowered.set_time(time)
        self._sweep.run(state, *more)
        return not self._sweep.peak


def profile_on(domain: Domain, side: Side, values: np.ndarray, goes_on: bool = False) -> Field:
    """A field from values for the whole of a side. Beyond that it is periodic, or zero, or
    `goes_on` as it ends.
    """
    mesh = domain.mesh
    if mesh.dimensions == 1:
        return number(values.item())
    values = np.expand_dims(values, side.axis)
    for axis, own in enumerate(mesh.block.with_margin(max(mesh.block.ghosts))[: mesh.dimensions]):
        if axis != side.axis:
            indices = np.array(own) % mesh.places[axis] if mesh.periodic[axis] else np.array(own)
            indices = indices.clip(0, values.shape[axis] - 1) if goes_on else indices
            indices[(indices < 0) | (indices >= values.shape[axis])] = -1
            values = np.insert(values, values.shape[axis], 0, axis).take(indices, axis)
    return domain.keep(values)


class Piston(SideKernel):
    """Gives the velocity at the step's end."""

    def __init__(self, domain: Domain, side: Side, dt: Field) -> None:
        super().__init__(domain, side)
        place = self._named(self._positions_after(dt))
        speed, fault = self._pipeline.map(_speed, self._law(side.formula), place)
        self._pipeline.store(layout.GIVEN[int(side.kept.normal)], speed)
        self._compile(fault)


class Surface(SideKernel):
    """Gives the force from outside in the middle of the step."""

    lead = 0.5

    def __init__(self, domain: Domain, side: Side, earlier: list[Side], half_dt: Field) -> None:
        super().__init__(domain, side)
        mesh, apply, places = domain.mesh, self._pipeline.map, self._positions_after(half_dt)
        x, pressures = tuple(map(side.flattened, places)), side.kept.pressure
        pressure = self._given_pressure(x) if side.formula else profile_on(domain, side, pressures)
        shape = mesh.form.outline if mesh.is_polar else mesh.form.shape
        weight = polar.weights(self._pipeline, places[0]) if mesh.is_polar else 1.0
        areas = apply(outward_areas, shape, x, side.axis, side.upper)
        exists = profile_on(domain, side, np.ones(pressures.shape))
        *pushes, fault = apply(_push, pressure, areas, exists)
        corners = nodes_of_face(mesh.dimensions, side.axis)
        order = [CORNERS[mesh.dimensions].index(place) for place in corners]
        pushes = [
            tuple(around_node((one,) * len(x[0]))[n] for one in push)
            for n, push in zip(order, pushes, strict=True)
        ]
        is_shared = np.expand_dims(np.zeros(side.kept.pull.shape[1:]), side.axis)
        for other in earlier:
            is_shared[other.index] += other.is_free and other.axis != side.axis
        pull = tuple(profile_on(domain, side, one) for one in side.kept.pull)
        shared = profile_on(domain, side, is_shared.squeeze(side.axis))
        terms = pull, tuple(pushes), weight, layout.GIVEN, shared, layout.MOBILITIES
        self._pipeline.store(layout.GIVEN, apply(_force, *terms))
        self._compile(fault)

    def _given_pressure(self, x: tuple[Fields, ...]) -> Field:
        domain, side, apply = self._domain, self.side, self._pipeline.map
        mesh = domain.mesh
        names = (f"magnetic_field_{name}" for name in mesh.grid.components)
        given, unit = side.boundary.state, domain.setup.system.field
        field = tuple(self._law(given[n].over(unit)) for n in names if n in given)
        return apply(
            _outside_pressure, self._law(side.formula), field, self._named(self._middle(x))
        )
