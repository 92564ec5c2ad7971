"""Carry a quantity per unit mass with the mass flux, without letting it leave its bounds.

After a step a cell holds the gas that stayed and the gas that came in. If the values on the faces
and the value left in the gas that stayed all lie within the bounds, so does their mean (Zhang and
Shu 2010). So each cell scales down the differences to its faces until that is so.

Each limiter acts on one quantity, so a sum of several would drift. Where the sum must hold, the
differences on each face are scaled down until they cancel (after Plewa and Müller 1999).
"""

from dataclasses import dataclass
from typing import NamedTuple

from hydro.eulerian.faces import reconstruct
from hydro.eulerian.update import Updater
from hydro.kernels.common import smallest
from hydro.kernels.lanes import Lanes, State, join, maximum, minimum, pointwise, where
from hydro.kernels.pipeline import ONE, ZERO, Argument, Field, Fields, stencil, uniform
from hydro.physics.euler import DENSITY, VELOCITY

_ROUND_OFF = 1e-15
"""A fraction may pass its bounds by this much before it holds back the others of its set."""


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
def _add_by_sign(differences: State, share: Lanes, before: State) -> State:
    """The sums of the positive differences on both faces, then of the negative ones."""
    rises, falls = maximum(share * differences, 0.0), maximum(-share * differences, 0.0)
    return before + join(rises[0], rises[1], falls[0], falls[1])


@pointwise
def _cancelling(differences: State, share: Lanes, sums: State) -> State:
    """Scale the differences of whichever sign outweighs the other."""
    return join(
        _cancelling_one(share * differences[0], sums[0], sums[2]),
        _cancelling_one(share * differences[1], sums[1], sums[3]),
    )


@pointwise
def _cancelling_one(difference: Lanes, rises: Lanes, falls: Lanes) -> Lanes:
    own, other = where(difference > 0, join(rises, falls), join(falls, rises))
    return where(own > other, difference * (other / own), difference)


@pointwise
def _outflow(flows: State, differences: State, ratio: Lanes, before: State) -> State:
    """Add the mass that leaves along one axis, and the excess of the quantity that it takes."""
    lower, upper = ratio * maximum(join(-flows[0], flows[1]), 0.0)
    return before + join(lower + upper, lower * differences[0] + upper * differences[1])


@pointwise
def _share(value: Lanes, density: Lanes, outflow: State, bounds: State, slack: Lanes) -> Lanes:
    mass, excess = outflow
    room = maximum(where(excess > 0, value - bounds[0], bounds[1] - value), 0.0)
    room = where(density > mass, (density - mass) * room, 0.0) + slack * density
    return where(abs(excess) > room, room / abs(excess), 1.0)


@pointwise
def _flux(flow: Lanes, values: State, shares: State, differences: State) -> Lanes:
    below, above = values + shares * differences
    return flow * where(flow > 0, below, above)


class Scalar(NamedTuple):
    """X and ρX before a stage, ρX at the step's start if that is blended in, and X's bounds."""

    value: Field
    amount: Field
    start: Field | None
    bounds: Fields


@dataclass
class Carrier:
    """Adds the transport of scalars by given mass fluxes to a pipeline."""

    updater: Updater
    cells: Fields
    flows: list[Field]

    def advanced(self, scalars: list[Scalar]) -> list[Field]:
        """ρX after a stage, for one scalar, or for several whose sum is uniform and stays so."""
        apply = self.updater.pipeline.map
        faces = [self._differences(scalar) for scalar in scalars]
        shares = tuple(map(self._share, scalars, faces))
        if len(scalars) == 1:
            return [self._updated(scalars[0], faces[0], shares[0])]
        for axis in range(len(self.flows)):
            sums: Fields = (ZERO,) * 4
            for own, share in zip(faces, shares, strict=True):
                sums = apply(_add_by_sign, own[axis], share, sums, results=4)
            for own, share in zip(faces, shares, strict=True):
                own[axis] = apply(_cancelling, own[axis], share, sums, results=2)
        # That can undo a cancellation between faces. Then, and only then, one holds back all.
        (slack,) = uniform([_ROUND_OFF])
        again = (self._share(*pair, slack) for pair in zip(scalars, faces, strict=True))
        (share,) = apply(smallest, tuple(again))
        return [self._updated(*pair, share) for pair in zip(scalars, faces, strict=True)]

    def _differences(self, scalar: Scalar) -> list[Fields]:
        """From a cell's value to those on its faces, for each axis."""
        pipeline, model, value = self.updater.pipeline, self.updater.model, scalar.value
        radius = model.scheme.radius
        deviations = [
            reconstruct(pipeline, model.scheme, stencil(value, axis, -radius, radius), ONE)
            for axis in range(model.dimensions)
        ]
        ahead = ZERO
        if model.has_half_step:
            slopes = (*(up for _, up in deviations), ZERO, ZERO)[:3]
            velocity = self.cells[VELOCITY : VELOCITY + 3]
            (ahead,) = pipeline.map(_half_step, velocity, slopes, uniform(model.ratios))
        return [
            pipeline.map(_to_faces, value, ahead, *pair, scalar.bounds, results=2)
            for pair in deviations
        ]

    def _share(self, scalar: Scalar, faces: list[Fields], slack: Field = ZERO) -> Field:
        pipeline, ratios = self.updater.pipeline, uniform(self.updater.model.ratios)
        outflow: Fields = (ZERO, ZERO)
        for axis, flow in enumerate(self.flows):
            flows = self.updater.sides(flow, axis)
            outflow = pipeline.map(_outflow, flows, faces[axis], ratios[axis], outflow, results=2)
        density = self.cells[DENSITY]
        return pipeline.map(_share, scalar.value, density, outflow, scalar.bounds, slack)[0]

    def _updated(self, scalar: Scalar, faces: list[Fields], share: Field) -> Field:
        sides: list[tuple[Argument, ...]] = []
        for axis, (flow, (lower, upper)) in enumerate(zip(self.flows, faces, strict=True)):
            pairs = stencil(scalar.value, axis, -1, 0), stencil(share, axis, -1, 0)
            (flux,) = self.updater.pipeline.map(_flux, flow, *pairs, (upper.shift(axis, -1), lower))
            sides.append(self.updater.sides(flux, axis))
        return self.updater.apply(scalar.amount, scalar.start, sides)[0]
