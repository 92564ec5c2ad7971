"""The user's own columns of the history."""

from collections.abc import Mapping
from typing import Any

from hydro.config.fields import read_fields, read_formula
from hydro.config.scope import Scope
from hydro.formulas.expression import Formula
from hydro.formulas.tokens import NAME
from hydro.problem.setup import Column

REDUCTIONS = ("integral", "min", "max")


def read_columns(raw: Any, scope: Scope) -> dict[str, Column]:
    """Columns by name."""
    variables = (*scope.fields, *scope.results, *scope.temperatures[:1], *scope.coordinates, "t")

    def read_any(text: Any, _: str) -> Formula:
        return read_formula(text, scope, variables, unit=None, on_arrays=True)

    def read(value: Any, name: str) -> Column:
        if not NAME.fullmatch(name):
            raise ValueError("a name has letters, digits and _, and starts with a letter")
        given = read_fields(value, REDUCTIONS, read_any)
        if len(given) != 1:
            raise ValueError(f"give one of {', '.join(REDUCTIONS)}")
        return Column(*given.popitem())

    if not isinstance(raw, Mapping):
        raise ValueError("expected columns by name, as in {top_speed: {max: abs(velocity_x)}}")
    return read_fields(raw, map(str, raw), read)
