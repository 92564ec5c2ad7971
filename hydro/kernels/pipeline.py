"""Describe a stencil computation as pointwise functions of shifted fields.

    slope = pipeline.map(limiter, stencil(density, axis, -1, 1))

Nothing is computed here. `schedule` works out how far beyond a tile each step must reach and for
how many rows each result must be kept, and `sweep` runs that plan.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from hydro.kernels.rows import ROW, TOTAL, UNIFORM, Layout


@dataclass(frozen=True, eq=False)
class Scratch:
    """An intermediate result. It only ever exists as a few rows in a thread's cache."""


@dataclass(frozen=True)
class Stored:
    """One component of a block-sized array, which is supplied by name when the sweep runs."""

    name: str
    component: int


@dataclass(frozen=True, eq=False)
class Uniform:
    """One number for all cells. It is read from its array afresh in every sweep."""

    values: np.ndarray
    index: int


@dataclass(frozen=True)
class Total:
    """A running total or extreme, kept apart for each tile so that threads change no bit."""

    index: int


@dataclass(frozen=True)
class Field:
    """The value of a source in the cell `offset` away, in the order x, y, z."""

    source: Scratch | Stored | Uniform | Total
    offset: tuple[int, ...] = (0, 0, 0)

    def shift(self, axis: int, cells: int) -> "Field":
        """The same field, that many cells further along an axis."""
        if isinstance(self.source, Uniform):
            return self
        moved = tuple(old + cells * (n == axis) for n, old in enumerate(self.offset))
        return replace(self, offset=moved)

    @property
    def kind(self) -> str:
        """How a row kernel reads or writes this field."""
        return {Uniform: UNIFORM, Total: TOTAL}.get(type(self.source), ROW)


Fields: TypeAlias = tuple[Field, ...]
Argument: TypeAlias = Field | Fields | None


def shift(fields: Iterable[Field], axis: int, cells: int) -> Fields:
    """Shift every field of a state."""
    return tuple(one.shift(axis, cells) for one in fields)


def stencil(one: Field, axis: int, first: int, last: int) -> Fields:
    """One field in the cells from `first` to `last` away."""
    return tuple(one.shift(axis, cells) for cells in range(first, last + 1))


def stored(name: str, components: int) -> Fields:
    """The components of a block-sized array."""
    return tuple(Field(Stored(name, component)) for component in range(components))


def uniform(values: np.ndarray | Sequence[float]) -> Fields:
    """Numbers that all cells share. A float64 array is not copied, so it may change later."""
    array = np.ascontiguousarray(values, dtype=float)
    return tuple(Field(Uniform(array, index)) for index in range(len(array)))


ZERO, ONE = uniform([0.0, 1.0])


@dataclass(eq=False)
class Step:
    """One row kernel, applied to one or more groups of arguments and results."""

    function: Callable[..., Any]
    layout: Layout
    groups: list[tuple[Fields, Fields]]
    closed: int | None = None
    """An axis along which the step also covers the face at the block's upper end."""

    @property
    def inputs(self) -> list[Field]:
        """Every field that the step reads."""
        return [one for arguments, _ in self.groups for one in arguments]

    @property
    def outputs(self) -> list[Field]:
        """Every field that the step writes."""
        return [one for _, results in self.groups for one in results]


@dataclass
class Pipeline:
    """Steps in the order in which they were added."""

    steps: list[Step] = field(default_factory=list)
    totals: list[str] = field(default_factory=list)
    """The name of each running total."""

    def map(self, function: Callable[..., Any], *arguments: Argument, results: int = 1) -> Fields:
        """Apply a pointwise function that returns this many numbers."""
        outputs = tuple(Field(Scratch()) for _ in range(results))
        self._add(function, arguments, outputs)
        return outputs

    def store(
        self,
        targets: Fields,
        function: Callable[..., Any],
        *arguments: Argument,
        closed: int | None = None,
    ) -> None:
        """Write a pointwise function's results to stored fields.

        Whole vectors are written, so the ghost cells after each row are left undefined.
        """
        self._add(function, arguments, targets, closed)

    def fold(
        self, name: str, function: Callable[..., Any], *arguments: Argument, results: int = 1
    ) -> None:
        """Update totals that start at zero. The function gets them as its last argument."""
        totals = tuple(Field(Total(len(self.totals) + index)) for index in range(results))
        self.totals += [name] * results
        self._add(function, (*arguments, totals if results > 1 else totals[0]), totals)

    def reordered(self, order: tuple[int, ...]) -> "Pipeline":
        """The same steps with offsets listed in this order of the axes."""

        def moved(fields: Fields) -> Fields:
            return tuple(Field(one.source, tuple(one.offset[n] for n in order)) for one in fields)

        steps = [
            replace(
                step,
                groups=[(moved(arguments), moved(results)) for arguments, results in step.groups],
                closed=None if step.closed is None else order.index(step.closed),
            )
            for step in self.steps
        ]
        return Pipeline(steps, self.totals)

    def _add(
        self,
        function: Callable[..., Any],
        arguments: Sequence[Argument],
        outputs: Fields,
        closed: int | None = None,
    ) -> None:
        kinds: list[str | tuple[str, ...] | None] = []
        inputs: list[Field] = []
        for argument in arguments:
            if isinstance(argument, Field):
                kinds.append(argument.kind)
                inputs.append(argument)
            else:
                kinds.append(None if argument is None else tuple(one.kind for one in argument))
                inputs.extend(argument or ())
        layout = Layout(tuple(kinds), tuple(one.kind for one in outputs))
        self.steps.append(Step(function, layout, [(tuple(inputs), outputs)], closed))
