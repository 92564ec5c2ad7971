"""Radiation with an energy of its own, for half a step before the flow and after it.

The flow carries it as a tracer. Here it diffuses, meets the gas, and pushes with the force −λ∇E. It
pays for that work, and carries its own pressure's as a flux λEv, so the energy is conserved.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from hydro.eulerian.cells import Cell, cell_of, variables_on_arrays
from hydro.eulerian.domain import Domain
from hydro.eulerian.model import Model, StoredState
from hydro.eulerian.step import Outcome, Step
from hydro.eulerian.term import Term, Weakness, constrained
from hydro.eulerian.time_step import add_cfl_rate
from hydro.kernels.cache import compiling
from hydro.kernels.common import compensated_sum, peak, times, total
from hydro.kernels.elementary import exp
from hydro.kernels.lanes import Lanes, State, pointwise, sqrt, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Fields, Pipeline, number, stencil, stored
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.physics.euler import Conserved
from hydro.problem.fields import RADIATION
from hydro.problem.light import light_fields
from hydro.solver import HEAT_ADDED
from hydro.transport.cells import Face, Geometry, gradients, is_inside, wrap
from hydro.transport.radiation import ENERGY, HEAT, LIMITER, TRAPPING, RadiationDiffusion
from hydro.transport.thermal import Thermal

_DOMINANT = (
    "the pressure of trapped radiation is over ten times that of the gas. The fluxes of the fixed "
    "mesh do not know it, so shocks there may ring. Check the result with scheme.method: ale."
)


_STAGES = ("unpushed", 3), ("pushing", 1), ("pushed", 3)
"""The arrays of a push: the velocity at its start, E in its middle, and the mean velocity."""


@pointwise
def _matter(gas: Conserved, radiation: Lanes, volume: Lanes) -> State:
    """The mass, and the energies per unit mass; then the velocity."""
    return State(
        gas.density * volume, *(State(gas.thermal_energy(), radiation, *gas.momentum) / gas.density)
    )


@pointwise
def _face(areas: State, halves: State, inside: State) -> Face:
    """From the cells below and above it."""
    return Face(where(inside[1] > 0, areas[1], areas[0]), where(inside > 0, halves, 0.0))


@pointwise
def _pushed(gas: Conserved, heat: Lanes, slopes: State, limiter: Lanes, dt: Lanes) -> State:
    """The gas, its mean velocity, and the work that it has been given."""
    impulse = -dt * limiter * State(*slopes, 0.0, 0.0)[:3]
    momentum = gas.momentum + impulse
    velocity = (gas.momentum + 0.5 * impulse) / gas.density
    work = total(*(impulse * velocity))
    energy = gas.energy + (gas.density * heat - gas.thermal_energy()) + work
    return State(Conserved(gas.density, *momentum, energy), velocity, work)


@pointwise
def _carried(face: Face, cells: State, is_open: State) -> Lanes:
    """λEv through a face, from E, λ and v on both sides."""
    lower, upper = cells
    found = 0.25 * (lower[0] + upper[0]) * (lower[1] * lower[2] + upper[1] * upper[2])
    ends = where(face.halves > 0, is_open * State(times(*lower), times(*upper)), 0.0)
    return face.area * where(is_inside(face), found, total(*ends))


@pointwise
def _ahead(energy: Lanes, share: Lanes, pairs: State, volume: Lanes, dt: Lanes) -> Lanes:
    """E when half of the push is over. With that of its start, sound would grow."""
    swelling = total(*(pair[1] - pair[0] for pair in pairs)) / volume
    return energy * exp(-0.5 * dt * share * swelling)


@pointwise
def _velocity(gas: Conserved) -> State:
    """ρv/ρ."""
    return gas.momentum / gas.density


@pointwise
def _paid(
    energy: Lanes, work: Lanes, pairs: State, faces: State, volume: Lanes, dt: Lanes
) -> State:
    """E, and the energy that has come in through the sides. Light cannot pay more than it has."""
    inflows = [flux * sign for pair in pairs for flux, sign in zip(pair, (dt, -dt), strict=True)]
    brought = total(
        *(where(is_inside(face), 0.0, one) for face, one in zip(faces, inflows, strict=True))
    )
    new = energy - work + total(*inflows) / volume
    return State(where(new > 0.1 * energy, new, 0.1 * energy), new, brought)


@pointwise
def _settled(gas: Conserved, kept: Lanes, owed: Lanes) -> Conserved:
    """The gas pays what the light could not."""
    return gas.replace(energy=gas.energy + (owed - kept))


@pointwise
def _sound_rate(gas: Conserved, energy: Lanes, per_width: Lanes) -> Lanes:
    """Of the waves that the pressure of the light carries."""
    return sqrt((4 / 9) * energy / gas.density) * per_width


@pointwise
def _dominance(gas: Conserved, energy: Lanes, trapping: Lanes) -> Lanes:
    """Above 1 where the pressure of trapped light is about ten times the gas'."""
    return trapping * energy / (20 * gas.thermal_energy())


class _FixedCells:
    """See `hydro.transport.cells.Cells`."""

    def __init__(self, domain: Domain) -> None:
        self._domain, self.block, self.box = domain, domain.block, domain.block.box
        self.periodic = [domain.kinds(n)[0].is_periodic for n in range(domain.model.dimensions)]

    def allocate(self, name: str, components: int) -> BlockArray:
        self._domain.arrays[name] = self.block.allocate(components)
        return self._domain.arrays[name]

    def sweep(self, pipeline: Pipeline) -> Sweep:
        return self._domain.sweep(pipeline, "state")

    def _line(self, name: str, axis: int, values: np.ndarray) -> Field:
        others = [n for n in range(3) if n != axis]
        self._domain.define(name := f"{name}_{axis}", lambda _: np.expand_dims(values, others))
        return stored(name, 1)[0]

    def geometry(self, pipeline: Pipeline) -> Geometry:
        model, faces, middles = self._domain.model, [], []
        for n, axis in enumerate(model.grid.axes):
            indices = np.array(self.block.with_margin(self.block.ghosts[n])[n])
            inside = self._line(
                "inside", n, 1.0 * (self.periodic[n] | (indices >= 0) & (indices < axis.cells))
            )
            lower, upper = (
                model.scaled(pipeline, number(axis.width / 2), h) for h in model.metric.halves(n)
            )
            volume, (below, above) = model.volume(pipeline), model.metric.areas(n)
            # The ghosts have no true volume, so an upper side takes its area from the last cell.
            areas = (
                model.scaled(pipeline, pipeline.map(times, volume, number(1 / axis.width)), one)
                for one in (above, below)
            )
            pair = next(areas).shift(n, -1), next(areas)
            faces.append(
                pipeline.map(_face, pair, (upper.shift(n, -1), lower), stencil(inside, n, -1, 0))
            )
            place = self._line("faces", n, axis.position(np.clip(indices, 0, axis.cells)))
            middles.append(
                tuple(
                    (name, place if name == axis.name else one) for name, one in model.coordinates
                )
            )
        return Geometry(tuple(faces), (ZERO,) * math.comb(len(faces), 2), middles.__getitem__)


class Radiation(Term):
    """Its steps couple the whole mesh at once, so they run on one rank."""

    entries = (HEAT_ADDED,)
    ghosts = 2

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        super().__init__(model, terms)
        self.memory, self._rate = 56 + model.components, np.zeros(1)
        self.saved["radiation_rate"] = self._rate
        if ranks.size > 1:
            message = "this does not run on several ranks. Start it without mpiexec"
            raise model.setup.error([(("physics", "radiation"), message)])

    @classmethod
    def is_in(cls, model: Model, name: str) -> bool:
        return model.setup.physics.has_light

    def allocate(self) -> None:
        self._cells = _FixedCells(self.domain)
        self._diffusion = RadiationDiffusion(
            self.model.setup, self._cells, self.model.clock, self._thermal
        )
        self._pushing = [self._cells.allocate(name, size) for name, size in _STAGES]

    def _thermal(self, pipeline: Pipeline) -> tuple[Thermal, Field]:
        model, state = self.model, self.model.stored("state")
        cell, volume = cell_of(pipeline, model, state, model.setup.laws), model.volume(pipeline)
        mass, energy, radiation, *velocity = pipeline.map(
            _matter, state.gas, state.tracers[-1], volume
        )
        fractions = pipeline.map(Cell.fractions, cell)
        named = [*zip(cell.labels[1:], (*velocity, None, *fractions), strict=True), *cell.others]
        means = tuple((name, (one,)) for name, one in named if name and one)
        return Thermal(mass, volume, energy, None, None, cell.eos, means, ()), radiation

    def _through_faces(self, pipeline: Pipeline, faces: Any, *factors: Any) -> tuple[Fields, ...]:
        """For each axis, the flux of a product with the velocity, through both faces of a cell."""
        found = []
        for axis, face in enumerate(faces):
            is_open = tuple(ZERO if kind.mirror else ONE for kind in self.model.kinds(axis)[::-1])
            cells = stencil((*factors[:2], factors[2][axis]), axis, -1, 0)
            found.append(stencil(pipeline.map(_carried, face, cells, is_open), axis, 0, 1))
        return tuple(found)

    @cached_property
    @compiling()
    def _sweeps(self) -> list[Sweep]:
        """One for each of the `_STAGES`, and then one for the whole result."""
        model, old = self.model, self.model.stored("state")
        before, (middle,), velocities = (stored(*one) for one in _STAGES)
        first, second, third, pipeline = (Pipeline() for _ in range(4))
        first.store(before, first.map(_velocity, old.gas))
        pairs = self._through_faces(second, self._cells.geometry(second).faces, ONE, ONE, before)
        terms = second.map(times, LIMITER, TRAPPING), pairs, model.volume(second), model.dt
        second.store(middle, second.map(_ahead, ENERGY, *terms))
        for one in (third, pipeline):
            faces, apply = self._cells.geometry(one).faces, one.map
            slopes = gradients(one, faces, middle)[1]
            gas, velocity, work = apply(_pushed, old.gas, HEAT, slopes, LIMITER, model.dt)
            if one is third:
                one.store(velocities, velocity)
        found = [self.domain.sweep(one, "state") for one in (first, second, third)]
        pairs = self._through_faces(pipeline, faces, middle, LIMITER, velocities)
        sides = [one for axis, face in enumerate(faces) for one in stencil(face, axis, 0, 1)]
        kept, owed, brought = apply(
            _paid, ENERGY, work, pairs, tuple(sides), model.volume(pipeline), model.dt
        )
        new = old._replace(gas=apply(_settled, gas, kept, owed), tracers=(*old.tracers[:-1], kept))
        new = constrained(pipeline, self.terms, old, new)
        pipeline.store(model.stored("result")[::2], new[::2])
        pipeline.fold("brought", compensated_sum, brought, ONE, size=2)
        pipeline.fold("brightest", peak, apply(_per_mass, kept, old.gas.density))
        pipeline.fold(
            "sound",
            peak,
            apply(_sound_rate, new.gas, apply(times, kept, TRAPPING), model.spacing(pipeline)[-1]),
        )
        add_cfl_rate(pipeline, model, self.terms, new._replace(materials=old.materials))
        return [*found, self.domain.sweep(pipeline, "state", "result")]

    def before_flow(self, step: Step, state: BlockArray) -> Outcome | None:
        self._trial = 0.0
        return self._advance(step, step.time, state)

    def after_flow(self, step: Step, before: Outcome) -> Outcome | None:
        return self._advance(step, step.time + step.dt / 2, before.state)

    def _advance(self, step: Step, time: float, state: BlockArray) -> Outcome | None:
        found = self._diffusion.advance(
            state, time, step.dt / 2, lambda: variables_on_arrays(self.domain, state)
        )
        if found is None or found[1] * step.dt > 2:
            return None
        self.model.set_step(step.dt / 2, 1)
        (*stages, settle), result = self._sweeps, self.domain.pool.take()
        for stage, array in zip(stages, self._pushing, strict=True):
            stage.run(state)
            wrap(self._cells, array)
        result.memory[...] = state.memory
        totals = settle.run(state, result)
        step.budget.add({HEAT_ADDED: found[0] + math.fsum(totals[:, :2].ravel())})
        brightest, sound = totals[:, 2:4].max(axis=(0, 2)).tolist()
        self.model.tracer_bounds[-1] = 0, max(brightest, self.model.tracer_bounds[-1, 1])
        self._trial = max(self._trial, found[1])
        return Outcome(result, math.hypot(settle.peak, sound))

    def accept(self) -> None:
        self._rate[0] = self._trial

    def limiting_rate(self, state: BlockArray, time: float) -> float:
        return float(self._rate[0])

    def complete_history(self, totals: dict[str, float]) -> None:
        totals["radiation_energy"] = totals.pop(f"mass_{RADIATION}")
        totals["energy"] += totals["radiation_energy"]

    def fields(self, state: BlockArray) -> dict[str, np.ndarray]:
        return light_fields(
            self.model.setup, self.domain.as_fields(state)[self.model.tracers][-1].copy()
        )

    def weaknesses(self, pipeline: Pipeline, state: StoredState) -> list[Weakness]:
        return [
            Weakness(_DOMINANT, pipeline.map(_dominance, state.gas, state.tracers[-1], TRAPPING))
        ]


@pointwise
def _per_mass(energy: Lanes, density: Lanes) -> Lanes:
    """E/ρ."""
    return energy / density
