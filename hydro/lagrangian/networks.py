"""Implicit diffusion on the moving mesh: C du/dt = −A u, with A symmetric and positive.

Both forms solve (D + A) u = b for the cells' values, with D diagonal, and give what flows into each
cell. The energy is updated from those flows, so it is conserved however well u was found.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from hydro.lagrangian.geometry import quadrilateral
from hydro.lagrangian.mesh import MovingMesh


def rings(old: np.ndarray, new: np.ndarray) -> bool:
    """Whether a step has turned the wiggles over, as a time-centred one does to stiff modes."""
    overlap = sum((np.diff(old, 2, axis) * np.diff(new, 2, axis)).sum() for axis in range(old.ndim))
    return bool(overlap < -((1e-10 * np.abs(old).max()) ** 2))


@dataclass
class Line:
    """Cells in a row, joined by a conductance at each node. Beyond an end lies a fixed value."""

    conductances: np.ndarray
    ends: tuple[float, float] | None
    """None if the line is periodic."""

    def drops(self, values: np.ndarray) -> np.ndarray:
        """The fall in value across each node."""
        lower, upper = self.ends or (values[-1], values[0])
        return -np.diff(values, prepend=lower, append=upper)

    def solve(self, diagonal: np.ndarray, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values, and the inflows. A periodic line's last link is a correction of rank one."""
        links, source, closing = self.conductances.copy(), source.copy(), np.zeros(len(source))
        if self.ends:
            source[0] += links[0] * self.ends[0]
            source[-1] += links[-1] * self.ends[1]
        else:
            closing[0] += np.sqrt(links[0])
            closing[-1] -= np.sqrt(links[0])
            links[[0, -1]] = 0
        bands = [-links[:-1], diagonal + links[:-1] + links[1:], -links[1:]]
        values, response = linalg.solve_banded(
            (1, 1), bands, np.column_stack([source, closing]), check_finite=False
        ).T
        values = values - response * (closing @ values) / (1 + closing @ response)
        return values, -np.diff(self.conductances * self.drops(values))


class SupportOperator:
    """Conduction on quadrilaterals, with a value in each cell and on each face.

    The flux is defined as the adjoint of the divergence, by minimising Σ κ [V |∇u|² + Σ w r²].
    ∇u follows from the faces by Gauss' theorem and r is each face's departure from that plane
    (Shashkov and Steinberg 1996; Eymard, Gallouët and Herbin 2010). So a linear u is exact on any
    mesh, and on rectangles this is the five-point formula.
    """

    def __init__(self, mesh: MovingMesh, x: np.ndarray, y: np.ndarray, volumes: np.ndarray) -> None:
        corners = np.array([mesh.corners(x), mesh.corners(y)]).reshape(2, 4, -1)
        following = np.roll(corners, -1, axis=1)
        area, edges = quadrilateral(*corners)[0], following - corners
        normals = np.array([edges[1], -edges[0]])
        arms = (corners + following) / 2 - corners.mean(axis=1, keepdims=True)
        overlap = np.einsum("dfc,dgc->cfg", normals, normals) / area[:, None, None]
        departure = np.eye(4) - np.einsum("dfc,dgc->cfg", arms, normals) / area[:, None, None]
        weights = 2 * np.einsum("cff->cf", overlap)
        energy = overlap + np.einsum("cef,ce,ceg->cfg", departure, weights, departure)
        from_cell = np.hstack([-np.ones((4, 1)), np.eye(4)])
        self._local = (from_cell.T @ energy @ from_cell) * (volumes.ravel() / area)[:, None, None]

        rows, columns = mesh.cell_shape
        self._count = rows * columns
        across = self._count + np.arange((rows + 1) * columns).reshape(rows + 1, columns)
        up = across.max() + 1 + np.arange(rows * (columns + 1)).reshape(rows, columns + 1)
        self._size = up.max() + 1
        if mesh.periodic[0]:
            across[-1] = across[0]
        if mesh.periodic[1]:
            up[:, -1] = up[:, 0]
        self.faces = across, up
        """The number of each face's unknown, for the faces across each axis."""
        cells = np.arange(self._count).reshape(rows, columns)
        self._unknowns = (
            np.array([cells, up[:, :-1], across[1:], up[:, 1:], across[:-1]]).reshape(5, -1).T
        )

    def matrix(self, conductivity: np.ndarray) -> sparse.csr_array:
        """A, over the cells and then the faces."""
        entries = self._local * conductivity.reshape(-1, 1, 1)
        rows, columns = np.repeat(self._unknowns, 5, axis=1), np.tile(self._unknowns, 5)
        return sparse.csr_array(
            (entries.ravel(), (rows.ravel(), columns.ravel())), (self._size,) * 2
        )

    def solve(
        self,
        conductivity: np.ndarray,
        fixed: dict[int, float],
        diagonal: np.ndarray,
        source: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cells' values and inflows, with some faces fixed and the other sides sealed."""
        matrix = self.matrix(np.maximum(conductivity, 1e-14 * conductivity.max() + 1e-300))
        values, faces = np.zeros(self._size), (0, self._size - self._count)
        values[list(fixed)] = list(fixed.values())
        free = np.setdiff1d(self._unknowns, list(fixed))
        system = (matrix + sparse.diags_array(np.pad(diagonal, faces))).tocsr()[free][:, free]
        factors = splu(system.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        values[free] = factors.solve((np.pad(source, faces) - matrix @ values)[free])
        return values[: self._count], -(matrix @ values)[: self._count]
