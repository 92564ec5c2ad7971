"""Implicit conduction on quadrilaterals, with a temperature in each cell and on each face.

The flux is defined as the adjoint of the divergence, by minimising Σ κ [V |∇u|² + Σ w r²]. ∇u
follows from the faces by Gauss' theorem and r is each face's departure from that plane (Shashkov
and Steinberg 1996; Eymard, Gallouët and Herbin 2010). So a linear u is exact on any mesh, and on
rectangles this is the five-point formula.
"""

import itertools
from collections.abc import Mapping

import numpy as np
from numba.extending import register_jitable

from hydro.kernels.cache import compiled
from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, State, maximum, pointwise, where
from hydro.kernels.pipeline import Field, Pipeline, stored, uniform
from hydro.lagrangian import layout
from hydro.lagrangian.conduction import HeatProblem, Wall
from hydro.lagrangian.corners import around_node, at_corners
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.geometry import quadrilateral
from hydro.lagrangian.sides import Side
from hydro.mesh.block import BlockArray

_TOLERANCE = 1e-15
"""On each residual over its diagonal entry, relative to the highest temperature."""
_MOST_ITERATIONS = 300
"""About as costly as a sparse factorisation, which takes over from there."""


@pointwise
def _energy_matrix(x: State, y: State, weight: Lanes) -> State:
    """The 4 × 4 matrix of that sum in one cell, for the faces' differences from the cell."""
    area, faces = quadrilateral(State(x, y))[0], range(4)
    corners = [State(*pair) for pair in zip(x, y, strict=True)]
    edges = [(corners[f], corners[(f + 1) % 4]) for f in faces]
    normals = [State(b[1] - a[1], a[0] - b[0]) for a, b in edges]
    arms = [(a + b) / 2 - total(*corners) / 4 for a, b in edges]
    overlap = [[total(*(n * m)) / area for m in normals] for n in normals]
    off = [[float(f == g) - total(*(arms[f] * normals[g])) / area for g in faces] for f in faces]

    def entry(f: int, g: int) -> Lanes:
        rest = total(*(2 * overlap[e][e] * off[e][f] * off[e][g] for e in faces))
        return (overlap[f][g] + rest) * (weight / area)

    return State(*(entry(*sorted(pair)) for pair in itertools.product(faces, faces)))


@pointwise
def _at_node(values: State, masses: State, walls: State) -> Lanes:
    """The mean of the cells around a node; on a wall, the mean of that and the wall's own."""
    pairs = (
        where(mass > 0, State(one, 1.0), 0.0) for one, mass in zip(values, masses, strict=True)
    )
    found, count = total(*pairs)
    found = found / count
    for is_there, own in walls:
        found = where(is_there > 0, (found + own) / 2, found)
    return found


@pointwise
def _weight(nodes: State, least: Lanes, volume: Lanes) -> Lanes:
    """κV. A face between two cells that do not conduct at all would have no equation."""
    return maximum(total(*nodes) / 4, least) * volume


@register_jitable
def _apply(local: np.ndarray, unknowns: np.ndarray, values: np.ndarray, result: np.ndarray) -> None:
    """result = A values."""
    for n in range(len(result)):
        result[n] = 0.0
    for cell in range(len(unknowns)):
        faces, own = unknowns[cell], values[cell]
        a, b = values[faces[0]] - own, values[faces[1]] - own
        c, d = values[faces[2]] - own, values[faces[3]] - own
        for f in range(4):
            row = local[cell, f]
            flow = (row[0] * a + row[1] * b) + (row[2] * c + row[3] * d)
            result[faces[f]] += flow
            result[cell] -= flow


def _conjugate_gradients(
    matrices: np.ndarray,
    diagonal: np.ndarray,
    source: np.ndarray,
    joule: np.ndarray,
    inflow: np.ndarray,
    dt: float,
    most: int,
    local: np.ndarray,
    unknowns: np.ndarray,
    is_free: np.ndarray,
    work: np.ndarray,
) -> bool:
    """Improve the temperatures in `work[0]` (Hestenes and Stiefel 1952, with Jacobi's
    preconditioner), and find the inflows. False if they have not converged.
    """
    values, own, given, residual = work[0], work[1], work[2], work[3]
    scale, direction, product, columns = work[4], work[5], work[6], source.shape[1]
    for n in range(len(values)):
        scale[n] = direction[n] = 0.0
    for cell in range(len(unknowns)):
        i, j = divmod(cell, columns)
        scale[cell] = own[cell] = diagonal[i, j]
        given[cell] = source[i, j] + joule[i, j] / dt
        for f in range(4):
            for g in range(4):
                local[cell, f, g] = matrices[4 * f + g, i, j]
                scale[cell] += local[cell, f, g]
            scale[unknowns[cell, f]] += local[cell, f, f]
    _apply(local, unknowns, values, product)
    for n in range(len(values)):
        scale[n] = 1 / scale[n] if is_free[n] and scale[n] else 0.0  # a centre has no area
        residual[n] = given[n] - own[n] * values[n] - product[n]
    step, before, converged = 0.0, np.inf, False
    for _ in range(most + 1):
        squared, worst, hottest = 0.0, 0.0, 0.0
        for n in range(len(values)):
            values[n] += step * direction[n]
            residual[n] -= step * product[n]
            squared += scale[n] * residual[n] * residual[n]
            worst, hottest = max(worst, abs(scale[n] * residual[n])), max(hottest, values[n])
        converged = worst <= _TOLERANCE * hottest
        if converged:
            break
        kept, before, curvature = squared / before, squared, 0.0
        for n in range(len(values)):
            direction[n] = scale[n] * residual[n] + kept * direction[n]
        _apply(local, unknowns, direction, product)
        for n in range(len(values)):
            product[n] += own[n] * direction[n]
            curvature += direction[n] * product[n]
        step = squared / curvature
    _apply(local, unknowns, values, product)
    for cell in range(len(unknowns)):
        inflow[cell // columns, cell % columns] = -product[cell]
    return converged


def _first_guess(
    temperature: np.ndarray, unknowns: np.ndarray, is_free: np.ndarray, values: np.ndarray
) -> None:
    """Each free face takes the temperature of a cell beside it."""
    for cell in range(len(unknowns)):
        values[cell] = temperature[cell // temperature.shape[1], cell % temperature.shape[1]]
        for face in unknowns[cell]:
            values[face] = values[cell] if is_free[face] else values[face]


class SupportOperator:
    """The unknowns are the cells, then the faces. Sides with no temperature are sealed."""

    def __init__(self, domain: Domain, sides: list[Side], conductivity: Field) -> None:
        mesh, (rows, columns) = domain.mesh, domain.mesh.cell_shape
        across = rows * columns + np.arange((rows + 1) * columns).reshape(rows + 1, columns)
        up = across.max() + 1 + np.arange(rows * (columns + 1)).reshape(rows, columns + 1)
        self._is_free, self._faces = np.zeros(up.max() + 1, bool), (across, up)
        if mesh.periodic[0]:
            across[-1] = across[0]
        if mesh.periodic[1]:
            up[:, -1] = up[:, 0]
        self._unknowns = np.stack([up[:, :-1], across[1:], up[:, 1:], across[:-1]], -1).reshape(
            -1, 4
        )
        self._is_free[: rows * columns] = self._is_free[self._unknowns] = True
        self._local, self._work = (
            np.zeros((rows * columns, 4, 4)),
            np.zeros((7, len(self._is_free))),
        )

        heated = [side for side in sides if side.boundary.temperature]
        self._numbers, walls, pipeline = np.zeros(1 + len(heated)), [], Pipeline()
        least, *owns = uniform(self._numbers)
        for side, own in zip(heated, owns, strict=True):
            self._is_free[self._faces[side.axis][side.index]] = False
            nodes = np.arange(mesh.block.shape[side.axis]) - mesh.block.ghosts[side.axis]
            is_there = nodes == side.upper * mesh.cell_shape[side.axis]
            walls.append((domain.keep(np.expand_dims(1.0 * is_there, 1 - side.axis)), own))
        cells = (around_node((one,) * 4) for one in (conductivity, layout.MASS))
        shared = at_corners(pipeline.map(_at_node, *cells, tuple(walls)), 2)
        corners = (at_corners(x, 2) for x in mesh.positions)
        weight = pipeline.map(_weight, shared, least, layout.VOLUME)
        pipeline.store(
            stored(name := f"matrices {len(domain.arrays)}", 16),
            pipeline.map(_energy_matrix, *corners, weight),
        )
        box = range(rows), range(columns), range(1)
        self._matrices = mesh.block.view(domain.allocate(name, 16), box)[..., 0]
        self._assemble = domain.sweep(pipeline)
        self._guess = compiled(_first_guess, "void(f8[:, :], i8[:, ::1], b1[::1], f8[::1])")
        arrays = (
            f"f8[:, :, :], {'f8[:, :], ' * 4}f8, i8, f8[:, :, ::1], i8[:, ::1], b1[::1], f8[:, ::1]"
        )
        self._iterate = compiled(_conjugate_gradients, f"b1({arrays})")

    def begin(self, state: BlockArray, walls: Mapping[Side, Wall]) -> None:
        """Take the mesh and the walls of the next solutions."""
        self._state, self._is_first, self._most = state, True, _MOST_ITERATIONS
        for number, (side, wall) in enumerate(walls.items(), 1):
            self._numbers[number] = wall.conductivity
            self._work[0, self._faces[side.axis][side.index]] = wall.temperatures

    def solve(self, problem: HeatProblem, dt: float, largest: float) -> None:
        """`largest` is that of the conductivities."""
        if self._is_first:
            self._guess(problem.temperature, self._unknowns, self._is_free, self._work[0])
        self._is_first, self._numbers[0] = (
            False,
            1e-14 * max(largest, *self._numbers[1:], 0) + 1e-300,
        )
        self._assemble.run(self._state)
        arrays = self._matrices, problem.diagonal, problem.source, problem.joule, problem.inflow
        rest = self._local, self._unknowns, self._is_free, self._work
        if not self._iterate(*arrays, dt, self._most, *rest):
            self._most = 0
            self._factorise()
            self._iterate(*arrays, dt, 0, *rest)

    def _factorise(self) -> None:
        """Find the temperatures directly."""
        from scipy import sparse  # slow to import
        from scipy.sparse.linalg import splu

        (values, own, given), free = self._work[:3], np.flatnonzero(self._is_free)
        from_cell = np.hstack([-np.ones((4, 1)), np.eye(4)])
        unknowns = np.column_stack([np.arange(len(self._local)), self._unknowns])
        places = np.repeat(unknowns, 5, axis=1).ravel(), np.tile(unknowns, 5).ravel()
        entries = (from_cell.T @ self._local @ from_cell).ravel()
        matrix = sparse.csr_array((entries, places), (len(values),) * 2) + sparse.diags_array(own)
        system = matrix.tocsr()[free][:, free].tocsc()
        values[free] = 0
        factors = splu(system, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        values[free] = factors.solve((given - matrix @ values)[free])
