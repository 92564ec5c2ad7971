"""The Lagrangian solver: the moving mesh, and the step that advances it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hydro.config.schema import Setup
from hydro.kernels.pipeline import uniform
from hydro.kernels.sweep import Sweep
from hydro.lagrangian import layout
from hydro.lagrangian.drive import Drive
from hydro.lagrangian.initial import Start
from hydro.lagrangian.mesh import MovingMesh
from hydro.lagrangian.step import BOOKS, step_pipeline
from hydro.lagrangian.totals import Totals
from hydro.mesh.block import BlockArray
from hydro.mesh.grid import Deformation
from hydro.parallel.threads import team_for
from hydro.solver import NO_REPAIRS, OUTRUN, CellError


class LagrangianSolver:
    """See `hydro.solver.Solver`. Creating one allocates and compiles nothing."""

    advice = (
        "Try scheme.viscosity=limited with more scheme.quadratic_viscosity or scheme.hourglass, or "
        "a lower time.cfl. No mesh can follow flow that rolls up: there use scheme.method=eulerian."
    )

    def __init__(self, setup: Setup, threads: int) -> None:
        self._setup, self._mesh = setup, MovingMesh(setup)
        self._team = team_for(setup.mesh.grid.cells, threads)
        self._dt, self._books = np.zeros(2), np.zeros(len(BOOKS))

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
        self._step = Sweep(
            step_pipeline(self._setup, *uniform(self._dt)), block, self._team, arrays
        )
        self._totals = Totals(self._setup, block, self._team, arrays)

    def start(self) -> None:
        self._allocate()
        mesh, start = self._mesh, Start(self._setup, self._mesh, self._state, self._matter)
        self._tracers, self._div_b = start.tracers, start.div_b
        mesh.wrap(self._matter)
        mesh.wrap(self._state, layout.POSITIONS)
        self._drive.start(self._state)
        mesh.wrap(self._state, layout.POSITIONS)
        self._potential = 0.0
        for x, g in zip(layout.POSITIONS, layout.GRAVITY, strict=True):
            parts = (
                mesh.block.view(a)[layout.place(f)]
                for a, f in ((self._state, x), (self._drive.array, g))
            )
            self._potential -= float(
                (
                    mesh.block.view(self._matter)[layout.place(layout.NODE_MASS)] * math.prod(parts)
                ).sum()
            )
        # A step of no length finds each cell's rate.
        self._rate = float(self._step.run(self._state, self._spare)[:, 0].max())
        self._rates(self._state)[...] = self._rates(self._spare)

    def _rates(self, state: BlockArray) -> np.ndarray:
        return self._mesh.cells(state, layout.RATE)

    def stable_step(self, time: float) -> float:
        return 1 / self._rate if self._rate else math.inf

    def limiting_cell(self) -> tuple[int, ...]:
        """The cell that refused the last attempt at a step, which may have been the last step."""
        rates = np.maximum(self._rates(self._state), np.abs(self._rates(self._spare)))
        return tuple(map(int, np.unravel_index(rates.argmax(), rates.shape)))

    def advance(self, time: float, dt: float) -> bool:
        self._dt[:] = dt, dt / 2
        self._drive.update(self._state, time, dt)
        totals = self._step.run(self._state, self._spare)
        rate = float(totals[:, 0].max())
        if rate * dt > OUTRUN:
            return False
        if totals[:, 1].any():
            cell = np.argwhere(self._rates(self._spare) < 0)[0]
            raise CellError("a cell is about to turn inside out", tuple(cell.tolist()))
        self._state, self._spare, self._rate = self._spare, self._state, rate
        self._mesh.wrap(self._state, layout.POSITIONS)
        self._books[: totals.shape[1] - 2] += totals[:, 2:].sum(axis=(0, 2))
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
        values = [density, *velocities, (gamma - 1) * density * mesh.cells(state, layout.ENERGY)]
        if self._setup.physics.equations == "mhd":
            values += [mesh.cells(state, moment) / volume for moment in layout.MOMENTS]
        named = dict(zip(self._setup.slots, values, strict=False)) | self._tracers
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

    def totals(self) -> dict[str, float]:
        (totals, peak), physics = self._totals(self._state), self._setup.physics
        boundary, gravity, remainder = self._books.tolist()
        totals["boundary_work"] = boundary
        if physics.gravity or physics.self_gravity:
            totals["potential_energy"] = self._potential - gravity
        if physics.equations == "mhd":
            totals |= {
                "magnetic_remainder": remainder,
                "max_div_b": self._div_b / (math.sqrt(peak) or 1),
            }
        return totals | NO_REPAIRS

    def repairs(self) -> dict[str, float]:
        return dict(NO_REPAIRS)

    def _arrays(self) -> dict[str, np.ndarray]:
        state = self._mesh.block.view(self._state)[..., 0]
        named = {f"moving/{name}": v for name, v in zip(layout.STATE_NAMES, state, strict=True)}
        return named | {"matter": self._mesh.block.view(self._matter)[..., 0], "books": self._books}

    def save(self) -> dict[str, np.ndarray]:
        saved = self._arrays() | {"constants": np.array([self._potential, self._div_b])}
        for side in self._drive.sides:
            saved |= {f"sides/{side.name}/{name}": values for name, values in side.kept.items()}
        return saved | {f"tracers/{name}": values for name, values in self._tracers.items()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        self._allocate()
        for name, values in self._arrays().items():
            values[...] = saved[name][()]
        self._potential, self._div_b = saved["constants"][()].tolist()
        self._tracers = {
            name: saved[f"tracers/{name}"][()] for name in self._setup.initial.get("tracers", ())
        }
        for side in self._drive.sides:
            side.kept = {
                name: saved[f"sides/{side.name}/{name}"][()]
                for name in ("held", "normal", "pressure", "pull")
            }
        self._mesh.wrap(self._matter)
        self._mesh.wrap(self._state, layout.POSITIONS)
        self._drive.settle(self._state)
        self._rate = float(self._rates(self._state).max())
