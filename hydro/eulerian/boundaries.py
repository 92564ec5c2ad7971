"""Boundary conditions: images of the cells inside, overwritten where a side has a given state."""

from collections.abc import Sequence

import numpy as np

from hydro.config.boundaries import Boundary
from hydro.config.fields import Box, first_cell, is_valid, requirement
from hydro.errors import RunError
from hydro.eulerian.domain import Domain
from hydro.eulerian.ghosts import Images
from hydro.eulerian.initial import conserved_state
from hydro.eulerian.survey import rates_of
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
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
        block, cells, ghosts = domain.block, domain.grid.shape[axis], domain.block.ghosts[axis]
        self.is_here = domain.touches(axis, upper)
        layers = range(cells, cells + ghosts) if upper else range(-ghosts, 0)
        outer = [
            range(r.start - g, r.stop + g) for r, g in zip(block.box, block.ghosts, strict=True)
        ]
        inner = domain.with_neighbours(ghosts)
        self._box, self._with_corners = self._at(inner, layers), self._at(outer, layers)
        self.edge = self._at(block.box, range(cells - 1, cells) if upper else range(1))
        """The block's cells that touch the side."""
        self.is_fixed = self._parts[-1].kind == "fixed"
        self.kept: np.ndarray | None = None
        """For `fixed`, the initial state along the side, with the field in the cells' middle."""
        self._varies = any("t" in formula.names for formula in self._parts[0].formulas)
        self._time: float | None = None

    def _at(self, box: Sequence[range], layers: range) -> Box:
        return (*box[: self.axis], layers, *box[self.axis + 1 :])

    def _kept_in(self, box: Box) -> np.ndarray:
        assert self.kept is not None
        x, y, z = (slice(part.start, part.stop) for part in self._at(box, range(1)))
        return self.kept[:, x, y, z]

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

    def evaluate(self, time: float) -> None:
        """Find the given states, their `rate` and their `tracers`."""
        if self._time == time or not (self._varies or self._time is None):
            return
        model, points = self._domain.model, {**self._domain.grid.coordinates(self._box), "t": time}
        given = np.zeros(tuple(map(len, self._box)), bool)
        values = np.zeros((model.components, *given.shape))
        for part in self._parts:
            mask = ~given & (part.where(points) != 0 if part.where else True)
            kept = None if self.kept is None else self._kept_in(self._box)
            state = self._state(part, mask, time) if part.state else kept
            if state is not None:
                np.copyto(values, state, where=mask)
                given |= mask
        self.rate = float(rates_of(model, values).max(where=given, initial=0.0))
        self.tracers = values[model.width :, given] / values[DENSITY, given]

        pairs = zip(self._with_corners, self._box, strict=True)
        widths = [
            (0, 0),
            *((inner.start - outer.start, outer.stop - inner.stop) for outer, inner in pairs),
        ]
        self._given = np.pad(np.broadcast_to(given, values.shape), widths, "edge")
        self._values = np.pad(values, widths, "edge")
        for axis in range(model.dimensions if model.magnetic else 0):
            field, is_given = self._values[FIELD + axis], self._given[FIELD + axis]
            # Tangential components move to their faces. The normal one is div B's to decide.
            below = np.arange(field.shape[axis]) - 1
            field[...] = 0.5 * (field + field.take(below, axis, mode="clip"))
            is_given &= is_given.take(below, axis, mode="clip") & (axis != self.axis)
        self._time = time

    def fill(self, array: BlockArray) -> None:
        """Overwrite the ghosts that have a given state."""
        np.copyto(
            self._domain.block.view(array, self._with_corners), self._values, where=self._given
        )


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
                faces = np.arange(block.shape[axis]) + block.box[axis].start - block.ghosts[axis]
                is_open = np.ones(len(faces))
                for upper, side in enumerate(mesh_axis.boundary):
                    if model.tied[axis, upper] and side.kind == "wall":
                        is_open[faces == upper * domain.grid.shape[axis]] = 0
                domain.arrays[f"open_{axis}"] = block.holding(
                    np.expand_dims(is_open, _others(axis))
                )
        # Axes that have only images go last, so that the corners are periodic or mirrored too.
        self._order = sorted(self._images, key=lambda n: all(s.axis != n for s in self.given))

    def fill(self, array: BlockArray, time: float, diffusing: bool = False) -> None:
        """Fill the ghosts of a conserved state. A no-slip wall holds the gas only in diffusion."""
        here = self._evaluate(time) if self.given else []
        if self.given and len(bounds := self._domain.model.tracer_bounds):
            seen = np.hstack([bounds, *(side.tracers for side in here)])
            seen = np.hstack(ranks.gather(np.column_stack([seen.min(axis=1), seen.max(axis=1)])))
            bounds[:] = np.column_stack([seen.min(axis=1), seen.max(axis=1)])
        ranks.check()
        for axis in self._order:
            (self._sticky_images if diffusing else self._images)[axis].fill(array)
            for side in here:
                if side.axis == axis:
                    side.fill(array)

    def _evaluate(self, time: float) -> list[GivenSide]:
        here = [side for side in self.given if side.is_here]
        for side in here:
            side.evaluate(time)
        return here

    def rate(self, time: float) -> float:
        """The largest crossing rate of the given states, which limits the time step too."""
        return ranks.maximum(max((side.rate for side in self._evaluate(time)), default=0.0))

    def heat_walls(self, array: BlockArray, time: float, reach: float) -> None:
        """Give the first ghosts at walls of fixed temperature T + reach × (T_wall − T)."""
        domain, grid = self._domain, self._domain.grid
        across = domain.with_neighbours(1)
        for axis, (name, mesh_axis) in enumerate(domain.setup.mesh.axes.items()):
            for upper, side in enumerate(mesh_axis.boundary):
                if side.temperature and domain.touches(axis, upper):
                    face = upper * grid.shape[axis]
                    wall, inside, ghost = (
                        (*across[:axis], range(n, n + 1), *across[axis + 1 :])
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
        ranks.check()
        for images in self._flag_images:
            images.fill(flags)


def _others(axis: int) -> tuple[int, ...]:
    """The dimensions of [component, x, y, z] along which a profile on this axis does not vary."""
    return tuple(n for n in range(4) if n != 1 + axis)
