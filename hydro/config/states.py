"""Complete a state whose fields use each other, or that gives the temperature."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hydro.config.scope import Scope
from hydro.formulas.expression import (
    SHARED,
    Call,
    Constant,
    Formula,
    Special,
    Variable,
    call,
    substituted,
)
from hydro.formulas.functions import Function
from hydro.mesh.grid import MAGNETIC_FIELD, VECTOR_OF, VECTOR_POTENTIAL, VELOCITY, components_of
from hydro.physics.eos.ideal import IdealGas
from hydro.physics.eos.interface import EquationOfState
from hydro.problem.complaints import Complaints, attempt, raise_any
from hydro.problem.fields import Derived, Hydrostatic, Profiles

THERMAL = ("density", "pressure", "temperature")
_RELATIONS = {
    "density": ("density_at", "pressure", "temperature"),
    "pressure": ("pressure_at", "density", "temperature"),
    "temperature": ("temperature", "density", "pressure"),
}
"""For each, the method of the equation of state that gives it, and its arguments."""


@functools.cache
def _in_kernels(kind: type, method: str) -> Function:
    return Function(lambda *values: getattr(kind(*values[:-2]), method)(*values[-2:]))


class _Relation(Special):
    """A method of the equation of state."""

    def __init__(self, eos: EquationOfState, method: str) -> None:
        self.name, self.numbers, self.inputs = method, tuple(eos), (None, None)
        self.in_kernels, self._method = _in_kernels(type(eos), method), getattr(eos, method)

    def __call__(self, *operands: Any) -> Any:
        return self._method(*operands)


class _Resolver:
    """Writes out the fields that a formula names."""

    def __init__(self, given: Mapping[str, Any], scope: Scope) -> None:
        self._given, self._scope, self._found = given, scope, dict[str, Any]()
        self._open: list[str] = []

    def _left_out(self, name: str) -> Formula:
        if name == "pressure" and isinstance(speed := self._scope.sound_speed, Formula):
            tree = call("*", Variable("density"), call("*", speed.tree, speed.tree))
        elif name == "pressure" and self._scope.isothermal:
            tree = Call("*", (Variable("density"), Constant(self._scope.eos.pressure(1.0, 0.0))))
        elif name in _RELATIONS:
            method, *names = _RELATIONS[name]
            tree = Call(_Relation(self._scope.eos, method), tuple(map(Variable, names)))
        elif name in self._scope.temperatures:
            raise ValueError(f"{name} is not known here")
        else:
            return Formula("0", Constant(0.0), frozenset())
        return Formula(name, tree, frozenset())

    def _used(self, name: str) -> Any:
        vector, found = VECTOR_OF.get(name), self.field(name)
        if isinstance(found, Hydrostatic):
            raise ValueError(f"{name} is hydrostatic, and so not known to other fields")
        if vector == MAGNETIC_FIELD and components_of(VECTOR_POTENTIAL, self._given):
            raise ValueError(f"with a vector_potential, {name} is not known to other fields")
        is_centred = not vector or (vector == VELOCITY and self._scope.method != "lagrangian")
        if not (is_centred or isinstance(found, Formula)):
            raise ValueError(f"other fields can use {name} only if a formula gives it")
        return found

    def field(self, name: str) -> Any:
        """As a formula of position and time alone, or else cell by cell. Raises ValueError."""
        if name in self._open:
            raise ValueError(f"{name} depends on itself, through {', '.join(self._open)}")
        if name not in self._found:
            self._open.append(name)
            try:
                self._found[name] = self._written_out(name)
            finally:
                self._open.pop()
        return self._found[name]

    def _written_out(self, name: str) -> Any:
        own = self._given.get(name) or self._left_out(name)
        if not isinstance(own, Formula):
            return own
        others = sorted(own.variables - {*self._scope.coordinates, "t"})
        used = {other: self._used(other) for other in others}
        trees = {n: call(SHARED, one.tree) for n, one in used.items() if isinstance(one, Formula)}
        formula = own.with_tree(substituted(own.tree, trees))
        tables = {other: one for other, one in used.items() if other not in trees}
        return Derived(formula, name, tables) if tables else formula


def thermal_complaints(names: Any, scope: Scope) -> Complaints:
    """A state needs two of density, pressure and temperature; an isothermal one, the density."""
    given = [name for name in THERMAL if name in names]
    if len(given) == 3:
        return [(("temperature",), "give two of density, pressure and temperature, not all three")]
    missing = [name for name in THERMAL[: 2 - scope.isothermal] if name not in given]
    if "temperature" in given and not scope.isothermal:
        return [((missing[0],), "this key or pressure is required")] if len(given) < 2 else []
    return [((name,), "this key is required") for name in missing]


def completed(given: Mapping[str, Any], tracers: Any, scope: Scope) -> Profiles[Any]:
    """With a density and a pressure, and with no field that names another."""
    resolver, complaints = _Resolver(given, scope), Complaints()
    wanted = [name for name in THERMAL[: 2 - scope.isothermal] if name not in given]
    is_column = wanted == ["density"] and isinstance(given["pressure"], Hydrostatic)
    found = {
        name: attempt(complaints, ("tracers",) * (name in tracers) + (name,), resolver.field, name)
        for name in given
    }
    raise_any(complaints)
    temperature = found.pop("temperature", None)
    if is_column:
        if not isinstance(scope.eos, IdealGas):
            raise ValueError("a hydrostatic pressure with a given temperature needs an ideal gas")
        found["pressure"] = replace(found["pressure"], temperature=temperature)
    else:
        found |= {name: resolver.field(name) for name in wanted}
    return Profiles(found, tracers, given)
