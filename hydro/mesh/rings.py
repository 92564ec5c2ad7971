"""How the narrow cells round an axis or pole are joined into chunks along φ."""

import math

import numpy as np

from hydro.mesh.grid import Grid
from hydro.mesh.metric import Line, Product


def _chunks(line: Line, cells: int, angle: float, widest: float) -> np.ndarray:
    """For each ring, 4, 8, 16, ... to the circle: the most that are at least half as wide as the
    ring is thick, or as the widest cells along φ.
    """
    wanted = 0.5 * np.minimum(line.axis.size(line.cells), widest * angle / cells)
    least = math.ceil(angle / (math.pi / 2) - 1e-9)
    doublings = np.floor(np.log2(line.mean(1) * angle / (least * wanted)) + 1e-9)
    counts = least * 2 ** np.clip(doublings, 0, 30)
    is_narrow = line.mean(1) * angle / cells < wanted * (1 - 1e-9)
    return np.where(is_narrow & (2 * counts <= cells), counts, cells).astype(np.int64)


def _joined(line: Line, cells: int, angle: float, widest: float) -> np.ndarray:
    return cells // _chunks(line, cells, angle, widest)


def _is_apart(line: Line, cells: int, angle: float, widest: float) -> np.ndarray:
    return _chunks(line, cells, angle, widest) == cells


class Rings:
    """Those of a mesh with equal cells along φ. They are numbered along θ, or else along r."""

    def __init__(self, grid: Grid) -> None:
        names = [axis.name for axis in grid.axes]
        self.axis = names.index("theta") if "theta" in names else 0
        across, along = grid.axes[self.axis], grid.axes[names.index("phi")]
        line = Line(across, np.arange(across.cells))
        numbers = along.cells, along.upper - along.lower, float(line.mean(1).max())
        self.chunks = _chunks(line, *numbers)
        """Their number in each ring; that of the cells where none are joined."""
        self.are_any = bool((self.chunks < along.cells).any())
        self.joined = Product.of(self.axis, _joined, *numbers)
        """The least number of cells in a chunk."""
        self.is_apart = Product.of(self.axis, _is_apart, *numbers)
        """1 where cells are not joined, otherwise 0."""
