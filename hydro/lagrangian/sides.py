"""The forces and velocities that the sides of the mesh give to their nodes."""

import math
from typing import NamedTuple

import numpy as np

from hydro.formulas.expression import Formula
from hydro.formulas.lowering import Law, Lowered
from hydro.kernels.common import not_finite, peak, total
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, number, shift, stencil
from hydro.kernels.sweep import Sweep
from hydro.lagrangian import layout
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.forces import moved
from hydro.mesh.block import BlockArray
from hydro.problem.boundaries import Boundary
from hydro.problem.complaints import Key


class Kept(NamedTuple):
    """What a side remembers from time zero."""

    field: np.ndarray
    """Outside each of its cells."""
    held: np.ndarray
    """For each component of the velocity, whether the side sets it."""
    normal: np.ndarray
    """The component across it."""
    pressure: np.ndarray
    """Outside each of its cells."""
    pull: np.ndarray
    """Of the field lines that cross it, on each node."""


class Side:
    """The nodes at one end of an axis that is not periodic."""

    kept: Kept

    def __init__(self, name: str, axis: int, upper: bool, boundary: Boundary) -> None:
        self.key: Key = ("mesh", name, "boundary")
        self.name, self.boundary = f"{name}_{'upper' if upper else 'lower'}", boundary
        self.axis, self.upper, self.is_open = axis, upper, not boundary.traits.holds_nodes
        self.index = (-upper, slice(None)) if axis == 0 else (slice(None), -upper)
        self.turn = 1 if upper == (axis == 0) else -1
        """1 if the outside lies to the right of a walk along the side's nodes."""
        self.formula = boundary.state.get("pressure" if self.is_open else "piston")


@pointwise
def outward_areas(x: State, y: State, turn: Lanes, bends: int) -> State:
    """For each node of an edge, its share of the outward area, as a vector. On a line the edge is
    one node. `bends` is 1 for cylinders, 2 for spheres.
    """
    if not y:
        (radius,) = x
        area = (1.0, 2 * math.pi * radius, 4 * math.pi * (radius * radius))[bends]
        return State(State(turn * area, 0.0))
    normal = turn * State(y[1] - y[0], -(x[1] - x[0]))
    if not bends:
        return State(normal / 2, normal / 2)
    return State(*(normal * (math.pi / 3) * (2 * own + other) for own, other in (x, x[::-1])))


@pointwise
def _middle(ends: State, offset: Lanes) -> Lanes:
    """Of an edge; `offset` brings that of a periodic ghost back onto the mesh."""
    return 0.5 * (ends[0] + ends[-1]) + offset


@pointwise
def _outside_pressure(gas: Law, field: State, place: State) -> Lanes:
    """p + B²/2 of a given state."""
    parts = State(*(law(**dict(place)) for law in field))
    return gas(**dict(place)) + 0.5 * total(*(parts * parts)) if parts else gas(**dict(place))


@pointwise
def _push(pressure: Lanes, areas: State, exists: Lanes) -> State:
    """On each node of an edge; and 1 if the pressure is not finite."""
    return where(exists > 0, State(*(pressure * areas), not_finite(pressure)), 0.0)


@pointwise
def _force(pull: State, pushes: State, before: State, is_shared: Lanes, mobilities: State) -> State:
    """On the free components of a node. In a corner the other side's may be there `before`."""
    force = where(is_shared > 0, before, 0.0) + (pull - State(*total(*pushes), 0.0))
    return where(mobilities > 0, force, 0.0)


@pointwise
def _speed(law: Law, place: State) -> State:
    """That of a piston; and 1 if it is not finite."""
    return State(speed := law(**dict(place)), not_finite(speed))


class SideKernel:
    """Writes one side's part of `GIVEN`, if it is open or a piston."""

    def __init__(
        self, domain: Domain, side: Side, sides: list[Side], dt: Field, half_dt: Field
    ) -> None:
        self._domain, self.side, self._pipeline = domain, side, Pipeline()
        self._along, self._lowered = 1 - side.axis, list[Lowered]()
        pairs = zip(layout.POSITIONS[: domain.mesh.dimensions], layout.VELOCITIES, strict=False)
        places = tuple(
            self._pipeline.map(moved, *pair, half_dt if side.is_open else dt) for pair in pairs
        )
        if side.is_open:
            fault = self._add_pressure(places, sides[: sides.index(side)])
        else:
            speed, fault = self._pipeline.map(_speed, self._law(side.formula), self._named(places))
            self._pipeline.store(layout.GIVEN[int(side.kept.normal)], speed)
        self._pipeline.fold("fault", peak, fault)
        box = list(domain.mesh.block.box)
        box[side.axis] = box[side.axis][-1:] if side.upper else box[side.axis][:1]
        self._sweep: Sweep = domain.sweep(self._pipeline, tuple(box))

    def _law(self, formula: Formula | None) -> Law:
        assert formula is not None
        self._lowered.append(Lowered(formula))
        return self._lowered[-1].law

    def _named(self, places: Fields) -> tuple[tuple[str, Field], ...]:
        return tuple(zip(self._domain.setup.mesh.axes, places, strict=True))

    def _profile(self, values: np.ndarray, before: float = 0.0) -> Field:
        """From values along the side, with one for the ghost before the first."""
        block = self._domain.mesh.block
        if not (ghosts := block.ghosts[self._along]):
            return number(values[0])
        line = np.zeros(block.shape[self._along])
        line[ghosts - 1 : ghosts + len(values)] = before, *values
        return self._domain.keep(np.expand_dims(line, self.side.axis))

    def _add_pressure(self, places: Fields, earlier: list[Side]) -> Field:
        """Returns the fault."""
        side, mesh, apply, along = self.side, self._domain.mesh, self._pipeline.map, self._along
        is_line, pressures = mesh.dimensions == 1, side.kept.pressure
        wraps = not is_line and mesh.periodic[along]
        ends = [(one,) if is_line else stencil(one, along, 0, 1) for one in places]
        pressure = self._profile(pressures, pressures[-1])
        if side.formula:
            offsets = [ZERO] * len(ends)
            if wraps:
                period = mesh.grid.axes[along].upper - mesh.grid.axes[along].lower
                offsets[along] = self._profile(np.zeros(1), period)
            middle = tuple(apply(_middle, *pair) for pair in zip(ends, offsets, strict=True))
            names = (f"magnetic_field_{name}" for name in mesh.grid.components)
            field = tuple(
                self._law(side.boundary.state[n].over(self._domain.setup.system.field))
                for n in names
                if n in side.boundary.state
            )
            pressure = apply(_outside_pressure, self._law(side.formula), field, self._named(middle))
        areas = apply(outward_areas, *[*ends, ()][:2], number(side.turn), mesh.bends)
        *pushes, fault = apply(
            _push, pressure, areas, self._profile(np.ones(len(pressures)), wraps)
        )
        pushes[1:] = [shift(one, along, -1) for one in pushes[1:]]
        is_shared = np.zeros(side.kept.pull.shape[1])
        for other in earlier:
            is_shared[-other.upper] += other.is_open and other.axis != side.axis
        pull = tuple(map(self._profile, side.kept.pull))
        terms = pull, tuple(pushes), layout.GIVEN, self._profile(is_shared), layout.MOBILITIES
        self._pipeline.store(layout.GIVEN, apply(_force, *terms))
        return fault

    def run(self, state: BlockArray, time: float) -> bool:
        """False if a formula is not finite at this time."""
        for lowered in self._lowered:
            lowered.set_time(time)
        self._sweep.run(state)
        return not self._sweep.peak
