"""Boundary conditions: images of the cells inside, overwritten where a side has a given state."""

import numpy as np

from hydro.errors import RunError
from hydro.eulerian.domain import Domain
from hydro.eulerian.ghosts import Images, parities
from hydro.eulerian.given_side import GivenSide
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY, kinetic_energy
from hydro.physics.mhd import FIELD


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
            signs = parities(domain, axis)
            self._images[axis] = Images(domain, axis, signs)
            for upper, side in enumerate(mesh_axis.boundary):
                if side.kind in ("state", "fixed"):
                    self.given.append(GivenSide(domain, axis, bool(upper)))
                if side.parts[-1].no_slip:
                    signs[upper, VELOCITY : VELOCITY + 3] = -1
            self._sticky_images[axis] = Images(domain, axis, signs)
            self._flag_images.append(Images(domain, axis, np.ones((2, 1))))
            if model.tied[axis].any():
                faces = domain.with_ghosts(axis)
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
