"""One whole time step: diffusion, the motion together with the circuit, and diffusion again."""

import math
from collections import Counter

import numpy as np

from hydro.config.schema import Setup
from hydro.kernels.pipeline import uniform
from hydro.kernels.sweep import Sweep
from hydro.lagrangian import layout
from hydro.lagrangian.circuit import Circuit
from hydro.lagrangian.drive import Drive
from hydro.lagrangian.mesh import MovingMesh
from hydro.lagrangian.step import step_pipeline
from hydro.mesh.block import BlockArray
from hydro.parallel.threads import Team
from hydro.solver import OUTRUN, CellError

Books = dict[str, float]


class Stepper:
    """Takes a state to a result, and leaves the state as it was."""

    def __init__(
        self,
        setup: Setup,
        mesh: MovingMesh,
        team: Team,
        arrays: dict[str, BlockArray],
        drive: Drive,
    ) -> None:
        self._setup, self._mesh, self._matter, self._drive = setup, mesh, arrays["matter"], drive
        self._dt, physics = np.zeros(2), setup.physics
        self._sweep = Sweep(step_pipeline(setup, *uniform(self._dt)), mesh.block, team, arrays)
        vacuum = setup.mesh.r and setup.mesh.r.boundary[1].vacuum
        self.circuit = Circuit(vacuum) if vacuum else None
        self._implicit = self._diffusion = None
        # SciPy is slow to import, and most runs need neither of these.
        if setup.scheme.integrator == "implicit":
            from hydro.lagrangian.implicit import ImplicitStep

            self._implicit = ImplicitStep(setup, mesh, self._matter, drive)
        if physics.is_diffusive or physics.two_temperature or physics.opacity:
            from hydro.lagrangian.diffusion import Diffusion

            self._diffusion = Diffusion(setup, mesh, self._matter, drive, self.circuit)
            self._work = mesh.block.allocate(len(layout.STATE))

    def first_rate(self, state: BlockArray, spare: BlockArray) -> float:
        """Find each cell's rate, by an explicit step of no length."""
        self._dt[:] = 0
        rate = float(self._sweep.run(state, spare)[:, 0].max())
        self._mesh.cells(state, layout.RATE)[...] = self._mesh.cells(spare, layout.RATE)
        return rate

    def advance(
        self, state: BlockArray, result: BlockArray, electric: np.ndarray, time: float, dt: float
    ) -> tuple[float, Books] | None:
        """The next rate and the step's books, or None if the step was too long. The circuit's
        state, `electric`, is changed in place.
        """
        books: Books = Counter()  # type: ignore[assignment]
        slowest, slack = 0.0, self._setup.time.slack
        if self._diffusion:
            self._work.memory[...], state = state.memory, self._work
            slowest = self._diffusion.advance(state, electric, time, dt / 2, books, backwards=False)
            if slowest * dt > 2 * OUTRUN:
                return None
            if (
                self._setup.physics.resistivity and self._setup.mesh.r
            ):  # its flux is no longer frozen
                radii = self._mesh.corners(self._mesh.nodes(state, layout.POSITIONS[0])).sum(axis=0)
                self._mesh.cells(self._matter, layout.HOOP)[...] = (
                    self._mesh.cells(state, layout.MOMENTS[2]) / radii
                )
        moved = self._move_with_circuit(state, result, electric, time, dt)
        if moved is None:
            return None
        rate, work = moved
        for name, amount in work.items():
            books[name] += amount
        self._mesh.wrap(result, layout.POSITIONS)
        if self._setup.physics.two_temperature:
            self._squeeze_electrons(state, result)
        if self._diffusion:
            slowest = max(
                slowest,
                self._diffusion.advance(
                    result, electric, time + dt / 2, dt / 2, books, backwards=True
                ),
            )
        return None if slowest * dt > 2 * OUTRUN else (max(rate, slowest * slack), books)

    def _squeeze_electrons(self, state: BlockArray, result: BlockArray) -> None:
        """Electrons stay on their adiabat, which leaves the heat of shocks to the ions.

        The step's error falls on the ions too, so their share may at most halve in one step, or
        cold ions would be left with no heat.
        """
        cells = self._mesh.cells
        squeeze = cells(state, layout.VOLUME) / cells(result, layout.VOLUME)
        before = cells(state, layout.ELECTRON_ENERGY)
        most = 0.5 * (1 + before / cells(state, layout.ENERGY)) * cells(result, layout.ENERGY)
        adiabatic = before * squeeze ** (cells(self._matter, layout.GAMMA) - 1)
        cells(result, layout.ELECTRON_ENERGY)[...] = np.minimum(adiabatic, most)

    def _move_with_circuit(
        self, state: BlockArray, result: BlockArray, electric: np.ndarray, time: float, dt: float
    ) -> tuple[float, Books] | None:
        """The vacuum's force depends on where the surface ends up, so the two are iterated."""
        self._drive.update(state, time, dt)
        if self.circuit is None:
            return self._move(state, result, dt)
        surface, push = (-1, 0), self._mesh.nodes(self._drive.array, layout.GIVEN[0])
        radius, speed = (
            self._mesh.nodes(state, f)[surface] for f in (layout.POSITIONS[0], layout.VELOCITIES[0])
        )
        guess = max(radius + dt * speed, radius / 2)
        for _ in range(20):
            after, push[surface] = self.circuit.advanced(electric, (radius, guess), time, dt)
            moved = self._move(state, result, dt)
            last, guess = guess, self._mesh.nodes(result, layout.POSITIONS[0])[surface]
            if moved is None or abs(guess - last) <= 1e-13 * radius:
                electric[:] = after
                return moved
        return None

    def _move(self, state: BlockArray, result: BlockArray, dt: float) -> tuple[float, Books] | None:
        if self._implicit:
            moved = self._implicit.run(state, result, dt)
            return moved if moved and moved[0] * dt <= 2 * self._setup.time.slack else None
        self._dt[:] = dt, dt / 2
        totals = self._sweep.run(state, result)
        rate = float(totals[:, 0].max())
        if rate == math.inf or rate * dt > OUTRUN:
            return None
        if totals[:, 1].any():
            cell = np.argwhere(self._mesh.cells(result, layout.RATE) < 0)[0]
            raise CellError("a cell is about to turn inside out", tuple(cell.tolist()))
        return rate, dict(
            zip(self._sweep.names[2:], totals[:, 2:].sum(axis=(0, 2)).tolist(), strict=True)
        )
