"""The corners of a cell: two along a line, four anticlockwise, or eight.

A field of the nodes reaches a pointwise function as a state with a number for each corner, and a
vector as one such state for each component. The second half of the corners lie opposite the first.
"""

from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import Field, Fields

CORNERS = {
    1: ((0,), (1,)),
    2: ((0, 0), (1, 0), (1, 1), (0, 1)),
    3: ((0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (1, 1, 1), (0, 1, 1), (0, 0, 1), (1, 0, 1)),
}
"""Each corner's node, counted from the cell's own index."""


def places_of(corners: tuple[object, ...]) -> tuple[tuple[int, ...], ...]:
    """`CORNERS`, for one value at each."""
    return CORNERS[len(corners).bit_length() - 1]


def across(dimensions: int, axis: int) -> list[int]:
    """For each corner, the one at the other end of its edge along an axis."""
    places = CORNERS[dimensions]
    return [places.index((*p[:axis], 1 - p[axis], *p[axis + 1 :])) for p in places]


def _shifted(field: Field, place: tuple[int, ...], sign: int) -> Field:
    for axis, cells in enumerate(place):
        field = field.shift(axis, sign * cells)
    return field


def at_corners(field: Field, dimensions: int) -> Fields:
    """A field of the nodes, at each corner of a cell."""
    return tuple(_shifted(field, place, 1) for place in CORNERS[dimensions])


def around_node(corners: Fields) -> Fields:
    """From a field for each corner of the cells, those of the corners that meet at a node."""
    return tuple(_shifted(*pair, -1) for pair in zip(corners, places_of(corners), strict=True))


@pointwise
def corner_sum(values: State) -> Lanes:
    """Opposite corners first, so in a plane no mirror or exchange of the axes changes a bit."""
    half = len(values) // 2
    return total(*(values[:half] + values[half:]))


@pointwise
def inner(first: State, second: State) -> Lanes:
    """The scalar product, over the components that both have."""
    return total(*(a * b for a, b in zip(first, second, strict=False)))


@pointwise
def modes(values: State) -> State:
    """The coefficients of 1, ξ, η, ξη, ζ, ... in the multilinear function that has these values at
    the corners, where each of ξ, η and ζ is ±1/2. Bit n of an index stands for axis n.
    """
    places = places_of(values)
    found = {
        sum(bit << n for n, bit in enumerate(p)): v for p, v in zip(places, values, strict=True)
    }
    for bit in (1 << axis for axis in range(len(places[0]))):
        for low in [index for index in found if not index & bit]:
            found[low], found[low + bit] = (
                found[low + bit] + found[low],
                found[low + bit] - found[low],
            )
    return State(*(found[n] * (2 ** n.bit_count() / len(values)) for n in range(len(values))))


@pointwise
def from_modes(slopes: State) -> State:
    """A derivative with respect to each corner's value, from those with respect to the `modes`.
    None stands for zero.
    """
    count, places = len(slopes), places_of(slopes)
    found = [None if s is None else s * (2 ** n.bit_count() / count) for n, s in enumerate(slopes)]
    for bit in (1 << axis for axis in range(len(places[0]))):
        for low in [index for index in range(count) if not index & bit]:
            even, odd = found[low], found[low + bit]
            if odd is None:
                found[low + bit] = even
            else:
                found[low], found[low + bit] = (
                    (-odd, odd) if even is None else (even - odd, even + odd)
                )
    return State(*(found[sum(bit << n for n, bit in enumerate(place))] for place in places))


@pointwise
def mode_vectors(x: State) -> State:
    """The `modes` of a vector, as [mode][component]."""
    return State(*(State(*one) for one in zip(*map(modes, x), strict=True)))


@pointwise
def edges_of(x: State) -> State:
    """The mean edge along each axis, as [axis][component]."""
    vectors = mode_vectors(x)
    return State(*(vectors[1 << axis] for axis in range(len(x))))
