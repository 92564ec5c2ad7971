"""The keys that name a file of fields, and its columns."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydro.config.fields import read_fields
from hydro.config.scope import Scope
from hydro.config.values import read_choice, read_not_negative
from hydro.formulas.dimensions import TIME
from hydro.names import quote
from hydro.paths import user_path
from hydro.problem.complaints import Key
from hydro.problem.origins import OVERRIDE

if TYPE_CHECKING:
    from hydro.io.columns import Request

FILE_KEYS = ("file", "columns", "log10")


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Name the file in what goes wrong with it."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise ValueError(
            f"cannot read {path}: {getattr(error, 'strerror', None) or error}"
        ) from None


def path_of(value: Any, scope: Scope, key: Key) -> Path:
    """A file's name starts from the setup's folder, or in an override from the current one."""
    folder = Path() if scope.problems.place(key) == OVERRIDE else scope.folder
    return (folder / user_path(str(value))).absolute()


def usable_fields(scope: Scope) -> list[str]:
    """Those that a file for them all may give."""
    if scope.is_liquid:
        return [name for name in scope.fields if name not in scope.tracers]
    gas = [name for name in scope.slots[:5] if name in scope.fields]
    return [
        *gas,
        "temperature",
        *scope.magnetic_names,
        *["radiation_temperature"] * scope.has_light,
    ]


def column_of(raw: Any) -> str | int:
    """A heading, or a number from 1."""
    text = str(raw).strip()
    if isinstance(raw, Mapping | list) or (text.lstrip("-").isdecimal() and int(text) < 1):
        raise ValueError(f"expected a heading, or a column's number from 1, not {quote(raw)}")
    return int(text) if text.isdecimal() else text


def read_file_key(raw: Any, key: str, scope: Scope, above: Key) -> Any:
    """The value of `file`, `field`, `columns`, `log10` or `time`."""
    names = [*scope.coordinates, *usable_fields(scope), *scope.tracers]
    names += scope.results * scope.is_liquid
    names += ["electron_temperature"] * ("electron_temperature" in scope.fields)
    if key == "file":
        from hydro.io.imports import InitialFile  # only a setup with a file waits for the readers

        path = path_of(raw, scope, (*above, key))
        return scope.files.setdefault(path, InitialFile(path, scope.problems.warn))
    if key == "columns":
        return read_fields(raw, names, lambda value, _: column_of(value))
    if key == "log10":
        listed = raw if isinstance(raw, list | tuple) else [raw]
        return [read_choice("field or coordinate", one, names) for one in listed]
    return read_not_negative(raw, scope, TIME) if key == "time" else str(raw)


def file_keys(raw: Any, scope: Scope, above: Key, exact: bool = False) -> dict[str, Any]:
    """All of them, of which the file is required."""
    keys = [*FILE_KEYS, *["field", "time"] * exact]
    return read_fields(raw, keys, lambda v, key: read_file_key(v, key, scope, above), ["file"])


def request_of(given: Mapping[str, Any], scope: Scope, name: str = "") -> "Request":
    """What those keys ask of a table. With a `name`, `field` is that one's column."""
    from hydro.io.columns import Request

    columns = given.get("columns", {}) | (
        {name: given["field"]} if name and "field" in given else {}
    )
    return Request(scope.geometry, scope.coordinates, columns, given.get("log10", ()), scope.units)
