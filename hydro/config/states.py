"""Complete a state whose fields use each other, or that gives the temperature."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hydro.config.scope import Scope
from hydro.formulas.expression import (
    SHARED,
    Call,
    Constant,
    Formula,
    Node,
    Special,
    Values,
    Variable,
    call,
    calls_in,
    evaluate,
    substituted,
)
from hydro.formulas.functions import Function
from hydro.formulas.units import Units
from hydro.kernels.states import componentwise, leaves
from hydro.mesh.grid import MAGNETIC_FIELD, VECTOR_OF, VECTOR_POTENTIAL, VELOCITY, components_of
from hydro.physics.eos.interface import EquationOfState
from hydro.problem.complaints import Complaints, attempt, raise_any
from hydro.problem.faults import fault_in
from hydro.problem.fields import RADIATION, Derived, Hydrostatic, Profiles
from hydro.problem.matter import by_material, initial_fractions
from hydro.problem.physics import SHALLOW_WATER

THERMAL = ("density", "pressure", "temperature")
_RELATIONS = {
    "density": ("density_at", "pressure", "temperature"),
    "pressure": ("pressure_at", "density", "temperature"),
    "temperature": ("temperature", "density", "pressure"),
}
"""For each, the method of the equation of state that gives it, and its arguments."""


class _Relation(Special):
    """A method of an equation of state, in the places that it `covers`."""

    def __init__(self, eos: EquationOfState, method: str, covers: Node, units: Units) -> None:
        self.covers = covers
        self.name, self.inputs, self._eos, self._units = method, (None, None), eos, units
        self.numbers = tuple(one for one in leaves(eos) if isinstance(one, float))
        self.in_kernels = Function(self._with_numbers)

    def _with_numbers(self, *values: Any) -> Any:
        given = iter(values)
        eos = componentwise(lambda one: next(given) if isinstance(one, float) else one, self._eos)
        return getattr(eos, self.name)(*given)

    def __call__(self, *operands: Any) -> Any:
        return getattr(self._eos, self.name)(*operands)

    def note(self, tree: Node, values: Values) -> None:
        """Raises ValueError if a state that the setup gives by its temperature cannot be used. The
        pressure alone would not show that.
        """
        for own in (one for one in calls_in(tree) if one.function is self):
            if self.name == "pressure_at":
                covers = evaluate(self.covers, values) != 0
                states = np.broadcast_arrays(
                    *(evaluate(one, values) for one in own.operands), covers
                )
                is_own = states[2] & (states[0] > 0) & (states[1] > 0)
                if fault := fault_in(self._eos, states[0][is_own], states[1][is_own], self._units):
                    raise ValueError(fault)


class _Resolver:
    """Writes out the fields that a formula names, but for those that are `kept`."""

    def __init__(self, given: Mapping[str, Any], scope: Scope, kept: Iterable[str] = ()) -> None:
        self._kept = {*kept, *scope.coordinates, "t"}
        self._given, self._scope, self._found = given, scope, dict[str, Any]()
        self._open: list[str] = []

    def _left_out(self, name: str) -> Formula:
        physics = self._scope.physics
        tree: Node = Constant(0.0)
        if name == "pressure" and self._scope.is_liquid:
            raise ValueError("the pressure is a result, and so not known to other fields")
        fractions = [one.tree for one in initial_fractions(physics.materials or {})] or [
            Constant(1.0)
        ]
        if name == "pressure" and isinstance(speed := physics.sound_speed, Formula):
            tree = call("*", Variable("density"), call("*", speed.tree, speed.tree))
        elif name == "pressure" and self._scope.isothermal:
            tree = Call("*", (Variable("density"), Constant(physics.eos.pressure(1.0, 0.0))))
        elif name == "pressure" and self._scope.is_barotropic:
            tree = physics.matters["physics", "equation_of_state"].formulas["pressure"].tree
        elif name in self._scope.fractions:
            tree = fractions[self._scope.fractions[name]] if physics.materials else tree
        elif name in _RELATIONS:
            method, *names = _RELATIONS[name]
            pairs = zip(physics.media, fractions, strict=True)
            relations = (_Relation(eos, method, covers, self._scope.units) for eos, covers in pairs)
            trees: list[Node] = [Call(one, tuple(map(Variable, names))) for one in relations]
            tree = by_material(physics.materials or {}, trees)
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
        is_centred = not vector or (vector == VELOCITY and not self._scope.is_moving)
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

    def radiation(self) -> Any:
        """aT⁴/ρ, at its own temperature or that of the gas."""
        name = next(
            (n for n in ("radiation_temperature", "electron_temperature") if n in self._given),
            "temperature",
        )
        if not self._scope.physics.has_light or self._scope.is_barotropic:  # that is refused
            return self._left_out(RADIATION)
        if isinstance(self._given.get("pressure"), Hydrostatic):
            raise ValueError(
                "radiation that has its own energy cannot start from a hydrostatic pressure"
            )
        energy = call(
            "*",
            Constant(float(self._scope.physics.given("radiation").a)),
            call("pow", Variable(name), Constant(4.0)),
        )
        self._given = {
            **self._given,
            RADIATION: Formula(RADIATION, call("/", energy, Variable("density")), frozenset()),
        }
        return self.field(RADIATION)

    def _written_out(self, name: str) -> Any:
        own = self._given.get(name) or self._left_out(name)
        if not isinstance(own, Formula):
            return own
        others = sorted(own.variables - self._kept)
        used = {other: self._used(other) for other in others}
        trees = {n: call(SHARED, one.tree) for n, one in used.items() if isinstance(one, Formula)}
        formula = own.with_tree(substituted(own.tree, trees))
        tables = {other: one for other, one in used.items() if other not in trees}
        return Derived(formula, name, tables) if tables else formula


def thermal_complaints(names: Any, scope: Scope) -> Complaints:
    """A state needs two of density, pressure and temperature; a barotropic one, the density."""
    given = [name for name in THERMAL if name in names]
    if len(given) == 3:
        return [(("temperature",), "give two of density, pressure and temperature, not all three")]
    missing = [name for name in THERMAL[: 2 - scope.is_barotropic] if name not in given]
    if "temperature" in given and not scope.is_barotropic:
        return [((missing[0],), "this key or pressure is required")] if len(given) < 2 else []
    return [((name,), "this key is required") for name in missing]


def _resolved(resolver: _Resolver, names: Iterable[str], tracers: Any) -> dict[str, Any]:
    complaints: Complaints = []
    found = {
        name: attempt(complaints, ("tracers",) * (name in tracers) + (name,), resolver.field, name)
        for name in names
    }
    raise_any(complaints)
    return found


def completed_liquid(
    given: Mapping[str, Any], tracers: Any, scope: Scope, initial: bool
) -> Profiles[Any]:
    """With a depth in the place of a surface. On a side, the fields that are left out stay in the
    formulas, where they stand for those of the last cell.
    """

    def formula(tree: Node) -> Formula:
        return Formula("", tree, frozenset())

    known, (depth, surface, bottom) = dict(given), map(Variable, ("depth", "surface", "bottom"))
    if scope.equations == SHALLOW_WATER:
        if "depth" in given and "surface" in given:
            raise ValueError("give the depth or the surface, not both")
        if initial and given.keys().isdisjoint(("depth", "surface")):
            raise_any([(("depth",), "this key or surface is required")])
        if "surface" in given:
            known["depth"] = formula(call("max", call("-", surface, bottom), Constant(0.0)))
        known.setdefault("surface", formula(call("+", depth, bottom)))
        known["bottom"] = scope.physics.bottom or formula(Constant(0.0))
    elif initial:
        known.setdefault("density", formula(Constant(1.0)))
    left_out = [name for name in scope.fields if name not in known and name not in scope.tracers]
    resolver = _Resolver(known, scope, () if initial else [*left_out, "bottom"])
    return Profiles(
        _resolved(resolver, [n for n in known if n in scope.fields], tracers), tracers, given
    )


def completed(given: Mapping[str, Any], tracers: Any, scope: Scope) -> Profiles[Any]:
    """With a density and a pressure, and with no field that names another."""
    resolver = _Resolver(given, scope)
    wanted = [name for name in THERMAL[: 2 - scope.is_barotropic] if name not in given]
    is_column = wanted == ["density"] and isinstance(given["pressure"], Hydrostatic)
    found = _resolved(resolver, given, tracers)
    temperature = found.pop("temperature", None)
    if is_column:
        if scope.physics.materials and not scope.physics.differs_in_gamma_alone:
            raise ValueError("with these materials, a hydrostatic pressure needs the density")
        found["pressure"] = replace(found["pressure"], temperature=temperature)
    else:
        found |= {name: resolver.field(name) for name in wanted}
    if scope.has_light:
        found[RADIATION], tracers = resolver.radiation(), [*tracers, RADIATION]
        found.pop("radiation_temperature", None)
    return Profiles(found, tracers, given)
