"""From the solver's state to the cargo of a remap, and back."""

from collections.abc import Callable

from hydro.kernels.common import dot, largest_size, times, total
from hydro.kernels.elementary import power
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Pipeline, stencil
from hydro.lagrangian import hourglass, layout, magnetic
from hydro.lagrangian.ale.cargo import (
    Cell,
    Load,
    Node,
    Route,
    cargo_fields,
    magnetic_load,
    per,
    route_fields,
    shared_out,
)
from hydro.lagrangian.ale.momentum import kinetic
from hydro.lagrangian.ale.relaxation import shifts
from hydro.lagrangian.basis import in_cells, tangents
from hydro.lagrangian.corners import inner, places_of
from hydro.lagrangian.domain import Domain, book
from hydro.lagrangian.geometry import Shape, on_face, volume_of
from hydro.lagrangian.sides import Side, closed_marks
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.eos.mixture import Mixture
from hydro.solver import FLOOR_ENERGY, FLOORED_CELLS, Entry
from hydro.transport.thermal import coldest

REMAPPED_CELLS = Entry("remapped_cells", True)

_LEAST_HEAT = 0.1
"""The share of its heat that a cell keeps, whatever the field and the motion have gained."""
_MOST_ELECTRONS = 1 - 1e-9
"""Their share of it."""


@pointwise
def _swept(
    shape: Callable[[State], Shape],
    x: State,
    shift: State,
    axis: int,
    is_closed: Lanes,
    masses: State,
) -> Lanes:
    """The volume between the two places of a cell's lower face."""
    face, moves = (State(*(on_face(one, axis, False) for one in v)) for v in (x, shift))
    ends = State(*(float(not place[axis]) for place in places_of(x[0])))
    volume = shape(face + State(*(ends * one for one in moves)))[0]
    is_moved = largest_size(State(*map(largest_size, moves))) > 0
    return where(is_moved & (is_closed == 0) & (maximum(*masses) > 0), volume, 0.0)


@pointwise
def _adiabat(cell: State, gamma: Lanes, index: Lanes) -> Lanes:
    """`Load.electrons`, from the mass, the volume and their energy per unit mass."""
    return cell[1] * power((gamma - 1) * cell[0] * cell[2] / cell[1], 1 / index)


@pointwise
def _loaded(cell: State, mixture: Mixture | None, tracers: State, electrons: State) -> State:
    """The `Load` but for the field, and the energy that no material has taken."""
    mass, volume, specific = cell
    energy, each = mass * specific, (State(volume), State(mass), State(mass * specific))
    if mixture:
        energies = shared_out(mixture, mixture.masses, volume, energy)
        each = volume * mixture.fractions, mixture.masses, energies
    return State(Load(*each, State(), mass * tracers, electrons), energy - total(*each[2]))


@pointwise
def _shares(per_masses: State, mass: Lanes) -> State:
    """1/(m x): those of the corners from one over their masses, or the reverse."""
    return where(mass > 0, 1 / (mass * per_masses), 0.0)


@pointwise
def _warmth(cell: State, eos: EquationOfState) -> Lanes:
    """c², from m, V and e."""
    density = cell[0] / cell[1]
    return eos.bulk_modulus(density, eos.pressure(density, density * cell[2])) / density


@pointwise
def _falls(x: State, shift: State, gravity: State, shares: State) -> State:
    """`Route.falls`."""
    pull, centre, moved = (
        State(*(inner(shares, one) for one in v))
        for v in (gravity, x - State(*(one[0] for one in x)), shift)
    )
    found = []
    for axis in range(len(x)):
        faces = (
            State(*(total(*on_face(one - one[0], axis, end)) / len(one) for one in x))
            for end in (False, True)
        )
        found.append(
            State(
                *(
                    sign * inner(pull, face - centre)
                    for sign, face in zip((-1, 1), faces, strict=True)
                )
            )
        )
    return where(total(*shares) > 0, State(*found, inner(pull, moved)), 0.0)


@pointwise
def _legs(shift: State, edges: State) -> State:
    """`Route.legs`."""
    return State(
        *(State(one, one * edge) for one, edge in zip(in_cells(shift, edges), edges, strict=True))
    )


@pointwise
def _over(values: State, size: Lanes) -> State:
    """The quotients."""
    return values / size


@pointwise
def _orbiting(velocity: State, radius: Lanes) -> State:
    """`Node.velocity` about an axis."""
    return State(*velocity[:2], radius * velocity[2], radius)


def loading(domain: Domain, sides: list[Side]) -> Pipeline:
    """From `state` to `cargo` and `route`."""
    pipeline, mesh, physics = Pipeline(), domain.mesh, domain.setup.physics
    apply, shift, (cell, node) = (
        pipeline.map,
        shifts(mesh.dimensions),
        cargo_fields(domain, "cargo"),
    )
    x, moves, swept = mesh.at_corners(mesh.positions), mesh.at_corners(shift), []
    for axis in range(mesh.dimensions):
        closed = apply(total, ZERO, *(s.marks for s in sides if s.axis == axis and not s.is_open))
        masses = stencil(layout.MASS, axis, -1, 0)
        swept.append(apply(_swept, mesh.form.shape, x, moves, axis, closed, masses))
    own = layout.MASS, layout.VOLUME, layout.ENERGY
    shares = apply(_shares, mesh.per_masses, layout.MASS)
    falls = (
        apply(_falls, x, moves, mesh.at_corners(layout.GRAVITY[: len(x)]), shares)
        if physics.gravity
        else ()
    )
    legs = apply(_legs, shift, tangents(pipeline, mesh.positions)) if cell.field else ()
    turns = layout.POSITIONS[:1] * domain.is_rotating
    route = Route(tuple(swept), shares, apply(_warmth, own, domain.eos), falls, legs, turns)
    pipeline.store(route_fields(domain), route)

    electrons = tuple(
        apply(_adiabat, (*own[:2], layout.ELECTRON_ENERGY), layout.GAMMA, domain.media[-1].gamma)
        for _ in cell.load.electrons
    )
    load, heat = apply(_loaded, own, domain.mixture, tuple(domain.tracers.values()), electrons)
    if cell.load.fields:
        load = load.replace(
            fields=apply(magnetic_load, layout.MOMENTS, layout.VOLUME, x, bool(mesh.bends))
        )
    field = apply(_over, layout.MOMENTS, layout.VOLUME)[: len(cell.field)]
    velocity = apply(_orbiting, layout.VELOCITIES, *turns) if turns else layout.VELOCITIES
    pipeline.store(cell, Cell(load, field, mesh.weights[: len(cell.weights)], heat))
    pipeline.store(
        node, Node(layout.NODE_MASS, velocity, mesh.positions[: len(node.position)], ZERO)
    )
    return pipeline


@pointwise
def _settled(node: Node, radius: Lanes, before: State, mobilities: State, closed: State) -> State:
    """A node's velocity and mobilities, its heat per unit mass, and the work of a side that holds
    it. The gas moves those of an open side, unless they are at rest, as on a part that is a wall.
    """
    found = node.velocity[:3]
    if len(node.velocity) > 3:
        found = State(*found[:2], per(found[2], radius))
    holds = (
        (mobility == 0) & ((side > 0) | (old == 0))
        for mobility, side, old in zip(mobilities, closed, before, strict=True)
    )
    new = where(State(*holds), before, found)
    heat = node.heat / node.mass + (kinetic(node.velocity) - kinetic(found)) + kinetic(new - found)
    found = State(
        new, where(mobilities > 0, 1 / node.mass, 0.0), heat, node.mass * dot(new, new - found)
    )
    return where(node.mass > 0, found, 0.0)


@pointwise
def _moments(load: Load, weights: State, x: State, volume: Lanes, is_curved: bool) -> State:
    """b, `HOOP`, and the magnetic energy that the remap has lost."""
    fluxes = load.fields[1:]
    if is_curved:
        found = State(*[0.0] * len(x), *fluxes[:-1], fluxes[-1] * total(*x[0]))
    else:
        found = State(*magnetic.moment_of(weights, x), *fluxes)
    return State(
        found, fluxes[-1] if is_curved else 0.0, load.fields[0] - 0.5 * dot(found, found) / volume
    )


@pointwise
def _mixed(load: Load, gammas: State) -> State:
    """The mass, the fractions, and γ of ideal gases at one pressure."""
    fractions = load.volumes / total(*load.volumes)
    return State(total(*load.masses), fractions, 1 + 1 / total(*(fractions / (gammas - 1))))


@pointwise
def _heated(
    load: Load,
    volume: Lanes,
    gains: State,
    nodes: State,
    shares: State,
    eos: EquationOfState,
    index: Lanes,
) -> State:
    """Per unit mass, the energy, that of the electrons, and the tracers; and the floor's energy."""
    mass, energy = total(*load.masses), total(*load.energies)
    new = least = energy + (total(*gains) + mass * inner(shares, nodes))
    if eos.has_energy:
        base = coldest(eos, mass / volume)
        base = 0.0 if base is None else mass * base
        least = minimum(base + _LEAST_HEAT * (energy - base), energy)
    kept = maximum(new, least)
    found = (volume * power(one / volume, index) / (eos.gamma - 1) for one in load.electrons)
    electrons = State(*(minimum(one, _MOST_ELECTRONS * kept) for one in found))
    return State(
        State(kept, electrons, load.tracers) * (1 / mass), kept - new, where(kept > new, 1.0, 0.0)
    )


@pointwise
def _of_moved(shifts: State, new: State, old: State) -> State:
    """The new values in a cell that has moved; and 1 there."""
    is_moved = largest_size(State(*map(largest_size, shifts))) > 0
    return where(is_moved, State(new, 1.0), State(old, 0.0))


@pointwise
def _in_mesh(values: State, shares: State) -> State:
    """Zero beyond it."""
    return where(total(*shares) > 0, values, 0.0)


def unloading(domain: Domain, sides: list[Side]) -> tuple[Pipeline, Pipeline]:
    """The first moves the nodes of `state`. The second gives it, and `matter`, the `cargo`."""
    mesh, physics, route = domain.mesh, domain.setup.physics, route_fields(domain)
    (cell, node), shift, pipeline = (
        cargo_fields(domain, "cargo"),
        shifts(mesh.dimensions),
        Pipeline(),
    )
    ends = tuple(pipeline.map(total, *pair) for pair in zip(mesh.positions, shift, strict=True))
    before = layout.VELOCITIES, layout.MOBILITIES, closed_marks(pipeline, sides)
    *found, work = pipeline.map(_settled, node, ends[0], *before)
    pipeline.store(
        (mesh.positions, *before[:2], node.heat, layout.NODE_MASS), (ends, *found, node.mass)
    )
    book(pipeline, layout.BOUNDARY_WORK, work, ONE)
    moving, pipeline = pipeline, Pipeline()

    apply, x, load = pipeline.map, mesh.at_corners(mesh.positions), cell.load
    volume, gains, results = apply(volume_of, mesh.form.shape, x), [cell.heat], dict[Field, Field]()
    mass, fractions, gamma = apply(_mixed, load, tuple(one.gamma for one in domain.media))
    eos = domain.eos
    if physics.materials:
        results |= zip(domain.materials, (*fractions, *load.masses), strict=True)
        results[layout.GAMMA] = gamma
        eos = domain.eos_with(gamma, fractions, load.masses)
    if load.fields:
        weights = cell.weights or mesh.weights
        moments, hoop, lost = apply(_moments, load, weights, x, volume, bool(mesh.bends))
        results |= zip(
            (*layout.MOMENTS, *mesh.weights, layout.HOOP), (*moments, *weights, hoop), strict=True
        )
        gains.append(lost)
    if route.falls:
        gains.append(apply(times, mass, route.falls[-1]))
        book(pipeline, layout.GRAVITY_WORK, gains[-1], route.shares[0])
    (nodes,) = mesh.at_corners((node.heat,))
    terms = tuple(gains), nodes, route.shares, eos, domain.media[-1].gamma
    specific, *floor = apply(_heated, load, volume, *terms)
    energy, electrons, tracers = specific
    results |= zip((layout.ELECTRON_ENERGY,) * len(electrons), electrons, strict=True)
    results |= zip(domain.tracers.values(), tracers, strict=True)
    results |= zip(mesh.per_masses, apply(_shares, route.shares, mass), strict=True)
    # The hourglass spring must not pull the gas along with the mesh.
    twists = apply(hourglass.twist, mesh.form.mean_outline, x) if mesh.twists else ()
    twists, is_moved = apply(_of_moved, mesh.at_corners(shift), twists, mesh.twists)
    results |= zip(mesh.twists, twists, strict=True)
    results |= {layout.MASS: mass, layout.VOLUME: volume, layout.ENERGY: energy}
    pipeline.store(tuple(results), apply(_in_mesh, tuple(results.values()), route.shares))
    for entry, amount in zip(
        (FLOOR_ENERGY, FLOORED_CELLS, REMAPPED_CELLS), (*floor, is_moved), strict=True
    ):
        book(pipeline, entry, amount, route.shares[0])
    return moving, pipeline
