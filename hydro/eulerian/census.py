"""Count the cells in which the physics reads a table beyond its ends."""

from hydro.eulerian.cells import cell_of, value_in
from hydro.eulerian.domain import Domain
from hydro.kernels.common import add_up
from hydro.kernels.pipeline import ONE, Pipeline
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.problem.strays import strays_of
from hydro.solver import Entry


class Census:
    """For a setup that has any such table."""

    def __init__(self, domain: Domain) -> None:
        pipeline, self._model = Pipeline(), domain.model
        for column, formula in strays_of(domain.setup).items():
            cell = cell_of(pipeline, domain.model, domain.model.stored("state"), [formula])
            is_outside = pipeline.map(value_in, cell, domain.model.clock.law(formula))
            pipeline.fold(Entry(column, True), add_up, is_outside, ONE)
        self._sweep = domain.sweep(pipeline, "state")

    def __call__(self, state: BlockArray, time: float) -> dict[Entry, float]:
        self._model.clock.set(time)
        counts = sum(ranks.gather(self._sweep.run(state).sum(axis=(0, 2))))
        return dict(zip(self._sweep.names, counts, strict=True))  # type: ignore[arg-type]
