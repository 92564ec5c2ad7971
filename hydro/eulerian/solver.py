"""The Eulerian solver: a block of conserved variables and the stages that advance it."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from hydro.config.fields import Box
from hydro.config.schema import Setup
from hydro.eulerian.boundaries import Boundaries
from hydro.eulerian.diffusion import Diffusion
from hydro.eulerian.domain import Domain
from hydro.eulerian.gravity import Gravity
from hydro.eulerian.initial import set_initial_state
from hydro.eulerian.integrators import COURANT_LIMITS, INTEGRATORS
from hydro.eulerian.model import Model
from hydro.eulerian.positivity import FLOOR_FRACTIONS, Fallback, apply_floors, bad_tiles
from hydro.eulerian.radial import radial_profiles
from hydro.eulerian.stage import Stage, output_pipeline
from hydro.eulerian.survey import limits_of, survey_pipeline
from hydro.eulerian.totals import Totals
from hydro.eulerian.tracer_sets import find_sets
from hydro.eulerian.user_source import SourceTerm, apply_source
from hydro.eulerian.weaknesses import Weaknesses
from hydro.kernels.cache import compiling
from hydro.kernels.schedule import reach
from hydro.kernels.sweep import Sweep
from hydro.mesh.block import BlockArray, Piece
from hydro.mesh.grid import closed_box
from hydro.parallel.decomposition import Decomposition
from hydro.parallel.ranks import ranks
from hydro.parallel.threads import Team
from hydro.physics.euler import DENSITY
from hydro.physics.mhd import FIELD
from hydro.solver import NO_REPAIRS, OUTRUN


class EulerianSolver:
    """See `hydro.solver.Solver`. Creating one allocates and compiles nothing."""

    advice = (
        "Try a lower time.cfl, scheme.flux=hlle, scheme.reconstruction=muscl with "
        "scheme.limiter=minmod, or a higher scheme.density_floor; check the boundaries there."
    )

    def __init__(self, setup: Setup, threads: int, source: SourceTerm | None = None) -> None:
        grid, self._model = setup.mesh.grid, Model(setup)
        self._integrator, self._courant, ghosts = self._plan(setup)
        self._source = source
        try:
            decomposition = Decomposition(
                grid.shape, max(ghosts, 3 * bool(setup.physics.diffusion_laws))
            )
        except ValueError as error:
            raise setup.error([(("mesh",), str(error))]) from None
        self._block, self.box = decomposition.block, decomposition.block.box
        team = Team(min(threads, self._block.useful_threads))
        self._domain = Domain(setup, self._model, decomposition, team)
        self._states = 2 if len(self._integrator) == 1 else 3
        self._repairs = dict(NO_REPAIRS)
        if setup.physics.heating or setup.physics.cooling:
            self._repairs["heat_added"] = 0.0
        self._slow_rate = np.zeros(1)
        """One over the longest step that diffusion would take accurately."""

    def _plan(self, setup: Setup) -> tuple[tuple[Any, ...], float, int]:
        """The integrator's stages, its Courant limit, and the number of ghosts."""
        name, ghosts = str(setup.scheme.integrator), reach(Stage(self._model, False, True).pipeline)
        return INTEGRATORS[name], COURANT_LIMITS[name], ghosts

    @property
    def memory(self) -> int:
        """The states, the fallback's flags, one field of output, and self-gravity's arrays."""
        own_gravity = 9 + self._model.dimensions if self._domain.setup.physics.self_gravity else 0
        physics = self._domain.setup.physics
        states = self._states + physics.is_diffusive + 4 * bool(physics.diffusion_laws)
        fields = states * self._model.components + 2 + own_gravity
        return self._block.bytes_per_component * fields

    def _allocate(self) -> None:
        domain, model = self._domain, self._model
        # The state at a step's start is never overwritten, so a failed step loses nothing.
        self._state, *self._spare = (
            self._block.allocate(model.components) for _ in range(self._states)
        )
        domain.arrays["state"] = self._state
        if model.curved:
            domain.arrays["radial"] = radial_profiles(domain)
        self._gravity = Gravity(domain) if model.gravity_axes else None

    @cached_property
    @compiling()
    def _stages(self) -> dict[bool, Sweep]:
        return {
            blended: self._domain.sweep(
                Stage(self._model, blended, False).pipeline, "state", "start", "result"
            )
            for blended in {weight != 1 for _, weight in self._integrator}
        }

    @cached_property
    def _survey(self) -> Sweep:
        return self._domain.sweep(survey_pipeline(self._model), "state")

    @cached_property
    def _output(self) -> Sweep:
        return self._domain.sweep(output_pipeline(self._model), "state", "result")

    @cached_property
    def _totals(self) -> Totals:
        return Totals(self._domain)

    @cached_property
    def _fallback(self) -> Fallback:
        return Fallback(self._domain, self._boundaries.fill_flags)

    def start(self) -> None:
        self._allocate()
        self._least = set_initial_state(self._domain, self._state, self._gravity)
        self._take_stock()
        for side in self._boundaries.given:
            if side.is_fixed:
                side.kept = self._domain.whole_side(
                    side.axis, self._centred(side.edge) if side.is_here else None
                )
        model = self._model
        if len(model.tracer_sets) > 1:
            names = list(model.names[model.width :])
            model.tracer_sets[:] = find_sets(names, model.tracer_bounds, self._tracer_samples)

    def _tracer_samples(self) -> Iterator[np.ndarray]:
        """The tracers in the cells, and those that flow in at some times."""
        for box in self._domain.slabs():
            cells = self._block.view(self._state, box).reshape(self._model.components, -1)
            yield cells[self._model.width :] / cells[DENSITY]
        for side in self._boundaries.given:
            for time in np.linspace(0, self._domain.setup.time.end, 32 * side.is_here):
                yield side.tracers_at(time)

    def _take_stock(self) -> None:
        """Find the first step's limit before the floors are set: they apply to new states only."""
        model = self._model
        self._boundaries = Boundaries(self._domain)
        self._diffusion = None
        if self._domain.setup.physics.is_diffusive:
            self._diffusion = Diffusion(self._domain, self._boundaries)
        if self._diffusion or self._source:
            self._work = self._block.allocate(model.components)
        self._weaknesses = Weaknesses(self._domain, self._boundaries)
        self._rate = self._peak_rate(self._state)
        density, pressure = self._least * FLOOR_FRACTIONS
        pressure = 0.0 if model.isothermal else model.scheme.pressure_floor or pressure
        model.floors[:] = model.scheme.density_floor or density, pressure

    def _peak_rate(self, state: BlockArray) -> float:
        self._survey.run(state)
        return ranks.maximum(self._survey.peak)

    def _centred(self, box: Box) -> np.ndarray:
        """A copy of the state in a box, with the field in the middle of the cells."""
        cells = self._block.view(self._state, box).copy()
        for component, values in enumerate(cells):
            if (axis := self._model.staggered(component)) is not None:
                faces = self._block.view(self._state, closed_box(box, [axis]))[component]
                values += 0.5 * np.diff(faces, axis=axis)
        return cells

    def stable_step(self, time: float) -> float:
        rate = self._rate
        if self._boundaries.given:
            rate = max(rate, self._boundaries.rate(time))
        if self._diffusion:
            rate = max(rate, self._courant * float(self._slow_rate[0]))
        return self._courant / rate if rate else math.inf

    def limiting_cell(self) -> tuple[int, ...]:
        peaks = []
        for box in self._domain.slabs():
            radii = self._domain.grid.coordinates(box).get("r")
            rates = limits_of(self._model, self._centred(box), radii)
            inside = np.unravel_index(rates.argmax(), rates.shape)
            peaks.append((rates.max(), tuple(r[n] for r, n in zip(box, inside, strict=True))))
        return max(ranks.gather(max(peaks)))[1]

    def advance(self, time: float, dt: float) -> bool:
        start, slow_rate = self._state, 0.0
        books: list[dict[str, float]] = []
        if self._diffusion or self._source:
            self._work.memory[...], start = start.memory, self._work
        if self._source and self._add_source(start, time, dt / 2) * dt > OUTRUN:
            return False
        if diffusion := self._diffusion:
            books.append(diffusion.heat(start, time, dt / 2))
            slow_rate = diffusion.diffuse(start, time, dt / 2)
            if slow_rate * dt > 2 * OUTRUN or self._peak_rate(start) * dt > OUTRUN:
                return False
        if (flowed := self._flow(start, time, dt, books)) is None:
            return False
        state, rate = flowed
        if diffusion:
            slow_rate = max(slow_rate, diffusion.diffuse(state, time + dt / 2, dt / 2))
            if slow_rate * dt > 2 * OUTRUN or self._peak_rate(state) == math.inf:
                return False
            books.append(diffusion.heat(state, time + dt / 2, dt / 2))
            rate, self._slow_rate[0] = self._peak_rate(state), slow_rate
        if self._source and (rate := self._add_source(state, time + dt / 2, dt / 2)) == math.inf:
            return False
        self._spare[self._spare.index(state)], self._state, self._rate = self._state, state, rate
        for book in books:
            for name, amount in book.items():
                self._repairs[name] += type(self._repairs[name])(amount)
        return True

    def _add_source(self, state: BlockArray, time: float, dt: float) -> float:
        """Returns the peak rate after it."""
        assert self._source is not None
        free = self._spare[0] if state is self._work else self._work
        apply_source(
            self._domain, self._source, lambda now: self._fields(now, free), state, time, dt
        )
        return self._peak_rate(state)

    def _flow(
        self, start: BlockArray, time: float, dt: float, books: list[dict[str, float]]
    ) -> tuple[BlockArray, float] | None:
        """The stages of the ideal equations: their result and its rate, or None if too long."""
        state = start
        repairs: dict[str, float] = {}
        for number, (fraction, weight) in enumerate(self._integrator):
            result = self._spare[number % 2]
            self._boundaries.fill(state, time + fraction * dt)
            self._model.set_step(dt, weight)
            if self._gravity:
                self._gravity.follow(state)
            for name in repairs:  # a stage keeps only its weight's share of what was added before
                repairs[name] *= 1 if name.endswith("_cells") else weight
            rate = self._stage((state, start, result), weight != 1, repairs)
            if rate * dt > OUTRUN:
                return None
            state = result
        if repairs:
            books.append(repairs)
        return state, rate

    def _stage(
        self, arrays: tuple[BlockArray, ...], blended: bool, repairs: dict[str, float]
    ) -> float:
        """Run one stage, mend it if need be, add to the repairs, and return the peak rate."""
        sweep = self._stages[blended]
        totals = sweep.run(*arrays)
        rate = ranks.maximum(sweep.peak)
        if rate < math.inf and len(sweep.names) == 1:
            return rate
        made, (state, _, result) = Counter(repairs), arrays
        if rate == math.inf:
            made["fallback_cells"] += self._fallback.redo(arrays, blended, totals)
            rate = ranks.maximum(float(totals[:, -1].max()))
        if rate == math.inf:
            made.update(apply_floors(self._domain, state, result, bad_tiles(totals)))
            rate = self._peak_rate(result)
        for number, name in enumerate(sweep.names[:-1]):
            made.update({name: sum(ranks.gather(totals[:, number].sum()))})
        repairs.update(made)
        return rate

    def fields(self) -> dict[str, np.ndarray]:
        return self._fields(self._state, self._spare[0])

    def _fields(self, state: BlockArray, free: BlockArray) -> dict[str, np.ndarray]:
        self._output.run(state, free)
        values = self._block.view(free).reshape(-1, *self._block.cells[: self._model.dimensions])
        return {name: values[self._model.names.index(name)] for name in self._domain.setup.fields}

    def deformation(self) -> None:
        return None

    def first_faces(self) -> dict[str, np.ndarray]:
        model, domain, found = self._model, self._domain, {}
        for axis in range(model.dimensions if model.magnetic else 0):
            box, own = (*self.box[:axis], range(1), *self.box[axis + 1 :]), None
            if domain.touches(axis, False):
                own = self._block.view(self._state, box)[FIELD + axis]
            found[model.names[FIELD + axis]] = domain.whole_side(axis, own)
        return found

    def totals(self) -> dict[str, float]:
        if self._gravity and self._gravity.has_potential:
            self._gravity.update_potential(self._state)
        return self._totals(self._state) | self._repairs

    def repairs(self) -> dict[str, float]:
        return dict(self._repairs)

    def weaknesses(self, time: float) -> list[str]:
        return self._weaknesses.met_by(self._state, time)

    def _pieces(self, shared_faces: bool) -> Iterator[tuple[str, Piece]]:
        """The state's components by their names in a checkpoint; with or without the upper faces
        that belong to the next rank.
        """
        model, domain = self._model, self._domain
        for component, name in enumerate(model.names):
            axes = [] if (axis := model.staggered(component)) is None else [axis]
            box = closed_box(self.box, [n for n in axes if shared_faces or domain.touches(n, True)])
            if component < model.width:
                name = name.replace("velocity", "momentum").replace("pressure", "energy")
            values = self._block.view(self._state, box)[component]
            group = "conserved" if component < model.width else "tracers"
            yield f"{group}/{name}", Piece.on_disk(values, box, closed_box(domain.grid.box, axes))

    @property
    def _small_arrays(self) -> dict[str, np.ndarray]:
        model = self._model
        return {
            "tracer_bounds": model.tracer_bounds,
            "tracer_sets": model.tracer_sets,
            "tied_walls": model.tied,
            "diffusion_rate": self._slow_rate,
        }

    def save(self) -> dict[str, Any]:
        saved: dict[str, Any] = {
            **dict(self._pieces(False)),
            **self._small_arrays,
            "least_initial": self._least,
        }
        saved |= {f"fixed/{s.name}": s.kept for s in self._boundaries.given if s.kept is not None}
        return saved | {f"repairs/{name}": np.array(value) for name, value in self._repairs.items()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._allocate()
        for name, piece in self._pieces(True):
            piece.values[...] = saved[name][piece.place]
        for name, values in self._small_arrays.items():
            if name != "tracer_sets" or name in saved:  # the first release found no sets
                values[...] = saved[name][()]
        self._repairs = {name: saved[f"repairs/{name}"][()].item() for name in self._repairs}
        self._least = saved["least_initial"][()]
        self._take_stock()
        for side in self._boundaries.given:
            if side.is_fixed:
                side.kept = saved[f"fixed/{side.name}"][()]
