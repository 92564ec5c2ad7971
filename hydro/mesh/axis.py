"""The cells along one coordinate."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

ANGLES = {"theta": math.pi, "phi": 2 * math.pi}
"""The coordinates that are angles, each with its whole range."""


@dataclass(frozen=True)
class Axis:
    """Cells between two ends. They are equal, unless it has `nodes`."""

    name: str
    lower: float
    upper: float
    cells: int
    nodes: tuple[float, ...] | None = None
    """All faces."""
    power: int = 0
    """A cell's values lie at its centroid under the weight r^power, or sin θ; for 0, its middle."""
    parts: int = 1
    """On a level of a refined mesh, the equal cells that each of the base mesh has become. The
    `nodes` are those of the base mesh."""

    def refined(self, level: int) -> "Axis":
        """With each cell halved so often, unless there is only one."""
        factor = 2**level if self.cells > 1 else 1
        return replace(self, cells=self.cells * factor, parts=self.parts * factor)

    @property
    def unit(self) -> float:
        """The mean size of a cell of the base mesh."""
        return self.width * self.parts

    @property
    def width(self) -> float:
        """The mean size of a cell."""
        return (self.upper - self.lower) / self.cells

    @cached_property
    def _nodes(self) -> np.ndarray:
        return np.array(self.nodes)

    def position(self, faces: Any) -> np.ndarray:
        """The coordinate of these faces. Beyond an end the cells go on growing as they do there.

        Equal cells are measured from the middle, so a symmetric range is exactly mirrored.
        """
        if self.nodes is None:
            place = (self.lower + self.upper) / 2 + (faces - self.cells / 2) * self.width
            ends = np.where(faces == 0, self.lower, self.upper)
            return np.where((faces == 0) | (faces == self.cells), ends, place)
        if self.parts == 1:
            return self._node(faces)
        below, within = np.divmod(faces, self.parts)
        share = within / self.parts
        return (1 - share) * self._node(below) + share * self._node(below + 1)

    def _node(self, faces: Any) -> np.ndarray:
        count = len(self._nodes) - 1
        place = self._nodes[np.clip(faces, 0, count)]
        for beyond, nodes in ((-faces, self._nodes), (faces - count, self._nodes[::-1])):
            last, inner = nodes[0] - nodes[1], nodes[1] - nodes[2]
            ratio = min(max(last / inner, 0.5), 2)
            for n in range(1, int(np.max(beyond, initial=0)) + 1):
                place = place + (beyond >= n) * (last * ratio**n)
        return place

    def middle(self, cells: Any) -> np.ndarray:
        """The point halfway between the faces of these cells."""
        if self.nodes is None:
            return self.position(cells + 0.5)
        return 0.5 * (self.position(cells) + self.position(cells + 1))

    def size(self, cells: Any) -> np.ndarray:
        """The width of these cells."""
        if self.nodes is None:
            return np.broadcast_to(self.width, np.shape(cells))
        return self.position(cells + 1) - self.position(cells)

    def holds(self, cells: Any) -> np.ndarray:
        """Whether these cells, which may lie beyond the ends, are in the coordinate's range."""
        if self.name not in ("r", "theta"):
            return np.full(np.shape(cells), True)
        highest = math.pi if self.name == "theta" else math.inf
        return (self.position(cells) >= 0) & (self.position(cells + 1) <= highest)

    def offset(self, cells: Any) -> np.ndarray:
        """From the middle of these cells to their centroids (Mignone 2014, eq. 17)."""
        middle, size = self.middle(cells), self.size(cells)
        if not self.power:
            return np.zeros(middle.shape)
        with np.errstate(all="ignore"):
            if self.name == "theta":
                offset = (1 - 0.5 * size / np.tan(0.5 * size)) / np.tan(middle)
            else:
                offset = self.power * size / (12 * middle / size + (self.power - 1) * size / middle)
        return np.where(self.holds(cells), offset, 0.0)

    def centre(self, cells: Any) -> np.ndarray:
        """Where the values of these cells lie."""
        return self.middle(cells) + self.offset(cells) if self.power else self.middle(cells)

    def scale(self, places: Any) -> np.ndarray:
        """r or sin θ: the factor that this coordinate gives to the lengths along others."""
        return np.sin(np.minimum(places, math.pi - places)) if self.name == "theta" else places

    def mean_scale(self, cells: Any, power: int) -> np.ndarray:
        """The mean of that factor to a power from 0 to 3, over these cells."""
        middle, size = self.middle(cells), self.size(cells)
        if not power:
            return np.ones(middle.shape)
        if self.name != "theta":
            spread = power * (power - 1) * size**2 / 24
            return middle if power == 1 else (middle**2 + spread) * middle ** (power - 2)
        if power == 1:
            return self.scale(middle) * np.sinc(size / (2 * math.pi))
        return 0.5 - 0.5 * np.cos(2 * middle) * np.sinc(size / math.pi)

    @property
    def centres(self) -> np.ndarray:
        """Those of all cells."""
        return self.centre(np.arange(self.cells))

    @property
    def faces(self) -> np.ndarray:
        """The ends of the cells."""
        return self.position(np.arange(self.cells + 1))

    def cell_at(self, place: float) -> int:
        """The cell that holds a point, or the nearest."""
        if self.nodes is None:
            return min(max(int((place - self.lower) / self.width), 0), self.cells - 1)
        cell = int(np.searchsorted(self._nodes[1:-1], place, "right"))
        share = (place - self._nodes[cell]) / (self._nodes[cell + 1] - self._nodes[cell])
        return cell * self.parts + min(max(int(share * self.parts), 0), self.parts - 1)

    def between(self, faces: np.ndarray) -> "Axis":
        """The same coordinate with other cells, which are equal if its own are."""
        nodes = tuple(faces.tolist()) if self.nodes and len(faces) > 2 else None
        ends = {"lower": float(faces[0]), "upper": float(faces[-1])}
        return replace(self, cells=len(faces) - 1, nodes=nodes, parts=1, **ends)  # type: ignore[arg-type]
