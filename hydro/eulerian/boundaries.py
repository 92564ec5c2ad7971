"""Boundary conditions: images of the cells inside, overwritten where a side has a given state."""

import numpy as np

from hydro.config.boundaries import Boundary
from hydro.config.fields import Box, first_cell, is_valid, requirement
from hydro.errors import RunError
from hydro.eulerian.domain import Domain
from hydro.eulerian.ghosts import Images
from hydro.eulerian.initial import conserved_state
from hydro.eulerian.survey import rates_of
from hydro.mesh.block import BlockArray
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY, kinetic_energy
from hydro.physics.mhd import FIELD

# The signs of the normal, next and last components of velocity, then of the field, in each mirror.
_PARITIES = {
    "wall": (-1, 1, 1, -1, 1, 1),  # a perfect conductor, with no field through it
    "tied": (-1, -1, -1, 1, 1, 1),  # a perfect conductor that holds the field lines through it
    "symmetry": (-1, 1, 1, 1, -1, -1),  # a true mirror, in which B is an axial vector
    "axis": (-1, 1, -1, -1, 1, -1),
}


class GivenSide:
    """A side whose ghosts are, at least in part, `fixed` or have a given `state`."""

    def __init__(self, domain: Domain, axis: int, upper: bool) -> None:
        self._domain, self.axis = domain, axis
        name = domain.grid.axes[axis].name
        self.name, self._key = f"{name}_{'upper' if upper else 'lower'}", ("mesh", name, "boundary")
        self._parts = domain.setup.mesh.axes[name].boundary[upper].parts
        cells, ghosts = domain.block.cells[axis], domain.block.ghosts[axis]
        layers = range(cells, cells + ghosts) if upper else range(-ghosts, 0)
        self._box, self._with_corners = self._across(layers, 0), self._across(layers, ghosts)
        self.edge = self._across(range(cells - 1, cells) if upper else range(1), 0)
        """The cells inside that touch the side."""
        self.is_fixed = self._parts[-1].kind == "fixed"
        self.kept: np.ndarray | None = None
        """For `fixed`, the initial state of those cells, with the field in their middle."""
        formulas = [f for part in self._parts for f in (*part.state.values(), part.where) if f]
        self._varies = any("t" in formula.names for formula in formulas)
        self._time: float | None = None

    def _across(self, layers: range, margin: int) -> Box:
        block = self._domain.block
        margins = np.minimum(margin, block.ghosts)
        box = [range(-m, n + m) for n, m in zip(block.cells, margins, strict=True)]
        box[self.axis] = layers
        return tuple(box)

    def _state(self, part: Boundary, mask: np.ndarray, time: float) -> np.ndarray:
        domain, grid = self._domain, self._domain.grid
        state = np.zeros((domain.model.components, *mask.shape))
        for name, formula in part.state.items():
            values = state[domain.model.names.index(name)]
            values[...] = formula({**grid.coordinates(self._box), "t": time})
            invalid = mask & ~is_valid(name, values)
            if invalid.any():
                message = (
                    f"{name} must be {requirement(name)}, but is {values[invalid][0]:g} at "
                    f"t = {time:g}, {grid.describe(first_cell(invalid, self._box))}"
                )
                error = domain.setup.error([(self._key, message)])
                raise RunError(str(error)) if time > 0 else error
        return conserved_state(domain.model, state)

    def _evaluate(self, time: float) -> None:
        if self._time == time or not (self._varies or self._time is None):
            return
        model, points = self._domain.model, {**self._domain.grid.coordinates(self._box), "t": time}
        given = np.zeros(tuple(map(len, self._box)), bool)
        values = np.zeros((model.components, *given.shape))
        for part in self._parts:
            mask = ~given & (part.where(points) != 0 if part.where else True)
            state = self._state(part, mask, time) if part.state else self.kept
            if state is not None:
                np.copyto(values, state, where=mask)
                given |= mask
        self._rate = float(rates_of(model, values).max(where=given, initial=0.0))
        self._tracers = values[model.width :, given] / values[DENSITY, given]

        pairs = zip(self._with_corners, self._box, strict=True)
        widths = [(0, 0), *(((len(outer) - len(inner)) // 2,) * 2 for outer, inner in pairs)]
        self._given = np.pad(np.broadcast_to(given, values.shape), widths, "edge")
        self._values = np.pad(values, widths, "edge")
        for axis in range(model.dimensions if model.magnetic else 0):
            field, is_given = self._values[FIELD + axis], self._given[FIELD + axis]
            # Tangential components move to their faces. The normal one is div B's to decide.
            field[...] = 0.5 * (field + np.roll(field, 1, axis))
            is_given &= np.roll(is_given, 1, axis) & (axis != self.axis)
        self._time = time

    def fill(self, array: BlockArray, time: float) -> None:
        """Overwrite the ghosts that have a given state."""
        self._evaluate(time)
        ghosts = self._domain.block.view(array, self._with_corners)
        np.copyto(ghosts, self._values, where=self._given)
        if self._tracers.size:
            lowest, highest = self._domain.model.tracer_bounds.T
            np.minimum(lowest, self._tracers.min(axis=1), out=lowest)
            np.maximum(highest, self._tracers.max(axis=1), out=highest)

    def rate(self, time: float) -> float:
        """The largest crossing rate of the given states, which limits the time step too."""
        self._evaluate(time)
        return self._rate


class Boundaries:
    """All sides of the block."""

    def __init__(self, domain: Domain) -> None:
        model, block = domain.model, domain.block
        self.given: list[GivenSide] = []
        self._images: dict[int, Images] = {}
        self._sticky_images: dict[int, Images] = {}
        self._flag_images: list[Images] = []
        self._domain = domain
        for axis, mesh_axis in enumerate(domain.setup.mesh.axes.values()):
            parities = np.ones((2, max(model.components, FIELD + 3)))
            for upper, (side, kind) in enumerate(
                zip(mesh_axis.boundary, domain.kinds(axis), strict=True)
            ):
                if signs := _PARITIES.get("tied" if model.tied[axis, upper] else kind):
                    parities[upper, VELOCITY : VELOCITY + 3] = np.roll(signs[:3], axis)
                    if model.magnetic:
                        parities[upper, FIELD : FIELD + 3] = np.roll(signs[3:], axis)
                if side.kind in ("state", "fixed"):
                    self.given.append(GivenSide(domain, axis, bool(upper)))
            self._images[axis] = Images(domain, axis, parities[:, : model.components])
            for upper, side in enumerate(mesh_axis.boundary):
                if side.parts[-1].no_slip:
                    parities[upper, VELOCITY : VELOCITY + 3] = -1
            self._sticky_images[axis] = Images(domain, axis, parities[:, : model.components])
            self._flag_images.append(Images(domain, axis, np.ones((2, 1))))
            if model.tied[axis].any():
                is_open = np.ones(block.shape[axis])
                for face, side, tied in zip(
                    (0, block.cells[axis]), mesh_axis.boundary, model.tied[axis], strict=True
                ):
                    is_open[face + block.ghosts[axis]] = not (tied and side.kind == "wall")
                domain.arrays[f"open_{axis}"] = block.holding(
                    np.expand_dims(is_open, _others(axis))
                )
        # Axes that have only images go last, so that the corners are periodic or mirrored too.
        self._order = sorted(self._images, key=lambda n: all(s.axis != n for s in self.given))

    def fill(self, array: BlockArray, time: float, diffusing: bool = False) -> None:
        """Fill the ghosts of a conserved state. A no-slip wall holds the gas only in diffusion."""
        for axis in self._order:
            (self._sticky_images if diffusing else self._images)[axis].fill(array)
            for side in self.given:
                if side.axis == axis:
                    side.fill(array, time)

    def heat_walls(self, array: BlockArray, time: float, reach: float) -> None:
        """Give the first ghosts at walls of fixed temperature T + reach × (T_wall − T)."""
        domain, grid = self._domain, self._domain.grid
        for axis, (name, mesh_axis) in enumerate(domain.setup.mesh.axes.items()):
            for upper, side in enumerate(mesh_axis.boundary):
                if side.temperature:
                    face = upper * grid.shape[axis]
                    wall, inside, ghost = (
                        (*grid.box[:axis], range(n, n + 1), *grid.box[axis + 1 :])
                        for n in (face, face - upper, face + upper - 1)
                    )
                    wanted = side.temperature(grid.coordinates(wall, [axis]) | {"t": time})
                    if not (np.isfinite(wanted) & (wanted >= 0)).all():
                        raise RunError(
                            f"mesh.{name}.boundary: the temperature is negative or not finite "
                            f"at t = {time:g}"
                        )
                    cells = domain.block.view(array, inside)[:FIELD]
                    thermal = cells[PRESSURE] - kinetic_energy(cells)
                    excess = domain.model.gas[1] * cells[DENSITY] * wanted - thermal
                    domain.block.view(array, ghost)[PRESSURE] = cells[PRESSURE] + reach * excess

    def fill_flags(self, flags: BlockArray) -> None:
        """Fill the ghosts of the fallback's flags, so both images of a periodic face agree."""
        for images in self._flag_images:
            images.fill(flags)


def _others(axis: int) -> tuple[int, ...]:
    """The dimensions of [component, x, y, z] along which a profile on this axis does not vary."""
    return tuple(n for n in range(4) if n != 1 + axis)
