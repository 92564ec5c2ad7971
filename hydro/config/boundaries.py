"""Read the boundary conditions."""

from collections.abc import Mapping
from typing import Any

from hydro.config.fields import read_field, read_fields, read_formula, read_state
from hydro.config.kinetic import read_components
from hydro.config.scope import ReadSection, Scope
from hydro.config.values import known_keys, read_choice, read_flag
from hydro.formulas.dimensions import NUMBER, PRESSURE, SPEED, TEMPERATURE
from hydro.formulas.expression import Formula
from hydro.mesh.grid import VELOCITY, components_of
from hydro.names import match
from hydro.problem.boundaries import BOUNDARIES, Boundary, Vacuum
from hydro.problem.complaints import Complaints, attempt, raise_any
from hydro.problem.fields import Profiles
from hydro.problem.physics import INCOMPRESSIBLE

_FORMS = (
    ("state", "where", "otherwise"),
    ("piston",),
    ("pressure",),
    ("vacuum",),
    ("temperature", "no_slip"),
    ("wall",),
    ("wave",),
)
"""The sets of keys that a side may have."""
_UNITS = {"where": NUMBER, "piston": SPEED, "pressure": PRESSURE, "temperature": TEMPERATURE}


def _read_side(raw: Any, scope: Scope, read_section: ReadSection, depth: int = 0) -> Boundary:
    if not isinstance(raw, Mapping):
        if match(str(raw), ["inflow", "state"]):
            if scope.is_liquid:
                raise ValueError("give what flows in: {state: {velocity_x: ...}}")
            raise ValueError("give the gas that flows in: {state: {density: ..., pressure: ...}}")
        words = [name for name, traits in BOUNDARIES.items() if traits.is_word]
        kind = read_choice("boundary", raw, [*words, "no_slip"])
        return Boundary("wall", no_slip=True) if kind == "no_slip" else Boundary(kind)
    if depth > 10:
        raise ValueError("a side may have at most 10 parts")

    def read(value: Any, name: str) -> Formula:
        return read_field(value, scope, name, False)

    def read_speed(value: Any, name: str) -> Formula:
        return read_formula(value, scope, (*scope.coordinates, "t"), name, unit=SPEED)

    def read_key(value: Any, key: str) -> Formula:
        salt = key if key == "where" else ""
        return read_formula(value, scope, (*scope.coordinates, "t"), salt, unit=_UNITS[key])

    complaints: Complaints = []
    given = known_keys(raw, [key for keys in _FORMS for key in keys], complaints)
    form = next((keys for keys in _FORMS if set(given) & set(keys)), _FORMS[0])
    if not set(given) <= set(form):
        raise ValueError(f"{' and '.join(given)} do not go together on one side")
    moving, kind = scope.is_moving, form[0]
    if kind == "wave":
        if not scope.is_kinetic:
            raise ValueError("a wave needs physics.equations: vlasov")
        wave = attempt(complaints, (kind,), read_components, given[kind], scope)
        raise_any(complaints)
        return Boundary(kind, Profiles(wave))
    if scope.is_kinetic:
        raise ValueError("a kinetic run takes periodic, wall, absorbing, outflow or {wave: ...}")
    if kind in BOUNDARIES and "eulerian" not in BOUNDARIES[kind].methods and not moving:
        raise ValueError(f"a {kind} boundary needs scheme.method: lagrangian, or give a state")
    if kind == "wall":
        raise_any(complaints)
        if scope.equations != INCOMPRESSIBLE:
            raise ValueError("a wall that slides needs physics.equations: incompressible")
        names = components_of(VELOCITY, scope.fields)
        velocity = attempt(complaints, (kind,), read_fields, given[kind], names, read_speed)
        raise_any(complaints)
        return Boundary(kind, Profiles(velocity), no_slip=True)
    if kind != "state":
        readers = {
            "vacuum": lambda value, _: read_section(Vacuum, value, scope),
            "no_slip": lambda value, _: read_flag(value),
        }
        values = {
            key: attempt(complaints, (key,), readers.get(key, read_key), value, key)
            for key, value in given.items()
        }
        raise_any(complaints)
        if kind == "temperature":
            return Boundary("wall", **values)
        return Boundary(kind, **values) if kind == "vacuum" else Boundary(kind, Profiles(values))
    if scope.method == "lagrangian" and "where" in given:
        raise ValueError(
            "the Lagrangian method takes one boundary for a whole side, with no `where`"
        )
    state = given.get("state", {})
    state = attempt(complaints, ("state",), read_state, state, scope, read, False)
    where = otherwise = None
    if "where" in given:
        where = attempt(complaints, ("where",), read_key, given["where"], "where")
        rest = given.get("otherwise", "outflow")
        otherwise = attempt(
            complaints, ("otherwise",), _read_side, rest, scope, read_section, depth + 1
        )
        if otherwise and otherwise.kind in ("periodic", "shearing", "axis"):
            complaints.append((("otherwise",), f"part of a side cannot be {otherwise.kind}"))
        if otherwise and otherwise.temperature:
            complaints.append((("otherwise",), "a temperature covers a whole side"))
    elif "otherwise" in given:
        complaints.append((("otherwise",), "has no effect without `where`. Add that, or remove it"))
    raise_any(complaints)
    return Boundary("state", state, where, otherwise)


def read_boundaries(raw: Any, scope: Scope, read_section: ReadSection) -> tuple[Boundary, Boundary]:
    """The lower and the upper side of an axis."""
    if not isinstance(raw, list | tuple):
        side = _read_side(raw, scope, read_section)
        return side, side
    if len(raw) != 2:
        raise ValueError("give one boundary for both sides, or two as [lower, upper]")
    complaints: Complaints = []
    lower, upper = (
        attempt(complaints, (n,), _read_side, raw[n], scope, read_section) for n in range(2)
    )
    raise_any(complaints)
    if lower.traits.is_periodic != upper.traits.is_periodic:
        raise ValueError("periodic on one side only. Make both sides periodic, or neither")
    if (lower.kind == "shearing") != (upper.kind == "shearing"):
        raise ValueError("shearing on one side only. Make both sides shearing, or neither")
    return lower, upper
