"""A model on its block: the arrays that never change, and the sweeps over them."""

from collections.abc import Iterator

import numpy as np

from hydro.config.schema import Setup
from hydro.eulerian.model import Model
from hydro.kernels.pipeline import Pipeline
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import BlockArray
from hydro.parallel.decomposition import Decomposition
from hydro.parallel.ranks import ranks
from hydro.parallel.threads import Team


class Domain:
    """What the parts of the solver share."""

    def __init__(
        self, setup: Setup, model: Model, decomposition: Decomposition, team: Team
    ) -> None:
        self.setup, self.grid = setup, setup.mesh.grid
        self.model, self.decomposition, self.team = model, decomposition, team
        self.block = decomposition.block
        self.arrays: dict[str, BlockArray] = {}
        """Stored fields, by name. For states, which change places, one stands as the example."""

    def sweep(self, pipeline: Pipeline, *states: str) -> Sweep:
        """Compile a pipeline. Its `run` takes these states, in order."""
        arrays = dict.fromkeys(states, self.arrays["state"])
        return Sweep(pipeline, self.block, self.team, arrays | self.arrays)

    def touches(self, axis: int, upper: int) -> bool:
        """Whether the block lies on this side of the mesh."""
        return upper * (self.grid.shape[axis] - 1) in self.block.box[axis]

    def with_neighbours(self, cells: int) -> tuple[range, ...]:
        """The block's box with a margin, as far as the mesh goes."""
        pairs = zip(self.block.box, self.grid.box, strict=True)
        return tuple(mesh[max(own.start - cells, 0) : own.stop + cells] for own, mesh in pairs)

    def with_ghosts(self, axis: int) -> np.ndarray:
        """The indices of the block's cells along an axis, ghosts included."""
        own, ghosts = self.block.box[axis], self.block.ghosts[axis]
        return np.arange(own.start - ghosts, own.stop + ghosts)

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

    def slabs(self) -> Iterator[tuple[range, ...]]:
        """Small boxes that cover the block."""
        return self.grid.slabs(self.block.box)

    def kinds(self, axis: int) -> tuple[str, str]:
        """The boundaries at both ends of an axis; of a side with parts, that of the last."""
        lower, upper = list(self.setup.mesh.axes.values())[axis].boundary
        return lower.parts[-1].kind, upper.parts[-1].kind
