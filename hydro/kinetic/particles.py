"""A species as particles in cells (Birdsall and Langdon 1985)."""

import math
from collections.abc import Callable

import numpy as np

from hydro.kernels.threads import Team
from hydro.kinetic import pushing
from hydro.kinetic.loading import load
from hydro.kinetic.pushing import COLUMNS, MOST_CELLS, VELOCITY, WEIGHT, WINDOW
from hydro.kinetic.space import EVEN, GHOSTS, GROUNDED, Space
from hydro.kinetic.species import Population, range_warnings
from hydro.problem.setup import Setup
from hydro.solver import CellError

_PER_CELL = {1: 2048, 2: 64}
"""The default, by dimensions."""
_CHUNK, _MOST_CHUNKS = 1 << 14, 16
_SPARSE = (
    "too few particles of {} start in each cell to reach the tails of its distribution. Use more, "
    "or make a weak beam a species of its own."
)


class InCells(Population):
    """A particle's weight is the density that it would give to one cell."""

    def __init__(self, setup: Setup, name: str, space: Space, team: Team) -> None:
        super().__init__(setup, name, space)
        self._count = setup.scheme.particles_per_cell or _PER_CELL[len(space.axes)]
        cells, self._warnings = space.grid.cells, list[str]()
        self._chunks = min(math.ceil(self._count * cells / _CHUNK), _MOST_CHUNKS, self._count)
        self._team = team if self._chunks > 1 else Team(1)
        self._kind = setup.scheme.shape or 1, len(space.axes), len(self.axes)
        self.memory = (
            8 * cells * (3 * COLUMNS * self._count + 2 * math.prod(a.cells for a in self.axes))
        )

    def start(self) -> None:
        seed = [self.setup.scheme.seed or 0, *self.name.encode()]
        random = None if self.setup.scheme.quiet_start else np.random.default_rng(seed)
        rows, profiles, is_sparse = load(
            self.sampled, self.space.grid.axes, self.axes, self._count, random
        )
        if not len(rows):
            raise self.error("is zero on the whole mesh. Check the ranges of the velocities")
        self._warnings = range_warnings(self.name, self.axes, profiles)
        self._warnings += [_SPARSE.format(self.name)] * bool(is_sparse)
        self._take(rows)
        self.density = self.charge
        self._fastest = float((abs(rows[:, VELOCITY:][:, :2]) * self.space.per_widths).max())

    def restore(self, read: Callable[[str], np.ndarray]) -> None:
        self._take(read("rows"))
        self.density, self._fastest = read("density"), float(read("fastest"))

    def _take(self, rows: np.ndarray) -> None:
        self._rows, space = np.array(rows), self.space
        self._deposits = np.zeros((self._chunks, 1 + 2 * self.has_light, *space.shape))
        windows = np.zeros((self._chunks, 8, 2, WINDOW))  # far enough apart for threads
        loop = pushing.push(*self._kind, self.has_light)
        self._push = self._team.task(
            loop, self._team.size, space.ends, self._deposits, windows, self._rows
        )
        self.catch_up(np.zeros((6, *space.shape)), 0.0, 0.0)

    def rate(self, acting: np.ndarray, time: float) -> float:
        pull = (abs(acting[:2]).max(axis=(1, 2)) * self.space.per_widths).max()
        return 0.5 * self._fastest + math.sqrt(0.25 * self._fastest**2 + pull)

    def advance(self, acting: np.ndarray, time: float, span: float, dt: float) -> None:
        self._fastest = self._push(acting, span, dt * self.space.per_widths, dt)
        if self._fastest * dt > MOST_CELLS:
            raise CellError(
                f"a particle of {self.name} has crossed over {MOST_CELLS} cells", (0, 0, 0)
            )
        found = self._deposits.sum(axis=0)
        for n, one in enumerate(found):
            self.space.fold(one, GROUNDED, n if self.has_light else None)
        if self.has_light:
            self.flux = found
        else:
            self.density = found[0][self.space.inside]

    def catch_up(self, acting: np.ndarray, time: float, span: float) -> np.ndarray:
        self._copy, found = self._rows[self._rows[:, WEIGHT] > 0], np.zeros((5, *self.space.shape))
        pushing.measure(*self._kind)(self._copy, acting, span, found)
        self.space.fold(charge := found[0].copy(), GROUNDED)
        self.space.fold(found, EVEN)
        self.charge = charge[self.space.inside]
        return found[self.space.inside]

    def distribution(self) -> np.ndarray:
        """The particles in each cell of phase space."""
        space, index, is_in = self.space.grid.axes, np.zeros(len(self._copy), int), np.array(True)
        for n, axis in enumerate(space):
            cell = (self._copy[:, n] - (GHOSTS - 0.5)).astype(int).clip(0, axis.cells - 1)
            index = index * axis.cells + cell
        for n, axis in enumerate(self.axes):
            cell = np.floor((self._copy[:, VELOCITY + n] - axis.lower) / axis.width).astype(int)
            index, is_in = index * axis.cells + cell, is_in & (cell >= 0) & (cell < axis.cells)
        shape = [axis.cells for axis in (*space, *self.axes)]
        sums = np.bincount(index[is_in], self._copy[is_in, WEIGHT], math.prod(shape))
        return sums.reshape(shape) / math.prod(axis.width for axis in self.axes)

    def warnings(self, time: float) -> list[str]:
        return self._warnings

    def save(self) -> dict[str, np.ndarray]:
        return {"rows": self._rows, "density": self.density, "fastest": np.array(self._fastest)}
