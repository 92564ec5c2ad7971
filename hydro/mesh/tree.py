"""The tree of blocks of a refined mesh. Neighbours, diagonal ones too, differ by one level at most.

A node's key is the Morton number of its lowest corner, followed by its level. So sorted keys lie
along a space-filling curve, with each node before its children (Warren and Salmon 1993).
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hydro.mesh.block import Box
from hydro.mesh.grid import Grid

_LEVEL_BITS, _PLACE_BITS = 6, 57
_LEVEL = (1 << _LEVEL_BITS) - 1

NONE = -1
"""In the place of a key or a leaf, beyond a side of the mesh."""


def level_of(keys: np.ndarray) -> np.ndarray:
    """That of each node. The base mesh has 0."""
    return keys & _LEVEL


def _masks(count: int) -> list[tuple[int, int]]:
    """For halving groups of bits, their size and the mask of a number whose groups lie apart."""
    bits = range(_PLACE_BITS // count)
    return [
        (size, sum(1 << (bit // size * size * count + bit % size) for bit in bits))
        for size in (64, 32, 16, 8, 4, 2, 1)
        if size < 2 * len(bits)
    ]


_MASKS = {count: _masks(count) for count in (1, 2, 3)}


def _spread(numbers: np.ndarray, count: int) -> np.ndarray:
    """With bit n moved to n × count."""
    for size, mask in _MASKS[count][1:] * (count > 1):
        numbers = (numbers | numbers << size * (count - 1)) & mask
    return numbers


def _gathered(numbers: np.ndarray, count: int) -> np.ndarray:
    """The inverse."""
    numbers = numbers & _MASKS[count][-1][1]
    for size, mask in _MASKS[count][-2::-1] * (count > 1):
        numbers = (numbers | numbers >> size // 2 * (count - 1)) & mask
    return numbers


def _among(keys: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Whether each is one of some sorted keys."""
    return np.searchsorted(known, keys, "right") > np.searchsorted(known, keys)


@dataclass(frozen=True)
class Forest:
    """All blocks that a mesh could have. An axis of one cell is never split."""

    grid: Grid
    """The base mesh."""
    block: tuple[int, ...]
    """The cells of a block, for each of three axes."""
    periodic: tuple[bool, ...] = (False,) * 3
    level_sides: tuple[tuple[tuple[int, int], ...], ...] = ()
    """Groups of sides whose blocks share a level. A side is its axis, and 1 if it is the upper."""

    @cached_property
    def split(self) -> list[int]:
        """The axes whose cells a level halves."""
        return [n for n in range(3) if self.grid.resolves(n)]

    @cached_property
    def ratios(self) -> np.ndarray:
        """For each axis, the cells that one becomes."""
        return np.array([1 + (n in self.split) for n in range(3)])

    @cached_property
    def _counts(self) -> np.ndarray:
        return np.array(list(map(len, self.grid.box))) // self.block

    @cached_property
    def depth(self) -> int:
        """The last level that has keys."""
        return _PLACE_BITS // len(self.split) - int(self._counts.max() - 1).bit_length()

    @cached_property
    def directions(self) -> np.ndarray:
        """From a block to each of its neighbours and, in the middle, to itself."""
        return np.array(list(itertools.product(*([-1, 0, 1][2 - r : 1 + r] for r in self.ratios))))

    @cached_property
    def corners(self) -> np.ndarray:
        """The place of each child in its parent, in the order of their keys."""
        return np.array(list(itertools.product(*map(range, self.ratios[::-1]))))[:, ::-1]

    def keys(self, levels: np.ndarray | int, places: np.ndarray) -> np.ndarray:
        """From the blocks' numbers along three axes on their own levels."""
        count = len(self.split)
        bits = _spread(places[..., self.split], count) << np.arange(count)
        return bits.sum(-1) << count * (self.depth - levels) + _LEVEL_BITS | levels

    def places(self, keys: np.ndarray) -> np.ndarray:
        """The inverse."""
        count, found = len(self.split), np.zeros((*np.shape(keys), 3), np.int64)
        number = keys >> count * (self.depth - level_of(keys)) + _LEVEL_BITS
        found[..., self.split] = _gathered(number[..., None] >> np.arange(count), count)
        return found

    def box(self, place: np.ndarray) -> Box:
        """The cells of a block on its level."""
        return tuple(
            range(n * b, n * b + b) for n, b in zip(place.tolist(), self.block, strict=True)
        )

    @cached_property
    def roots(self) -> np.ndarray:
        """The blocks of the base mesh."""
        return np.sort(self.keys(0, np.indices(self._counts.tolist()).reshape(3, -1).T))

    def parents(self, keys: np.ndarray) -> np.ndarray:
        """Of nodes that are no roots."""
        levels = level_of(keys) - 1
        shift = len(self.split) * (self.depth - levels) + _LEVEL_BITS
        return keys >> shift << shift | levels

    def children(self, keys: np.ndarray) -> np.ndarray:
        """As [node, child]."""
        shift = len(self.split) * (self.depth - level_of(keys) - 1) + _LEVEL_BITS
        return keys[:, None] + 1 + (np.arange(len(self.corners)) << shift[:, None])

    def counts(self, levels: np.ndarray) -> np.ndarray:
        """The blocks along each axis on these levels."""
        return self._counts << (self.ratios - 1) * levels[..., None]

    def neighbours(self, keys: np.ndarray) -> np.ndarray:
        """Those on the same level, as [node, direction]."""
        levels = level_of(keys)[:, None]
        places, counts = self.places(keys)[:, None] + self.directions, self.counts(levels)
        wrapped = places % counts
        is_inside = ((places == wrapped) | self.periodic).all(-1)
        return np.where(is_inside, self.keys(levels, wrapped), NONE)

    def _with_level_sides(self, nodes: np.ndarray, level: int) -> np.ndarray:
        """Those of one level, with all others on the sides that they touch."""
        counts = self.counts(np.array(level))
        for sides in self.level_sides * 2:  # one group may lead to another
            places = self.places(nodes)
            if any((places[:, n] == upper * (counts[n] - 1)).any() for n, upper in sides):
                for axis, upper in sides:
                    places = np.indices(np.where(np.arange(3) == axis, 1, counts).tolist())
                    places[axis] = upper * (counts[axis] - 1)
                    nodes = np.union1d(nodes, self.keys(level, places.reshape(3, -1).T))
        return nodes

    def balanced(self, refined: np.ndarray) -> np.ndarray:
        """The fewest nodes that must have children if these have, sorted."""
        levels, found, above = level_of(refined), [], refined[:0]
        for level in range(int(levels.max(initial=0)), -1, -1):
            found.append(self._with_level_sides(np.union1d(refined[levels == level], above), level))
            if level:
                near = self.neighbours(found[-1])
                above = self.parents(near[near != NONE])
        return np.sort(np.concatenate(found))


class Links(NamedTuple):
    """Pairs of leaves that touch, each by its number in the tree."""

    target: np.ndarray
    source: np.ndarray
    direction: np.ndarray
    """From the first to the second."""
    finer: np.ndarray
    """By how many levels the second is: −1, 0 or 1."""

    def where(self, chosen: np.ndarray) -> "Links":
        """Some of them."""
        return Links(*(one[chosen] for one in self))


class Tree:
    """One mesh. It never changes."""

    def __init__(self, forest: Forest, refined: np.ndarray) -> None:
        self.forest, self.refined = forest, refined
        """The nodes that have children, sorted and balanced."""
        nodes = np.concatenate([forest.roots, forest.children(refined).ravel()])
        self.leaves = np.sort(nodes[~_among(nodes, refined)])
        self.levels, self.places = level_of(self.leaves), forest.places(self.leaves)

    @classmethod
    def with_leaves(cls, forest: Forest, levels: np.ndarray, places: np.ndarray) -> "Tree":
        """The one that has these."""
        keys = forest.keys(levels, places)
        return cls(forest, forest.balanced(forest.parents(keys[levels > 0])))

    def __len__(self) -> int:
        return len(self.leaves)

    def has(self, keys: np.ndarray) -> np.ndarray:
        """Whether each is a leaf."""
        return _among(keys, self.leaves)

    def refines(self, keys: np.ndarray) -> np.ndarray:
        """Whether each has children."""
        return _among(keys, self.refined)

    def find(self, keys: np.ndarray) -> np.ndarray:
        """The leaf that holds each node's lowest corner."""
        return np.searchsorted(self.leaves, keys | _LEVEL, "right") - 1

    def links(self, leaves: np.ndarray) -> Links:
        """From some leaves to all that they touch, in order. A coarser one comes once for each
        direction in which it lies.
        """
        forest = self.forest
        near = forest.neighbours(self.leaves[leaves])
        near[:, len(forest.directions) // 2] = NONE
        rows, columns = np.nonzero(near != NONE)
        keys, targets = near[rows, columns], leaves[rows]
        sources = self.find(keys)
        finer = np.sign(self.levels[sources] - self.levels[targets])
        plain = Links(targets, sources, forest.directions[columns], finer)
        above = plain.where(finer > 0)
        is_facing = (above.direction[:, None] * (2 * forest.corners - 1) <= 0).all(-1)
        children = self.find(forest.children(keys[finer > 0])[is_facing])
        above = above.where(np.nonzero(is_facing)[0])._replace(source=children)
        return Links(*map(np.concatenate, zip(plain.where(finer <= 0), above, strict=True)))
