"""What the sides of incompressible flow give."""

import math

import numpy as np

from hydro.eulerian.domain import UniformDomain
from hydro.kernels.common import times
from hydro.kernels.lanes import Lanes, pointwise, where
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, number, stored, uniform
from hydro.liquid.model import LiquidModel, value_of
from hydro.liquid.sides import Layer, Sides
from hydro.physics.state import PRESSURE
from hydro.problem.boundaries import Boundary


@pointwise
def _sliding(image: Lanes, speed: Lanes) -> Lanes:
    """The ghost whose mean with its image is the wall's velocity."""
    return image + 2 * speed


@pointwise
def _through(on_side: Lanes, last: Lanes, half_cells: float) -> Lanes:
    """The line from the last cell through the value on the side."""
    return on_side + half_cells * (on_side - last)


@pointwise
def _evened(speed: Lanes, share: Lanes) -> Lanes:
    """Lowered by a share of its size."""
    return speed - share * abs(speed)


@pointwise
def _unless_positive(density: Lanes) -> Lanes:
    """Infinite, or otherwise zero."""
    return where(density > 0, 0.0, math.inf)


class IncompressibleSides(Sides):
    """A given velocity holds on the side. The density and tracers are sampled in the ghosts."""

    requirement = "a density above 0"

    def __init__(self, domain: UniformDomain, model: LiquidModel) -> None:
        self.surplus = np.zeros(2)
        """The share by which the given normal velocity is lowered, on the lower and on the upper
        sides."""
        super().__init__(domain, model)

    def depths(self, side: Boundary, upper: int) -> range:
        found = super().depths(side, upper)
        return range(found.stop) if side.traits.is_given and not upper else found

    def given(self, pipeline: Pipeline, layer: Layer, part: Boundary) -> list[Field]:
        model, apply, line = self.model, pipeline.map, self.model.grid.axes[layer.axis]
        state = stored("initial" if part.kind == "fixed" else "state", model.components)
        found, normal = list(state), 1 + layer.axis

        def value(n: int, is_on_side: bool = False) -> Field:
            if model.names[n] not in part.state:
                return ZERO if n else state[0]
            known = dict(model.places([model.staggered(n)])) | dict(
                zip(model.names, state, strict=True)
            )
            known |= {line.name: number(line.faces[-layer.upper])} if is_on_side else {}
            return apply(
                value_of, model.clock.law(part.state[model.names[n]]), tuple(known.items())
            )

        along = [n for n in range(1, PRESSURE) if n != normal]
        if part.kind == "state":
            found[0], found[normal] = value(0), value(normal)
            for n in along:
                found[n] = apply(
                    _through, value(n, True), layer.inside(state)[n], 2.0 * layer.depth - 1
                )
            for n in range(model.components)[model.tracers]:
                found[n] = apply(times, value(n), found[0])
        for n in along if part.kind == "wall" and part.state else ():
            found[n] = apply(_sliding, state[n], value(n, True))
        if part.traits.is_given:
            found[normal] = apply(_evened, found[normal], uniform(self.surplus)[layer.upper])
        return found

    def cfl_rate(self, pipeline: Pipeline, state: Fields) -> Field:
        return pipeline.map(_unless_positive, state[0])
