"""The fields of a refined mesh at one instant."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from hydro.errors import SetupError
from hydro.formulas.units import PLAIN, Units
from hydro.mesh.block import Box
from hydro.mesh.grid import MAGNETIC_FIELD, VECTOR_OF
from hydro.mesh.tree import Tree
from hydro.parallel.machine import memory_shortage
from hydro.snapshot import Slab, Snapshot

_SLAB_CELLS = 1 << 15


def is_per_volume(name: str) -> bool:
    """Whether a field's mean goes by volume. All others go by mass, which conserves them."""
    return (
        name in ("density", "pressure", "potential", "particle_density")
        or VECTOR_OF.get(name) == MAGNETIC_FIELD
    )


class RefinedSnapshot(Snapshot):
    """The leaf cells, as flat arrays of one length. Besides a snapshot's keys it has `level`.

    They lie block after block, and in each with the first axis varying fastest. Its `grid` is the
    base mesh.
    """

    def __init__(
        self,
        time: float,
        step: int,
        tree: Tree,
        gamma: float,
        fields: dict[str, np.ndarray],
        leaves: range | None = None,
        units: Units = PLAIN,
    ) -> None:
        super().__init__(time, step, tree.forest.grid, gamma, fields, units=units)
        self.tree, self.leaves = tree, range(len(tree)) if leaves is None else leaves
        """Those that it holds: all, except on one of several ranks."""
        self.block = np.array(tree.forest.block)
        own = slice(self.leaves.start, self.leaves.stop)
        self.levels, self.firsts = tree.levels[own], tree.places[own] * self.block
        """Of each block, its level and its first cell on that."""
        self._known: dict[str, np.ndarray] = {}

    @property
    def finest(self) -> int:
        """The last level that has any cells."""
        return int(self.tree.levels.max())

    def by_block(self, values: np.ndarray) -> np.ndarray:
        """A flat array as [block, x, y, z]."""
        return values.reshape(-1, *self.block[::-1]).transpose(0, 3, 2, 1)

    def flat(self, values: np.ndarray) -> np.ndarray:
        """The inverse, of anything that broadcasts."""
        return np.broadcast_to(values, (len(values), *self.block)).transpose(0, 3, 2, 1).ravel()

    def _along(self, number: int, method: str, extra: int = 0, *more: int) -> np.ndarray:
        """An `Axis` method in the cells and some `extra`, as [block, x, y, z] that broadcasts."""
        cells = self.firsts[:, number, None] + np.arange(self.block[number] + extra)
        found = np.empty(cells.shape)
        for level in np.unique(self.levels).tolist():
            axis, chosen = self.grid.axes[number].refined(level), self.levels == level
            found[chosen] = getattr(axis, method)(cells[chosen], *more)
        return np.expand_dims(found, [1 + n for n in range(3) if n != number])

    def extent(self, number: int) -> list[np.ndarray]:
        """The lower and upper end of each cell along an axis."""
        faces = self._along(number, "position", 1)
        return [self.flat(np.delete(faces, end, 1 + number)) for end in (-1, 0)]

    @property
    def block_nodes(self) -> dict[str, np.ndarray]:
        """Each coordinate of the cells' corners, as [block, x, y, z] that broadcasts."""
        return {name: self._along(n, "position", 1) for n, name in enumerate(self._axes)}

    @cached_property
    def _volumes(self) -> np.ndarray:
        found = np.full((len(self.leaves), 1, 1, 1), self.grid.unit_volume)
        for n, (axis, power) in enumerate(zip(self.grid.axes, self.grid.powers(), strict=True)):
            size = self._along(n, "size") / axis.width
            found = found * (self._along(n, "mean_scale", 0, power) * size)
        return self.flat(found)

    def _geometry(self, name: str) -> np.ndarray:
        if name == "volume":
            return self._volumes
        if name not in self._known:
            values = self.levels[:, None, None, None]
            values = values if name == "level" else self._along(self._axes.index(name), "centre")
            self._known[name] = self.flat(values)
        return self._known[name]

    def __iter__(self) -> Iterator[str]:
        return iter(dict.fromkeys([*super().__iter__(), "level"]))

    @property
    def nodes(self) -> dict[str, np.ndarray]:
        raise SetupError("a refined mesh has no one array of nodes. Use those of its uniform()")

    def in_units(self, units: Units) -> Snapshot:
        plain = Snapshot(self.time, self.step, self.grid, self.gamma, self.fields, units=self.units)
        plain.first_faces, plain.particles, tree = self.first_faces, self.particles, self.tree
        plain = plain.in_units(units)
        tree = Tree(replace(tree.forest, grid=plain.grid), tree.refined)
        found = RefinedSnapshot(
            self.time, self.step, tree, self.gamma, plain.fields, self.leaves, units
        )
        found.first_faces, found.particles = plain.first_faces, plain.particles
        return found

    def part(self, leaves: range) -> "RefinedSnapshot":
        """Some of its blocks, counted from its first."""
        count, own = int(self.block.prod()), self.leaves[leaves.start : leaves.stop]
        fields = {n: v[count * leaves.start : count * leaves.stop] for n, v in self.fields.items()}
        found = RefinedSnapshot(
            self.time, self.step, self.tree, self.gamma, fields, own, self.units
        )
        found.left_out = self.left_out
        return found

    def slabs(self) -> Iterator[Slab]:
        blocks = max(1, _SLAB_CELLS // int(self.block.prod()))
        for start in range(0, len(self.leaves), blocks):
            slab = Slab(part := self.part(range(start, start + blocks)))
            slab.extents = {name: part.extent(n) for n, name in enumerate(self._axes)}
            yield slab

    def cells_at(self, level: int, indices: Sequence[np.ndarray]) -> np.ndarray:
        """For sorted cells of a level along each axis, the leaf cells at their middles, as [x, y,
        z]. It is −1 where another rank has them.
        """
        last, ratios = max(level, self.finest), self.tree.forest.ratios
        factors, sizes = ratios ** (last - level), ratios ** (last - self.levels[:, None])
        lines = [*indices, *[np.zeros(1, int)] * (3 - len(indices))]
        lines = [line * factor + factor // 2 for line, factor in zip(lines, factors, strict=True)]
        starts, stops = (
            np.column_stack(
                [np.searchsorted(line, end) for line, end in zip(lines, ends.T, strict=True)]
            )
            for ends in (self.firsts * sizes, (self.firsts + self.block) * sizes)
        )
        found, pitches = np.full(tuple(map(len, lines)), -1), np.cumprod([1, *self.block])
        for n in np.flatnonzero((starts < stops).all(axis=1)).tolist():
            box = tuple(map(slice, starts[n], stops[n]))
            x, y, z = np.ix_(
                *(lines[a][box[a]] // sizes[n, a] - self.firsts[n, a] for a in range(3))
            )
            found[box] = n * pitches[3] + x + pitches[1] * y + pitches[2] * z
        return found

    def _means(self, names: Iterable[str], level: int, box: Box) -> dict[str, np.ndarray]:
        shape, (lower, upper) = tuple(map(len, box)), np.array([(r.start, r.stop) for r in box]).T
        cells = self.cells_at(level, [np.array(part) for part in box])
        fields = {name: self.fields[name][cells] for name in names}
        factors = self.tree.forest.ratios ** np.maximum(self.levels[:, None] - level, 0)
        lasts = self.firsts + self.block - 1
        is_in = ((self.firsts // factors < upper) & (lasts // factors >= lower)).all(axis=1)
        if len(finer := np.flatnonzero((self.levels > level) & is_in)):
            within = np.moveaxis(np.indices(self.block.tolist()), 0, -1)
            firsts, factors = (one[finer, None, None, None] for one in (self.firsts, factors))
            places = (firsts + within) // factors - lower
            inside = ((places >= 0) & (places < shape)).all(axis=-1)
            targets = np.ravel_multi_index(places[inside].T, shape)
            targets, inverse = np.unique(targets, return_inverse=True)
            volumes = self.by_block(self._volumes)[finer][inside]
            masses = volumes * self.by_block(self.fields["density"])[finer][inside]
            for name, values in fields.items():
                weights = volumes if is_per_volume(name) else masses
                sums = np.bincount(inverse, weights * self.by_block(self[name])[finer][inside])
                values.flat[targets] = sums / np.bincount(inverse, weights)
        return {name: values.reshape(shape[: len(self._axes)]) for name, values in fields.items()}

    def on_level(self, name: str, level: int, box: Box) -> np.ndarray:
        """One field of `uniform`, in a box."""
        return self._means([name], level, box)[name]

    def uniform(self, level: int | None = None) -> Snapshot:
        """The whole mesh on one level, by default the finest. Coarser cells are repeated, and finer
        ones averaged so as to keep mass, momentum and heat.
        """
        level = self.finest if level is None else level
        if not hasattr(level, "__index__") or not 0 <= level < self.tree.forest.depth:
            raise SetupError(f"the levels are whole numbers from 0 to {self.finest}, not {level!r}")
        grid = self.grid.refined(level)
        if shortage := memory_shortage(8 * grid.cells * (len(self.fields) + 2)):
            raise SetupError(f"the cells of level {level} need {shortage}. Ask for a coarser level")
        fields = self._means(self.fields, level, grid.box)
        found = Snapshot(
            self.time, self.step, grid.within(grid.box), self.gamma, fields, units=self.units
        )
        found.particles, found.left_out = self.particles, self.left_out
        return found

    def __repr__(self) -> str:
        when, cells = self.units.show(self.time), len(self.leaves) * int(self.block.prod())
        return (
            f"<Snapshot at t = {when}, step {self.step}: {cells} cells on levels up to "
            f"{self.finest}, {', '.join(self)}>"
        )
