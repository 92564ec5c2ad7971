"""The error of a snapshot against an exact solution."""

import math

import numpy as np

from hydro.exact.solutions import ExactSolution
from hydro.snapshot import Snapshot

Errors = dict[str, dict[str, float]]


def error_norms(snapshot: Snapshot, exact: ExactSolution) -> Errors:
    """For each field, the volume-weighted mean and root mean square of |error|, and its maximum."""
    grid, errors = snapshot.grid, {}
    shape = tuple(map(len, grid.box))
    volumes = snapshot["volume"].reshape(shape)
    for name in exact.names:
        field, sums, largest = snapshot[name].reshape(shape), np.zeros(3), 0.0
        for box in grid.slabs():
            cells = tuple(slice(part.start, part.stop) for part in box)
            error = np.abs(field[cells] - exact.values(name, box, snapshot.time))
            sums += [(volumes[cells] * error**power).sum() for power in range(3)]
            largest = max(largest, float(error.max()))
        volume, first, second = sums.tolist()
        errors[name] = {"l1": first / volume, "l2": math.sqrt(second / volume), "linf": largest}
    return errors
