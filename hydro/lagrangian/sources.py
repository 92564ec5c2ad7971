"""Sources and damping on the moving mesh. A cell's rates go to its heat and tracers, and to the
velocities of its corners.
"""

import math

import numpy as np

from hydro.formulas.lowering import Law
from hydro.kernels.common import dot, largest_size, not_finite, peak, total
from hydro.kernels.lanes import Lanes, State, maximum, pointwise, sqrt, where
from hydro.kernels.pipeline import Field, Fields, Pipeline, stored, uniform
from hydro.lagrangian import layout
from hydro.lagrangian.corners import around_node, at_corners, corner_sum
from hydro.lagrangian.domain import Domain, book, booked, maxima
from hydro.lagrangian.pacing import per_width
from hydro.lagrangian.thermal import store_heat, thermal_arrays, thermal_fields
from hydro.mesh.block import BlockArray
from hydro.numerics.sources import (
    STEPS_PER_E_FOLD,
    midpoint,
    rate_from_rest,
    relaxed_share,
    stiffness,
)
from hydro.problem.laws import check_law
from hydro.problem.sources import Sources as Formulas
from hydro.problem.sources import booked_entries
from hydro.solver import Budget, Entry
from hydro.transport.thermal import Thermal

_HEAT = 3
"""In a cell's state: after the velocity, and before the tracers."""


@pointwise
def _state_of(cell: Thermal, velocities: State, tracers: State) -> State:
    """The mean velocity of the corners, the heat, and the tracers."""
    return State(*(total(*corners) / len(corners) for corners in velocities), cell.heat, *tracers)


@pointwise
def _variables(cell: Thermal, state: State, labels: State) -> dict[str, Lanes]:
    """Those of a cell, if it had this state."""
    own = {name: value for name, value in zip(labels, state, strict=True) if name}
    return cell.variables(state[_HEAT]) | own


@pointwise
def _rates(cell: Thermal, state: State, labels: State, laws: State) -> State:
    """Per unit mass. What the force's work leaves of the source of energy is heat."""
    values = _variables(cell, state, labels)
    found = State(*(law(**values) / cell.density if law else 0.0 for law in laws))
    heating = (found[_HEAT] - dot(state[:_HEAT], found[:_HEAT])) / cell.whole(1.0)
    return State(*found[:_HEAT], heating, *found[_HEAT + 1 :])


@pointwise
def _fed(cell: Thermal, state: State, labels: State, laws: State, dt: Lanes) -> State:
    """The change of the state, and 1 if it is not finite."""
    gains = midpoint(state, dt, lambda trial: _rates(cell, trial, labels, laws))
    fault = where(state[_HEAT] + gains[_HEAT] > 0, not_finite(total(*(0.0 * gains))), 1.0)
    return where(cell.mass > 0, State(*where(fault > 0, 0.0 * state, gains), fault), 0.0)


@pointwise
def _limits(
    cell: Thermal, state: State, labels: State, laws: State, sizes: State, probed: State
) -> State:
    """One over the sources' time scale, and what `rate_from_rest` takes."""
    per_width, *tracers = sizes
    speed, own = sqrt(cell.energy), _rates(cell, state, labels, laws)
    scales = State(
        *(speed + abs(state[:_HEAT])), cell.heat, *(abs(state[_HEAT + 1 :]) + State(*tracers))
    )
    fastest = stiffness(state, scales, lambda trial: _rates(cell, trial, labels, laws), probed)
    found = State(
        maximum(fastest, -own[_HEAT] / cell.heat),
        largest_size(own[:_HEAT]) * per_width,
        abs(own[_HEAT]) * (per_width * per_width),
    )
    return where(cell.mass > 0, found, 0.0)


@pointwise
def _damped(cell: Thermal, state: State, labels: State, first: State, law: Law, dt: Lanes) -> State:
    """The share of the way that the velocity goes, the other changes, and 1 for a faulty rate."""
    pressure, *tracers = first
    eos, density = cell.eos, cell.density
    energy = eos.specific_energy(density, eos.temperature(density, pressure))
    way = State(
        0.0,
        0.0,
        0.0,
        cell.heat * (energy / cell.energy - 1),
        *(State(*tracers) - state[_HEAT + 1 :]),
    )
    share, fault = relaxed_share(lambda s: law(**_variables(cell, state + s * way, labels)), dt)
    return where(cell.mass > 0, State(share, share, share, *(share * way[_HEAT:]), fault), 0.0)


@pointwise
def _to_corners(value: Lanes, per_masses: State, mass: Lanes) -> State:
    """Times the mass of each corner."""
    return where(mass > 0, value / per_masses, 0.0)


@pointwise
def _moved(velocity: Lanes, shares: State, first: Lanes | None, node: State) -> State:
    """One component at a node, and the momentum and energy that it gains. The cells give the change
    itself; or with a `first` velocity, the share of the way to that.
    """
    mass, mobility = node
    change = corner_sum(shares) * mobility
    new = velocity + (change if first is None else change * (first - velocity))
    new = where(mobility > 0, new, velocity)
    gain = where(mobility > 0, mass * (new - velocity), 0.0)
    return State(new, gain, where(mobility > 0, gain * (0.5 * (new + velocity)), 0.0))


@pointwise
def _gain(mass: Lanes, change: Lanes) -> Lanes:
    """Of a cell, from the change per unit mass."""
    return where(mass > 0, mass * change, 0.0)


class _Term:
    """One sweep finds the changes of the cells, and a second applies them."""

    prefix: str

    def __init__(self, domain: Domain) -> None:
        self._domain, self._dt, setup = domain, np.zeros(1), domain.setup
        self._tracers = tuple(domain.tracers.values())
        self._labels = (*setup.slots[1:4], None, *domain.tracers)
        self._array = domain.allocate(self.prefix, len(self._labels))
        self._changes = stored(self.prefix, len(self._labels))
        self.entries = {
            n: Entry(column) for n, column in booked_entries(setup, self.prefix).items()
        }
        del self.entries["density"]
        pipeline = Pipeline()
        *changes, fault = self._change(pipeline, *uniform(self._dt))
        pipeline.store(self._changes, tuple(changes))
        pipeline.fold("fault", peak, fault)
        self._find, self._apply = domain.sweep(pipeline), domain.sweep(self._applying())

    def _cell(self, pipeline: Pipeline) -> tuple[Thermal, Fields, tuple[str | None, ...]]:
        cell, dimensions = thermal_fields(self._domain, True), self._domain.mesh.dimensions
        velocities = tuple(at_corners(one, dimensions) for one in layout.VELOCITIES)
        return cell, pipeline.map(_state_of, cell, velocities, self._tracers), self._labels

    def _change(self, pipeline: Pipeline, dt: Field) -> Fields:
        raise NotImplementedError

    def _first_velocity(self, component: int) -> Field | None:
        return None

    def _explain(self, values: dict[str, np.ndarray]) -> None:
        raise NotImplementedError

    def _applying(self) -> Pipeline:
        pipeline, domain, changes = Pipeline(), self._domain, self._changes
        cell, apply = thermal_fields(domain, True), pipeline.map
        gains = {
            "pressure": [apply(_gain, layout.MASS, apply(Thermal.whole, cell, changes[_HEAT]))]
        }
        store_heat(pipeline, cell, apply(total, cell.heat, changes[_HEAT]))
        for (name, tracer), change in zip(
            domain.tracers.items(), changes[_HEAT + 1 :], strict=True
        ):
            pipeline.store(tracer, apply(total, tracer, change))
            gains[name] = [apply(_gain, layout.MASS, change)]
        per_masses = layout.PER_MASSES[: 2**domain.mesh.dimensions]
        for n, velocity in enumerate(layout.VELOCITIES):
            shares = around_node(apply(_to_corners, changes[n], per_masses, layout.MASS))
            node = layout.NODE_MASS, layout.MOBILITIES[n]
            new, momentum, energy = apply(_moved, velocity, shares, self._first_velocity(n), node)
            pipeline.store(velocity, new)
            gains[str(self._labels[n])] = [momentum]
            gains["pressure"].append(energy)
        for name, entry in self.entries.items():
            book(pipeline, entry, apply(total, *gains[name]), layout.NODE_MASS)
        return pipeline

    def advance(self, state: BlockArray, time: float, dt: float, budget: Budget) -> float:
        """In place. Returns zero, or infinity if the step has failed."""
        self._dt[0] = dt
        self._domain.clock.set(time + dt / 2, dt)
        if maxima(self._find.run(state))[-1]:
            cells = thermal_arrays(self._domain, state)
            self._explain(cells.variables(cells.heat) | {"t": np.array(time + dt / 2)})
            return math.inf
        self._domain.mesh.wrap(self._array)
        budget.add(booked(self._apply, self._apply.run(state)))
        self._domain.mesh.wrap(state, self._domain.mesh.positions)
        return 0.0


class Sources(_Term):
    """Of momentum, energy and tracers, by the midpoint rule."""

    prefix = "source"

    def __init__(self, domain: Domain) -> None:
        self._formulas = Formulas(domain.setup, domain.clock)
        super().__init__(domain)
        pipeline = Pipeline()
        sizes = per_width(pipeline, domain), *[1e-3] * len(self._tracers)
        probed = tuple(n - 1 for n in self._formulas.probed if n)
        found = pipeline.map(_limits, *self._cell(pipeline), self._formulas.laws[1:], sizes, probed)
        pipeline.fold("limits", peak, found, size=3)
        self._fastest = domain.sweep(pipeline)

    def _change(self, pipeline: Pipeline, dt: Field) -> Fields:
        return pipeline.map(_fed, *self._cell(pipeline), self._formulas.laws[1:], dt)

    def _explain(self, values: dict[str, np.ndarray]) -> None:
        self._formulas.check(values)

    def limiting_rate(self, state: BlockArray) -> float:
        """One over the longest step."""
        own, *from_rest = maxima(self._fastest.run(state))
        return max(STEPS_PER_E_FOLD * own, rate_from_rest(*from_rest))


class Damping(_Term):
    """Each parcel's velocity, pressure and tracers return to their initial values."""

    prefix = "damping"

    def __init__(self, domain: Domain) -> None:
        self._rate = domain.setup.physics.given("damping").rate
        self._first = stored("initial", _HEAT + 1 + len(domain.tracers))
        self.first = domain.allocate("initial", len(self._first))
        """Those values."""
        super().__init__(domain)

    def remember(self, state: BlockArray) -> None:
        """Take them from the initial state."""
        mesh = self._domain.mesh
        for target, source in zip(
            self._first, (*layout.VELOCITIES, None, *self._tracers), strict=True
        ):
            if source:
                mesh.nodes(self.first, target)[...] = mesh.nodes(state, source)
        mesh.cells(self.first, self._first[_HEAT])[...] = thermal_arrays(
            self._domain, state
        ).pressure()

    def _change(self, pipeline: Pipeline, dt: Field) -> Fields:
        law = self._domain.clock.law(self._rate)
        return pipeline.map(_damped, *self._cell(pipeline), self._first[_HEAT:], law, dt)

    def _first_velocity(self, component: int) -> Field:
        return self._first[component]

    def _explain(self, values: dict[str, np.ndarray]) -> None:
        check_law(self._domain.setup, ("damping", "rate"), self._rate, values)
