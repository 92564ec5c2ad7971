"""Reconstructions: from one variable in a stencil to its values at the middle cell's faces.

Each returns (down, up): the value is `centre − down` at the lower face and `centre + up` at the
upper. `steepness` is the share of the profile that flattening in shocks leaves.
"""

from collections.abc import Callable
from typing import NamedTuple

from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, where
from hydro.numerics.limiters import half_mc, mc, minmod


@pointwise
def muscl(cells: State, steepness: Lanes, limiter: Callable[[Lanes, Lanes], Lanes]) -> State:
    """A straight line with a limited slope (van Leer 1979)."""
    steps = _differences(cells)
    rise = steepness * half_mc(*steps) if limiter is mc else (0.5 * steepness) * limiter(*steps)
    return State(rise, rise)


@pointwise
def _differences(cells: State) -> State:
    """Those between neighbours."""
    return cells[1:] - cells[:-1]


_CURVATURE_RATIO = 1.25
"""How much a curvature may exceed its neighbours' and count as smooth (Colella and Sekora 2008)."""

_LOPSIDEDNESS = 2.5
"""How much further one face value may lie from the mean than the other. A parabola is monotone up
to 2, and Suresh and Huynh (1997) allow 4. On random tubes 2.5 has about half of the gain that 4
brings, and beyond it strong rarefactions suffer."""


@pointwise
def _smooth_bends(cells: State) -> State:
    """A sixth of the largest curvature that counts as smooth, at the lower and the upper face."""
    a, b, c, d = _differences(cells)
    return (_CURVATURE_RATIO / 6) * minmod(State(b - a, d - c), c - b)


@pointwise
def between_neighbours(cells: State, faces: State) -> State:
    """Limit (down, up) so that a face value passes its neighbour's only at a smooth peak."""
    _, b, c, _ = _differences(cells)
    steps, (below, above) = State(b, c), _smooth_bends(cells)
    peak = 0.5 * steps - State(-below, above)
    lowest, highest = minimum(minimum(steps, peak), 0.0), maximum(maximum(steps, peak), 0.0)
    return minimum(maximum(faces, lowest), highest)


@pointwise
def ppm(cells: State, steepness: Lanes) -> State:
    """The piecewise parabolic method (Colella and Woodward 1984).

    At an extremum the curvature is limited by its neighbours', not set to zero, which keeps smooth
    peaks (Colella and Sekora 2008).
    """
    a, b, c, d = _differences(cells)
    # The fifth-order rise to the upper face is (-2a + 11b + 24c - 3d)/60; to the lower, its mirror.
    mean = (35 / 120) * (b + c) - (5 / 120) * (a + d)
    bend = (13 / 120) * (c - b) - (1 / 120) * (d - a)
    unlimited = State(mean - bend, mean + bend)

    def limited() -> State:
        down, up = between_neighbours(cells, unlimited)
        faces = State(minmod(down, _LOPSIDEDNESS * up), minmod(up, _LOPSIDEDNESS * down))
        curvature = up - down
        peaked = (minmod(curvature, minmod(*_smooth_bends(cells))) / curvature) * State(down, up)
        return where((b * c <= 0) & (abs(curvature) > 0), peaked, faces)

    down, up = unlimited
    is_outside = minimum(*(unlimited * (State(b, c) - unlimited))) < 0
    is_lopsided = (_LOPSIDEDNESS * down - up) * (_LOPSIDEDNESS * up - down) < 0
    return steepness * where(is_outside | is_lopsided, limited, unlimited)


@pointwise
def weno5(cells: State, steepness: Lanes) -> State:
    """Fifth-order WENO-Z (Borges, Carmona, Costa and Don 2008), with weights 1 + (τ/β)².

    The guard against division by zero is relative to τ, so the weights have no units.
    """
    a, b, c, d = _differences(cells)
    bends, slopes = State(b - a, c - b, d - c), State(3 * b - a, b + c, 3 * c - d)
    roughness = (13 / 12) * (bends * bends) + 0.25 * (slopes * slopes)
    contrast = abs(roughness[0] - roughness[2])
    ratios = contrast / (roughness + (1e-20 * contrast + 1e-300))
    lower, middle, upper = 1 + ratios * ratios
    down = _weno_face(upper, middle, lower, d, c, b, a)
    return steepness * State(down, _weno_face(lower, middle, upper, a, b, c, d))


@pointwise
def _weno_face(
    behind: Lanes, middle: Lanes, ahead: Lanes, a: Lanes, b: Lanes, c: Lanes, d: Lanes
) -> Lanes:
    """Three parabolas' rise to one face, with the ideal weights 1 : 6 : 3 times those given."""
    middle, ahead = 6 * middle, 3 * ahead
    rise = behind * (5 * b - 2 * a) + middle * (b + 2 * c) + ahead * (4 * c - d)
    return rise / (6 * (behind + middle + ahead))


@pointwise
def uneven_muscl(
    cells: State,
    steepness: Lanes,
    scales: State,
    bounds: State,
    limiter: Callable[[Lanes, Lanes], Lanes],
) -> State:
    """For centres that are not equally spaced (Mignone 2014, section 3.1). The `scales` are the
    cell's width over the gaps, and the `bounds` its half width over the distances to its faces.
    """
    steps = _differences(cells)
    rise = steepness * minmod(0.5 * limiter(*(scales * steps)), minmod(*(bounds * steps)))
    return State(rise, rise)


@pointwise
def with_equal_gaps(
    cells: State, steepness: Lanes, scales: State, function: Callable[..., State], bounded: bool
) -> State:
    """The same for a reconstruction from five cells, which sees the true slope across each gap.
    It is exact for a line, and of third order where the widths change smoothly.
    """
    a, b, c, d = scales * _differences(cells)
    faces = function(State(-(a + b), -b, 0.0, c, c + d), steepness)
    return between_neighbours(cells, faces) if bounded else faces


@pointwise
def about_centroid(down: State, up: State, skew: Lanes) -> tuple[State, State]:
    """For a value that lies above the middle of its cell, by this share of the width."""
    moved = skew * (down + up)
    return down + moved, up - moved


class Reconstruction(NamedTuple):
    """A row of the table of reconstructions."""

    radius: int
    """The cells that it reads on each side."""
    function: Callable[..., State] | None = None
    """None for a straight line."""
    bounded: bool = False
    """Whether face values that come from waves are kept `between_neighbours`. Limiting each wave
    does not see to that where the eigenvectors turn within the stencil."""
    wake: int = 1
    """The cells that are flattened behind a slow shock, unless waves are reconstructed. WENO's
    weights turn towards downwind in the tail of such a shock, and ripples then grow along it."""


RECONSTRUCTIONS = {
    "constant": Reconstruction(0),
    "muscl": Reconstruction(1),
    "ppm": Reconstruction(2, ppm, bounded=True),
    "weno5": Reconstruction(2, weno5, wake=3),
}
