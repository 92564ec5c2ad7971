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
    """With a number for each process. A vector has the largest of its components'."""

    ranges: np.ndarray
    """Of its field; none is smaller than round-off."""
    changes: np.ndarray
    """The range of the change."""
    largest: np.ndarray
    """The largest change."""


class Ranges:
    """For the fields that each process smooths."""

    def __init__(self, domain: Domain, processes: Sequence[DiffusiveTerm]) -> None:
        pipeline, model, self._counts = Pipeline(), domain.model, []
        for term in processes:
            (before, size), (after, _) = (
                term.smoothed(pipeline, model.stored(name)) for name in ("state", "result")
            )
            for pair in zip(before, after, strict=True):
                pipeline.fold("range", extremes, pipeline.map(_signed, *pair, size), size=6)
            self._counts.append(len(before))
        self._sweep = domain.sweep(pipeline, "state", "result")

    def of(self, state: BlockArray, later: BlockArray) -> Variation:
        """From a state to a later one."""
        totals, found = self._sweep.run(state, later), []
        own = [largest_of(totals[:, n : n + 6]) for n in range(0, totals.shape[1], 6)]
        for rows in np.split(np.max(ranks.gather(own), axis=0), np.cumsum(self._counts)[:-1]):
            noise = _ROUND_OFF * rows[:, 4].max() + 1e-300
            spread, change = (rows[:, :4:2] + rows[:, 1::2]).max(axis=0)
            most = rows[:, 2:4].max()
            found.append(
                (max(spread, noise), change * (change > 1e-4 * noise), most * (most > noise))
            )
        return Variation(*np.transpose(found))
