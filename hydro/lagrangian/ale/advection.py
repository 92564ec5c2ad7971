"""Carry the cells' loads across the faces of one axis (van Leer 1977; Benson 1992).

Each quantity is linear in its cell, along the volume or mass that carries it, and limited. So the
parts that leave and the part that stays all lie between the values of the cell and its neighbours.
"""

from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, Record, State, maximum, pointwise, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, shift, stencil
from hydro.lagrangian.ale.cargo import Load, per
from hydro.lagrangian.ale.interfaces import parts_of
from hydro.lagrangian.corners import around_node, at_corners, corner_sum, edges_of
from hydro.numerics.limiters import cancelling, minmod

_PURE = 1 - 1e-9


class Means(Record):
    """A cell's load, for each unit of what carries it."""

    sizes: State
    """The whole volume and mass."""
    values: Load


@pointwise
def slope_of(line: State, sizes: State) -> Lanes:
    """The change across the middle one of three cells with these sizes."""
    below, above = line[1] - line[0], line[2] - line[1]
    central = (below + above) * (sizes[1] / (sizes[1] + 0.5 * (sizes[0] + sizes[2])))
    return minmod(2 * minmod(below, above), central)


@pointwise
def _means(load: Load) -> Means:
    """Those of a load."""
    volume, mass = (total(*one) for one in load[:2])
    own = (State(*map(per, amounts, load.volumes)) for amounts in load[1:3])
    fractions = load.volumes / volume if len(load.volumes) > 1 else State(1.0)
    others = per(load.fields, volume), per(load.tracers, mass), per(load.electrons, volume)
    return Means(State(volume, mass), Load(fractions, *own, *others))


@pointwise
def _ends(value: Lanes, slope: Lanes, amounts: State, whole: Lanes) -> State:
    """What goes with these amounts of its carrier, from the lower and the upper end of a cell."""
    return amounts * (value + State(-0.5, 0.5) * (1 - amounts / whole) * slope)


@pointwise
def _tracer_slopes(lines: State, masses: State, sets: State) -> State:
    """Those of a set that adds up to one add up to zero."""
    slopes = [slope_of(State(*line), masses) for line in zip(*lines, strict=True)]
    for members in sets:
        own = State(*(slopes[int(n)] for n in members))
        rises, falls = (total(*maximum(sign * own, 0.0)) for sign in (1, -1))
        for n in members:
            slopes[int(n)] = cancelling(slopes[int(n)], rises, falls)
    return State(*slopes)


@pointwise
def _divided(
    load: Load, cells: State, swept: State, normals: State, axis: int, sets: State
) -> State:
    """The loads that leave downwards, leave upwards and stay; and the share that leaves.

    A material has a slope only where it fills the cell, and has a share of both neighbours.
    """
    volumes, masses = (State(*one) for one in zip(*(cell.sizes for cell in cells), strict=True))
    lines = Load(*(State(*one) for one in zip(*(cell.values for cell in cells), strict=True)))
    leaving, volume = maximum(State(-swept[0], swept[1]), 0.0), volumes[1]
    each, rests = [], []
    parts = parts_of(lines.volumes[1], normals, axis, leaving / volume) if normals else None
    for k, own in enumerate(zip(*load[:3], strict=True)):
        rooms, is_smooth, stays = leaving, True, True
        if parts:
            below, fraction, above = (one[k] for one in lines.volumes)
            rooms, stays = volume * parts[k][:2], parts[k][2] > 0
            is_smooth = (fraction > _PURE) & (below > 0.01) & (above > 0.01)
        found = [rooms]
        for line in (State(*(one[k] for one in values)) for values in lines[1:3]):
            slope = slope_of(line, volumes)
            found.append(
                _ends(line[1], where(is_smooth, slope, 0.0) if parts else slope, rooms, volume)
            )
        rest = State(*own) - State(*(total(*pair) for pair in found))
        each.append(found)
        rests.append(where(stays, rest, 0.0) if parts else rest)
    by_kind = [State(*one) for one in zip(*each, strict=True)]
    mass, tracers = total(*by_kind[1]), _tracer_slopes(lines.tracers, masses, sets)
    fields, electrons = (
        State(*(_ends(one[1], slope_of(State(*one), volumes), leaving, volume) for one in rows))
        for rows in (zip(*kind, strict=True) for kind in (lines.fields, lines.electrons))
    )
    pairs = zip(lines.tracers[1], tracers, strict=True)
    by_kind += fields, State(*(_ends(*pair, mass, masses[1]) for pair in pairs)), electrons
    lower, upper = (
        Load(*(State(*(pair[end] for pair in kind)) for kind in by_kind)) for end in (0, 1)
    )
    rest = Load(
        *(State(*one) for one in zip(*rests, strict=True)), *(load[3:] - (lower[3:] + upper[3:]))
    )
    return State(lower, upper, rest, total(*leaving) / volume)


@pointwise
def _gathered(rest: Load, from_below: Load, from_above: Load) -> Load:
    """What stays, and what comes."""
    return rest + (from_below + from_above)


@pointwise
def _through_face(from_below: Load, from_above: Load) -> State:
    """The mass that passes upwards, the energy, and the tracers."""
    masses, energies, fields, tracers = (from_below - from_above)[1:5]
    return State(total(*masses), total(*energies, *fields[:1]), tracers)


@pointwise
def _gradient(corners: State) -> State:
    """Along the axes of the mesh."""
    count = len(corners).bit_length() - 1
    return State(*(edge[0] for edge in edges_of(State(*[corners] * count))))


class Advection:
    """Adds that to a pipeline. `sets` has the numbers of the tracers that add up to one."""

    def __init__(
        self,
        pipeline: Pipeline,
        load: Load,
        swept: Fields,
        axis: int,
        sets: tuple[tuple[int, ...], ...],
    ) -> None:
        apply, count = pipeline.map, len(swept)
        means, normals = apply(_means, load), list[Fields]()
        for fraction in means.values.volumes if len(load.volumes) > 1 else ():
            at_node = apply(corner_sum, around_node((fraction,) * 2**count))
            normals.append(apply(_gradient, at_corners(at_node, count)))
        lines = stencil(means, axis, -1, 1), stencil(swept[axis], axis, 0, 1)
        lower, upper, rest, leaving = apply(_divided, load, *lines, tuple(normals), axis, sets)
        self.load: Load = apply(_gathered, rest, shift(upper, axis, -1), shift(lower, axis, 1))
        self.mass_flux, self.energy_flux, self.tracer_fluxes = apply(
            _through_face, shift(upper, axis, -1), lower
        )
        """Through each cell's lower face."""
        self.leaving: Field = leaving
