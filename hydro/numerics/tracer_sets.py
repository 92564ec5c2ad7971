"""Find the sets of tracers that add up to one, as mass fractions do, so that they can stay so."""

import logging
from collections.abc import Callable, Iterable

import numpy as np

from hydro.parallel.ranks import ranks

Samples = Callable[[], Iterable[np.ndarray]]
"""This rank's values of all tracers, a part at a time, each as [tracer, place]."""

_TOLERANCES = (1e-12, 1e-6)
"""Round-off; and failing that, the last digit of a table."""

_MOST_TRIALS = 100_000


def _subset(rows: np.ndarray, candidates: list[int], tolerance: float) -> list[int] | None:
    """Tracers, with the first candidate and as many others as can be, that make one in all rows."""
    later = np.cumsum(rows[:, candidates[::-1]], axis=1)[:, ::-1]
    trials = [(1, candidates[:1])]
    for _ in range(_MOST_TRIALS):
        if not trials:
            break
        position, chosen = trials.pop()
        total = rows[:, chosen].sum(axis=1)
        most = total + (later[:, position] if position < len(candidates) else 0)
        if (total > 1 + tolerance).any() or (most < 1 - tolerance).any():
            continue
        if position == len(candidates):
            return chosen
        trials += [(position + 1, chosen), (position + 1, [*chosen, candidates[position]])]
    return None


def _worst_place(samples: Samples, chosen: list[int]) -> tuple[float, list[float]]:
    """The largest departure of the sum from one, and all tracers where that is."""
    found: list[tuple[float, list[float]]] = [(0.0, [])]
    for part in samples():
        if (part := part[:, np.isfinite(part).all(axis=0)]).size:
            errors = np.abs(part[chosen].sum(axis=0) - 1)
            found.append((float(errors.max()), part[:, errors.argmax()].tolist()))
    return max(ranks.gather(max(found)))


def find_sets(names: list[str], bounds: np.ndarray, samples: Samples) -> np.ndarray:
    """The number of each tracer's set, or −1.

    A guess from a few places is tried on all, and the place where it fails most joins the few.
    """
    fractions = [n for n, (low, high) in enumerate(bounds) if low > -1e-6 and high < 1 + 1e-6]
    sets, rows = np.full(len(names), -1), np.zeros((0, len(names)))

    def search(first: int, others: list[int], tolerance: float) -> list[int]:
        nonlocal rows
        while chosen := _subset(rows, [first, *(n for n in others if n != first)], tolerance):
            error, row = _worst_place(samples, chosen)
            if error <= 2 * tolerance:
                return chosen
            rows = np.vstack([rows, row])
        return []

    for tolerance in _TOLERANCES:
        for first in fractions:
            if sets[first] < 0:
                chosen = search(first, [n for n in fractions if sets[n] < 0], tolerance)
                sets[chosen * (len(chosen) > 1)] = first
    for first in fractions:
        if sets[first] < 0 and len(chosen := search(first, fractions, _TOLERANCES[0])) > 1:
            logging.getLogger("hydro").warning(
                "Warning: the sum of %s will drift from one, since some of them belong to another "
                "such set. Give each set tracers of its own.",
                ", ".join(names[n] for n in sorted(chosen)),
            )
            break
    return sets
