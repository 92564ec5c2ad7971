"""Control of the motions of a cell that change neither its volume nor its mean strain. A
quadrilateral has one such pattern, and a hexahedron four.

No pressure or viscosity resists them, so they would tangle the mesh. The forces here all have
patterns that are orthogonal to every linear flow (Flanagan and Belytschko 1981), so they add up to
no force and no torque.
"""

from collections.abc import Callable

from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, State, pointwise, sqrt
from hydro.lagrangian.corners import corner_sum, inner, places_of
from hydro.lagrangian.geometry import Shape

Outline = Callable[[State], Shape]

_SCALE = 5.0
"""The spring, and the drag of the viscosity, for each unit of the coefficient. At the default,
0.1, the spring has the strength of a pressure in each corner."""


def _patterns(corners: State) -> list[list[int]]:
    """The signs at the corners of ξη, and in three dimensions of ξζ, ηζ and ξηζ too."""
    places = places_of(corners)
    return [
        [(-1) ** sum(bit for n, bit in enumerate(place) if axes >> n & 1) for place in places]
        for axes in range(len(places))
        if axes.bit_count() > 1
    ]


@pointwise
def _alternating(values: State, signs: list[int]) -> Lanes:
    """The sum with these signs."""
    up, down = ([v for v, s in zip(values, signs, strict=True) if s == side] for side in (1, -1))
    return total(*up) - total(*down)


@pointwise
def _normals(outline: Outline, x: State) -> State:
    """(∂V/∂x)/V of the second half of the corners, as [corner][coordinate]."""
    size, gradient = outline(x)
    half = len(x[0]) // 2
    return State(*(State(*one) for one in zip(*gradient, strict=True)))[half:] * (1 / size)


@pointwise
def twist(outline: Outline, x: State) -> State:
    """For each pattern, how unequally each diagonal divides the cell: 0 in a parallelogram, ±1 in
    a triangle.
    """
    sizes = (State(*(_alternating(one, signs) for one in x)) for signs in _patterns(x[0]))
    return State(*(inner(size, normal) for size in sizes for normal in _normals(outline, x)))


@pointwise
def control(
    outline: Outline,
    x: State,
    velocities: State,
    per_masses: State,
    first_twist: State,
    cell: State,
    coefficient: Lanes,
) -> tuple[State, Lanes, Lanes]:
    """A drag and a spring. Returns minus their forces, the cell's frequency, and the drag's rate.

    The drag damps at the coefficient times the cell's own rates. The spring acts like pressures in
    the corners (Caramana and Shashkov 1998), but outside shocks it goes as the cube of the twist,
    so that it does not stiffen a smooth flow.
    """
    volume, density, speed, frequency, damping, agility, compression = cell
    normals, twists, half = _normals(outline, x), twist(outline, x), len(x[0]) // 2
    squares = State(*(inner(one, one) for one in normals))
    rate = coefficient * (frequency + _SCALE * damping * agility)
    shock, strength = 2 * damping * abs(compression), (2 / half) * _SCALE * coefficient * volume
    forces, springs = [], []
    for n, signs in enumerate(_patterns(x[0])):
        now, first = (one[n * half : (n + 1) * half] for one in (twists, first_twist))
        mode = State(*map(float, signs)) - State(*-now, *now)
        mobility, change = corner_sum(mode * mode * per_masses), now - first
        stiffness = strength * ((density * speed * speed + shock) * (change * change) + shock)
        drags = State(*(corner_sum(mode * one) for one in velocities)) * (rate / mobility)
        pulls = drags + inner(stiffness * change, normals)
        forces.append(State(*(pull * mode for pull in pulls)))
        springs.append(3 * mobility * inner(stiffness, squares))
    return total(*forces), sqrt(frequency * frequency + total(*springs)), rate
