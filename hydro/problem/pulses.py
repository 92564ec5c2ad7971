"""Keep the steps from passing over what a formula does in time, such as a short pulse."""

import bisect
import itertools
import math
from collections.abc import Iterator

import numpy as np

from hydro.formulas.expression import Call, Node, calls_in, evaluate, variables_of
from hydro.formulas.functions import COMPARISONS
from hydro.formulas.lookup import Lookup
from hydro.names import quote
from hydro.problem.setup import Setup

_BEND, _NEGLIGIBLE = 5e-3, 1e-6
"""In an interval a function may miss its chord by this share of its integral there, or by that
share of its whole integral."""
_MOST_INTERVALS, _MOST_ROOTS, _HALVINGS = 100_000, 500, 46
_MOST_PASSED = 6
_UNFOLLOWED = (
    "a wave or an external field jumps or swings within one step, and light needs steps of one "
    "length. Smooth it, or use more cells."
)


def _functions_of_time(node: Node) -> Iterator[Node]:
    if variables_of(node) == {"t"}:
        yield node
    elif isinstance(node, Call):
        for operand in node.operands:
            yield from _functions_of_time(operand)


def _switches(part: Node) -> Iterator[Node]:
    """What is zero where something may happen: each of its terms, and each test's difference."""
    for node in calls_in(part):
        if isinstance(node.function, str) and node.function.split()[0] in COMPARISONS:
            yield from (Call("-", pair) for pair in itertools.pairwise(node.operands))
        elif node.function in ("+", "-"):
            yield node


def _roots(node: Node, times: np.ndarray) -> np.ndarray:
    def is_above(at: np.ndarray) -> np.ndarray:
        return np.broadcast_to(evaluate(node, {"t": at}) > 0, at.shape)

    signs = is_above(times)
    places = np.flatnonzero(signs[1:] != signs[:-1])[:_MOST_ROOTS]
    low, high = times[places], times[places + 1]
    for _ in range(50 * bool(len(places))):
        is_before = is_above(middle := (low + high) / 2) == signs[places]
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return high


def _samples(part: Node, end: float) -> np.ndarray:
    """Times all over the run, and close about the start, each switch and each row of a table."""
    even = end * np.append(np.geomspace(1e-15, 1e-4, 200), np.linspace(0, 1, 20_001))
    marks = [_roots(one, np.unique(even)) for one in itertools.islice(_switches(part), 100)]
    offsets = end * np.geomspace(1e-14, 1e-4, 100)
    near = np.concatenate([[], *marks])[:_MOST_ROOTS, None] + np.r_[0, offsets, -offsets]
    rows = [one.function.rows_at() for one in calls_in(part) if isinstance(one.function, Lookup)]
    return np.unique(np.concatenate([even, near.ravel(), *rows]).clip(0, end))


def _edges(part: Node, end: float) -> np.ndarray | None:
    """Halve the run until the function is nearly a line in each interval. None if it never is."""

    def value(at: np.ndarray) -> np.ndarray:
        return np.nan_to_num(evaluate(part, {"t": at}), posinf=0, neginf=0)

    edges, times = np.array([0, end]), _samples(part, end)
    for _ in range(_HALVINGS):
        times = np.union1d(times, (edges[:-1, None] + np.diff(edges)[:, None] * np.arange(8) / 8))
        middles, widths = (times[1:] + times[:-1]) / 2, np.diff(times)
        values, starts = value(middles), np.searchsorted(times, edges[:-1])
        off, size = (
            np.add.reduceat(abs(one) * widths, starts)
            for one in (values - np.interp(middles, edges, value(edges)), values)
        )
        if not (bends := off > np.maximum(_BEND * size, _NEGLIGIBLE * size.sum())).any():
            break
        if (
            len(edges := np.union1d(edges, (edges[:-1] + np.diff(edges) / 2)[bends]))
            > _MOST_INTERVALS
        ):
            return None
    return edges


class Pulses:
    """Watches the parts of a setup's formulas that depend on the time alone."""

    def __init__(self, setup: Setup) -> None:
        self.warnings: list[str] = []
        found = [np.zeros(0)]
        for formula in setup.drivers:
            for part in dict.fromkeys(_functions_of_time(formula.tree)):
                with np.errstate(all="ignore"):
                    edges = _edges(part, setup.time.end) if isinstance(part, Call) else found[0]
                if edges is None:
                    self.warnings.append(
                        f"{quote(formula.text)} changes too often for the steps to follow it by "
                        "themselves, so its effect may be far off. Set a short time.max_step."
                    )
                found.append(found[0] if edges is None else edges)
        self._edges = np.unique(np.concatenate(found)).tolist()

    def note_step(self, time: float, dt: float) -> None:
        """Warn if one that had no horizon has covered many intervals."""
        passed = bisect.bisect(self._edges, time + dt) - bisect.bisect(self._edges, time)
        if passed > _MOST_PASSED and _UNFOLLOWED not in self.warnings:
            self.warnings.append(_UNFOLLOWED)

    def horizon(self, time: float) -> float:
        """How far a step from this time may go: it covers two intervals at most."""
        ahead = bisect.bisect_right(self._edges, time) + 1
        return self._edges[ahead] if ahead < len(self._edges) else math.inf
