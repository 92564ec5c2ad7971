"""Read the keys of a mapping, and the simple kinds of value."""

import math
from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any

from hydro.config.scope import Scope
from hydro.formulas.dimensions import NUMBER, Dimension
from hydro.names import match, printable, quote, unknown
from hydro.problem.complaints import Complaints

Draft = SimpleNamespace
"""The values of a section before it is frozen."""

_MAY_BE_BLANK = (
    "description",
    "parameters",
    "definitions",
    "tables",
    "physics",
    "scheme",
    "output",
)
_HOMES = dict.fromkeys(["flux", "limiter", "reconstruction", "method"], "scheme") | {
    **dict.fromkeys(["gamma", "mean_molecular_weight", "cooling", "sources"], "physics"),
    "cells": "mesh.x",
    "boundary": "mesh.x",
    "refinement": "mesh",
    "cfl": "time",
    "end": "time",
}


def known_keys(raw: Any, valid: Iterable[str], complaints: Complaints) -> dict[str, Any]:
    """A mapping with each key in its proper spelling, and without those that have no value."""
    names = list(valid)
    if not isinstance(raw, Mapping):
        raise ValueError(f"expected keys and values ({', '.join(names)}), not {quote(raw)}")
    found: dict[str, Any] = {}
    for key, value in raw.items():
        name = match(key, names)
        if name is None:
            hint = " A colon needs a space after it." * (":" in str(key))
            if "mesh" in names and (home := match(key, _HOMES)):
                hint = f" {home} belongs under {_HOMES[home]}."
            complaints.append(((str(key),), unknown("key", key, names) + hint))
        elif name in found:
            complaints.append(((str(key),), f"'{name}' is given twice. Keep one"))
        elif isinstance(value, str) and not value:
            found[name] = None
            if name not in _MAY_BE_BLANK:
                complaints.append(
                    ((str(key),), "the value is missing. Give one, or remove the key")
                )
        else:
            found[name] = value
    return {name: value for name, value in found.items() if value is not None}


class Number(float):
    """A number that remembers its formula if that has parameters, so a saved setup keeps them."""

    text: str | None = None


def read_number(raw: Any, scope: Scope, unit: Dimension | None = NUMBER) -> Number:
    """A finite number, given as such or as a formula of constants."""
    formula = scope.formula(raw, unit=unit)
    number = Number(formula())
    if not math.isfinite(number):
        raise ValueError(f"{quote(formula.text)} is not a finite number")
    number.text = formula.text if formula.names - {"pi"} else None
    return number


def read_positive(raw: Any, scope: Scope, unit: Dimension = NUMBER) -> float:
    """A number above zero."""
    if (number := read_number(raw, scope, unit)) <= 0:
        raise ValueError(f"must be above 0, not {number:g}")
    return number


def read_not_negative(raw: Any, scope: Scope, unit: Dimension = NUMBER) -> float:
    """Zero or more."""
    if (number := read_number(raw, scope, unit)) < 0:
        raise ValueError(f"must be 0 or more, not {number:g}")
    return number


def read_share(raw: Any, scope: Scope) -> float:
    """From 0 to 1."""
    if not 0 <= (number := read_number(raw, scope)) <= 1:
        raise ValueError(f"must be from 0 to 1, not {number:g}")
    return number


def read_band(raw: Any, scope: Scope) -> tuple[float, float]:
    """The least and the greatest wavenumber."""
    if not isinstance(raw, list | tuple) or len(raw) != 2:
        raise ValueError(f"expected [least, greatest], in waves across the box, not {quote(raw)}")
    least, greatest = (read_not_negative(one, scope) for one in raw)
    if least > greatest:
        raise ValueError(f"the least must come first, but they are {least:g}, {greatest:g}")
    return least, greatest


def read_count(raw: Any, scope: Scope, least: int = 1) -> int:
    """A whole number."""
    number = read_number(raw, scope)
    if not least <= number < 2**53 or abs(number - round(number)) > 1e-12 * number:
        raise ValueError(f"must be a whole number from {least} to 9e15, not {number:.12g}")
    return round(number)


def read_flag(raw: Any) -> bool:
    """True or false, in the usual words."""
    word = match(str(raw), ["true", "yes", "on", "false", "no", "off"])
    if word is None:
        raise ValueError(f"must be true or false, not {quote(raw)}")
    return word in ("true", "yes", "on")


def read_line(raw: Any) -> str:
    """Text, as one line."""
    if isinstance(raw, Mapping | list):
        raise ValueError("expected text. Put text that has a colon or a bracket in quotes")
    return " ".join(printable(str(raw)).split())


def read_choice(what: str, raw: Any, valid: Iterable[str]) -> str:
    """One of the valid names."""
    name = match(str(raw), valid)
    if name is None:
        raise ValueError(unknown(what, raw, valid))
    return name
