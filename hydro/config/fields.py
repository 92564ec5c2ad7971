"""Read fields and formulas."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from hydro.config.equilibrium import added, equilibrium_fields
from hydro.config.scope import NEEDS_WEIGHT, Scope, peek
from hydro.config.states import THERMAL, completed, completed_liquid, thermal_complaints
from hydro.config.values import known_keys, read_positive
from hydro.formulas.dimensions import Dimension, dimension_of
from hydro.formulas.expression import Formula
from hydro.mesh.grid import AXES
from hydro.names import match, quote
from hydro.problem.complaints import Complaints, attempt, raise_any
from hydro.problem.fields import POSITIVE, Profiles, is_valid, requirement
from hydro.problem.physics import SHALLOW_WATER

Read = TypeVar("Read")


def read_formula(
    raw: Any, scope: Scope, variables: Iterable[str], name: str = "", **more: Any
) -> Formula:
    """See `Scope.formula`. If it is a constant, its value is checked at once."""
    formula = scope.formula(raw, tuple(variables), name, **more)
    if formula.is_constant and not is_valid(name, formula()):
        raise ValueError(f"must be {requirement(name)}, but {quote(formula.text)} is not")
    return formula


def read_field(raw: Any, scope: Scope, name: str, initial: bool) -> Formula:
    """One formula of a state. It may use the other fields."""
    others = [one for one in scope.variables if one not in (name, "t", *scope.coordinates)]
    variables = (*scope.coordinates, *["t"] * (not initial))
    more = {"later": others, "is_initial": initial, "on_arrays": initial}
    return read_formula(raw, scope, variables, name, unit=dimension_of(name), **more)


def read_state(
    raw: Any, scope: Scope, read: Callable[[Any, str], Read], initial: bool
) -> Profiles[Read]:
    """The fields of the initial state or of a boundary's."""

    def read_tracer(value: Any, name: str) -> Any:
        if objection := scope.objection(name):
            raise ValueError(objection)
        taken = [
            *scope.slots[: -len(scope.tracers) - scope.has_light],
            *scope.magnetic_names,
            *scope.parameters,
            *("surface", "bottom") * (scope.equations == SHALLOW_WATER),
        ]
        if match(name, [*taken, *AXES["cartesian"], "r", "volume", "temperature", "tracers"]):
            raise ValueError("this name is taken. Choose another")
        return read(value, name)

    def read_any(value: Any, name: str) -> Any:
        if name == "tracers":
            return read_fields(value, scope.tracers, read_tracer)
        if name == "pressure" and scope.is_liquid:
            if initial and scope.gives_way(("initial", name), ("physics", "equations")):
                return None
            raise ValueError(f"with equations {scope.equations} it is a result. Remove it")
        if name == "pressure" and scope.isothermal:
            raise ValueError(
                "an isothermal gas has the pressure sound_speed^2 * density. Remove it"
            )
        if name == "temperature" and scope.isothermal:
            raise ValueError("an isothermal gas has its temperature from sound_speed. Remove it")
        if name in THERMAL[1:] and scope.is_barotropic:
            raise ValueError("barotropic matter has it from its density. Remove it")
        if name == "temperature" and scope.units and not scope.has_weight:
            raise ValueError(NEEDS_WEIGHT)
        if name in scope.magnetic_names and scope.equations != "mhd":
            raise ValueError("a magnetic field needs physics.equations: mhd")
        return read(value, name)

    names = [name for name in scope.fields if name not in scope.tracers or name in POSITIVE]
    derived = ["ion_temperature"] + ["electron_temperature"] * (not initial) + [*scope.fractions]
    names = [name for name in (*names, "temperature") if name not in derived]
    names += (
        scope.magnetic_names[: 6 if initial else 3] + ("radiation_temperature",) * scope.has_light
    )
    if scope.is_liquid:
        names = [name for name in scope.slots if name not in scope.tracers]
        names += ["surface"] * (scope.equations == SHALLOW_WATER)
    complaints: Complaints = []
    given = attempt(complaints, (), read_fields, raw, [*dict.fromkeys(names), "tracers"], read_any)
    balanced = equilibrium_fields(scope) if initial else {}
    if isinstance(raw, Mapping) and not scope.is_liquid:
        thermal = [n for n in THERMAL if peek(raw, n) is not None or n in balanced]
        complaints += thermal_complaints(thermal, scope)
    raise_any(complaints)
    parts = (one if name == "tracers" else {name: one} for name, one in given.items())
    fields = {n: v for part in parts for n, v in part.items() if v is not None}
    if scope.is_liquid:
        return completed_liquid(fields, given.get("tracers", ()), scope, initial)
    found = completed(added(balanced, fields), given.get("tracers", ()), scope)
    found.given = fields
    return found


def read_fields(
    raw: Any, names: Iterable[str], read: Callable[[Any, str], Read], required: Iterable[str] = ()
) -> dict[str, Read]:
    """A mapping of field names to whatever `read(value, name)` makes."""
    complaints: Complaints = []
    given = known_keys(raw, names, complaints)
    complaints += [((name,), "this key is required") for name in required if name not in given]
    fields = {name: attempt(complaints, (name,), read, given[name], name) for name in given}
    raise_any(complaints)
    return fields


def read_by_axis(raw: Any, scope: Scope, **more: Any) -> dict[str, Formula]:
    """A formula of position for some of the axes."""
    return read_fields(
        raw,
        scope.coordinates,
        lambda value, _: read_formula(value, scope, scope.coordinates, **more),
    )


def read_positive_field(raw: Any, scope: Scope, unit: Dimension) -> float | Formula:
    """A number, unless it depends on position."""
    formula = scope.formula(raw, scope.coordinates, unit=unit)
    return read_positive(raw, scope, unit) if formula.is_constant else formula


def read_law(raw: Any, scope: Scope, unit: Dimension) -> Formula:
    """A coefficient, as a formula of the fields, position and time."""
    first = ("density", *scope.temperatures)
    law = read_formula(raw, scope, first, unit=unit, later=scope.variables)
    if law.is_constant and law() < 0:
        raise ValueError(f"must be 0 or more, not {law():g}")
    return law


def read_rate(raw: Any, scope: Scope, unit: Dimension) -> Formula:
    """One of either sign."""
    first = ("density", *scope.temperatures, *scope.coordinates, "t")
    return read_formula(raw, scope, first, unit=unit, later=scope.variables)
