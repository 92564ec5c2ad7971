"""A formula as a tree, and its value on NumPy arrays. Every number is a float64."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hydro.formulas.functions import function_named

Values = Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Constant:
    """A number, with its name if it is a parameter."""

    value: float
    name: str | None = None


@dataclass(frozen=True)
class Variable:
    """A field, a coordinate or the time."""

    name: str


@dataclass(frozen=True)
class Call:
    """What `function_named` finds, applied to some nodes."""

    function: str
    operands: tuple["Node", ...]


Node = Constant | Variable | Call


def variables_of(node: Node) -> set[str]:
    """The names of those in a tree."""
    if isinstance(node, Call):
        return set().union(*map(variables_of, node.operands))
    return {node.name} if isinstance(node, Variable) else set()


def evaluate(node: Node, values: Values) -> np.ndarray:
    """The value of a tree."""
    if isinstance(node, Call):
        operands = [evaluate(one, values) for one in node.operands]
        return np.asarray(function_named(node.function).function(*operands), float)
    return np.asarray(node.value if isinstance(node, Constant) else values[node.name], float)


@dataclass(frozen=True, eq=False)
class Formula:
    """A checked formula, in which the constants have their values already."""

    text: str
    tree: Node
    names: frozenset[str]
    """The constants and variables that its text has."""
    is_constant: bool
    """Whether the value is the same everywhere and always."""

    def __call__(self, values: Values | None = None) -> np.ndarray:
        """The value. Overflow and undefined results give inf and NaN, for the caller to judge."""
        with np.errstate(all="ignore"):
            return evaluate(self.tree, values or {})
