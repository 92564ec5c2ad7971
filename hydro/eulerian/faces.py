"""From primitive states in cells to the flux through each cell's lower face along one axis.

Everything here is seen along that axis: `along` permutes the components, so no kernel knows
which axis it works on.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from hydro.config.scheme import Scheme
from hydro.eulerian.balance import Balance, with_weight
from hydro.eulerian.fluxes import DEFAULT_FLUXES, FLUXES, Flux, splitting
from hydro.eulerian.fluxes.two_wave import hlle, rusanov
from hydro.eulerian.limiters import LIMITERS
from hydro.eulerian.reconstruction import RECONSTRUCTIONS, between_neighbours, muscl
from hydro.eulerian.shocks import Shocks
from hydro.kernels.common import largest, plus, smallest
from hydro.kernels.lanes import Lanes, State, any_lane, maximum, minimum, pointwise, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Fields, Pipeline, shift, stencil, uniform
from hydro.physics import equations
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY
from hydro.physics.mhd import FIELD


def along(state: Fields, axis: int) -> Fields:
    """A state with its vectors turned so that their first components lie along the axis."""
    turned = list(state)
    for first in (VELOCITY, FIELD)[: 1 + (len(state) > FIELD)]:
        turned[first : first + 3] = (state[first + (axis + n) % 3] for n in range(3))
    return tuple(turned)


def replaced(state: Fields, component: int, field: Field) -> Fields:
    """A state with another field in one place."""
    return (*state[:component], field, *state[component + 1 :])


def reconstruct(pipeline: Pipeline, scheme: Scheme, cells: Fields, steepness: Field) -> Fields:
    """(down, up) of one variable, from its stencil."""
    if function := RECONSTRUCTIONS[str(scheme.reconstruction)].function:
        return pipeline.map(function, cells, steepness, results=2)
    if scheme.limiter:
        return pipeline.map(muscl(LIMITERS[scheme.limiter]), cells, steepness) * 2
    return ZERO, ZERO


def _apart(pairs: Iterable[Fields]) -> tuple[Fields, Fields]:
    """From (down, up) for each component to a state of each."""
    down, up = zip(*pairs, strict=True)
    return down, up


@pointwise
def _basis(state: State, gas: State) -> State:
    return equations.wave_basis(state, gas)


@pointwise
def _to_waves(
    cell: State, centre: State, conserved: Lanes | None, basis: State, state: State, gas: State
) -> State:
    change = cell - centre
    if conserved is not None:
        change = equations.primitive_change(state, change, gas)
    return equations.to_waves(change, basis, state)


@pointwise
def _from_waves(
    waves: State, conserved: Lanes | None, basis: State, state: State, gas: State
) -> State:
    change = equations.from_waves(waves, basis, state)
    if conserved is not None:
        change = equations.conserved_change(state, change, gas)
    return change


@cache
def _face_flux(flux: Flux) -> Callable[..., State]:
    riemann, is_cured = flux.function, flux.carbuncle_cure

    @pointwise
    def face_flux(
        lower: State,
        up: State,
        upper: State,
        down: State,
        fronts: State | None,
        width: Lanes,
        gas: State,
    ) -> State:
        """The flux between two cells. A face state that is not positive gives way to its cell's.

        A flux that resolves contacts leaves odd-even errors along a shock's front undamped (Quirk
        1994), so there HLLE takes over. `fronts` and `width` are from `Shocks.across`.
        """
        left, right = lower + up, upper - down
        sound = equations.is_positive(left) & equations.is_positive(right)
        if any_lane(~sound):
            left = where(equations.is_positive(left), left, lower)
            right = where(equations.is_positive(right), right, upper)
        result = riemann(left, right, gas)
        if fronts is not None:
            across_shock = largest(fronts) >= 0
            if any_lane(across_shock):
                safe = hlle(left, right, gas) if is_cured else result
                rates = maximum(fronts, 0.0)
                speed = width * minimum(rates[0] + rates[1], rates[2] + rates[3])
                jump = equations.conserved(right, gas) - equations.conserved(left, gas)
                result = where(across_shock, safe - speed * jump, result)
        return result

    return face_flux


@cache
def _giving_way_to(default: Flux) -> Callable[..., State]:
    face_flux = _face_flux(default)

    @pointwise
    def giving_way(
        flux: State,
        steepness: State,
        lower: State,
        upper: State,
        fronts: State | None,
        width: Lanes,
        gas: State,
    ) -> State:
        """In a highly compressible shock, the default flux of the flattened cells.

        The other fluxes ring behind such a shock, or smear it until its front breaks up.
        """
        share = 1 - smallest(steepness)
        if any_lane(share > 0):
            safe = face_flux(lower, 0 * lower, upper, 0 * upper, fronts, width, gas)
            flux = where(share > 0, flux + share * (safe - flux), flux)
        return flux

    return giving_way


@dataclass
class Faces:
    """Adds the steps for one axis to a pipeline."""

    pipeline: Pipeline
    scheme: Scheme
    gas: Fields
    axis: int
    cells: Fields
    """The primitive state, seen along the axis."""
    shocks: Shocks
    balance: Balance | None

    def _map(self, function: Callable[..., Any], *arguments: Any) -> Fields:
        return self.pipeline.map(function, *arguments, self.gas, results=len(self.cells))

    def _cell(self, offset: int) -> Fields:
        return shift(self.cells, self.axis, offset)

    @property
    def _offsets(self) -> range:
        return range(-self.scheme.radius, self.scheme.radius + 1)

    @cached_property
    def _steepness(self) -> Field:
        return self.shocks.steepness_along(self.axis)

    @cached_property
    def _wave_basis(self) -> Fields:
        width = equations.BASIS_WIDTHS[len(self.cells)]
        return self.pipeline.map(_basis, self.cells, self.gas, results=width)

    def _reconstruct(
        self, states: list[Fields], cell: int = 0, conserved: Field | None = None
    ) -> tuple[Fields, Fields]:
        """(down, up) of each component, from a state for each cell of the stencil about `cell`.

        The states are primitive, unless `conserved` is given.
        """
        steepness, centre = self._steepness.shift(self.axis, cell), states[len(states) // 2]
        stencils = list(zip(*states, strict=True))
        if not self.scheme.characteristic:
            return _apart(reconstruct(self.pipeline, self.scheme, s, steepness) for s in stencils)
        frame = conserved, shift(self._wave_basis, self.axis, cell), self._cell(cell)
        waves = [
            (ZERO,) * len(one) if one is centre else self._map(_to_waves, one, centre, *frame)
            for one in states
        ]
        down, up = _apart(
            reconstruct(self.pipeline, self.scheme, s, steepness) for s in zip(*waves, strict=True)
        )
        falls = self._map(_from_waves, down, *frame)
        rises = falls if up == down else self._map(_from_waves, up, *frame)
        if not RECONSTRUCTIONS[str(self.scheme.reconstruction)].bounded:
            return falls, rises
        return _apart(
            self.pipeline.map(between_neighbours, cells, (fall, rise), results=2)
            for cells, fall, rise in zip(stencils, falls, rises, strict=True)
        )

    def deviations(self) -> tuple[Fields, Fields]:
        """How the primitive state falls to each cell's lower face and rises to its upper.

        With gravity, the pressure's is that of its departure from equilibrium with the cell.
        """
        states = [self._cell(offset) for offset in self._offsets]
        if self.balance:
            excess = {-1: self.balance.fall, 0: ZERO, 1: self.balance.rise.shift(self.axis, 1)}
            for side in (-1, 1):
                further = excess[side].shift(self.axis, side)
                (excess[2 * side],) = self.pipeline.map(plus, excess[side], further)
            states = [replaced(self._cell(n), PRESSURE, excess[n]) for n in self._offsets]
        return self._reconstruct(states)

    def _sides(
        self, centres: Fields, down: Fields, up: Fields, normal: Field | None
    ) -> list[Fields]:
        """Each side's centre and deviation. Both have the normal field that lies on the face."""
        sides = [shift(centres, self.axis, -1), shift(up, self.axis, -1), centres, down]
        if normal is None:
            return sides
        return [replaced(one, FIELD, ZERO if n % 2 else normal) for n, one in enumerate(sides)]

    def riemann_flux(
        self, centres: Fields, down: Fields, up: Fields, normal: Field | None
    ) -> Fields:
        """The flux from the face states about these centres."""
        if self.balance:
            weight = centres[DENSITY], self.balance.supported
            pair = down[PRESSURE], up[PRESSURE]
            fall, rise = self.pipeline.map(with_weight, pair, *weight, results=2)
            down, up = replaced(down, PRESSURE, fall), replaced(up, PRESSURE, rise)
        sides, fronts = self._sides(centres, down, up, normal), self.shocks.across(self.axis)
        flux = self._map(_face_flux(FLUXES[str(self.scheme.flux)]), *sides, *fronts)
        return self._through_compressible_shocks(flux, centres, normal)

    def _through_compressible_shocks(
        self, flux: Fields, centres: Fields, normal: Field | None
    ) -> Fields:
        default = DEFAULT_FLUXES["mhd" if normal else "euler"]
        if self.scheme.flux == default:
            return flux
        return self._map(
            _giving_way_to(FLUXES[default]),
            flux,
            stencil(self.shocks.steepness, self.axis, -2, 1),
            *self._sides(centres, (), (), normal)[::2],
            *self.shocks.across(self.axis),
        )

    def first_order_flux(self, normal: Field | None) -> Fields:
        """Rusanov's flux of the cell averages, which the fallback uses."""
        return self._map(rusanov, *self._sides(self.cells, (), (), normal)[::2])

    def split_flux(self, normal: Field | None) -> Fields:
        """The flux from the two halves of a Lax-Friedrichs splitting, each reconstructed upwind."""
        (signal,) = self.pipeline.map(splitting.signal_speed, self.cells, self.gas)
        signals = stencil(signal, self.axis, self._offsets[0] - 1, self._offsets[-1])
        (speed,) = self.pipeline.map(largest, signals)
        halves: list[Fields] = []
        for upwind, sign in ((-1, ONE), (0, uniform([-1.0])[0])):
            parts = [
                self._map(splitting.half_flux, self._cell(upwind + offset), speed, sign)
                for offset in self._offsets
            ]
            down, up = self._reconstruct(parts, upwind, conserved=ONE)
            halves += [parts[len(parts) // 2], up if upwind else down]
        flux = self.pipeline.map(splitting.recombine, *halves, results=len(self.cells))
        return self._through_compressible_shocks(flux, self.cells, normal)
