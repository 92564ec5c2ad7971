"""What a setup names for its formulas: definitions, tables and random fields."""

import zlib
from collections.abc import Mapping
from functools import partial
from typing import Any

from hydro.config.scope import ReadSection, Scope, peek
from hydro.formulas.expression import Call, Formula, Variable
from hydro.formulas.functions import FUNCTIONS
from hydro.names import match, quote
from hydro.numerics.modes import Modes
from hydro.problem.complaints import Complaints, attempt, raise_any
from hydro.problem.random_fields import RandomField, Spectrum
from hydro.problem.tables import NamedTable

MAX_NAMED = 200
"""In each of the three sections."""

_MOST_MODES = 5e6
_EXAMPLES = {
    "definitions": "{radius: 'hypot(x, y)'}",
    "tables": "{loss: {file: curve.dat, input: 1, output: 2}}",
    "random_fields": "{gust: {wavenumbers: [1, 8], slope: -5/3}}",
}


def _read_table(raw: Any, name: str, scope: Scope) -> NamedTable:
    from hydro.config.tables import read_table

    return read_table(raw, name, scope)


def _read_definition(raw: Any, name: str, scope: Scope) -> Formula:
    return scope.formula(
        raw,
        (*scope.variables, *scope.fluxes),
        name,
        unit=None,
        on_arrays=True,
        noise_keys=scope.coordinates,
    )


def _read_spectrum(raw: Any, scope: Scope, read_section: ReadSection) -> tuple[Spectrum, Modes]:
    spectrum, axes = read_section(Spectrum, raw, scope), scope.axes()
    if (2 * spectrum.wavenumbers[1] + 1) ** sum(axis.cells > 1 for axis in axes) > _MOST_MODES:
        raise ValueError(f"a random field may have at most {_MOST_MODES:g} modes")
    return spectrum, Modes(axes, spectrum.wavenumbers)


def _random_field(name: str, full_name: str, component: int | None, scope: Scope) -> Formula:
    spectrum, modes = scope.spectra[name]
    field = RandomField(full_name, spectrum, modes, zlib.crc32(name.encode()), component)
    return Formula(full_name, Call(field, tuple(map(Variable, scope.coordinates))), frozenset())


def _objection(name: Any, section: str, scope: Scope) -> str | None:
    if objection := scope.objection(name):
        return objection
    if section == "tables":
        return "a function has this name. Choose another" if match(name, FUNCTIONS) else None
    taken = [*scope.variables, *scope.fluxes, *scope.magnetic_names, *scope.parameters]
    is_taken = name in taken or (section == "random_fields" and name in scope.definitions)
    return "this name is taken. Choose another" if is_taken else None


def attach_named(raw: Mapping[str, Any], scope: Scope, read_section: ReadSection) -> None:
    """Let the scope know them. Each is read when it is first used."""
    for section in _EXAMPLES:
        entries = peek(raw, section)
        for name, value in list(entries.items() if isinstance(entries, Mapping) else ())[
            :MAX_NAMED
        ]:
            if objection := _objection(name, section, scope):
                scope.refused[section, name] = objection
            elif section == "tables":
                scope.tables.add(name, partial(_read_table, value, name, scope))
            elif section == "definitions":
                scope.definitions.add(name, partial(_read_definition, value, name, scope))
            else:
                scope.spectra.add(name, partial(_read_spectrum, value, scope, read_section))
                parts = [f"{name}_{axis}" for axis in "xyz" * (scope.geometry == "cartesian")]
                for component, full in ((None, name), *enumerate(parts)):
                    read = partial(_random_field, name, full, component, scope)
                    if full in (*scope.definitions, *scope.parameters, *scope.variables):
                        scope.refused[section, name] = f"the name {full} is taken. Choose another"
                    else:
                        scope.definitions.add(full, read)


def read_named(raw: Any, scope: Scope, section: str) -> dict[str, Any]:
    """One of the three sections, with all of its problems."""
    if not isinstance(raw, Mapping):
        raise ValueError(f"expected names and values, as in {_EXAMPLES[section]}, not {quote(raw)}")
    if len(raw) > MAX_NAMED:
        raise ValueError(f"there may be at most {MAX_NAMED}")

    def read(name: str) -> Any:
        if objection := scope.refused.get((section, name)):
            raise ValueError(objection)
        if section == "random_fields":
            return scope.spectra.read(name)[0]
        return (scope.tables if section == "tables" else scope.definitions).read(name)

    complaints: Complaints = []
    found = {name: attempt(complaints, (str(name),), read, name) for name in raw}
    raise_any(complaints)
    return found
