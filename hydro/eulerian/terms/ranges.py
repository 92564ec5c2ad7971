"""How widely the fields that diffuse vary over the mesh, and how widely their changes do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.eulerian.terms.diffusive import DiffusiveTerm
from hydro.kernels.common import extremes, largest_of
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import Pipeline
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks

_ROUND_OFF = 1e-11


@pointwise
def _signed(value: Lanes, later: Lanes, size: Lanes) -> State:
    """A value, its negative, its change, that one's negative, and its size."""
    return State(value, -value, later - value, value - later, size)


class Variation(NamedTuple):
    """With a number for each field."""

    ranges: np.ndarray
    """None is smaller than round-off."""
    changes: np.ndarray
    """The range of the change."""
    largest: np.ndarray
    """The largest change."""
    contrast: np.ndarray
    """The range that it would have if it varied as much as the density does."""


class Ranges:
    """For the fields that the processes smooth."""

    def __init__(self, domain: Domain, processes: Sequence[DiffusiveTerm]) -> None:
        pipeline, model = Pipeline(), domain.model
        self.owners: list[DiffusiveTerm] = []
        """The process of each field."""
        for term in processes:
            (before, size), (after, _) = (
                term.smoothed(pipeline, model.stored(name)) for name in ("state", "result")
            )
            for pair in zip(before, after, strict=True):
                pipeline.fold("range", extremes, pipeline.map(_signed, *pair, size), size=6)
            self.owners += [term] * len(before)
        density = model.stored("state").gas.density
        pipeline.fold("density", extremes, pipeline.map(_signed, *[density] * 3), size=6)
        self._sweep = domain.sweep(pipeline, "state", "result")
        self._are_kin = np.array([[a is b for a in self.owners] for b in self.owners])

    def of(self, state: BlockArray, later: BlockArray) -> Variation:
        """From a state to a later one."""
        totals = self._sweep.run(state, later)
        own = [largest_of(totals[:, n : n + 6]) for n in range(0, totals.shape[1], 6)]
        found = np.max(ranks.gather(own), axis=0)
        (highest, lowest, *_), rows = found[-1], found[:-1]
        noise = _ROUND_OFF * rows[:, 4] + 1e-300
        spread, change = (rows[:, :4:2] + rows[:, 1::2]).T
        most = rows[:, 2:4].max(axis=1)
        return Variation(
            np.maximum(spread, noise),
            change * (change > 1e-4 * noise),
            most * (most > noise),
            rows[:, 0] * (1 + lowest / highest),
        )

    def of_vectors(self, values: np.ndarray) -> np.ndarray:
        """For each field, the largest value among those of its process."""
        return (values * self._are_kin).max(axis=1)
