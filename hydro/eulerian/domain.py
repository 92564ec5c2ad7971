"""A model on its block: the arrays that never change, and the sweeps over them."""

from hydro.config.schema import Setup
from hydro.eulerian.model import Model
from hydro.kernels.pipeline import Pipeline
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import Block, BlockArray
from hydro.parallel.threads import Team


class Domain:
    """What the parts of the solver share."""

    def __init__(self, setup: Setup, model: Model, block: Block, team: Team) -> None:
        self.setup, self.grid = setup, setup.mesh.grid
        self.model, self.block, self.team = model, block, team
        self.arrays: dict[str, BlockArray] = {}
        """Stored fields, by name. For states, which change places, one stands as the example."""

    def sweep(self, pipeline: Pipeline, *states: str) -> Sweep:
        """Compile a pipeline. Its `run` takes these states, in order."""
        arrays = dict.fromkeys(states, self.arrays["state"])
        return Sweep(pipeline, self.block, self.team, arrays | self.arrays)

    def kinds(self, axis: int) -> tuple[str, str]:
        """The boundaries at both ends of an axis; of a side with parts, that of the last."""
        lower, upper = list(self.setup.mesh.axes.values())[axis].boundary
        return lower.parts[-1].kind, upper.parts[-1].kind
