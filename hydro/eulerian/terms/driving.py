"""A random force that puts in a given power and no momentum, as a kick after each step.

The acceleration is A (a − ā), where ā is the mass-weighted mean of the pattern a, and A makes the
gain in kinetic energy, A Σ ρv·(a − ā) Δt + A² Σ ρ(a − ā)² Δt²/2, what it should be (Mac Low 1999).

The pattern is a product of series along the axes. Its sums across the rows are made once a row, so
a cell costs one term for each wavenumber along its row.
"""

import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from hydro.eulerian.model import Model
from hydro.eulerian.patch import Patch
from hydro.eulerian.step import Outcome, Step
from hydro.eulerian.term import Term, constrained
from hydro.eulerian.time_step import add_cfl_rate
from hydro.kernels.cache import compiled, compiling
from hydro.kernels.common import compensated_sum, dot, total
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import ONE, Fields, Pipeline, stored, uniform
from hydro.kernels.states import leaves
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import BlockArray
from hydro.numerics.modes import Modes
from hydro.numerics.ornstein_uhlenbeck import OrnsteinUhlenbeck
from hydro.parallel.ranks import ranks
from hydro.physics.euler import Conserved
from hydro.solver import Entry

DRIVING_ENERGY = Entry("driving_energy")

_STEPS_PER_CORRELATION = 8


def _sum_across_rows(
    terms: np.ndarray,
    planes: np.ndarray,
    rows: np.ndarray,
    found: np.ndarray,
    inner: np.ndarray,
    slots: np.ndarray,
) -> None:
    """In each slot, found[p, r] = Σ planes[p, a] rows[r, b] terms[a, b]. `inner` is for the sum
    over a.
    """
    for slot in slots:
        for plane in range(planes.shape[1]):
            inner[:] = 0.0
            for a in range(terms.shape[0]):
                for b in range(terms.shape[1]):
                    for n in range(terms.shape[2]):
                        inner[b, n] += planes[slot, plane, a] * terms[a, b, n]
            for row in range(rows.shape[1]):
                own = found[slot, plane, row]
                for n in range(len(own)):
                    own[n] = inner[0, n]
                for b in range(1, terms.shape[1]):
                    weight, values = rows[slot, row, b], inner[b]
                    for n in range(len(own)):
                        own[n] += weight * values[n]


@pointwise
def _pattern(coefficients: State, waves: State) -> State:
    """Each component, from its series along the row."""
    return State(*(total(one[0], *(one[1:] * waves)) if one else 0.0 for one in coefficients))


@pointwise
def _moments(gas: Conserved, pattern: State) -> State:
    """ρ, ρv·a, ρa², ρa and ρv."""
    weighted = gas.density * pattern
    return State(
        gas.density, dot(gas.momentum, pattern), dot(weighted, pattern), *weighted, *gas.momentum
    )


@pointwise
def _kicked(gas: Conserved, pattern: State, mean: State, size: Lanes) -> tuple[Conserved, Lanes]:
    """The gas after its velocity has changed by A Δt (a − ā), and its gain in kinetic energy."""
    kick = size * (pattern - mean)
    momentum = gas.momentum + gas.density * kick
    gain = 0.5 * dot(gas.momentum + momentum, kick)
    return Conserved(gas.density, *momentum, gas.energy + gain), gain


class Driving(Term):
    """In a Cartesian box."""

    entries, sums_along_rows = (DRIVING_ENERGY,), True

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        super().__init__(model, terms)
        self._keys = keys = model.setup.physics.given("driving")
        self._modes = modes = Modes(model.grid.axes, keys.wavenumbers)
        self._process = OrnsteinUhlenbeck(modes, keys.correlation_time, keys.solenoidal, keys.seed)
        self.saved |= {
            "driving/tick": self._process.tick,
            "driving/modes": self._process.amplitudes,
        }
        self._driven = [n for n in range(3) if modes.has_component(n)]
        self._numbers = np.zeros(4)
        """ā, and A Δt."""

    def allocate(self) -> None:
        domain, along = self.domain, self.domain.block.order[0]
        self._bases = [domain.derive(domain.block, partial(self._basis, n)) for n in range(3)]
        self._terms = len(self._driven), len(self._bases[along].values)
        shape = tuple(1 if n == along else cells for n, cells in enumerate(domain.block.shape))
        domain.arrays["waves"] = self._bases[along]
        domain.arrays["pattern"] = domain.block.profile(math.prod(self._terms), shape)

    def _basis(self, axis: int, patch: Patch) -> np.ndarray:
        values = self._modes.basis(axis, patch.with_ghosts(axis), len(patch.grid.box[axis]))
        return np.expand_dims(values.T, [1 + n for n in range(3) if n != axis])

    def _find_pattern(self, terms: np.ndarray) -> None:
        slots, memory = self.domain.block.slots, self.domain.arrays["pattern"].memory
        rows, planes = (self._bases[n].memory for n in self.domain.block.order[1:])
        count = len(memory) if slots else 1
        self._sum(
            terms,
            *(one.reshape(count, -1, one.shape[-2]) for one in (planes, rows)),
            memory.reshape(count, *memory.shape[-4:-1]),
            np.empty(terms.shape[1:]),
            slots.active if slots else np.zeros(1, np.int64),
        )

    def _pattern(self, pipeline: Pipeline) -> Fields:
        fields, count = stored("pattern", math.prod(self._terms)), self._terms[1]
        series = {n: fields[m * count :][:count] for m, n in enumerate(self._driven)}
        waves = stored("waves", count)[1:]
        return pipeline.map(_pattern, tuple(series.get(n, ()) for n in range(3)), waves)

    @cached_property
    @compiling()
    def _sweeps(self) -> tuple[Sweep, Sweep]:
        model, state, measure, kick = self.model, self.model.stored("state"), Pipeline(), Pipeline()
        moments = measure.map(_moments, state.gas, self._pattern(measure))
        share = model.scaled(measure, ONE, model.metric.volume)
        for n in (0, 1, 2, *(first + n for first in (3, 6) for n in self._driven)):
            measure.fold(n, compensated_sum, moments[n], share, size=2)
        *mean, size = uniform(self._numbers)
        gas, gain = kick.map(_kicked, state.gas, self._pattern(kick), tuple(mean), size)
        gas = gas if model.eos.has_energy else gas.replace(energy=state.gas.energy)
        new = constrained(kick, self.terms, state, state._replace(gas=gas))
        for target, value in zip(leaves(state), leaves(new), strict=True):
            if target != value:
                kick.store(target, value)
        kick.fold("gain", compensated_sum, gain, model.volume(kick), size=2)
        add_cfl_rate(kick, model, self.terms, new)
        self._sum = compiled(
            _sum_across_rows,
            "void(f8[:, :, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[:, :, :, ::1], f8[:, ::1],"
            " i8[::1])",
        )
        return self.domain.sweep(measure, "state"), self.domain.sweep(kick, "state")

    def after_flow(self, step: Step, before: Outcome) -> Outcome:
        (measure, kick), (along, rows, planes) = self._sweeps, self.domain.block.order
        self._time = step.time + step.dt / 2
        terms = self._process.at(self._time)[self._driven].transpose(
            1 + planes, 1 + rows, 0, 1 + along
        )
        self._find_pattern(np.ascontiguousarray(terms).reshape(*terms.shape[:2], -1))
        totals = measure.run(before.state)
        sums = [ranks.exact_sum(totals[:, n : n + 2]) for n in range(0, totals.shape[1], 2)]
        (mass, work, square), (weighted, momentum) = sums[:3], np.reshape(sums[3:], (2, -1))
        self._numbers[self._driven] = mean = weighted / mass
        work, square = work - math.fsum(mean * momentum), square - math.fsum(mean * weighted)
        wanted = self._keys.power * step.dt * self.model.grid.cells
        # Of the two roots the smaller, so that no kick is spent on turning the flow round.
        root = math.sqrt(work * work + 2 * square * wanted)
        sign = -1 if work < -1e-6 * root else 1
        self._numbers[3] = 2 * wanted / (work + sign * root) if wanted else 0.0
        step.budget.add({DRIVING_ENERGY: ranks.exact_sum(kick.run(before.state)[:, :2])})
        return Outcome(before.state, ranks.maximum(kick.peak))

    def accept(self) -> None:
        self._process.keep(self._time)

    def limiting_rate(self, state: BlockArray, time: float) -> float:
        return _STEPS_PER_CORRELATION / self._keys.correlation_time
