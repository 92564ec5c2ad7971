"""A tree as one rank has it: its own stretch of the space-filling curve, and what touches that."""

import numpy as np

from hydro.mesh.tree import Links, Tree
from hydro.parallel.ranks import ranks


class Layout:
    """Every rank knows the whole tree, which takes a few numbers for each block."""

    def __init__(self, tree: Tree) -> None:
        self.tree, self.forest = tree, tree.forest
        self._ends = len(tree) * np.arange(ranks.size + 1) // ranks.size
        self.start, self.stop = self._ends[ranks.rank :][:2].tolist()
        self.own = np.arange(self.start, self.stop)
        """Its leaves, in the order of its tiles."""
        self.links = tree.links(self.own)
        halo = np.unique(self.links.source[~self.owns(self.links.source)])
        """Other ranks' leaves, of which it holds the parts that it reads."""
        self.held = np.sort(np.concatenate([self.own, halo]))
        self.incoming = self.links.where(~self.owns(self.links.source))
        self.outgoing: Links = self.incoming
        """From other ranks' leaves to its own."""
        if len(halo):
            theirs = tree.links(halo)
            self.outgoing = theirs.where(self.owns(theirs.source))
        self.slots = np.zeros(len(tree), np.int64)
        """Of the leaves that it holds, once they have any."""

    def owns(self, leaves: np.ndarray) -> np.ndarray:
        """Whether each is its own."""
        return (leaves >= self.start) & (leaves < self.stop)

    def owners(self, leaves: np.ndarray) -> np.ndarray:
        """The rank of each."""
        return np.searchsorted(self._ends, leaves, "right") - 1

    def beside(self, axis: int, upper: int) -> np.ndarray:
        """Its tiles that touch a side of the mesh."""
        own = slice(self.start, self.stop)
        last = self.forest.counts(self.tree.levels[own])[:, axis] - 1
        return np.flatnonzero(self.tree.places[own, axis] == upper * last)
