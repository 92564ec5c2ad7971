"""The pointwise numerics of shallow water: slopes, Hancock's half step, and the fluxes."""

from collections.abc import Callable

from hydro.kernels.common import smallest, total
from hydro.kernels.lanes import Lanes, Record, State, maximum, minimum, pointwise, sqrt, where
from hydro.numerics.limiters import minmod

Limiter = Callable[[Lanes, Lanes], Lanes]


class Water(Record):
    """A cell's primitive state; or half of its change across the cell."""

    depth: Lanes
    surface: Lanes
    u: Lanes
    v: Lanes

    def seen_along(self, axis: int) -> "Water":
        """With that axis' velocity as u."""
        return self.replace(u=self.v, v=self.u) if axis else self


class Fluxes(Record):
    """Through a face, times Δt/Δx."""

    mass: Lanes
    normal: Lanes
    along: Lanes


@pointwise
def primitive(stored: State, bottom: State, dry: Lanes) -> Water:
    """From h, hu and hv, and the bottom if there is one."""
    depth = stored[0]
    return Water(depth, total(depth, *bottom), *(stored[1:] * where(depth > dry, 1 / depth, 0.0)))


@pointwise
def tilt(cell: Water, coriolis: Lanes, scale: Lanes) -> Lanes:
    """f v Δx/2g: the rise of a geostrophic surface over half a cell."""
    return scale * coriolis * cell.v


@pointwise
def half_slope(line: State, limiter: Limiter) -> Lanes:
    """That of the middle one of three values."""
    return 0.5 * limiter(line[1] - line[0], line[2] - line[1])


@pointwise
def _in_thin_water(depths: State, surfaces: State, bottoms: State) -> State:
    """The slopes of the depth and the surface. That of the bottom which they imply is no steeper
    than its own by minmod, whose face values never cross. A false step could dam a film while its
    surface speeds it up without end (Buttinger-Kreuzhuber et al. 2019).
    """
    depth, surface, bottom = (half_slope(one, minmod) for one in (depths, surfaces, bottoms))
    return State(depth, depth + minmod(surface - depth, bottom))


@pointwise
def slopes(cells: State, bottoms: State, tilts: State, limiter: Limiter) -> Water:
    """The surface is limited as it departs from geostrophic balance (Bouchut, Le Sommer and Zeitlin
    2004). Water is thin if the bottom's steps are higher than it is deep.
    """
    depths, surfaces, u, v = (State(*line) for line in zip(*cells, strict=True))
    steps = surfaces[1:] - surfaces[:-1]
    rise = 0.5 * limiter(*(steps - (tilts[1:] + tilts[:-1]) if tilts else steps))
    rise = rise + tilts[1] if tilts else rise
    found = State(rise, rise)
    if bottoms:
        is_thin = smallest(depths) < maximum(*abs(bottoms[1:] - bottoms[:-1]))
        found = where(
            is_thin,
            lambda: _in_thin_water(depths, surfaces, bottoms),
            State(rise - half_slope(bottoms, limiter), rise),
        )
    return Water(*found, half_slope(u, limiter), half_slope(v, limiter))


@pointwise
def half_step(cell: Water, slopes: State, ratios: State, g: Lanes) -> Water:
    """W − (Δt/2) Σ A ∂W/∂x (van Leer 1984), from the slopes as their axes see them."""
    changes = []
    for axis, (slope, ratio) in enumerate(zip(slopes, ratios, strict=True)):
        speed = cell.seen_along(axis).u
        sinking = speed * slope.depth + cell.depth * slope.u
        own = Water(sinking, sinking, speed * slope.u + g * slope.surface, speed * slope.v)
        changes.append(ratio * own.seen_along(axis))
    change = total(*changes)
    sinking = minimum(change.depth, cell.depth)
    return cell - change.replace(depth=sinking, surface=sinking)


@pointwise
def at_faces(cell: Water, slope: Water, is_flat: bool) -> tuple[Water, Water]:
    """On the lower and the upper face, with no negative depth."""
    rise = maximum(minimum(slope.depth, cell.depth), -cell.depth)
    slope = slope.replace(depth=rise, surface=rise if is_flat else slope.surface)
    return cell - slope, cell + slope


@pointwise
def face_flux(
    left: Water, right: Water, g: Lanes, ratio: Lanes, is_flat: bool
) -> tuple[Fluxes, State]:
    """HLL's flux between the water that lies above the higher of two bottoms (Audusse et al. 2004),
    with the velocity along the face taken from upwind. Also those two depths.
    """
    depths, speeds = State(left.depth, right.depth), State(left.u, right.u)
    if not is_flat:
        surfaces = State(left.surface, right.surface)
        depths = maximum(minimum(depths, surfaces - maximum(*(surfaces - depths))), 0.0)
    waves = sqrt(g * depths)
    lowest = minimum(minimum(*(speeds - waves)), 0.0)
    highest = maximum(maximum(*(speeds + waves)), 0.0)
    weights = State(highest, -lowest) * (ratio / (highest - lowest + 1e-300))
    flows = depths * (speeds - State(lowest, highest))
    mass = total(*(weights * flows))
    normal = total(*(weights * (flows * speeds + (0.5 * g) * depths * depths)))
    return Fluxes(mass, normal, mass * where(mass > 0, left.v, right.v)), depths
