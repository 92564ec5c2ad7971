"""The Lagrangian solver: the moving mesh, and the step that advances it."""

import logging
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hydro.kernels.threads import Team
from hydro.lagrangian import layout
from hydro.lagrangian.ale.remap import BOUNDARY_MASS, Remap
from hydro.lagrangian.ale.transfer import REMAPPED_CELLS
from hydro.lagrangian.census import Census
from hydro.lagrangian.circuit import Electric
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.drive import Drive
from hydro.lagrangian.fields import primitive_fields
from hydro.lagrangian.first_mesh import FirstMesh
from hydro.lagrangian.initial import Start
from hydro.lagrangian.laser import LASER_ABSORBED, LASER_ENERGY
from hydro.lagrangian.mesh import MovingMesh
from hydro.lagrangian.potential import potential_energy
from hydro.lagrangian.sides import Kept
from hydro.lagrangian.stepper import Stepper
from hydro.lagrangian.totals import Totals
from hydro.mesh.block import BlockArray, Piece
from hydro.mesh.grid import Deformation
from hydro.numerics.tracer_sets import find_sets
from hydro.parallel.ranks import ranks
from hydro.problem.complaints import Key
from hydro.problem.fields import RADIATION
from hydro.problem.setup import Setup
from hydro.problem.sources import booked_entries
from hydro.problem.strays import OUTSIDE_MATTER, has_limits, strays_of
from hydro.solver import HEAT_ADDED, REPAIRS, Budget, Entry, Saved

_FALL_PER_STEP = 0.05
"""The longest step, as a fraction of the time of free fall. Cold gas has no other limit."""


_ADVICE = {
    "lagrangian": "If the flow shears or rolls up, go on with "
    "`hydro restart RUN scheme.method=ale`, which relaxes the mesh. Otherwise try more "
    "scheme.quadratic_viscosity or scheme.hourglass, or a lower time.cfl.",
    "ale": "Try more scheme.quadratic_viscosity, or a lower time.cfl. A free surface cannot fold "
    "over: put thin gas beyond it, or use scheme.method=eulerian.",
}


_OPENED = (
    "Gas now crosses %s, which moved with it so far and will stay put. Where such a side has bent, "
    "it still takes the flow along its axis for that across it."
)


def _serial_keys(setup: Setup) -> list[Key]:
    """Those of the implicit steps, which couple the whole mesh at once."""
    names = "conductivity", "tracer_diffusivity", "radiation", "laser"
    keys: list[Key] = [("physics", name) for name in names if setup.physics.given(name)]
    keys += [("physics", "resistivity")] * bool(
        setup.physics.resistivity and len(setup.mesh.axes) == 1
    )
    keys += [("scheme", "integrator")] * (setup.scheme.integrator == "implicit")
    return keys + [("mesh", "r", "boundary")] * bool(
        setup.mesh.r and setup.mesh.r.boundary[1].vacuum
    )


class LagrangianSolver:
    """See `hydro.solver.Solver`. Creating one allocates and compiles nothing."""

    def __init__(self, setup: Setup, threads: int) -> None:
        self._setup, self._mesh = setup, MovingMesh(setup)
        self.box, self.advice = self._mesh.box, _ADVICE[setup.scheme.method]
        if ranks.size > 1 and (serial := _serial_keys(setup)):
            message = (
                "on a moving mesh this does not run on several ranks. Start it without mpiexec"
            )
            raise setup.error([(key, message) for key in serial])
        self._team = Team(min(threads, self._mesh.block.useful_threads))
        works = layout.BOUNDARY_WORK, layout.GRAVITY_WORK, layout.MAGNETIC_REMAINDER, HEAT_ADDED
        physics, self._strays = setup.physics, [Entry(column, True) for column in strays_of(setup)]
        self._strays += [Entry(OUTSIDE_MATTER, True)] * has_limits(setup)
        terms = ["source"] * bool(physics.sources) + ["damping"] * bool(physics.damping)
        columns = (booked_entries(setup, term) for term in terms)
        self._booked = [Entry(c) for one in columns for name, c in one.items() if name != "density"]
        self._booked += [REMAPPED_CELLS, BOUNDARY_MASS] * self._mesh.is_remapped
        self._booked += [LASER_ENERGY, LASER_ABSORBED] * bool(physics.laser)
        self._remap: Remap | None = None
        self._budget = Budget(dict.fromkeys([*works, *REPAIRS, *self._booked, *self._strays], 0.0))

    @property
    def memory(self) -> int:
        """The arrays, and about as much again for the set-up's temporaries."""
        sizes = layout.sizes(self._mesh.dimensions)
        fields = 2 * (sum(sizes.values()) + sizes["state"])
        if self._mesh.is_remapped:  # two cargoes, the route, and the mesh's memory
            fields += 25 * self._mesh.dimensions + 8 * len(self._setup.physics.media)
        return fields * self._mesh.block.bytes_per_component

    def _allocate(self) -> None:
        self._domain = domain = Domain(self._setup, self._mesh, self._team)
        self._state, self._spare = domain.arrays["state"], domain.arrays["result"]
        if domain.fractions:
            first, array = FirstMesh(self._setup, self._mesh), domain.arrays["fractions"]
            for field, cells in zip(domain.fractions, first.fractions, strict=True):
                self._mesh.cells(array, field)[...] = cells
            self._mesh.wrap(array)
        self._matter, self._drive = domain.matter, Drive(domain)
        self._stepper, self._totals = Stepper(domain, self._drive), Totals(domain)
        self._census = Census(domain)

    def start(self) -> None:
        self._allocate()
        mesh, start = self._mesh, Start(self._domain, self._state)
        self._take_tracers(start.tracers)
        self._weigh_materials()
        mesh.wrap(self._state, mesh.positions)
        self._drive.start(self._state)
        self._stepper.meet_sides()
        mesh.wrap(self._state, mesh.positions)
        start.check_velocities(self._state)
        self._rate = self._stepper.explicit.first_rate(self._state, self._spare)
        if damping := self._stepper.damping:
            damping.remember(self._state)
        self._budget.add(self._census(self._state, 0.0))
        if mesh.is_remapped:
            self._begin_remaps()

    def _begin_remaps(self) -> None:
        self._remap = Remap(self._domain, self._drive.sides, self._tracer_sets())
        self._remap.relaxation.follow(self._totals(self._state)[0])

    def _weigh_materials(self) -> None:
        """For cells that are not yet mixed."""
        if mixture := self._domain.mixture:
            mesh, array = self._mesh, self._domain.arrays["fractions"]
            for mass, fraction in zip(mixture.masses, mixture.fractions, strict=True):
                own = mesh.cells(array, fraction) * mesh.cells(self._matter, layout.MASS)
                mesh.cells(array, mass)[...] = own
            mesh.wrap(array)

    def _tracer_sets(self) -> np.ndarray:
        if len(tracers := self._tracers) < 3:  # two that add up to one have opposite slopes
            return np.full(len(tracers), -1)
        values = np.array([one.ravel() for one in tracers.values()])
        highest, lowest = (ranks.maxima((s * values).max(axis=1).tolist()) for s in (1, -1))
        bounds = np.transpose([np.negative(lowest), highest])
        bounds += [[2 * (name == RADIATION)] for name in tracers]  # it is no share of the mass
        return find_sets(list(tracers), bounds, lambda: [values])

    def _take_tracers(self, tracers: dict[str, np.ndarray]) -> None:
        self._passive = {n: v for n, v in tracers.items() if n not in self._domain.tracers}
        for name, field in self._domain.tracers.items():
            self._mesh.cells(self._state, field)[...] = tracers[name]

    @property
    def _tracers(self) -> dict[str, np.ndarray]:
        active = self._domain.tracers.items()
        return self._passive | {
            name: self._mesh.cells(self._state, field) for name, field in active
        }

    def _rates(self, state: BlockArray) -> np.ndarray:
        return self._mesh.cells(state, layout.RATE)

    def stable_step(self, time: float) -> float:
        rate = max(
            self._rate,
            self._stepper.limiting_rate(self._state, time) * self._setup.time.slack,
            self._drive.tidal_rate(self._state) * self._setup.time.slack / _FALL_PER_STEP,
        )
        rate = ranks.maximum(rate)
        return 1 / rate if rate else math.inf

    def limiting_cell(self) -> tuple[int, ...]:
        """The cell that refused the last attempt at a step, which may have been the last step."""
        rates = np.maximum(self._rates(self._state), np.abs(self._rates(self._spare)))
        return self._mesh.largest_at(rates)

    def advance(self, time: float, dt: float) -> bool:
        if (taken := self._stepper.advance(self._state, self._spare, time, dt)) is None:
            return False
        rate, budget = taken
        if self._remap:
            self._stepper.thaw(self._spare)
            own = self._remap.advance(self._state, self._spare, time, dt, rate, budget)
            if own is None:
                return False
            rate = max(rate, own)
        self._state, self._spare, self._rate = self._spare, self._state, rate
        self._budget.add(budget)
        self._budget.add(self._census(self._state, time + dt))
        return True

    def fields(self) -> dict[str, np.ndarray]:
        return primitive_fields(self._domain, self._state, self._passive)

    def deformation(self) -> Deformation:
        mesh, count = self._mesh, self._mesh.dimensions
        nodes = [
            mesh.nodes(self._state, x).reshape(mesh.node_shape[:count]) for x in mesh.positions
        ]
        volumes = mesh.cells(self._state, layout.VOLUME).reshape(mesh.cell_shape[:count])
        return Deformation(np.array(nodes), volumes.copy())

    def first_faces(self) -> dict[str, np.ndarray]:
        return {}

    def totals(self) -> dict[str, float]:
        (totals, div_b), physics = self._totals(self._state), self._setup.physics
        budget = self._budget.by_name()
        totals["boundary_work"] = budget["boundary_work"]
        if physics.is_diffusive or physics.opacity or physics.has_light or physics.laser:
            totals["heat_added"] = budget["heat_added"]
        if circuit := self._stepper.circuit:
            totals |= circuit.columns(
                float(self._mesh.nodes(self._state, layout.POSITIONS[0])[-1, 0])
            )
        pulls = (physics.gravity or {}).values()
        if (pulls or physics.self_gravity) and not any("t" in pull.variables for pull in pulls):
            totals["potential_energy"] = potential_energy(
                self._setup, self._mesh, self._state, self._matter, self._domain.drive
            )
        if pulls or physics.self_gravity:
            totals["gravity_work"] = budget["gravity_work"]
        if physics.equations == "mhd":
            totals |= {
                "magnetic_remainder": budget["magnetic_remainder"],
                "max_div_b": div_b,
            }
        return totals | {entry.name: budget[entry.name] for entry in self._booked} | self.repairs()

    def repairs(self) -> dict[str, float]:
        return Budget({entry: self._budget[entry] for entry in (*REPAIRS, *self._strays)}).by_name()

    def weaknesses(self, time: float) -> list[str]:
        return self._stepper.weaknesses()

    def _pieces(self) -> dict[str, Piece]:
        mesh, names = self._mesh, layout.STATE_NAMES[: layout.sizes(self._mesh.dimensions)["state"]]
        named = {f"moving/{name}": mesh.piece(self._state, n) for n, name in enumerate(names)}
        if damping := self._stepper.damping:
            named["initial"] = mesh.piece(damping.first)
        if self._remap:
            named["remap/memory"] = mesh.piece(self._remap.relaxation.memory)
        if self._domain.mixture:
            named["remap/materials"] = mesh.piece(self._domain.arrays["fractions"])
        return named | {"matter": mesh.piece(self._matter)}

    def save(self) -> Saved:
        mesh, circuit = self._mesh, self._stepper.circuit
        cells = mesh.slices(mesh.box), mesh.shape_of(mesh.grid.box)
        return {
            **self._pieces(),
            **self._saved_remap(),
            "least_energy": self._drive.least_energy,
            "circuit": np.array(circuit.state if circuit else Electric(), float),
            "constants": np.array([0, 0, self._rate]),
            "area_weighted": mesh.is_polar,
            **{f"books/{name}": np.array(value) for name, value in self._budget.by_name().items()},
            **{
                f"sides/{side.name}/{name}": values
                for side in self._drive.sides
                for name, values in side.kept._asdict().items()
            },
            **{f"tracers/{name}": Piece(values, *cells) for name, values in self._tracers.items()},
        }

    def _saved_remap(self) -> Saved:
        if not (remap := self._remap):
            return {}
        found: Saved = {
            "remap/counts": [remap.count, *remap.relaxation.numbers],
            "remap/tracer_sets": remap.tracer_sets,
        }
        for side in self._drive.sides:
            found |= {f"outside/{side.name}/{name}": one for name, one in side.outside.items()}
        return found

    def restore(self, saved: Mapping[str, Any]) -> None:
        mesh, self._rate = self._mesh, float(saved["constants"][()][-1])
        # A run that began with true volumes has the masses of those.
        mesh.is_polar = "area_weighted" in saved and bool(saved["area_weighted"][()])
        self._allocate()
        was_remapped = "remap/counts" in saved
        self._read(saved)
        self._drive.least_energy[...] = saved["least_energy"][()]
        if circuit := self._stepper.circuit:
            circuit.state = Electric(*saved["circuit"][()].tolist())
        # A Lagrangian run that goes on with remaps has new entries.
        entries = [
            e for e in self._budget if was_remapped or e not in (REMAPPED_CELLS, BOUNDARY_MASS)
        ]
        self._budget.update({e: saved[f"books/{e.name}"][()].item() for e in entries})
        own = mesh.slices(mesh.box)
        self._take_tracers({n: saved[f"tracers/{n}"][own] for n in self._setup.initial.tracers})
        for side in self._drive.sides:
            side.kept = Kept(*(saved[f"sides/{side.name}/{name}"][()] for name in Kept._fields))
            names = sorted(name for name in saved if name.startswith(f"outside/{side.name}/"))
            side.outside = {name.rpartition("/")[2]: saved[name][()] for name in names}
        if not was_remapped:
            self._weigh_materials()
        mesh.wrap(self._state, mesh.positions)
        self._drive.settle(self._state)
        self._stepper.meet_sides()
        if was_remapped:
            self._remap = remap = Remap(
                self._domain, self._drive.sides, saved["remap/tracer_sets"][()]
            )
            count, *remap.relaxation.numbers = saved["remap/counts"][()].tolist()
            remap.count = int(count)
            self._read(saved, "remap/memory")
            mesh.wrap(remap.relaxation.memory)
        elif mesh.is_remapped:
            self._begin_remaps()
            if names := [side.name for side in self._drive.sides if side.is_open]:
                logging.getLogger("hydro").warning(_OPENED, " and ".join(names))

    def _read(self, saved: Mapping[str, Any], *names: str) -> None:
        """Some of the `_pieces`, or all."""
        for name, piece in self._pieces().items():
            if name in (names or [name]) and (name != "remap/materials" or name in saved):
                piece.values[...] = saved[name][piece.place]
        self._mesh.wrap(self._matter)
        if self._domain.mixture:
            self._mesh.wrap(self._domain.arrays["fractions"])
