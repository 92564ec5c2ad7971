"""The Coriolis force on a Cartesian mesh, and in a shearing box the tidal force too.

Together they act on the velocity less the shear, δv, and turn it at the epicyclic frequency κ.
"""

import math
from collections.abc import Sequence

import numpy as np

from hydro.eulerian.mhd.induction import Induction
from hydro.eulerian.model import Model, StoredState
from hydro.eulerian.patch import Patch
from hydro.eulerian.term import STEPS_PER_RADIAN, Term, Weakness
from hydro.eulerian.update import Sides
from hydro.kernels.common import times
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import ONE, ZERO, Field, Pipeline, number, stored, uniform
from hydro.mesh.block import BlockArray
from hydro.numerics.integrators import INTEGRATORS, neutral_damping
from hydro.physics.euler import Conserved, Gas
from hydro.physics.state import DENSITY, ENERGY, MOMENTUM

_PERIODIC = (
    "the centrifugal force of physics.rotation jumps across the periodic sides. For the Coriolis "
    "force alone use physics.shearing_box with q: 0."
)
(_TURNING,), (_SHEAR,) = stored("turning", 1), stored("shear_speed", 1)


@pointwise
def _forces(cell: Gas, azimuth: int, turning: Lanes, shear: Lanes, gain: Lanes) -> Conserved:
    """2Ωρ (δv_y, −v_x), with the `neutral_damping` of the integrator; and their work on the
    shear. They do none on δv, since the damping only takes back the integrator's own gain.
    """
    radial, excess = cell.density * State(cell.u, cell.velocity[azimuth] - shear)
    force = {0: turning * excess + gain * radial, azimuth: gain * excess - turning * radial}
    vector = State(*(force.get(n, 0.0) for n in range(3)))
    return Conserved(0.0, *vector, force[azimuth] * shear)


@pointwise
def _by_mass_flux(
    momentum: State, energy: State, flows: State, cell: Gas, shears: State, turning: Lanes
) -> State:
    """The net inflows along x, with the mass that crosses the faces in the place of the cell's ρv_x
    (Stone and Gardiner 2010). `shears` has the speed of the shear, and its rise over half a cell.
    """
    excess = 0.5 * (flows[0] + flows[1]) - cell.density * cell.u
    tide = excess * shears[0] + 0.5 * (flows[1] - flows[0]) * shears[1]
    return State(momentum[0] - momentum[1], energy[0] - energy[1]) - turning * State(excess, tide)


@pointwise
def _reynolds_stress(gas: Conserved, azimuth: int, shear: Lanes) -> Lanes:
    """ρ v_x δv_y."""
    return gas.mx * (gas.momentum[azimuth] / gas.density - shear)


def shear_speeds(patch: Patch) -> np.ndarray:
    """−qΩx on the block. A ghost has that of its image, unless the sides slide."""
    box, axis = patch.setup.physics.shearing_box, patch.grid.axes[0]
    places, cells = patch.places()["x"], patch.with_ghosts(0)[:, None, None]
    if patch.model.topology.is_sheared:
        places = places + (cells // axis.cells) * (axis.upper - axis.lower)
    return (box.shear if box else 0.0) * places


class Coriolis(Term):
    """Keeps `turning`, which is 2Ω but reversed in a mirror, and `shear_speed`."""

    @classmethod
    def is_in(cls, model: Model, name: str) -> bool:
        physics = model.setup.physics
        turns = physics.shearing_box or (physics.rotation and not model.curved)
        return bool(turns) and not model.is_kinematic

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        super().__init__(model, terms)
        self._box, self._azimuth = model.setup.physics.shearing_box, model.grid.azimuth
        self._omega = float((self._box or model.setup.physics.given("rotation")).omega)
        self._squared = 2 * (2 - (self._box.q if self._box else 0)) * self._omega**2
        self._gain = np.zeros(1)

    def allocate(self) -> None:
        define, sense = self.domain.define, self.model.sense
        define("turning", lambda p: 2 * self._omega * p.line(0).signs * p.values(sense))
        define("shear_speed", lambda p: shear_speeds(p) * p.values(sense))

    def prepare_stage(self, state: BlockArray, time: float) -> None:
        dt, frequency = self.model.step_length, math.sqrt(max(self._squared, 0))
        order = len(INTEGRATORS[str(self.model.scheme.integrator)]) + self.model.has_half_step
        self._gain[0] = neutral_damping(order, frequency * dt) / dt

    def rates(self, pipeline: Pipeline, cells: Gas) -> Conserved:
        shear = _SHEAR if self._box else ZERO
        return pipeline.map(
            _forces, cells.gas, self._azimuth, _TURNING, shear, *uniform(self._gain)
        )

    def with_fluxes(self, pipeline: Pipeline, cells: Gas, axis: int, sides: Sides) -> Sides:
        if axis or not self._box:
            return sides
        model, place, width = self.model, MOMENTUM + self._azimuth, self.model.grid.axes[0].width
        flows = model.scaled(pipeline, sides.of(DENSITY), model.metric.width(0))
        rise = model.scaled(pipeline, number(0.5 * width * self._box.shear), model.metric.width(0))
        terms = flows, cells.gas, (_SHEAR, rise), number(2 * self._omega * width)
        momentum, energy = pipeline.map(_by_mass_flux, sides.of(place), sides.of(ENERGY), *terms)
        return sides.with_inflow(place, momentum).with_inflow(ENERGY, energy)

    def limiting_rate(self, state: BlockArray, time: float) -> float:
        return STEPS_PER_RADIAN * math.sqrt(max(abs(self._squared), self._omega**2))

    def densities(self, pipeline: Pipeline, state: StoredState) -> dict[str, Field]:
        if not self._box:
            return {}
        found = {
            "reynolds_stress": pipeline.map(_reynolds_stress, state.gas, self._azimuth, _SHEAR)
        }
        if field := Induction(pipeline, self.model).centred(state.field):
            found["maxwell_stress"] = pipeline.map(
                times, number(-1), field[0], field[self._azimuth]
            )
        return found

    def weaknesses(self, pipeline: Pipeline, state: StoredState) -> list[Weakness]:
        axes = self.model.setup.mesh.axes
        wraps = any(axes[n].boundary[0].traits.is_periodic for n in "xy" if n in axes)
        return [Weakness(_PERIODIC, ONE, low=0)] * (wraps and not self._box and self._omega != 0)
