"""Describe a stencil computation as pointwise functions of shifted fields.

    slope = pipeline.map(limiter, stencil(density, axis, -1, 1))

Nothing is computed here. `schedule` works out how far beyond a tile each step must reach and for
how many rows each result must be kept, and `sweep` runs that plan.
"""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from hydro.kernels.machine_code import LANES
from hydro.kernels.rows import ROW, TOTAL, UNIFORM
from hydro.kernels.states import Record, componentwise, leaves, rebuilt
from hydro.kernels.states import State as _State
from hydro.kernels.tracing import VARIABLE, Body, traced


@dataclass(frozen=True, eq=False)
class Scratch:
    """An intermediate result. It only ever exists as a few rows in a thread's cache."""


@dataclass(frozen=True)
class Stored:
    """One component of a block-sized array, which is supplied by name when the sweep runs."""

    name: str
    component: int
    is_by_row: bool = False
    """Whether it has one value for each row, which a kernel reads as it does a `Uniform`."""
    is_fine: bool = False
    """In a `Transfer`, whether it is that of the finer block."""


@dataclass(frozen=True, eq=False)
class Uniform:
    """One number for all cells. It is read from its array afresh in every sweep."""

    values: np.ndarray
    index: int


@dataclass(frozen=True)
class Total:
    """A running total or extreme, kept apart for each tile so that threads change no bit."""

    index: int


HERE = (0, 0, 0)


@dataclass(frozen=True)
class Field:
    """The value of a source in the cell `offset` away, in the order x, y, z."""

    source: Scratch | Stored | Uniform | Total
    offset: tuple[int, ...] = HERE

    def shift(self, axis: int, cells: int) -> "Field":
        """The same field, that many cells further along an axis."""
        if isinstance(self.source, Uniform):
            return self
        moved = tuple(old + cells * (n == axis) for n, old in enumerate(self.offset))
        return Field(self.source, moved)

    @property
    def kind(self) -> str:
        """How a row kernel reads or writes this field."""
        if isinstance(self.source, Stored) and self.source.is_by_row:
            return UNIFORM
        return {Uniform: UNIFORM, Total: TOTAL}.get(type(self.source), ROW)


Fields: TypeAlias = tuple[Field, ...]
Group = TypeVar("Group", bound=tuple[Any, ...])


def shift(fields: Group, axis: int, cells: int) -> Group:
    """Shift every field of a state."""
    return componentwise(lambda f: f.shift(axis, cells) if isinstance(f, Field) else f, fields)


def stencil(one: Any, axis: int, first: int, last: int) -> tuple[Any, ...]:
    """One field or state in the cells from `first` to `last` away."""
    return tuple(shift(one, axis, cells) for cells in range(first, last + 1))


def stored(name: str, components: int) -> Fields:
    """The components of a block-sized array."""
    return tuple(Field(Stored(name, component)) for component in range(components))


def uniform(values: np.ndarray | Sequence[float]) -> Any:
    """Numbers that all cells share. A float64 array is not copied, so it may change later."""
    array = np.ascontiguousarray(values, dtype=float)
    fields = [Field(Uniform(array, index)) for index in range(len(array))]
    return rebuilt(type(values) if isinstance(values, Record) else tuple, fields)


def number(value: float) -> Field:
    """One such number. Unlike a float among the arguments, it is no part of the kernel's code."""
    return uniform([value])[0]


def as_uniforms(tree: Any) -> Any:
    """Nested states, with a `number` in the place of each float."""
    return componentwise(lambda one: number(one) if isinstance(one, float) else one, tree)


ZERO, ONE = uniform([0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Step:
    """A pointwise function, or with none a copy from each input to its output."""

    body: Body | None
    inputs: Fields
    outputs: Fields
    closed: int | None = None
    """An axis along which the step also covers the face at the block's upper end."""


def _as_variables(tree: Any) -> Any:
    if isinstance(tree, tuple):
        kind = _State if type(tree) is tuple else type(tree)
        return rebuilt(kind, [_as_variables(part) for part in tree])
    return VARIABLE if isinstance(tree, Field) else tree


def _as_fields(tree: Any, fields: Fields) -> Any:
    if isinstance(tree, tuple):
        kind = tuple if type(tree) is _State else type(tree)
        return rebuilt(kind, [_as_fields(part, fields) for part in tree])
    return fields[tree] if isinstance(tree, int) else number(tree)


@dataclass
class Pipeline:
    """Steps in the order in which they were added."""

    steps: list[Step] = field(default_factory=list)
    totals: list[Any] = field(default_factory=list)
    """The name of each running total."""
    early: set[Field] = field(default_factory=set)
    """Results to find as soon as possible, apart from the kernel that wants them."""
    shared: dict[int, dict[Field, Any]] = field(default_factory=dict)
    """By axis, the results that blocks share on their faces, each with a note on how. See
    `hydro.kernels.sharing`."""
    registers: int = 1
    """How many each number fills: a power of two. Where every operation waits for the one before,
    several keep the processor busy. Short kernels gain nothing, and take longer to compile."""

    @property
    def lanes(self) -> int:
        """The cells that a kernel treats at once."""
        return self.registers * LANES

    def map(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Apply a pointwise function, and return what it does with a field for each number.

        A tuple of fields arrives as a `State`. What is no field is fixed in the kernel's code.
        """
        found = traced(function, _as_variables(arguments), self.lanes)
        fields = tuple(one for one in leaves(arguments) if isinstance(one, Field))
        outputs = tuple(Field(Scratch()) for _ in range(found.body.results))
        if outputs:
            self.steps.append(Step(found.body, tuple(fields[n] for n in found.used), outputs))
        return _as_fields(found.result, fields + outputs)

    def store(self, targets: Any, values: Any, closed: int | None = None) -> None:
        """Write a field or a state to stored fields.

        Whole vectors are written, so the ghost cells after each row are left undefined.
        """
        self.steps.append(Step(None, tuple(leaves(values)), tuple(leaves(targets)), closed))

    def fold(self, name: Any, function: Callable[..., Any], *arguments: Any, size: int = 1) -> None:
        """Update totals that start at zero. The function gets them as its last argument."""
        totals = tuple(Field(Total(len(self.totals) + index)) for index in range(size))
        self.totals += [name] * size
        self.store(totals, self.map(function, *arguments, totals if size > 1 else totals[0]))

    def share(self, one: Field, notes: Mapping[int, Any]) -> None:
        """Let a result be recorded or replaced on a block's faces along some axes."""
        assert isinstance(one.source, Scratch) and one.offset == HERE
        self.early.add(one)
        for axis, note in notes.items():
            self.shared.setdefault(axis, {})[one] = note

    def reordered(self, order: tuple[int, ...], by_row: Container[str] = ()) -> "Pipeline":
        """The same steps with offsets listed in this order of the axes, for a block on which some
        arrays have one number for each row.
        """

        def placed(source: Any) -> Any:
            is_by_row = isinstance(source, Stored) and source.name in by_row
            return replace(source, is_by_row=True) if is_by_row else source

        def moved(fields: Fields) -> Fields:
            return tuple(
                Field(placed(one.source), tuple(one.offset[n] for n in order)) for one in fields
            )

        steps = [
            Step(
                step.body,
                moved(step.inputs),
                moved(step.outputs),
                None if step.closed is None else order.index(step.closed),
            )
            for step in self.steps
        ]
        return replace(self, steps=steps)
