"""The boundary conditions of a setup."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hydro.config.fields import read_formula, read_state
from hydro.config.formula import Formula
from hydro.config.names import match
from hydro.config.scope import Scope
from hydro.config.values import Complaints, attempt, known_keys, plain, raise_any, read_choice

KINDS = ("periodic", "outflow", "wall", "symmetry", "fixed", "axis")


@dataclass(frozen=True)
class Boundary:
    """One side of the mesh: one of `KINDS`, a given `state`, a `piston` or a `pressure`."""

    kind: str
    given: dict[str, Any] = field(default_factory=dict)
    where: Formula | None = None
    otherwise: "Boundary | None" = None

    @property
    def state(self) -> dict[str, Formula]:
        """The given fields, tracers among them."""
        fields = self.given | self.given.get("tracers", {})
        return {name: formula for name, formula in fields.items() if name != "tracers"}

    @property
    def parts(self) -> list["Boundary"]:
        """The parts of the side, the first with precedence; the last covers the rest."""
        return [self, *(self.otherwise.parts if self.otherwise else [])]

    def dump(self) -> Any:
        """As a setup writes it."""
        if self.kind in KINDS:
            return self.kind
        if self.kind != "state":
            return plain(self.given)
        return plain({"state": self.given, "where": self.where, "otherwise": self.otherwise})


def _read_side(raw: Any, scope: Scope, depth: int = 0) -> Boundary:
    if not isinstance(raw, Mapping):
        if match(str(raw), ["inflow", "state"]):
            raise ValueError("give the gas that flows in: {state: {density: ..., pressure: ...}}")
        return Boundary(read_choice("boundary", raw, KINDS))
    if depth > 10:
        raise ValueError("a side may have at most 10 parts")

    def read(value: Any, name: str) -> Formula:
        return read_formula(value, scope, (*scope.coordinates, "t"), name)

    complaints: Complaints = []
    given = known_keys(raw, ["state", "where", "otherwise", "piston", "pressure"], complaints)
    moving = scope.method == "lagrangian"
    if kind := next((name for name in given if name in ("piston", "pressure")), None):
        if not moving:
            raise ValueError(f"a {kind} boundary needs scheme.method: lagrangian, or give a state")
        if len(given) > 1:
            raise ValueError(f"{kind} covers a whole side, and takes no other key")
        formula = attempt(complaints, (kind,), read, given[kind], "")
        raise_any(complaints)
        return Boundary(kind, {kind: formula})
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
