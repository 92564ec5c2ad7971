"""The fixed mesh: its axes, coordinates and cell volumes."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hydro.mesh.axis import ANGLES, Axis

__all__ = ["Axis"]

AXES = {
    "cartesian": ("x", "y", "z"),
    "cylindrical": ("r", "phi", "z"),
    "spherical": ("r", "theta", "phi"),
}
"""The axes that a mesh may have, in order."""


def components_along(geometry: str, axes: Sequence[str]) -> tuple[str, ...]:
    """The three components of a vector: those along these axes, and then the others."""
    others = ("z", "phi") if geometry == "cylindrical" else AXES[geometry]
    return tuple(dict.fromkeys([*axes, *others]))


VELOCITY, MAGNETIC_FIELD, VECTOR_POTENTIAL = "velocity", "magnetic_field", "vector_potential"
FACE_FIELD = "face_field"
"""In a snapshot of fourth order, the mean of the field on a cell's two faces along each axis."""
VECTOR_OF = {
    f"{vector}_{component}": vector
    for vector in (VELOCITY, MAGNETIC_FIELD, VECTOR_POTENTIAL)
    for component in itertools.chain(*AXES.values())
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
            a.name: (a.position if n in on_faces else a.centre)(indices[n])
            for n, a in enumerate(self.axes)
        }

    @property
    def components(self) -> tuple[str, ...]:
        """The directions, in the order in which a solver holds a vector."""
        return components_along(self.geometry, [axis.name for axis in self.axes])

    @property
    def handedness(self) -> int:
        """1 if they are right-handed, otherwise −1."""
        first, second, _ = map(AXES[self.geometry].index, self.components)
        return 1 if (second - first) % 3 == 1 else -1

    @property
    def azimuth(self) -> int:
        """The direction in which gas orbits: φ, or y."""
        return self.components.index("y" if self.geometry == "cartesian" else "phi")

    @property
    def has_angles(self) -> bool:
        """Whether θ or φ is an axis."""
        return any(axis.name in ANGLES for axis in self.axes)

    @property
    def is_stretched(self) -> bool:
        """Whether the cells along some axis are not equal."""
        return any(axis.nodes for axis in self.axes)

    def resolves(self, direction: int) -> bool:
        """Whether it is an axis with several cells."""
        return direction < len(self.axes) and self.axes[direction].cells > 1

    def powers(self, direction: int | None = None) -> tuple[int, ...]:
        """For each axis, the power of r or sin θ in a length along a direction, or in a volume.
        A sphere without θ is seen at its equator.
        """
        names = self.components if direction is None else [self.components[direction]]
        scaled = {"r": ANGLES, "theta": ["phi"]}
        return tuple(sum(n in scaled.get(axis.name, ()) for n in names) for axis in self.axes)

    def refined(self, level: int) -> "Grid":
        """The whole mesh on one level."""
        return replace(self, axes=tuple(axis.refined(level) for axis in self.axes))

    @property
    def base(self) -> "Grid":
        """The first level of the mesh that this is a level of."""
        return replace(
            self, axes=tuple(replace(a, cells=a.cells // a.parts, parts=1) for a in self.axes)
        )

    def within(self, box: tuple[range, ...]) -> "Grid":
        """A box of its cells, as a mesh."""
        pairs = zip(self.axes, closed_box(box, range(3)), strict=False)
        return replace(self, axes=tuple(a.between(a.position(np.array(f))) for a, f in pairs))

    def with_centroids(self) -> "Grid":
        """The same cells, with their values at the centroids."""
        pairs = zip(self.axes, self.powers(), strict=True)
        return replace(self, axes=tuple(replace(axis, power=power) for axis, power in pairs))

    @property
    def unit_volume(self) -> float:
        """The product of the mean widths, with ∫dφ and ∫sin θ dθ for angles not in use."""
        whole = ({"theta": 2, "phi": 2 * math.pi}.get(n, 1) for n in self.components)
        unused = itertools.islice(whole, len(self.axes), 3)
        return math.prod([*(axis.width for axis in self.axes), *unused])

    def volumes(self, box: tuple[range, ...] | None = None) -> np.ndarray:
        """The volume of each cell of a box, per unit length of the straight axes not in use."""
        box, found = (box or self.box)[: len(self.axes)], np.array(self.unit_volume)
        for axis, cells, power in zip(self.axes, np.ix_(*box), self.powers(), strict=True):
            if power or axis.nodes:
                found = found * (axis.mean_scale(cells, power) * (axis.size(cells) / axis.width))
        return np.broadcast_to(found, tuple(map(len, box)))

    def describe(self, cell: tuple[int, ...]) -> str:
        """A cell's place in words."""
        pairs = list(zip(self.axes, cell, strict=False))
        level = max(axis.parts for axis in self.axes).bit_length() - 1
        place = ", ".join(f"{a.name} = {a.centre(np.array(n)):.6g}" for a, n in pairs)
        numbers = ", ".join(str(n) for _, n in pairs) + f" on level {level}" * bool(level)
        return f"{place} (cell {numbers})"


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
