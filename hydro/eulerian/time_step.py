"""The limit that the cells of a state set on the time step."""

from collections.abc import Sequence
from functools import cached_property

from hydro.eulerian.cfl import cfl_rates, crossing_rate
from hydro.eulerian.domain import Domain
from hydro.eulerian.mhd.induction import Induction
from hydro.eulerian.model import Model, StoredState
from hydro.eulerian.term import Term
from hydro.kernels.common import largest, peak
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import Field, Pipeline
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import BlockArray
from hydro.numerics.steepening import SLOWDOWN
from hydro.parallel.ranks import ranks
from hydro.physics.euler import Conserved


@pointwise
def _of_contacts(gas: Conserved, spacing: State, *orbit: Lanes) -> Lanes:
    """The limit that steepening sets."""
    return SLOWDOWN * crossing_rate(gas.momentum * (1 / gas.density), spacing, *orbit)


def _rate(pipeline: Pipeline, model: Model, terms: Sequence[Term], state: StoredState) -> Field:
    field = Induction(pipeline, model).centred(state.field)
    rates = [rate for term in terms if (rate := term.cfl_rate(pipeline, state.gas))]
    if model.scheme.sharp_contacts and not (model.dimensions == 1 and model.has_half_step):
        rates.append(
            pipeline.map(_of_contacts, state.gas, model.spacing(pipeline)[:-1], *model.orbit)
        )
    return pipeline.map(largest, (*rates, cfl_rates(pipeline, model, state, field)))


def add_cfl_rate(
    pipeline: Pipeline, model: Model, terms: Sequence[Term], state: StoredState
) -> None:
    """Make the largest rate of the flow and of the terms the pipeline's last total."""
    pipeline.fold("cfl_rate", peak, _rate(pipeline, model, terms, state))


class CflRate:
    """That of a state for which no other sweep has found it."""

    def __init__(self, domain: Domain, terms: Sequence[Term]) -> None:
        self._domain, self._terms = domain, terms

    @cached_property
    def _sweep(self) -> Sweep:
        pipeline, model = Pipeline(), self._domain.model
        add_cfl_rate(pipeline, model, self._terms, model.stored("state"))
        return self._domain.sweep(pipeline, "state")

    def __call__(self, state: BlockArray) -> float:
        """The largest on any rank."""
        if not self._domain.setup.has_gas:
            return 0.0
        self._sweep.run(state)
        return ranks.maximum(self._sweep.peak)

    def limiting_cell(self, state: BlockArray, free: BlockArray) -> tuple[int, ...]:
        """Where it is largest."""
        pipeline, model, domain = Pipeline(), self._domain.model, self._domain
        pipeline.store(
            model.stored("result").gas[0],
            _rate(pipeline, model, self._terms, model.stored("state")),
        )
        domain.sweep(pipeline, "state", "result").run(state, free)
        found: list[tuple[float, tuple[int, ...]]] = [(-1.0, ())]
        for patch in domain.patches():
            rates = patch.view(free)[0]
            found.append((rates.max(), patch.first_cell(rates == rates.max(), patch.block.box)))
        return max(ranks.gather(max(found)))[1]
