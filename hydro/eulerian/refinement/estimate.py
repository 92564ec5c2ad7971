"""How much each block wants to be finer.

The estimate is |q₋ − 2q + q₊| over a scale of q, along the axis on which that is largest. This is
the error of a linear profile. It falls fourfold on each level where q is smooth, and not at all at
a shock or contact. For a positive field the scale is q₋ + 2q + q₊ (after Löhner 1987).
"""

import numpy as np

from hydro.eulerian.cells import cell_of, value_in
from hydro.eulerian.primitives import per_mass, primitives
from hydro.eulerian.refinement.domain import RefinedDomain
from hydro.eulerian.terms.gravity_weaknesses import jeans_number
from hydro.formulas.expression import Formula, substituted
from hydro.kernels.cache import compiled
from hydro.kernels.common import dot, largest, peak, times
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, sqrt, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Pipeline, number, stencil, stored, uniform
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import MAGNETIC_FIELD, VECTOR_OF, VELOCITY
from hydro.mesh.metric import UNITY, Line, Product
from hydro.parallel.ranks import ranks
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Gas
from hydro.problem.derived import DerivedFields
from hydro.problem.mesh import THRESHOLD
from hydro.problem.setup import Setup

KEEP, SPREAD, SPLIT, FINEST = 1, 2, 3, 4
"""What a cell may want, if anything: its level; the same ahead of it; the next; the last."""

_WANTS = 1 / 8, 1 / 4, 1.0, 1e100
"""The estimates over the threshold from which it does. Below the first, its parent has less than
half the threshold, so a merged block is not split again."""


@pointwise
def _roughness(line: State, weights: State, scale: Lanes | None) -> Lanes:
    """The estimate along one axis. With the weights it is zero for any straight line."""
    below, cell, above = line
    bend = abs(weights[1] * (above - cell) - weights[0] * (cell - below))
    return bend / ((below + above) + 2 * cell if scale is None else 4 * scale + 1e-300)


@pointwise
def _stiffness(cell: Gas, eos: EquationOfState) -> Lanes:
    """ρc² of the fastest wave."""
    own = eos.bulk_modulus(cell.density, cell.pressure)
    return own + dot(cell.field, cell.field) if cell.field else own


@pointwise
def _fastest_wave(cell: Gas, eos: EquationOfState) -> Lanes:
    """Its speed."""
    return sqrt(_stiffness(cell, eos) / cell.density)


@pointwise
def _pressure_scale(cell: Gas, eos: EquationOfState) -> Lanes:
    """Its own size; but a share of the stiffness where that is more, as in a liquid."""
    return maximum(abs(cell.pressure), 1e-3 * eos.bulk_modulus(cell.density, cell.pressure))


@pointwise
def _speed_scale(cell: Gas, most: Lanes, eos: EquationOfState) -> Lanes:
    """The highest speed anywhere, within 10⁻³ to 1 of the fastest wave's."""
    wave = _fastest_wave(cell, eos)
    return minimum(wave, maximum(sqrt(most), 1e-3 * wave))


@pointwise
def _field_scale(cell: Gas, most: Lanes, eos: EquationOfState) -> Lanes:
    """|B|. Where that vanishes: a tenth of the strongest field anywhere, or a field with a
    hundredth of the gas' pressure if that is less.
    """
    return sqrt(dot(cell.field, cell.field) + minimum(0.01 * most, 0.02 * cell.pressure))


@pointwise
def _range(bounds: State) -> Lanes:
    """That of a tracer; no less than its round-off."""
    return (bounds[1] - bounds[0]) + 1e-6 * largest(abs(bounds))


@pointwise
def _or_finest(wish: Lanes, condition: Lanes) -> Lanes:
    """Where the condition holds."""
    return where(abs(condition) > 0, 2 * _WANTS[-1], wish)


@pointwise
def _rates(cell: Gas, per_widths: State, sound: Lanes, eos: EquationOfState) -> State:
    """The cells that a signal crosses in unit time: along the quickest axis, and in sum."""
    speeds = abs(cell.velocity[: len(per_widths)]) + sound * _fastest_wave(cell, eos)
    rates = speeds * per_widths
    return State(largest(rates), sum(rates))


def _by_region(
    wishes: np.ndarray, slots: np.ndarray, margins: np.ndarray, found: np.ndarray
) -> None:
    """In some blocks, the largest wish near the lower side, in the middle and near the upper, along
    each axis. The wishes are indexed [slot, z, y, x], and so is each block's result.
    """
    _, planes, rows, cells = wishes.shape
    for n, slot in enumerate(slots):
        for k, j in np.ndindex(planes, rows):
            z = 1 + (k >= planes - margins[2]) - (k < margins[2])
            y = 1 + (j >= rows - margins[1]) - (j < margins[1])
            for x in range(3):
                start = 0 if x == 0 else margins[0] if x == 1 else cells - margins[0]
                most = found[n, z, y, x]
                for i in range(start, margins[0] if x == 0 else cells - margins[0] * (x == 1)):
                    most = max(most, wishes[slot, k, j, i])
                found[n, z, y, x] = most


def _of_stored_fields(condition: Formula, setup: Setup) -> Formula:
    table = DerivedFields(
        setup.fields, setup.mesh.geometry, list(setup.mesh.axes), setup.system, True
    )
    names = condition.variables & table.keys() - {"temperature"}
    trees = {name: table.formula(name, setup.physics.index).tree for name in names}
    return condition.with_tree(substituted(condition.tree, trees))


class Estimate:
    """That of the fields which are followed, and of a `condition`."""

    def __init__(self, domain: RefinedDomain, condition: Formula | None, margin: int) -> None:
        self._pipeline, self._model = pipeline, model = Pipeline(), domain.model
        self._domain, self._state, keys = domain, model.stored("state"), model.setup.mesh.refinement
        assert keys
        self._cells = primitives(pipeline, model, self._state)
        names = [n for n in model.names if {n, VECTOR_OF.get(n)} & {*(keys.follow or ())}]
        names += ["temperature"] * ("temperature" in (keys.follow or ()))
        names += [name for name in keys.follow or () if name in model.setup.fractions]
        self._most, self._sizes = np.zeros(2), None
        """The largest v² and B² on the mesh."""
        if any(name in VECTOR_OF for name in names):
            self._sizes = self._largest_squares()
        estimates = [one for name in names for one in self._estimates(name)]
        wish = pipeline.map(largest, tuple(estimates)) if estimates else ZERO
        wish = pipeline.map(times, wish, number(1 / (keys.threshold or THRESHOLD)))
        if condition:
            condition = _of_stored_fields(condition, model.setup)
            cell = cell_of(pipeline, model, self._state, [condition])
            holds = pipeline.map(value_in, cell, model.clock.law(condition))
            wish = pipeline.map(_or_finest, wish, holds)
            domain.keep_coordinates()
        pipeline.store(stored("result", 1), (wish,))
        if keys.jeans:  # no front of it can outrun the fine blocks, so it asks for no neighbour
            wish = pipeline.map(largest, (wish, jeans_number(pipeline, model, keys.jeans)))
        pipeline.fold("wish", peak, wish)
        terms = model.spacing(pipeline)[:-1], number(not model.is_kinematic), model.local_eos
        pipeline.fold("rates", peak, pipeline.map(_rates, self._cells, *terms), size=2)
        self._sweep = domain.sweep(pipeline, "state", "result")
        self._margins = margin * (domain.forest.ratios - 1)
        self._by_region = compiled(
            _by_region, "void(f8[:, :, :, :], i8[::1], i8[::1], f8[:, :, :, ::1])"
        )

    def _largest_squares(self) -> Sweep:
        pipeline = Pipeline()
        cells = primitives(pipeline, self._model, self._state)
        for name, vector in ((VELOCITY, cells.velocity), (MAGNETIC_FIELD, cells.field)):
            pipeline.fold(name, peak, pipeline.map(dot, vector, vector) if vector else ZERO)
        return self._domain.sweep(pipeline, "state")

    def _estimates(self, name: str) -> list[Field]:
        model, apply, cells, scale = self._model, self._pipeline.map, self._cells, None
        if name == "temperature":
            field = apply(
                type(model.local_eos).temperature, model.local_eos, cells.density, cells.pressure
            )
        elif name in model.setup.fractions:
            field, scale = model.local_eos.fractions[model.setup.fractions[name]], ONE
        elif (n := model.names.index(name)) >= model.width:
            field = apply(per_mass, self._state.tracers[n - model.width], cells.density)
            scale = apply(_range, uniform(model.tracer_bounds[n - model.width]))
        else:
            field, (speed, strength) = cells[n], uniform(self._most)
            if name == "pressure" and (model.local_eos.is_costly or model.local_eos.tension):
                scale = apply(_pressure_scale, cells, model.local_eos)
            elif VECTOR_OF.get(name) == VELOCITY:
                scale = apply(_speed_scale, cells, speed, model.local_eos)
            elif VECTOR_OF.get(name) == MAGNETIC_FIELD:
                scale = apply(_field_scale, cells, strength, model.local_eos)
        found = []
        for axis in self._domain.forest.split:
            products = [UNITY] * 2
            if not model.metric.is_even(axis):
                products = [
                    model.metric.width(axis) / Product.of(axis, Line.gap, n) for n in (0, 1)
                ]
            weights = tuple((*model.factors(one), 1.0)[0] for one in products)
            found.append(apply(_roughness, stencil(field, axis, -1, 1), weights, scale))
        return found

    def __call__(
        self, state: BlockArray, free: BlockArray, time: float
    ) -> tuple[np.ndarray, float]:
        """From a state with its ghosts. For each leaf of the tree and each of `Forest.directions`,
        what the cells want that are near that neighbour; for the block itself, all cells. Beside
        a block that wants no more than to `KEEP` its level, it is nothing.

        Also the share of a step's Courant number that is along one axis, at most.
        """
        domain = self._domain
        self._model.clock.set(time)
        if self._sizes:
            self._most[:] = ranks.maxima(self._sizes.run(state).max(axis=(0, 2)).tolist())
        totals = self._sweep.run(state, free).max(axis=2)
        peaks, directions = totals[: len(domain.layout.own), 0], domain.forest.directions
        eager = np.flatnonzero(peaks > _WANTS[SPREAD - 1])
        regions, wishes = np.zeros((len(eager), 3, 3, 3)), np.zeros((len(peaks), len(directions)))
        cells = domain.block.view(free)[0].transpose(0, 3, 2, 1)
        self._by_region(cells, domain.slots.active[eager], self._margins, regions)
        for n, direction in enumerate(directions.tolist()):
            z, y, x = (slice(1 + way, 2 + way) if way else slice(None) for way in direction[::-1])
            wishes[eager, n] = regions[:, z, y, x].max(axis=(1, 2, 3))
        wishes[:, len(directions) // 2] = peaks
        quickest, whole = ranks.maxima(totals[:, -2:].max(axis=0).tolist())
        own = np.searchsorted(_WANTS, wishes).astype(np.int8)
        return np.concatenate(ranks.gather(own)), quickest / whole if whole else 1.0
