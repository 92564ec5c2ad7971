"""Between stored states and primitive fields in the middle of the cells."""

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.eulerian.mhd.induction import Induction
from hydro.eulerian.model import Model, StoredState
from hydro.kernels.lanes import Lanes, pointwise
from hydro.kernels.pipeline import Pipeline
from hydro.mesh.block import BlockArray
from hydro.physics.euler import Conserved, Gas
from hydro.physics.mhd import with_field
from hydro.physics.state import MAGNETIC


@pointwise
def per_mass(amount: Lanes, density: Lanes) -> Lanes:
    """X from ρX."""
    return amount / density


def primitives(pipeline: Pipeline, model: Model, state: StoredState) -> Gas:
    """The primitive state, without the tracers."""
    gas = pipeline.map(Conserved.primitive, state.gas, model.local_eos)
    return with_field(gas, Induction(pipeline, model).centred(state.field))


class FieldReader:
    """Gives the fields of a state by name, in the order of the axes."""

    def __init__(self, domain: Domain) -> None:
        pipeline, state = Pipeline(), domain.model.stored("state")
        tracers = pipeline.map(per_mass, state.tracers, state.gas.density)
        pipeline.store(
            domain.model.stored("result"), (primitives(pipeline, domain.model, state), tracers)
        )
        self._domain, self._sweep = domain, domain.sweep(pipeline, "state", "result")

    def __call__(self, state: BlockArray, free: BlockArray) -> dict[str, np.ndarray]:
        """They may lie in the free array."""
        model, names = self._domain.model, self._domain.setup.fields
        self._sweep.run(state, free)
        values = self._domain.as_fields(free)
        found = dict(zip(model.names, values, strict=True))
        if model.magnetic and model.setup.units:
            values[MAGNETIC : model.width] *= model.setup.system.field
        if "temperature" in names:
            found["temperature"] = model.eos.temperature(found["density"], found["pressure"])
        return {name: found[name] for name in names}
