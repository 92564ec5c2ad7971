"""Count the cells in which the physics reads a table beyond its ends."""

from hydro.eulerian.cells import cell_of, value_in
from hydro.eulerian.domain import Domain
from hydro.eulerian.model import Model, StoredState
from hydro.kernels.common import add_up
from hydro.kernels.pipeline import ONE, Field, Pipeline
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.problem.strays import strays_of
from hydro.solver import Entry


def strays_in(pipeline: Pipeline, model: Model, state: StoredState) -> dict[Entry, Field]:
    """For each table's column of the history, 1 in such a cell."""
    return {
        Entry(column, True): pipeline.map(
            value_in, cell_of(pipeline, model, state, [formula]), model.clock.law(formula)
        )
        for column, formula in strays_of(model.setup).items()
    }


class Census:
    """In a sweep of its own."""

    def __init__(self, domain: Domain) -> None:
        pipeline, self._model = Pipeline(), domain.model
        for entry, value in strays_in(pipeline, self._model, self._model.stored("state")).items():
            pipeline.fold(entry, add_up, value, ONE)
        self._sweep = domain.sweep(pipeline, "state")

    def __call__(self, state: BlockArray, time: float) -> dict[Entry, float]:
        self._model.clock.set(time)
        counts = sum(ranks.gather(self._sweep.run(state).sum(axis=(0, 2))))
        return dict(zip(self._sweep.names, counts, strict=True))  # type: ignore[arg-type]
