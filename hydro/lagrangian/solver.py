"""The Lagrangian solver: the moving mesh, and the step that advances it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hydro.config.schema import Setup
from hydro.lagrangian import layout
from hydro.lagrangian.drive import Drive
from hydro.lagrangian.initial import Start
from hydro.lagrangian.mesh import MovingMesh
from hydro.lagrangian.plasma import Plasma
from hydro.lagrangian.potential import potential_energy
from hydro.lagrangian.step import BOOKS
from hydro.lagrangian.stepper import Stepper
from hydro.lagrangian.totals import Totals
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import Deformation
from hydro.mesh.tiles import useful_threads
from hydro.parallel.ranks import ranks
from hydro.parallel.threads import Team
from hydro.solver import NO_REPAIRS

_FALL_PER_STEP = 0.05
"""The longest step, as a fraction of the time of free fall. Cold gas has no other limit."""


class LagrangianSolver:
    """See `hydro.solver.Solver`. Creating one allocates and compiles nothing."""

    advice = (
        "Try scheme.viscosity=limited with more scheme.quadratic_viscosity or scheme.hourglass, or "
        "a lower time.cfl. No mesh can follow flow that rolls up: there use scheme.method=eulerian."
    )

    def __init__(self, setup: Setup, threads: int) -> None:
        self._setup, self._mesh = setup, MovingMesh(setup)
        self.box = setup.mesh.grid.box
        if ranks.size > 1:
            message = (
                "the Lagrangian method does not run on several ranks. Start it without mpiexec"
            )
            raise setup.error([(("scheme", "method"), message)])
        self._team = Team(min(threads, useful_threads(setup.mesh.grid.shape)))
        self._books = dict.fromkeys([*BOOKS, "heat_added"], 0.0) | NO_REPAIRS
        self._electric = np.zeros(3)
        """The state of the circuit, if there is one."""

    @property
    def memory(self) -> int:
        """The arrays, and about as much again for the set-up's temporaries."""
        fields = 2 * len(layout.STATE) + len(layout.MATTER) + len(layout.DRIVE)
        return 2 * fields * self._mesh.block.bytes_per_component

    def _allocate(self) -> None:
        block = self._mesh.block
        self._state, self._spare = (block.allocate(len(layout.STATE)) for _ in range(2))
        self._matter = block.allocate(len(layout.MATTER))
        self._drive = Drive(self._setup, self._mesh, self._matter)
        arrays = {
            "state": self._state,
            "result": self._spare,
            "matter": self._matter,
            "drive": self._drive.array,
        }
        self._stepper = Stepper(self._setup, self._mesh, self._team, arrays, self._drive)
        self._totals = Totals(self._setup, block, self._team, arrays)

    def start(self) -> None:
        self._allocate()
        mesh, start = self._mesh, Start(self._setup, self._mesh, self._state, self._matter)
        self._tracers = start.tracers
        mesh.wrap(self._matter)
        mesh.wrap(self._state, layout.POSITIONS)
        self._drive.start(self._state)
        mesh.wrap(self._state, layout.POSITIONS)
        start.check_velocities(self._state)
        self._rate = self._stepper.first_rate(self._state, self._spare)
        if circuit := self._stepper.circuit:
            self._electric[:] = circuit.start()

    def _rates(self, state: BlockArray) -> np.ndarray:
        return self._mesh.cells(state, layout.RATE)

    def stable_step(self, time: float) -> float:
        rate = max(
            self._rate,
            self._drive.tidal_rate(self._state) * self._setup.time.slack / _FALL_PER_STEP,
        )
        return 1 / rate if rate else math.inf

    def limiting_cell(self) -> tuple[int, ...]:
        """The cell that refused the last attempt at a step, which may have been the last step."""
        rates = np.maximum(self._rates(self._state), np.abs(self._rates(self._spare)))
        return tuple(map(int, np.unravel_index(rates.argmax(), rates.shape)))

    def advance(self, time: float, dt: float) -> bool:
        electric = self._electric.copy()
        if (taken := self._stepper.advance(self._state, self._spare, electric, time, dt)) is None:
            return False
        self._state, self._spare, self._electric[:] = self._spare, self._state, electric
        self._rate, books = taken
        for name, amount in books.items():
            self._books[name] += amount
        return True

    def fields(self) -> dict[str, np.ndarray]:
        mesh, state, matter = self._mesh, self._state, self._matter
        mass, volume = mesh.cells(matter, layout.MASS), mesh.cells(state, layout.VOLUME)
        gamma, density = mesh.cells(matter, layout.GAMMA), mass / volume
        # With the corners' masses as weights, the cells have the same momentum as the nodes.
        shares = 1 / (
            mass * [mesh.cells(matter, f) for f in layout.PER_MASSES[: 2**mesh.dimensions]]
        )
        velocities = [
            (shares * mesh.corners(mesh.nodes(state, v))).sum(axis=0) for v in layout.VELOCITIES
        ]
        plasma = Plasma(self._setup, mesh, matter, state)
        temperatures = plasma.temperatures(plasma.heat)
        values = [density, *velocities, plasma.pressure(temperatures["temperature"])]
        if self._setup.physics.equations == "mhd":
            values += [mesh.cells(state, moment) / volume for moment in layout.MOMENTS]
        named = temperatures | dict(zip(self._setup.slots, values, strict=False)) | self._tracers
        named = {name: named[name] for name in self._setup.fields}
        if self._setup.physics.materials:
            named["gamma"] = gamma
        return {name: one.reshape(mesh.grid.shape) for name, one in named.items()}

    def deformation(self) -> Deformation:
        mesh, shape = self._mesh, [cells + 1 for cells in self._mesh.grid.shape]
        nodes = [
            mesh.nodes(self._state, x).reshape(shape) for x in layout.POSITIONS[: mesh.dimensions]
        ]
        return Deformation(
            np.array(nodes), mesh.cells(self._state, layout.VOLUME).reshape(mesh.grid.shape).copy()
        )

    def first_faces(self) -> dict[str, np.ndarray]:
        return {}

    def totals(self) -> dict[str, float]:
        (totals, div_b), physics = self._totals(self._state), self._setup.physics
        totals["boundary_work"] = self._books["boundary_work"]
        if physics.is_diffusive or physics.opacity:
            totals["heat_added"] = self._books["heat_added"]
        if circuit := self._stepper.circuit:
            totals |= circuit.columns(
                self._electric, float(self._mesh.nodes(self._state, layout.POSITIONS[0])[-1, 0])
            )
        if physics.gravity or physics.self_gravity:
            totals["potential_energy"] = potential_energy(
                self._setup, self._mesh, self._state, self._matter, self._drive.array
            )
            totals["gravity_work"] = self._books["gravity_work"]
        if physics.equations == "mhd":
            totals |= {
                "magnetic_remainder": self._books["magnetic_remainder"],
                "max_div_b": div_b,
            }
        return totals | self.repairs()

    def repairs(self) -> dict[str, float]:
        return {name: self._books[name] for name in NO_REPAIRS}

    def weaknesses(self, time: float) -> list[str]:
        return []

    def _arrays(self) -> dict[str, np.ndarray]:
        state = self._mesh.block.view(self._state)[..., 0]
        named = {f"moving/{name}": v for name, v in zip(layout.STATE_NAMES, state, strict=True)}
        return named | {
            "matter": self._mesh.block.view(self._matter)[..., 0],
            "circuit": self._electric,
            "least_energy": self._drive.least_energy,
        }

    def save(self) -> dict[str, np.ndarray]:
        saved = self._arrays() | {"constants": np.array([0, 0, self._rate])}
        saved |= {f"books/{name}": np.array(value) for name, value in self._books.items()}
        for side in self._drive.sides:
            saved |= {f"sides/{side.name}/{name}": values for name, values in side.kept.items()}
        return saved | {f"tracers/{name}": values for name, values in self._tracers.items()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._allocate()
        for name, values in self._arrays().items():
            values[...] = saved[name][()]
        self._rate = float(saved["constants"][-1])
        self._books = {name: saved[f"books/{name}"][()].item() for name in self._books}
        self._tracers = {
            name: saved[f"tracers/{name}"][()] for name in self._setup.initial.get("tracers", ())
        }
        for side in self._drive.sides:
            side.kept = {
                name: saved[f"sides/{side.name}/{name}"][()]
                for name in ("held", "normal", "pressure", "pull", "field")
            }
        self._mesh.wrap(self._matter)
        self._mesh.wrap(self._state, layout.POSITIONS)
        self._drive.settle(self._state)
