"""The reconstruction of one variable along an axis, in cells of any shape."""

from dataclasses import dataclass
from typing import Any

from hydro.eulerian.model import Model
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, shift
from hydro.mesh.metric import Line, Product
from hydro.numerics.limiters import LIMITERS
from hydro.numerics.reconstruction import (
    RECONSTRUCTIONS,
    about_centroid,
    muscl,
    uneven_muscl,
    with_equal_gaps,
)


@dataclass
class Profiles:
    """Adds reconstructions to a pipeline."""

    pipeline: Pipeline
    model: Model
    axis: int

    def _shape(self, cell: int, *products: Product) -> Fields:
        return shift(tuple(self.model.factors(one)[0] for one in products), self.axis, cell)

    def reconstruct(self, cells: Fields, steepness: Field, cell: int = 0) -> Fields:
        """(down, up) over half a cell's width, from the stencil of the one so many cells away."""
        scheme, metric, axis = self.model.scheme, self.model.metric, self.axis
        row, apply = RECONSTRUCTIONS[str(scheme.reconstruction)], self.pipeline.map
        if not row.radius:
            return ZERO, ZERO
        limiter = scheme.limiter and LIMITERS[scheme.limiter]
        if metric.is_even(axis):
            return apply(row.function or muscl, cells, steepness, *[limiter] * (not row.function))
        gaps = [Product.of(axis, Line.gap, side) for side in (0, 1)]
        if row.function:
            gaps = [Product.of(axis, Line.far_gap, 0), *gaps, Product.of(axis, Line.far_gap, 1)]
        scales = self._shape(cell, *(metric.width(axis) / gap for gap in gaps))
        if row.function:
            return apply(with_equal_gaps, cells, steepness, scales, row.function, row.bounded)
        halves = (metric.width(axis) / Product.of(axis, Line.half, side) for side in (0, 1))
        return apply(uneven_muscl, cells, steepness, scales, self._shape(cell, *halves), limiter)

    def about(self, down: Any, up: Any, cell: int = 0) -> tuple[Any, Any]:
        """The same, measured from that cell's centroid."""
        if not self.model.grid.axes[self.axis].power:
            return down, up
        (skew,) = self._shape(cell, Product.of(self.axis, Line.skew))
        return self.pipeline.map(about_centroid, down, up, skew)
