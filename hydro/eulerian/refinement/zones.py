"""The tables from which ghosts are filled. A block's ghosts in one direction are a zone."""

import numpy as np

from hydro.eulerian.refinement.layout import Layout
from hydro.kernels.transfer import moves
from hydro.mesh.tree import Links

Boxes = tuple[np.ndarray, np.ndarray, np.ndarray]
"""For each link: the first cell in its target and in its source, and the size in coarser cells."""


class Zones:
    """Those of a layout. Each table has a list of `moves` for the cells, and for MHD one for the
    faces of each axis after that. No move writes a block's own faces.
    """

    def __init__(self, layout: Layout, depth: int, staggered: int) -> None:
        self._layout, self._staggered, forest = layout, staggered, layout.forest
        self._cells, self._ratios = np.array(forest.block), forest.ratios
        self._depth, self._even_depth = depth, depth + depth % 2
        same, finer, coarser = (layout.links.where(layout.links.finer == n) for n in (0, 1, -1))
        self.copies = self._tables(same, *self._from_same(same), 1)
        self.restrictions = self._tables(finer, *self._from_finer(finer), self._ratios)
        self.prolongations = self._prolongations(coarser)

    def _zone(self, links: Links, depth: int) -> tuple[np.ndarray, np.ndarray]:
        first = np.where(links.direction < 0, -depth, links.direction * self._cells)
        return first, np.where(links.direction, depth, self._cells)

    def _from_same(self, links: Links) -> Boxes:
        first, size = self._zone(links, self._depth)
        return first, first - links.direction * self._cells, size

    def _from_finer(self, links: Links) -> Boxes:
        (first, size), half = self._zone(links, self._depth), self._cells // self._ratios
        is_along, corner = links.direction == 0, self._layout.tree.places[links.source] % 2
        source = (links.direction < 0) * (self._cells - 2 * self._depth)
        return first + is_along * corner * half, source, np.where(is_along, half, size)

    def _from_coarser(self, links: Links) -> Boxes:
        first, size = self._zone(links, self._even_depth)
        on_level = self._layout.tree.places[links.target] * self._cells + first
        return first, on_level // self._ratios % self._cells, size // self._ratios

    def _tables(
        self,
        links: Links,
        target: np.ndarray,
        source: np.ndarray,
        size: np.ndarray,
        steps: np.ndarray | int,
    ) -> list[np.ndarray]:
        """For targets that are no finer than their sources, whose cells lie `steps` apart."""
        targets, sources = self._layout.slots[links.target], self._layout.slots[links.source]
        found = [moves(targets, target, sources, source, size)]
        is_face = np.count_nonzero(links.direction, axis=1) == 1
        for axis, unit in enumerate(np.eye(3, dtype=int)[: self._staggered]):
            own = (is_face * links.direction[:, axis])[:, None]
            skip = (own > 0) * unit
            found.append(
                moves(
                    targets, target + skip, sources, source + skip * steps, size + (own == 0) * unit
                )
            )
        return found

    def _prolongations(self, links: Links) -> list[np.ndarray]:
        """A face that the fine level has already is kept."""
        layout, (target, source, size) = self._layout, self._from_coarser(links)
        targets, sources = layout.slots[links.target], layout.slots[links.source]
        found = [moves(sources, source, targets, target, size)]
        if not self._staggered:
            return found
        is_fine = np.zeros((len(layout.own), 5, 5, 5), bool)
        same = layout.links.where(layout.links.finer == 0)
        is_fine[(same.target - layout.start, *same.direction.T)] = is_fine[:, 0, 0, 0] = True
        for unit in np.eye(3, dtype=int)[: self._staggered]:
            below, above = (
                is_fine[(links.target - layout.start, *(links.direction + n * unit).T)][:, None]
                * unit
                for n in (-1, 1)
            )
            sizes = size + unit - below - above
            table = moves(sources, source + below, targets, target + below * self._ratios, sizes)
            found.append(table[sizes.all(axis=1)])
        return found

    def read_first(self, links: Links) -> tuple[Links, np.ndarray, np.ndarray]:
        """The `Reading` of copies and restrictions."""
        links = links.where(links.finer >= 0)
        same, finer, is_finer = (
            self._from_same(links),
            self._from_finer(links),
            links.finer[:, None] > 0,
        )
        size = np.where(is_finer, finer[2] * self._ratios, same[2])
        return links, np.where(is_finer, finer[1], same[1]), size + (np.arange(3) < self._staggered)

    def read_last(self, links: Links) -> tuple[Links, np.ndarray, np.ndarray]:
        """That of prolongations, which have slopes."""
        links, margin = links.where(links.finer < 0), self._ratios - 1
        _, first, size = self._from_coarser(links)
        return links, first - margin, size + 2 * margin + (np.arange(3) < self._staggered)
