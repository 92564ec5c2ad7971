"""A coarse cell, face or edge and its children, as fields of a `Transfer`."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from hydro.eulerian.model import Model
from hydro.kernels.common import times
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import ONE, Field, Pipeline, shift
from hydro.kernels.states import componentwise
from hydro.kernels.transfer import on_fine
from hydro.mesh.metric import Line, Product
from hydro.numerics.interlevel import EVEN, Shape, for_children

_STEPS = np.eye(3, dtype=int)


@pointwise
def _over(children: State, parent: Lanes) -> State:
    """Their shares."""
    return children / parent


@pointwise
def _shape(gaps: State, halves: State, children: State) -> Shape:
    """From `Line.gap`, and `Line.half` of the cell and of the children's outer halves."""
    return Shape(1 / gaps, State(0.5, -0.5) * (children - halves))


class Family:
    """The children lie side by side along the split axes, but for some."""

    def __init__(self, pipeline: Pipeline, model: Model, but: Iterable[int | None] = ()) -> None:
        self._pipeline, self._model = pipeline, model
        self.axes = [n for n in range(3) if model.grid.resolves(n) and n not in [*but]]
        self.offsets = [
            sum((_STEPS[axis] * (n >> k & 1) for k, axis in enumerate(self.axes)), 0 * _STEPS[0])
            for n in range(1 << len(self.axes))
        ]

    def fine(self, fields: Any) -> tuple[Any, ...]:
        """A stored field or state in each child."""
        return tuple(
            componentwise(lambda one, offset=offset: on_fine(one, offset), fields)
            for offset in self.offsets
        )

    def values(self, product: Product, axis: int = 0, cells: int = 0) -> tuple[Field, ...]:
        """A product of the metric in each child, or so many fine cells further along an axis."""
        factors = self.fine(shift(self._model.factors(product), axis, cells))
        return tuple(self._pipeline.map(times, ONE, *own) for own in factors)

    def _pair(self, product: Product, axis: int) -> tuple[Field, ...]:
        (field,) = self._model.factors(product)
        return tuple(on_fine(field, side * _STEPS[axis]) for side in (0, 1))

    def weights(self, measure: Product) -> Any:
        """Each child's measure over its parent's. Only the parts along `axes` count."""
        pairs = []
        for axis in self.axes:
            part = measure.by_axis()[axis]
            if part == Product.of(axis, Line.fineness):
                pairs.append((0.5, 0.5))
            else:
                own = self._model.factors(part)
                pairs.append(self._pipeline.map(_over, self._pair(part, axis), *own))
        return self._pipeline.map(for_children, tuple(pairs))

    def lines(self, fields: Any) -> tuple[Any, ...]:
        """A stored field or state in the parent's neighbours: below and above, for each axis."""
        return tuple((shift(fields, axis, -1), shift(fields, axis, 1)) for axis in self.axes)

    @property
    def shapes(self) -> tuple[Shape, ...]:
        """The parent's, for each axis."""
        return tuple(EVEN if self._model.metric.is_even(n) else self._shape(n) for n in self.axes)

    def _shape(self, axis: int) -> Shape:
        gaps, halves = (
            [Product.of(axis, f, side) for side in (0, 1)] for f in (Line.gap, Line.half)
        )
        own = (tuple(self._model.factors(one)[0] for one in pair) for pair in (gaps, halves))
        outer = tuple(self._pair(half, axis)[side] for side, half in enumerate(halves))
        lower, upper = self._pipeline.map(_shape, *own, outer)
        return Shape(lower, upper)
