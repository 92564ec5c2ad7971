"""Carry a quantity per unit mass with the mass flux, without letting it leave its bounds.

After a step a cell holds the gas that stayed and the gas that came in. If the values on the faces
and the value left in the gas that stayed all lie within the bounds, so does their mean (Zhang and
Shu 2010). So each cell scales down the differences to its faces until that is so.
"""

from dataclasses import dataclass

from hydro.eulerian.faces import reconstruct
from hydro.eulerian.update import Updater
from hydro.kernels.lanes import Lanes, State, join, maximum, minimum, pointwise, where
from hydro.kernels.pipeline import ONE, ZERO, Argument, Field, Fields, stencil, uniform
from hydro.physics.euler import DENSITY, VELOCITY


@pointwise
def per_mass(amount: Lanes, density: Lanes) -> Lanes:
    """X from ρX."""
    return amount / density


@pointwise
def _half_step(velocity: State, slopes: State, ratios: State) -> Lanes:
    change = ratios * velocity * slopes
    return -((change[0] + change[1]) + change[2])


@pointwise
def _to_faces(value: Lanes, ahead: Lanes, down: Lanes, up: Lanes, bounds: State) -> State:
    """The differences from a cell's value to those on its lower and upper face, within bounds."""
    return minimum(maximum(join(ahead - down, ahead + up), bounds[0] - value), bounds[1] - value)


@pointwise
def _outflow(flows: State, differences: State, ratio: Lanes, before: State) -> State:
    """Add the mass that leaves along one axis, and the excess of the quantity that it takes."""
    lower, upper = ratio * maximum(join(-flows[0], flows[1]), 0.0)
    return before + join(lower + upper, lower * differences[0] + upper * differences[1])


@pointwise
def _share(value: Lanes, density: Lanes, outflow: State, bounds: State) -> Lanes:
    mass, excess = outflow
    room = maximum(where(excess > 0, value - bounds[0], bounds[1] - value), 0.0)
    room = where(density > mass, (density - mass) * room, 0.0)
    return where(abs(excess) > room, room / abs(excess), 1.0)


@pointwise
def _flux(flow: Lanes, values: State, shares: State, differences: State) -> Lanes:
    below, above = values + shares * differences
    return flow * where(flow > 0, below, above)


@dataclass
class Carrier:
    """Adds the transport of scalars by given mass fluxes to a pipeline."""

    updater: Updater
    cells: Fields
    flows: list[Field]

    def advanced(self, value: Field, amount: Field, start: Field | None, bounds: Fields) -> Field:
        """ρX after a stage, from X and ρX before it."""
        pipeline, model = self.updater.pipeline, self.updater.model
        ratios, radius = uniform(model.ratios), model.scheme.radius
        deviations = [
            reconstruct(pipeline, model.scheme, stencil(value, axis, -radius, radius), ONE)
            for axis in range(model.dimensions)
        ]
        ahead = ZERO
        if model.scheme.integrator == "hancock":
            slopes = (*(up for _, up in deviations), ZERO, ZERO)[:3]
            (ahead,) = pipeline.map(_half_step, self.cells[VELOCITY : VELOCITY + 3], slopes, ratios)
        faces = [
            pipeline.map(_to_faces, value, ahead, *pair, bounds, results=2) for pair in deviations
        ]
        outflow: Fields = (ZERO, ZERO)
        for axis, flow in enumerate(self.flows):
            flows = self.updater.sides(flow, axis)
            outflow = pipeline.map(_outflow, flows, faces[axis], ratios[axis], outflow, results=2)
        (share,) = pipeline.map(_share, value, self.cells[DENSITY], outflow, bounds)
        sides: list[tuple[Argument, ...]] = []
        for axis, (flow, (lower, upper)) in enumerate(zip(self.flows, faces, strict=True)):
            pairs = stencil(value, axis, -1, 0), stencil(share, axis, -1, 0)
            (flux,) = pipeline.map(_flux, flow, *pairs, (upper.shift(axis, -1), lower))
            sides.append(self.updater.sides(flux, axis))
        return self.updater.apply(amount, start, sides)[0]
