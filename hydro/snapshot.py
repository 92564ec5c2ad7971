"""The fields at one instant."""

import io
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from hydro.errors import SetupError
from hydro.formulas.dimensions import LENGTH, MASS, Dimension, dimension_of
from hydro.formulas.units import PLAIN, Units
from hydro.mesh.axis import ANGLES, Axis
from hydro.mesh.grid import VELOCITY, Deformation, Grid, components_of
from hydro.names import match, unknown

Particles = dict[str, np.ndarray]
"""Of one set, in the order of their `id`: x, y, z, velocity_x, ..., mass, and more for tracers."""


def dimension_of_column(name: str) -> Dimension:
    """That of one of those."""
    return MASS if name == "mass" else dimension_of(name)


class Distribution(NamedTuple):
    """That of one species of a kinetic run, and the axes of its velocity."""

    values: np.ndarray
    axes: tuple[Axis, ...]


class Slab(dict[str, np.ndarray]):
    """A part of a snapshot, with the same keys."""

    extents: dict[str, list[np.ndarray]]
    """For each axis, the lower and upper end of each cell, as arrays that broadcast."""


class Snapshot(Mapping[str, np.ndarray]):
    """Fields by name, with each axis' coordinate and the cells' `volume`.

    All have one shape, and are indexed in the order of the axes.
    """

    def __init__(
        self,
        time: float,
        step: int,
        grid: Grid,
        gamma: float,
        fields: dict[str, np.ndarray],
        deformation: Deformation | None = None,
        box: tuple[range, ...] | None = None,
        units: Units = PLAIN,
    ) -> None:
        self.time, self.step, self.gamma, self.units = time, step, gamma, units
        self.grid, self.fields, self.deformation = grid, fields, deformation
        self.box = box or grid.box
        """The cells that it holds: all, except on one of several ranks."""
        self.first_faces: dict[str, np.ndarray] = {}
        """From a file: the normal field on the lower sides, which fixes that on all faces."""
        self.particles: dict[str, Particles] = {}
        """By the name of their set. Places and velocities are Cartesian on every mesh."""
        self.distributions: dict[str, Distribution] = {}
        self.left_out: tuple[str, ...] = ()
        """The fields that `output.fields` has dropped."""
        self.dimensions: dict[str, Dimension] = {}
        """Those of fields that their names do not tell."""
        self._axes = [axis.name for axis in grid.axes]

    @property
    def is_liquid(self) -> bool:
        """Whether it is of incompressible flow or shallow water, which have no temperature."""
        return self.gamma == np.inf and not self.distributions

    def _species(self, name: str) -> Distribution:
        if (found := match(name, self.distributions)) is None:
            has_none = "" if self.distributions else " Only a kinetic run has any."
            raise KeyError(unknown("species", name, self.distributions) + has_none)
        return self.distributions[found]

    def distribution(self, species: str) -> np.ndarray:
        """That of a kinetic run, indexed by the axes of space and then those of `velocities`."""
        return self._species(species).values

    def velocities(self, species: str) -> dict[str, np.ndarray]:
        """The centres of its cells along each velocity."""
        return {axis.name: axis.centres for axis in self._species(species).axes}

    @property
    def nodes(self) -> dict[str, np.ndarray]:
        """Each coordinate of the cells' corners, with one more entry than cells along each axis."""
        regular = np.meshgrid(*(axis.faces for axis in self.grid.axes), indexing="ij", copy=False)
        return dict(
            zip(self._axes, self.deformation.nodes if self.deformation else regular, strict=True)
        )

    def __getitem__(self, key: str) -> np.ndarray:
        name = match(key, self)
        if name is None:
            try:
                return self.evaluate(key)
            except SetupError as error:
                raise KeyError(str(error)) from None
        if name in self.fields:
            return self.fields[name]
        return self._geometry(name)

    def __contains__(self, key: object) -> bool:
        """Like its keys, this leaves out the derived fields."""
        return match(key, self) is not None

    def evaluate(self, formula: str) -> np.ndarray:
        """A derived field, or a formula of any fields, the coordinates and `t`, in all cells."""
        return import_module("hydro.analysis.derived").field_of(self, formula)[1]

    def _geometry(self, name: str) -> np.ndarray:
        if name == "volume":
            return self.deformation.volumes if self.deformation else self.grid.volumes(self.box)
        if self.deformation:
            return np.mean(self.deformation.extent(self._axes.index(name)), axis=0)
        centres, shape = self.grid.coordinates(self.box)[name], tuple(map(len, self.box))
        return np.broadcast_to(centres, shape).reshape(shape[: len(self._axes)])

    def __iter__(self) -> Iterator[str]:
        return iter([*self.fields, *self._axes, "volume"])

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def uniform(self, level: int | None = None) -> "Snapshot":
        """A refined mesh as a regular one. This is one already."""
        if level:
            raise SetupError(f"this mesh is not refined, so it has no level {level!r}")
        return self

    def in_units(self, units: Units) -> "Snapshot":
        """That of a fixed mesh, in another system."""
        if units == self.units or self.deformation:
            return self

        def converted(fields: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
            return {n: v * self.units.size_in(units, dimension_of(n)) for n, v in fields.items()}

        size = self.units.size_in(units, LENGTH)
        axes = (a if a.name in ANGLES else a.between(a.faces * size) for a in self.grid.axes)
        grid = Grid(self.grid.geometry, tuple(axes))
        found = Snapshot(
            self.time, self.step, grid, self.gamma, converted(self.fields), units=units
        )
        found.first_faces = converted(self.first_faces)
        found.particles = {
            name: {
                n: v if n == "id" else v * self.units.size_in(units, dimension_of_column(n))
                for n, v in own.items()
            }
            for name, own in self.particles.items()
        }
        return found

    def slabs(self) -> Iterator[Slab]:
        """Parts that cover the mesh, small enough for NumPy's temporaries not to matter."""
        whole, count = dict(self), len(self._axes)
        moved = self.deformation and [self.deformation.extent(n) for n in range(count)]
        for box in self.grid.slabs(self.box):
            cells = tuple(
                slice(part.start - own.start, part.stop - own.start)
                for part, own in zip(box[:count], self.box, strict=False)
            )
            slab = Slab({name: values[cells] for name, values in whole.items()})
            slab.extents = {}
            for n, (axis, indices) in enumerate(
                zip(self.grid.axes, np.ix_(*box[:count]), strict=True)
            ):
                regular = [axis.position(indices + end) for end in (0, 1)]
                slab.extents[axis.name] = [ends[cells] for ends in moved[n]] if moved else regular
            yield slab

    def to_yt(self) -> Any:
        """The same as a dataset of yt, with the true volumes on any fixed mesh."""
        return import_module("hydro.io.for_yt").to_yt(self)

    def to_xarray(self) -> Any:
        """The same as a dataset of xarray."""
        return import_module("hydro.analysis.for_xarray").to_xarray(self)

    def _repr_png_(self) -> bytes:
        """The picture that a notebook shows. It looks for this method on the object itself, so
        the painter, which depends on this class, is looked up by name.
        """
        draw = import_module("hydro.analysis.picture").draw
        draw(stream := io.BytesIO(), self, "", None, dpi=80)
        return stream.getvalue()

    def __repr__(self) -> str:
        cells = " × ".join(map(str, self.grid.shape))
        when = self.units.show(self.time)
        return f"<Snapshot at t = {when}, step {self.step}: {cells} cells, {', '.join(self)}>"


def has_bodies(snapshot: Snapshot) -> bool:
    """A tracer may be named `solid` too, but it moves."""
    if (solid := snapshot.fields.get("solid")) is None:
        return False
    return not any(
        snapshot[name][solid == 1].any() for name in components_of(VELOCITY, snapshot.fields)
    )
