"""Gravity and centrifugal force along one axis, well-balanced against pressure.

A force is given as `drops`, the acceleration times Δx, for the lower and upper half of each cell. A
column is in the scheme's own equilibrium when p rises by the weight of the two halves between the
centres (Käppeli and Mishra 2016). Pressure is reconstructed as its departure from that, and the
weight is written to cancel what is left, so such a column stays as it is to round-off.
"""

import math

from hydro.eulerian.model import AREAS, CURVATURE, OPEN_FACES, Model
from hydro.kernels.common import clamp
from hydro.kernels.lanes import Lanes, State, join, minimum, pointwise, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Fields, Pipeline, stencil, stored, uniform
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY


@pointwise
def _net_drops(swirl: Lanes, curvature: Lanes, pull: Lanes, is_open: State) -> State:
    """The drops of g + v_φ²/r; the same less the hoop stress, which the geometry adds; (Ω Δr)².

    Both forces are taken at the cell's centre, so any circular orbit is balanced exactly.
    """
    centrifugal = curvature * swirl * swirl
    lower, upper = (pull + centrifugal) * is_open
    return join(lower, upper, lower - centrifugal, upper - centrifugal, curvature * centrifugal)


@pointwise
def _imbalance(density: State, pressure: State, drops: State, orbits: State, jeans: Lanes) -> State:
    """Across a face: the rise in pressure beyond that of equilibrium, its negative, and the drops
    on both sides that the equilibrium is made of.

    Gas that is too cold has none. It fades out as the weight goes from once to twice what leaves a
    positive pressure on the face, and as ω Δx goes from c to 2c, with ω² = Ω² + 4πGρ. Beyond
    that, a change in the force would move more mass through the Riemann solver than by its pull.
    """
    weights, per_pressure = density * drops, 1 / (pressure[0] + pressure[1])
    steep = 0.5 * (abs(weights[0]) + abs(weights[1])) * per_pressure
    swings = density * (orbits + jeans * density)
    share = clamp(minimum(2 - steep, (4 - (swings[0] + swings[1]) * per_pressure) * (1 / 3)))
    excess = (pressure[1] - pressure[0]) - share * (0.5 * (weights[0] + weights[1]))
    return join(excess, -excess, share * drops[0], share * drops[1])


@pointwise
def with_weight(deviations: State, density: Lanes, drops: State) -> State:
    """The pressure's (down, up), with the weight of each half of the cell put back."""
    return deviations + (0.5 * density) * drops


@pointwise
def _gains(
    momentum: State,
    energy: State,
    flows: State,
    density: Lanes,
    drops: State,
    falls: State,
    areas: State,
) -> State:
    """The net inflow of momentum and energy along one axis, with the force's share.

    Gravity works on the mass that crosses the faces, by the `falls` in potential there, so E + ρΦ
    is conserved.
    """
    weight, work = areas * drops, flows * falls
    return join(
        (momentum[0] - momentum[1]) + 0.5 * density * (weight[0] + weight[1]),
        (energy[0] - energy[1]) + 0.5 * (work[0] + work[1]),
    )


@pointwise
def _half_step(ahead: State, cell: State, drops: State, supported: State, ratio: Lanes) -> State:
    """Velocity and pressure with what the pressure's slope leaves out: the weight that no
    equilibrium supports, and the carrying of the equilibrium's own gradient.
    """
    density, velocity, pressure = cell
    held = 0.5 * ratio * (supported[0] + supported[1])
    carried = ahead[1] - held * velocity * density
    return join(
        ahead[0] + (0.5 * ratio * (drops[0] + drops[1]) - held),
        where(carried > 0, carried, pressure),
    )


class Balance:
    """Adds the steps for one axis' forces on some primitive states to a pipeline."""

    def __init__(self, pipeline: Pipeline, model: Model, axis: int, cells: Fields) -> None:
        self._pipeline, self._model, self._axis, self._cells = pipeline, model, axis, cells
        fall = stored(f"gravity_{axis}", 1)[0] if axis in model.gravity_axes else ZERO
        self._falls = stencil(fall, axis, 0, 1)
        (lower, upper), self._drops, orbits = self._forces(cells)
        jeans = 4 * math.pi * model.gravitational_constant / model.per_widths[axis] ** 2
        self.rise, self.fall, below, above = pipeline.map(
            _imbalance,
            *(stencil(cells[n], axis, -1, 0) for n in (DENSITY, PRESSURE)),
            (upper.shift(axis, -1), lower),
            stencil(orbits, axis, -1, 0),
            *uniform([jeans]),
            results=4,
        )
        """How far the pressure rises and falls across the lower face, beyond equilibrium."""
        self.supported = above, below.shift(axis, 1)
        """The drops of a cell's two halves that the equilibrium is made of."""

    def _forces(self, cells: Fields) -> tuple[Fields, Fields, Field]:
        """See `_net_drops`."""
        if self._axis or not self._model.rotates:
            return self._falls, self._falls, ZERO
        pull = stored("radial_pull", 1)[0] if 0 in self._model.gravity_axes else ZERO
        terms = cells[VELOCITY + 2], CURVATURE, pull, OPEN_FACES
        found = self._pipeline.map(_net_drops, *terms, results=5)
        return found[:2], found[2:4], found[4]

    def half_step(self, velocity: Field, pressure: Field) -> Fields:
        """Hancock's velocity along the axis and pressure, completed."""
        cell = tuple(self._cells[n] for n in (DENSITY, VELOCITY + self._axis, PRESSURE))
        ratio = uniform(self._model.half_ratios)[self._axis]
        terms = (velocity, pressure), cell, self._drops, self.supported, ratio
        return self._pipeline.map(_half_step, *terms, results=2)

    def gains(self, momentum: Fields, energy: Fields, flows: Fields, centres: Fields) -> Fields:
        """The net inflow of momentum and energy, from the fluxes on both faces and the state at
        their time.

        Self-gravity pulls on the very density that it was found from, so that it exerts no net
        force and momentum is conserved to round-off.
        """
        model, density = self._model, centres[DENSITY]
        if model.gravitational_constant and model.has_half_step:
            (density,) = stored("attracting", 1)
        drops = self._forces(centres)[1] if model.has_half_step else self._drops
        areas = AREAS if self._axis == 0 and model.curved else (ONE, ONE)
        terms = momentum, energy, flows, density, drops, self._falls, areas
        return self._pipeline.map(_gains, *terms, results=2)
