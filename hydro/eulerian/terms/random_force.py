"""The pattern of the force that drives turbulence, and the size of its kicks.

The acceleration is A (a − ā), where ā is the mass-weighted mean of the pattern a, and A makes the
gain in kinetic energy, A Σ ρv·(a − ā) Δt + A² Σ ρ(a − ā)² Δt²/2, what it should be (Mac Low 1999).

The pattern is a product of series along the axes. Its sums across the rows are made once a row, so
a cell costs one term for each wavenumber along its row.
"""

import math
from functools import partial

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.eulerian.patch import Patch
from hydro.kernels.cache import compiled
from hydro.kernels.common import total
from hydro.kernels.lanes import State, pointwise
from hydro.kernels.pipeline import Fields, Pipeline, stored
from hydro.numerics.modes import Modes
from hydro.numerics.ornstein_uhlenbeck import OrnsteinUhlenbeck
from hydro.problem.setup import Setup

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


class RandomForce:
    """In a Cartesian box. Creating one allocates nothing."""

    def __init__(self, setup: Setup) -> None:
        self._keys, self._cells = (keys := setup.physics.given("driving")), setup.mesh.grid.cells
        self._modes = modes = Modes(setup.mesh.grid.axes, keys.wavenumbers)
        self._process = OrnsteinUhlenbeck(modes, keys.correlation_time, keys.solenoidal, keys.seed)
        self.saved = {"driving/tick": self._process.tick, "driving/modes": self._process.amplitudes}
        self.driven = [n for n in range(3) if modes.has_component(n)]
        self.rate = _STEPS_PER_CORRELATION / keys.correlation_time
        """One over the longest step."""

    def allocate(self, domain: Domain) -> None:
        """Add its arrays."""
        self._domain, along = domain, domain.block.order[0]
        self._bases = [domain.derive(domain.block, partial(self._basis, n)) for n in range(3)]
        self._terms = len(self.driven), len(self._bases[along].values)
        shape = tuple(1 if n == along else cells for n, cells in enumerate(domain.block.shape))
        domain.arrays["waves"] = self._bases[along]
        domain.arrays["pattern"] = domain.block.profile(math.prod(self._terms), shape)
        self._sum = compiled(
            _sum_across_rows,
            "void(f8[:, :, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[:, :, :, ::1], f8[:, ::1],"
            " i8[::1])",
        )

    def _basis(self, axis: int, patch: Patch) -> np.ndarray:
        values = self._modes.basis(axis, patch.with_ghosts(axis), len(patch.grid.box[axis]))
        return np.expand_dims(values.T, [1 + n for n in range(3) if n != axis])

    def set_time(self, time: float) -> None:
        """That of the pattern, for the next sweeps."""
        self._time, block = time, self._domain.block
        terms = self._process.at(time)[self.driven]
        terms = terms.transpose(1 + block.order[2], 1 + block.order[1], 0, 1 + block.order[0])
        terms = np.ascontiguousarray(terms).reshape(*terms.shape[:2], -1)
        slots, memory = block.slots, self._domain.arrays["pattern"].memory
        rows, planes = (self._bases[n].memory for n in block.order[1:])
        count = len(memory) if slots else 1
        self._sum(
            terms,
            *(one.reshape(count, -1, one.shape[-2]) for one in (planes, rows)),
            memory.reshape(count, *memory.shape[-4:-1]),
            np.empty(terms.shape[1:]),
            slots.active if slots else np.zeros(1, np.int64),
        )

    def keep(self) -> None:
        """Once the step has been accepted."""
        self._process.keep(self._time)

    def pattern(self, pipeline: Pipeline) -> Fields:
        """Its three components in each cell."""
        fields, count = stored("pattern", math.prod(self._terms)), self._terms[1]
        series = {n: fields[m * count :][:count] for m, n in enumerate(self.driven)}
        waves = stored("waves", count)[1:]
        return pipeline.map(_pattern, tuple(series.get(n, ()) for n in range(3)), waves)

    def size(self, work: float, square: float, dt: float) -> float:
        """A Δt, from the two sums over the cells."""
        wanted = self._keys.power * dt * self._cells
        # Of the two roots the smaller, so that no kick is spent on turning the flow round.
        root = math.sqrt(work * work + 2 * square * wanted)
        sign = -1 if work < -1e-6 * root else 1
        return 2 * wanted / (work + sign * root) if wanted else 0.0
