"""The `initial` section, and its fields that come from files."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from hydro.config.fields import read_field, read_fields, read_formula, read_state
from hydro.config.files import (
    FILE_KEYS,
    file_keys,
    read_file_key,
    reading,
    request_of,
    usable_fields,
)
from hydro.config.scope import Scope, peek
from hydro.config.states import THERMAL
from hydro.config.values import read_choice, read_number
from hydro.formulas.dimensions import LENGTH, dimension_of
from hydro.formulas.expression import Formula
from hydro.mesh.block import Box
from hydro.mesh.grid import Grid
from hydro.names import match, quote
from hydro.problem.fields import Hydrostatic, Points, Profile, Profiles, Table

if TYPE_CHECKING:
    from hydro.io.columns import Request
    from hydro.io.imports import InitialFile

_MOST_NAMED = 12


class FileField(Table):
    """A field from a file, where it may be `stored_as` another name."""

    def __init__(
        self, file: "InitialFile", name: str, stored_as: str | None, request: "Request"
    ) -> None:
        super().__init__(file.path, name)
        self._file, self._stored_as, self._request = file, stored_as, request

    def dump(self) -> dict[str, object]:
        """As a setup writes it."""
        keys = {
            "file": str(self.source),
            "field": None if self._stored_as == self.name else self._stored_as,
            "columns": dict(self._request.columns),
            "log10": list(self._request.log10),
        }
        return {key: value for key, value in keys.items() if value}

    @property
    def is_pointwise(self) -> bool:
        with reading(self.source):
            return self._file.is_profile

    def on_level(self, grid: Grid, box: Box, on_faces: Collection[int]) -> np.ndarray:
        on_base = super().on_level(grid, box, on_faces)
        if self.time is None:
            return on_base
        cells = tuple(part[: len(part) - (n in on_faces)] for n, part in enumerate(box))
        return self._read(grid.within(cells), on_faces, {}).reshape(on_base.shape)

    def _read(self, grid: Grid, on_faces: Collection[int], points: Points) -> Any:
        with reading(self.source):
            self.time = self._file.time
            return self._file.read(
                self.name, self._stored_as, self._request, grid, on_faces, points
            )

    def _forget_source(self) -> None:
        del self._file


def read_profile(raw: Any, scope: Scope, name: str) -> Profile | Hydrostatic:
    """An initial field."""
    if callable(raw) or (
        getattr(raw, "shape", None) and not (scope.units and hasattr(raw, "units"))
    ):
        return Table(raw, name)
    if not isinstance(raw, Mapping):
        return read_field(raw, scope, name, True)

    def read_reference(value: Any, key: str) -> Any:
        if key == "along":
            return read_choice("axis", value, scope.coordinates)
        if key == "at":
            return read_number(value, scope, LENGTH)
        return read_formula(
            value,
            scope,
            scope.coordinates,
            name,
            unit=dimension_of(name),
            on_arrays=True,
            is_initial=True,
        )

    def read(value: Any, key: str) -> Any:
        if key == "hydrostatic":
            return Hydrostatic(
                **read_fields(value, ["value", "at", "along"], read_reference, ["value", "at"])
            )
        above = ("initial", *["tracers"] * (name in scope.tracers), name)
        above = ("physics", name) if name == "bottom" and scope.is_liquid else above
        return read_file_key(value, key, scope, above)

    balanced = name == ("density" if scope.is_barotropic else "pressure") and not scope.is_liquid
    given: Mapping[str, Any] = read_fields(
        raw, [*FILE_KEYS, "field"] + ["hydrostatic"] * balanced, read
    )
    if list(given) == ["hydrostatic"]:
        return given["hydrostatic"]
    if "file" not in given or "hydrostatic" in given:
        raise ValueError("expected a formula, or the key file" + ", or hydrostatic" * balanced)
    if "field" in given and name in given.get("columns", ()):
        raise ValueError("both field and columns name its column. Keep one")
    return FileField(given["file"], name, given.get("field"), request_of(given, scope))


def read_bottom(raw: Any, scope: Scope) -> Profile | Hydrostatic:
    """That of shallow water. It is given as an initial field is, but knows no other."""
    found = read_profile(raw, scope, "bottom")
    if isinstance(found, Formula) and (others := found.variables - {*scope.coordinates}):
        raise ValueError(f"may depend on position alone, not on {min(others)}")
    return found


def _fields_in(given: Mapping[str, Any], beside: Mapping[str, Any], scope: Scope) -> list[str]:
    """The fields that the setup takes from a file for them all."""
    file, request = given["file"], request_of(given, scope)
    wanted = [n for n in usable_fields(scope) if n not in THERMAL[1:] or not scope.is_barotropic]
    if scope.equations != "mhd":
        wanted = [name for name in wanted if name not in scope.magnetic_names]
    with reading(file.path):
        found, unused = file.fields(wanted, request, scope.tracers)
    # Of density, pressure and temperature, the file gives only what is missing of two.
    thermal = [n for n in THERMAL if peek(beside, n) is not None]
    thermal += [n for n in THERMAL if n in found and n not in thermal]
    spare = [name for name in thermal[2:] if name in found]
    found = [name for name in found if name not in spare]
    found = [name for name in found if name != "depth" or peek(beside, "surface") is None]
    profiles = [*beside.values(), *(peek(beside, "tracers", name) for name in scope.tracers)]
    if scope.method == "eulerian" and (mixed := scope.fractions.keys() & unused):
        raise ValueError(
            f"{file.path} has {min(mixed)}, but materials start where their `where` holds. To "
            "go on from a run, use `hydro restart`. Or give this file for each field on its own"
        )
    named = [*(peek(p, "field") for p in profiles), *scope.results * scope.is_liquid]
    named += [n for n in scope.tracers if peek(beside, "tracers", n, "file") is not None]
    if unused := [name for name in unused if name not in named]:
        names = ", ".join(map(quote, unused[:_MOST_NAMED]))
        names += f" and {len(unused) - _MOST_NAMED} more" * (len(unused) > _MOST_NAMED)
        scope.problems.warn(f"in {file.path}, {names} {'are' if unused[1:] else 'is'} not used")
    found += [name for name in request.columns if name not in (*found, *spare, *scope.coordinates)]
    if idle := [name for name in request.log10 if name not in (*found, *spare, *scope.coordinates)]:
        raise ValueError(f"log10 lists {idle[0]}, but no column of {file.path} is read as that")
    return found


def read_initial(raw: Any, scope: Scope) -> Profiles[Profile | Hydrostatic]:
    """The initial fields. A `file` gives those that it has, unless they are given beside it."""
    if any(peek(raw, key) is not None for key in FILE_KEYS):
        keys = {key: value for key, value in raw.items() if match(key, FILE_KEYS)}
        given = file_keys(keys, scope, ("initial",))
        raw = {key: value for key, value in raw.items() if not match(key, FILE_KEYS)}
        for name in _fields_in(given, raw, scope):
            if peek(raw, name) is None and name not in scope.tracers:
                raw[name] = {**given, "file": str(given["file"].path)}
    return read_state(raw, scope, lambda value, name: read_profile(value, scope, name), True)
