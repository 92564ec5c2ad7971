"""Tables as functions in formulas, and as exact solutions."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hydro.config.fields import read_fields
from hydro.config.files import column_of, file_keys, path_of, reading, request_of
from hydro.config.scope import Scope
from hydro.config.shipped import SHIPPED_TABLES, shipped_folder
from hydro.config.values import read_choice
from hydro.formulas.dimensions import dimension_of
from hydro.formulas.expression import Call, Formula, Variable
from hydro.formulas.lookup import Lookup, Scale
from hydro.formulas.quantities import quantity
from hydro.names import quote, squash
from hydro.problem.complaints import Complaints, Key, attempt, raise_any
from hydro.problem.tables import ExactTable, NamedTable

_KEYS = ("file", "input", "output", "log10", "input_unit", "output_unit")
_INPUTS = ("input", "second input")
_ADVICE = "Give each column by its number, as in input: 1, output: 2"


def _listed(raw: Any) -> list[Any]:
    return list(raw) if isinstance(raw, list | tuple) else [raw]


def _read_key(raw: Any, key: str) -> Any:
    if key == "file":
        return raw
    if len(values := _listed(raw)) > (3 if key == "log10" else 1 + key.startswith("input")):
        raise ValueError("a table has one output, and one or two inputs")
    return [column_of(one) if key in ("input", "output") else str(one) for one in values]


def _logarithms(listed: list[str], columns: Mapping[str, str | int]) -> list[str]:
    """`input` stands for both inputs, and a column may also be named as under that key."""
    found = []
    for word in listed:
        named = [name for name, column in columns.items() if squash(column) == squash(word)]
        if not named:
            is_input = read_choice("column under log10", word, ["input", "output"]) == "input"
            named = [name for name in columns if (name != "output") == is_input]
        found += named
    return found


def _shipped(raw: Any, scope: Scope) -> dict[str, Any]:
    name = read_choice("shipped table", raw, SHIPPED_TABLES)
    keys = {k: v for k, v in SHIPPED_TABLES[name].items() if scope.units or "unit" not in k}
    return {"file": shipped_folder() / f"{name}.dat", **keys}


def read_table(raw: Any, name: str, scope: Scope) -> NamedTable:
    """One entry of `tables`."""
    if not isinstance(raw, Mapping) and "." in str(raw):
        raise ValueError(f"write {{file: {raw}, input: 1, output: 2}}")
    keys = raw if isinstance(raw, Mapping) else _shipped(raw, scope)
    given = read_fields(keys, _KEYS, _read_key, _KEYS[:3])
    path = path_of(given["file"], scope, ("tables", name, "file"))
    columns = dict(zip(_INPUTS, given["input"], strict=False)) | {"output": given["output"][0]}
    if not given["input"] or len(set(columns.values())) < len(columns):
        raise ValueError("each input and the output need a column of their own")
    if len(given.get("input_unit", given["input"])) != len(given["input"]):
        raise ValueError("give an input_unit for each input")
    units = [*given.get("input_unit", [""] * len(given["input"])), *given.get("output_unit", [""])]
    listed = _logarithms(given.get("log10", []), columns)
    logs = [column in listed for column in columns]
    if (rows := scope.carried.get(name)) is None:
        rows, logs, headed = _read_columns(path, columns, listed, scope)
        units = [own or other for own, other in zip(units, headed, strict=True)]
    complaints: Complaints = []
    scales = [
        attempt(complaints, (f"{column.split()[-1]}_unit",), _scale, is_log, unit, scope)
        for column, is_log, unit in zip(columns, logs, units, strict=True)
    ]
    raise_any(complaints)
    with reading(path):
        lookup = Lookup(name, rows, scales)
    numbers = list(range(1, len(columns) + 1))
    copy = {"input": numbers[:-1], "output": numbers[-1]}
    copy |= {"log10": [n for n, is_log in zip(numbers, logs, strict=True) if is_log] or None}
    copy |= {"input_unit": [u or "1" for u in units[:-1]] if any(units[:-1]) else None}
    copy |= {"output_unit": units[-1] or None}
    as_given = {
        key: values[0] if len(values) == 1 else values
        for key, values in given.items()
        if key != "file"
    }
    shown = {"file": str(path), **as_given} if keys is raw else raw
    return NamedTable(lookup, shown, copy)


def _scale(is_log: bool, unit: str, scope: Scope) -> Scale:
    if unit in ("", "1"):
        return Scale(is_log)
    size, dimension = quantity(unit, scope.units)
    if not 0 < size < math.inf:
        raise ValueError(f"{quote(unit)} is not a unit")
    return Scale(is_log, size, dimension)


def _read_columns(
    path: Path, columns: Mapping[str, str | int], listed: list[str], scope: Scope
) -> tuple[np.ndarray, list[bool], list[str]]:
    """The rows, whether each column holds logarithms, and the units in the headings."""
    from hydro.io.columns import Columns, Request  # only a setup with a file waits for the readers
    from hydro.io.tables import TextTable

    request = Request(scope.geometry, _INPUTS[:1], columns, listed, scope.units, _ADVICE)
    with reading(path):
        table = Columns(TextTable(path), request, lambda t: scope.problems.warn(f"in {path}, {t}"))
        found = [table.read(name) for name in columns]
    rows = np.column_stack([one.values * math.log10(one.base or 10) for one in found])
    return rows, [bool(one.base) for one in found], [one.unit for one in found]


def read_exact_table(raw: Any, name: str, scope: Scope, above: Key) -> ExactTable:
    """One field of the exact solution, from the keys of an initial field's file and `time`."""
    given = file_keys(raw, scope, above, exact=True)
    request, path = request_of(given, scope, name), given["file"].path
    if (rows := scope.carried.get(f"exact.{name}")) is None:
        with reading(path):
            axis, rows, logs = given["file"].profile(name, request)
    else:
        axis, logs = next(iter(request.columns)), [n in request.log10 for n in request.columns]
    scales = [
        Scale(is_log, 1, dimension_of(n)) for n, is_log in zip((axis, name), logs, strict=True)
    ]
    with reading(path):
        lookup = Lookup(f"exact.{name}", rows, scales)
    time = given.get("time") or scope.end()
    listed = [one for one, is_log in zip((axis, name), logs, strict=True) if is_log]
    keys = {key: value for key, value in given.items() if key != "file"} | {"time": time}
    copy = {"columns": {axis: 1, name: 2}, "log10": listed or None, "time": time}
    formula = Formula(str(path), Call(lookup, (Variable(axis),)), frozenset())
    return ExactTable(lookup, {"file": str(path), **keys}, copy, formula, time)
