"""The `initial` section, and its fields that come from files."""

import contextlib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydro.config.fields import read_fields, read_formula, read_state
from hydro.config.scope import Scope, peek
from hydro.config.values import read_choice, read_number
from hydro.mesh.grid import Grid
from hydro.names import match, quote
from hydro.paths import user_path
from hydro.problem.complaints import Key
from hydro.problem.fields import Hydrostatic, Points, Profile, Profiles, Table
from hydro.problem.origins import OVERRIDE

if TYPE_CHECKING:
    from hydro.io.columns import Request
    from hydro.io.imports import InitialFile

_FILE_KEYS = ["file", "columns", "log10"]
_MOST_NAMED = 12


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Name the file in what goes wrong with it."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise ValueError(
            f"cannot read {path}: {getattr(error, 'strerror', None) or error}"
        ) from None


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

    def _read(self, grid: Grid, on_faces: Collection[int], points: Points) -> Any:
        with _reading(self.source):
            return self._file.read(
                self.name, self._stored_as, self._request, grid, on_faces, points
            )

    def _forget_source(self) -> None:
        del self._file


def _file_at(value: Any, scope: Scope, key: Key) -> "InitialFile":
    """A file's name starts from the setup's folder, or in an override from the current one."""
    from hydro.io.imports import InitialFile

    folder = Path() if scope.problems.place(key) == OVERRIDE else scope.folder
    path = (folder / user_path(str(value))).absolute()
    return scope.files.setdefault(path, InitialFile(path, scope.problems.warn))


def _usable_fields(scope: Scope) -> list[str]:
    return [name for name in scope.slots[:5] if name in scope.fields] + [*scope.magnetic_names]


def _read_column(raw: Any, name: str) -> str | int:
    text = str(raw).strip()
    if isinstance(raw, Mapping | list) or (text.lstrip("-").isdecimal() and int(text) < 1):
        raise ValueError(f"expected a heading, or a column's number from 1, not {quote(raw)}")
    return int(text) if text.isdecimal() else text


def _read_file_key(raw: Any, key: str, scope: Scope, above: Key) -> Any:
    """The value of `file`, `field`, `columns` or `log10`."""
    names = [*scope.coordinates, *_usable_fields(scope), *scope.tracers]
    names += ["electron_temperature"] * ("electron_temperature" in scope.fields)
    if key == "file":
        return _file_at(raw, scope, (*above, key))
    if key == "columns":
        return read_fields(raw, names, _read_column)
    if key == "log10":
        listed = raw if isinstance(raw, list | tuple) else [raw]
        return [read_choice("field or coordinate", one, names) for one in listed]
    return str(raw)


def _request(given: Mapping[str, Any], scope: Scope) -> "Request":
    from hydro.io.columns import Request  # only a setup with a file waits for the readers

    columns, log10 = given.get("columns", {}), given.get("log10", ())
    return Request(scope.geometry, scope.coordinates, columns, log10)


def read_profile(raw: Any, scope: Scope, name: str) -> Profile | Hydrostatic:
    """An initial field."""
    if callable(raw) or getattr(raw, "shape", None):
        return Table(raw, name)
    if not isinstance(raw, Mapping):
        return read_formula(raw, scope, scope.coordinates, name)

    def read_reference(value: Any, key: str) -> Any:
        if key == "at":
            return read_number(value, scope)
        return read_formula(value, scope, scope.coordinates, name)

    def read(value: Any, key: str) -> Any:
        if key == "hydrostatic":
            return Hydrostatic(
                **read_fields(value, ["value", "at"], read_reference, ["value", "at"])
            )
        above = ("initial", *["tracers"] * (name in scope.tracers), name)
        return _read_file_key(value, key, scope, above)

    balanced = name == ("density" if scope.isothermal else "pressure")
    given: Mapping[str, Any] = read_fields(
        raw, [*_FILE_KEYS, "field"] + ["hydrostatic"] * balanced, read
    )
    if list(given) == ["hydrostatic"]:
        return given["hydrostatic"]
    if "file" not in given or "hydrostatic" in given:
        raise ValueError("expected a formula, or the key file" + ", or hydrostatic" * balanced)
    if "field" in given and name in given.get("columns", ()):
        raise ValueError("both field and columns name its column. Keep one")
    return FileField(given["file"], name, given.get("field"), _request(given, scope))


def _fields_in(given: Mapping[str, Any], beside: Mapping[str, Any], scope: Scope) -> list[str]:
    """The fields that the setup takes from a file for them all."""
    file, request = given["file"], _request(given, scope)
    wanted = [name for name in _usable_fields(scope) if name != "pressure" or not scope.isothermal]
    if scope.equations != "mhd":
        wanted = [name for name in wanted if name not in scope.magnetic_names]
    with _reading(file.path):
        found, unused = file.fields(wanted, request, scope.tracers)
    profiles = [*beside.values(), *(peek(beside, "tracers", name) for name in scope.tracers)]
    if unused := [name for name in unused if name not in [peek(p, "field") for p in profiles]]:
        names = ", ".join(map(quote, unused[:_MOST_NAMED]))
        names += f" and {len(unused) - _MOST_NAMED} more" * (len(unused) > _MOST_NAMED)
        scope.problems.warn(f"in {file.path}, {names} {'are' if unused[1:] else 'is'} not used")
    found += [name for name in request.columns if name not in (*found, *scope.coordinates)]
    if idle := [name for name in request.log10 if name not in (*found, *scope.coordinates)]:
        raise ValueError(f"log10 lists {idle[0]}, but no column of {file.path} is read as that")
    return found


def read_initial(raw: Any, scope: Scope) -> Profiles[Profile | Hydrostatic]:
    """The initial fields. A `file` gives those that it has, unless they are given beside it."""
    if any(peek(raw, key) is not None for key in _FILE_KEYS):
        given: Mapping[str, Any] = read_fields(
            {key: value for key, value in raw.items() if match(key, _FILE_KEYS)},
            _FILE_KEYS,
            lambda value, key: _read_file_key(value, key, scope, ("initial",)),
            ["file"],
        )
        raw = {key: value for key, value in raw.items() if not match(key, _FILE_KEYS)}
        for name in _fields_in(given, raw, scope):
            if peek(raw, name) is None and name not in scope.tracers:
                raw[name] = {**given, "file": str(given["file"].path)}
    return read_state(raw, scope, lambda value, name: read_profile(value, scope, name), True)
