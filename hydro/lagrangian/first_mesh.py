"""The moving mesh at time zero."""

import numpy as np

from hydro.errors import SetupError
from hydro.lagrangian.mesh import MovingMesh, cell_corners, corners_of
from hydro.mesh.block import Box
from hydro.mesh.grid import closed_box
from hydro.problem.complaints import Key
from hydro.problem.matter import initial_fractions
from hydro.problem.setup import Setup

_ROUND_OFF = 1e-11


class FirstMesh:
    """Where the nodes and the materials are at time zero, in a box of cells that holds this
    rank's. Raises SetupError.
    """

    def __init__(self, setup: Setup, mesh: MovingMesh, box: Box | None = None) -> None:
        self._setup, self._mesh, self._grid = setup, mesh, mesh.grid
        self._names = [axis.name for axis in mesh.grid.axes]
        self._components, self._box = mesh.grid.components, box or mesh.box
        self._node_box = closed_box(self._box, range(mesh.dimensions))
        self._cell_shape, self._node_shape = map(mesh.shape_of, (self._box, self._node_box))
        self._describe(self._regular(self._node_box))
        self.positions = self._checked_positions()
        self._describe(self.positions)
        self.fractions = [
            np.broadcast_to(one(self._centres) > 0, self._cell_shape)
            for one in initial_fractions(setup.physics.materials or {})
        ]
        """The cells of each material, and of the rest."""

    def _corners(self, nodes: np.ndarray) -> np.ndarray:
        return corners_of(nodes, self._mesh.dimensions)

    def _describe(self, positions: list[np.ndarray]) -> None:
        self._nodes = dict(zip(self._names, positions, strict=True))
        self._centres = {name: self._corners(v).mean(axis=0) for name, v in self._nodes.items()}

    def _refuse(self, key: Key, message: str, where: np.ndarray | None = None) -> SetupError:
        if where is not None:
            points = self._nodes if where.shape == self._node_shape else self._centres
            message = message.format(
                ", ".join(f"{n} = {v[where][0]:.6g}" for n, v in points.items())
            )
        return self._setup.error([(key, message)])

    def _regular(self, nodes: Box) -> list[np.ndarray]:
        faces = self._grid.coordinates(nodes, range(self._mesh.dimensions)).values()
        whole = (np.broadcast_to(v, tuple(map(len, nodes))) for v in faces)
        return [v.reshape(self._mesh.shape_of(nodes)) for v in whole]

    def _distorted(self, nodes: Box) -> list[np.ndarray]:
        regular = dict(zip(self._names, self._regular(nodes), strict=True))
        moves = self._setup.mesh.distortion or {}
        return [moves[n](regular) + 0 * v if n in moves else v + 0 for n, v in regular.items()]

    def _checked_positions(self) -> list[np.ndarray]:
        grid, mesh, key = self._grid, self._mesh, ("mesh", "distortion")
        positions = self._distorted(self._node_box)
        if self._setup.mesh.distortion:
            # As cos(π/2) is not zero. The scale is the same on all ranks.
            outline = tuple(range(0, len(part) + 1, len(part)) for part in grid.box)
            corners = self._distorted((*outline[: mesh.dimensions], *grid.box[mesh.dimensions :]))
            for values in positions:
                values[np.abs(values) < 1e-15 * np.abs(corners).max()] = 0
        if self._names[0] == "r" and (positions[0] < 0).any():
            raise self._refuse(key, "makes the radius negative for {}", positions[0] < 0)
        with np.errstate(all="ignore"):
            if (bad := ~(mesh.form.cell_quality(cell_corners(positions)) > 0)).any():
                raise self._refuse(
                    key, "turns the cell at {} inside out, or is not finite there", bad
                )
        for number in np.flatnonzero(mesh.periodic).tolist():
            axis, nodes = grid.axes[number], self._node_box
            if self._box[number].stop < axis.cells:
                continue
            period = axis.upper - axis.lower
            firsts = self._distorted((*nodes[:number], range(1), *nodes[number + 1 :]))
            for component, (values, first) in enumerate(zip(positions, firsts, strict=True)):
                ends, shift = np.moveaxis(values, number, 0), period * (component == number)
                if np.abs(ends[-1] - first.squeeze(number) - shift).max() > _ROUND_OFF * period:
                    raise self._refuse(key, f"must be periodic in {self._names[number]}")
                ends[-1] = first.squeeze(number) + shift
        return positions
