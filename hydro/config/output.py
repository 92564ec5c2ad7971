"""The `output` section: the user's own columns of the history, the fields to keep, and slices."""

from collections.abc import Mapping
from typing import Any

from hydro.config.fields import read_fields, read_formula
from hydro.config.scope import Scope
from hydro.config.values import Draft, read_choice, read_number
from hydro.formulas.dimensions import dimension_of
from hydro.formulas.tokens import NAME
from hydro.mesh.grid import MAGNETIC_FIELD, VELOCITY, components_of
from hydro.problem.complaints import Complaints
from hydro.problem.scheme import MOVING
from hydro.problem.setup import Column

REDUCTIONS = ("integral", "min", "max", "value")
_NAME_RULE = "a name has letters, digits and _, and starts with a letter"


def read_place(raw: Any, scope: Scope) -> dict[str, float]:
    """Coordinates along some of the axes."""
    axes = {axis.name: axis for axis in scope.axes()}

    def read(value: Any, name: str) -> float:
        place, axis = read_number(value, scope, dimension_of(name)), axes[name]
        if not (axis.lower <= place <= axis.upper or scope.method in MOVING):
            raise ValueError(
                f"lies outside the mesh, which runs from {axis.lower:g} to {axis.upper:g}"
            )
        return place

    return read_fields(raw, axes, read)


def read_columns(raw: Any, scope: Scope) -> dict[str, Column]:
    """Columns by name."""
    variables = (*scope.fields, *scope.results, *scope.temperatures[:1], *scope.coordinates, "t")

    def read_entry(value: Any, key: str) -> Any:
        if key == "at":
            return read_place(value, scope)
        found = read_formula(
            value, scope, variables, unit=None, on_arrays=True, derived=scope.derived
        )
        if found.is_constant and (hidden := sorted(found.names & scope.derived.keys())):
            scope.problems.warn(
                f"in output.history, {hidden[0]} is the parameter, not the derived field"
            )
        return found

    def read(value: Any, name: str) -> Column:
        if not NAME.fullmatch(name):
            raise ValueError(_NAME_RULE)
        given = read_fields(value, [*REDUCTIONS, "at"], read_entry)
        place = given.pop("at", {})
        if len(given) != 1:
            raise ValueError(f"give one of {', '.join(REDUCTIONS)}")
        if len(place) != len(scope.coordinates) * ("value" in given):
            raise ValueError(
                "a probe has a value and every coordinate, as in {value: mach, at: {x: 1}}"
            )
        return Column(*given.popitem(), place)

    if not isinstance(raw, Mapping):
        raise ValueError("expected columns by name, as in {top_speed: {max: abs(velocity_x)}}")
    return read_fields(raw, map(str, raw), read)


def read_kept(raw: Any, scope: Scope) -> tuple[str, ...]:
    """Names of fields. A vector stands for all of its components."""
    vectors = [name for name in (VELOCITY, MAGNETIC_FIELD) if components_of(name, scope.fields)]
    valid = dict.fromkeys([*scope.fields, *scope.results, *vectors, *scope.derived])
    if not (listed := raw if isinstance(raw, list | tuple) else [raw]):
        raise ValueError("name at least one")
    return tuple(dict.fromkeys(read_choice("field", one, valid) for one in listed))


def complete_slice(keys: Draft, scope: Scope) -> Complaints:
    """It is a cut or a projection, of a fixed mesh."""
    axes = scope.coordinates
    rules = [
        (not NAME.fullmatch(str(scope.within[-1])), _NAME_RULE),
        (bool(keys.at) == bool(keys.project), "give either `at` or `project`"),
        (len(keys.at or ()) == len(axes), "that leaves one cell. Use a probe in output.history"),
        (
            keys.project and (keys.project not in axes or len(axes) < 2),
            "project along one of several axes of the mesh",
        ),
        (scope.method in MOVING, "a moving mesh has no straight rows to cut along"),
        (scope.end() > 99_999 * keys.every, "a run may have at most 99999 of them"),
    ]
    return [((), message) for is_broken, message in rules if is_broken]
