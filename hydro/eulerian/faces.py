"""From primitive states in cells to the flux through each cell's lower face along one axis.

Everything here is seen along that axis: `along` permutes the components, so no kernel knows
which axis it works on.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hydro.eulerian.bodies.walls import seen_line, with_mirror
from hydro.eulerian.interfaces import Interfaces, per_mass_upwind
from hydro.eulerian.kinematic import upwind_flux
from hydro.eulerian.mhd.conductors import beside_conductors, has_conductors
from hydro.eulerian.model import Model
from hydro.eulerian.profiles import Profile, Profiles
from hydro.eulerian.shocks import Shocks
from hydro.eulerian.term import Equilibrium
from hydro.kernels.common import largest, smallest, times, total
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, where
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, number, shift, stencil
from hydro.numerics.reconstruction import RECONSTRUCTIONS, between_neighbours
from hydro.numerics.riemann import DEFAULT_FLUXES, FLUXES, Flux, splitting
from hydro.numerics.riemann.low_mach import at_low_mach
from hydro.numerics.riemann.two_wave import hlle, rusanov
from hydro.physics.eos.interface import AtFace, EquationOfState, TwoSides
from hydro.physics.euler import Conserved, Gas


def _apart(kind: type, pairs: Iterable[Fields]) -> tuple[Any, Any]:
    """From (down, up) for each component to a state of each."""
    down, up = zip(*pairs, strict=True)
    return kind(*down), kind(*up)


@pointwise
def _to_waves(other: Any, centre: Any, basis: State, cell: Gas, eos: EquationOfState) -> State:
    """The waves of a cell in the difference between two states, primitive or conserved."""
    change = other - centre
    if isinstance(change, Conserved):
        change = cell.primitive_change(change, eos)
    return cell.to_waves(change, basis)


@pointwise
def _from_waves(waves: State, kind: type, basis: State, cell: Gas, eos: EquationOfState) -> State:
    """The difference of that kind which they make up."""
    change = cell.from_waves(waves, basis)
    return cell.conserved_change(change, eos) if issubclass(kind, Conserved) else change


@pointwise
def _face_states(lower: Gas, up: Gas, upper: Gas, down: Gas, eos: AtFace) -> tuple[Gas, Gas]:
    """On both sides of a face. One that is not positive gives way to its cell's."""
    left, right = lower + up, upper - down
    left_holds, right_holds = left.is_positive(eos.left), right.is_positive(eos.right)
    return where(
        ~(left_holds & right_holds),
        lambda: (where(left_holds, left, lower), where(right_holds, right, upper)),
        (left, right),
    )


@pointwise
def _face_flux(
    flux: Flux, left: Gas, right: Gas, fronts: State, width: Lanes, eos: AtFace, *unlike: Lanes
) -> Conserved:
    """A flux that resolves contacts leaves odd-even errors along a shock's front undamped (Quirk
    1994), so there HLLE takes over. `fronts` and `width` are from `Shocks.across`. It would mix
    materials that are `unlike`, so it leaves their interface alone.
    """
    result = flux.function(left, right, eos)
    if flux.low_mach:
        result = at_low_mach(result, left, right, State(*flux.low_mach), eos)

    def damped() -> Conserved:
        rates = maximum(fronts, 0.0)
        speed = width * minimum(rates[0] + rates[1], rates[2] + rates[3])
        safe = hlle(left, right, eos) if flux.holds_contact else result
        return safe - speed * (right.conserved(eos.right) - left.conserved(eos.left))

    if not fronts:
        return result
    in_front = largest(fronts) >= 0
    return where(in_front & (unlike[0] == 0) if unlike else in_front, damped, result)


@pointwise
def _safe_flux(flux: Flux, left: Gas, right: Gas, eos: AtFace, unlike: Lanes) -> Conserved:
    """Rusanov's, but for an interface."""
    return where(unlike > 0, lambda: flux.function(left, right, eos), rusanov(left, right, eos))


@pointwise
def _giving_way(found: Conserved, steepness: State, *default: Any) -> Conserved:
    """In a highly compressible shock, the `_face_flux` of the default flux and the flattened cells.

    The other fluxes ring behind such a shock, or smear it until its front breaks up.
    """
    share = 1 - smallest(steepness)
    return where(share > 0, lambda: found + share * (_face_flux(*default) - found), found)


@pointwise
def _with_weight(deviation: Lanes, density: Lanes, supported: Lanes) -> Lanes:
    """The pressure's, with the weight of that half of the cell put back."""
    return deviation + (0.5 * density) * supported


@dataclass
class Faces:
    """Adds the steps for one axis to a pipeline."""

    pipeline: Pipeline
    model: Model
    axis: int
    cells: Gas
    """The primitive state, seen along the axis."""
    eos: EquationOfState
    """That of each cell, `linearised`."""
    shocks: Shocks
    equilibrium: Equilibrium | None
    interfaces: Interfaces | None

    def __post_init__(self) -> None:
        self.scheme = self.model.scheme
        self._sides: AtFace = self.eos
        if self.model.local_eos.is_costly:
            self._sides = TwoSides(shift(self.eos, self.axis, -1), self.eos)
        self.per_mass: Fields = ()
        """With materials, `per_mass_upwind` of the last flux."""
        self._profiles = Profiles(self.pipeline, self.model, self.axis)

    def _cell(self, offset: int) -> Gas:
        return shift(self.cells, self.axis, offset)

    @property
    def _offsets(self) -> range:
        return range(-self.scheme.radius, self.scheme.radius + 1)

    @property
    def _flux(self) -> Flux:
        flux, falls = FLUXES[str(self.scheme.flux)], (ZERO, ZERO)
        if balance := self.equilibrium:
            falls = balance.supported[1].shift(self.axis, -1), balance.supported[0]
        return flux._replace(low_mach=falls) if self.scheme.low_mach else flux

    @cached_property
    def _steepness(self) -> Field:
        return self.shocks.steepness_along(self.axis)

    @cached_property
    def _wave_basis(self) -> Fields:
        return self.pipeline.map(type(self.cells).wave_basis, self.cells, self.eos)

    def _reconstruct(self, states: list[Any], cell: int = 0) -> tuple[Any, Any]:
        """(down, up), from a primitive or conserved state for each cell of `cell`'s stencil."""
        apply, steepness = self.pipeline.map, self._steepness.shift(self.axis, cell)
        centre, stencils = states[len(states) // 2], list(zip(*states, strict=True))

        def profiles(lines: Iterable[Fields]) -> Iterable[Fields]:
            return (self._profiles.reconstruct(line, steepness, cell) for line in lines)

        if not self.scheme.characteristic:
            return _apart(type(centre), profiles(stencils))
        frame = (
            shift(self._wave_basis, self.axis, cell),
            self._cell(cell),
            shift(self.eos, self.axis, cell),
        )
        waves = [
            (ZERO,) * len(one) if one is centre else apply(_to_waves, one, centre, *frame)
            for one in states
        ]
        down, up = _apart(State, profiles(zip(*waves, strict=True)))
        falls = apply(_from_waves, down, type(centre), *frame)
        rises = falls if up == down else apply(_from_waves, up, type(centre), *frame)
        if not RECONSTRUCTIONS[str(self.scheme.reconstruction)].bounded:
            return falls, rises
        triples = zip(stencils, falls, rises, strict=True)
        return _apart(type(centre), (apply(between_neighbours, s, (f, r)) for s, f, r in triples))

    def deviations(self) -> tuple[Gas, Gas]:
        """How the primitive state falls to each cell's lower face and rises to its upper.

        With an equilibrium, the pressure's is that of its departure from the cell's own.
        """
        states = [self._cell(offset) for offset in self._offsets]
        if balance := self.equilibrium:
            excess = {-1: balance.fall, 0: ZERO, 1: balance.rise.shift(self.axis, 1)}
            for side in (-1, 1):
                further = excess[side].shift(self.axis, side)
                excess[2 * side] = self.pipeline.map(total, excess[side], further)
            states = [self._cell(n).replace(pressure=excess[n]) for n in self._offsets]
        found = self._reconstruct(list(seen_line(self.pipeline, self.model, states, self.axis)))
        if has_conductors(self.model, self.axis):
            found = beside_conductors(self.pipeline, self.cells, self.axis, found, self._steepness)
        if not self.interfaces:
            return found
        down, up = (self.pipeline.map(times, one.density, self.interfaces.purity) for one in found)
        return found[0].replace(density=down), found[1].replace(density=up)

    def _across(self, lower: Gas, upper: Gas, normal: Field | None) -> tuple[Gas, Gas]:
        """One state below each face and another above it, both with this normal field."""
        lower = shift(lower, self.axis, -1)
        return (lower.replace(bx=normal), upper.replace(bx=normal)) if normal else (lower, upper)

    def _to_face(self, centres: Gas, down: Gas, up: Gas, side: int) -> Any:
        """How the state falls to the cell's lower face; or for side 1, rises to it from below."""
        found: Any = self._profiles.about(*shift((down, up), self.axis, -side), -side)[side]
        if not self.equilibrium:
            return found
        weight = shift((centres.density, self.equilibrium.supported[side]), self.axis, -side)
        return found.replace(pressure=self.pipeline.map(_with_weight, found.pressure, *weight))

    def riemann_flux(self, centres: Gas, profile: Profile, normal: Field | None) -> Conserved:
        """The flux from the face states about these centres."""
        apply, fronts = self.pipeline.map, self.shocks.across(self.axis)
        # Each side is found anew on the face, which is cheaper than to store both.
        up, down = (self._to_face(centres, profile.down, profile.up, side) for side in (1, 0))
        lower, upper = self._across(centres, centres, normal)
        up, down = (one.replace(bx=ZERO) if normal else one for one in (up, down))
        if self.interfaces:
            return self._between_materials(self.interfaces, (lower, up, upper, down))
        *sides, eos = self._walled(
            apply(_face_states, lower, up, upper, down, self._sides), self._sides
        )
        if self.scheme.flux is None:
            return self._upwind(*sides)
        flux = apply(_face_flux, self._flux, *sides, *fronts, eos)
        return self._through_compressible_shocks(flux, centres, normal)

    def _walled(self, sides: tuple[Gas, Gas], eos: AtFace) -> tuple[Any, ...]:
        """Two states and their matter, with an image on the side of a body."""
        if not (cut := self.model.cut):
            return *sides, eos
        return self.pipeline.map(
            with_mirror, *sides, eos, stencil(cut.per_capacity, self.axis, -1, 0)
        )

    def _between_materials(self, interfaces: Interfaces, states: tuple[Gas, ...]) -> Conserved:
        apply, (contents, eos, factors) = self.pipeline.map, interfaces.at_face(self.axis)
        pairs = zip(apply(_face_states, *states, eos), factors, strict=True)
        left, right = (one.replace(density=apply(times, one.density, f)) for one, f in pairs)
        left, right, eos = self._walled((left, right), eos)
        rest = *self.shocks.across(self.axis), eos, interfaces.are_unlike(self.axis)
        flux = apply(_face_flux, self._flux, left, right, *rest)
        self.per_mass = apply(
            per_mass_upwind, flux.density, (left.density, right.density), contents
        )
        return flux

    def _upwind(self, left: Gas, right: Gas) -> Conserved:
        """A frozen velocity needs no Riemann solver."""
        velocities = stencil(self.cells.velocity, self.axis, -1, 0)
        weights = self.model.metric.at_face(self.axis)
        velocities = self.model.each_scaled(self.pipeline, velocities, weights)
        return self.pipeline.map(upwind_flux, left, right, velocities, self._sides)

    def _through_compressible_shocks(
        self, flux: Conserved, centres: Gas, normal: Field | None
    ) -> Conserved:
        default = DEFAULT_FLUXES["mhd" if normal else "euler"]
        if self.scheme.flux == default:
            return flux
        steepness = stencil(self.shocks.steepness, self.axis, -2, 1)
        *sides, eos = self._walled(self._across(centres, centres, normal), self._sides)
        face = *sides, *self.shocks.across(self.axis)
        return self.pipeline.map(_giving_way, flux, steepness, FLUXES[default], *face, eos)

    def first_order_flux(self, cells: Gas, normal: Field | None) -> Conserved:
        """Rusanov's flux of the cell averages, which the fallback uses."""
        *sides, eos = self._walled(self._across(cells, cells, normal), self._sides)
        if not self.scheme.flux:
            return self._upwind(*sides)
        if not self.interfaces:
            return self.pipeline.map(rusanov, *sides, eos)
        rest = eos, self.interfaces.are_unlike(self.axis)
        flux = self.pipeline.map(_safe_flux, FLUXES[self.scheme.flux], *sides, *rest)
        pairs = (stencil(x, self.axis, -1, 0) for x in (cells.density, self.interfaces.contents))
        self.per_mass = self.pipeline.map(per_mass_upwind, flux.density, *pairs)
        return flux

    def split_flux(self, normal: Field | None) -> Conserved:
        """The flux from the two halves of a Lax-Friedrichs splitting, each reconstructed upwind."""
        apply, halves = self.pipeline.map, []
        signal = apply(splitting.signal_speed, self.cells, self.eos)
        speed = apply(largest, stencil(signal, self.axis, self._offsets[0] - 1, self._offsets[-1]))
        for upwind, sign in ((-1, number(1)), (0, number(-1))):
            parts = [
                apply(
                    splitting.half_flux, self._cell(n), speed, sign, shift(self.eos, self.axis, n)
                )
                for n in (upwind + offset for offset in self._offsets)
            ]
            down, up = self._profiles.about(*self._reconstruct(parts, upwind), upwind)
            halves += [parts[len(parts) // 2], up if upwind else down]
        flux = apply(splitting.recombine, *halves)
        return self._through_compressible_shocks(flux, self.cells, normal)
