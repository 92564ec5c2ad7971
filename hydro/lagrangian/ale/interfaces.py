"""Sharp interfaces: a material fills one side of a plane in its cell (Youngs 1982).

The cell is taken as a unit cube, in the coordinates of the mesh.
"""

import functools

from hydro.kernels.common import largest, smallest, total
from hydro.kernels.lanes import Lanes, Mask, State, iterate, maximum, minimum, pointwise, where

_SLIVER = 1e-10
"""No part of a cell is cut off that is a smaller share than this."""


@pointwise
def _sorted(sizes: State) -> State:
    """Three, with zeros for the axes that the mesh lacks."""
    a, b, c = State(*sizes, 0.0, 0.0)[:3]
    middle = maximum(minimum(a, b), minimum(maximum(a, b), c))
    return State(smallest(State(a, b, c)), middle, largest(State(a, b, c)))


@pointwise
def volume_under(sizes: State, height: Lanes) -> Lanes:
    """The share of the cube with m·x < height, for m ≥ 0 (Scardovelli and Zaleski 2000)."""
    whole = total(*sizes)
    (low, middle, high), height = _sorted(sizes) / whole, height / whole
    a = maximum(minimum(height, 1 - height), 0.0)

    def cube(part: Lanes) -> Lanes:
        return where(part > 0, part * part * part / (3 * low), 0.0)

    wedge = (a * (a - low) + low * low / 3) - (cube(a - middle) + cube(a - high))
    found = where(a < low, cube(a), wedge) / (2 * middle * high)
    found = where(a < low + middle, found, (a - 0.5 * (low + middle)) / high)
    return where(height > 0.5, 1 - found, found)


@pointwise
def _in_slabs(fraction: Lanes, slopes: State, axis: int, widths: State) -> State:
    """The shares of the cell that a material fills within these widths of two opposite faces."""
    sizes = abs(slopes)

    def halve(now: State) -> tuple[State, Mask]:
        height, step = now
        return State(
            height + where(volume_under(sizes, height) > fraction, -step, step), step / 2
        ), step > 0

    height = iterate(halve, total(*sizes) * State(0.5, 0.25), total(*sizes) > 0, 46)[0]
    found = []
    for width, is_near in zip(widths, (slopes[axis] < 0, slopes[axis] > 0), strict=True):
        narrowed = State(*sizes[:axis], sizes[axis] * width, *sizes[axis + 1 :])
        own = volume_under(narrowed, where(is_near, height, height - sizes[axis] * (1 - width)))
        found.append(width * where(total(*narrowed) > 0, own, fraction))
    return State(*found)


@pointwise
def parts_of(fractions: State, slopes: State, axis: int, widths: State) -> State:
    """For each material, the shares of the cell that leave through the lower and the upper face
    of an axis, and that stay. Each has its own plane, and takes what those before it have left.
    """
    left, found = State(*widths, 1 - total(*widths)), []
    for fraction, own in zip(fractions, slopes, strict=True):
        is_cut = (fraction > 0) & (fraction < 1) & (total(*widths) > 0)
        lower, upper = where(
            is_cut, functools.partial(_in_slabs, fraction, own, axis, widths), fraction * widths
        )
        lower = minimum(maximum(lower, fraction - left[1] - left[2]), minimum(fraction, left[0]))
        lower = where(lower > _SLIVER * minimum(1e3 * widths[0], 1.0), lower, 0.0)
        upper = minimum(
            maximum(upper, fraction - lower - left[2]), minimum(fraction - lower, left[1])
        )
        upper = where(upper > _SLIVER * minimum(1e3 * widths[1], 1.0), upper, 0.0)
        stays = fraction - lower - upper
        is_gone = (stays < _SLIVER) & (lower + upper > 0)
        parts = where(
            is_gone,
            State(lower, upper, 0.0) * (fraction / (lower + upper)),
            State(lower, upper, stays),
        )
        found.append(parts)
        left = maximum(left - parts, 0.0)
    return State(*found)
