"""Fields in a setup: formulas, and from Python also arrays and functions of the coordinates."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hydro.config.formula import Formula
from hydro.config.names import quote
from hydro.config.scope import Scope, formula_text
from hydro.config.values import Complaints, attempt, known_keys, raise_any
from hydro.mesh.grid import Grid

POSITIVE = ("density", "pressure")
"""The fields that are required, and must be above zero."""

Box = tuple[range, ...]


class Table:
    """A field given cell by cell: an array, a function that makes one, or a .npy file."""

    def __init__(self, source: Any) -> None:
        self.source = source
        self._values: np.ndarray | None = None

    def dump(self) -> dict[str, str]:
        """How a saved setup names it. Only a file can be named."""
        return {"file": str(self.source) if isinstance(self.source, Path) else "(from Python)"}

    def values(self, grid: Grid) -> np.ndarray:
        """The value in every cell, as a 3-D array. Raises ValueError."""
        if self._values is None:
            values = np.asarray(self._read(grid))
            if values.dtype.kind not in "biuf":
                raise ValueError(f"expected real numbers, not values of type {values.dtype}")
            if values.shape not in (grid.shape, ()):
                raise ValueError(f"the array has shape {values.shape}, but the mesh {grid.shape}")
            self._values = np.broadcast_to(values, grid.shape).reshape(list(map(len, grid.box)))
        return self._values

    def _read(self, grid: Grid) -> Any:
        if callable(self.source):
            centres = np.meshgrid(*(axis.centres for axis in grid.axes), indexing="ij", copy=False)
            return _call(self.source, dict(zip((a.name for a in grid.axes), centres, strict=True)))
        if not isinstance(self.source, Path):
            return self.source
        try:
            return np.load(self.source, mmap_mode="r", allow_pickle=False)
        except (OSError, ValueError, EOFError) as error:
            reason = getattr(error, "strerror", None) or "it is not a .npy file of numbers"
            raise ValueError(f"cannot read {self.source}: {reason}") from None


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


Profile = Formula | Table


def read_formula(raw: Any, scope: Scope, variables: Iterable[str], name: str = "") -> Formula:
    """A formula of these variables. If it is a constant, its value is checked at once."""
    formula = Formula(formula_text(raw), scope, tuple(variables), salt=name)
    if formula.is_constant and not is_valid(name, formula()):
        raise ValueError(f"must be {requirement(name)}, but {quote(formula.text)} is not")
    return formula


def read_profile(raw: Any, scope: Scope, name: str) -> Profile:
    """An initial field."""
    if isinstance(raw, Mapping):
        complaints: Complaints = []
        given = known_keys(raw, ["file"], complaints)
        raise_any(complaints or [(("file",), "this key is required")] * ("file" not in given))
        return Table((scope.folder / str(given["file"])).absolute())
    if callable(raw) or getattr(raw, "shape", None):
        return Table(raw)
    return read_formula(raw, scope, scope.coordinates, name)


def read_fields(
    raw: Any, names: Iterable[str], read: Callable[[Any, str], Any], required: Iterable[str] = ()
) -> dict[str, Any]:
    """A mapping of field names to whatever `read(value, name)` makes."""
    complaints: Complaints = []
    given = known_keys(raw, names, complaints)
    complaints += [((name,), "this key is required") for name in required if name not in given]
    fields = {name: attempt(complaints, (name,), read, given[name], name) for name in given}
    raise_any(complaints)
    return fields


def is_valid(name: str, values: np.ndarray) -> np.ndarray:
    """Where a field has a value that it may have."""
    return np.isfinite(values) & (values > 0 if name in POSITIVE else True)


def requirement(name: str) -> str:
    """What `is_valid` asks, in words."""
    return "positive and finite" if name in POSITIVE else "finite"


def first_cell(mask: np.ndarray, box: Box) -> tuple[int, ...]:
    """The index on the mesh of the first cell of a box where the mask holds."""
    inside = np.unravel_index(np.argmax(mask), mask.shape)
    return tuple(int(index) + part.start for index, part in zip(inside, box, strict=True))


def sample(profile: Profile, name: str, grid: Grid, box: Box, time: float = 0.0) -> np.ndarray:
    """A field at the centres of a box of cells. Raises ValueError where it is not valid."""
    if isinstance(profile, Table):
        values = profile.values(grid)[tuple(slice(part.start, part.stop) for part in box)]
    else:
        values = profile({**grid.coordinates(box), "t": time})
    values = np.broadcast_to(np.asarray(values, float), tuple(map(len, box)))
    invalid = ~is_valid(name, values)
    if invalid.any():
        place = grid.describe(first_cell(invalid, box))
        raise ValueError(f"must be {requirement(name)}, but is {values[invalid][0]:g} at {place}")
    return values
