"""The JSON Schema of setups, and from it the manual's table of keys."""

from collections.abc import Iterator
from typing import Any

from hydro.config.exact import EXACT_SOLUTIONS
from hydro.config.sections import SWITCHES, all_keys
from hydro.problem.keys import REQUIRED, Choice, Kind
from hydro.problem.setup import Setup

Json = dict[str, Any]

_NUMBERS = (
    Kind.REAL,
    Kind.POSITIVE,
    Kind.NOT_NEGATIVE,
    Kind.SHARE,
    Kind.COUNT,
    Kind.WHOLE,
    Kind.SECONDS,
)
_LIKE_X = ("y", "z", "r", "theta", "phi", "velocity_y", "velocity_z")


def _schema_of(section: type) -> Json:
    properties: Json = {}
    keys = all_keys(section)
    for name, (kind, meaning, default, _) in keys.items():
        if isinstance(kind, type):
            properties[name] = _schema_of(kind) | (
                {"type": ["object", "boolean"]} if kind in SWITCHES else {}
            )
            continue
        entry: Json = {"description": meaning}
        properties[name] = entry
        if isinstance(kind, Choice):
            entry |= {"enum": list(kind.valid)}
        elif kind is Kind.EXACT:
            entry |= {"anyOf": [{"enum": list(EXACT_SOLUTIONS)}, {"type": "object"}]}
        elif kind in _NUMBERS and default is not None:
            entry |= {"type": ["number", "string"]}
        if section is not Setup and isinstance(default, str | int | float):
            entry["default"] = default
    return {
        "type": "object",
        "properties": properties,
        "required": [name for name, key in keys.items() if key.default is REQUIRED],
        "additionalProperties": False,
    }


def setup_schema() -> Json:
    """It has the proper spellings only, though hydro reads others too."""
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "A hydro setup"}
    found: Json = head | _schema_of(Setup)
    found["required"].remove("initial")
    return found | {"anyOf": [{"required": ["initial"]}, {"required": ["particles"]}]}


def _rows(schema: Json, above: str) -> Iterator[str]:
    for name, entry in schema["properties"].items():
        if "properties" in entry:
            yield from _rows(entry, f"{above}{name}.") if name not in _LIKE_X else ()
            continue
        default = "required" if name in schema["required"] else entry.get("default", "")
        names = ", ".join(f"`{one}`" for one in entry.get("enum", ()))
        yield f"| `{above}{name}` | {default} | {names}{': ' * bool(names)}{entry['description']} |"


def table_of_keys() -> str:
    """As Markdown."""
    return "\n".join(
        ["| key | default | meaning |", "| --- | --- | --- |", *_rows(setup_schema(), "")]
    )
