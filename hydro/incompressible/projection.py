"""Take the divergence out of a velocity: v ← v − ∇φ/ρ, with ∇·(∇φ/ρ) = ∇·v (Chorin 1968)."""

import math

import numpy as np

from hydro.eulerian.domain import UniformDomain
from hydro.incompressible.model import IncompressibleModel, Liquid
from hydro.kernels.cache import compiling
from hydro.kernels.common import largest_size, peak, times
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import ONE, Field, Pipeline, number, stencil, stored, uniform
from hydro.liquid.scalars import net_outflow, sides_of
from hydro.liquid.sides import Sides
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import closed_box
from hydro.numerics.elliptic.conductances import Conductances
from hydro.numerics.elliptic.convolution import Convolution
from hydro.numerics.elliptic.ends import End
from hydro.parallel.ranks import ranks

TOLERANCE = 2e-11
"""The largest |div v| Δx that multigrid leaves, over the largest component of v."""

(_POTENTIAL,), (_DIVERGENCE,) = stored("potential", 1), stored("divergence", 1)


@pointwise
def _pushed(velocity: Lanes, pair: State, outlet: State, density: Lanes, ratio: Lanes) -> Lanes:
    """v − (Δt/Δx) Δp/ρ. An outlet has p = 0, half a cell from the centre that its ghost repeats."""
    below, above = pair
    rise = above - below + outlet[0] * (above + below) if outlet else above - below
    return velocity - ratio * rise / density


@pointwise
def _conductance(density: Lanes, outlet: State, scale: Lanes) -> Lanes:
    """1/(ρ Δx²), and twice that at an outlet."""
    return (scale * (1 + abs(outlet[0])) if outlet else scale) / density


@pointwise
def _raised(pressure: Lanes, potential: Lanes, per_time: Lanes) -> Lanes:
    """p + φ/Δt."""
    return pressure + per_time * potential


@pointwise
def size_of(values: State) -> Lanes:
    """The largest absolute value; infinite if any is not finite."""
    is_finite = abs(values[0]) < math.inf
    for value in values[1:]:
        is_finite = is_finite & (abs(value) < math.inf)
    return where(is_finite, largest_size(values), math.inf)


def pushed(
    pipeline: Pipeline,
    model: IncompressibleModel,
    axis: int,
    velocity: Field,
    pressure: Field,
    density: Field,
    time: Field,
) -> Field:
    """One component, after a pressure has acted for some time."""
    outlet = stored(f"outlets_{axis}", 1) * model.has_outlets
    ratio = pipeline.map(times, time, number(model.per_widths[axis]), *model.free(axis))
    return pipeline.map(_pushed, velocity, stencil(pressure, axis, -1, 0), outlet, density, ratio)


def divergence(pipeline: Pipeline, model: IncompressibleModel, state: Liquid) -> Field:
    """That of the flow through the open parts of the faces."""
    per_widths = uniform(model.per_widths)
    flows = [model.passing(pipeline, n, state.velocity[n], per_widths[n]) for n in model.axes]
    return pipeline.map(net_outflow, sides_of(flows))


def is_plain(model: IncompressibleModel) -> bool:
    """Whether the FFT solves for φ."""
    return bool(model.density) and not (model.has_bodies or model.has_outlets)


class Projection:
    """It changes a velocity in place, and adds φ/Δt to the pressure beside it."""

    @compiling()
    def __init__(self, domain: UniformDomain, model: IncompressibleModel, sides: Sides) -> None:
        self._domain, self._model, self._sides, block = domain, model, sides, domain.block
        self._potential = domain.arrays["potential"] = block.allocate(1)
        self._source = domain.arrays["divergence"] = block.allocate(
            1 + model.dimensions * (not is_plain(model))
        )
        self._per_time, self._has_faces = np.zeros(1), False
        self._before, self._after = (
            domain.sweep(one, "state", "holder") for one in self._pipelines()
        )
        self._fft, self._multigrid = None, None
        if is_plain(model):
            ends = [(End.PERIODIC if wraps else End.MIRROR,) * 2 for wraps in model.periodic]
            constant = (model.density or 1) * model.grid.unit_volume
            self._fft = Convolution(model.grid, ends, block, domain.team, constant)
            return
        by_axis = block.cells, [*(a.width for a in model.grid.axes), 1], [*model.periodic, True]
        cells, widths, periodic = ([one[n] for n in block.order] for one in by_axis)
        self._multigrid = Conductances(cells, widths, periodic, domain.team)  # type: ignore[arg-type]
        self._faces = [
            self._in_order(self._source, 1 + n, n) if n in model.axes else None for n in block.order
        ]
        self._views = self._in_order(self._source, 0), self._in_order(self._potential, 0)

    def _in_order(self, array: BlockArray, component: int, *closed: int) -> np.ndarray:
        block = self._domain.block
        return block.view(array, closed_box(block.box, closed))[component].transpose(
            block.order[::-1]
        )

    def _pipelines(self) -> tuple[Pipeline, Pipeline]:
        model, before, after = self._model, Pipeline(), Pipeline()
        state, density = model.liquid(), model.liquid("holder").density
        source = divergence(before, model, state)
        before.store(_DIVERGENCE, source if is_plain(model) else before.map(times, source, -1.0))
        for n in model.axes:
            face = model.on_face(after, density, n)
            new = pushed(after, model, n, state.velocity[n], _POTENTIAL, face, ONE)
            after.store(state.velocity[n], new, n)
            if not is_plain(model):
                scale = model.passing(before, n, number(model.per_widths[n] ** 2), *model.free(n))
                outlet = stored(f"outlets_{n}", 1) * model.has_outlets
                own = before.map(_conductance, model.on_face(before, density, n), outlet, scale)
                before.store(stored("divergence", 4)[1 + n], own, n)
        faces = (one for n in model.axes for one in stencil(state.velocity[n], n, 0, 1))
        before.fold("speed", peak, before.map(size_of, tuple(faces)))
        after.store(
            state.pressure,
            after.map(_raised, state.pressure, _POTENTIAL, uniform(self._per_time)[0]),
        )
        return before, after

    def __call__(self, array: BlockArray, holder: BlockArray, per_time: float) -> float:
        """The density is that of the `holder`. Returns the largest speed before, or infinity if
        there is no solution. The array's ghosts are spoilt.
        """
        self._before.run(array, holder)
        if not 0 < (speed := ranks.maximum(self._before.peak)) < math.inf:
            return speed
        if self._fft:
            self._fft.solve(self._source, self._potential)
        elif self._multigrid:
            if not (self._has_faces and self._model.density):
                self._multigrid.use(self._faces)
                self._has_faces = True
            allowed = max(TOLERANCE * speed * max(self._model.per_widths), 1e-300)
            if not self._multigrid.solve(*self._views, allowed):
                return math.inf
        self._sides.fill_even(self._potential)
        self._per_time[0] = per_time
        self._after.run(array, holder)
        return speed
