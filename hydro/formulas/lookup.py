"""A table as a function, linear in its stored numbers. Beyond its ends the last value holds.

A kernel finds its row through equal buckets, each with the one row that lies in it, so a long table
costs no more than a short one. Only where rows crowd into a bucket does it search.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hydro.formulas.dimensions import NUMBER, Dimension
from hydro.formulas.expression import Call, Constant, Node, Special, Values, evaluate, specials_of
from hydro.formulas.functions import COMPARISONS, Function
from hydro.formulas.units import Units
from hydro.kernels.elementary import exp, log
from hydro.kernels.lanes import (
    Lanes,
    Mask,
    State,
    bits_of,
    floor,
    from_bits,
    gather,
    iterate,
    maximum,
    minimum,
    pointwise,
    where,
)
from hydro.mesh.block import aligned_zeros

MAX_ROWS = 1_000_000

_MOST_BUCKETS = 1 << 16
"""Unless there are more rows than that."""
_MARGIN = 1e-9
"""By this share an input may pass the end of a table, and still count as inside."""
_FOR_TWO = "For two inputs, give input: [A, B]"
_LN_10, _TINY = math.log(10), 2.0**-1022


class Scale(NamedTuple):
    """How a column's numbers stand for values."""

    is_log: bool = False
    unit: float = 1.0
    dimension: Dimension | None = None

    def values(self, stored: np.ndarray) -> np.ndarray:
        """In base units."""
        return self.unit * (10.0**stored if self.is_log else stored)

    def stored(self, values: np.ndarray) -> np.ndarray:
        """The inverse."""
        return (
            np.log10(np.maximum(values / self.unit, _TINY)) if self.is_log else values / self.unit
        )

    def natural(self, stored: np.ndarray) -> np.ndarray:
        """As kernels have them: the values, or their natural logarithms."""
        return _LN_10 * stored + math.log(self.unit) if self.is_log else self.unit * stored


@pointwise
def _key(place: Lanes, is_geometric: bool) -> Lanes:
    """What the buckets are equal in. The bits of a positive number grow as its logarithm does."""
    return from_bits((bits_of(place) >> 12) | int(bits_of(2.0**52))) if is_geometric else place


@pointwise
def _searched(place: Lanes, low: Lanes, high: Lanes, rows: Lanes, wanted: Mask) -> Lanes:
    """From the last row between two that is not beyond the place, by bisection."""

    def halve(ends: State) -> tuple[State, Mask]:
        middle = floor(0.5 * (ends[0] + ends[1] + 1))
        is_below = gather(rows, where(wanted, middle, 0.0))[0] <= place
        ends = where(is_below, State(middle, ends[1]), State(ends[0], middle - 1))
        return ends, ends[0] < ends[1]

    row = iterate(halve, where(wanted, State(low, high), 0.0), wanted & (low < high), 64)[0]
    knot, value, _, slope = gather(rows, row)
    return value + (place - knot) * slope


@pointwise
def _along(value: Lanes, line: Sequence[Lanes], is_log: bool, is_geometric: bool) -> Lanes:
    """The broken line of a `_Line`'s numbers, at an input. NaN counts as the lower end."""
    buckets, rows, low, high, origin, per_bucket = line
    place = log(maximum(value, _TINY)) if is_log else value
    place = minimum(maximum(place, low), high)
    knot, height, left, right = gather(
        buckets, floor((_key(place, is_geometric) - origin) * per_bucket)
    )
    found = height + (place - knot) * where(place < knot, left, right)
    is_crowded = knot != knot
    return where(is_crowded, lambda: _searched(place, left, right, rows, is_crowded), found)


class _Line:
    """Values at rising places, laid out for `_along`. Two at one place make a jump."""

    def __init__(self, places: np.ndarray, values: np.ndarray) -> None:
        gaps = np.diff(places)
        slopes = np.divide(np.diff(values), gaps, np.zeros(len(gaps)), where=gaps > 0)
        self._rows = aligned_zeros((len(places), 4))
        self._rows[...] = np.column_stack([places, values, np.r_[0, slopes], np.r_[slopes, 0]])
        counts = [len(places) * 3 // 2]
        while counts[-1] < _MOST_BUCKETS:
            counts.append(2 * counts[-1])

        def bucket_of_rows(count: int, is_geometric: bool) -> tuple[np.ndarray, float, float]:
            keys = _key(places, is_geometric)
            per_bucket = count / (keys[-1] - keys[0] + is_geometric)
            return np.floor((keys - keys[0]) * per_bucket).astype(int), keys[0], per_bucket

        ways = [(n, kind) for n in counts for kind in (False, True)[: 1 + (places[0] > 0)]]
        count, self.is_geometric = min(
            ways, key=lambda way: (np.diff(bucket_of_rows(*way)[0]) == 0).sum()
        )
        homes, *spacing = bucket_of_rows(count, self.is_geometric)
        first, end = (np.searchsorted(homes, np.arange(count + 2), s) for s in ("left", "right"))
        self._buckets = buckets = aligned_zeros((count + 2, 4))
        buckets[...] = self._rows[end - 1]
        buckets[end == first, 2] = buckets[end == first, 3]
        crowded = np.column_stack([first * np.nan, first, np.maximum(first - 1, 0), end - 1])
        buckets[end - first > 1] = crowded[end - first > 1]
        self.numbers = (buckets.ctypes.data, self._rows.ctypes.data, *places[[0, -1]], *spacing)


@functools.cache
def _in_kernels(ways: tuple[tuple[bool, bool], ...], is_log: bool) -> Function:
    """For each input, whether it is a logarithm and its buckets geometric."""

    def lookup(*operands: Lanes) -> Lanes:
        numbers, inputs = operands[: -len(ways)], operands[-len(ways) :]
        found, *more = (_along(x, numbers[6 * n :][:6], *ways[n]) for n, x in enumerate(inputs))
        if more:  # then the lines give the number of the row, with its fraction
            cells, columns = numbers[12:]
            i, j = (floor(maximum(one, 0.0)) for one in (found, *more))
            corner, along, across, twist = gather(cells, i * columns + j)
            found = (corner + (found - i) * along) + (more[0] - j) * (across + (found - i) * twist)
        found = exp(found) if is_log else found
        for value in inputs:
            found = where(value == value, found, value)
        return found

    return Function(lookup)


class Lookup(Special):
    """`rows` has a column for each input, and then the output. Raises ValueError."""

    def __init__(self, name: str, rows: np.ndarray, scales: Sequence[Scale]) -> None:
        self.name, self.rows, (*self._scales, self._output) = name, rows, scales
        self.inputs, self.output = tuple(s.dimension for s in self._scales), self._output.dimension
        if not 2 <= len(rows) <= MAX_ROWS:
            raise ValueError(f"a table needs from 2 to {MAX_ROWS} rows, not {len(rows)}")
        with np.errstate(all="ignore"):
            if not all(abs(s.values(c)).max() < 1e300 for s, c in zip(scales, rows.T, strict=True)):
                raise ValueError("a value overflows. Is a column under log10 no logarithm?")
        self._knots, self._values = _on_line(rows) if len(scales) == 2 else _on_lattice(rows)
        self.ranges = [s.values(k[[0, -1]]) for s, k in zip(self._scales, self._knots, strict=True)]
        """The ends of each input, in base units."""
        self.missed = 0
        """How many values beyond them it has been asked for, outside kernels."""

        heights = self._output.natural(self._values)
        self._lines = [
            _Line(scale.natural(knots), heights if heights.ndim == 1 else np.arange(len(knots)))
            for scale, knots in zip(self._scales, self._knots, strict=True)
        ]
        self.numbers = tuple(float(number) for line in self._lines for number in line.numbers)
        if heights.ndim > 1:
            padded = np.pad(heights, (0, 1), "edge")
            along, across = np.diff(padded, axis=0), np.diff(padded, axis=1)
            self._cells = aligned_zeros((*heights.shape, 4))
            self._cells[...] = np.dstack([heights, along[:, :-1], across[:-1], np.diff(along)])
            self.numbers += float(self._cells.ctypes.data), heights.shape[1]
        pairs = zip(self._scales, self._lines, strict=True)
        ways = tuple((scale.is_log, line.is_geometric) for scale, line in pairs)
        self.in_kernels = _in_kernels(ways, self._output.is_log)

    def __call__(self, *operands: Any) -> Any:
        places = [scale.stored(x) for scale, x in zip(self._scales, operands, strict=True)]
        if len(places) == 1:
            return self._output.values(np.interp(places[0], self._knots[0], self._values))
        from scipy.ndimage import map_coordinates  # slow to import

        pairs = zip(places, self._knots, strict=True)
        rows = np.array(np.broadcast_arrays(*(np.interp(x, k, range(len(k))) for x, k in pairs)))
        flat = np.nan_to_num(rows).reshape(2, -1)
        found = map_coordinates(self._values, flat, order=1, mode="nearest")
        return self._output.values(found.reshape(rows.shape[1:]) + 0 * rows.sum(axis=0))

    def strays(self, node: Node) -> Node | None:
        """The tree that is 1 where this one reads the table beyond its ends, if it has the table.
        A part that a test switches off does not count.
        """
        if not isinstance(node, Call) or self not in specials_of(node):
            return None
        found = [self.strays(one) for one in node.operands]
        if node.function is self:
            for value, (low, high) in zip(node.operands, self.ranges, strict=True):
                found.append(Call("<", (value, Constant(low - _MARGIN * abs(low)))))
                found.append(Call(">", (value, Constant(high + _MARGIN * abs(high)))))
        elif node.function == "where":
            branches = (one or Constant(0.0) for one in found[1:])
            found[1:] = [Call("where", (node.operands[0], *branches))]
        any_part = Call("or", tuple(one for one in found if one))
        tests = [one for one in node.operands if node.function == "*" and _is_test(one)]
        return Call("and", (*tests, any_part))

    def note(self, tree: Node, values: Values) -> None:
        if strays := self.strays(tree):
            self.missed += int(evaluate(strays, values).sum())

    def rows_at(self) -> np.ndarray:
        """The first input of each row, in base units."""
        return self._scales[0].values(self._knots[0])

    def describe_ranges(self, units: Units) -> str:
        """In words."""
        pairs = zip(self.ranges, self.inputs, strict=True)
        return ", and ".join(
            " to ".join(units.show(x, d or NUMBER) for x in ends) for ends, d in pairs
        )


def _is_test(node: Node) -> bool:
    name = node.function if isinstance(node, Call) else None
    return isinstance(name, str) and name.split()[0] in (*COMPARISONS, "and", "or", "not")


def _on_line(rows: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    places, values = np.array(rows[::-1].T if rows[0, 0] > rows[-1, 0] else rows.T)
    if (np.diff(places) < 0).any():
        raise ValueError(f"the rows are not in order of the input. {_FOR_TWO}")
    if places[0] == places[-1] or (places[2:] == places[:-2]).any():
        raise ValueError(f"values of the input repeat. {_FOR_TWO}")
    return [places], values


def _on_lattice(rows: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    (first, i), (second, j) = (np.unique(column, return_inverse=True) for column in rows.T[:2])
    sizes = len(first), len(second)
    if min(sizes) < 2 or not len(rows) == math.prod(sizes) == len(set(i * sizes[1] + j)):
        raise ValueError(
            f"the inputs have {sizes[0]} and {sizes[1]} values, but the {len(rows)} rows are not "
            "one for each pair. Each input needs two values or more"
        )
    values = np.zeros(sizes)
    values[i, j] = rows[:, 2]
    return [first, second], values
