"""The fluxes of viscosity, heat conduction and resistivity, and one stage that applies them."""

import itertools

import numpy as np

from hydro.eulerian.faces import along, replaced
from hydro.eulerian.induction import Edges, Induction, around, sum_around
from hydro.eulerian.model import AREAS, CURL_WEIGHTS, CURVATURE, FACE_CURVATURE, TORQUE_ARMS, Model
from hydro.eulerian.transport import primitives
from hydro.eulerian.update import Updater
from hydro.kernels.common import copy, peak, plus
from hydro.kernels.lanes import Lanes, State, join, pointwise
from hydro.kernels.pipeline import (
    ONE,
    ZERO,
    Argument,
    Field,
    Fields,
    Pipeline,
    shift,
    stencil,
    uniform,
)
from hydro.physics.euler import DENSITY, PRESSURE, VELOCITY
from hydro.physics.mhd import FIELD

STAGE_INPUTS = ("state", "start", "before", "first")


@pointwise
def _temperature(density: Lanes, pressure: Lanes) -> Lanes:
    return pressure / density


@pointwise
def _centred_slope(below: State, above: State, per_width: Lanes) -> State:
    return (0.5 * per_width) * (above - below)


@pointwise
def _viscous_flux(
    below: State, above: State, others: State, viscosity: State, per_width: Lanes, curving: State
) -> State:
    """−τ·n and −v·τ·n, with τ = η (∇v + ∇vᵀ − ⅔ ∇·v), seen along the normal.

    `others` has, for the cell on each side, ∂v_n and ∂v_t along each tangent t. `curving` has
    the factors of the velocity in ∇·v's term in 1/r, then each cell's Δr/r for r ∂(v_φ/r)/∂r.
    """
    mean, slope = 0.5 * (below + above), per_width * (above - below)
    tilt_1, tilt_2, spread_1, spread_2 = 0.5 * (
        join(others[0], others[1], others[2], others[3])
        + join(others[4], others[5], others[6], others[7])
    )
    bend = (curving[0] * mean[0] + curving[1] * mean[1]) + curving[2] * mean[2]
    divergence = (slope[0] + (spread_1 + spread_2)) + bend
    swirl = per_width * ((1 - 0.5 * curving[4]) * above[2] - (1 + 0.5 * curving[3]) * below[2])
    strain = join(2 * slope[0] - (2 / 3) * divergence, slope[1] + tilt_1, swirl + tilt_2)
    flux = (-0.5 * (viscosity[0] + viscosity[1])) * strain
    work = flux * mean
    return join(flux[0], flux[1], flux[2], work[0] + (work[1] + work[2]))


@pointwise
def _viscous_radial_gain(
    fluxes: State, areas: State, velocity: Lanes, spreads: State, viscosity: Lanes, curving: State
) -> Lanes:
    """The net inflow of radial momentum, with the hoop stress τ_φφ acting as a pressure does."""
    hoop, bends = curving[0] * velocity, curving[1]
    pressure = -viscosity * (2 * hoop - (2 / 3) * ((spreads[0] + spreads[1]) + bends * hoop))
    lower, upper = areas * (fluxes - pressure)
    return lower - upper


@pointwise
def _down_gradient(values: State, weights: State, coefficient: State, per_width: Lanes) -> Lanes:
    below, above = weights * values
    return 0.5 * (coefficient[0] + coefficient[1]) * per_width * (below - above)


@pointwise
def _resistive_edge(field_b: State, field_a: State, resistivity: State, per_widths: State) -> State:
    """Ω_ab = −η (∂_a B_b − ∂_b B_a), and its negative."""
    current = per_widths[0] * (field_b[1] - field_b[0]) - per_widths[1] * (field_a[1] - field_a[0])
    edge = -0.25 * sum_around(resistivity) * current
    return join(edge, -edge)


@pointwise
def _mix(values: State, shares: State) -> Lanes:
    """Y₀ + μ(Y_j−1 − Y₀) + ν(Y_j−2 − Y₀) + c(Y₁ − Y₀), in the order of `STAGE_INPUTS`."""
    state, start, before, first = values
    return start + (
        (shares[0] * (state - start) + shares[1] * (before - start)) + shares[2] * (first - start)
    )


@pointwise
def _field_energy_above(field: State, new: State) -> Lanes:
    excess = (field - new) * (field + new)
    return 0.5 * ((excess[0] + excess[1]) + excess[2])


@pointwise
def _stiffness(values: State, before: Lanes, density: Lanes, scale: Lanes) -> Lanes:
    return before + scale * (0.5 * (values[0] + values[2]) + values[1]) / density


class DiffusionStage:
    """The pipeline for `result` = `_mix` of the inputs + Δt × the diffusion of `state`.

    Its total is one over the longest stable explicit step. `laws` has each coefficient's field.
    """

    def __init__(self, model: Model, laws: dict[str, Field], shares: np.ndarray) -> None:
        self.pipeline = pipeline = Pipeline()
        self._model, self._laws, self._updater = model, laws, Updater(pipeline, model)
        self._induction, self._per_widths = Induction(pipeline, model), uniform(model.per_widths)
        inputs = [model.stored(name) for name in STAGE_INPUTS]
        self._cells = primitives(pipeline, model, inputs[0])
        self._slopes = [self._slope(axis) for axis in range(3)]
        edges = self._edges(inputs[0][FIELD : model.width]) if "resistivity" in laws else {}

        def mix(values: Fields) -> Field:
            return pipeline.map(_mix, values, uniform(shares))[0]

        new = tuple(map(mix, zip(*inputs, strict=True)))
        sides = [self._sides(axis, edges) for axis in range(model.dimensions)]
        gas, rest = self._updater.apply(new[:FIELD], None, sides), inputs[0][FIELD:]
        if edges:
            field = self._induction.advanced(new[FIELD : model.width], None, edges)
            centred = [self._induction.centred(one[FIELD : model.width]) for one in inputs]
            now = self._induction.centred(field)
            lost = mix(tuple(pipeline.map(_field_energy_above, one, now)[0] for one in centred))
            gas, rest = (
                replaced(gas, PRESSURE, *pipeline.map(plus, gas[PRESSURE], lost)),
                field + rest[3:],
            )
        if model.isothermal:
            gas = replaced(gas, PRESSURE, ZERO)
        for component, (target, one) in enumerate(
            zip(model.stored("result"), gas + rest, strict=True)
        ):
            pipeline.store((target,), copy, one, closed=model.staggered(component))
        self._add_stiffness()

    def _slope(self, axis: int) -> Fields:
        if axis >= self._model.dimensions:
            return (ZERO,) * 3
        pair = (shift(self._cells[VELOCITY:PRESSURE], axis, side) for side in (-1, 1))
        return self.pipeline.map(_centred_slope, *pair, self._per_widths[axis], results=3)

    def _down(self, field: Field, law: str, axis: int, weights: Fields = (ONE, ONE)) -> Field:
        pairs = stencil(field, axis, -1, 0), weights, stencil(self._laws[law], axis, -1, 0)
        return self.pipeline.map(_down_gradient, *pairs, self._per_widths[axis])[0]

    def _edges(self, field: Fields) -> Edges:
        model, edges = self._model, {}
        for a, b in itertools.product(range(model.dimensions), range(model.dimensions, 3)):
            weights = CURL_WEIGHTS if model.curved and (a, b) == (0, 2) else (ONE, ONE)
            edges[a, b] = self._down(field[b], "resistivity", a, weights)
        for a, b in itertools.combinations(range(model.dimensions), 2):
            pairs = stencil(field[b], a, -1, 0), stencil(field[a], b, -1, 0)
            more = (
                around(self._laws["resistivity"], a, b),
                (self._per_widths[a], self._per_widths[b]),
            )
            edges[a, b], edges[b, a] = self.pipeline.map(_resistive_edge, *pairs, *more, results=2)
        return edges

    def _viscous(self, axis: int) -> Fields:
        """The flux of (ρ, ρv, E)."""
        model, times = self._model, self._updater.times
        first, second = (axis + 1) % 3, (axis + 2) % 3
        slopes, velocity = self._slopes, along(self._cells, axis)[VELOCITY:PRESSURE]
        others = (
            slopes[first][axis],
            slopes[second][axis],
            slopes[first][first],
            slopes[second][second],
        )
        curving = [ZERO] * 5
        if model.curved:
            per_radius = times(CURVATURE if axis else FACE_CURVATURE, self._per_widths[0])
            curving[-axis % 3] = times(per_radius, *uniform([model.bends]))
            curving[3:] = (ZERO, ZERO) if axis else stencil(CURVATURE, 0, -1, 0)
        *momentum, energy = self.pipeline.map(
            _viscous_flux,
            shift(velocity, axis, -1),
            velocity,
            shift(others, axis, -1) + others,
            stencil(self._laws["viscosity"], axis, -1, 0),
            self._per_widths[axis],
            tuple(curving),
            results=4,
        )
        return along((ZERO, *momentum, energy), -axis)

    def _sides(self, axis: int, edges: Edges) -> tuple[Argument, ...]:
        apply, cells, model = self.pipeline.map, self._cells, self._model
        flux = self._viscous(axis) if "viscosity" in self._laws else (ZERO,) * FIELD
        energy = flux[PRESSURE]
        if "conductivity" in self._laws:
            (temperature,) = apply(_temperature, cells[DENSITY], cells[PRESSURE])
            (energy,) = apply(plus, energy, self._down(temperature, "conductivity", axis))
        flux = replaced(flux, PRESSURE, energy)
        if edges:
            flux = replaced(
                flux,
                PRESSURE,
                self._induction.energy_flux(axis, flux + (ZERO,) * 3, edges, cells, range(3)),
            )
        arms = [None, None, AREAS, TORQUE_ARMS, AREAS]
        pairs = [self._updater.sides(f, axis, areas) for f, areas in zip(flux, arms, strict=True)]
        if axis == 0 and model.curved and "viscosity" in self._laws:
            spreads = self._slopes[0][0], self._slopes[1][1]
            curving = self._updater.times(CURVATURE, self._per_widths[0]), *uniform([model.bends])
            terms = cells[VELOCITY], spreads, self._laws["viscosity"], curving
            pairs[VELOCITY] = *apply(_viscous_radial_gain, pairs[VELOCITY], AREAS, *terms), ZERO
        return tuple(zip(*pairs, strict=True))

    def _add_stiffness(self) -> None:
        """Σ (D_lower + D_upper)/Δx² for each process, with room for the mixed terms."""
        model = self._model
        factors = {"viscosity": 1.5, "conductivity": model.gas[0] - 1, "resistivity": 1.0}
        for name, law in self._laws.items():
            rate, density = ZERO, ONE if name == "resistivity" else self._cells[DENSITY]
            for axis in range(model.dimensions):
                (scale,) = uniform([factors[name] * model.spacing[axis] ** 2])
                (rate,) = self.pipeline.map(
                    _stiffness, stencil(law, axis, -1, 1), rate, density, scale
                )
            self.pipeline.fold(name, peak, rate)
