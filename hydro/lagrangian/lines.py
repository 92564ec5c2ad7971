"""Compiled loops for implicit diffusion along a line: (D + A) u = b, with D diagonal.

Cells are joined by a conductance at each node. The energy is updated from the flows through the
nodes, so it is conserved however well u was found.
"""

import math

import numpy as np
from numba.extending import register_jitable

WORK_ROWS = 3
"""Each has the length of the nodes."""


@register_jitable
def opening(nodes: np.ndarray, node: int, bends: int, is_periodic: bool) -> float:
    """A node's area over the distance between the centres beside it."""
    last = len(nodes) - 1
    below = nodes[node] - nodes[node - 1] if node else is_periodic * (nodes[last] - nodes[last - 1])
    above = nodes[node + 1] - nodes[node] if node < last else is_periodic * (nodes[1] - nodes[0])
    area = 2 * math.pi * nodes[node] * (2 * nodes[node] if bends == 2 else 1.0) if bends else 1.0
    return area / ((below + above) / 2)


@register_jitable
def at_node(values: np.ndarray, node: int, is_periodic: bool) -> float:
    """The mean of the cells on both sides of a node."""
    last = len(values) - 1
    below = node - 1 if node else is_periodic * last
    above = node if node <= last else (not is_periodic) * last
    return (values[below] + values[above]) / 2


@register_jitable
def solve_line(
    links: np.ndarray,
    is_periodic: bool,
    ends: np.ndarray,
    diagonal: np.ndarray,
    values: np.ndarray,
    work: np.ndarray,
) -> None:
    """Turn `values` from b into u, and leave the flow through each node in `work[0]`.

    Beyond each end lies a fixed value, unless the line is periodic: then its last link is a
    correction of rank one (Sherman and Morrison 1950). This is Thomas' elimination, written with
    conductances in series so that nothing cancels.
    """
    count, flows, response, ratios = len(values), work[0], work[1], work[2]
    for n in range(count):
        response[n] = is_periodic * ((n == 0) - (n == count - 1))
    if not is_periodic:
        values[0] += links[0] * ends[0]
        values[count - 1] += links[count] * ends[1]
    behind, value, extra = (not is_periodic) * links[0], 0.0, 0.0
    for n in range(count):
        ahead = links[n + 1] if n < count - 1 or not is_periodic else 0.0
        per_pivot = 1 / ((diagonal[n] + behind) + ahead)
        values[n] = value = (values[n] + links[n] * value) * per_pivot
        response[n] = extra = (response[n] + links[n] * extra) * per_pivot
        ratios[n] = ahead * per_pivot
        behind = (diagonal[n] + behind) * ratios[n]
    for n in range(count - 2, -1, -1):
        values[n] += ratios[n] * values[n + 1]
        response[n] += ratios[n] * response[n + 1]
    lower, upper = ends[0], ends[1]
    if is_periodic:
        gap, give = values[0] - values[count - 1], response[0] - response[count - 1]
        for n in range(count):
            values[n] -= response[n] * (links[0] * gap / (1 + links[0] * give))
        lower, upper = values[count - 1], values[0]
    for n in range(count + 1):
        flows[n] = links[n] * (
            (values[n - 1] if n else lower) - (values[n] if n < count else upper)
        )


@register_jitable
def overlap(old: np.ndarray, new: np.ndarray) -> float:
    """The sum of the products of the second differences along a line."""
    total = 0.0
    for n in range(1, len(old) - 1):
        bend = (old[n + 1] - old[n]) - (old[n] - old[n - 1])
        total += bend * ((new[n + 1] - new[n]) - (new[n] - new[n - 1]))
    return total


@register_jitable
def rings(overlap: float, size: float) -> bool:
    """Whether a step has turned the wiggles over, as a time-centred one does to stiff modes."""
    return overlap < -((1e-10 * size) ** 2)
