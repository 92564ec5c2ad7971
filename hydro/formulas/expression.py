"""A formula as a tree, and its value on NumPy arrays. Every number is a float64."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hydro.formulas.dimensions import NUMBER, Dimension
from hydro.formulas.functions import Function, function_named

Values = Mapping[str, ArrayLike]

MAX_DEPTH, MAX_SIZE = 200, 20_000
"""Of a tree, with its definitions written out."""


class Measure(NamedTuple):
    """What is known of a value's dimension. A plain number may stand for any."""

    dimension: Dimension = NUMBER
    has_unit: bool = False
    has_constant: bool = False
    has_variable: bool = False
    has_number: bool = False
    has_scale: bool = False
    """The factors that it has: a number is plain and of order one, and a scale any other plain
    number or parameter."""


@dataclass(frozen=True)
class Constant:
    """A number, with its name if it is a parameter or a unit."""

    value: float
    name: str | None = None
    measure: Measure | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Variable:
    """A field, a coordinate or the time."""

    name: str


class Special:
    """A function that a setup brings, such as a table."""

    name: str
    kind = "the function"
    inputs: tuple[Dimension | None, ...]
    output: Dimension | None = None
    """None stands for plain numbers."""
    numbers: tuple[float, ...] = ()
    in_kernels: Function | None = None
    """It takes the numbers, and then the operands."""

    def __call__(self, *operands: Any) -> Any:
        """On arrays."""
        raise NotImplementedError

    def note(self, tree: "Node", values: Values) -> None:
        """Called when a formula that has it is evaluated on arrays."""


SHARED = "shared"
"""The function that marks a part which may stand many times in a tree, and is evaluated once."""


@dataclass(frozen=True)
class Call:
    """A function, or what `function_named` finds, applied to some nodes."""

    function: str | Special
    operands: tuple["Node", ...]

    leaves: frozenset[str | Special] = field(init=False, compare=False, repr=False)
    """The names of its variables, and its special functions."""
    extent: tuple[int, int] = field(init=False, compare=False, repr=False)
    """The number of its operations, and how deep they nest."""

    def __post_init__(self) -> None:
        own: list[str | Special] = [self.function] if isinstance(self.function, Special) else []
        sizes, depths = zip(
            (0, 0), *(n.extent for n in self.operands if isinstance(n, Call)), strict=True
        )
        object.__setattr__(self, "leaves", frozenset(own).union(*map(_leaves, self.operands)))
        object.__setattr__(self, "extent", (1 + sum(sizes), 1 + max(depths)))


Node = Constant | Variable | Call


def _leaves(node: Node) -> frozenset[str | Special]:
    if isinstance(node, Call):
        return node.leaves
    return frozenset([node.name] if isinstance(node, Variable) else [])


def variables_of(node: Node) -> set[str]:
    """The names of those in a tree."""
    return {leaf for leaf in _leaves(node) if isinstance(leaf, str)}


def specials_of(node: Node) -> list[Special]:
    """Those in a tree, by name."""
    found = (leaf for leaf in _leaves(node) if isinstance(leaf, Special))
    return sorted(found, key=lambda special: special.name)


def call(function: str | Special, *operands: Node) -> Call:
    """Raises ValueError if the tree grows too large."""
    size, depth = (node := Call(function, operands)).extent
    if depth > MAX_DEPTH + 1:
        raise ValueError(f"a formula may nest at most {MAX_DEPTH} operations")
    if size > MAX_SIZE:
        raise ValueError(f"with its definitions, a formula may have at most {MAX_SIZE} operations")
    return node


def calls_in(node: Node) -> Iterator[Call]:
    """All of a tree's, from its root on."""
    waiting = [node]
    while waiting:
        if isinstance(one := waiting.pop(), Call):
            yield one
            waiting += one.operands


def substituted(node: Node, parts: Mapping[str, Node]) -> Node:
    """With these trees in the place of some variables. Raises ValueError."""
    known: dict[int, Node] = {}

    def rebuild(one: Node) -> Node:
        if variables_of(one).isdisjoint(parts):
            return one
        if not isinstance(one, Call):
            return parts[str(one.name)]
        if id(one) not in known:
            known[id(one)] = call(one.function, *map(rebuild, one.operands))
        return known[id(one)]

    return rebuild(node)


def evaluate(node: Node, values: Values, known: dict[int, np.ndarray] | None = None) -> np.ndarray:
    """The value of a tree. `known` gathers those of its shared parts."""
    if not isinstance(node, Call):
        return np.asarray(node.value if isinstance(node, Constant) else values[node.name], float)
    known = {} if known is None else known
    if node.function == SHARED and id(node.operands[0]) in known:
        return known[id(node.operands[0])]
    operands = [evaluate(one, values, known) for one in node.operands]
    if node.function == SHARED:
        return known.setdefault(id(node.operands[0]), operands[0])
    name = node.function
    function: Callable[..., Any] = function_named(name).function if isinstance(name, str) else name
    return np.asarray(function(*operands), float)


@dataclass(frozen=True, eq=False)
class Formula:
    """A checked formula, in which the constants have their values already."""

    text: str
    tree: Node
    names: frozenset[str]
    """The constants, variables and tables that it has, in its definitions too."""

    @property
    def variables(self) -> set[str]:
        """The names of those that it needs."""
        return variables_of(self.tree)

    @property
    def is_constant(self) -> bool:
        """Whether the value is the same everywhere and always."""
        return not self.variables

    def with_tree(self, tree: Node) -> "Formula":
        """The same text, for another tree."""
        return replace(self, tree=tree)

    def over(self, unit: float) -> "Formula":
        """Its value in another unit."""
        return self if unit == 1 else self.with_tree(Call("/", (self.tree, Constant(unit))))

    def __call__(self, values: Values | None = None) -> np.ndarray:
        """The value. Overflow and undefined results give inf and NaN, for the caller to judge."""
        with np.errstate(all="ignore"):
            for special in specials_of(self.tree):
                special.note(self.tree, values or {})
            return evaluate(self.tree, values or {})
