"""A model on its block: the stored arrays, and the sweeps over them."""

from collections.abc import Iterator

import numpy as np

from hydro.eulerian.model import Model
from hydro.eulerian.step import Pool
from hydro.kernels.pipeline import Pipeline
from hydro.kernels.sweep import Sweep
from hydro.kernels.threads import Team
from hydro.mesh.block import BlockArray, Box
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
        arrays = dict.fromkeys(states, self.arrays["state"]) | self.arrays
        return Sweep(pipeline, self.block, self.team if box is None else Team(1), arrays, box)

    def keep(self, name: str, values: np.ndarray) -> None:
        """Store a field, [x, y, z] with ghosts. It has length one where it is uniform."""
        self.arrays[name] = self.block.holding(values[None], self.arrays.get(name))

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
