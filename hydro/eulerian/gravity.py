"""External gravity and the gas' own, as the drop in potential, g Δx, across each face."""

import numpy as np

from hydro.config.fields import Hydrostatic, sample
from hydro.config.values import Complaints, attempt
from hydro.eulerian.domain import Domain
from hydro.eulerian.ghosts import MIRRORS, images
from hydro.eulerian.self_gravity import PeriodicSelfGravity, SphericalSelfGravity
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import closed_box
from hydro.physics.euler import DENSITY, VELOCITY


class Gravity:
    """Keeps the domain's arrays `gravity_N`, and `potential` where there is one.

    Arrays have length one along the axes on which they do not depend.
    """

    def __init__(self, domain: Domain) -> None:
        self._domain, physics, grid = domain, domain.setup.physics, domain.grid
        self._own: PeriodicSelfGravity | SphericalSelfGravity | None = None
        if physics.self_gravity:
            kind = SphericalSelfGravity if domain.model.curved else PeriodicSelfGravity
            self._own = kind(grid, physics.self_gravity.G)
        self._external = {axis: self._sample(axis) for axis in domain.model.gravity_axes}
        self._holds_column = any(isinstance(p, Hydrostatic) for p in domain.setup.profiles.values())
        self.has_potential = all(
            formula.names & {a.name for a in grid.axes} <= {name}
            for name, formula in (physics.gravity or {}).items()
        )
        """Whether each component depends on its own coordinate alone."""
        self._store(np.zeros(tuple(map(len, grid.box))) if self._own else None)

    def _sample(self, number: int) -> np.ndarray:
        grid, axis = self._domain.grid, self._domain.grid.axes[number]
        formula = (self._domain.setup.physics.gravity or {}).get(axis.name)
        varying = {axis.name} | (formula.names if formula else set())
        names = [*(a.name for a in grid.axes), "", ""]
        box = tuple(
            r if name in varying else range(1) for r, name in zip(grid.box, names, strict=False)
        )
        box = closed_box(box, [number])
        if formula is None:
            return np.zeros(tuple(map(len, box)))
        # A mirror's face carries no drop, so gravity may be singular there, as it is at r = 0.
        drops, faces = np.zeros(tuple(map(len, box))), box[number]
        first = int(axis.lower == 0 and self._domain.kinds(number)[0] == "axis")
        inside = (*box[:number], faces[first:], *box[number + 1 :])
        complaints: Complaints = []
        key = ("physics", "gravity", axis.name)
        values = attempt(complaints, key, sample, formula, "", grid, inside, 0.0, [number])
        if complaints:
            raise self._domain.setup.error(complaints)
        drops[first:] = values * axis.width
        return drops

    def drops(self, density: np.ndarray | None) -> dict[int, np.ndarray]:
        """For each axis with gravity, the drop on every face of the mesh."""
        if self._own is None or density is None:
            return self._external
        return {n: self._external[n] + own for n, own in enumerate(self._own.drops(density))}

    def _with_ghosts(self, values: np.ndarray, on_faces: int | None) -> np.ndarray:
        """Mirrors reverse the drop, and have none across them; the gas beyond an open side has
        that at the side, unless it is to hold up a hydrostatic column.
        """
        domain = self._domain
        for axis in range(domain.model.dimensions):
            if values.shape[axis] == 1:
                continue
            sources, signs = images(domain, axis, axis == on_faces, (-1, -1))
            values = values.take(sources, axis)
            if axis == on_faces:
                for kind, face in zip(
                    domain.kinds(axis), (0, domain.block.cells[axis]), strict=True
                ):
                    if kind in MIRRORS or (self._holds_column and kind in ("outflow", "fixed")):
                        signs[sources == face] = 0
                np.moveaxis(values, axis, -1)[...] *= signs
        return values[None]

    def _keep(self, name: str, values: np.ndarray) -> None:
        arrays = self._domain.arrays
        arrays[name] = self._domain.block.holding(values, arrays.get(name))

    def _store(self, density: np.ndarray | None) -> None:
        for axis, drops in self.drops(density).items():
            self._keep(f"gravity_{axis}", self._with_ghosts(drops, axis))

    def follow(self, state: BlockArray, ahead: float) -> None:
        """Take the gas' own gravity from a state whose ghosts are filled, this much later."""
        if self._own is None:
            return
        block, grid = self._domain.block, self._domain.grid
        density = block.view(state)[DENSITY]
        for number, axis in enumerate(grid.axes if ahead else ()):
            box = [*grid.box[:number], range(-1, axis.cells + 1), *grid.box[number + 1 :]]
            momentum = np.moveaxis(block.view(state, tuple(box))[VELOCITY + number], number, -1)
            flows = 0.5 * (momentum[..., 1:] + momentum[..., :-1]) * grid.areas(number)
            loss = np.diff(flows) * (ahead / grid.measures(number))
            density = density - np.moveaxis(loss, -1, number)
        self._store(density)

    def update_potential(self, state: BlockArray) -> None:
        """Keep the potential energy per unit mass, in which the gas' own potential counts half."""
        domain = self._domain
        if self._own is None and "potential" in domain.arrays:
            return
        potential = np.zeros((1, 1, 1))
        for number, drops in self._external.items():
            axis, falls = domain.grid.axes[number], np.moveaxis(drops, number, -1)[..., :-1].copy()
            falls[..., 0] *= axis.centres[0] / axis.width  # so that constant gravity has Φ = −g x
            potential = potential - np.moveaxis(falls.cumsum(axis=-1), -1, number)
        if self._own:
            potential = potential + 0.5 * self._own.potential(domain.block.view(state)[DENSITY])
        self._keep("potential", self._with_ghosts(potential, None))
