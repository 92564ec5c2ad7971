"""The nodes of a side that gas may cross. They move with the gas, and a remap brings them back.

Their velocity lets waves out. Where a state is given it is that of the contact between this state
and the last cell; elsewhere it follows the next node's at the speed of sound (Sommerfeld's
condition).
"""

from typing import Any

import numpy as np

from hydro.formulas.lowering import Law
from hydro.kernels.common import dot, not_finite, total
from hydro.kernels.lanes import Lanes, Record, State, maximum, minimum, pointwise, sqrt, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Fields, shift
from hydro.lagrangian import layout
from hydro.lagrangian.corners import CORNERS, edges_of
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.sides import Side, SideKernel, closed_marks, profile_on
from hydro.lagrangian.thermal import thermal_fields
from hydro.physics.eos.interface import EquationOfState
from hydro.problem.boundaries import Boundary
from hydro.problem.fields import RADIATION
from hydro.problem.matter import initial_fractions
from hydro.transport.thermal import Thermal


class Outside(Record):
    """What lies beyond a face of an open side."""

    is_given: Lanes
    """1 if the gas there is as follows. The next three say what else it may be."""
    is_wall: Lanes
    is_sticky: Lanes
    is_one_way: Lanes
    density: Lanes
    velocity: State
    pressure: Lanes
    field: State
    tracers: State
    fractions: State
    electrons: Lanes
    """Their share of the energy."""


@pointwise
def _value(law: Law, place: State) -> Lanes:
    """That of a formula."""
    return law(**dict(place))


@pointwise
def _mirrored(face: Lanes, next_face: Lanes) -> Lanes:
    """The image of a cell's middle in its face."""
    return face + 0.5 * (face - next_face)


@pointwise
def _fractions(own: State) -> State:
    """With that of the rest."""
    return State(*own, maximum(1 - total(0.0, *own), 0.0))


@pointwise
def _chosen(covers: Lanes, part: Outside, rest: Outside) -> Outside:
    """A part of a side, where it covers that."""
    return where(covers != 0, part, rest)


@pointwise
def _of_density(density: Lanes, eos: EquationOfState) -> Lanes:
    """The pressure of gas that has no energy."""
    return eos.pressure(density, 0.0)


class OutsideKernel(SideKernel):
    """One that knows the gas outside."""

    lead = 0.5

    def _outside(self, x: tuple[Fields, ...]) -> Outside:
        place, apply = self._named(self._middle(x)), self._pipeline.map
        *parts, last = self.side.boundary.parts
        found = self._part(last, place)
        for part in reversed(parts):
            found = apply(
                _chosen, apply(_value, self._law(part.where), place), self._part(part, place), found
            )
        return found

    def _beyond(self, place: Any) -> Any:
        """Half a cell outside, where a material may lie that the mesh does not yet have."""
        side = self.side
        inner = shift(self._domain.mesh.positions, side.axis, -1 if side.upper else 1)
        pairs = zip(place, self._middle(tuple(map(side.flattened, inner))), strict=True)
        return self._named(tuple(self._pipeline.map(_mirrored, x, one) for (_, x), one in pairs))

    def _part(self, part: Boundary, place: Any) -> Outside:
        domain, apply, traits = self._domain, self._pipeline.map, part.traits
        setup, named = domain.setup, dict[str, Field]()
        names = [
            f"{vector}_{c}"
            for vector in ("velocity", "magnetic_field")
            for c in domain.mesh.grid.components
        ]
        materials = [f"fraction {n}" for n in range(len(setup.physics.materials or ()))]
        if part.kind == "fixed":
            named = {
                n: profile_on(domain, self.side, v, True) for n, v in self.side.outside.items()
            }
        elif traits.is_given:
            formulas = {
                n: f.over(setup.system.field) if n in names[3:] else f
                for n, f in part.state.items()
            }
            named = {name: apply(_value, self._law(one), place) for name, one in formulas.items()}
            own = zip(materials, initial_fractions(setup.physics.materials or {}), strict=False)
            named |= {n: apply(_value, self._law(one), self._beyond(place)) for n, one in own}

        def group(some: Any) -> Fields:
            return tuple(named.get(name, ZERO) for name in some)

        density = named.get("density", ONE)
        pressure = named.get("pressure", ONE)
        if not domain.eos.has_energy:
            pressure = apply(_of_density, density, domain.eos)
        flags = traits.is_given, traits.mirror, part.no_slip, traits.is_one_way
        gas = density, group(names[:3]), pressure, group(names[3:]), group(domain.tracers)
        rest = apply(_fractions, group(materials)), named.get("electrons", 0.5)
        return Outside(*(ONE if flag else ZERO for flag in flags), *gas, *rest)


@pointwise
def _at_face(
    cell: Thermal, flow: State, gas: Outside, media: State, normal: int, upper: bool, dt: Lanes
) -> State:
    """For the nodes of a face: 1; the velocity that it gives them; and for each component, how far
    that counts and how far that of the next nodes does. Then its `Outside` flags, and its fault.
    """
    corners, moment, x, axis = flow
    width, jump = (edges_of(one[: len(x)])[axis][normal] for one in (x, corners))
    sign = where(width > 0, 1.0, -1.0) * (1 if upper else -1)
    velocity, field = State(*(total(*one) / len(one) for one in corners)), moment / cell.volume
    pressure = cell.pressure()
    pairs = zip(media, gas.fractions, strict=True)
    outer = total(
        *(
            where(own > 0, own * eos.bulk_modulus(gas.density, gas.pressure), 0.0)
            for eos, own in pairs
        )
    )
    squares, densities = (
        State(dot(field, field), dot(gas.field, gas.field)),
        State(cell.density, gas.density),
    )
    speeds = sqrt(
        (State(cell.eos.bulk_modulus(cell.density, pressure), outer) + squares) / densities
    )
    pressures = State(pressure, gas.pressure) + 0.5 * squares
    inside, outside = sign * velocity[normal], sign * gas.velocity[normal]
    # A shock is faster than sound by about the speed at which its piston moves.
    rises = sqrt(maximum(pressures[::-1] - pressures, 0.0) / total(*densities))
    speeds = speeds + (0.5 * maximum(inside - outside, 0.0) + rises)
    near, far = densities * speeds
    contact = (near * inside + far * outside + (pressures[0] - pressures[1])) / (near + far)
    contact = where(outside + speeds[1] < 0, outside, contact)
    is_felt = (gas.is_given > 0) & (inside < speeds[0])
    targets = State(*(sign * contact if n == normal else one for n, one in enumerate(gas.velocity)))
    counts = State(
        *(where(is_felt if n == normal else is_felt & (contact < 0), 1.0, 0.0) for n in range(3))
    )
    own = sqrt((cell.eos.bulk_modulus(cell.density, pressure) + squares[0]) / cell.density)
    share = minimum((own + abs(jump)) * dt / abs(width), 1.0)
    fault = where(gas.is_given > 0, not_finite(total(contact, *gas.velocity, *gas.tracers)), 0.0)
    fault = where((gas.density > 0) | (gas.is_given == 0), fault, 1.0)
    found = State(
        1.0,
        where(counts > 0, targets, 0.0),
        counts,
        (1 - counts) * share,
        gas[1:4] * State(1.0, 1.0, sign),
        fault,
    )
    return where(cell.mass > 0, found, 0.0)


@pointwise
def _at_node(
    faces: State, ends: State, own: State, next_node: State, closed: State, normal: int
) -> State:
    """The mean of what its faces give it. At the rim of a nozzle, the other faces give it the speed
    of their far `ends`; the gas that they then let in makes up what the nozzle's last face lacks.
    """
    count, targets, counts, shares, (is_wall, is_sticky, way_out), _ = total(*faces)
    found = list(own + (targets - counts * own + shares * (next_node - own)) / count)
    rows = zip(faces, ends, strict=True)
    others = total(*((face[0] - face[2][normal] - face[4][0]) * end for face, end in rows))
    is_rim = (counts[normal] > 0) & (counts[normal] < count)
    is_stopped = (is_wall > 0) | (way_out * found[normal] < 0)
    plain = where(is_stopped, 0.0, found[normal])
    found[normal] = where(is_rim, (targets[normal] + others) / count, plain)
    sticks = State(*(where(is_rim, 0.0, is_sticky) if n == normal else is_sticky for n in range(3)))
    return where(closed + sticks > 0, 0.0, State(*found))


class Opening(OutsideKernel):
    """Gives the velocity at the step's end."""

    def __init__(self, domain: Domain, side: Side, sides: list[Side], dt: Field) -> None:
        super().__init__(domain, side)
        mesh, apply, axis = domain.mesh, self._pipeline.map, side.axis
        normal = int(side.kept.normal)
        flow = (
            mesh.at_corners(layout.VELOCITIES),
            layout.MOMENTS,
            mesh.at_corners(mesh.positions),
            axis,
        )
        cell, flow = shift((thermal_fields(domain), flow), axis, -side.upper)
        gas = self._outside(tuple(map(side.flattened, mesh.positions)))
        face = apply(_at_face, cell, flow, gas, domain.media, normal, side.upper, dt)
        places = [place for place in CORNERS[mesh.dimensions] if not place[axis]]
        faces, ends = [], []
        for place in places:
            one, end = face, layout.VELOCITIES[normal]
            for number, cells in enumerate(place):
                one = shift(one, number, -cells)
                end = end.shift(number, (1 - 2 * cells) * (number != axis))
            faces.append(one)
            ends.append(end)
        next_node = shift(layout.VELOCITIES, axis, -1 if side.upper else 1)
        closed = closed_marks(self._pipeline, sides)
        found = apply(
            _at_node, tuple(faces), tuple(ends), layout.VELOCITIES, next_node, closed, normal
        )
        self._pipeline.store(layout.GIVEN, found)
        self._compile(face[-1])


def outside_of(domain: Domain, side: Side, fields: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """For a side that is `fixed`: the gas of its last cells, from the fields of a snapshot."""
    setup, mesh = domain.setup, domain.mesh
    named = {name: fields[name] for name in setup.slots if name in fields}
    named |= {
        n: v / setup.system.field for n, v in named.items() if n.startswith("magnetic_field_")
    }
    for n, field in enumerate(domain.fractions[:-1]):
        named[f"fraction {n}"] = mesh.cells(domain.arrays["fractions"], field)
    if setup.physics.has_light:
        named[RADIATION] = fields["radiation_energy"] / fields["density"]
    if setup.physics.two_temperature:
        own = fields["electron_temperature"]
        named["electrons"] = own / (own + fields["ion_temperature"])
    return {name: side.whole(values.reshape(mesh.cell_shape)) for name, values in named.items()}
