"""Fill a liquid's ghosts: with images of the cells inside, and then with what the sides give."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from hydro.errors import RunError
from hydro.eulerian.boundaries.ghosts import Images
from hydro.eulerian.domain import UniformDomain
from hydro.kernels.common import peak
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, shift, stored
from hydro.kernels.sweep import Sweep
from hydro.liquid.model import LiquidModel, places_of
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import VELOCITY, components_of
from hydro.parallel.ranks import ranks
from hydro.problem.boundaries import Boundary


@pointwise
def _chosen(covers: Lanes, given: Lanes, otherwise: Lanes) -> Lanes:
    """The value of one part of a side, where that is."""
    return where(covers > 0, given, otherwise)


@pointwise
def _checked(values: State, rate: Lanes, counts: Lanes) -> Lanes:
    """The rate, or infinity if any value is not finite."""
    for value in (*values, rate):
        rate = where(abs(value) < math.inf, rate, math.inf)
    return where(counts > 0, rate, 0.0)


def covered(
    domain: UniformDomain, axis: int, upper: int, part: Boundary, faces: int | None
) -> np.ndarray:
    """Where a part's `where` holds on a side, for values on the faces along some other axis."""
    line = domain.grid.axes[axis]
    places = places_of(domain, [faces]) | {line.name: np.full((1, 1, 1), line.faces[-upper])}
    return np.broadcast_arrays(part.where(places) != 0 if part.where else True, *places.values())[0]


class Layer(NamedTuple):
    """One layer of ghosts. At the depth 0 it is the last cell."""

    axis: int
    upper: int
    depth: int

    def inside(self, fields: Fields, cells: int = 0) -> Fields:
        """Those of the last cell, or of one further in."""
        return shift(fields, self.axis, (1 - 2 * self.upper) * (self.depth + cells))


class Sides:
    """All sides. Each liquid says what their parts give."""

    requirement: ClassVar[str]
    """What a given state must have, besides finite fields."""

    def __init__(self, domain: UniformDomain, model: LiquidModel) -> None:
        self.domain, self.model, sides = domain, model, domain.setup.mesh.sides
        self.vary = any("t" in one.variables for one in domain.setup.side_formulas)
        self.rate = 0.0
        """The largest CFL rate of the states that this rank was last given."""
        self._images = [Images(domain, n, self._parities(n)) for n in range(len(sides))]
        self.even = [Images(domain, n, np.ones((2, 1))) for n in range(len(sides))]
        self._sweeps = [
            [
                self._sweep(Layer(axis, upper, depth))
                for upper, side in enumerate(pair)
                if domain.touches(axis, upper)
                for depth in self.depths(side, upper)
            ]
            for axis, pair in enumerate(sides)
        ]
        is_plain = [not any(s.traits.is_given or s.state for s in pair) for pair in sides]
        self.order = sorted(range(len(sides)), key=is_plain.__getitem__)
        """Axes that have only images go last, so that the corners are periodic or mirrored too."""

    def depths(self, side: Boundary, upper: int) -> range:
        """Those of the layers that are more than images."""
        return range(1, 1 + self.domain.depth * bool(side.traits.is_given or side.state))

    def given(self, pipeline: Pipeline, layer: Layer, part: Boundary) -> list[Field]:
        """The stored components, as one part of a side has them."""
        raise NotImplementedError

    def cfl_rate(self, pipeline: Pipeline, state: Fields) -> Field:
        """That of a ghost. It is not finite if the ghost does not meet the `requirement`."""
        raise NotImplementedError

    def _parities(self, axis: int) -> np.ndarray:
        found = np.ones((2, self.model.components))
        velocity = components_of(VELOCITY, self.model.names)
        for upper, side in enumerate(self.domain.setup.mesh.sides[axis]):
            for name in velocity if side.parts[-1].no_slip else [velocity[axis]]:
                found[upper, self.model.names.index(name)] = -1
        return found

    def _sweep(self, layer: Layer) -> Sweep:
        (axis, upper, depth), pipeline, domain, model = layer, Pipeline(), self.domain, self.model
        parts = list(enumerate(domain.setup.mesh.sides[axis][upper].parts))
        ghosts, found = stored("state", model.components), list[Field]()
        for index, part in reversed(parts):
            own = self.given(pipeline, layer, part)
            for n in range(len(own)) if part.where else ():
                name = f"covers_{axis}_{upper}_{index}_{model.staggered(n)}"
                domain.keep(name, 1.0 * covered(domain, axis, upper, part, model.staggered(n)))
                own[n] = pipeline.map(_chosen, stored(name, 1)[0], own[n], found[n])
            found = own
        for n, (ghost, value) in enumerate(zip(ghosts, found, strict=True)):
            if value != ghost and (depth or model.staggered(n) == axis):
                pipeline.store(ghost, value)
        beside = np.ones(())  # the corners may not have been filled yet
        for n in set(range(3)) - {axis}:
            is_own = np.isin(domain.with_ghosts(n), domain.block.box[n])
            beside = beside * np.expand_dims(is_own, [m for m in range(3) if m != n])
        domain.keep(name := f"beside_{axis}", beside)
        checked = (tuple(found), self.cfl_rate(pipeline, tuple(found)), *stored(name, 1))
        if depth:
            pipeline.fold("rate", peak, pipeline.map(_checked, *checked))
        box = list(domain.ghost_box(axis, upper))
        box[axis] = range(
            first := domain.grid.shape[axis] - 1 + depth if upper else -depth, first + 1
        )
        return domain.sweep(pipeline, "state", box=tuple(box))

    def fill_even(self, array: BlockArray) -> None:
        """With images alone, for one field of the cells."""
        ranks.check()
        for images in self.even:
            images.fill(array)

    def fill_images(self, array: BlockArray) -> None:
        """With images alone, for a state."""
        ranks.check()
        for images in self._images:
            images.fill(array)

    def fill(self, array: BlockArray, time: float) -> None:
        """Raises RunError if a side's formulas give no valid state, or at time zero SetupError."""
        ranks.check()
        self.model.clock.set(time)
        self.rate, fastest = 0.0, 0
        for axis in self.order:
            self._images[axis].fill(array)
            for sweep in self._sweeps[axis]:
                sweep.run(array)
                if sweep.peak > self.rate:
                    self.rate, fastest = sweep.peak, axis
        if self.rate == math.inf:
            raise self.error(fastest, f"its fields must be finite, with {self.requirement}", time)

    def error(self, axis: int, message: str, time: float) -> Exception:
        """For the sides of an axis."""
        setup = self.domain.setup
        error = setup.error([(("mesh", self.domain.grid.axes[axis].name, "boundary"), message)])
        return RunError(f"at t = {setup.system.show(time)}: {error}") if time else error
