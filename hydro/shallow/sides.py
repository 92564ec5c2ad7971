"""What the sides of shallow water give."""

import numpy as np

from hydro.eulerian.domain import UniformDomain
from hydro.kernels.common import times
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, sqrt, where
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, number, stored, uniform
from hydro.liquid.model import LiquidModel, per_first, value_of
from hydro.liquid.sides import Layer, Sides, covered
from hydro.mesh.block import BlockArray
from hydro.numerics.limiters import minmod
from hydro.parallel.ranks import ranks
from hydro.problem.boundaries import Boundary
from hydro.shallow.step import cfl_rate

_SLOW = 0.01
"""The Froude number from which a current at an outflow side is warned of."""

_NO_LEVEL = (
    "an outflow side has no slope of the surface, so it {}. Give the level or the depth there by a "
    "state, or keep the initial water with `fixed`."
)
_DAMS = _NO_LEVEL.format("holds back the slow flow that runs down the bottom's slope")
_DRAINS = _NO_LEVEL.format("cannot bear the Coriolis force on the current that runs along it")


@pointwise
def _continued(depths: State, bottoms: State, cells: float) -> Lanes:
    """A ghost's depth, from the last two cells'. A lake keeps its level, and a river its depth."""
    change = minmod(cells * (depths[0] - depths[1]), bottoms[0] - bottoms[1])
    return maximum(depths[0] + change, 0.0)


@pointwise
def _at_most_critical(speed: Lanes, depth: Lanes, g: Lanes, inward: float) -> Lanes:
    """Faster inflow would carry no news of the inside to the side, and so keep any speed."""
    return inward * minimum(inward * speed, sqrt(g * depth))


@pointwise
def _throttled(discharge: Lanes, depths: State, bottoms: State) -> Lanes:
    """A last cell in a hollow passes on no more than its inner face lets in. Else its surface would
    fall and draw more, and a lake would run out.
    """
    hollow = minimum(depths[0] - depths[1], bottoms[1] - bottoms[0])
    return where(hollow > 0, discharge * (1 - 2 * hollow / depths[0]), discharge)


class ShallowSides(Sides):
    """A `state` is sampled in the ghosts."""

    requirement = "a depth of 0 or more"

    def __init__(self, domain: UniformDomain, model: LiquidModel, dry: Field) -> None:
        self._g, self._dry = number(domain.setup.physics.given("g")), dry
        self._has_bottom = bool(domain.setup.physics.bottom)
        super().__init__(domain, model)

    def depths(self, side: Boundary, upper: int) -> range:
        return super().depths(side, upper) or range(
            1, 1 + (self._has_bottom and side.kind == "outflow")
        )

    def given(self, pipeline: Pipeline, layer: Layer, part: Boundary) -> list[Field]:
        model, apply, normal = self.model, pipeline.map, 1 + layer.axis
        state = stored("initial" if part.kind == "fixed" else "state", model.components)
        bottom = stored("bottom", 1) if self._has_bottom else (ZERO,)
        found, last, depths = (
            list(state),
            layer.inside(state),
            layer.inside(state[:1]) + layer.inside(state[:1], 1),
        )
        if part.kind == "outflow" and self._has_bottom and layer.depth == 1:
            found[normal] = apply(
                _throttled, state[normal], depths, layer.inside(bottom) + layer.inside(bottom, 1)
            )
        if part.kind != "state":
            return found
        known = {
            name: apply(per_first, one, last[0])
            for name, one in zip(model.names, last, strict=True)
        }
        known["depth"] = apply(
            _continued, depths, layer.inside(bottom) + bottom, float(layer.depth)
        )
        variables = (*known.items(), ("bottom", bottom[0]), *model.places())
        own = {
            name: apply(value_of, model.clock.law(law), variables)
            for name, law in part.state.items()
        }
        depth, name = own.get("depth", known["depth"]), model.names[normal]
        own.setdefault(
            name, apply(_at_most_critical, known[name], depth, self._g, 1.0 - 2 * layer.upper)
        )
        return [depth, *(apply(times, own.get(name, ZERO), depth) for name in model.names[1:])]

    def cfl_rate(self, pipeline: Pipeline, state: Fields) -> Field:
        return pipeline.map(cfl_rate, state[:3], uniform(self.model.per_widths), self._g, self._dry)

    def fill_bottom(self, array: BlockArray) -> None:
        """Under a state it goes on with its slope; elsewhere the ghosts are images."""
        ranks.check()
        for axis in self.order:
            self.even[axis].fill(array)
            for upper, side in enumerate(self.domain.setup.mesh.sides[axis]):
                parts = [part for part in side.parts if part.kind == "state"]
                if parts and self.domain.touches(axis, upper):
                    masks = [covered(self.domain, axis, upper, part, None) for part in parts]
                    is_given, ghosts = np.any(masks, axis=0).swapaxes(0, axis)[0], self.domain.depth
                    layers = array.values[0].swapaxes(0, axis)[:: 1 - 2 * upper]
                    slope = minmod(*np.diff(layers[ghosts : ghosts + 3], axis=0))
                    for n in range(ghosts):
                        layers[n][is_given] = (layers[ghosts] - (ghosts - n) * slope)[is_given]

    def warnings(self, state: BlockArray) -> list[str]:
        """For the outflow sides."""
        domain, physics, found = self.domain, self.domain.setup.physics, []
        for axis, upper in np.ndindex(
            self.model.dimensions * bool(physics.friction or physics.coriolis), 2
        ):
            if domain.setup.mesh.sides[axis][upper].kind == "outflow" and domain.touches(
                axis, upper
            ):
                depth, *discharge = domain.view(state)[:3].swapaxes(1, 1 + axis)[:, -upper]
                scale = np.maximum(depth * np.sqrt(physics.given("g") * depth), 1e-300)
                across, along = (
                    discharge[axis] / scale * (2 * upper - 1),
                    abs(discharge[1 - axis] / scale),
                )
                found += [_DRAINS] * bool(physics.coriolis and (along > _SLOW).any())
                if physics.friction and physics.bottom:
                    heights = domain.view(domain.arrays["bottom"])[0].swapaxes(0, axis)[
                        :: 1 - 2 * upper
                    ]
                    falls = heights[:2].max(axis=0) > heights[0]
                    found += [_DAMS] * bool((falls & (across > _SLOW) & (across < 1)).any())
        return list(dict.fromkeys(one for some in ranks.gather(found) for one in some))
