"""Boundary conditions: images of the cells inside, overwritten where a side has a given state."""

from collections.abc import Callable

import numpy as np

from hydro.config.boundaries import Boundary
from hydro.config.fields import Box, first_cell, is_valid, requirement
from hydro.config.schema import Setup
from hydro.errors import RunError
from hydro.eulerian.ghosts import Images
from hydro.eulerian.stage import Stages
from hydro.eulerian.survey import crossing_rate
from hydro.mesh.block import Block, BlockArray
from hydro.parallel.threads import Team
from hydro.physics import euler


def _parts(boundary: Boundary) -> list[Boundary]:
    """The parts of a side, the first with precedence; the last covers the rest."""
    return [boundary, *(_parts(boundary.otherwise) if boundary.otherwise else [])]


class GivenSide:
    """A side whose ghosts are, at least in part, `fixed` or have a given `state`."""

    def __init__(self, setup: Setup, block: Block, stages: Stages, axis: int, upper: bool) -> None:
        self._setup, self._block, self._stages, self.axis = setup, block, stages, axis
        self._grid = setup.mesh.grid
        name = self._grid.axes[axis].name
        self.name, self._key = f"{name}_{'upper' if upper else 'lower'}", ("mesh", name, "boundary")
        self._parts = _parts(setup.mesh.axes[name].boundary[upper])
        cells, ghosts = block.cells[axis], block.ghosts[axis]
        layers = range(cells, cells + ghosts) if upper else range(-ghosts, 0)
        self._box = self._across(layers, 0)
        self._with_corners = self._across(layers, ghosts)
        self.edge = self._across(range(cells - 1, cells) if upper else range(1), 0)
        """The cells inside that touch the side."""
        self.kept: np.ndarray | None = None
        """For `fixed`, the initial state of those cells."""
        self.is_fixed = self._parts[-1].kind == "fixed"
        formulas = [f for part in self._parts for f in (*part.state.values(), part.where) if f]
        self._varies = any("t" in formula.names for formula in formulas)
        self._time: float | None = None

    def _across(self, layers: range, margin: int) -> Box:
        margins = np.minimum(margin, self._block.ghosts)
        box = [range(-m, n + m) for n, m in zip(self._block.cells, margins, strict=True)]
        box[self.axis] = layers
        return tuple(box)

    def _primitives(self, part: Boundary, mask: np.ndarray, points: dict) -> np.ndarray:
        state = np.zeros((len(self._setup.fields), *mask.shape))
        for name, formula in part.state.items():
            values = state[self._setup.fields.index(name)]
            values[...] = formula(points)
            invalid = mask & ~is_valid(name, values)
            if invalid.any():
                message = (
                    f"{name} must be {requirement(name)}, but is {values[invalid][0]:g} at "
                    f"t = {points['t']:g}, {self._grid.describe(first_cell(invalid, self._box))}"
                )
                error = self._setup.error([(self._key, message)])
                raise RunError(str(error)) if points["t"] > 0 else error
        return state

    def _evaluate(self, time: float) -> None:
        if self._time == time or not (self._varies or self._time is None):
            return
        stages, points = self._stages, {**self._grid.coordinates(self._box), "t": time}
        given = np.zeros(tuple(map(len, self._box)), bool)
        values = np.zeros((stages.components, *given.shape))
        with np.errstate(all="ignore"):
            for part in self._parts:
                mask = ~given & (part.where(points) != 0 if part.where else True)
                if part.state:
                    state = euler.conserved(self._primitives(part, mask, points), stages.gas)
                elif self.kept is not None:
                    state = self.kept
                else:
                    continue
                np.copyto(values, state, where=mask)
                given |= mask
            rates = crossing_rate(values, stages.spacing, np.zeros(2), stages.gas)
        self._rate = float(rates.max(where=given, initial=0.0))
        pairs = zip(self._with_corners, self._box, strict=True)
        widths = [((len(outer) - len(inner)) // 2,) * 2 for outer, inner in pairs]
        self._given = np.pad(given, widths, "edge")
        self._values = np.pad(values, [(0, 0), *widths], "edge")
        self._time = time

    def fill(self, array: BlockArray, time: float) -> None:
        """Overwrite the ghosts that have a given state."""
        self._evaluate(time)
        np.copyto(self._block.view(array, self._with_corners), self._values, where=self._given)

    def rate(self, time: float) -> float:
        """The largest crossing rate of the given states, which limits the time step too."""
        self._evaluate(time)
        return self._rate


class Boundaries:
    """All sides of the block."""

    def __init__(self, setup: Setup, block: Block, team: Team, stages: Stages) -> None:
        self.given: list[GivenSide] = []
        self._images: dict[int, Images] = {}
        self._flag_images: list[Images] = []
        for axis, mesh_axis in enumerate(setup.mesh.axes.values()):
            lower, upper = (_parts(side) for side in mesh_axis.boundary)
            kinds = lower[-1].kind, upper[-1].kind
            parities = [
                -1.0 if n == euler.VELOCITY + axis else 1.0 for n in range(stages.components)
            ]
            self._images[axis] = Images(block, team, axis, kinds, parities)
            self._flag_images.append(Images(block, team, axis, kinds, [1.0]))
            for is_upper, parts in enumerate((lower, upper)):
                if parts[0].kind in ("state", "fixed"):
                    self.given.append(GivenSide(setup, block, stages, axis, bool(is_upper)))
        # Axes that have only images go last, so that the corners are periodic or mirrored too.
        self._order = sorted(self._images, key=lambda n: all(s.axis != n for s in self.given))

    def fill(self, array: BlockArray, time: float) -> None:
        """Fill the ghosts of a conserved state."""
        for axis in self._order:
            self._images[axis].fill(array)
            for side in self.given:
                if side.axis == axis:
                    side.fill(array, time)

    def fill_flags(self, flags: BlockArray) -> None:
        """Fill the ghosts of the fallback's flags, so both images of a periodic face agree."""
        for images in self._flag_images:
            images.fill(flags)

    def keep(self, initial: Callable[[GivenSide], np.ndarray]) -> None:
        """Give each `fixed` side the state that it keeps."""
        for side in self.given:
            if side.is_fixed:
                side.kept = np.array(initial(side))
