"""Grey, flux-limited diffusion of radiation that has its own energy E per unit volume:

    ∂E/∂t = ∇·(cλ/κ_R ρ ∇E) + cκ_P ρ (aT⁴ − E),

while the gas stands still and loses what the light gains. A substep is implicit, with the opacities
and the limiter of its start, and Newton's method for aT⁴ (Howell and Greenough 2003).
"""

import math
from collections.abc import Callable

import numpy as np

from hydro.errors import RunError
from hydro.formulas.lowering import Clock, Law
from hydro.kernels.common import compensated_sum, not_finite, peak, total
from hydro.kernels.elementary import exp
from hydro.kernels.lanes import Lanes, Record, State, maximum, minimum, pointwise, sqrt, where
from hydro.kernels.pipeline import (
    ONE,
    Field,
    Pipeline,
    as_uniforms,
    number,
    stencil,
    stored,
    uniform,
)
from hydro.mesh.block import BlockArray
from hydro.problem.laws import check_law, valid_or_infinite
from hydro.problem.light import incoming_light
from hydro.problem.setup import Setup
from hydro.solver import CHANGE_PER_STEP
from hydro.transport.cells import Cells, Face, Problem, cross_terms, gradients, is_inside, wrap
from hydro.transport.thermal import Thermal

_WORK = stored("radiation", 13)
HEAT, ENERGY, LIMITER, TRAPPING = _WORK[:4]
"""When a step has ended: the gas' `Thermal.heat`; E; λ; and the share of the light that a cell
absorbs or scatters."""
SKIN = _WORK[4:6]
"""Beside a side, s and E outside: s(E − E outside) is the push on the outer half of the cell."""
_GUESS, _EXTINCTION, _ABSORPTION, _LEAK, _SHINE, _EMISSION, _COUPLING = _WORK[6:]

_CHANGE_PER_SUBSTEP, _FAINT = 0.02, 0.1
"""Of the light, as a share of all of it; and of each cell's temperature, as a share of its own and
this much of the highest. What the flow has just done to the light in a shock needs no substeps."""

_TOLERANCE, _ITERATIONS, _SHORTEST = 1e-6, 25, 1e-9
_AHEAD = 0.1
"""The share of the gradient on the next face that the limiter takes, if its own is less."""
_CLEAREST = 1e-6
"""The least optical depth of a cell, which keeps the diffusivity finite."""


class _Light(Record):
    """The constants."""

    a: Lanes
    c: Lanes
    is_limited: bool

    def limiter(self, ratio: Lanes) -> Lanes:
        """λ(R), for R = |∇E|/κρE (Levermore and Pomraning 1981, equation 28)."""
        return (2 + ratio) / (6 + ratio * (3 + ratio)) if self.is_limited else 1 / 3

    def black_body(self, temperature: Lanes) -> Lanes:
        """aT⁴."""
        squared = temperature * temperature
        return self.a * squared * squared


@pointwise
def _loaded(cell: Thermal, specific: Lanes) -> State:
    """`HEAT` and `ENERGY`."""
    return where(cell.mass > 0, State(cell.heat, cell.density * specific), 0.0)


@pointwise
def _opacities(cell: Thermal, heat: Lanes, energy: Lanes, laws: State) -> State:
    """κ_R ρ and κ_P ρ, infinite if they are not valid; then T and E."""
    values = cell.variables(heat)
    found = State(*(valid_or_infinite(law(**values)) * cell.density for law in laws))
    return where(cell.mass > 0, State(*found, cell.temperature(heat), energy), 0.0)


@pointwise
def _conductance(
    face: Face, extinctions: State, energies: State, gradients: State, light: _Light
) -> Lanes:
    """Between an opaque cell and a clear one, the face has an optical depth of about one: no more
    than the light could pass, and no less than it would take to stop a wave in cold gas.
    """
    gap, (low, high) = total(*face.halves), extinctions
    mean = total(*(face.halves * extinctions)) / gap
    harmonic = where(low + high > 0, 2 * low * high / (low + high), 0.0)
    extinction = maximum(minimum(mean, maximum(harmonic, 4 / (3 * gap))), _CLEAREST / gap)
    # Or the even gas just ahead of a front would have no limit, and let light through at once.
    steepness = maximum(gradients[1], _AHEAD * maximum(gradients[0], gradients[2]))
    ratio = where(steepness > 0, 2 * steepness / (extinction * total(*energies)), 0.0)
    return where(
        is_inside(face), face.area * light.c * light.limiter(ratio) / (extinction * gap), 0.0
    )


@pointwise
def _in_cell(extinction: Lanes, energy: Lanes, slopes: State, faces: State, light: _Light) -> State:
    """`LIMITER` and `TRAPPING`."""
    steepness = sqrt(total(*(slopes * slopes)))
    ratio = where(steepness > 0, minimum(steepness / (extinction * energy), 1e100), 0.0)
    return State(
        light.limiter(ratio), 1 - exp(-2 * extinction * total(*(f.halves[1] for f in faces)))
    )


@pointwise
def _from_side(
    face: Face, upper: bool, gas: State, laws: State, place: State, light: _Light, so_far: State
) -> State:
    """Add a side's conductance, and that times the E outside; and find the `SKIN`. It is Marshak's
    condition, that the flux outwards is c(E − aT⁴)/2 for a black body of this temperature.

    That body warms the surface at once, so light enters a cell that is too cold to let any through.
    """
    (cell, heat, extinction), (inside, outside) = gas, face.halves[:: 1 if upper else -1]
    temperature = valid_or_infinite(laws[0](**dict(place)))
    warm = laws[1](**cell.variables(maximum(heat, cell.heat_at(temperature)))) * cell.density
    depth = inside * where(warm < extinction, 2 * warm / (1 + warm / extinction), extinction)
    conductance, energy = face.area * light.c / (2 + 3 * depth), light.black_body(temperature)
    (flows, skin), share = so_far, depth / (2 + 3 * depth)
    found = State(
        flows + State(conductance, conductance * energy),
        where(share > skin[0], State(share, energy), skin),
    )
    return where((inside > 0) & (outside == 0), found, so_far)


@pointwise
def _linearised(
    cell: Thermal, heats: State, energy: Lanes, coefficients: State, light: _Light, dt: Lanes
) -> State:
    """D and b; then the B and k with which the gas gains k (E − B) in a unit of time."""
    (old, guess), (absorption, leak, shine) = heats, coefficients
    temperature, rate = cell.temperature(guess), light.c * absorption * cell.volume
    slope = 4 * light.a * (temperature * temperature * temperature) / cell.capacity(temperature)
    emission = light.black_body(temperature) + slope * cell.mass * cell.whole(old - guess)
    coupling = rate / (1 + dt * rate * slope)
    found = (
        cell.volume / dt + coupling + leak,
        energy * cell.volume / dt + coupling * emission + shine,
    )
    return where(cell.mass > 0, State(*found, emission, coupling), 0.0)


@pointwise
def _gain(cell: Thermal, energy: Lanes, exchange: State, dt: Lanes) -> Lanes:
    """That of the gas' heat."""
    return dt * exchange[1] * (energy - exchange[0]) / cell.whole(cell.mass)


@pointwise
def _improved(
    cell: Thermal, heats: State, energies: State, exchange: State, light: _Light, numbers: State
) -> State:
    """The next guess at the heat; how far the last was out; the share by which T changes; and the
    change of the light, and its whole.

    The gas ends between its own temperature and the light's, whatever the first guesses say.
    """
    (old, guess), (before, energy), (dt, hottest, brightest) = heats, energies, numbers
    new = old + _gain(cell, energy, exchange, dt)
    level = cell.heat_at(sqrt(sqrt(energy / light.a)))
    bounded = minimum(maximum(new, minimum(old, level)), maximum(old, level))
    first, last, tried = (cell.temperature(one) for one in (old, new, guess))
    change = abs(last - first) / (first + _FAINT * hottest)
    sums = cell.volume * State(abs(energy - before), before + 1e-4 * brightest)
    error = where(last > 0, abs(last - tried) / (last + 1e-3 * hottest), math.inf)
    return where(cell.mass > 0, State(bounded, State(error, change), sums), 0.0)


@pointwise
def _accepted(
    gas: State, heat: Lanes, energy: Lanes, exchange: State, sides: State, dt: Lanes
) -> State:
    """The heat, the energy that has come in, and the change of temperature since the step began.
    What gas and light trade within a cell is left out of that: no shorter step may lessen it.
    """
    cell, specific = gas
    new = heat + _gain(cell, energy, exchange, dt)
    warmth, light = cell.temperature(new), energy / cell.density
    gained = abs(cell.whole(new - cell.heat) + (light - specific))
    capacity = cell.capacity(warmth) / cell.mass + light / warmth
    change = minimum(abs(warmth - cell.temperature(cell.heat)), gained / capacity)
    return where(cell.mass > 0, State(new, dt * (sides[1] - sides[0] * energy), change), 0.0)


class RadiationDiffusion:
    """`matter` gives a pipeline the gas of the state, and its radiation per unit mass."""

    def __init__(
        self,
        setup: Setup,
        cells: Cells,
        clock: Clock,
        matter: Callable[[Pipeline], tuple[Thermal, Field]],
    ) -> None:
        self._setup, self._cells, self._clock, self._numbers = setup, cells, clock, np.zeros(3)
        given, (dt, *_) = setup.physics.given("radiation"), uniform(self._numbers)
        self._formulas = {
            "opacity": given.opacity or given.planck_opacity,
            "planck_opacity": given.planck_opacity,
        }
        light = as_uniforms(_Light(float(given.a), float(given.c), given.limiter != "none"))
        self.array, self._problem = cells.allocate("radiation", len(_WORK)), Problem(cells, "light")
        problem, exchange = self._problem, (_EMISSION, _COUPLING)
        load, darken, connect, linearise, improve, accept = pipelines = [
            Pipeline() for _ in range(6)
        ]
        load.store((HEAT, ENERGY), load.map(_loaded, *matter(load)))
        laws = tuple(map(clock.law, self._formulas.values()))
        found = darken.map(_opacities, matter(darken)[0], HEAT, ENERGY, laws)
        darken.store((_EXTINCTION, _ABSORPTION, _GUESS, problem.values), (*found[:2], HEAT, ENERGY))
        darken.fold("peaks", peak, found, size=4)
        self._connect(connect, light, matter(connect)[0], laws[0])
        terms: tuple[object, ...] = (HEAT, _GUESS), ENERGY, (_ABSORPTION, _LEAK, _SHINE), light, dt
        found = linearise.map(_linearised, matter(linearise)[0], *terms)
        linearise.store((problem.diagonal, problem.source, *exchange), found)
        terms = (HEAT, _GUESS), (ENERGY, problem.values), exchange, light, uniform(self._numbers)
        guess, sizes, sums = improve.map(_improved, matter(improve)[0], *terms)
        improve.store(_GUESS, guess)
        improve.fold("peaks", peak, sizes, size=2)
        improve.fold("sums", total, sums, size=2)
        terms = HEAT, problem.values, exchange, (_LEAK, _SHINE), dt
        heat, brought, change = accept.map(_accepted, matter(accept), *terms)
        accept.store((HEAT, ENERGY), (heat, problem.values))
        accept.fold("brought", compensated_sum, brought, ONE, size=2)
        accept.fold("change", peak, change)
        self._load, self._darken, self._link, self._linearise, self._improve, self._accept = map(
            cells.sweep, pipelines
        )

    def _connect(self, pipeline: Pipeline, light: _Light, cell: Thermal, opacity: Law) -> None:
        """Its totals are the faults of the sides, and the brightest light that they let in."""
        geometry, apply, problem = self._cells.geometry(pipeline), pipeline.map, self._problem
        sizes, slopes = gradients(pipeline, geometry.faces, ENERGY)
        sides, gas = ((number(0), number(0)),) * 2, (cell, HEAT, _EXTINCTION)
        for axis, (face, size) in enumerate(zip(geometry.faces, sizes, strict=True)):
            pairs = (stencil(one, axis, -1, 0) for one in (_EXTINCTION, ENERGY))
            pipeline.store(
                problem.conductances[axis],
                apply(_conductance, face, *pairs, stencil(size, axis, -1, 1), light),
            )
            for upper, formula in enumerate(incoming_light(self._setup, axis)):
                if formula:
                    own, place = stencil((face, geometry.middles(axis)), axis, upper, upper)[0]
                    laws = self._clock.law(formula), opacity
                    sides = apply(_from_side, own, bool(upper), gas, laws, place, light, sides)
        pipeline.store(problem.cosines, cross_terms(pipeline, geometry, ENERGY))
        pipeline.store(
            (LIMITER, TRAPPING), apply(_in_cell, _EXTINCTION, ENERGY, slopes, geometry.faces, light)
        )
        pipeline.store(((_LEAK, _SHINE), SKIN), sides)
        pipeline.fold("sides", peak, apply(_outside, sides[0]), size=2)

    def advance(
        self,
        state: BlockArray,
        time: float,
        dt: float,
        variables: Callable[[], dict[str, np.ndarray]],
    ) -> tuple[float, float] | None:
        """Leaves the state as it is. Returns the energy that has come in, and one over the longest
        whole step that would be accurate; or None if this one has failed.
        """
        self._load.run(state)
        left, span, brought, change = 1.0, 1.0, 0.0, 0.0
        while left:
            self._clock.set(now := time + (1 - left + span / 2) * dt, span * dt)
            if not self._prepare(state, now, dt, variables):
                return None
            share = self._solve(state, span * dt) / _CHANGE_PER_SUBSTEP
            if share > 2 and span > _SHORTEST:
                span *= max(0.8 / share, 0.01)
                continue
            if share == math.inf:
                return None
            totals = self._accept.run(state)
            brought, change = brought + math.fsum(totals[:, :2].ravel()), self._accept.peak
            left, span = left - span, span / max(share, 0.3)
            span = left if left < 1.2 * span else span
        wrap(self._cells, self.array)
        return brought, change / (CHANGE_PER_STEP * dt * (self._numbers[1] + change))

    def _prepare(
        self,
        state: BlockArray,
        time: float,
        dt: float,
        variables: Callable[[], dict[str, np.ndarray]],
    ) -> bool:
        *opacities, hottest, brightest = self._darken.run(state).max(axis=(0, 2)).tolist()
        if math.inf in opacities:
            for name, formula in reversed(self._formulas.items()):
                check_law(self._setup, ("radiation", name), formula, variables() | {"t": time})
            return False
        wrap(self._cells, self.array)
        is_faulty, outside = self._link.run(state).max(axis=(0, 2)).tolist()
        if is_faulty:
            message = (
                f"the temperature is negative or not finite at t = {self._setup.system.show(time)}"
            )
            raise RunError(str(self._setup.error([(("physics", "radiation", "outside"), message)])))
        given = self._setup.physics.given("radiation")
        a, emitted = given.a, min(given.c * opacities[1] * dt, 1)
        brightest = max(brightest, outside, 1e-3 * emitted * a * hottest**4, 1e-30 * a * hottest**4)
        self._numbers[1:] = max(hottest, (brightest / a) ** 0.25), brightest
        return True

    def _solve(self, state: BlockArray, dt: float) -> float:
        """Returns the largest change, or infinity."""
        self._numbers[0] = dt
        for _ in range(_ITERATIONS):
            self._linearise.run(state)
            if not self._problem.solve():
                break
            totals = self._improve.run(state)
            error, change = totals[:, :2].max(axis=(0, 2)).tolist()
            if error <= _TOLERANCE:
                moved, light = totals[:, 2:].sum(axis=(0, 2)).tolist()
                return max(change, moved / light)
        return math.inf


@pointwise
def _outside(sides: State) -> State:
    """1 if the light from the sides is not finite; and its E."""
    return State(not_finite(sides[1]), where(sides[0] > 0, sides[1] / sides[0], 0.0))
