"""Between levels, a coarse face takes the mean of the fine fluxes through it, and a coarse edge
that of the fine EMFs along it (Berger and Colella 1989; Balsara 2001). On a uniform mesh all of
these functions return what they get.
"""

from typing import NamedTuple

from hydro.eulerian.mhd.induction import Emfs
from hydro.eulerian.model import Model
from hydro.kernels.common import largest_size, smallest
from hydro.kernels.lanes import Lanes, State, maximum, pointwise, where
from hydro.kernels.pipeline import (
    HERE,
    Field,
    Fields,
    Pipeline,
    Scratch,
    Uniform,
    stencil,
    stored,
    uniform,
)
from hydro.mesh.metric import Product
from hydro.physics.euler import Conserved
from hydro.physics.state import DENSITY, MAGNETIC, MOMENTUM

EQUILIBRIUM = stored("equilibrium", 2)
"""The `thermal_state` at time zero, if that was hydrostatic."""

_FAR = 0.1
"""The relative change from which gas has left that."""


class Averaging(NamedTuple):
    """How that mean is taken."""

    weight: Product
    """Its parts along the face or edge count."""
    edge: int | None = None
    """For an EMF, the other axis on whose faces it lies."""
    has_pressure: bool = False
    """Then the weights are scaled to add up to one, so that gas at rest stays so."""


@pointwise
def _copy(value: Lanes) -> Lanes:
    """The same, as a result of its own."""
    return value * 1.0


@pointwise
def thermal_state(gas: Conserved, has_energy: bool) -> State:
    """The density and the heat; for isothermal gas, the density twice."""
    return State(gas.density, gas.thermal_energy() if has_energy else gas.density)


@pointwise
def nearness(now: State, then: State) -> Lanes:
    """From 1, if two such states are the same, to 0 if they are `_FAR` apart."""
    change = largest_size(now / then - 1) * (1 / _FAR)
    return maximum(1 - change * change, 0.0)


@pointwise
def _leaning(shared: Lanes, own: Lanes, near: State, is_on: Lanes) -> Lanes:
    """Towards the block's own, as far as both cells are near their equilibrium."""
    return where(own == shared, own, shared + (is_on * smallest(near)) * (own - shared))


class SharedFluxes:
    """Marks those of a pipeline."""

    def __init__(self, pipeline: Pipeline, model: Model) -> None:
        self._pipeline, self._model, self._metric = pipeline, model, model.metric

    def _shared(self, one: Field, ways: dict[int, Averaging], keeps: bool = False) -> Field:
        """Unless it `keeps` the block's own values too, they are replaced where they lie."""
        ways = {axis: way for axis, way in ways.items() if self._model.grid.resolves(axis)}
        if not (self._model.is_refined and ways) or isinstance(one.source, Uniform):
            return one
        is_taken = any(one in fields for fields in self._pipeline.shared.values())
        if keeps or is_taken or one.offset != HERE or not isinstance(one.source, Scratch):
            one = self._pipeline.map(_copy, one)
        self._pipeline.share(one, ways)
        return one

    def _area(self, axis: int, momentum: int = 0) -> Product:
        metric = self._metric
        return metric.areas(axis, momentum)[0] * metric.volume * metric.length(momentum)

    def gas(self, flux: Conserved, axis: int, keeps: tuple[int, ...] = ()) -> Conserved:
        """That of U. Angular momentum is conserved. `keeps` has components to replace in a copy."""
        found = list(flux)
        for n, momentum in enumerate((0, 0, 1, 2, 0)):
            way = Averaging(self._area(axis, momentum), None, n == MOMENTUM + axis)
            found[n] = self._shared(flux[n], {axis: way}, n in keeps)
        return type(flux)(*found[:MAGNETIC], *flux[MAGNETIC:])

    def flow(self, flux: Conserved, axis: int, gas: Conserved, has_scalars: bool) -> Conserved:
        """That of the ideal flow from a state. Each level's pressure holds up its own equilibrium,
        so near that a coarse face keeps its own flux of normal momentum.
        """
        model, apply, normal = self._model, self._pipeline.map, MOMENTUM + axis
        found = self.gas(flux, axis, (DENSITY,) * has_scalars + (normal,) * model.may_balance)
        if not model.may_balance or found[normal] is flux[normal]:
            return found
        near = apply(nearness, apply(thermal_state, gas, model.eos.has_energy), EQUILIBRIUM)
        terms = flux[normal], stencil(near, axis, -1, 0), *uniform(model.is_balanced)
        return found.replace(**{flux.names[normal]: apply(_leaning, found[normal], *terms)})

    def scalars(self, fluxes: Fields, axis: int) -> Fields:
        """Those of some ρX."""
        return tuple(self._shared(one, {axis: Averaging(self._area(axis))}) for one in fluxes)

    def emfs(self, emfs: Emfs) -> Emfs:
        """On edges; or on faces, for a component of B that lies in the cells."""
        metric, dimensions, found = self._metric, self._model.dimensions, {}
        for (a, b), emf in emfs.items():
            if b < dimensions:
                length = metric.width(c) if (c := 3 - a - b) < dimensions else Product()
                ways = {a: Averaging(length, b), b: Averaging(length, a)}
            else:
                ways = {a: Averaging(metric.edges(a, b)[0] * metric.volume / metric.length(b))}
            found[a, b] = self._shared(emf, ways)
        return found
