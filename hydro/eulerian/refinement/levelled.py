"""Sweep the fine blocks before the coarse ones beside them, which then use their fluxes.

Only a block that touches finer ones waits. What a block records does not depend on what it is
given, so one that another rank waits for is swept once more, ahead of its turn. That leaves one
exchange in a stage, however many levels there are.
"""

from collections.abc import Iterator
from functools import partial
from typing import Protocol

import numpy as np

from hydro.eulerian.model import Model
from hydro.eulerian.refinement.exchange import Exchange
from hydro.eulerian.refinement.family import Family
from hydro.eulerian.refinement.layout import Layout
from hydro.eulerian.shared_fluxes import Averaging
from hydro.kernels.boxes import Boxes
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import Pipeline, stored
from hydro.kernels.sharing import face_arrays, face_bit
from hydro.kernels.sweep import Sweep
from hydro.kernels.threads import Team
from hydro.kernels.transfer import Transfer, moves
from hydro.mesh.block import BlockArray
from hydro.mesh.pool import BlockPool
from hydro.mesh.tree import Links
from hydro.numerics.interlevel import mean, sum_over


class _Blocks(Protocol):
    """What is needed of a `RefinedDomain`."""

    model: Model
    block: BlockPool
    layout: Layout

    @property
    def boxes(self) -> Boxes: ...

    def transfer(self, pipeline: Pipeline, *states: str, **more: BlockArray) -> Transfer: ...


@pointwise
def _scaled_mean(children: State, weights: State) -> Lanes:
    """With weights that are made to add up to one."""
    return mean(children, weights) / sum_over(weights)


def _sharing(links: Links, has_edges: bool) -> Links:
    """Those between levels that have a face in common, or an edge."""
    axes = np.count_nonzero(links.direction, axis=1)
    return links.where((links.finer != 0) & (axes <= 1 + has_edges))


def faces_shared(layout: Layout, has_edges: bool) -> np.ndarray:
    """See `Slots.faces`."""
    links, found = _sharing(layout.links, has_edges), np.zeros(len(layout.own), np.int64)
    rows, axes = np.nonzero(links.direction)
    bits = face_bit(axes, links.direction[rows, axes] > 0, links.finer[rows] > 0)
    np.bitwise_or.at(found, links.target[rows] - layout.start, bits)
    return found


class FaceMeans:
    """The arrays in which pipelines of one kind share their values, and the means between those."""

    def __init__(self, domain: _Blocks, pipeline: Pipeline) -> None:
        self._domain, block = domain, domain.block
        self._layout: Layout | None = None
        self.arrays: dict[str, BlockArray] = {}
        self._transfers: dict[tuple[int, int | None], Transfer] = {}
        self._axes = list(pipeline.shared)
        for axis, shared in pipeline.shared.items():
            shape = tuple(2 if n == axis else cells for n, cells in enumerate(block.shape))
            self.arrays |= {name: block.packed(len(shared), shape) for name in face_arrays(axis)}
            for edge in {way.edge for way in shared.values()}:
                means = self._means(axis, edge, list(shared.values()))
                self._transfers[axis, edge] = domain.transfer(means, **self.arrays)
        self._has_edges = any(edge is not None for _, edge in self._transfers)

    def _means(self, axis: int, edge: int | None, ways: list[Averaging]) -> Pipeline:
        pipeline = Pipeline()
        family = Family(pipeline, self._domain.model, [axis, edge])
        own, given = (stored(name, len(ways)) for name in face_arrays(axis))
        for way, fine, coarse in zip(ways, own, given, strict=True):
            if way.edge == edge:
                terms = family.fine(fine), family.weights(way.weight)
                pipeline.store(
                    coarse, pipeline.map(_scaled_mean if way.has_pressure else mean, *terms)
                )
        return pipeline

    def _boxes(
        self, links: Links, axis: int, edge: int | None
    ) -> tuple[Links, np.ndarray, np.ndarray, np.ndarray]:
        """Of links to finer blocks, those that have such values in common; the first of these in
        both blocks, and their number in the coarse one. Along the axis a block's sides stand in its
        first two layers.
        """
        layout, others = self._domain.layout, [n for n in range(3) if n not in (axis, edge)]
        links = links.where(
            (links.direction[:, axis] != 0) & ~links.direction[:, others].any(axis=1)
        )
        cells, way = np.array(layout.forest.block), links.direction
        half = cells // layout.forest.ratios
        coarse = np.where(way, (way > 0) * cells, layout.tree.places[links.source] % 2 * half)
        fine, ghosts = (way < 0) * cells, self._domain.block.ghosts[axis]
        coarse[:, axis], fine[:, axis] = (way[:, axis] > 0) - ghosts, (way[:, axis] < 0) - ghosts
        return links, coarse, fine, np.where(way, 1, half + (np.arange(3) == edge))

    def _read(self, axis: int, links: Links) -> tuple[Links, np.ndarray, np.ndarray]:
        links = _sharing(links.where(links.finer > 0), self._has_edges)
        links, block = links.where(links.direction[:, axis] != 0), self._domain.block
        first = np.zeros_like(links.direction)
        first[:, axis] = (links.direction[:, axis] < 0) - block.ghosts[axis]
        size = [1 if n == axis else c + (block.ghosts[n] > 0) for n, c in enumerate(block.cells)]
        return links, first, np.broadcast_to(size, first.shape)

    def _plan(self, layout: Layout) -> None:
        links = _sharing(layout.links.where(layout.links.finer > 0), self._has_edges)
        levels, waiting = layout.tree.levels, np.unique(links.target)
        for axis in self._axes:
            self.arrays[face_arrays(axis)[1]].memory[
                self._domain.block.slots.active[self._given]
            ] = np.nan
        awaited = layout.outgoing.source[layout.outgoing.finer > 0]
        self._first = np.union1d(np.setdiff1d(layout.own, waiting), awaited) - layout.start
        tables = []
        for (axis, edge), transfer in self._transfers.items():
            some, coarse, fine, size = self._boxes(links, axis, edge)
            table = moves(layout.slots[some.target], coarse, layout.slots[some.source], fine, size)
            tables.append((transfer, table, levels[some.target]))
        self._later = [
            (
                [(transfer, table[own == level]) for transfer, table, own in tables],
                waiting[levels[waiting] == level] - layout.start,
            )
            for level in np.unique(levels[waiting])[::-1]
        ]
        readings = [partial(self._read, axis) for axis in self._axes]
        self._exchange, self._layout = Exchange(layout, self._domain.boxes, readings), layout

    @property
    def _given(self) -> np.ndarray:
        return self._domain.block.slots.faces >= face_bit(0, 0, True)

    def turns(self) -> Iterator[np.ndarray]:
        """The tiles to sweep in each. The means are taken in between."""
        if self._layout is not self._domain.layout:
            self._plan(self._domain.layout)
        yield self._first
        self._exchange.run(*(self.arrays[face_arrays(axis)[0]] for axis in self._axes))
        for tables, tiles in self._later:
            for transfer, table in tables:
                transfer.run(table)
            yield tiles


class LevelledSweep(Sweep):
    """That of a pipeline which shares values. All ranks must run it together."""

    def __init__(
        self,
        pipeline: Pipeline,
        block: BlockPool,
        team: Team,
        arrays: dict[str, BlockArray],
        means: FaceMeans,
    ) -> None:
        super().__init__(pipeline, block, team, arrays | means.arrays)
        self._means = means

    def run(self, *arrays: BlockArray, tiles: np.ndarray | None = None) -> np.ndarray:
        for turn in self._means.turns():
            totals = super().run(
                *arrays, tiles=turn if tiles is None else np.intersect1d(turn, tiles)
            )
        self.peak = float(totals[:, -1:].max(initial=0))
        return totals
