"""A model on its block: the stored arrays, and the sweeps over them."""

from collections.abc import Iterator

import numpy as np

from hydro.eulerian.model import Model
from hydro.eulerian.step import Pool
from hydro.kernels.pipeline import Pipeline
from hydro.kernels.sweep import Sweep
from hydro.kernels.threads import Team
from hydro.mesh.block import BlockArray, Box
from hydro.mesh.metric import Line, Product
from hydro.parallel.decomposition import Decomposition
from hydro.parallel.ranks import ranks
from hydro.problem.boundaries import BoundaryKind


class Domain:
    """What the parts of the solver share. Creating one allocates nothing."""

    def __init__(self, model: Model, decomposition: Decomposition, team: Team) -> None:
        self.setup, self.grid = model.setup, model.grid
        self.model, self.decomposition, self.team = model, decomposition, team
        self.block = block = decomposition.block
        self.pool = Pool(lambda: block.allocate(model.components))
        self.arrays: dict[str, BlockArray] = {}
        """Stored fields, by name. For states, which change places, one stands as the example."""

    def sweep(self, pipeline: Pipeline, *states: str, box: Box | None = None) -> Sweep:
        """Compile a pipeline, for the block or a box. Its `run` takes these states, in order."""
        for product, name in self.model.profiles.items():
            if name not in self.arrays:
                self.keep(name, self.values(product))
        arrays = dict.fromkeys(states, self.arrays["state"]) | self.arrays
        return Sweep(pipeline, self.block, self.team if box is None else Team(1), arrays, box)

    def keep(self, name: str, values: np.ndarray) -> None:
        """Store a field, [x, y, z] with ghosts. It has length one where it is uniform."""
        if name in self.arrays:
            self.arrays[name].values[0] = values
        else:
            self.arrays[name] = self.block.profile(values)

    def within(self, values: np.ndarray, box: Box) -> np.ndarray:
        """The part of such a field that lies in a box."""
        for axis in np.flatnonzero(np.array(values.shape) > 1).tolist():
            values = values.take(np.subtract(box[axis], self.with_ghosts(axis)[0]), axis)
        return values

    def line(self, axis: int) -> Line:
        """The shapes of the block's cells along an axis, ghosts included.

        A ghost has that of the cell which it is an image of, so that a wall stays a true mirror.
        One with a given state has its own, since its formulas are sampled in its own place.
        """
        others = [n for n in range(3) if n != axis]

        def locate(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            found = self.images(axis, False, (-1, -1), cells.ravel())
            sources, signs = (np.expand_dims(one, others) for one in found)
            is_own = self.given_ghosts(axis, cells.ravel()) & self.grid.axes[axis].holds(cells)
            return np.where(is_own, cells, sources), np.where(is_own, 1.0, signs)

        return Line(self.grid.axes[axis], np.expand_dims(self.with_ghosts(axis), others), locate)

    def values(self, product: Product) -> np.ndarray:
        """A product of the metric on the block, ghosts included."""
        return product.on(self.line)

    def places(self) -> dict[str, np.ndarray]:
        """The coordinates of the cells whose shapes they have."""
        return {a.name: a.centre(self.line(n).cells) for n, a in enumerate(self.grid.axes)}

    def keep_coordinates(self) -> None:
        """Store what `Model.coordinates` reads."""
        box = [self.inside(axis) for axis in range(3)]
        for axis, centres in enumerate(self.grid.coordinates(box).values()):
            self.keep(f"centres_{axis}", centres)

    def touches(self, axis: int, upper: int) -> bool:
        """Whether the block lies on this side of the mesh."""
        return upper * (self.grid.shape[axis] - 1) in self.block.box[axis]

    def with_neighbours(self, cells: int) -> Box:
        """The block's box with a margin, as far as the mesh goes."""
        pairs = zip(self.block.box, self.grid.box, strict=True)
        return tuple(mesh[max(own.start - cells, 0) : own.stop + cells] for own, mesh in pairs)

    def with_ghosts(self, axis: int) -> np.ndarray:
        """The indices of the block's cells along an axis, ghosts included."""
        own, ghosts = self.block.box[axis], self.block.ghosts[axis]
        return np.arange(own.start - ghosts, own.stop + ghosts)

    def inside(self, axis: int) -> np.ndarray:
        """The same, with a cell of the mesh for each ghost: its periodic image, or the nearest."""
        cells, count = self.with_ghosts(axis), len(self.grid.box[axis])
        is_periodic = axis < self.model.dimensions and self.kinds(axis)[0].is_periodic
        return cells % count if is_periodic else cells.clip(0, count - 1)

    def ghost_box(self, axis: int, upper: int) -> Box:
        """The ghosts beyond one side of the mesh, across those of the other axes too."""
        block, cells = self.block, self.grid.shape[axis]
        box = [range(r.start - g, r.stop + g) for r, g in zip(block.box, block.ghosts, strict=True)]
        box[axis] = (
            range(cells, cells + block.ghosts[axis]) if upper else range(-block.ghosts[axis], 0)
        )
        return tuple(box)

    def whole_side(self, axis: int, own: np.ndarray | None) -> np.ndarray:
        """One layer across an axis, [..., x, y, z], from the parts of the ranks that have any."""
        parts = [
            (box, part) for box, part in ranks.gather((self.block.box, own)) if part is not None
        ]
        shape = [1 if n == axis else len(cells) for n, cells in enumerate(self.grid.box)]
        side = np.zeros((*parts[0][1].shape[:-3], *shape))
        for box, part in parts:
            x, y, z = (
                slice(None) if n == axis else slice(r.start, r.stop) for n, r in enumerate(box)
            )
            side[..., x, y, z] = part
        return side

    def slabs(self) -> Iterator[Box]:
        """Small boxes that cover the block."""
        return self.grid.slabs(self.block.box)

    def kinds(self, axis: int) -> tuple[BoundaryKind, BoundaryKind]:
        """The boundaries at both ends of an axis; of a side with parts, that of the last."""
        lower, upper = self.setup.mesh.sides[axis]
        return lower.parts[-1].traits, upper.parts[-1].traits

    def images(
        self,
        axis: int,
        on_faces: bool = False,
        parities: tuple[float, ...] = (1, 1),
        among: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each cell or lower face of the block along an axis, ghosts included, the one of the
        mesh that it is an image of, and its sign. `parities` is the sign from a mirror at each end.
        """
        cells, kinds = self.grid.shape[axis], self.kinds(axis)
        sources = self.with_ghosts(axis) if among is None else among.copy()
        signs = np.ones(len(sources))
        if kinds[0].is_periodic:
            return sources % cells, signs
        last = cells - 1 + on_faces
        while (sources < 0).any() or (sources > last).any():  # a thin mesh takes several bounces
            for side, (outside, edge, mirror) in enumerate(
                [(sources < 0, 0, on_faces - 1), (sources > last, last, 2 * cells - 1 + on_faces)]
            ):
                is_mirror = kinds[side].mirror is not None
                sources[outside] = mirror - sources[outside] if is_mirror else edge
                signs[outside] *= parities[side] if is_mirror else 1
        return sources, signs

    def given_ghosts(self, axis: int, cells: np.ndarray | None = None) -> np.ndarray:
        """The block's ghosts along an axis that have a given state, as a mask that broadcasts.

        Where the state shares its side with a wall and their border moves, it counts as the wall.
        """
        grid, others = self.grid, [n for n in range(3) if n != axis]
        cells = np.expand_dims(self.with_ghosts(axis) if cells is None else cells, others)
        along = [self.images(n)[0] if n < len(grid.axes) else [0] for n in range(3)]
        found = np.zeros(cells.shape, bool)
        for upper, side in enumerate(self.setup.mesh.sides[axis]):
            beyond = cells >= grid.shape[axis] if upper else cells < 0
            along[axis] = [grid.shape[axis] if upper else -1]
            for part in side.parts:
                if part.where and "t" not in part.where.variables:
                    found = found | (beyond & (part.where(grid.coordinates(along)) != 0))
                elif part.state and not side.parts[-1].traits.mirror:
                    found = found | beyond
        return found
