"""The kinds of value that a setup holds, and the base of its sections."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import InitErrorDetails

from hydro.config.formula import Formula
from hydro.config.names import match, printable, quote, unknown
from hydro.config.problems import Key
from hydro.config.scope import Scope
from hydro.config.spans import seconds

Complaints = list[tuple[Key, str]]
"""Problems, each with its key below the value being checked."""

_MAY_BE_BLANK = ("description", "parameters", "physics", "scheme", "output")
_HOMES = dict.fromkeys(["flux", "limiter", "reconstruction", "method"], "scheme") | {
    "gamma": "physics",
    "cells": "mesh.x",
    "boundary": "mesh.x",
    "cfl": "time",
    "end": "time",
}


def complaints_in(error: ValidationError) -> Complaints:
    """Pydantic's findings in our own words."""
    found = []
    for one in error.errors(include_url=False):
        message = "this key is required" if one["type"] == "missing" else one["msg"]
        found.append((one["loc"], str(one.get("ctx", {}).get("error", message))))
    return found


def raise_any(complaints: Complaints) -> None:
    """Hand several problems to pydantic at once."""
    details = [
        InitErrorDetails(type="value_error", loc=key, input=None, ctx={"error": message})
        for key, message in complaints
    ]
    if details:
        raise ValidationError.from_exception_data("setup", details)


def attempt(complaints: Complaints, key: Key, read: Callable[..., Any], *arguments: Any) -> Any:
    """`read(*arguments)`, or None with its problems added to the complaints."""
    try:
        return read(*arguments)
    except ValidationError as error:
        complaints += [((*key, *below), message) for below, message in complaints_in(error)]
    except ValueError as error:
        complaints.append((key, str(error)))
    return None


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


class Section(BaseModel):
    """A mapping of the setup. Keys are matched loosely, and all problems are reported together."""

    model_config = ConfigDict(arbitrary_types_allowed=True, extra="forbid", defer_build=True)

    incidental: ClassVar[set[str]] = set()
    """Keys without which the others can still be checked against each other."""

    @model_validator(mode="wrap")
    @classmethod
    def _read(cls, raw: Any, handler: Callable[[Any], Self], info: ValidationInfo) -> Self:
        complaints: Complaints = []
        given = known_keys(raw, cls.model_fields, complaints)
        section = attempt(complaints, (), handler, given)
        faulty = {key[0] for key, _ in complaints if key} & {*given}
        if section is None and faulty and faulty <= cls.incidental:
            section = attempt([], (), handler, {k: v for k, v in given.items() if k not in faulty})
        if section is not None:
            complaints += section.complete(scope_of(info))
        raise_any(complaints)
        return section

    def complete(self, scope: Scope) -> Complaints:
        """Fill in defaults that depend on other keys, and find keys that contradict each other."""
        return []


def scope_of(info: ValidationInfo) -> Scope:
    """The scope that the validation was started with."""
    assert isinstance(info.context, Scope)
    return info.context


class Number(float):
    """A number that remembers its formula if that has parameters, so a saved setup keeps them."""

    text: str | None = None


def read_number(raw: Any, scope: Scope) -> Number:
    """A finite number, given as such or as a formula of constants."""
    formula = scope.formula(raw)
    number = Number(formula())
    if not math.isfinite(number):
        raise ValueError(f"{quote(formula.text)} is not a finite number")
    number.text = formula.text if formula.names - {"pi"} else None
    return number


def _positive(number: float) -> float:
    if number <= 0:
        raise ValueError(f"must be above 0, not {number:g}")
    return number


def _not_negative(number: float) -> float:
    if number < 0:
        raise ValueError(f"must be 0 or more, not {number:g}")
    return number


def _count(raw: Any, info: ValidationInfo) -> int:
    number = read_number(raw, scope_of(info))
    if not 1 <= number < 2**53 or abs(number - round(number)) > 1e-12 * number:
        raise ValueError(f"must be a whole number from 1 to 9e15, not {number:.12g}")
    return round(number)


def read_flag(raw: Any) -> bool:
    """True or false, in the usual words."""
    word = match(str(raw), ["true", "yes", "on", "false", "no", "off"])
    if word is None:
        raise ValueError(f"must be true or false, not {quote(raw)}")
    return word in ("true", "yes", "on")


def _text(raw: Any) -> str:
    if isinstance(raw, Mapping | list):
        raise ValueError("expected text. Put text that has a colon or a bracket in quotes")
    return " ".join(printable(str(raw)).split())


def read_choice(what: str, raw: Any, valid: Iterable[str]) -> str:
    """One of the valid names."""
    name = match(str(raw), valid)
    if name is None:
        raise ValueError(unknown(what, raw, valid))
    return name


@dataclass(frozen=True, eq=False)
class Choice:
    """Reads one of the valid names."""

    what: str
    valid: Iterable[str]

    def __call__(self, raw: Any) -> str:
        return read_choice(self.what, raw, self.valid)


def choice(what: str, valid: Iterable[str]) -> PlainValidator:
    """A validator for one of the valid names."""
    return PlainValidator(Choice(what, valid))


def plain(value: Any) -> Any:
    """Any part of a setup as the dicts, lists, numbers and text that YAML holds."""
    if hasattr(value, "dump"):
        return value.dump()
    if isinstance(value, Section):
        value = dict(value)
    if isinstance(value, Mapping):
        return {name: plain(one) for name, one in value.items() if one is not None}
    if isinstance(value, tuple | list):
        return [plain(one) for one in value]
    if isinstance(value, Formula):
        return float(value()) if value.is_constant and not value.names else value.text
    return (getattr(value, "text", None) or float(value)) if isinstance(value, float) else value


Real = Annotated[float, PlainValidator(lambda raw, info: read_number(raw, scope_of(info)))]
Positive = Annotated[Real, AfterValidator(_positive)]
NonNegative = Annotated[Real, AfterValidator(_not_negative)]
Count = Annotated[int, PlainValidator(_count)]
Flag = Annotated[bool, PlainValidator(read_flag)]
Text = Annotated[str, PlainValidator(_text)]
Seconds = Annotated[float, PlainValidator(lambda raw: seconds(raw))]
