"""The boundary conditions of a setup."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import PlainValidator

from hydro.config.fields import read_formula, read_state
from hydro.config.formula import Formula
from hydro.config.names import match
from hydro.config.scope import Scope
from hydro.config.values import (
    Complaints,
    NonNegative,
    Positive,
    Real,
    Section,
    attempt,
    known_keys,
    plain,
    raise_any,
    read_choice,
    read_flag,
    scope_of,
)

KINDS = ("periodic", "outflow", "wall", "symmetry", "fixed", "axis")
_FORMS = (
    ("state", "where", "otherwise"),
    ("piston",),
    ("pressure",),
    ("vacuum",),
    ("temperature", "no_slip"),
)
"""The sets of keys that a side may have."""


class CircuitElements(Section):
    """A charged capacitor in series with the plasma, all per unit length of it."""

    capacitance: Positive
    voltage: Real
    inductance: NonNegative = 0.0
    resistance: NonNegative = 0.0
    wall_radius: Positive
    """Of the conductor through which the current returns."""


class Vacuum(Section):
    """What sets the current along a cylinder of plasma."""

    current: Annotated[
        Formula | None, PlainValidator(lambda raw, info: read_formula(raw, scope_of(info), ["t"]))
    ] = None
    circuit: CircuitElements | None = None

    def complete(self, scope: Scope) -> Complaints:
        return [((), "give either a current or a circuit")] * (
            (self.current is None) == (self.circuit is None)
        )


@dataclass(frozen=True)
class Boundary:
    """One side of the mesh: one of `KINDS`, a `state`, `piston`, `pressure` or `vacuum`."""

    kind: str
    given: dict[str, Any] = field(default_factory=dict)
    where: Formula | None = None
    otherwise: "Boundary | None" = None
    no_slip: bool = False
    temperature: Formula | None = None
    """What a wall may also hold fixed."""
    vacuum: Vacuum | None = None

    @property
    def state(self) -> dict[str, Formula]:
        """The given fields, tracers among them."""
        fields = self.given | self.given.get("tracers", {})
        return {name: formula for name, formula in fields.items() if name != "tracers"}

    @property
    def parts(self) -> list["Boundary"]:
        """The parts of the side, the first with precedence; the last covers the rest."""
        return [self, *(self.otherwise.parts if self.otherwise else [])]

    @property
    def formulas(self) -> list[Formula]:
        """All that the side has, in all of its parts."""
        found = [self.temperature, self.vacuum.current if self.vacuum else None]
        found += [f for part in self.parts for f in (*part.state.values(), part.where)]
        return [formula for formula in found if formula]

    def dump(self) -> Any:
        """As a setup writes it."""
        if self.temperature:
            return {"temperature": plain(self.temperature), "no_slip": self.no_slip}
        if self.vacuum:
            return {"vacuum": plain(self.vacuum)}
        if self.no_slip:
            return "no_slip"
        if self.kind in KINDS:
            return self.kind
        if self.kind != "state":
            return plain(self.given)
        return plain({"state": self.given, "where": self.where, "otherwise": self.otherwise})


def _read_side(raw: Any, scope: Scope, depth: int = 0) -> Boundary:
    if not isinstance(raw, Mapping):
        if match(str(raw), ["inflow", "state"]):
            raise ValueError("give the gas that flows in: {state: {density: ..., pressure: ...}}")
        kind = read_choice("boundary", raw, [*KINDS, "no_slip"])
        return Boundary("wall", no_slip=True) if kind == "no_slip" else Boundary(kind)
    if depth > 10:
        raise ValueError("a side may have at most 10 parts")

    def read(value: Any, name: str) -> Formula:
        return read_formula(value, scope, (*scope.coordinates, "t"), name)

    complaints: Complaints = []
    given = known_keys(raw, [key for keys in _FORMS for key in keys], complaints)
    form = next((keys for keys in _FORMS if set(given) & set(keys)), _FORMS[0])
    if not set(given) <= set(form):
        raise ValueError(f"{' and '.join(given)} do not go together on one side")
    moving, kind = scope.method == "lagrangian", form[0]
    if kind in ("piston", "pressure", "vacuum") and not moving:
        raise ValueError(f"a {kind} boundary needs scheme.method: lagrangian, or give a state")
    if kind != "state":
        readers = {
            "vacuum": lambda value, _: Vacuum.model_validate(value, context=scope),
            "no_slip": lambda value, _: read_flag(value),
        }
        values = {
            key: attempt(complaints, (key,), readers.get(key, read), value, "")
            for key, value in given.items()
        }
        raise_any(complaints)
        if kind == "temperature":
            return Boundary("wall", **values)
        return Boundary(kind, **values) if kind == "vacuum" else Boundary(kind, values)
    if moving and "where" in given:
        raise ValueError(
            "the Lagrangian method takes one boundary for a whole side, with no `where`"
        )
    state = given.get("state", {})
    state = attempt(complaints, ("state",), read_state, state, scope, read, False)
    where = otherwise = None
    if "where" in given:
        where = attempt(complaints, ("where",), read, given["where"], "where")
        rest = given.get("otherwise", "outflow")
        otherwise = attempt(complaints, ("otherwise",), _read_side, rest, scope, depth + 1)
        if otherwise and otherwise.kind in ("periodic", "axis"):
            complaints.append((("otherwise",), f"part of a side cannot be {otherwise.kind}"))
        if otherwise and otherwise.temperature:
            complaints.append((("otherwise",), "a temperature covers a whole side"))
    elif "otherwise" in given:
        complaints.append((("otherwise",), "has no effect without `where`. Add that, or remove it"))
    raise_any(complaints)
    return Boundary("state", state, where, otherwise)


def read_boundaries(raw: Any, scope: Scope) -> tuple[Boundary, Boundary]:
    """The lower and the upper side of an axis."""
    if not isinstance(raw, list | tuple):
        side = _read_side(raw, scope)
        return side, side
    if len(raw) != 2:
        raise ValueError("give one boundary for both sides, or two as [lower, upper]")
    complaints: Complaints = []
    lower, upper = (attempt(complaints, (n,), _read_side, raw[n], scope) for n in range(2))
    raise_any(complaints)
    if (lower.kind == "periodic") != (upper.kind == "periodic"):
        raise ValueError("periodic on one side only. Make both sides periodic, or neither")
    return lower, upper
