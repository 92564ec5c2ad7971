"""The layout of a liquid's state, and the places of its cells and faces."""

from collections.abc import Collection

import numpy as np

from hydro.eulerian.domain import UniformDomain
from hydro.eulerian.model import Model
from hydro.eulerian.patch import Patch
from hydro.formulas.lowering import Law
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Field, stored, uniform
from hydro.physics.state import VELOCITY
from hydro.problem.physics import INCOMPRESSIBLE

Named = tuple[tuple[str, Field], ...]
"""The variables of a law, as a pipeline takes them."""


@pointwise
def value_of(law: Law, variables: State) -> Lanes:
    """That of a formula."""
    return law(**dict(variables))


@pointwise
def per_first(amount: Lanes, first: Lanes) -> Lanes:
    """X from ρX or hX; zero on dry land."""
    return where(first > 0, amount / first, 0.0)


class LiquidModel(Model):
    """A state is the density or depth, the velocity or discharge, any pressure, and each tracer
    times the first. The velocity of incompressible flow lies on the cells' lower faces.
    """

    def _lay_out_state(self) -> None:
        self.names, self.components = self.setup.slots, len(self.setup.slots)
        self.tracers = slice(self.components - len(self.setup.initial.tracers), self.components)
        self.per_widths = [1 / axis.width for axis in self.grid.axes]
        self.ratios, self.half_ratios = np.zeros((2, self.dimensions))
        self.stage = np.array([0.0, 1.0])
        self.dt, self.weight = uniform(self.stage)
        self.bounds = np.zeros((self.components, 2))
        """The least and the greatest that the density and each tracer have been."""
        self.is_staggered = self.setup.physics.equations == INCOMPRESSIBLE

    def staggered(self, component: int) -> int | None:
        axis = component - VELOCITY
        return axis if self.is_staggered and 0 <= axis < self.dimensions else None

    def places(self, on_faces: Collection[int | None] = ()) -> Named:
        """The coordinates of a cell, or of its lower face. Unlike `coordinates`, they go on beyond
        the sides.
        """
        return tuple(
            (axis.name, stored(f"places_{n}", 2)[n in on_faces])
            for n, axis in enumerate(self.grid.axes)
        )


def places_of(patch: Patch, on_faces: Collection[int | None] = ()) -> dict[str, np.ndarray]:
    """`LiquidModel.places` in a block and its ghosts, as arrays that broadcast."""
    indices = [patch.with_ghosts(n) for n in range(3)]
    for n in range(patch.model.dimensions):
        if patch.kinds(n)[0].is_periodic:
            indices[n] = patch.inside(n)
    return patch.grid.coordinates(indices, [n for n in range(3) if n in on_faces])


def keep_places(domain: UniformDomain) -> None:
    """Store those, and the `coordinates`."""
    domain.keep_coordinates()
    both = zip(*(places_of(domain, faces).values() for faces in ((), range(3))), strict=True)
    for axis, pair in enumerate(both):
        domain.keep(f"places_{axis}", np.array(pair))
