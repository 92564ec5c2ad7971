"""Send the parts of blocks that other ranks read, in one message to each of those."""

from collections.abc import Callable, Sequence

import numpy as np

from hydro.eulerian.refinement.layout import Layout
from hydro.kernels.boxes import Boxes
from hydro.mesh.block import BlockArray
from hydro.mesh.tree import Links
from hydro.parallel.ranks import ranks

Reading = Callable[[Links], tuple[Links, np.ndarray, np.ndarray]]
"""From some links to those that read an array, with the first cell and the size of what each reads
in its source."""

_Messages = dict[int, tuple[np.ndarray, list[tuple[int, np.ndarray, np.ndarray]]]]
"""By rank, room for a message; and for each array in it its number, its boxes and its part."""

_TAG = 3


def _by_rank(layout: Layout, reading: Reading, is_sent: bool) -> dict[int, np.ndarray]:
    """For each source, its slot and the one box that holds all that a rank reads of it."""
    links, first, size = reading(layout.outgoing if is_sent else layout.incoming)
    others, found = layout.owners(links.target if is_sent else links.source), {}
    for rank in np.unique(others).tolist():
        chosen = np.flatnonzero(others == rank)
        chosen = chosen[np.argsort(links.source[chosen])]
        sources, starts = np.unique(links.source[chosen], return_index=True)
        low = np.minimum.reduceat(first[chosen], starts)
        high = np.maximum.reduceat((first + size)[chosen], starts)
        found[rank] = np.column_stack([layout.slots[sources], low, high - low])
    return found


def _messages(tables: list[dict[int, np.ndarray]], components: tuple[int, ...]) -> _Messages:
    found = {}
    for rank in sorted({rank for table in tables for rank in table}):
        pairs = [(n, table[rank]) for n, table in enumerate(tables) if rank in table]
        ends = np.cumsum([components[n] * boxes[:, 4:].prod(axis=1).sum() for n, boxes in pairs])
        parts = np.split(message := np.empty(ends[-1]), ends[:-1])
        found[rank] = message, [(*pair, part) for pair, part in zip(pairs, parts, strict=True)]
    return found


class Exchange:
    """For one layout, and some arrays."""

    def __init__(self, layout: Layout, boxes: Boxes, readings: Sequence[Reading]) -> None:
        self._boxes = boxes
        self._tables = [
            [_by_rank(layout, one, is_sent) for one in readings if ranks.size > 1]
            for is_sent in (True, False)
        ]
        self._known: dict[tuple[int, ...], list[_Messages]] = {}

    def _pack(self, messages: _Messages, arrays: Sequence[BlockArray], unpacks: bool) -> None:
        for _, parts in messages.values():
            for n, boxes, part in parts:
                self._boxes.pack(arrays[n], boxes, part, unpacks)

    def run(self, *arrays: BlockArray) -> None:
        """On all ranks."""
        if ranks.size == 1:
            return
        if (components := tuple(len(array.values) for array in arrays)) not in self._known:
            self._known[components] = [_messages(one, components) for one in self._tables]
        sent, received = self._known[components]
        self._pack(sent, arrays, False)
        ranks.check()
        ranks.exchange(
            *([(m, rank, _TAG) for rank, (m, _) in one.items()] for one in (sent, received))
        )
        self._pack(received, arrays, True)
