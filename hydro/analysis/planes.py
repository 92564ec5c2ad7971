"""Where the cells of a map lie in its picture."""

import math
from collections.abc import Sequence

import numpy as np

from hydro.mesh.axis import ANGLES, Axis

_LONGEST_CHORD = math.radians(2)


class Plane:
    """Two axes. With r and an angle they are drawn as a disc, or as a half circle about z.

    A cone of constant θ is seen from above, so its radii are `foreshortened` by sin θ.
    """

    def __init__(self, axes: Sequence[Axis], foreshortened: float = 1.0) -> None:
        self.axes, self._scale = axes, foreshortened
        self._angle = axes[1].name if axes[0].name == "r" and axes[1].name in ANGLES else None
        turned = {"phi": ("x", "y"), "theta": ("R", "z")}
        self.names = turned.get(str(self._angle)) or tuple(axis.name for axis in axes)
        self.is_regular = not (self._angle or any(axis.nodes for axis in axes))
        self.has_shape = not any(name in ANGLES for name in self.names)
        """Whether both directions are lengths."""

    def places(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Across and up, from the coordinates."""
        if not self._angle:
            return first, second
        cosine, sine = self._scale * first * np.cos(second), self._scale * first * np.sin(second)
        return (cosine, sine) if self._angle == "phi" else (sine, cosine)

    @property
    def parts(self) -> int:
        """Into how many a cell is cut along its angle, to be drawn round."""
        widest = np.diff(self.axes[1].faces).max()
        return math.ceil(widest / _LONGEST_CHORD) if self._angle else 1

    @property
    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of the parts."""
        across, up = self.axes
        steps = np.arange(up.cells * self.parts + 1) / self.parts
        faces = np.interp(steps, np.arange(up.cells + 1), up.faces)
        return self.places(*np.meshgrid(across.faces, faces, indexing="ij"))

    def resampled(self, u: np.ndarray, v: np.ndarray, count: int = 200) -> list[np.ndarray]:
        """Equally spaced places across and up, and a vector's components there, as [up, across]."""
        x, y = (np.linspace(one.min(), one.max(), count) for one in self.corners)
        first, second = np.meshgrid(x, y)
        if self._angle:
            pair = (second, first) if self._angle == "phi" else (first, second)
            turn, start = np.arctan2(*pair), self.axes[1].lower
            first, second = np.hypot(*pair) / self._scale, start + (turn - start) % (2 * math.pi)
        pairs = list(zip(self.axes, (first, second), strict=True))
        cells = tuple(np.searchsorted(axis.faces[1:-1], place) for axis, place in pairs)
        is_outside = np.any([(p < axis.lower) | (p > axis.upper) for axis, p in pairs], axis=0)
        u, v = u[cells], v[cells]
        if self._angle:
            u, v = np.add(self.places(u, second), self.places(v, second + math.pi / 2))
        return [x, y, *(np.ma.masked_where(is_outside, one) for one in (u, v))]
