"""The JSON Schema of setups, and from it the manual's table of keys.

The keys, their defaults and the valid names come from the models that check a setup. Only the
words are here.
"""

import typing
from collections.abc import Iterator
from typing import Any

from hydro.config.schema import EXACT_SOLUTIONS, Setup
from hydro.config.values import Choice, Section

_MEANINGS = {
    "name": "names the directory below `runs`; by default, the file's name",
    "description": "one line, for the terminal and the picture",
    "parameters": "named numbers; they may use each other, in any order",
    "physics.equations": "gas dynamics or ideal MHD",
    "physics.gamma": "the ratio of specific heats, above 1; by default 1.4",
    "physics.sound_speed": "in place of `gamma`: an isothermal gas, with pressure c²ρ",
    "physics.gravity": "the acceleration by axis, as in `{y: -0.1}`; formulas of position",
    "physics.self_gravity.G": "the gas' own gravity, in periodic Cartesian boxes and in spheres",
    "physics.materials": "regions with their own gamma; Lagrangian",
    "physics.viscosity": "dynamic; like the next two, a formula of `density` and `temperature`",
    "physics.conductivity": "the heat flux is −conductivity × ∇T",
    "physics.resistivity": "the magnetic diffusivity",
    "physics.heating": "energy per unit volume and time; a formula of those, position and `t`",
    "physics.cooling": "the same, taken away",
    "physics.two_temperature.relaxation_time": "of the difference between electrons and ions",
    "physics.radiation.a": "the radiation constant, for stars",
    "physics.radiation.c": "the speed of light",
    "physics.radiation.opacity": "makes the radiation diffuse",
    "mesh.geometry": "with the axes x, y, z; r, z; or r, used in that order",
    "mesh.x.range": "`[lower, upper]`; each axis has these three keys",
    "mesh.x.cells": "the number of cells",
    "mesh.x.boundary": "one for both sides, or `[lower, upper]`; by default `outflow`",
    "mesh.distortion": "formulas that move the nodes, by axis; Lagrangian",
    "initial": "the fields at time zero",
    "scheme.method": "each has its own options; the last three are for teaching",
    "scheme.reconstruction": "by default `muscl`",
    "scheme.limiter": "for `muscl`; by default `mc`",
    "scheme.characteristic": "reconstruct wave strengths, not the fields; by default false",
    "scheme.flux": "by default `hllc` for gas and `hlld` for MHD",
    "scheme.integrator": "the first three are Eulerian; the default goes with the scheme",
    "scheme.density_floor": "by default 1e-12 of the least initial density",
    "scheme.pressure_floor": "by default 1e-20 of the least initial pressure",
    "scheme.dual_energy": "the thermal fraction below which entropy gives the pressure",
    "scheme.max_alfven_speed": "mass is added where B/√ρ would exceed it",
    "scheme.diffusion": "on a fixed mesh; by default `rkl2`",
    "scheme.time_weight": "of Lagrangian implicit steps, from 0.5 (the default) to 1",
    "scheme.viscosity": "artificial, Lagrangian; by default `limited`",
    "scheme.linear_viscosity": "its linear coefficient",
    "scheme.quadratic_viscosity": "its quadratic one; the teaching schemes take it too",
    "scheme.hourglass": "Lagrangian, in 2-D; by default 0.1",
    "scheme.magnetic_dissipation": "Lagrangian; by default 0.5",
    "time.end": "the simulated time to reach",
    "time.cfl": "the fraction of the scheme's stability limit, in any number of dimensions; for "
    "`implicit`, a multiple of the explicit limit, by default 20",
    "time.max_step": "the longest step; `time.end`/200 if a boundary or a rate depends on `t`",
    "output.every": "simulated time between snapshots; by default only the first and last",
    "output.history_every": "steps between rows of the history",
    "output.checkpoint_every": "simulated time between checkpoints",
    "output.checkpoint_wall_time": "wall-clock time between checkpoints: seconds, or as in `15m`",
    "output.checkpoints_kept": "how many of the newest stay",
    "output.history": "your own columns of the history",
    "exact": "a solution by name, or formulas by field",
}
_NUMBER = {"type": ["number", "string"]}


def _section_in(annotation: Any) -> type[Section] | None:
    options = (
        typing.get_args(annotation) if type(None) in typing.get_args(annotation) else [annotation]
    )
    return next((o for o in options if isinstance(o, type) and issubclass(o, Section)), None)


def _schema_of(section: type[Section], above: str) -> dict[str, Any]:
    properties: dict[str, Any] = {}
    for name, field in section.model_fields.items():
        if inner := _section_in(field.annotation):
            properties[name] = _schema_of(
                inner, "mesh.x." if above == "mesh." else f"{above}{name}."
            )
            continue
        entry: dict[str, Any] = {"description": _MEANINGS[above + name]}
        properties[name] = entry
        if choice := next(
            (m.func for m in field.metadata if isinstance(getattr(m, "func", 0), Choice)), None
        ):
            entry |= {"enum": list(choice.valid)}
        elif name == "exact":
            entry |= {"anyOf": [{"enum": list(EXACT_SOLUTIONS)}, {"type": "object"}]}
        elif field.annotation in (float, int):
            entry |= _NUMBER
        if above and isinstance(field.default, str | int | float):
            entry["default"] = field.default
    required = [name for name, field in section.model_fields.items() if field.is_required()]
    return {
        "type": "object",
        "properties": properties,
        "required": required,
        "additionalProperties": False,
    }


def setup_schema() -> dict[str, Any]:
    """It has the proper spellings only, though hydro reads others too."""
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "A hydro setup"}
    return head | _schema_of(Setup, "")


def _rows(schema: dict[str, Any], above: str) -> Iterator[str]:
    for name, entry in schema["properties"].items():
        if "properties" in entry:
            yield from _rows(entry, f"{above}{name}.") if above != "mesh." or name == "x" else ()
            continue
        default = "required" if name in schema["required"] else entry.get("default", "")
        names = ", ".join(f"`{one}`" for one in entry.get("enum", ()))
        yield f"| `{above}{name}` | {default} | {names}{': ' * bool(names)}{entry['description']} |"


def table_of_keys() -> str:
    """As Markdown."""
    return "\n".join(
        ["| key | default | meaning |", "| --- | --- | --- |", *_rows(setup_schema(), "")]
    )
