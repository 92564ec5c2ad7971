"""The mesh of the fields, with its ghosts, and Poisson's equation on it. Arrays are [..., y, x]."""

import functools
from typing import Any

import numpy as np

from hydro.problem.mesh import Mesh

GHOSTS = 4
"""A cloud of third order that has moved two cells reaches so far."""

PERIODIC, WALL, ABSORBING, OUTFLOW = range(4)
_KINDS = {"periodic": PERIODIC, "wall": WALL, "outflow": OUTFLOW}

Signs = tuple[int, int]
"""Those that an image has behind a wall, and behind an open side."""
EVEN, ODD, GROUNDED, NORMAL = (1, 1), (-1, -1), (1, -1), (-1, 1)
"""The last two are those of a potential and of its gradient."""


class Space:
    """A line has one row, with no ghosts."""

    def __init__(self, mesh: Mesh) -> None:
        self.grid, self.axes = mesh.grid, range(len(mesh.axes))
        self.ends = np.zeros((2, 2), np.int64)
        """The kind of each side, as [axis, upper]."""
        self.ends[self.axes] = [
            [_KINDS.get(s.kind, ABSORBING) for s in pair] for pair in mesh.sides
        ]
        self.cells = (*self.grid.shape, 1)[:2]
        self.ghosts = GHOSTS, GHOSTS * (len(self.axes) > 1)
        self.shape = tuple(n + 2 * g for n, g in zip(self.cells, self.ghosts, strict=True))[::-1]
        self.per_widths = np.array([*(1 / axis.width for axis in self.grid.axes), 0.0][:2])
        pairs = zip(self.cells[::-1], self.ghosts[::-1], strict=True)
        self.inside: Any = (..., *(slice(g, g + n) for n, g in pairs))
        self._images = functools.cache(self._find_images)

    def places(self, on_faces: tuple[int, ...] = ()) -> dict[str, np.ndarray]:
        """Those of the cells and ghosts, or of their lower faces. A ghost has its image's."""
        found = {}
        for n, axis in enumerate(self.grid.axes):
            cells = np.arange(self.shape[1 - n])
            ghosts, sources, _ = self._images(n, n in on_faces, EVEN)
            cells[ghosts] = sources
            line = (axis.position if n in on_faces else axis.centre)(cells - GHOSTS)
            found[axis.name] = line[:, None] if n else line[None]
        return found

    def _find_images(self, axis: int, on_faces: bool, signs: Signs) -> tuple[np.ndarray, ...]:
        """The ghosts along an axis, what each is an image of, and its sign."""
        cells, (lower, upper) = self.cells[axis], self.ends[axis]
        ghosts = np.r_[-GHOSTS:0, cells + (on_faces and lower != PERIODIC) : cells + GHOSTS]
        sources, factors = ghosts % cells, np.ones(len(ghosts))
        if lower != PERIODIC:
            sources = np.where(ghosts < 0, -1, 2 * cells - 1) + on_faces - ghosts
            factors = np.where(np.where(ghosts < 0, lower, upper) == WALL, *map(float, signs))
        return ghosts + GHOSTS, sources + GHOSTS, factors

    def fill(self, values: np.ndarray, signs: Signs, axis: int, on_faces: bool = False) -> None:
        """Give the ghosts along an axis their images' values."""
        ghosts, sources, factors = self._images(axis, on_faces, signs)
        lines = values.swapaxes(-1, -1 - axis)
        lines[..., ghosts] = factors * lines[..., sources]

    def fold(self, values: np.ndarray, signs: Signs, faces: int | None = None) -> None:
        """Add to the cells what particles have left in their images. A current across the `faces`
        of an axis has the opposite signs along it.
        """
        for axis in self.axes:
            own = (-signs[0], -signs[1]) if axis == faces else signs
            ghosts, sources, factors = self._images(axis, axis == faces, own)
            lines = values.swapaxes(-1, -1 - axis)
            for half in (slice(GHOSTS), slice(GHOSTS, None)):
                lines[..., sources[half]] += factors[half] * lines[..., ghosts[half]]
            for upper, kind in enumerate(self.ends[axis] if axis == faces else ()):
                if kind != PERIODIC:  # the face on a side is its own image
                    lines[..., GHOSTS + upper * self.cells[axis]] *= 1 + own[int(kind != WALL)]


class Poisson:
    """Solves ∇·E = ρ with E = −∇φ, by the FFT of the mesh and its images. A wall has no E across
    it, unless it `is_grounded`; then it has φ = 0, as an open side has. With no such side,
    the mean of ρ is left out.
    """

    def __init__(self, space: Space, is_spectral: bool, is_grounded: bool) -> None:
        from scipy import fft  # slow to import

        self._space, self._fft, self._is_spectral = space, fft, is_spectral
        self._sides = ODD if is_grounded else GROUNDED
        cells, self._lengths = [np.zeros(1, int)] * 2, [1, 1]
        signs, squares = np.ones((1, 1)), np.zeros((1, 1))
        for n in space.axes:
            own, factors = np.arange(space.cells[n]), np.ones(space.cells[n])
            lower, upper = np.where(space.ends[n] == WALL, *self._sides)
            if space.ends[n, 0] != PERIODIC:
                own, factors = np.r_[own, own[::-1]], np.r_[factors, upper * factors]
            if lower != upper:
                own, factors = np.tile(own, 2), np.r_[factors, -factors]
            waves = 2 * np.pi * (fft.fftfreq if n else fft.rfftfreq)(len(own))
            waves = (waves if is_spectral else 2 * np.sin(waves / 2)) * space.per_widths[n]
            cells[1 - n], self._lengths[1 - n] = own, len(own)
            signs = signs * (factors[:, None] if n else factors)
            squares = squares + (waves[:, None] if n else waves) ** 2
        self._cells, self._signs = np.ix_(*cells), signs
        self._green = np.divide(1, squares, np.zeros(squares.shape), where=squares > 0)
        self._green = -1j * waves * self._green if is_spectral else self._green

    def __call__(self, source: np.ndarray, field: np.ndarray) -> None:
        """From the cells to the components of E, which have ghosts: on the faces, or for a spectral
        line in the cells.
        """
        space, fft, (nx, ny) = self._space, self._fft, self._space.cells
        whole = source[self._cells] * self._signs
        if len(space.axes) == 1:
            found = fft.irfft(fft.rfft(whole) * self._green, self._lengths[1])
        else:
            found = fft.irfft2(fft.rfft2(whole) * self._green, self._lengths)
        if self._is_spectral:
            field[0][space.inside] = found[:ny, :nx]
            return
        potential = np.zeros(space.shape)
        potential[space.inside] = found[:ny, :nx]
        for n in space.axes:
            space.fill(potential, self._sides, n)
        for n in space.axes:
            lines, own = potential.swapaxes(1, 1 - n), field[n].swapaxes(1, 1 - n)
            own[:, 1:] = (lines[:, :-1] - lines[:, 1:]) * space.per_widths[n]
