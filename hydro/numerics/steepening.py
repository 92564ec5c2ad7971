"""Keep a jump that moves with the gas about two cells wide, by putting a step in the place of the
reconstruction there; and keep it within bounds.

A `line` is a scalar in five cells along an axis. `faces` are the differences from a cell's value to
those on its lower and upper face, over a time step.
"""

from hydro.kernels.common import clamp, largest, largest_size, smallest, total
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, sqrt, where
from hydro.numerics.integrators import traced_parabola
from hydro.numerics.reconstruction import ppm
from hydro.physics.eos.interface import EquationOfState

_ODDS = 6.0
"""G, the steepness of a step. With more, a disc turns into a polygon."""

_ROUGH = 0.125
"""The `_roughness` from which a cell is kept between its neighbours, and wholly from twice that.
A step comes in from there to four times that. So a sine of 18 cells is left alone, and one of 13
is not steepened."""

SLOWDOWN = 2.0
"""The gas may cross only half as much of a cell in a step as a wave may. Otherwise too little of it
stays to hold a step within bounds. One stage in one dimension has no need of that."""


@pointwise
def _across(lines: State) -> State:
    """The difference between a cell's two neighbours, for each axis."""
    return State(*(line[3] - line[1] for line in lines))


@pointwise
def contact_share(density: State, pressure: State, eos: EquationOfState) -> Lanes:
    """1 where the pressure explains under a tenth of the jump in density (Colella and Woodward
    1984, eq. 3.2), and 0 from twice that.
    """
    own = density[0][2]
    jump = 0.1 * eos.bulk_modulus(own, pressure[0][2]) * largest_size(_across(density))
    sound = own * largest_size(_across(pressure))
    return where(sound < 2 * jump, minimum(2 - sound / jump, 1.0), 0.0)


@pointwise
def _roughness(lines: State, corners: State) -> State:
    """The third differences along each axis, over the largest first one. For a sine it is at most
    (kΔx)². At a saddle point only the cells at the `corners` differ from this one.
    """
    steps = [line[1:] - line[:-1] for line in lines]
    thirds = State(*(largest_size((one[:2] + one[2:]) - 2 * one[1:3]) for one in steps))
    sizes = State(*map(largest_size, steps), *(0.5 * abs(corners - lines[0][2])))
    return thirds * (1 / (largest(sizes) + 1e-300))


@pointwise
def _on_faces(profiles: State, courants: State) -> State:
    """The `faces` along each axis, from its (down, up, rise)."""
    ahead = -total(*(courants * State(*(rise for *_, rise in profiles))))
    return State(*(State(ahead - down, ahead + up) for down, up, _ in profiles))


@pointwise
def _with_step(line: State, faces: State, courant: Lanes, share: Lanes) -> State:
    """With a share of those of a step, which is an algebraic form of THINC's (Xiao, Honma and Kono
    2005).

    C is a value's share of the way from the neighbour upwind to the other. The part ν of a cell
    that leaves has G times the odds C/(1 − C) of the part that stays, which is a quadratic equation
    (Plackett 1965). So both lie between the neighbours, at any Courant number.
    """
    below, above = line[2] - line[1], line[3] - line[2]
    leaving, own = clamp(State(-courant, courant)), State(above, below) * (1 / (below + above))
    middle = 1 + (_ODDS - 1) * (leaving + own)
    root = sqrt(middle * middle - (4 * _ODDS * (_ODDS - 1)) * (leaving * own))
    step = State(-1.0, 1.0) * (below + above) * (own * (2 * _ODDS / (middle + root) - 1))
    return where(below * above > 0, faces + share * (step - faces), faces)


@pointwise
def _bounded(lines: State, faces: State, courants: State) -> State:
    """Scaled until both they and the gas that stays lie between the neighbours (Zhang and Shu
    2010).
    """
    near = State(*(line[n] - line[2] for line in lines for n in (1, 3)), 0.0)
    lowest, highest = smallest(near), largest(near)
    faces = minimum(maximum(faces, lowest), highest)
    pairs = zip(courants, faces, strict=True)
    excess = total(*(abs(courant) * where(courant > 0, up, down) for courant, (down, up) in pairs))
    room = maximum(1 - total(*abs(courants)), 0.0) * where(excess > 0, -lowest, highest)
    return where(abs(excess) > room, room / abs(excess), 1.0) * faces


@pointwise
def _unchanged(profiles: State) -> State:
    """Their (down, up)."""
    return State(*(one[:2] for one in profiles))


@pointwise
def _towards(faces: State, profiles: State, courants: State, share: Lanes) -> State:
    """The (down, up) that take the profiles this share of the way to those faces."""
    change = share * (faces - _on_faces(profiles, courants))
    return _unchanged(profiles) + State(*(State(-down, up) for down, up in change))


@pointwise
def steepened(
    lines: State, corners: State, profiles: State, courants: State, share: Lanes, is_traced: bool
) -> State:
    """(down, up) along each axis, from a reconstruction's (down, up, rise).

    A step along every axis would line a jump up with the mesh. So each has the share n⁴, with n
    its component of the jump's normal (Darwish and Moukalled 2006), and a parabola the rest.
    """
    roughness = _roughness(lines, corners)

    def near_jump() -> State:
        moved, slopes = courants * float(is_traced), _across(lines)
        slopes *= 1 / (largest_size(slopes) + 1e-300)
        squares = slopes * slopes * (1 / (total(*(slopes * slopes)) + 1e-300))
        shares = share * (squares * squares) * clamp(roughness * (0.5 / _ROUGH) - 1)
        parabolas = (
            traced_parabola(*ppm(x, 1.0), State(), n, 1.0, None)
            for x, n in zip(lines, moved, strict=True)
        )
        along = total(*(slopes * moved)) / slopes  # how far a plane jump moves along each axis
        faces = State(*map(_with_step, lines, _on_faces(State(*parabolas), moved), along, shares))
        weight = share * clamp(largest(roughness) * (1 / _ROUGH) - 1)
        return _towards(_bounded(lines, faces, courants), profiles, moved, weight)

    return where((largest(roughness) > _ROUGH) & (share > 0), near_jump, _unchanged(profiles))


@pointwise
def without_holes(lines: State, profiles: State, courants: State) -> State:
    """(down, up) of the density. The transverse terms of a cell beside one that is several times as
    dense could empty it, so there the faces are `_bounded`.
    """
    own, densest = lines[0][2], largest(State(*(line[n] for line in lines for n in (1, 3))))

    def beside_jump() -> State:
        faces = _bounded(lines, _on_faces(profiles, courants), courants)
        return _towards(faces, profiles, courants, clamp(densest / own - 2))

    return where(densest > 2 * own, beside_jump, _unchanged(profiles))
