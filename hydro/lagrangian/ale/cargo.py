"""What a remap carries, as amounts: those of a cell, and the mass and velocity of a node."""

import itertools
from typing import Any

from hydro.kernels.common import dot, total
from hydro.kernels.lanes import Lanes, Record, State, pointwise, where
from hydro.kernels.pipeline import Field, Stored
from hydro.kernels.states import componentwise, leaves
from hydro.lagrangian.domain import Domain
from hydro.physics.eos.mixture import Mixture


class Load(Record):
    """What a cell holds, or a part of it. The first three have an entry for each material."""

    volumes: State
    masses: State
    energies: State
    fields: State
    """The magnetic energy, and the flux of each component that no axis of the mesh resolves."""
    tracers: State
    electrons: State
    """If they have their own pressure: V p^(1/γ), with the γ of the rest of the gas. Neither a
    contact nor an adiabat changes that, so the heat of mixing goes to the ions."""


class Cell(Record):
    """All that a remap keeps for a cell."""

    load: Load
    field: State
    """B, if the mesh resolves some of it."""
    weights: State
    heat: Lanes
    """What the gas will gain from gravity."""


class Node(Record):
    """The same for a node."""

    mass: Lanes
    velocity: State
    """About an axis, the last component is r v_φ, and then comes the r that goes with that."""
    position: State
    """Between the axes of the remap; for the field alone."""
    heat: Lanes
    """The kinetic energy that it has lost."""


class Route(Record):
    """What stays the same through a remap."""

    swept: State
    """For each axis, the volume that passes upwards through a cell's lower face."""
    shares: State
    """Of the cell's mass, for each corner."""
    warmth: Lanes
    """The square of the speed of sound."""
    falls: State
    """With gravity, g·Δx to the centre of mass from the lower face of each axis, and on from there
    to the upper; and last, for the shift of that centre."""
    legs: State
    """With a field: the part of a node's shift along each axis, in cells and as a vector."""
    turns: State
    """With rotation, the radius of each node."""


def _numbered(name: str, shape: Any) -> Any:
    places = itertools.count()
    return componentwise(lambda _: Field(Stored(name, next(places))), shape)


def cargo_fields(domain: Domain, name: str) -> tuple[Cell, Node]:
    """The components of such an array. Those of the cell come first."""
    mesh, physics, one = domain.mesh, domain.setup.physics, (0,)
    materials, is_magnetic = one * len(physics.media), physics.equations == "mhd"
    is_resolved = is_magnetic and not mesh.bends and mesh.dimensions > 1
    fields = one * (4 - mesh.dimensions) * is_magnetic
    electrons = one * bool(physics.two_temperature)
    load = Load(materials, materials, materials, fields, one * len(domain.tracers), electrons)
    cell = Cell(load, one * 3 * is_resolved, one * len(mesh.weights) * is_resolved, 0)
    velocity = one * (3 + domain.is_rotating)
    return _numbered(name, (cell, Node(0, velocity, one * mesh.dimensions * is_resolved, 0)))


def route_fields(domain: Domain) -> Route:
    """Those of the array `route`."""
    count, one = domain.mesh.dimensions, (0,)
    falls = (((0, 0),) * count + one) * bool(domain.setup.physics.gravity)
    legs = ((0, one * count),) * count * bool(cargo_fields(domain, "")[0].field)
    return _numbered(
        "route", Route(one * count, one * 2**count, 0, falls, legs, one * domain.is_rotating)
    )


def size_of(fields: Any) -> int:
    """The components in nested states."""
    return len(list(leaves(fields)))


@pointwise
def shared_out(mixture: Mixture, masses: State, volume: Lanes, energy: Lanes) -> State:
    """The energy of each material in a cell, when all have one pressure."""
    pressure, _, heats = mixture.resolved(total(*masses) / volume, energy / volume)
    rows = zip(heats, mixture.fractions, masses, strict=True)
    return State(*(volume * own * (h.a * pressure + h.b) + h.q * mass for h, own, mass in rows))


@pointwise
def magnetic_load(moment: State, volume: Lanes, x: State, is_curved: bool) -> State:
    """`Load.fields`. The flux of an azimuthal field goes as b over the radius."""
    fluxes = moment[len(x) :]
    if is_curved:
        fluxes = State(*fluxes[:-1], fluxes[-1] / total(*x[0]))
    return State(0.5 * dot(moment, moment) / volume, *fluxes)


@pointwise
def per(amounts: Any, carrier: Lanes) -> Any:
    """Zero where there is no carrier."""
    return amounts * where(carrier > 0, 1 / carrier, 0.0)
