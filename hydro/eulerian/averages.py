"""The corrections that make a stage of fourth order, on equal Cartesian cells.

The mean primitive state of each cell is reconstructed along each axis, which gives means over the
faces. One Riemann problem is solved for those. The mean flux differs from its solution by a term
of second order, for which central differences are good enough.
"""

from hydro.eulerian.model import Model
from hydro.eulerian.profiles import Profile, lines_of
from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, stencil
from hydro.numerics.averages import covariance, flux_excess, to_averages, with_mean_of
from hydro.physics.euler import Conserved, Gas
from hydro.physics.state import along


@pointwise
def _mean_per_mass(density: State, value: State, share: Lanes) -> Lanes:
    """The mean of X, from that of ρX over that of ρ."""
    return value[0][1] - share * covariance(density, value) / density[0][1]


@pointwise
def _carried(density: State, speed: State, value: State, share: Lanes) -> Lanes:
    """The mean of ρuX over a cell, less the mean of ρu times that of X."""
    return share * covariance(density * speed, value)


@pointwise
def _on_faces(faces: State, means: State, carried: State, flows: State) -> State:
    """(down, up) from the stored value to those with which the mass flux gives the mean flux."""
    extra = 0.5 * (carried[:2] + carried[1:]) if carried else State(0.0, 0.0)
    lower, upper = (means[1] - means[0]) + where(
        abs(flows) > 1e-100 * abs(extra), extra / flows, 0.0
    )
    return State(faces[0] - lower, faces[1] + upper)


class Averages:
    """Adds them to a pipeline, for the primitive state of a stored one."""

    def __init__(self, pipeline: Pipeline, model: Model, cells: Gas) -> None:
        self._pipeline, self._model = pipeline, model
        lines = lines_of(pipeline, model, cells, 1)
        self.change, self.share = pipeline.map(to_averages, lines, model.local_eos)
        self.cells: Gas = pipeline.map(total, cells, self.change).replace(density=cells.density)
        """The mean primitive state."""

    def _across(self, value: Field | Gas, axis: int) -> tuple[Fields, ...]:
        lines = lines_of(self._pipeline, self._model, value, 1)
        return lines[:axis] + lines[axis + 1 :]

    def flux(self, flux: Conserved, axis: int) -> Conserved:
        """The mean over a face, from the flux of the mean states. Both are seen along the axis."""
        if self._model.dimensions == 1:
            return flux
        lines, eos = self._across(along(self.cells, axis), axis), self._model.local_eos
        excess = self._pipeline.map(flux_excess, lines, self.share, eos)
        return self._pipeline.map(with_mean_of, flux, stencil(excess, axis, -1, 0))

    def scalar(self, value: Field) -> Field:
        """The mean of a quantity per unit mass."""
        lines = (lines_of(self._pipeline, self._model, x, 1) for x in (self.cells.density, value))
        return self._pipeline.map(_mean_per_mass, *lines, self.share)

    def scalar_profile(self, found: Profile, means: Fields, flow: Field, axis: int) -> Profile:
        """From that about the second of the `means` to one about the first, the stored value."""
        carried: Fields = ()
        if self._model.dimensions > 1:
            factors = self.cells.density, self.cells.velocity[axis], means[1]
            lines = (self._across(one, axis) for one in factors)
            carried = stencil(self._pipeline.map(_carried, *lines, self.share), axis, -1, 1)
        terms = (found.down, found.up), means, carried, stencil(flow, axis, 0, 1)
        down, up = self._pipeline.map(_on_faces, *terms)
        return Profile(down, up, found.rise)
