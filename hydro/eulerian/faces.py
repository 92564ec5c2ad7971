"""From primitive states in cells to the flux through each cell's lower face along one axis.

Everything here is seen along that axis: `along` permutes the components, so no kernel knows
which axis it works on.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from hydro.config.scheme import Scheme
from hydro.eulerian import sources
from hydro.eulerian.fluxes import FLUXES, splitting
from hydro.eulerian.fluxes.two_wave import hlle, rusanov
from hydro.eulerian.limiters import LIMITERS
from hydro.eulerian.reconstruction import (
    RECONSTRUCTIONS,
    between_neighbours,
    flattening,
    muscl,
    steepness_left,
)
from hydro.kernels.common import plus
from hydro.kernels.lanes import Lanes, State, any_lane, minimum, pointwise, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Fields, Pipeline, shift, stencil, uniform
from hydro.physics import equations, mhd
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
        return pipeline.map(muscl(LIMITERS[scheme.limiter]), cells) * 2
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


@dataclass
class Faces:
    """Adds the steps for one axis to a pipeline."""

    pipeline: Pipeline
    scheme: Scheme
    gas: Fields
    axis: int
    cells: Fields
    """The primitive state, seen along the axis."""
    drop: Field | None
    """The part of g Δx on the lower face that pressure could support, if there is gravity."""

    def _map(self, function: Callable[..., Any], *arguments: Any) -> Fields:
        return self.pipeline.map(function, *arguments, self.gas, results=len(self.cells))

    def _cell(self, offset: int) -> Fields:
        return shift(self.cells, self.axis, offset)

    def _neighbours(self, component: int) -> Fields:
        return self._cell(-1)[component], self._cell(1)[component]

    @property
    def _offsets(self) -> range:
        return range(-self.scheme.radius, self.scheme.radius + 1)

    @cached_property
    def _steepness(self) -> Field:
        pressure = self.cells[PRESSURE]
        if len(self.cells) > FIELD:
            (pressure,) = self.pipeline.map(mhd.total_pressure, self.cells)
        pressures = stencil(pressure, self.axis, -2, 2)
        neighbours = self._neighbours(DENSITY), self._neighbours(VELOCITY)
        (flat,) = self.pipeline.map(flattening, *neighbours, pressures)
        return self.pipeline.map(steepness_left, stencil(flat, self.axis, -1, 1))[0]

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
        if self.drop:
            pairs = (stencil(self.cells[n], self.axis, -1, 0) for n in (DENSITY, PRESSURE))
            rise, fall = self.pipeline.map(sources.imbalance, *pairs, self.drop, results=2)
            excess = {-1: fall, 0: ZERO, 1: rise.shift(self.axis, 1)}
            for side in (-1, 1):
                further = excess[side].shift(self.axis, side)
                (excess[2 * side],) = self.pipeline.map(plus, excess[side], further)
            states = [replaced(self._cell(n), PRESSURE, excess[n]) for n in self._offsets]
        return self._reconstruct(states)

    def in_shock(self) -> Field:
        """1 in the cells of a strong shock that moves along this axis, otherwise 0."""
        pressures, velocities = self._neighbours(PRESSURE), self._neighbours(VELOCITY)
        return self.pipeline.map(_in_shock, pressures, velocities)[0]

    def _sides(
        self, centres: Fields, down: Fields, up: Fields, normal: Field | None
    ) -> list[Fields]:
        """Each side's centre and deviation. Both have the normal field that lies on the face."""
        sides = [shift(centres, self.axis, -1), shift(up, self.axis, -1), centres, down]
        if normal is None:
            return sides
        return [replaced(one, FIELD, ZERO if n % 2 else normal) for n, one in enumerate(sides)]

    def riemann_flux(
        self, centres: Fields, down: Fields, up: Fields, normal: Field | None, shocks: Fields
    ) -> Fields:
        """The flux from the face states about these centres.

        A flux that resolves contacts leaves odd-even errors along a shock's front undamped
        (Quirk 1994), so beside `shocks`, those along the other axes, HLLE takes over.
        """
        if self.drop:
            weight = centres[DENSITY], stencil(self.drop, self.axis, 0, 1)
            pair = down[PRESSURE], up[PRESSURE]
            fall, rise = self.pipeline.map(sources.with_weight, pair, *weight, results=2)
            down, up = replaced(down, PRESSURE, fall), replaced(up, PRESSURE, rise)
        flux = FLUXES[str(self.scheme.flux)]
        beside = (*shift(shocks, self.axis, -1), *shocks) if flux.carbuncle_cure else ()
        sides = self._sides(centres, down, up, normal)
        return self._map(_face_flux(flux.function), *sides, beside or None)

    def first_order_flux(self, normal: Field | None) -> Fields:
        """Rusanov's flux of the cell averages, which the fallback uses."""
        return self._map(rusanov, *self._sides(self.cells, (), (), normal)[::2])

    def split_flux(self) -> Fields:
        """The flux from the two halves of a Lax-Friedrichs splitting, each reconstructed upwind."""
        (signal,) = self.pipeline.map(splitting.signal_speed, self.cells, self.gas)
        signals = stencil(signal, self.axis, self._offsets[0] - 1, self._offsets[-1])
        (speed,) = self.pipeline.map(splitting.largest, signals)
        halves: list[Fields] = []
        for upwind, sign in ((-1, ONE), (0, uniform([-1.0])[0])):
            parts = [
                self._map(splitting.half_flux, self._cell(upwind + offset), speed, sign)
                for offset in self._offsets
            ]
            down, up = self._reconstruct(parts, upwind, conserved=ONE)
            halves += [parts[len(parts) // 2], up if upwind else down]
        return self.pipeline.map(splitting.recombine, *halves, results=len(self.cells))
