"""What a setup's pipelines are built from: the layout of its state, and the numbers they read."""

import math

import numpy as np

from hydro.config.schema import Setup
from hydro.kernels.pipeline import Field, Fields, stencil, stored, uniform
from hydro.mesh.grid import AXES, Axis, Grid
from hydro.physics import euler
from hydro.physics.mhd import FIELD


class Model:
    """A stored state is (ρ, ρv, gas energy), then B if there is a field, then ρX for each tracer.

    A component of B along an axis of the mesh lies on the cell's lower face. The gas energy leaves
    out B²/2, so a cell's pressure, a ghost's too, does not depend on the faces around it.
    """

    def __init__(self, setup: Setup) -> None:
        grid, physics = setup.mesh.grid, setup.physics
        self.scheme, self.geometry, self.dimensions = setup.scheme, grid.geometry, len(grid.axes)
        self.curved = grid.geometry != "cartesian"
        self.bends = list(AXES).index(grid.geometry)
        """The number of directions in which a surface of constant r is curved."""
        self.magnetic, self.isothermal = physics.equations == "mhd", physics.sound_speed is not None
        self.names = setup.slots
        """The name of the primitive field in each place."""
        self.components, self.width = len(self.names), 8 if self.magnetic else 5
        """The length of a state, with and without its tracers."""
        self.gravity_axes = [
            n
            for n, a in enumerate(grid.axes)
            if physics.self_gravity or a.name in (physics.gravity or ())
        ]
        self.gravitational_constant = float(physics.self_gravity.G) if physics.self_gravity else 0.0
        sides = (side for axis in setup.mesh.axes.values() for side in axis.boundary)
        states = [setup.initial, *(part.state for side in sides for part in side.parts)]
        self.rotates = grid.geometry == "cylindrical" and any("velocity_phi" in s for s in states)
        self.has_half_step = setup.scheme.integrator == "hancock" and setup.scheme.radius > 0
        self.tied = np.zeros((self.dimensions, 2), bool)
        """For each side, whether it is a wall that field lines cross, and so are tied to."""

        self.gas = np.array(euler.gas_constants(physics.index, physics.sound_speed))
        self.floors = np.zeros(2)
        """The least density and pressure of a sound cell."""
        self.tracer_bounds = np.zeros((self.components - self.width, 2))
        self.tracer_sets = np.full(self.components - self.width, -1)
        """For each tracer, the number of the set in which it adds up to one, or −1."""
        self.per_widths = [1 / axis.width for axis in grid.axes]
        rates = [*self.per_widths, 0, 0][:3]
        rates[0] *= _centre_penalty(grid)
        self.spacing = np.array([*rates, math.fsum(rates)])
        """1/Δx for each axis, and their sum."""
        self.ratios, self.half_ratios, self.weight = np.zeros(3), np.zeros(3), np.ones(1)
        """Δt/Δx for each axis, half of that, and the stage's weight."""
        self._volume = math.prod(axis.width for axis in grid.axes)

    def set_step(self, dt: float, weight: float) -> None:
        """Set the time step and the weight of the next stage."""
        self.weight[0] = weight
        for axis, per_width in enumerate(self.per_widths):
            self.ratios[axis], self.half_ratios[axis] = dt * per_width, 0.5 * dt * per_width

    def stored(self, name: str) -> Fields:
        """The components of a stored state."""
        return stored(name, self.components)

    def staggered(self, component: int) -> int | None:
        """The axis on whose faces a component lies, if any."""
        axis = component - FIELD
        return axis if self.magnetic and 0 <= axis < self.dimensions else None

    @property
    def volume(self) -> Field:
        """The volume of a cell."""
        return RADIAL_VOLUME if self.curved else uniform([self._volume])[0]


def _centre_penalty(grid: Grid) -> float:
    """The first cell of a radius has a large face for its volume, which shortens the stable step.

    Measured with noise, the limit falls to 0.9 on an axis, where A Δr/V is 2, and to 0.5 at a
    centre, where it is 3. This gives 0.8 and 0.5, and 1 far from either.
    """
    axis = grid.axes[0]
    first = Grid(grid.geometry, (Axis(axis.name, axis.lower, axis.lower + axis.width, 1),))
    return 1 + float(first.areas(0)[1] * first.axes[0].width / first.measures(0)[0] - 1) ** 2 / 4


_RADIAL = stored("radial", 11)
AREAS, TORQUE_ARMS = _RADIAL[0:2], _RADIAL[2:4]
"""A Δr/V for a cell's lower and upper face, and the same times r_face/r_cell."""
CURVATURE, RADIUS, RADIAL_VOLUME = _RADIAL[4:7]
"""Δr/r, r and V of a cell."""
FACE_CURVATURE, CURL_WEIGHTS = _RADIAL[7], _RADIAL[8:10]
"""For a lower face: Δr/r, and the radii of the cells beside it over its own."""
OPEN_FACES = stencil(_RADIAL[10], 0, 0, 1)
"""For the lower and upper face: 0 if a side bears the weight there, otherwise 1."""
