"""The `mesh` section."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hydro.formulas.dimensions import LENGTH, TEMPERATURE
from hydro.formulas.expression import Formula
from hydro.mesh.grid import AXES, Axis, Grid
from hydro.mesh.spacing import stretched_faces
from hydro.problem.boundaries import Boundary
from hydro.problem.keys import REQUIRED, Choice, Kind, key
from hydro.problem.kinetic import VELOCITY_AXES, VelocityAxis

THRESHOLD = 0.01


@dataclass(frozen=True, kw_only=True)
class MeshAxis:
    """One axis of the mesh."""

    range: tuple[float, float] = key(
        Kind.RANGE, "`[lower, upper]`; each axis has these four keys", REQUIRED, LENGTH
    )
    cells: int = key(Kind.COUNT, "the number of cells", REQUIRED)
    boundary: tuple[Boundary, Boundary] = key(
        Kind.BOUNDARIES,
        "one for both sides, or `[lower, upper]`; by default `outflow`, or for phi `periodic`",
    )
    spacing: str | Formula | None = key(
        Kind.SPACING, "`uniform`, the default; `log`; or a formula for the cells' relative width"
    )

    def laid_out(self, name: str) -> Axis:
        """Its cells. Raises ValueError."""
        axis, spacing = Axis(name, *map(float, self.range), self.cells), self.spacing  # type: ignore[call-arg, arg-type]
        if not spacing or self.cells == 1:
            return axis
        if isinstance(spacing, Formula):
            faces = stretched_faces(*self.range, self.cells, lambda x: spacing({name: x}))
        else:
            faces = np.geomspace(*self.range, self.cells + 1)
        return replace(axis, nodes=tuple(faces.tolist()))


@dataclass(frozen=True, kw_only=True)
class Refinement:
    """Where the mesh is finer."""

    levels: int = key(Kind.WHOLE, "those beyond the base mesh; each halves the cells", REQUIRED)
    follow: tuple[str, ...] | None = key(
        Kind.FOLLOWED,
        "the fields whose error estimate refines the mesh; "
        "without `where` or `jeans`, density and pressure",
    )
    threshold: float | None = key(
        Kind.POSITIVE, f"the estimate above which a block is split; by default {THRESHOLD}"
    )
    where: Formula | None = key(
        Kind.CONDITION, "the mesh is finest where this holds: of position, `t` and the fields"
    )
    jeans: float | None = key(
        Kind.POSITIVE, "with self-gravity, the least cells in a Jeans length; 16 is usual"
    )
    block: int | None = key(
        Kind.COUNT,
        "the cells along a block's side, as nearly as they fit; by default 32, in 3-D 16",
    )


@dataclass(frozen=True, kw_only=True)
class Body:
    """A solid at rest on the mesh."""

    where: Formula | None = key(Kind.OF_POSITION)
    distance: Formula | None = key(Kind.OF_POSITION, unit=LENGTH)
    no_slip: bool | None = key(Kind.FLAG)
    temperature: Formula | None = key(Kind.OF_POSITION, unit=TEMPERATURE)


@dataclass(frozen=True, kw_only=True)
class Mesh:
    """The geometry and its axes."""

    geometry: str = key(
        Choice("geometry", AXES),
        "with the axes x, y, z in that order; r and any of phi, z; or r and any of theta, phi",
        "cartesian",
    )
    x: MeshAxis | None = key(MeshAxis)
    y: MeshAxis | None = key(MeshAxis)
    r: MeshAxis | None = key(MeshAxis)
    theta: MeshAxis | None = key(MeshAxis)
    phi: MeshAxis | None = key(MeshAxis)
    z: MeshAxis | None = key(MeshAxis)
    velocity_x: VelocityAxis | None = key(VelocityAxis)
    velocity_y: VelocityAxis | None = key(VelocityAxis)
    velocity_z: VelocityAxis | None = key(VelocityAxis)
    centres: str | None = key(
        Choice("place", ["centroids", "midpoints"]),
        "where the values of a fixed, curved mesh lie; by default at the first",
    )
    distortion: Mapping[str, Formula] | None = key(
        Kind.BY_AXIS, "formulas that move the nodes, by axis; Lagrangian", unit=LENGTH
    )
    refinement: Refinement | None = key(Refinement)
    bodies: Mapping[str, Body] | None = key(
        Kind.BODIES, "solids, each by `where` or by its `distance`"
    )

    @property
    def axes(self) -> dict[str, MeshAxis]:
        """The axes in use, in order."""
        return {name: getattr(self, name) for name in AXES[self.geometry] if getattr(self, name)}

    @property
    def velocities(self) -> dict[str, VelocityAxis]:
        """The axes of a kinetic run's velocity, in order."""
        return {name: getattr(self, name) for name in VELOCITY_AXES if getattr(self, name)}

    @property
    def sides(self) -> list[tuple[Boundary, Boundary]]:
        """The boundaries of each axis."""
        return [axis.boundary for axis in self.axes.values()]

    @cached_property
    def grid(self) -> Grid:
        """The cells; with refinement, those of the base mesh."""
        grid = Grid(self.geometry, tuple(axis.laid_out(n) for n, axis in self.axes.items()))
        return grid.with_centroids() if self.centres == "centroids" else grid
