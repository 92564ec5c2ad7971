"""From a checked setup back to the keys and values that a file has."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import yaml

from hydro.config.initial import FileField
from hydro.formulas.expression import Formula
from hydro.problem.boundaries import Boundary
from hydro.problem.fields import RADIATION, Computed, Hydrostatic, Profiles, Table
from hydro.problem.keys import keys_of
from hydro.problem.matter import Matter
from hydro.problem.mesh import MeshAxis
from hydro.problem.particles import ParticleTable
from hydro.problem.setup import Column, Setup
from hydro.problem.tables import NamedTable


def _side(side: Boundary) -> Any:
    if side.temperature:
        return {"temperature": side.temperature, "no_slip": side.no_slip}
    if side.vacuum:
        return {"vacuum": side.vacuum}
    if side.kind == "wave" or (side.kind == "wall" and side.state):
        return {side.kind: side.state}
    if side.traits.is_word:
        return "no_slip" if side.no_slip else side.kind
    if side.kind != "state":
        return side.state
    return {"state": side.state, "where": side.where, "otherwise": side.otherwise}


def _nested(profiles: Profiles[Any]) -> Mapping[str, Any]:
    """With the tracers under their own key."""
    tracers = {name: profiles.given[name] for name in profiles.tracers if name != RADIATION}
    return dict(("tracers", tracers) if n in tracers else (n, v) for n, v in profiles.given.items())


def plain(value: Any, python: bool = False) -> Any:
    """Any part of a setup as the dicts, lists, numbers and text that YAML holds. Arrays and
    functions from `python` may be kept as they are.
    """
    match value:
        case Formula():
            return float(value()) if value.is_constant and not value.names else value.text
        case FileField():
            return value.dump()
        case Table():
            return value.source if python else {"file": "(from Python)"}
        case Computed():
            return value if python else None
        case NamedTable() | Matter() | ParticleTable():
            return plain(value.keys)
        case Hydrostatic():
            return {"hydrostatic": plain(vars(value))}
        case Column():
            return plain({value.reduction: value.formula, "at": value.place or None})
        case Boundary():
            return plain(_side(value))
        case MeshAxis(boundary=(lower, upper)) if plain(lower) == plain(upper):
            return plain(vars(value) | {"boundary": lower})
        case Mapping():
            entries = _nested(value) if isinstance(value, Profiles) else value
            found = {name: plain(one, python) for name, one in entries.items()}
            return {name: one for name, one in found.items() if one is not None}
        case tuple() | list():
            return [plain(one) for one in value]
        case float():
            return getattr(value, "text", None) or float(value)
    if dataclasses.is_dataclass(value):
        keys = {name: getattr(value, name) for name in keys_of(value)}
        if isinstance(value, Setup) and not value.has_gas:
            del keys["initial"]
        return plain({**keys, **getattr(value, "added", {})}, python)
    return value


def to_yaml(content: Any) -> str:
    """A setup, or its plain form, as YAML that reads back to the same numbers."""
    return yaml.safe_dump(
        plain(content), sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
    )
