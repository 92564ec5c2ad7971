"""The conservative update, for a whole state or for one quantity."""

from dataclasses import dataclass

from hydro.eulerian.model import AREAS, Model
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import ZERO, Argument, Field, Fields, Pipeline, uniform


@pointwise
def _update(
    state: State,
    start: State | None,
    weight: Lanes,
    x_lower: State,
    x_upper: State,
    y_lower: State | None,
    y_upper: State | None,
    z_lower: State | None,
    z_upper: State | None,
    ratios: State,
) -> State:
    """U − Σ (Δt/Δx)(F_upper − F_lower), blended with the state at the step's start."""
    gain = ratios[0] * (x_lower - x_upper)
    if y_lower is not None:
        gain += ratios[1] * (y_lower - y_upper)
    if z_lower is not None:
        gain += ratios[2] * (z_lower - z_upper)
    if start is not None:
        return start + weight * ((state - start) + gain)
    return state + gain


@pointwise
def _times(first: Lanes, second: Lanes) -> Lanes:
    return first * second


@dataclass
class Updater:
    """Adds updates to a pipeline."""

    pipeline: Pipeline
    model: Model

    def times(self, first: Field, second: Field) -> Field:
        """The product of two fields."""
        return self.pipeline.map(_times, first, second)[0]

    def sides(self, flux: Field, axis: int, areas: Fields | None = AREAS) -> Fields:
        """A flux on a cell's lower and upper face; along a radius, times the faces' areas."""
        return self.with_areas((flux, flux.shift(axis, 1)), axis, areas)

    def with_areas(self, sides: Fields, axis: int, areas: Fields | None = AREAS) -> Fields:
        """The same for two fluxes of a cell's own."""
        if axis == 0 and self.model.curved and areas:
            return tuple(map(self.times, sides, areas))
        return sides

    def apply(
        self,
        state: Field | Fields,
        start: Argument,
        sides: list[tuple[Argument, ...]],
        half: bool = False,
    ) -> Fields:
        """Update by the lower and upper fluxes along each axis, over a step or half a step."""
        fluxes = [*(side for pair in sides for side in pair), *[None] * 4][:6]
        ratios = uniform(self.model.half_ratios if half else self.model.ratios)
        width = 1 if isinstance(state, Field) else len(state)
        weight = uniform(self.model.weight)[0]
        return self.pipeline.map(_update, state, start, weight, *fluxes, ratios, results=width)


NO_FLUX = (ZERO, ZERO)
