"""The reconstruction of one variable along an axis, in cells of any shape."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from hydro.eulerian.bodies.walls import seen_line
from hydro.eulerian.model import Model
from hydro.kernels.common import times
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, shift, stencil
from hydro.mesh.metric import Line, Product
from hydro.numerics.integrators import half_step_loss, traced_parabola
from hydro.numerics.limiters import LIMITERS
from hydro.numerics.reconstruction import (
    RECONSTRUCTIONS,
    about_centroid,
    muscl,
    uneven_muscl,
    with_equal_gaps,
)
from hydro.numerics.steepening import contact_share, steepened, without_holes
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Gas
from hydro.physics.state import along


class Profile(NamedTuple):
    """How a scalar or a state falls to a cell's lower face and rises to its upper."""

    down: Any
    up: Any
    rise: Any
    """Half the slope, for Hancock's predictor."""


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
        if not row.radius or set(cells) == {ZERO}:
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


def lines_of(pipeline: Pipeline, model: Model, value: Any, reach: int) -> tuple[Fields, ...]:
    """A scalar or a state in the cells round each, along every axis."""
    return tuple(
        seen_line(pipeline, model, stencil(value, axis, -reach, reach), axis)
        for axis in range(model.dimensions)
    )


def in_time(
    pipeline: Pipeline,
    model: Model,
    found: Sequence[tuple[Any, ...]],
    cells: Sequence[Any],
    eos: EquationOfState | None = None,
) -> list[Profile]:
    """The profiles that the integrator needs, from (down, up) along each axis. A state and its
    `cells` are seen along each. With no `eos`, those are speeds.
    """
    if model.scheme.integrator != "traced":
        return [Profile(down, up, up) for down, up in found]

    def turned(value: Any, axis: int) -> Any:
        return along(value, axis) if isinstance(value, Gas) else value

    motions = [(cell, r, eos) for cell, r in zip(cells, model.cell_ratios(pipeline), strict=False)]
    losses = [
        turned(pipeline.map(half_step_loss, *x, *motions[n]), -n) for n, x in enumerate(found)
    ]
    profiles = []
    for axis, own in enumerate(found):
        others = (turned(one, axis) for one in losses[:axis] + losses[axis + 1 :])
        across = tuple(seen_line(pipeline, model, stencil(x, axis, -1, 1), axis) for x in others)
        profiles.append(Profile(*pipeline.map(traced_parabola, *own, across, *motions[axis])))
    return profiles


def _courants(pipeline: Pipeline, model: Model, cells: Gas) -> Fields:
    return pipeline.map(times, cells.velocity[: model.dimensions], model.cell_ratios(pipeline))


def with_steps(
    pipeline: Pipeline, model: Model, value: Field, found: list[Profile], cells: Gas, share: Field
) -> list[Profile]:
    """The profiles of a scalar along all axes, `steepened`."""
    terms = tuple(map(tuple, found)), _courants(pipeline, model, cells), share, model.has_half_step
    planes = itertools.combinations(range(model.dimensions), 2)
    corners = tuple(
        value.shift(a, m).shift(b, n) for a, b in planes for m in (-1, 1) for n in (-1, 1)
    )
    faces = pipeline.map(steepened, lines_of(pipeline, model, value, 2), corners, *terms)
    return [Profile(down, up, one.rise) for (down, up), one in zip(faces, found, strict=True)]


def at_contacts(
    pipeline: Pipeline,
    model: Model,
    found: list[Profile],
    cells: Gas,
    eos: EquationOfState,
    purity: Field | None,
) -> list[Profile]:
    """The profiles of a state, with what the scheme does to the density at its jumps."""
    own = [Profile(*(part.density for part in one)) for one in found]
    lines = lines_of(pipeline, model, cells.density, 2)
    if model.scheme.integrator == "traced" and model.dimensions > 1:
        terms = tuple(map(tuple, own)), _courants(pipeline, model, cells)
        pairs = zip(pipeline.map(without_holes, lines, *terms), own, strict=True)
        own = [Profile(down, up, one.rise) for (down, up), one in pairs]
    if model.scheme.sharp_contacts:
        share = pipeline.map(
            contact_share, lines, lines_of(pipeline, model, cells.pressure, 2), eos
        )
        share = pipeline.map(times, share, purity) if purity else share
        own = with_steps(pipeline, model, cells.density, own, cells, share)
    return [
        Profile(*(part.replace(density=new) for part, new in zip(*both, strict=True)))
        for both in zip(found, own, strict=True)
    ]
