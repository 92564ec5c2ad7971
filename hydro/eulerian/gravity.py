"""External gravity and the gas' own, as the drop in potential, g Δx, across each face."""

import numpy as np

from hydro.config.fields import Box, Hydrostatic
from hydro.eulerian.domain import Domain
from hydro.eulerian.ghosts import MIRRORS, images
from hydro.eulerian.self_gravity import PeriodicSelfGravity, SphericalSelfGravity
from hydro.mesh.block import BlockArray
from hydro.physics.euler import DENSITY, VELOCITY


class Gravity:
    """Keeps the domain's arrays `gravity_N`, and `potential` where there is one.

    Arrays have length one along the axes on which they do not depend.
    """

    def __init__(self, domain: Domain) -> None:
        self._domain, physics, grid = domain, domain.setup.physics, domain.grid
        self._formulas = physics.gravity or {}
        self.own: PeriodicSelfGravity | SphericalSelfGravity | None = None
        if physics.self_gravity:
            kind = SphericalSelfGravity if domain.model.curved else PeriodicSelfGravity
            self.own = kind(domain, physics.self_gravity.G)
        names = {axis.name for axis in grid.axes}
        self.has_potential = all(f.names & names <= {name} for name, f in self._formulas.items())
        """Whether each component depends on its own coordinate alone."""
        self._signs, self._outside = {}, {}
        for axis in domain.model.gravity_axes:
            sources = [images(domain, n, n == axis)[0] for n in range(len(grid.axes))]
            self._signs[axis] = self._signs_along(axis)
            self._outside[axis] = self.external(axis, sources)
        self._store([np.zeros(domain.block.shape if self.own else ())] * 3)

    def _signs_along(self, axis: int) -> np.ndarray:
        """Mirrors reverse the drop, and have none across them. Beyond an open side it is that at
        the side, unless the side is to hold up a hydrostatic column.
        """
        domain = self._domain
        holds = any(isinstance(profile, Hydrostatic) for profile in domain.setup.profiles.values())
        sources, signs = images(domain, axis, True, (-1, -1))
        for kind, face in zip(domain.kinds(axis), (0, domain.grid.shape[axis]), strict=True):
            if kind in MIRRORS or (holds and kind in ("outflow", "fixed")):
                signs[sources == face] = 0
        return signs.reshape([-1 if n == axis else 1 for n in range(3)])

    def external(self, number: int, indices: Box | list[np.ndarray]) -> np.ndarray:
        """The outside drop on these faces along an axis, in these cells along the others."""
        grid, axis = self._domain.grid, self._domain.grid.axes[number]
        points = grid.coordinates((*indices, range(1), range(1))[:3], [number])
        formula = self._formulas.get(axis.name)
        # The axis carries no drop, so gravity may be singular there.
        off_axis = (points[axis.name] != 0) | (axis.name != "r")
        drops = np.where(off_axis, formula(points) if formula else 0.0, 0.0) * axis.width
        if (faulty := ~np.isfinite(drops)).any():
            used = {
                n: v
                for n, v in points.items()
                if np.broadcast_shapes(v.shape, drops.shape) == drops.shape
            }
            place = ", ".join(
                f"{n} = {np.broadcast_to(v, drops.shape)[faulty][0]:g}" for n, v in used.items()
            )
            raise self._domain.setup.error(
                [(("physics", "gravity", axis.name), f"must be finite, but is not at {place}")]
            )
        return drops

    def _keep(self, name: str, values: np.ndarray) -> None:
        arrays = self._domain.arrays
        arrays[name] = self._domain.block.holding(values[None], arrays.get(name))

    def _store(self, own: list[np.ndarray]) -> None:
        for axis, outside in self._outside.items():
            self._keep(f"gravity_{axis}", (outside + own[axis]) * self._signs[axis])

    def follow(self, state: BlockArray, ahead: float) -> None:
        """Take the gas' own gravity from a state whose ghosts are filled, this much later."""
        if self.own is None:
            return
        block, grid = self._domain.block, self._domain.grid
        density = block.view(state)[DENSITY]
        for axis, cells in enumerate(block.box[: len(grid.axes)] if ahead else ()):
            box = (
                *block.box[:axis],
                range(cells.start - 1, cells.stop + 1),
                *block.box[axis + 1 :],
            )
            momentum = np.moveaxis(block.view(state, box)[VELOCITY + axis], axis, -1)
            flows = (
                0.5
                * (momentum[..., 1:] + momentum[..., :-1])
                * grid.areas(axis)[cells.start : cells.stop + 1]
            )
            loss = np.diff(flows) * (ahead / grid.measures(axis)[cells.start : cells.stop])
            density = density - np.moveaxis(loss, -1, axis)
        self._store(self.own.drops(density))

    def update_potential(self, state: BlockArray) -> None:
        """Keep the potential energy per unit mass, in which the gas' own potential counts half."""
        domain = self._domain
        if self.own is None and "potential" in domain.arrays:
            return
        potential = np.zeros((1, 1, 1))
        for number in self._outside:
            axis = domain.grid.axes[number]
            falls = self.external(
                number, tuple(range(axis.cells if n == number else 1) for n in range(3))
            )
            falls.flat[0] *= axis.centres[0] / axis.width  # so that constant gravity has Φ = −g x
            potential = potential - falls.cumsum(number).take(images(domain, number)[0], number)
        if self.own:
            potential = potential + 0.5 * self.own.potential(domain.block.view(state)[DENSITY])
        self._keep("potential", potential)
