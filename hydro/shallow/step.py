"""One step of MUSCL-Hancock for shallow water, put together as a pipeline."""

import math

from hydro.kernels.common import add_up, peak, times, total
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, sqrt, where
from hydro.kernels.pipeline import (
    ONE,
    Field,
    Fields,
    Pipeline,
    number,
    shift,
    stencil,
    stored,
    uniform,
)
from hydro.liquid import scalars
from hydro.liquid.model import LiquidModel, per_first
from hydro.numerics.limiters import LIMITERS
from hydro.shallow import waves
from hydro.shallow.forces import Forces, forced_half_step, forced_step
from hydro.shallow.waves import Fluxes, Water
from hydro.solver import FALLBACK_CELLS

_DRAINED = 0.25
"""The share of its water below which a cell's momentum is a difference of nearly equal numbers."""


@pointwise
def _no_slope(left: Lanes, right: Lanes) -> Lanes:
    """The limiter of first order."""
    return 0.0


@pointwise
def _lasting(depth: Lanes, sides: State) -> Lanes:
    """The share of the step for which a cell has water to give (Bollermann et al. 2011)."""
    given = scalars.outflow(sides)
    return where(given > depth, lambda: depth / given, 1.0)


@pointwise
def _until_dry(fluxes: Fluxes, below: Lanes, above: Lanes) -> Fluxes:
    """They stop when the cell that they come from is empty."""
    return fluxes * where(fluxes.mass > 0, below, where(fluxes.mass < 0, above, 1.0))


@pointwise
def _gain(lower: Fluxes, upper: Fluxes, pressed: State, faces: State, scale: Lanes) -> Fluxes:
    """From the fluxes along one axis. Over a bottom, each face's own pressure is taken from its
    flux and −g h ∂η/∂x is added, so that a level surface feels no force. `scale` is g Δt/2Δx.
    """
    found = lower - upper
    if not faces:
        return found
    (below, above), (low, high) = pressed * pressed, faces
    push = (above - below) - (low.depth + high.depth) * (high.surface - low.surface)
    return found.replace(normal=found.normal + scale * push)


@pointwise
def _advanced(
    old: State, gains: State, ahead: Water, forces: Forces, g: Lanes, dry: Lanes, dt: Lanes
) -> tuple[State, Lanes]:
    """h, hu and hv after the step; and 1 if the cell has drained, and keeps its velocity."""
    change = total(
        *(State(m, *((a, n) if axis else (n, a))) for axis, (m, n, a) in enumerate(gains))
    )
    depth, discharge = maximum(0.0, old[0] + change[0]), old[1:] + change[1:]
    if any(one is not None for one in forces):
        middle = maximum(0.5 * (old[0] + depth), dry)
        discharge = forced_step(old[1:], change[1:], middle, forces, g, dt)
    has_drained, is_dry = depth < _DRAINED * old[0], depth <= dry
    discharge = where(is_dry, 0.0, where(has_drained, depth * ahead[2:], discharge))
    return State(depth, *discharge), where(is_dry, 0.0, where(has_drained, 1.0, 0.0))


@pointwise
def _unless_trapped(discharge: Lanes, lower: State, upper: State) -> Lanes:
    """Water between two banks cannot move across them."""
    return where(total(*lower, *upper) > 0, discharge, 0.0)


@pointwise
def _tracer_changes(slopes: State, cell: Water, ratios: State) -> tuple[State, ...]:
    """From a tracer's value to those on the faces along each axis, half a step later."""
    drift = total(*(ratios * cell[2:][: len(slopes)] * slopes))
    return tuple(State(-slope, slope) - drift for slope in slopes)


@pointwise
def _new_amount(old: Lanes, sides: State, depth: Lanes, bounds: State) -> Lanes:
    """hX after the step. Only round-off could take X out of its bounds, in a cell that drains."""
    return minimum(maximum(old - scalars.net_outflow(sides), depth * bounds[0]), depth * bounds[1])


@pointwise
def cfl_rate(state: State, per_widths: State, g: Lanes, dry: Lanes) -> Lanes:
    """Σ (|v| + √(gh))/Δx; infinite if the cell is not finite."""
    flow = total(*(abs(state[1:]) * State(*per_widths, 0.0)[:2])) / maximum(state[0], dry)
    rate = flow + sqrt(g * state[0]) * total(*per_widths)
    return where(rate < math.inf, rate, math.inf)


class Step:
    """The pipeline from `state` to `result`. Its totals are the drained cells and the CFL rate."""

    def __init__(self, model: LiquidModel, dry: Field) -> None:
        self.pipeline, self._model, self._dry = Pipeline(), model, dry
        physics, apply, axes = model.setup.physics, self.pipeline.map, range(model.dimensions)
        self._g, self._ratios = number(physics.given("g")), uniform(model.ratios)
        self._limiter = LIMITERS.get(str(model.scheme.limiter), _no_slope)
        self._bottom = stored("bottom", 1) if physics.bottom else ()
        given = {"coriolis": physics.coriolis} | (
            vars(physics.friction) if physics.friction else {}
        )
        self._forces = Forces(*(stored(n, 1)[0] if given.get(n) else None for n in Forces.names))
        self._old = old = stored("state", model.components)
        self._cells = apply(waves.primitive, old[:3], self._bottom, dry)

        ahead, faces = self._predict()
        fluxes, depths = zip(*(self._fluxes(n, *faces[n]) for n in axes), strict=True)
        lasting = apply(_lasting, old[0], scalars.sides_of([one.mass for one in fluxes]))
        cut = [apply(_until_dry, fluxes[n], *stencil(lasting, n, -1, 0)) for n in axes]
        gains = tuple(self._gain(n, cut[n], depths[n], faces[n]) for n in axes)
        (*new,), drained = apply(
            _advanced, old[:3], gains, ahead, self._forces, self._g, dry, model.dt
        )
        for n in axes if self._bottom else ():
            new[1 + n] = apply(_unless_trapped, new[1 + n], *stencil(depths[n], n, 0, 1))
        tracers = self._tracers([one.mass for one in cut], new[0])
        self.pipeline.store(stored("result", model.components), (*new, *tracers))
        self.pipeline.fold(FALLBACK_CELLS, add_up, drained, ONE)
        rate = apply(cfl_rate, tuple(new), uniform(model.per_widths), self._g, dry)
        self.pipeline.fold("cfl_rate", peak, rate)

    def _predict(self) -> tuple[Water, list[tuple[Water, Water]]]:
        """The cells half a step later, and their faces along each axis."""
        apply, model, cells, slopes = self.pipeline.map, self._model, self._cells, []
        for axis, line in enumerate(model.grid.axes):
            seen, tilts = cells.seen_along(axis), tuple[Field, ...]()
            if self._forces.coriolis and model.scheme.radius:
                scale = number((0.5 - axis) * line.width / model.setup.physics.given("g"))
                tilts = stencil(apply(waves.tilt, seen, self._forces.coriolis, scale), axis, -1, 1)
            bottoms = self._bottom and stencil(self._bottom[0], axis, -1, 1)
            slopes.append(
                apply(waves.slopes, stencil(seen, axis, -1, 1), bottoms, tilts, self._limiter)
            )
        ahead = apply(waves.half_step, cells, tuple(slopes), self._ratios, self._g)
        if any(self._forces):
            numbers = self._forces, self._g, self._dry, model.dt
            u, v = apply(
                forced_half_step, tuple(ahead[2:]), tuple(cells[2:]), ahead.depth, *numbers
            )
            ahead = ahead.replace(u=u, v=v)
        is_flat = not self._bottom
        return ahead, [
            apply(waves.at_faces, ahead.seen_along(n), one, is_flat) for n, one in enumerate(slopes)
        ]

    def _fluxes(self, axis: int, lower: Water, upper: Water) -> tuple[Fluxes, Fields]:
        numbers = self._g, self._ratios[axis], not self._bottom
        return self.pipeline.map(waves.face_flux, shift(upper, axis, -1), lower, *numbers)

    def _gain(self, axis: int, fluxes: Fluxes, depths: Fields, faces: tuple[Water, ...]) -> Fluxes:
        scale = self.pipeline.map(times, self._g, uniform(self._model.half_ratios)[axis])
        pressed, faces = (depths[1], depths[0].shift(axis, 1)), faces if self._bottom else ()
        return self.pipeline.map(_gain, *stencil(fluxes, axis, 0, 1), pressed, faces, scale)

    def _tracers(self, flows: list[Field], depth: Field) -> list[Field]:
        apply, model, old, found = self.pipeline.map, self._model, self._old, []
        room = apply(scalars.room, old[0], scalars.sides_of(flows))
        for amount, bounds in zip(
            old[model.tracers], map(uniform, model.bounds[model.tracers]), strict=True
        ):
            value = apply(per_first, amount, old[0])
            lines = (stencil(value, axis, -1, 1) for axis in range(model.dimensions))
            slopes = tuple(apply(waves.half_slope, line, self._limiter) for line in lines)
            changes = apply(_tracer_changes, slopes, self._cells, self._ratios)
            fluxes = scalars.carried(self.pipeline, value, changes, flows, room, bounds)
            found.append(apply(_new_amount, amount, scalars.sides_of(fluxes), depth, bounds))
        return found
