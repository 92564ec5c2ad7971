"""The mean rate of strain in a cell, and the forces of a stress.

A symmetric tensor is a state: its diagonal, and then the pairs of `entries`.
"""

import itertools
from collections.abc import Callable

from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, State, minimum, pointwise, sqrt, where
from hydro.lagrangian.corners import corner_sum, inner
from hydro.lagrangian.geometry import Shape

_THIN = 5.0


def entries(dimensions: int) -> list[tuple[int, int]]:
    """The two indices of each component."""
    return [(n, n) for n in range(dimensions)] + list(itertools.combinations(range(dimensions), 2))


@pointwise
def rows_of(tensor: State) -> State:
    """The whole matrix."""
    size = {1: 1, 3: 2, 6: 3}[len(tensor)]
    found = dict(zip(entries(size), tensor, strict=True))
    return State(*(State(*(found[min(i, j), max(i, j)] for j in range(size))) for i in range(size)))


@pointwise
def strain_rate(shape: Shape, velocities: State) -> State:
    """ε, of the mean velocity gradient in the directions that the outline has."""
    size, g = shape
    parts = (
        corner_sum(velocities[i] * g[i])
        if i == j
        else 0.5 * corner_sum(velocities[i] * g[j] + velocities[j] * g[i])
        for i, j in entries(len(g))
    )
    return State(*parts) * (1 / size)


@pointwise
def _squared(tensor: State) -> State:
    """The matrix product with itself."""
    rows = rows_of(tensor)
    return State(*(inner(rows[i], rows[j]) for i, j in entries(len(rows))))


@pointwise
def _in_space(strain: State) -> tuple[Lanes, State]:
    """C = ε² − |ε|ε is large along compression alone, and C² over its trace stands for n n. That
    is exact in a plane shock, and has no jump where two directions are compressed alike.
    """
    square = _squared(strain)
    norm = total(*square[:3])
    weights = _squared((square - sqrt(norm) * strain) * (1 / norm))
    size = total(*weights[:3])
    direction = State(*weights[:3], *(2 * weights[3:])) * (1 / size)
    direction = where(size > 0, direction, State(1.0, *[0.0] * 5))
    return inner(direction, strain), direction


@pointwise
def _in_plane(strain: State) -> tuple[Lanes, State]:
    """The least eigenvalue, and n n."""
    xx, yy, xy = strain
    mean, half = 0.5 * (xx + yy), 0.5 * (xx - yy)
    radius = sqrt(half * half + xy * xy)
    cosine, sine = where(radius > 0, -half / radius, 1.0), where(radius > 0, -xy / radius, 0.0)
    return mean - radius, State(0.5 * (1 + cosine), 0.5 * (1 - cosine), sine)


@pointwise
def compression(x: State, strain: State) -> tuple[State, State]:
    """The least eigenvalue of ε, the cell's extent along its direction n, and the share of that
    compression which no stretching across it makes up for. Then n n, with its off-diagonal
    entries doubled.
    """
    if len(x) == 1:
        least, direction = minimum(strain[0], 0.0), State(1.0)
    else:
        least, direction = _in_plane(strain) if len(x) == 2 else _in_space(strain)
    arms = State(*(one - (1 / len(one)) * corner_sum(one) for one in x))
    spreads = State(*(arms[i] * arms[j] for i, j in entries(len(x))))
    length = sqrt((4 / len(x[0])) * corner_sum(inner(direction, spreads)))
    swelling = total(*strain[: len(x)])
    share = where((swelling < 0) & (least < 0), minimum(swelling / least, 1.0), 0.0)
    return State(least, length, share), direction


@pointwise
def in_thin_cell(shape: Shape, squeeze: State, direction: State, strain: State) -> State:
    """`compression`'s first result, the strain that the viscosity should resist, and the share of
    its stiffness that is left. None is changed in a cell that is not thin.

    A stress that had the length of a thin cell for its scale would set a tiny step across it. So
    the length is at most some chords along n, and the stress turns into one along n alone.
    """
    (size, g), (least, length, share), pairs = shape, squeeze, entries(len(shape[1]))
    metric = State(*(corner_sum(g[i] * g[j]) for i, j in pairs)) * (len(g[0]) / (4 * size * size))
    along, whole = inner(direction, metric), total(*metric[: len(g)])
    length = minimum(length, _THIN / sqrt(along))
    kept = minimum(_THIN / (length * sqrt(whole)), 1.0)
    own = least * State(*direction[: len(g)], *(0.5 * direction[len(g) :]))
    found = State(strain + (1 - kept) * (own - strain), kept + (1 - kept) * along / whole)
    return State(State(least, length, share), *found)


@pointwise
def stress_forces(
    outline: Callable[[State], Shape], x: State, volume: Lanes, shear: Lanes, strain: State
) -> State:
    """Minus those of the stress μ ε, as [component][corner]. It has no hoop part."""
    size, gradient = outline(x)
    return State(*(inner(row, gradient) for row in rows_of(strain * (shear * volume / size))))
