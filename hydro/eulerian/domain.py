"""A model on its blocks: the stored arrays, and the sweeps over them."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from hydro.eulerian.model import Model
from hydro.eulerian.patch import Patch
from hydro.eulerian.step import Pool
from hydro.kernels.pipeline import Pipeline
from hydro.kernels.sweep import Sweep
from hydro.kernels.threads import Team
from hydro.mesh.block import Block, BlockArray, Box
from hydro.mesh.tree import Tree
from hydro.parallel.decomposition import Decomposition
from hydro.parallel.ranks import ranks
from hydro.snapshot import Snapshot

Recipe = Callable[[Patch], np.ndarray]
"""From a block's place to a field on it, or several: [..., x, y, z] with ghosts. It has length one
where it is uniform, and must have the same shape on every block."""

Side = tuple[int, int]
"""One of the mesh: its axis, and 1 if it is the upper."""


def as_components(values: np.ndarray) -> np.ndarray:
    """What a recipe gives, as [component, x, y, z]."""
    return values.reshape(-1, *values.shape[-3:])


class Domain:
    """What the parts of the solver share, on a uniform or a refined mesh.

    Creating one allocates nothing.
    """

    def __init__(self, model: Model, block: Block, team: Team) -> None:
        self.model, self.block, self.team = model, block, team
        self.setup, self.grid, self.kinds = model.setup, model.grid, model.kinds
        self.depth = self.reach = block.ghosts[0]
        """The layers of ghosts that are filled, and those that the scheme reads."""
        self.pool = Pool(lambda: block.allocate(model.components))
        self.arrays: dict[str, BlockArray] = {}
        """Stored fields, by name. For states, which change places, one stands as the example."""

    def arrays_for(self, *states: str) -> dict[str, BlockArray]:
        """All that the pipelines so far may read, with these states first."""
        for product, name in self.model.profiles.items():
            self.define(name, lambda patch, product=product: patch.values(product))  # type: ignore[misc]
        return dict.fromkeys(states, self.arrays["state"]) | self.arrays

    def sweep(
        self, pipeline: Pipeline, *states: str, box: Box | None = None, side: Side | None = None
    ) -> Sweep:
        """Compile a pipeline. Its `run` takes these states, in order.

        A `box` is one of `block`; or with a `side`, one of the patch `beside` that.
        """
        team = self.team if box is None else Team(1)
        return Sweep(pipeline, self.block, team, self.arrays_for(*states), box)

    def define(self, name: str, recipe: Recipe) -> None:
        """Store a field that depends on the place alone, unless that has been done."""
        if name not in self.arrays:
            self.arrays[name] = self.derive(self.block, recipe)

    def keep_coordinates(self) -> None:
        """Store what `Model.coordinates` reads."""

        def centres(axis: int) -> Recipe:
            others = [n for n in range(3) if n != axis]
            return lambda p: np.expand_dims(p.grid.axes[axis].centre(p.inside(axis)), others)

        for axis in range(self.model.dimensions):
            self.define(f"centres_{axis}", centres(axis))

    def derive(self, block: Block, recipe: Recipe, side: Side | None = None) -> BlockArray:
        """An array for `block`, or for one `like` it, in which each patch has what the recipe
        gives. With a side, only those beside that have.
        """
        raise NotImplementedError

    def tiles_beside(self, side: Side) -> Callable[[], np.ndarray] | None:
        """For a `Sweep` that is for one side."""
        return None

    def slots_beside(self, side: Side) -> np.ndarray:
        """Those of this rank's blocks that touch one. A single block has 0."""
        return np.zeros(len(self.patches(side)), np.int64)

    def homes(self) -> tuple[Tree, np.ndarray, np.ndarray] | None:
        """Of a refined mesh: its tree, each leaf's slot on this rank or −1, and its rank."""
        return None

    def leaves(self) -> tuple[Tree | None, np.ndarray | None]:
        """On a refined mesh, its tree and the leaves of this rank's tiles."""
        return None, None

    def patches(self, side: Side | None = None) -> Sequence[Patch]:
        """This rank's blocks, or those that touch a side."""
        raise NotImplementedError

    def beside(self, side: Side) -> Patch | None:
        """One that stands for all which touch a side. None if this rank will never have any."""
        raise NotImplementedError

    def strip(self, side: Side) -> "UniformDomain":
        """A block with this rank's part of a side, whole along the azimuth."""
        raise NotImplementedError

    def gather(self, side: Side, array: BlockArray, number: int = 0) -> BlockArray:
        """An array on that. Those that are wanted at once have different numbers."""
        return array

    def scatter(self, side: Side, gathered: BlockArray, array: BlockArray) -> None:
        """Put it back, once it has been changed."""

    def tile(self, number: int) -> tuple[Patch, Box]:
        """Where one lies."""
        raise NotImplementedError

    def cells_of(self, array: BlockArray, margin: int = 0) -> np.ndarray:
        """To read: those of all patches, as [component, ..., x, y, z]."""
        raise NotImplementedError

    def tiles_near(self, flags: BlockArray, margin: int) -> np.ndarray:
        """Those with a flag within so many cells."""
        raise NotImplementedError

    def as_fields(self, array: BlockArray) -> np.ndarray:
        """Its components in the shape of a snapshot's fields. It may be a copy."""
        raise NotImplementedError

    def put_back(self, array: BlockArray, fields: np.ndarray) -> None:
        """What `as_fields` gave, once it has been changed."""

    def snapshot(self, time: float, step: int, fields: dict[str, np.ndarray]) -> Snapshot:
        """With fields of that shape."""
        raise NotImplementedError


class UniformDomain(Domain, Patch):
    """Each rank has one block."""

    def __init__(self, model: Model, decomposition: Decomposition, team: Team) -> None:
        Domain.__init__(self, model, decomposition.block, team)
        Patch.__init__(self, model, decomposition.block)
        self.decomposition = decomposition

    def keep(self, name: str, values: np.ndarray) -> None:
        """Store a field, or change it. Its shape is that of a `Recipe`."""
        self.define(name, lambda _: values)
        self.arrays[name].values[...] = as_components(values)

    def derive(self, block: Block, recipe: Recipe, side: Side | None = None) -> BlockArray:
        values = as_components(recipe(self))
        return block.holding(values, block.profile(len(values), values.shape[1:]))

    def patches(self, side: Side | None = None) -> Sequence[Patch]:
        return [self] if side is None or self.touches(*side) else []

    def beside(self, side: Side) -> Patch | None:
        return self if self.touches(*side) else None

    def strip(self, side: Side) -> "UniformDomain":
        return self

    def tile(self, number: int) -> tuple[Patch, Box]:
        return self, self.block.tile_box(number)

    def cells_of(self, array: BlockArray, margin: int = 0) -> np.ndarray:
        return self.view(array, self.block.with_margin(margin))

    def tiles_near(self, flags: BlockArray, margin: int) -> np.ndarray:
        boxes: Iterable[Box] = (
            self.block.tile_box(n, margin) for n in range(len(self.block.tiles))
        )
        return np.flatnonzero([self.view(flags, box).any() for box in boxes])

    def as_fields(self, array: BlockArray) -> np.ndarray:
        return self.view(array).reshape(-1, *self.block.cells[: self.model.dimensions])

    def snapshot(self, time: float, step: int, fields: dict[str, np.ndarray]) -> Snapshot:
        gamma, units = self.setup.physics.index, self.setup.system
        return Snapshot(time, step, self.grid, gamma, fields, None, self.block.box, units)

    def with_neighbours(self, cells: int) -> Box:
        """The block's box with a margin, as far as the mesh goes."""
        pairs = zip(self.block.box, self.grid.box, strict=True)
        return tuple(mesh[max(own.start - cells, 0) : own.stop + cells] for own, mesh in pairs)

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
