"""A stage that is not whole until terms have worked on its result, across whole rings or sides."""

from collections.abc import Sequence

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.eulerian.stage import Stage, finishing
from hydro.eulerian.term import Term, completing
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import BlockArray


class CompletedStage:
    """It stands in for the stage's sweep, but always runs on all tiles."""

    def __init__(self, domain: Domain, terms: Sequence[Term], sweep: Sweep) -> None:
        self._sweep, self._terms = sweep, completing(terms)
        self._finish = domain.sweep(finishing(domain.model, terms), "state")
        self.names, self.peak = sweep.names + self._finish.names, 0.0

    def run(self, *arrays: BlockArray, tiles: np.ndarray | None = None) -> np.ndarray:
        """See `Sweep.run`. The last array is the result."""
        first = self._sweep.run(*arrays)
        for term in self._terms:
            term.complete_stage(arrays[-1], True)
        last = self._finish.run(arrays[-1])
        self.peak = self._finish.peak
        return np.concatenate([first, last], axis=1)


def stage_on(
    domain: Domain, terms: Sequence[Term], blended: bool, careful: bool
) -> Sweep | CompletedStage:
    """A `Stage`, compiled."""
    pipeline = Stage(domain.model, terms, blended, careful).pipeline
    sweep = domain.sweep(pipeline, "state", "start", "result")
    return CompletedStage(domain, terms, sweep) if completing(terms) else sweep
