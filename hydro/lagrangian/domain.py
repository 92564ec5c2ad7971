"""What the parts of the solver share: the mesh, the stored arrays, and sweeps over them."""

import itertools
from typing import Any

import numpy as np

from hydro.formulas.lowering import Clock
from hydro.kernels.common import compensated_sum
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, Stored, as_uniforms, stored
from hydro.kernels.states import componentwise, leaves
from hydro.kernels.sweep import Sweep
from hydro.kernels.threads import Team
from hydro.lagrangian import layout
from hydro.lagrangian.mesh import GHOSTS, MovingMesh
from hydro.mesh.block import BlockArray, Box
from hydro.parallel.ranks import ranks
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.eos.mixture import OneOf, mixture_of
from hydro.problem.setup import Setup
from hydro.solver import Entry


@pointwise
def _add_where_matter(amount: Lanes, mass: Lanes, so_far: State) -> State:
    """A running sum that leaves out what lies beyond the mesh."""
    return compensated_sum(where(mass > 0, amount, 0.0), 1.0, so_far)


def book(pipeline: Pipeline, entry: Entry, amount: Field, mass: Field = layout.MASS) -> None:
    """Add up an amount where there is a mass. Such sums come first among a pipeline's totals."""
    pipeline.fold(entry, _add_where_matter, amount, mass, size=2)


def booked(sweep: Sweep, totals: np.ndarray) -> dict[Entry, float]:
    """Those sums, over all ranks."""
    entries = [name for name in sweep.names[::2] if isinstance(name, Entry)]
    terms = (totals[:, 2 * n : 2 * n + 2].ravel().tolist() for n in range(len(entries)))
    return dict(zip(entries, ranks.exact_sums(list(terms)), strict=True))


def maxima(totals: np.ndarray) -> list[float]:
    """The largest value of each total, over all ranks."""
    return ranks.maxima(totals.max(axis=(0, 2)).tolist())


class Domain:
    """`state` and `result` stand as the examples for states, which change places."""

    def __init__(self, setup: Setup, mesh: MovingMesh, team: Team) -> None:
        self.setup, self.mesh, self._team = setup, mesh, team
        self.arrays: dict[str, BlockArray] = {}
        self.clock, physics = Clock(), setup.physics
        self.variables = set().union(*(law.variables for law in setup.laws))
        """Those that the formulas of the physics have."""
        self.is_rotating = setup.has_swirl
        names = setup.initial.tracers
        acts = (
            physics.sources
            or physics.damping
            or physics.tracer_diffusivity
            or mesh.is_remapped
            or physics.has_light
        )
        names = names if acts or not self.variables.isdisjoint(names) else ()
        sizes = layout.sizes(mesh.dimensions)
        self.components = sizes["state"] + len(names)
        self.tracers = dict(
            zip(names, stored("state", self.components)[sizes["state"] :], strict=True)
        )
        """They are part of the state only if they change, or a formula has one."""
        for name in ("state", "result"):
            self.allocate(name, self.components)
        self.matter = self.allocate("matter", sizes["matter"])
        self.drive = self.allocate("drive", sizes["drive"])
        self.media = tuple(as_uniforms(State(*physics.media)))
        self.materials: Fields = ()
        """Each one's share of a cell's volume; and then its mass there, if cells can be mixed."""
        if physics.materials:
            self.materials = stored("fractions", len(self.media) * (1 + mesh.is_remapped))
            self.allocate("fractions", len(self.materials))
        self.fractions, masses = (
            self.materials[: len(self.media)],
            self.materials[len(self.media) :],
        )
        self.mixture = mixture_of(self.media, masses + self.fractions) if masses else None
        self.eos = self.eos_with(layout.GAMMA, self.fractions, masses)
        """For pipelines."""

    def eos_with(self, gamma: Field, fractions: Fields, masses: Fields) -> EquationOfState:
        """That of a cell which has these."""
        if self.setup.physics.differs_in_gamma_alone:
            return self.media[-1].replace(gamma=gamma)
        if masses:
            return mixture_of(self.media, masses + fractions)
        if fractions:
            return OneOf(1.0, self.media[-1].gas_constant, State(*self.media), State(*fractions))
        return self.media[-1]

    def allocate(self, name: str, components: int) -> BlockArray:
        """A new array that pipelines can read by this name."""
        self.arrays[name] = self.mesh.block.allocate(components)
        return self.arrays[name]

    def keep(self, values: np.ndarray) -> Field:
        """A field with its ghosts, that has length one where it is uniform."""
        self.arrays[name := str(len(self.arrays))] = self.mesh.block.holding(
            values.reshape(1, *values.shape, *[1] * (3 - values.ndim))
        )
        return stored(name, 1)[0]

    def indices(self, axis: int) -> np.ndarray:
        """Those of the block along an axis, with its ghosts, for `keep`."""
        own = np.array(self.mesh.block.with_margin(GHOSTS)[axis])
        return np.expand_dims(own, [n for n in range(3) if n != axis])

    def keep_cells(self, name: str, values: Any) -> Any:
        """Fields, from nested states of arrays for this rank's cells."""
        array, places = self.allocate(name, len(list(leaves(values)))), itertools.count()

        def kept(one: np.ndarray) -> Field:
            field = Field(Stored(name, next(places)))
            self.mesh.cells(array, field)[...] = one
            return field

        fields = componentwise(kept, values)
        self.mesh.wrap(array)
        return fields

    def sweep(
        self, pipeline: Pipeline, box: Box | None = None, first: tuple[str, ...] = ()
    ) -> Sweep:
        """Compile a pipeline, for the block or a box. Its `run` takes the arrays that are named
        `first`, or state and result.
        """
        team = self._team if box is None else Team(1)
        return Sweep(
            pipeline, self.mesh.block, team, {n: self.arrays[n] for n in first} | self.arrays, box
        )
