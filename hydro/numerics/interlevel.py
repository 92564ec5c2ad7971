"""Restriction and prolongation between a cell and its children.

Child n lies on the upper side of the k-th split axis if n has bit k. Sums are grouped so that
neither a mirror nor an exchange of the first two axes changes a bit.
"""

from typing import Any

from hydro.kernels.common import dot, largest, smallest, times, total
from hydro.kernels.lanes import Lanes, Record, State, maximum, minimum, pointwise, sqrt, where
from hydro.numerics.limiters import cancelling, mc
from hydro.physics.euler import Conserved

_LEAST = 0.25
"""The share of its heat that a cell keeps when kinetic or magnetic energy is paid from that, and
the share of their parent's density or heat that children have at least."""


class Shape(Record):
    """That of a cell along one axis, in any unit."""

    per_gaps: State
    """One over the distances to its neighbours' centres."""
    offsets: State
    """From its centre to its children's."""


EVEN = Shape(State(1.0, 1.0), State(-0.25, 0.25))


class Intensive(Record):
    """What is interpolated. Then a contact keeps its one pressure and velocity."""

    density: Lanes
    velocity: State
    heat: Lanes
    """The thermal energy per unit volume."""
    fractions: State


class Books(Record):
    """For a transfer that conserves. Weights are those of the children, over their parent's."""

    volumes: State
    arms: State
    """For each component of momentum, the weights that conserve it; empty for the `volumes`."""
    field_energy: State
    """B²/2 in the cell, and its mean in the children."""
    cold: Lanes | None
    """With dual energy, the fraction below which heat pays for nothing."""


@pointwise
def sum_over(children: Any) -> Any:
    """Diagonals first."""
    if len(children) == 8:
        return sum_over(children[:4]) + sum_over(children[4:])
    if len(children) == 4:
        return (children[0] + children[3]) + (children[1] + children[2])
    return total(*children)


@pointwise
def for_children(pairs: State, combine: Any = times) -> State:
    """From a pair of values for each axis, the product for each child, or the sum."""
    rows = ([pair[n >> k & 1] for k, pair in enumerate(pairs)] for n in range(1 << len(pairs)))
    return State(*(combine(*row) if row else float(combine is times) for row in rows))


@pointwise
def mean(children: State, weights: State) -> Any:
    """The weighted sum, of numbers or of states."""
    return sum_over(State(*(w * child for w, child in zip(weights, children, strict=True))))


@pointwise
def _rises(cell: Lanes, lines: State, shapes: State) -> State:
    """By axis, from a cell to its two children, with the monotonised central slope."""
    return State(
        *(
            mc(*(State(cell - below, above - cell) * shape.per_gaps)) * shape.offsets
            for (below, above), shape in zip(lines, shapes, strict=True)
        )
    )


@pointwise
def _about_mean(rises: State, weights: State) -> State:
    """For each child. With weights, they add up to nothing."""
    found = for_children(rises, total)
    return found - mean(found, weights) if weights else found


@pointwise
def _bounds(cell: Lanes, lines: State) -> State:
    """The least and the greatest of a cell and its neighbours."""
    values = State(cell, *(one for pair in lines for one in pair))
    return State(smallest(values), largest(values))


@pointwise
def _share(cell: Lanes, deviations: State, bounds: State, slack: float = 0.0) -> Lanes:
    """How much of them stays within the bounds (Barth and Jespersen 1989)."""
    rooms = State(cell - bounds[0], bounds[1] - cell) + slack
    needs = State(-smallest(deviations), largest(deviations))
    return smallest(where(needs > rooms, rooms / needs, 1.0))


@pointwise
def deviations(
    cell: Lanes, lines: State, shapes: State, weights: State, is_positive: bool = False
) -> State:
    """From a cell to its children. They are linear, and make no new extremum. `lines` has the
    cells below and above for each axis.
    """
    found, (low, high) = _about_mean(_rises(cell, lines, shapes), weights), _bounds(cell, lines)
    low = maximum(low, minimum(_LEAST * cell, cell)) if is_positive else low
    return _share(cell, found, State(low, high)) * found


@pointwise
def matching(children: State, weights: State, wanted: Lanes) -> State:
    """All shifted alike, so that they have this weighted sum."""
    return children + (wanted - mean(children, weights)) / sum_over(weights)


@pointwise
def intensive(gas: Conserved, tracers: State) -> Intensive:
    """From a stored state."""
    per_density = 1 / gas.density
    return Intensive(
        gas.density, gas.momentum * per_density, gas.thermal_energy(), tracers * per_density
    )


@pointwise
def _fractions(members: State, shapes: State, weights: State) -> list[State]:
    """In the children, those of a set of tracers whose sum is uniform. Each is a cell and lines."""
    rises = [_rises(cell, lines, shapes) for cell, lines in members]
    if len(members) > 1:
        up, down = (total(*(maximum(sign * one, 0.0) for one in rises)) for sign in (1, -1))
        rises = [
            State(*(State(*map(cancelling, *row)) for row in zip(one, up, down, strict=True)))
            for one in rises
        ]
    found = [
        (cell, _about_mean(own, weights), _bounds(cell, lines))
        for (cell, lines), own in zip(members, rises, strict=True)
    ]
    slack = 1e-15 * (len(members) > 1)
    share = smallest(State(*(_share(*one, slack) for one in found)))
    return [minimum(maximum(cell + share * own, low), high) for cell, own, (low, high) in found]


@pointwise
def _paying(heat: Lanes, wanted: Lanes, kinetic: Lanes, books: Books) -> tuple[Lanes, State]:
    """The heat that conserves energy, if that leaves enough; and what has been added, by the floor
    and by dual energy.
    """
    found = maximum(wanted, _LEAST * heat)
    if books.cold is None:
        return found, State(found - wanted, 0.0)
    is_cold = heat < books.cold * (kinetic + books.field_energy[0])
    return where(is_cold, (heat, State(0.0, heat - wanted)), (found, State(found - wanted, 0.0)))


@pointwise
def prolonged(
    gas: Conserved,
    cell: Intensive,
    lines: State,
    shapes: State,
    sets: State,
    cold: Lanes | None,
    books: Books | None,
) -> tuple[State, State, State]:
    """The gas and the tracers of each child, and what `_paying` has added. `sets` lists the
    tracers that belong together, and `cold` is as in the books.

    The children's own motion may hold only a little of the heat. A new block pays for it from that,
    and the fallback's first-order flux from ghosts would take it from the coarse cell.
    """

    def of(part: Any) -> tuple[Lanes, State, State]:
        return part(cell), State(*(State(*map(part, pair)) for pair in lines)), shapes

    volumes = books.volumes if books else State()
    density = cell.density + deviations(*of(lambda one: one.density), volumes, True)
    heat = cell.heat + deviations(*of(lambda one: one.heat), volumes, True)
    masses = volumes * density * (1 / cell.density) if books else State()
    slips = State(*(deviations(*of(lambda c, n=n: c.velocity[n]), masses) for n in range(3)))
    excess = 0.5 * sum_over(density * dot(slips, slips)) * (1 / len(density))
    is_dear = excess > _LEAST * cell.heat
    if cold is not None:
        is_dear &= cell.heat >= cold * gas.kinetic_energy()
    slips = where(is_dear, sqrt(_LEAST * cell.heat / excess), 1.0) * slips
    velocity = [v + slip for v, slip in zip(cell.velocity, slips, strict=True)]
    for n, arms in enumerate(books.arms if books else ()):
        velocity[n] = (
            matching(velocity[n], arms * density, gas.momentum[n]) if arms else velocity[n]
        )
    momentum = State(*(density * one for one in velocity))
    kinetic, added = 0.5 * dot(momentum, State(*velocity)), State(0.0, 0.0)
    if books:
        released = books.field_energy[0] - books.field_energy[1]
        wanted = (gas.energy - mean(kinetic, volumes)) + released
        kept, added = _paying(cell.heat, wanted, gas.kinetic_energy(), books)
        heat = heat * (kept / cell.heat)
    tracers: dict[int, State] = {}
    for members in sets:
        given = State(*(State(*of(lambda c, n=n: c.fractions[n])[:2]) for n in members))
        tracers |= dict(zip(members, _fractions(given, shapes, masses), strict=True))
    amounts = State(*(density * tracers[n] for n in sorted(tracers)))
    return State(density, *momentum, kinetic + heat), amounts, added


@pointwise
def restricted(children: State, volumes: State, books: Books | None) -> tuple[Conserved, State]:
    """The gas of a cell, and what `_paying` has added. Unless it must conserve, it has its
    children's mean heat, and not that of their relative motion too.
    """
    gas, heat = (
        mean(children, volumes),
        mean(State(*map(Conserved.thermal_energy, children)), volumes),
    )
    for n, arms in enumerate(books.arms if books else ()):
        if arms:
            momenta = State(*(child.momentum[n] for child in children))
            gas = gas.replace(**{gas.names[1 + n]: mean(momenta, arms)})
    kinetic, added = gas.kinetic_energy(), State(0.0, 0.0)
    if books:
        wanted = (gas.energy - kinetic) + (books.field_energy[1] - books.field_energy[0])
        heat, added = _paying(heat, wanted, kinetic, books)
    return gas.replace(energy=kinetic + heat), added


@pointwise
def inner_faces(faces: State, areas: State, reaches: State, others: Any) -> State:
    """B on the faces between the children, from that on the cell's own, without divergence.

    Each starts as the mean of the two outer ones. Then the least change is made that gives all
    children the same net flux. That is a gradient, so the curl stays (Tóth and Roe 2002), and
    Poisson's equation on the children is diagonal in the products of their signs.

    By split axis, `faces` has the lower and upper values, and `areas` the lower, inner and upper
    ones; each for the children across that axis. `reaches` has one over the cell's lengths. The
    `others` are the children's net fluxes along axes that are not split.
    """
    count = len(faces)
    guesses = [0.5 * (lower + upper) for lower, upper in faces]

    def across(n: int, axis: int) -> int:
        return (n >> axis + 1 << axis) | (n & (1 << axis) - 1)

    def sign(n: int, mode: int) -> int:
        return -1 if (mode & ~n).bit_count() % 2 else 1

    fluxes = [
        area * State(lower, guess, upper)
        for area, guess, (lower, upper) in zip(areas, guesses, faces, strict=True)
    ]
    outflows = others + State(
        *(
            total(
                *((f[1 + (n >> a & 1)] - f[n >> a & 1])[across(n, a)] for a, f in enumerate(fluxes))
            )
            for n in range(1 << count)
        )
    )
    conductances = [sum_over(area[1]) * reach for area, reach in zip(areas, reaches, strict=True)]
    potentials = {
        mode: sum_over(State(*(sign(n, mode) * one for n, one in enumerate(outflows))))
        / (len(outflows) * total(*(c for a, c in enumerate(conductances) if mode >> a & 1)))
        for mode in range(1, 1 << count)
    }
    found = []
    for a, (guess, area) in enumerate(zip(guesses, areas, strict=True)):
        uppers = [n for n in range(1 << count) if n >> a & 1]
        steps = (sum_over(State(*(sign(n, m) * potentials[m] for m in uppers))) for n in uppers)
        found.append(guess + conductances[a] * State(*steps) / area[1])
    return State(*found)
