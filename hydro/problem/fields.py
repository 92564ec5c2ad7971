"""Fields in a setup: formulas, and from Python also arrays and functions of the coordinates."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from hydro.formulas.expression import Formula
from hydro.mesh.block import Box
from hydro.mesh.grid import VECTOR_OF, VECTOR_POTENTIAL, Grid, closed_box
from hydro.problem.means import mean_over

POSITIVE = ("density", "pressure")
"""The fields that a complete state has, and that must be above zero."""

_ABOVE_ZERO = (*POSITIVE, "temperature", "electron_temperature")

Points = dict[str, np.ndarray]


RADIATION = "radiation per mass"
"""The last tracer, if radiation has its own energy. No formula can name it."""


def _widths(grid: Grid, on_faces: Collection[int]) -> dict[str, float]:
    return {a.name: a.width for n, a in enumerate(grid.axes) if n not in on_faces and a.cells > 1}


class Table:
    """A field given cell by cell: an array, or a function that makes one."""

    def __init__(self, source: Any, name: str) -> None:
        self.source, self.name = source, name
        self.known: np.ndarray | None = None
        """The values, once they have been read."""
        self.time: float | None = None
        """That of the snapshot which they came from, if any."""
        self.is_refined = False
        self.is_averaged = False
        """Whether a function gives its means over the cells."""

    def refine(self) -> None:
        """Say that it will be wanted `on_level`s."""
        self.is_refined = True

    @property
    def is_pointwise(self) -> bool:
        """Whether it has a value at any point."""
        return callable(self.source)

    def on_level(self, grid: Grid, box: Box, on_faces: Collection[int]) -> np.ndarray:
        """In a box of a refined mesh. An array is that of the base mesh: constant in each cell of
        that, and linear between its faces.
        """
        values, shape = self.values(grid.base, on_faces), tuple(map(len, box))
        if self.is_pointwise:
            places = grid.coordinates(box, on_faces).items()
            wanted = shape[: len(grid.axes)]
            points = {n: np.broadcast_to(v, shape).reshape(wanted) for n, v in places}
            return np.broadcast_to(self._read(grid, on_faces, points), wanted).reshape(shape)
        cells = [np.divmod(box[n], axis.parts) for n, axis in enumerate(grid.axes)]
        values = values[tuple(slice(below[0], below[-1] + 2) for below, _ in cells)]
        for n, (below, within) in enumerate(cells):
            lower, upper = (values.take(below - below[0] + k, n, mode="clip") for k in (0, 1))
            share = np.expand_dims(within / grid.axes[n].parts, [m for m in range(3) if m != n])
            values = (1 - share) * lower + share * upper if n in on_faces else lower
        return values

    def values(
        self, grid: Grid, on_faces: Collection[int] = (), points: Points | None = None
    ) -> np.ndarray:
        """The values in all cells, or along some axes on all faces, as a 3-D array.

        An array that has a value for each cell is averaged onto the faces. A function gets the
        `points` in place of the grid's, if they are given. Raises ValueError.
        """
        if self.known is None:
            box = closed_box(grid.box, on_faces)
            shape = tuple(map(len, box))
            wanted = shape[: len(grid.axes)]
            places = points or {
                n: np.broadcast_to(v, shape) for n, v in grid.coordinates(box, on_faces).items()
            }
            values = mean_over(
                functools.partial(self._read, grid, on_faces),
                {n: v.reshape(wanted) for n, v in places.items()},
                _widths(grid, on_faces) if self.is_averaged and self.is_pointwise else {},
            )
            if values.dtype.kind not in "biuf":
                raise ValueError(f"expected real numbers, not values of type {values.dtype}")
            if values.shape == grid.shape and VECTOR_OF.get(self.name) != VECTOR_POTENTIAL:
                for axis in on_faces:
                    ends = np.arange(-1, grid.shape[axis] + 1)
                    padded = np.moveaxis(values.take(ends, axis, mode="clip"), axis, 0)
                    values = np.moveaxis(0.5 * (padded[1:] + padded[:-1]), 0, axis)
            if values.shape not in (wanted, ()):
                raise ValueError(f"the array has shape {values.shape}, but the mesh needs {wanted}")
            self.known = np.broadcast_to(values, wanted)
            if not self.is_refined:
                self._forget_source()
        return self.known.reshape((*self.known.shape, 1, 1)[:3])

    def _read(self, grid: Grid, on_faces: Collection[int], points: Points) -> Any:
        return _call(self.source, points) if callable(self.source) else self.source

    def _forget_source(self) -> None:
        """Let go of what was only needed to find the values."""


class Derived(Table):
    """A formula of other fields, which are given cell by cell."""

    def __init__(self, formula: Formula, name: str, others: Mapping[str, Table]) -> None:
        super().__init__(formula, name)
        self._others = others

    def refine(self) -> None:
        super().refine()
        for one in self._others.values():
            one.refine()

    @property
    def is_pointwise(self) -> bool:
        return False

    def on_level(self, grid: Grid, box: Box, on_faces: Collection[int]) -> np.ndarray:
        on_base = super().on_level(grid, box, on_faces)
        if on_faces:
            return on_base
        values = {name: one.on_level(grid, box, ()) for name, one in self._others.items()}
        return self.source(grid.coordinates(box) | values)

    def _read(self, grid: Grid, on_faces: Collection[int], points: Points) -> Any:
        if on_faces:  # it is found in the cells, and then averaged
            points = {
                n: v.reshape(v.shape[: len(grid.axes)])
                for n, v in grid.coordinates(grid.box).items()
            }
        given = None if on_faces else points
        values = {
            n: one.values(grid, (), given).reshape(grid.shape) for n, one in self._others.items()
        }
        return np.broadcast_to(self.source(points | values), grid.shape)


@dataclass(frozen=True)
class Computed:
    """A field of the exact solution, from a function of the coordinates and `t`."""

    function: Callable[..., Any]
    coordinates: tuple[str, ...]
    entry: str | None = None
    """The field's name in the dict that the function returns, if it returns one."""

    def __call__(self, values: Mapping[str, Any]) -> Any:
        found = _call(self.function, {name: values[name] for name in (*self.coordinates, "t")})
        return found if self.entry is None else found[self.entry]


def _call(function: Callable[..., Any], coordinates: dict[str, np.ndarray]) -> Any:
    """Pass the coordinates by name if the function's parameters name them, otherwise in order."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # some built-in functions have none
        return function(*coordinates.values())
    named = signature.parameters.values()
    if named and all(p.name in coordinates and p.kind != p.POSITIONAL_ONLY for p in named):
        return function(**{name: coordinates[name] for name in signature.parameters})
    try:
        signature.bind(*coordinates)
    except TypeError:
        raise ValueError(f"the function must take {', '.join(coordinates)}") from None
    return function(*coordinates.values())


@dataclass(frozen=True)
class Hydrostatic:
    """The field that balances gravity and has this value at one height."""

    value: Formula
    at: float
    along: str | None = None
    """The axis, if gravity does not tell."""
    temperature: "Formula | Table | None" = None
    """If that is given, and the density is not."""


Profile = Formula | Table


Given = TypeVar("Given")


class Profiles(Mapping[str, Given]):
    """The fields of a state by name. Some of them are `tracers`."""

    def __init__(
        self,
        fields: Mapping[str, Given] | None = None,
        tracers: Iterable[str] = (),
        given: Mapping[str, Given] | None = None,
    ) -> None:
        self._fields, self.tracers = dict(fields or {}), tuple(tracers)
        self.given = dict(self._fields if given is None else given)
        """As the setup has them, where they may use each other and the temperature."""

    def __getitem__(self, name: str) -> Given:
        return self._fields[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)


def is_valid(name: str, values: np.ndarray) -> np.ndarray:
    """Where a field has a value that it may have."""
    return np.isfinite(values) & (values > 0 if name in _ABOVE_ZERO else True)


def requirement(name: str) -> str:
    """What `is_valid` asks, in words."""
    return "positive and finite" if name in _ABOVE_ZERO else "finite"


def first_cell(mask: np.ndarray, box: Box) -> tuple[int, ...]:
    """The index on the mesh of the first cell of a box where the mask holds."""
    inside = np.unravel_index(np.argmax(mask), mask.shape)
    return tuple(part[index] for index, part in zip(inside, box, strict=True))


def sample(
    profile: Profile | Hydrostatic,
    name: str,
    grid: Grid,
    box: Box,
    time: float = 0.0,
    on_faces: Collection[int] = (),
    is_averaged: bool = False,
) -> np.ndarray:
    """A field at the points that `Grid.coordinates` gives, or its means round them.
    Raises ValueError if it is not valid.
    """
    assert not isinstance(profile, Hydrostatic)
    if isinstance(profile, Table) and profile.is_refined:
        values = profile.on_level(grid, box, on_faces)
    elif isinstance(profile, Table):
        values = profile.values(grid, on_faces)[tuple(slice(part.start, part.stop) for part in box)]
    else:
        widths = _widths(grid, on_faces) if is_averaged else {}
        points: dict[str, Any] = {**grid.coordinates(box, on_faces), "t": time}
        values = mean_over(
            profile, points, {n: w for n, w in widths.items() if n in profile.variables}
        )
    values = np.broadcast_to(np.asarray(values, float), tuple(map(len, box)))
    invalid = ~is_valid(name, values)
    if invalid.any():
        place = grid.describe(first_cell(invalid, box))
        raise ValueError(f"must be {requirement(name)}, but is {values[invalid][0]:g} at {place}")
    return values
