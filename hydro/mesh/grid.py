"""The fixed, uniform mesh: its axes, coordinates and cell volumes."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

AXES = {"cartesian": ("x", "y", "z"), "cylindrical": ("r", "z"), "spherical": ("r",)}
"""The axes that a mesh may have, in order."""

COMPONENTS = {
    "cartesian": ("x", "y", "z"),
    "cylindrical": ("r", "z", "phi"),
    "spherical": ("r", "theta", "phi"),
}
"""The three components of a vector; the first ones lie along the axes."""

VELOCITY, MAGNETIC_FIELD, VECTOR_POTENTIAL = "velocity", "magnetic_field", "vector_potential"
VECTOR_OF = {
    f"{vector}_{component}": vector
    for vector in (VELOCITY, MAGNETIC_FIELD, VECTOR_POTENTIAL)
    for component in itertools.chain(*COMPONENTS.values())
}
"""By the name of a field, the vector of which it is a component."""

_SLAB_CELLS = 1 << 15


def components_of(vector: str, names: Iterable[str]) -> list[str]:
    """Those among some fields."""
    return [name for name in names if VECTOR_OF.get(name) == vector]


def closed_box(box: tuple[range, ...], axes: Collection[int]) -> tuple[range, ...]:
    """The faces of a box of cells along some axes: one more than its cells."""
    return tuple(range(part.start, part.stop + (n in axes)) for n, part in enumerate(box))


@dataclass(frozen=True)
class Axis:
    """Equal cells between two ends."""

    name: str
    lower: float
    upper: float
    cells: int

    @property
    def width(self) -> float:
        """The size of one cell."""
        return (self.upper - self.lower) / self.cells

    def position(self, faces: np.ndarray) -> np.ndarray:
        """The coordinate this many cells above the lower end.

        It is measured from the middle, so a symmetric range has exactly mirrored coordinates.
        """
        place = (self.lower + self.upper) / 2 + (faces - self.cells / 2) * self.width
        return np.where(faces == 0, self.lower, np.where(faces == self.cells, self.upper, place))

    @property
    def centres(self) -> np.ndarray:
        """The middle of each cell."""
        return self.position(np.arange(self.cells) + 0.5)

    @property
    def faces(self) -> np.ndarray:
        """The ends of the cells."""
        return self.position(np.arange(self.cells + 1))


@dataclass(frozen=True)
class Grid:
    """One to three axes in a geometry."""

    geometry: str
    axes: tuple[Axis, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along each axis."""
        return tuple(axis.cells for axis in self.axes)

    @property
    def cells(self) -> int:
        """The number of cells in all."""
        return math.prod(self.shape)

    @property
    def box(self) -> tuple[range, ...]:
        """All cells, as a range of indices for each of three axes."""
        return tuple(map(range, (*self.shape, 1, 1)[:3]))

    def slabs(
        self, box: tuple[range, ...] | None = None, across: int | None = None
    ) -> Iterator[tuple[range, ...]]:
        """Boxes that cover a box, by default the mesh, small enough for NumPy's temporaries not to
        matter. They are cut `across` one axis, by default the last.
        """
        box, across = box or self.box, len(self.axes) - 1 if across is None else across
        thickness = max(1, _SLAB_CELLS * len(box[across]) // math.prod(map(len, box)))
        for start in range(0, len(box[across]), thickness):
            yield (*box[:across], box[across][start : start + thickness], *box[across + 1 :])

    def coordinates(
        self, box: Sequence[Any], on_faces: Collection[int] = ()
    ) -> dict[str, np.ndarray]:
        """The centres of a box of cells, or along some axes their lower faces, as 3-D arrays that
        broadcast. Any sequences of indices may stand for its ranges.
        """
        indices = np.ix_(*box)
        return {
            a.name: a.position(indices[n] + 0.5 * (n not in on_faces))
            for n, a in enumerate(self.axes)
        }

    def areas(self, number: int) -> np.ndarray:
        """The factor that each face along an axis gives to an area: 1, 2πr or 4πr²."""
        axis = self.axes[number]
        if axis.name != "r":
            return np.ones(axis.cells + 1)
        return 4 * np.pi * axis.faces**2 if self.geometry == "spherical" else 2 * np.pi * axis.faces

    def measures(self, number: int) -> np.ndarray:
        """The factor that each cell along an axis gives to a volume: the integral of `areas`."""
        axis = self.axes[number]
        if axis.name != "r":
            return np.broadcast_to(axis.width, axis.cells)
        if self.geometry == "spherical":
            return 4 * np.pi * axis.width * (axis.centres**2 + axis.width**2 / 12)
        return 2 * np.pi * axis.width * axis.centres

    def volumes(self, box: tuple[range, ...] | None = None) -> np.ndarray:
        """The volume of each cell of a box, per unit length of the straight axes not in use."""
        box = box or self.box
        first = self.measures(0)[box[0].start : box[0].stop] * math.prod(
            axis.width for axis in self.axes[1:]
        )
        return np.broadcast_to(
            first.reshape(-1, *[1] * (len(self.axes) - 1)), tuple(map(len, box[: len(self.axes)]))
        )

    def describe(self, cell: tuple[int, ...]) -> str:
        """A cell's place in words."""
        pairs = list(zip(self.axes, cell, strict=False))
        place = ", ".join(f"{a.name} = {a.position(np.array(n + 0.5)):.6g}" for a, n in pairs)
        return f"{place} (cell {', '.join(str(n) for _, n in pairs)})"


@dataclass(frozen=True)
class Deformation:
    """A mesh that has moved with the gas."""

    nodes: np.ndarray
    """Indexed [coordinate, i, j], with one more entry than cells along each axis."""
    volumes: np.ndarray

    def extent(self, number: int) -> list[np.ndarray]:
        """One coordinate of the middle of each cell's lower and upper face along that axis."""
        values = self.nodes[number]
        for other in set(range(values.ndim)) - {number}:
            values = 0.5 * (np.delete(values, 0, other) + np.delete(values, -1, other))
        return [np.delete(values, end, number) for end in (-1, 0)]
