"""From primitive states in cells to the flux through each cell's lower face along one axis.

Everything here is seen along that axis: `along` permutes the components, so no kernel knows
which axis it works on.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from hydro.eulerian.fluxes import FLUXES, splitting
from hydro.eulerian.fluxes.two_wave import hlle, rusanov
from hydro.eulerian.limiters import LIMITERS
from hydro.eulerian.reconstruction import RECONSTRUCTIONS, flattening, muscl, steepness_left
from hydro.kernels.lanes import Lanes, State, any_lane, minimum, pointwise, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Fields, Pipeline, shift, stencil, uniform
from hydro.physics import equations
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY

if TYPE_CHECKING:
    from hydro.config.scheme import Scheme


def along(state: Fields, axis: int) -> Fields:
    """A state with its vector components turned so that the first lies along the axis."""
    turned = list(state)
    turned[VELOCITY : VELOCITY + 3] = (state[VELOCITY + (axis + n) % 3] for n in range(3))
    return tuple(turned)


@pointwise
def _primitive_waves(centre: State, neighbour: State, gas: State) -> State:
    return equations.to_waves(centre, neighbour - centre, gas)


@pointwise
def _conserved_waves(state: State, centre: State, neighbour: State, gas: State) -> State:
    return equations.to_waves(
        state, equations.primitive_change(state, neighbour - centre, gas), gas
    )


@pointwise
def _from_primitive_waves(state: State, waves: State, gas: State) -> State:
    return equations.from_waves(state, waves, gas)


@pointwise
def _from_conserved_waves(state: State, waves: State, gas: State) -> State:
    return equations.conserved_change(state, equations.from_waves(state, waves, gas), gas)


@pointwise
def _in_shock(pressure: State, velocity: State) -> Lanes:
    """Whether gas is compressed, with the pressure more than doubling between two neighbours."""
    jump = abs(pressure[1] - pressure[0]) > minimum(pressure[0], pressure[1])
    return where(jump & (velocity[0] > velocity[1]), 1.0, 0.0)


@cache
def _face_flux(riemann: Callable[..., State]) -> Callable[..., State]:
    @pointwise
    def face_flux(
        lower: State, up: State, upper: State, down: State, shocks: State | None, gas: State
    ) -> State:
        """The flux between two cells. A face state that is not positive gives way to its cell's."""
        left, right = lower + up, upper - down
        sound = equations.is_positive(left) & equations.is_positive(right)
        if any_lane(~sound):
            left = where(equations.is_positive(left), left, lower)
            right = where(equations.is_positive(right), right, upper)
        result = riemann(left, right, gas)
        if shocks is not None:
            across_shock = splitting.largest(shocks) > 0
            if any_lane(across_shock):
                result = where(across_shock, hlle(left, right, gas), result)
        return result

    return face_flux


@pointwise
def _first_order(flux: State, lower: State, upper: State, flags: State, gas: State) -> State:
    """Rusanov's flux of the cell averages, on the faces of flagged cells."""
    flagged = flags[0] + flags[1] > 0
    if any_lane(flagged):
        return where(flagged, rusanov(lower, upper, gas), flux)
    return flux


@dataclass
class Faces:
    """Adds the steps for one axis to a pipeline."""

    pipeline: Pipeline
    scheme: "Scheme"
    gas: Fields
    axis: int
    cells: Fields
    """The primitive state, seen along the axis."""

    def _map(self, function: Callable[..., Any], *arguments: Any) -> Fields:
        return self.pipeline.map(function, *arguments, self.gas, results=len(self.cells))

    def _cell(self, offset: int) -> Fields:
        return shift(self.cells, self.axis, offset)

    def _neighbours(self, component: int) -> Fields:
        return self._cell(-1)[component], self._cell(1)[component]

    @property
    def _offsets(self) -> range:
        radius = RECONSTRUCTIONS[self.scheme.reconstruction].radius
        return range(-radius, radius + 1)

    def _steepness(self) -> Field:
        pressures = stencil(self.cells[PRESSURE], self.axis, -2, 2)
        neighbours = self._neighbours(DENSITY), self._neighbours(VELOCITY)
        (flat,) = self.pipeline.map(flattening, *neighbours, pressures)
        return self.pipeline.map(steepness_left, stencil(flat, self.axis, -1, 1))[0]

    def _reconstruct(self, states: list[Fields], steepness: Field) -> tuple[Fields, Fields]:
        """(down, up) of each component, from a state for each cell of the stencil."""
        method = RECONSTRUCTIONS[self.scheme.reconstruction]
        stencils = list(zip(*states, strict=True))
        if method.function is None:
            slopes = (ZERO,) * len(stencils)
            if self.scheme.limiter:
                line = muscl(LIMITERS[self.scheme.limiter])
                slopes = tuple(self.pipeline.map(line, cells)[0] for cells in stencils)
            return slopes, slopes
        pairs = [
            self.pipeline.map(method.function, cells, steepness, results=2) for cells in stencils
        ]
        return tuple(down for down, _ in pairs), tuple(up for _, up in pairs)

    def deviations(self) -> tuple[Fields, Fields]:
        """How the primitive state falls to each cell's lower face and rises to its upper."""
        states = [self._cell(offset) for offset in self._offsets]
        if not self.scheme.characteristic:
            return self._reconstruct(states, self._steepness())
        waves = [
            self._map(_primitive_waves, self.cells, state) if offset else (ZERO,) * len(state)
            for offset, state in zip(self._offsets, states, strict=True)
        ]
        down, up = self._reconstruct(waves, self._steepness())
        falls = self._map(_from_primitive_waves, self.cells, down)
        return falls, falls if up is down else self._map(_from_primitive_waves, self.cells, up)

    def in_shock(self) -> Field:
        """1 in the cells of a strong shock that moves along this axis, otherwise 0."""
        pressures, velocities = self._neighbours(PRESSURE), self._neighbours(VELOCITY)
        return self.pipeline.map(_in_shock, pressures, velocities)[0]

    def riemann_flux(self, centres: Fields, down: Fields, up: Fields, shocks: Fields) -> Fields:
        """The flux from the face states about these centres.

        A flux that resolves contacts leaves odd-even errors along a shock's front undamped
        (Quirk 1994), so beside `shocks`, those along the other axes, HLLE takes over.
        """
        flux = FLUXES[self.scheme.flux]
        beside = (*shift(shocks, self.axis, -1), *shocks) if flux.carbuncle_cure else ()
        below = shift(centres, self.axis, -1), shift(up, self.axis, -1)
        return self._map(_face_flux(flux.function), *below, centres, down, beside or None)

    def split_flux(self) -> Fields:
        """The flux from the two halves of a Lax-Friedrichs splitting, each reconstructed upwind."""
        (signal,) = self.pipeline.map(splitting.signal_speed, self.cells, self.gas)
        signals = stencil(signal, self.axis, self._offsets[0] - 1, self._offsets[-1])
        (speed,) = self.pipeline.map(splitting.largest, signals)
        steepness = self._steepness()
        halves: list[Fields] = []
        for upwind, sign in ((-1, ONE), (0, uniform([-1.0])[0])):
            state = self._cell(upwind)
            parts = [
                self._map(splitting.half_flux, self._cell(upwind + offset), speed, sign)
                for offset in self._offsets
            ]
            centre = parts[len(parts) // 2]
            if self.scheme.characteristic:
                parts = [self._map(_conserved_waves, state, centre, part) for part in parts]
            down, up = self._reconstruct(parts, steepness.shift(self.axis, upwind))
            change = up if upwind else down
            if self.scheme.characteristic:
                change = self._map(_from_conserved_waves, state, change)
            halves += [centre, change]
        return self.pipeline.map(splitting.recombine, *halves, results=len(self.cells))

    def with_fallback(self, flux: Fields, flag: Field) -> Fields:
        """The same flux, but of first order on the faces of flagged cells."""
        flags = stencil(flag, self.axis, -1, 0)
        return self._map(_first_order, flux, self._cell(-1), self.cells, flags)
