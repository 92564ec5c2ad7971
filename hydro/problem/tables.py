"""The tables of a setup. A run keeps their numbers, so that it needs their files only once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hydro.formulas.expression import Formula
from hydro.formulas.lookup import Lookup


@dataclass(frozen=True)
class NamedTable:
    """A function from a file."""

    lookup: Lookup
    keys: Mapping[str, Any]
    """As the setup gives them."""
    keys_of_copy: Mapping[str, Any]
    """Those for a file that has the rows of the lookup alone."""


@dataclass(frozen=True)
class ExactTable(NamedTable):
    """A field of the exact solution, along one axis and at one time."""

    formula: Formula
    time: float
