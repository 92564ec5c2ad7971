"""Carry the nodes' velocities along one axis, with the mass that the cells have traded.

Each corner keeps its share of its cell's mass, which fixes the mass that moves along each edge. The
kinetic energy that mixing loses is kept, and becomes heat (DeBar 1974).
"""

from hydro.kernels.common import smallest, total
from hydro.kernels.lanes import Lanes, State, minimum, pointwise, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, shift, stencil
from hydro.lagrangian.ale.advection import slope_of
from hydro.lagrangian.ale.cargo import Node, Route, per
from hydro.lagrangian.corners import CORNERS, across, around_node, at_corners, corner_sum, inner

_COLD = 0.25
"""The most that the square of a slope may be, over that of the speed of sound. A steeper one could
take more heat from cold gas than it has."""


@pointwise
def kinetic(velocity: State) -> Lanes:
    """Per unit mass, for a `Node.velocity`."""
    if len(velocity) > 3:
        velocity = State(*velocity[:2], per(velocity[2], velocity[3]))
    return 0.5 * inner(velocity, velocity)


@pointwise
def _with_energy(velocity: State) -> State:
    """The velocity, and then v²/2."""
    return State(*velocity, kinetic(velocity))


@pointwise
def _along_edges(shares: State, fluxes: State, ends: State) -> State:
    """For each edge, the mass that moves up it; and its share of the cell."""
    pairs = [(shares[int(low)], shares[int(high)]) for low, high in ends]
    moved = State(*(high * fluxes[0] + low * fluxes[1] for low, high in pairs))
    return State(moved, State(*(low + high for low, high in pairs)))


@pointwise
def _slopes(line: State, masses: State, warmths: State) -> State:
    """Those of a node's velocity."""
    found = State(*(slope_of(State(*one), masses) for one in zip(*line, strict=True)))
    speeds = found if len(found) == 3 else State(*found[:2], per(found[2], line[1][3]))
    most, squared = _COLD * smallest(warmths), inner(speeds, speeds)
    return found * where(squared > most, most / squared, 1.0)


@pointwise
def _carried(flux: Lanes, velocities: State, slopes: State, masses: State, turns: State) -> State:
    """The velocity and kinetic energy of the mass that moves from a node to the next. None of the
    angular momentum reaches the axis, which could not hold it.
    """
    lower = velocities[0] + 0.5 * (1 - minimum(flux / masses[0], 1.0)) * slopes[0]
    upper = velocities[1] - 0.5 * (1 - minimum(-flux / masses[1], 1.0)) * slopes[1]
    found = where(flux > 0, lower, upper)
    if turns:
        found = State(*found[:2], where(smallest(turns) > 0, found[2], 0.0), found[3])
    return _with_energy(found)


@pointwise
def _within_face(lines: State, flux: Lanes, nodes: State) -> State:
    """Where the two cells of a face share their mass differently among its nodes, those trade the
    difference. Returns each one's gain, and the mean of their velocities and energies.
    """
    is_inside = (total(*lines[0]) > 0) & (total(*lines[1]) > 0)
    gains = where(is_inside, (lines[1] - lines[0]) * flux, 0.0)
    return State(gains, total(*nodes) * (1 / len(nodes)))


@pointwise
def _corner_masses(shares: State, masses: State) -> State:
    """From the cell's materials."""
    return shares * total(*masses)


@pointwise
def _updated(own: State, heat: Lanes, masses: State, edge: State, trades: State) -> State:
    """A node's mass, velocity and heat."""
    (fluxes, carried), mass = edge, corner_sum(masses)
    gains = [*zip((fluxes[0], -fluxes[1]), carried, strict=True), *trades]
    change = total(*(where(gain != 0, gain * (other - own), 0.0) for gain, other in gains))
    *velocity, energy = own + per(change, mass)
    return State(mass, State(*velocity), heat + mass * (energy - kinetic(State(*velocity))))


@pointwise
def _energy_through(lines: State, flux: Lanes, nodes: State) -> Lanes:
    """The kinetic energy that crosses a side of the mesh, where one of the lines is zero."""
    return flux * inner(lines[0] + lines[1], State(*(one[-1] for one in nodes)))


class Momentum:
    """Adds that to a pipeline, from the cells' new `masses` and the `flux` through their faces."""

    def __init__(
        self,
        pipeline: Pipeline,
        node: Node,
        route: Route,
        masses: Fields,
        flux: Field,
        axis: int,
        is_distorted: bool,
    ) -> None:
        apply, count = pipeline.map, len(route.swept)
        lows = [n for n, place in enumerate(CORNERS[count]) if not place[axis]]
        ends = tuple((n, across(count, axis)[n]) for n in lows)

        def at_node(values: tuple[Field, ...]) -> Fields:
            """From one for each node of a face."""
            return tuple(
                around_node((one,) * 2**count)[n] for n, one in zip(lows, values, strict=True)
            )

        moved, lines = apply(_along_edges, route.shares, stencil(flux, axis, 0, 1), ends)
        flows, own = apply(total, *at_node(moved)), apply(_with_energy, node.velocity)
        warmths = around_node((route.warmth,) * 2**count)
        slopes = apply(
            _slopes, *(stencil(one, axis, -1, 1) for one in (node.velocity, node.mass)), warmths
        )
        pairs = (stencil(one, axis, 0, 1) for one in (node.velocity, slopes, node.mass))
        turns = stencil(route.turns[0], axis, 0, 1) if route.turns else ()
        carried = apply(_carried, flows, *pairs, turns)
        nodes = tuple(zip(*(at_corners(one, count) for one in own), strict=True))
        face = stencil(lines, axis, -1, 0), flux, tuple(nodes[n] for n in lows)
        trades: tuple[object, ...] = ()
        if is_distorted:
            gains, mean = apply(_within_face, *face)
            means = zip(*(at_node((one,) * len(lows)) for one in mean), strict=True)
            trades = tuple(zip(at_node(gains), means, strict=True))
        corners = around_node(apply(_corner_masses, route.shares, masses))
        edge = stencil(flows, axis, -1, 0), (shift(carried, axis, -1), carried)
        self.mass, self.velocity, self.heat = apply(_updated, own, node.heat, corners, edge, trades)
        self.energy_flux: Field = apply(_energy_through, *face)
        """Through the faces on a side of the mesh."""
