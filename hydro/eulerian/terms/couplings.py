"""The limit on the step where sources, cooling and damping meet. See `problem.couplings`."""

from functools import cached_property

from hydro.eulerian.cells import Cell, cell_of
from hydro.eulerian.model import Model
from hydro.eulerian.term import Term
from hydro.kernels.cache import compiling
from hydro.kernels.common import largest_size, peak
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import Pipeline, number
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.problem.couplings import coupled_laws, coupling_rate, is_coupled


@pointwise
def _rate(
    cell: Cell, laws: State, floor: Lanes, curvatures: State, frame: Lanes, azimuth: int
) -> Lanes:
    """`coupling_rate`, with a floor on the temperature, and for each component of gravity the κ of
    the orbits. `frame` is the speed of that.
    """
    gas = cell.gas.primitive(cell.eos)
    speed = gas.fastest_wave(cell.eos) + largest_size(gas.velocity)
    swirl = gas.velocity[azimuth] + frame
    return coupling_rate(
        lambda factor: cell.variables(gas.replace(pressure=factor * gas.pressure)),
        laws,
        cell.eos,
        State(gas.density, speed, cell.gas.thermal_energy(), *cell.fractions()),
        cell.variables()["temperature"] > 1.01 * floor,
        curvatures * (swirl * swirl),
    )


class Couplings(Term):
    """It changes nothing."""

    @classmethod
    def is_in(cls, model: Model, name: str) -> bool:
        return is_coupled(model.setup)

    @cached_property
    @compiling()
    def _fastest(self) -> Sweep:
        pipeline, model, setup = Pipeline(), self.model, self.model.setup
        cell = cell_of(pipeline, model, model.stored("state"), setup.laws)
        laws, floor = coupled_laws(setup, model.clock), number(setup.physics.temperature_floor or 0)
        metric, azimuth = model.metric, model.grid.azimuth
        axes = map(model.grid.components.index, setup.physics.gravity or ())
        curvatures = tuple(
            model.scaled(pipeline, number(model.per_widths[n]), metric.curvature(n))
            if azimuth in metric.curving(n)
            else 0.0
            for n in axes
        )
        speed = model.frame_speed(pipeline, metric.length(azimuth))
        pipeline.fold(
            "rate", peak, pipeline.map(_rate, cell, laws, floor, curvatures, speed, azimuth)
        )
        return self.domain.sweep(pipeline, "state")

    def limiting_rate(self, state: BlockArray, time: float) -> float:
        self.model.clock.set(time)
        self._fastest.run(state)
        return ranks.maximum(self._fastest.peak)
