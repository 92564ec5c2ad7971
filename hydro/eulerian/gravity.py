"""External gravity and the gas' own, as the drop in potential, g Δx, across each face."""

import numpy as np

from hydro.config.fields import Box
from hydro.eulerian.domain import Domain
from hydro.eulerian.ghosts import images, open_faces
from hydro.eulerian.radial import along_radius
from hydro.eulerian.self_gravity import PeriodicSelfGravity, SphericalSelfGravity, half_step_density
from hydro.mesh.block import BlockArray
from hydro.physics.euler import DENSITY


class Gravity:
    """Keeps the domain's arrays `gravity_N`, and `potential` where there is one. Rotating gas also
    has `radial_pull`, g Δr at the cells' centres; a half step with self-gravity, `attracting`.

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
            self._signs[axis] = open_faces(domain, axis)
            self._outside[axis] = self.external(axis, sources)
        self._store([np.zeros(domain.block.shape if self.own else ())] * 3)
        if domain.model.rotates and 0 in self._outside:
            self._keep("radial_pull", along_radius(domain, self._radial_pull))
        self._predictor = None
        if self.own and domain.model.has_half_step:
            domain.arrays["attracting"] = domain.block.allocate(1)
            self._predictor = domain.sweep(half_step_density(domain.model), "state")

    def _radial_pull(self, cells: np.ndarray, signs: np.ndarray) -> np.ndarray:
        grid = self._domain.grid
        indices = [cells, *(images(self._domain, n)[0] for n in range(1, len(grid.axes)))]
        is_inside = cells.min() >= 0 and cells.max() < grid.shape[0]
        return self.external(0, indices, on_faces=False, checked=is_inside) * signs[:, None, None]

    def external(
        self,
        number: int,
        indices: Box | list[np.ndarray],
        on_faces: bool = True,
        checked: bool = True,
    ) -> np.ndarray:
        """The outside drop on these faces or cells along an axis, in these cells along the others.

        If it is `checked`, one that is not finite raises SetupError.
        """
        grid, axis = self._domain.grid, self._domain.grid.axes[number]
        points = grid.coordinates((*indices, range(1), range(1))[:3], [number] * on_faces)
        formula = self._formulas.get(axis.name)
        # The axis carries no drop, so gravity may be singular there.
        off_axis = (points[axis.name] != 0) | (axis.name != "r")
        drops = np.where(off_axis, formula(points) if formula else 0.0, 0.0) * axis.width
        if checked and (faulty := ~np.isfinite(drops)).any():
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

    def follow(self, state: BlockArray) -> None:
        """Take the gas' own gravity, at the time of the fluxes, from a state with its ghosts."""
        if self.own is None:
            return
        if self._predictor:
            self._predictor.run(state)
            state = self._domain.arrays["attracting"]
        self._store(self.own.drops(self._domain.block.view(state)[DENSITY]))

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
