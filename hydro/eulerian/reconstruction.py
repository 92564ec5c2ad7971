"""Reconstructions: from one variable in a stencil of cells to its values at the middle cell's faces.

Each returns (down, up): the value is `centre − down` at the lower face and `centre + up` at the
upper. A straight line has only one of them to return.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from hydro.eulerian.limiters import minmod
from hydro.kernels.lanes import Lanes, State, any_lane, join, maximum, minimum, pointwise, where


@cache
def muscl(limiter: Callable[[Lanes, Lanes], Lanes]) -> Callable[[State], Lanes]:
    """A straight line with a limited slope (van Leer 1979)."""

    @pointwise
    def half_slope(cells: State) -> Lanes:
        return 0.5 * limiter(cells[1] - cells[0], cells[2] - cells[1])

    return half_slope


@pointwise
def _differences(cells: State) -> State:
    return join(cells[1] - cells[0], cells[2] - cells[1], cells[3] - cells[2], cells[4] - cells[3])


_CURVATURE_RATIO = 1.25
"""How much a curvature may exceed its neighbours' and still count as smooth."""


@pointwise
def _ppm_face(far_behind: Lanes, behind: Lanes, ahead: Lanes, far_ahead: Lanes) -> Lanes:
    """The fifth-order rise to one face. Beyond the neighbour's value its curvature is limited."""
    rise = (11 * behind + 24 * ahead - (2 * far_behind + 3 * far_ahead)) * (1 / 60)
    outside = rise * (ahead - rise) < 0
    if any_lane(outside):
        smooth = _CURVATURE_RATIO * minmod(ahead - behind, far_ahead - ahead)
        curvature = minmod(3 * (ahead - 2 * rise), smooth)
        rise = where(outside, 0.5 * ahead - curvature * (1 / 6), rise)
    return rise


@pointwise
def ppm(cells: State, steepness: Lanes) -> State:
    """The piecewise parabolic method (Colella and Woodward 1984), times `steepness`.

    Smooth extrema are kept by the limiter of Colella and Sekora (2008).
    """
    a, b, c, d = _differences(cells)
    down, up = _ppm_face(d, c, b, a), _ppm_face(a, b, c, d)
    faces = join(minmod(down, 2 * up), minmod(up, 2 * down))
    extremum = (down * up <= 0) | (b * c <= 0)
    if any_lane(extremum):
        curvature = 6 * (up - down)
        smooth = _CURVATURE_RATIO * minmod(minmod(b - a, d - c), c - b)
        kept = where(abs(curvature) > 0, minmod(curvature, smooth) / curvature, 0.0)
        faces = where(extremum, kept * join(down, up), faces)
    return steepness * faces


@pointwise
def flattening(pressure: State, velocity: State) -> Lanes:
    """PPM's steepness: 1, but down to 0 inside a strong shock that is thinner than the stencil.

    This damps the ringing behind such shocks (Colella and Woodward 1984, appendix). It takes five
    cells of pressure and the normal velocity of the two neighbours.
    """
    near, far = abs(pressure[3] - pressure[1]), abs(pressure[4] - pressure[0])
    shock = (near > 0.33 * minimum(pressure[1], pressure[3])) & (velocity[0] > velocity[1])
    return where(shock, minimum(maximum(1 - 10 * (near / far - 0.75), 0.0), 1.0), 1.0)


@pointwise
def weno5(cells: State) -> State:
    """Fifth-order WENO-Z (Borges, Carmona, Costa and Don 2008), with weights 1 + (τ/β)².

    The guard against division by zero is relative to τ, so the weights have no units.
    """
    a, b, c, d = _differences(cells)
    bends, slopes = join(b - a, c - b, d - c), join(3 * b - a, b + c, 3 * c - d)
    roughness = (13 / 12) * (bends * bends) + 0.25 * (slopes * slopes)
    contrast = abs(roughness[0] - roughness[2])
    ratios = contrast / (roughness + (1e-20 * contrast + 1e-300))
    lower, middle, upper = 1 + ratios * ratios
    return join(_weno_face(upper, middle, lower, d, c, b, a), _weno_face(lower, middle, upper, a, b, c, d))


@pointwise
def _weno_face(
    behind: Lanes, middle: Lanes, ahead: Lanes, a: Lanes, b: Lanes, c: Lanes, d: Lanes
) -> Lanes:
    """Three parabolas' rise to one face, with the ideal weights 1 : 6 : 3 times those given."""
    middle, ahead = 6 * middle, 3 * ahead
    rise = behind * (5 * b - 2 * a) + middle * (b + 2 * c) + ahead * (4 * c - d)
    return rise / (6 * (behind + middle + ahead))


class Reconstruction(NamedTuple):
    """A row of the table of reconstructions."""

    radius: int
    """The cells that it reads on each side."""
    function: Callable[..., State] | None = None
    """None if it is a straight line."""
    flattened: bool = False


RECONSTRUCTIONS = {
    "constant": Reconstruction(0),
    "muscl": Reconstruction(1),
    "ppm": Reconstruction(2, ppm, flattened=True),
    "weno5": Reconstruction(2, weno5),
}
