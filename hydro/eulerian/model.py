"""What a setup's pipelines are built from: the layout of its state, and the numbers they read."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hydro.eulerian.inert import is_inert
from hydro.formulas.lowering import Clock
from hydro.kernels.pipeline import Field, Fields, number, stored, uniform
from hydro.mesh.grid import AXES, Axis, Grid
from hydro.physics.euler import Conserved
from hydro.physics.state import MAGNETIC
from hydro.problem.setup import Setup
from hydro.snapshot import Snapshot

SourceFunction = Callable[[Snapshot], Mapping[str, ArrayLike]]
"""From the fields, the rates of `mass`, `momentum_x`, ... and `energy`, per unit volume."""


class StoredState(NamedTuple):
    """The components of a state as they lie in memory."""

    gas: Conserved
    """Its energy leaves out B²/2, so a cell's pressure does not depend on the faces around it."""
    field: Fields
    """B, if there is any. A component along an axis of the mesh lies on the cell's lower face."""
    tracers: Fields
    """ρX for each."""


class Model:
    """It knows no block, so it can tell how many ghosts one needs."""

    def __init__(self, setup: Setup, source: SourceFunction | None = None) -> None:
        self.setup, self.source, self.scheme = setup, source, setup.scheme
        self.grid = grid = setup.mesh.grid
        self.geometry, self.dimensions = grid.geometry, len(grid.axes)
        self.curved = grid.geometry != "cartesian"
        self.bends = list(AXES).index(grid.geometry)
        """The number of directions in which a surface of constant r is curved."""
        self.magnetic = setup.physics.equations == "mhd"
        self.names = setup.slots
        """The name of the primitive field in each place."""
        self.components, self.width = len(self.names), MAGNETIC + 3 * self.magnetic
        """The length of a state, with and without its tracers."""
        self.has_half_step = setup.scheme.integrator == "hancock" and setup.scheme.radius > 0
        self.tied = np.zeros((self.dimensions, 2), bool)
        """For each side, whether it is a wall that field lines cross, and so are tied to."""

        self.eos, self.clock = setup.physics.eos, Clock()
        self.frozen = setup.physics.frozen_among([*self.names, "temperature"])
        self.freezes_field = self.magnetic and self.names[MAGNETIC] in self.frozen
        self.is_kinematic = setup.is_kinematic
        """Whether the velocity is frozen, so that the flow is transport by it alone."""
        self.floors = np.zeros(2)
        """The least density and pressure of a sound cell."""
        self.tracer_bounds = np.zeros((self.components - self.width, 2))
        self.tracer_sets = np.full(self.components - self.width, -1)
        """For each tracer, the number of the set in which it adds up to one, or −1."""
        inert = [is_inert(setup, n, source is not None) for n in range(self.dimensions)]
        self.per_widths = [(not flag) / a.width for a, flag in zip(grid.axes, inert, strict=True)]
        """1/Δx; or zero along an axis on which nothing can happen."""
        rates = [self.per_widths[0] * _centre_penalty(grid), *self.per_widths[1:]]
        self.spacing = np.array([*rates, math.fsum(rates) * (not self.is_kinematic)])
        """1/Δx for each axis, and the sum of those along which sound runs."""
        self.ratios, self.half_ratios = np.zeros((2, self.dimensions))
        """Δt/Δx for each axis, and half of that."""
        self._stage = np.array([0.0, 1.0])
        self.dt, self.weight = uniform(self._stage)
        self.volume = (
            RADIAL_VOLUME if self.curved else number(math.prod(a.width for a in grid.axes))
        )

    def set_step(self, dt: float, weight: float) -> None:
        """Set the time step and the weight of the next stage."""
        self._stage[0], self._stage[1] = dt, weight
        for axis, per_width in enumerate(self.per_widths):
            self.ratios[axis], self.half_ratios[axis] = dt * per_width, 0.5 * dt * per_width

    def stored(self, name: str) -> StoredState:
        """The components of a state of this name."""
        parts = stored(name, self.components)
        return StoredState(
            Conserved(*parts[:MAGNETIC]), parts[MAGNETIC : self.width], parts[self.width :]
        )

    def staggered(self, component: int) -> int | None:
        """The axis on whose faces a component lies, if any."""
        axis = component - MAGNETIC
        return axis if self.magnetic and 0 <= axis < self.dimensions else None

    @property
    def coordinates(self) -> tuple[tuple[str, Field], ...]:
        """The middle of a cell: the name and the value of each coordinate."""
        return tuple(
            (axis.name, stored(f"centres_{n}", 1)[0]) for n, axis in enumerate(self.grid.axes)
        )


def _centre_penalty(grid: Grid) -> float:
    """The first cell of a radius has a large face for its volume, which shortens the stable step.

    Measured with noise, the limit falls to 0.9 on an axis, where A Δr/V is 2, and to 0.5 at a
    centre, where it is 3. This gives 0.8 and 0.5, and 1 far from either.
    """
    axis = grid.axes[0]
    first = Grid(grid.geometry, (Axis(axis.name, axis.lower, axis.lower + axis.width, 1),))
    return 1 + float(first.areas(0)[1] * first.axes[0].width / first.measures(0)[0] - 1) ** 2 / 4


_RADIAL = stored("radial", 10)
AREAS, TORQUE_ARMS = _RADIAL[0:2], _RADIAL[2:4]
"""A Δr/V for a cell's lower and upper face, and the same times r_face/r_cell."""
CURVATURE, RADIUS, RADIAL_VOLUME = _RADIAL[4:7]
"""Δr/r, r and V of a cell."""
FACE_CURVATURE, CURL_WEIGHTS = _RADIAL[7], _RADIAL[8:10]
"""For a lower face: Δr/r, and the radii of the cells beside it over its own."""
