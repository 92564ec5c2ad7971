"""The implicit, completely conservative step on a line: Newton's method for `implicit_forces`."""

import math

import numpy as np
from scipy.linalg import lapack

from hydro.kernels.cache import compiled
from hydro.kernels.common import dot, largest, not_finite, peak, total
from hydro.kernels.lanes import Lanes, State, maximum, pointwise, where
from hydro.kernels.pipeline import Pipeline, number, stored, uniform
from hydro.lagrangian import layout
from hydro.lagrangian.corners import around_node, at_corners, corner_sum, inner
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.forces import STRAIN_PER_STEP, smoothness
from hydro.lagrangian.implicit_forces import (
    Cell,
    Method,
    Response,
    Waves,
    beginning,
    jacobian,
    respond,
)
from hydro.lagrangian.thermal import thermal_fields
from hydro.lagrangian.viscosity import VISCOSITIES
from hydro.mesh.block import BlockArray
from hydro.solver import Entry

_ITERATIONS, _TOLERANCE = 30, 1e-13

_WORK = stored("implicit", 11)
_MEAN, _RESIDUAL, _WAVES = _WORK[:3], _WORK[3:6], Waves(*_WORK[6:])


@pointwise
def _first_guess(velocity: State, given: State, mobility: State) -> State:
    """v̄. That of a held component is known."""
    return where(mobility > 0, velocity, (velocity + given) / 2)


@pointwise
def _balance(
    node: State, velocity: State, mean: State, forces: State, drive: State, dt: Lanes
) -> State:
    """2M(v̄ − v)/Δt = F + Mg + the outside force. Returns what that lacks in the free components,
    the position and velocity at the step's end, and the work of the boundary and of gravity.
    """
    (mass, radius, gravity, attraction), (mobility, given) = node, drive
    end = radius + dt * mean[0]
    own = where(attraction > 0, attraction / (radius * end), 0.0)  # the discrete gradient of −GM/r
    weight = State(mass * (gravity - own), 0.0, 0.0)
    held = 2 * mass / dt * (mean - velocity) - State(*map(corner_sum, forces)) - weight
    works = dt * dot(where(mobility > 0, given, held), mean), dt * weight[0] * mean[0]
    return State(
        where(mobility > 0, given - held, 0.0), State(end, *(2 * mean - velocity)), State(*works)
    )


@pointwise
def _check(cell: Cell, response: Response, frequency: Lanes, slack: Lanes, dt: Lanes) -> State:
    """The cell's rate, infinite if it is not physical; and the speed that crosses it in a step."""
    straining = abs(response.volume / cell.thermal.volume - 1) / (STRAIN_PER_STEP * dt)
    least = 0 if cell.thermal.eos.has_energy else -math.inf
    is_sound = (response.energy > least) & (response.volume > 0) & (frequency == frequency)
    rate = where(is_sound, maximum(frequency / 2, straining * slack), math.inf)
    return where(cell.thermal.mass > 0, State(rate, (cell.x[1] - cell.x[0]) / dt), 0.0)


@pointwise
def _sizes(mean: State, residual: State, works: State) -> State:
    """The largest component of v̄, and 1 if a force is not finite."""
    return State(largest(abs(mean)), not_finite(total(*residual, *works)))


def _assemble(
    slopes: np.ndarray,
    masses: np.ndarray,
    mobilities: np.ndarray,
    places: np.ndarray,
    dt: float,
    bands: np.ndarray,
) -> None:
    """2M/Δt − ∂F/∂v̄ in LAPACK's form, transposed. `places` has the number of each unknown, as
    [node, component]. That of a held component keeps its value.
    """
    (nodes, coupled), middle = places.shape, 2 * (bands.shape[1] - 1) // 3
    for column in range(len(bands)):
        for band in range(bands.shape[1]):
            bands[column, band] = 0.0
    for node in range(nodes):
        for component in range(coupled):
            bands[places[node, component], middle] = 2 * masses[node] / dt
    for cell in range(slopes.shape[1]):
        for moved in range(2 * coupled):
            for pushed in range(2 * coupled):
                source, target = (
                    (cell + moved // coupled) % nodes,
                    (cell + pushed // coupled) % nodes,
                )
                if (
                    mobilities[moved % coupled, source] > 0
                    and mobilities[pushed % coupled, target] > 0
                ):
                    column, row = places[source, moved % coupled], places[target, pushed % coupled]
                    bands[column, middle + row - column] -= slopes[
                        2 * coupled * moved + pushed, cell
                    ]


def _gather(residual: np.ndarray, places: np.ndarray, vector: np.ndarray) -> None:
    for node in range(len(places)):
        for component in range(places.shape[1]):
            vector[places[node, component]] = residual[component, node]


def _correct(vector: np.ndarray, places: np.ndarray, mean: np.ndarray) -> float:
    """Returns the largest correction."""
    most = 0.0
    for node in range(len(places)):
        for component in range(places.shape[1]):
            mean[component, node] += vector[places[node, component]]
            most = max(most, abs(vector[places[node, component]]))
    return most


class ImplicitStep:
    """Does what the explicit pipeline does, from `state` to `result`."""

    def __init__(self, domain: Domain) -> None:
        setup, mesh, self._dt = domain.setup, domain.mesh, np.zeros(1)
        self._mesh, self._slack, (cells, _), (nodes, _, _) = (
            mesh,
            setup.time.slack,
            mesh.cell_shape,
            mesh.block.cells,
        )
        coupled = 3 if setup.physics.equations == "mhd" and not mesh.bends else 1
        self._array = domain.allocate("implicit", len(_WORK))
        slopes = domain.allocate("slopes", 4 * coupled**2)
        self._build(domain, coupled)

        # A ring is folded flat, so that neighbours are at most two apart and the matrix is banded.
        order = np.arange(nodes)
        order = np.minimum(2 * order, 2 * (nodes - order) - 1) if mesh.periodic[0] else order
        self._places = coupled * order[:, None] + np.arange(coupled)
        self._width = coupled * (2 + mesh.periodic[0]) - 1
        self._bands, self._vector = (
            np.zeros((coupled * nodes, 3 * self._width + 1)),
            np.zeros(coupled * nodes),
        )
        work, drive = (mesh.block.view(one)[:, :, 0, 0] for one in (self._array, domain.drive))
        self._mean, self._residual = work[:3], work[3:6]
        masses = mesh.nodes(domain.matter, layout.NODE_MASS)[:, 0]
        self._matrix = mesh.block.view(slopes)[:, :cells, 0, 0], masses, drive[:3], self._places
        self._assemble = compiled(
            _assemble, "void(f8[:, :], f8[::1], f8[:, :], i8[:, ::1], f8, f8[:, ::1])"
        )
        self._gather = compiled(_gather, "void(f8[:, :], i8[:, ::1], f8[::1])")
        self._correct = compiled(_correct, "f8(f8[::1], i8[:, ::1], f8[:, :])")

    def _build(self, domain: Domain, coupled: int) -> None:
        scheme, (dt,) = domain.setup.scheme, uniform(self._dt)
        method = Method(
            domain.mesh.form.shape,
            VISCOSITIES[str(scheme.viscosity)].function,
            uniform([scheme.linear_viscosity or 0, scheme.quadratic_viscosity or 0]),
            *uniform([scheme.magnetic_dissipation or 0, scheme.time_weight or 0.5]),
            dt,
        )
        x = at_corners(layout.POSITIONS[0], 1)
        cell = Cell(thermal_fields(domain), x, layout.MOMENTS, layout.WEIGHTS[:2], layout.HOOP)
        old, mean = (tuple(at_corners(one, 1) for one in v) for v in (layout.VELOCITIES, _MEAN))
        begin, solve, slopes = pipelines = [Pipeline() for _ in range(3)]

        waves, *rates = begin.map(beginning, cell, old, layout.PER_MASSES[:2], method)
        limiters = (smoothness(begin, [0], begin.map(inner, one, one), one, one) for one in rates)
        guess = begin.map(_first_guess, layout.VELOCITIES, layout.GIVEN, layout.MOBILITIES)
        begin.store((_MEAN, _WAVES), (guess, waves, *limiters))

        response = solve.map(respond, cell, _WAVES, mean, method)
        node = layout.NODE_MASS, layout.POSITIONS[0], layout.GRAVITY[0], layout.ATTRACTION
        forces, drive = tuple(map(around_node, response.forces)), (layout.MOBILITIES, layout.GIVEN)
        residual, ends, works = solve.map(
            _balance, node, layout.VELOCITIES, _MEAN, forces, drive, dt
        )
        rate, crossing = solve.map(
            _check, cell, response, _WAVES.frequency, number(self._slack), dt
        )
        fields = (
            layout.POSITIONS[0],
            *layout.VELOCITIES,
            layout.RATE,
            layout.ENERGY,
            layout.VOLUME,
            *layout.MOMENTS,
        )
        solve.store(
            (_RESIDUAL, *map(layout.in_result, fields)), (residual, ends, rate, *response[1:])
        )
        solve.fold("works", total, works, size=2)
        solve.fold(
            "peaks", peak, (rate, crossing, *solve.map(_sizes, _MEAN, residual, works)), size=4
        )

        found = slopes.map(jacobian, cell, _WAVES, mean, method, coupled)
        slopes.store(stored("slopes", len(found)), found)
        self._begin, self._respond, self._slopes = map(domain.sweep, pipelines)

    def move(self, state: BlockArray, result: BlockArray, dt: float) -> float | None:
        """The peak rate, or None if the step is too long."""
        self._dt[0], error, factors, width = dt, math.inf, None, self._width
        self._begin.run(state)
        for _ in range(_ITERATIONS):
            self._mesh.wrap(self._array)
            self._totals = self._respond.run(state, result)
            rate, crossing, fastest, is_faulty = self._totals[:, 2:].max(axis=(0, 2)).tolist()
            if is_faulty:
                return None
            if error <= _TOLERANCE * (crossing + fastest):
                return rate if rate * dt <= 2 * self._slack else None
            if factors is None:
                self._slopes.run(state)
                self._assemble(*self._matrix, dt, self._bands)
                factors, pivots, _ = lapack.dgbtrf(self._bands.T, width, width, overwrite_ab=True)
            self._gather(self._residual, self._places, self._vector)
            correction, _ = lapack.dgbtrs(factors, width, width, self._vector, pivots)
            last, error = error, self._correct(correction, self._places, self._mean)
            if error > 0.05 * last:  # an old Jacobian serves while it converges fast
                factors = None
        return None

    def finish(self, result: BlockArray) -> dict[Entry, float]:
        """The budget of the last move."""
        works = self._totals[:, :2].sum(axis=(0, 2)).tolist()
        return dict(zip((layout.BOUNDARY_WORK, layout.GRAVITY_WORK), works, strict=True))
