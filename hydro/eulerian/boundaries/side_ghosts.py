"""Where the ghosts of a block lie beyond one side of the mesh, corners included."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from hydro.eulerian.boundaries.ghosts import parities
from hydro.eulerian.patch import Patch
from hydro.mesh.block import BlockArray, Box
from hydro.mesh.grid import closed_box
from hydro.physics.state import MAGNETIC
from hydro.problem.fields import first_cell


class SideGhosts:
    """Its arrays are indexed [..., x, y, z] over their `box`, and broadcast."""

    def __init__(self, patch: Patch, axis: int, upper: int) -> None:
        self._patch, self._axis, cells = patch, axis, patch.grid.shape[axis]
        self.box = patch.ghost_box(axis, upper)
        self.face = self._at(self.box, range(upper * cells, upper * cells + 1))
        self._edge = range(cells - 1, cells) if upper else range(1)
        self._others = [n for n in range(patch.model.dimensions) if n != axis]

    def _at(self, box: Sequence[Any], layers: range) -> tuple[Any, ...]:
        return (*box[: self._axis], layers, *box[self._axis + 1 :])

    def _indices(self, cells: str, axis: int) -> np.ndarray:
        """Along an axis: the ghosts' `own`, or their periodic images'; those `above` them, or along
        the normal the side; those of the cells that they are `images` of; or those of the `nearest`
        ghosts that are not in a corner.
        """
        patch, own = self._patch, np.array(self.box[axis])
        if axis not in self._others:
            return own
        if cells == "images":
            return patch.images(axis)[0]
        return patch.inside(axis) if cells == "nearest" or patch.kinds(axis)[0].is_periodic else own

    def place(self, cells: str, axis: int, face: int | None = None) -> np.ndarray:
        """One coordinate of those cells, or of their lower faces along some axis."""
        line, indices = self._patch.grid.axes[axis], self._indices(cells, axis)
        if cells == "above" and axis == face:
            indices = np.array(self.face[axis]) if axis == self._axis else indices + 1
        found = line.position(indices) if axis == face else line.centre(indices)
        return np.expand_dims(found, [n for n in range(3) if n != axis])

    def points(self, cells: str) -> dict[str, np.ndarray]:
        """All coordinates of such cells."""
        return {name: self.place(cells, n) for n, name in enumerate(self._patch.setup.mesh.axes)}

    def beside_mesh(self) -> np.ndarray:
        """1, but 0 in the corners between sides that are not periodic."""
        x, y, z = np.ix_(
            *(1 * (self._indices("own", n) == self._indices("nearest", n)) for n in range(3))
        )
        return 1.0 * x * y * z

    def _is_within(self, layers: int) -> np.ndarray:
        distances = abs(np.array(self.box[self._axis]) - self._edge[0])
        return np.expand_dims(distances <= layers, [n for n in range(3) if n != self._axis])

    def counted(self, layers: int) -> np.ndarray:
        """The same, and 0 beyond so many layers."""
        return self.beside_mesh() * self._is_within(layers)

    def describe(self, mask: np.ndarray) -> str:
        """The place of the first ghost where a mask holds; one within the block's range if any."""
        inside = self._at(self._patch.block.box, self.box[self._axis])
        if (own := self._patch.within(mask, inside, self.box)).any():
            return self._patch.grid.describe(first_cell(own, inside))
        return self._patch.grid.describe(first_cell(mask, self.box))

    def part_of(self, array: BlockArray) -> np.ndarray:
        """Of one that a recipe has filled."""
        return self._patch.within(self._patch.whole(array)[0], self.box)

    def crossing_rate(self, axes: Iterable[int]) -> np.ndarray:
        """Σ 1/Δx over some axes, for the CFL condition. Only the first layer's waves come in."""
        patch, model = self._patch, self._patch.model
        rates = (model.per_widths[n] * patch.values(model.crossing(n)) for n in axes)
        return sum(patch.within(rate, self.box) for rate in rates) * self._is_within(1)

    def open_faces(self, axis: int) -> np.ndarray:
        """Along another axis: 0 on a mirror that no field crosses, otherwise 1."""
        patch, faces = self._patch, self._patch.with_ghosts(axis)
        is_open = np.ones(len(faces))
        for upper, sign in enumerate(parities(patch.model, axis)[:, MAGNETIC + axis]):
            is_open[faces == upper * patch.grid.shape[axis]] = sign > 0
        return np.expand_dims(is_open, [n for n in range(3) if n != axis])

    def edge_cells(self, state: BlockArray, box: Box | None = None) -> np.ndarray:
        """Those of the block or a box that touch the side, with the field in their middle."""
        patch, edge = self._patch, self._at(box or self._patch.block.box, self._edge)
        cells = patch.view(state, edge).copy()
        for axis in range(patch.model.dimensions * patch.model.magnetic):
            faces = patch.view(state, closed_box(edge, [axis]))[MAGNETIC + axis]
            weight = patch.within(patch.values(patch.metric.at_centre(axis)[1]), edge)
            cells[MAGNETIC + axis] += 0.5 * weight * np.diff(faces, axis=axis)
        return cells

    def taken_from(self, side: np.ndarray) -> np.ndarray:
        """For each ghost, the one that it is an image of among the `edge_cells` of a whole side."""
        images = [self._indices("images", n) for n in range(3)]
        return side[(slice(None), *np.ix_(*self._at(images, range(1))))]

    def with_images(self, state: BlockArray, depth: int) -> np.ndarray:
        """The same from a state that has so many ghosts within the mesh."""
        patch, box = self._patch, self._patch.block.with_margin(depth)
        images = [np.zeros(1, int)] * 3
        for n in self._others:
            cells = patch.with_ghosts(n) if patch.kinds(n)[0].is_periodic else patch.images(n)[0]
            images[n] = (cells - box[n].start).clip(0, len(box[n]) - 1)
        x, y, z = np.ix_(*images)
        return self.edge_cells(state, box)[:, x, y, z]

    def mirrored(self, cells: np.ndarray) -> np.ndarray:
        """Either, with the signs that the other sides give them."""
        for axis in self._others:
            signs = self._patch.images(axis, False, (-1, -1))[1]
            for values, pair in zip(cells, parities(self._patch.model, axis).T, strict=True):
                if (signs < 0).any():
                    factors = self._patch.images(axis, False, tuple(pair))[1]
                    np.moveaxis(values, axis, -1)[...] *= factors
        return cells
