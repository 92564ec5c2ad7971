"""A block's arrays as whole lines along φ, or along y in a shearing box."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hydro.eulerian.domain import UniformDomain
from hydro.kernels.cache import compiled
from hydro.mesh.block import BlockArray, Box
from hydro.mesh.grid import closed_box
from hydro.mesh.metric import Product
from hydro.numerics import remap
from hydro.physics.state import MAGNETIC


class AzimuthalLines:
    """Those of a box. They are indexed [..., i, j, k], with the other two axes in their order."""

    def __init__(self, domain: UniformDomain, box: Box) -> None:
        self._domain, self.box, model = domain, box, domain.model
        self.axis = domain.grid.azimuth
        self.others = [n for n in range(3) if n != self.axis]
        self.staggered = [n for n in self.others if n < model.dimensions and model.magnetic]
        """Those along which the field lies on faces."""
        rows = remap.WORK_ROWS + 2 * len(model.tracer_sets)
        self._work = np.zeros((domain.team.size, rows, len(box[self.axis]) + 2))
        self._weights: dict[int, np.ndarray] = {}
        self._tasks: dict[object, Callable[..., float]] = {}
        self._views: dict[object, np.ndarray] = {}

    def task(self, function: Callable[..., float], signature: str) -> Callable[..., float]:
        """One of the functions of such lines, on all threads."""
        if function not in self._tasks:
            loop = compiled(function, signature)
            self._tasks[function] = self._domain.team.task(loop, self._work)
        return self._tasks[function]

    def cells(self, array: BlockArray, *closed: int) -> np.ndarray:
        """All components, with the upper faces of some axes."""
        if (key := (array, closed)) not in self._views:
            view = self._domain.block.view(array, closed_box(self.box, closed))
            self._views[key] = view.transpose(0, *(1 + n for n in self.others), 1 + self.axis)
        return self._views[key]

    def faces(self, array: BlockArray, axis: int) -> np.ndarray:
        """The field on those of an axis."""
        return self.cells(array, axis)[MAGNETIC + axis]

    def across(self, values: Any, *closed: int) -> np.ndarray:
        """As [i, j], the box's part of a field of the block that is uniform along the lines."""
        box = closed_box(self.box, closed)
        shape = [1 if n == self.axis else len(cells) for n, cells in enumerate(box)]
        found = np.broadcast_to(self._domain.within(values, box).take([0], self.axis), shape)
        return np.array(found.take(0, self.axis), order="C")

    def ends(self, values: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """From values on the faces of an axis, those on each cell's lower and upper one."""
        if self.others.index(axis):
            return values[:, :-1], values[:, 1:]
        return values[:-1], values[1:]

    def weights(self, axis: int) -> np.ndarray:
        """The areas of a cell's two faces on an axis, over that of its faces along the line."""
        if axis not in self._weights:
            domain, metric = self._domain, self._domain.model.metric
            along: Product = metric.areas(self.axis)[0] * metric.width(self.axis)
            ratio = domain.grid.axes[self.axis].width / domain.grid.axes[axis].width
            pair = [self.across(domain.values(area / along)) for area in metric.areas(axis)]
            self._weights[axis] = ratio * np.array(pair)
        return self._weights[axis]

    def add_circulation(self, old: BlockArray, new: BlockArray, swept: BlockArray) -> None:
        """Find the field along the lines, from what was swept on the other faces."""
        add = self.task(remap.add_circulation, remap.ADD_CIRCULATION)
        for axis in self.staggered:
            fields = (self.faces(array, self.axis) for array in (old, new))
            add(*fields, *self.ends(self.faces(swept, axis), axis), self.weights(axis))
            old = new
