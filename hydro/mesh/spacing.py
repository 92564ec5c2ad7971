"""The faces of an axis whose cells are not equal."""

from collections.abc import Callable

import numpy as np

_PARTS, _ROUNDS = 1 << 14, 12
"""The least number of parts in which the range is summed, and how often they are laid anew."""


Width = Callable[[np.ndarray], np.ndarray]


def _from_below(lower: float, upper: float, cells: int, width: Width) -> np.ndarray:
    fine = -(-_PARTS // cells)
    nodes = np.linspace(lower, upper, fine * cells + 1)
    for _ in range(_ROUNDS):
        places = 0.5 * (nodes[1:] + nodes[:-1])
        widths = np.broadcast_to(width(places), places.shape)
        if (faulty := ~(np.isfinite(widths) & (widths > 0))).any():
            raise ValueError(
                f"must be positive and finite, but is {widths[faulty][0]:g} "
                f"at {places[faulty][0]:g}"
            )
        counts = np.r_[0, np.cumsum(np.diff(nodes) / widths)]
        old, nodes = nodes, np.interp(np.linspace(0, counts[-1], len(nodes)), counts, nodes)
    faces = nodes[::fine]
    if (np.abs(faces - old[::fine])[1:] > 0.01 * np.diff(faces)).any():
        raise ValueError("falls to zero, or so nearly that the cells never reach that place")
    faces[[0, -1]] = lower, upper
    return faces


def stretched_faces(lower: float, upper: float, cells: int, width: Width) -> np.ndarray:
    """Those at equal steps of ∫dx/width(x). Raises ValueError.

    They are counted from both ends, so that a mirror changes no bit.
    """
    forward = _from_below(lower, upper, cells, width)
    return 0.5 * (forward - _from_below(-upper, -lower, cells, lambda x: width(-x))[::-1])
