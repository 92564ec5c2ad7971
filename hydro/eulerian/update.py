"""The conservative update, for a whole state or for one quantity."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from hydro.eulerian.model import AREAS, TORQUE_ARMS, Model, StoredState
from hydro.kernels.common import times, total
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, uniform
from hydro.kernels.states import leaves
from hydro.physics.euler import Conserved
from hydro.physics.state import MAGNETIC


class Sides(NamedTuple):
    """What enters a cell through its lower face and leaves through its upper, times A Δx/V."""

    lower: Conserved
    upper: Conserved

    def of(self, component: int) -> Fields:
        """Those of one component."""
        return self.lower[component], self.upper[component]

    def with_inflow(self, component: int, inflow: Field) -> "Sides":
        """With another difference between the two, for one component."""
        name = Conserved.names[component]
        return Sides(self.lower.replace(**{name: inflow}), self.upper.replace(**{name: ZERO}))


@pointwise
def _gain(sides: State, ratios: State, *so_far: Any) -> Any:
    """−Σ (Δt/Δx)(F_upper − F_lower)."""
    return total(*so_far, *(r * (low - up) for r, (low, up) in zip(ratios, sides, strict=True)))


@pointwise
def _update(state: Any, start: Any, weight: Lanes, gain: Any) -> Any:
    """U + ΔU, blended with the state at the step's start if given."""
    return state + gain if start is None else start + weight * ((state - start) + gain)


@dataclass
class Updater:
    """Adds updates to a pipeline."""

    pipeline: Pipeline
    model: Model

    def sides(self, flux: Field, axis: int, areas: Fields | None = AREAS) -> Fields:
        """A flux on a cell's lower and upper face; along a radius, times the faces' areas."""
        return self.with_areas((flux, flux.shift(axis, 1)), axis, areas)

    def with_areas(self, sides: Fields, axis: int, areas: Fields | None = AREAS) -> Fields:
        """The same for two fluxes of a cell's own."""
        if axis == 0 and self.model.curved and areas:
            return self.pipeline.map(times, sides, areas)
        return sides

    def gas_sides(self, flux: Conserved, axis: int) -> Sides:
        """Radial momentum is left for a term to complete, and angular momentum is conserved."""
        arms = AREAS, None, AREAS, TORQUE_ARMS, AREAS
        pairs = (self.sides(one, axis, areas) for one, areas in zip(flux, arms, strict=False))
        return Sides(*(Conserved(*side) for side in zip(*pairs, strict=True)))

    def apply(self, state: Any, start: Any, sides: Sequence[Any], half: bool = False) -> Any:
        """Update by the lower and upper fluxes along each axis, over a step or half a step."""
        ratios = uniform(self.model.half_ratios if half else self.model.ratios)
        gain = self.pipeline.map(_gain, tuple(sides[:2]), ratios[:2])
        if sides[2:]:  # a sum waits for the next plane in less cache than its terms would
            self.pipeline.early.update(leaves(gain))
            gain = self.pipeline.map(_gain, tuple(sides[2:]), ratios[2:], gain)
        return self.pipeline.map(_update, state, start, self.model.weight, gain)

    def store(self, name: str, state: StoredState) -> None:
        """Write a whole state."""
        model, target = self.model, self.model.stored(name)
        # An isothermal gas' energy is not conserved, and nothing reads it.
        gas = state.gas if model.eos.has_energy else state.gas.replace(energy=ZERO)
        self.pipeline.store((target.gas, target.tracers), (gas, state.tracers))
        for component, pair in enumerate(zip(target.field, state.field, strict=True), MAGNETIC):
            self.pipeline.store(*pair, closed=model.staggered(component))


NO_FLUX = (ZERO, ZERO)
