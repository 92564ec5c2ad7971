"""Limits on the step that a setup's formulas need together, or because the cells move."""

from collections.abc import Iterable

from hydro.kernels.common import largest, largest_size, peak, smallest, total
from hydro.kernels.lanes import Lanes, State, minimum, pointwise, sqrt, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, number, stencil
from hydro.lagrangian import layout
from hydro.lagrangian.corners import CORNERS, at_corners
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.thermal import thermal_fields
from hydro.mesh.block import BlockArray
from hydro.problem.couplings import coupled_laws, coupling_rate, is_coupled
from hydro.transport.thermal import Thermal


@pointwise
def _squared_lengths(lines: State) -> State:
    """From the two ends of each."""
    edges = (ends[1] - ends[0] for ends in lines)
    return State(*(total(*(edge * edge)) for edge in edges))


@pointwise
def _shortest(squares: State) -> Lanes:
    """But for one that has no length, at the centre of a polar mesh."""
    return smallest(where(squares > 0, squares, largest(squares)))


def squared_edges(pipeline: Pipeline, domain: Domain) -> Fields:
    """The squared length of a cell's shortest edge along each axis, which no mirror changes."""
    positions = domain.mesh.positions
    lines = tuple(stencil(positions, axis, 0, 1) for axis in range(len(positions)))
    edges = pipeline.map(_squared_lengths, lines)
    found = []
    for axis, edge in enumerate(edges):
        pairs = zip(at_corners(edge, len(edges)), CORNERS[len(edges)], strict=True)
        found.append(pipeline.map(_shortest, tuple(one for one, p in pairs if not p[axis])))
    return tuple(found)


@pointwise
def _per_width(squares: State) -> Lanes:
    """One over the root of the least."""
    return 1 / sqrt(smallest(squares))


def per_width(pipeline: Pipeline, domain: Domain) -> Field:
    """One over the shortest of those edges."""
    return pipeline.map(_per_width, squared_edges(pipeline, domain))


def _at_all_corners(velocities: Iterable[Field], domain: Domain) -> Fields:
    return tuple(one for field in velocities for one in at_corners(field, domain.mesh.dimensions))


@pointwise
def _crossing(velocities: State, own: Lanes, first: Lanes, mass: Lanes) -> Lanes:
    """Its speed over its width, or over the mesh's first spacing if it has been crushed."""
    return where(mass > 0, largest_size(velocities) * minimum(own, first), 0.0)


@pointwise
def _coupling(cell: Thermal, laws: State, flow: State, floor: Lanes) -> Lanes:
    """`coupling_rate`. The `flow` is the corners' velocities and the tracers."""
    (velocity, tracers), density = flow, cell.density
    speed = sqrt(cell.eos.bulk_modulus(density, cell.pressure()) / density) + largest_size(velocity)
    found = coupling_rate(
        lambda factor: cell.variables(factor * cell.heat),
        laws,
        cell.eos,
        State(density, speed, density * cell.heat, *tracers),
        cell.temperature(cell.heat) > 1.01 * floor,
    )
    return where(cell.mass > 0, found, 0.0)


class Pacing:
    """Cold gas would otherwise cross a whole zone of heating, or of gravity, in one step."""

    def __init__(self, domain: Domain) -> None:
        pipeline, setup, rates = Pipeline(), domain.setup, []
        axes = zip(setup.mesh.grid.axes, layout.VELOCITIES, strict=False)
        if named := [(axis, velocity) for axis, velocity in axes if axis.name in domain.variables]:
            first = number(max(axis.cells / (axis.upper - axis.lower) for axis, _ in named))
            velocities = _at_all_corners((one for _, one in named), domain)
            own = per_width(pipeline, domain)
            rates.append(pipeline.map(_crossing, velocities, own, first, layout.MASS))
        if is_coupled(setup):
            laws = coupled_laws(setup, domain.clock)
            flow = _at_all_corners(layout.VELOCITIES, domain), tuple(domain.tracers.values())
            floor = number(setup.physics.temperature_floor or 0)
            rates.append(pipeline.map(_coupling, thermal_fields(domain), laws, flow, floor))
        if rates:
            pipeline.fold("rate", peak, pipeline.map(largest, tuple(rates)))
        self._sweep = domain.sweep(pipeline) if rates else None

    def limiting_rate(self, state: BlockArray) -> float:
        """One over the longest step."""
        if self._sweep is None:
            return 0.0
        self._sweep.run(state)
        return self._sweep.peak
