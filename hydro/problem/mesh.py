"""The `mesh` section."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from hydro.formulas.dimensions import LENGTH
from hydro.formulas.expression import Formula
from hydro.mesh.grid import AXES, Axis, Grid
from hydro.problem.boundaries import Boundary
from hydro.problem.keys import REQUIRED, Choice, Kind, key


@dataclass(frozen=True, kw_only=True)
class MeshAxis:
    """One axis of the mesh."""

    range: tuple[float, float] = key(
        Kind.RANGE, "`[lower, upper]`; each axis has these three keys", REQUIRED, LENGTH
    )
    cells: int = key(Kind.COUNT, "the number of cells", REQUIRED)
    boundary: tuple[Boundary, Boundary] = key(
        Kind.BOUNDARIES,
        "one for both sides, or `[lower, upper]`; by default `outflow`",
        (Boundary("outflow"),) * 2,
    )


@dataclass(frozen=True, kw_only=True)
class Mesh:
    """The geometry and its axes."""

    geometry: str = key(
        Choice("geometry", AXES),
        "with the axes x, y, z; r, z; or r, used in that order",
        "cartesian",
    )
    x: MeshAxis | None = key(MeshAxis)
    y: MeshAxis | None = key(MeshAxis)
    r: MeshAxis | None = key(MeshAxis)
    z: MeshAxis | None = key(MeshAxis)
    distortion: Mapping[str, Formula] | None = key(
        Kind.BY_AXIS, "formulas that move the nodes, by axis; Lagrangian", unit=LENGTH
    )

    @property
    def axes(self) -> dict[str, MeshAxis]:
        """The axes in use, in order."""
        return {name: getattr(self, name) for name in AXES[self.geometry] if getattr(self, name)}

    @property
    def sides(self) -> list[tuple[Boundary, Boundary]]:
        """The boundaries of each axis."""
        return [axis.boundary for axis in self.axes.values()]

    @cached_property
    def grid(self) -> Grid:
        """The cells."""
        axes = (
            Axis(n, float(a.range[0]), float(a.range[1]), a.cells) for n, a in self.axes.items()
        )
        return Grid(self.geometry, tuple(axes))
