"""The user's own columns of the history."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationInfo

from hydro.config.fields import read_fields, read_formula
from hydro.config.formula import NAME, Formula
from hydro.config.values import plain, scope_of

REDUCTIONS = ("integral", "min", "max")


@dataclass
class Column:
    """The volume integral, minimum or maximum of a formula of the fields."""

    reduction: str
    formula: Formula

    def dump(self) -> Any:
        """As a setup writes it."""
        return {self.reduction: plain(self.formula)}


def read_columns(raw: Any, info: ValidationInfo) -> dict[str, Column]:
    """Columns by name."""
    scope = scope_of(info)
    variables = (*scope.fields, "temperature", *scope.coordinates, "t")

    def read(value: Any, name: str) -> Column:
        if not NAME.fullmatch(name):
            raise ValueError("a name has letters, digits and _, and starts with a letter")
        given = read_fields(value, REDUCTIONS, lambda text, _: read_formula(text, scope, variables))
        if len(given) != 1:
            raise ValueError(f"give one of {', '.join(REDUCTIONS)}")
        return Column(*given.popitem())

    if not isinstance(raw, Mapping):
        raise ValueError("expected columns by name, as in {top_speed: {max: abs(velocity_x)}}")
    return read_fields(raw, map(str, raw), read)
