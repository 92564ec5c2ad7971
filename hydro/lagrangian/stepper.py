"""One whole time step: the motion together with the circuit, between half steps of what changes
the cells while the nodes stand still (Strang 1968).
"""

from functools import partial
from typing import Protocol

from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Pipeline
from hydro.lagrangian import layout
from hydro.lagrangian.circuit import Circuit
from hydro.lagrangian.corners import corner_sum, inner
from hydro.lagrangian.diffusion import Diffusion
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.drive import Drive
from hydro.lagrangian.friction import Friction
from hydro.lagrangian.heating import Heating, TwoTemperatures
from hydro.lagrangian.laser import REFLECTED, Laser
from hydro.lagrangian.mixing import Mixing
from hydro.lagrangian.pacing import Pacing
from hydro.lagrangian.radiation import Radiation, radiation_pressures
from hydro.lagrangian.resistivity import Resistivity
from hydro.lagrangian.sources import Damping, Sources
from hydro.lagrangian.step import ExplicitStep
from hydro.mesh.block import BlockArray
from hydro.problem.fields import RADIATION
from hydro.solver import OUTRUN, STIFF_WALL, STIFF_WALL_CHANGE, Budget, Entry

_SEALED = (
    "with scheme.method: ale, no heat, field or tracer diffuses through an open side: the state "
    "there comes in with the flow alone. If that matters, use scheme.method: eulerian."
)


class Motion(Protocol):
    """The explicit step or the implicit one."""

    def move(self, state: BlockArray, result: BlockArray, dt: float) -> float | None:
        """The peak rate, or None if the step is too long."""

    def finish(self, result: BlockArray) -> dict[Entry, float]:
        """The budget of the last move. Raises CellError."""


class Process(Protocol):
    """Something that changes the cells while the nodes stand still."""

    def advance(self, state: BlockArray, time: float, dt: float, budget: Budget) -> float:
        """In place. Returns one over the longest whole step that would be accurate."""


@pointwise
def _fluxes(shape: State, moment: State, radii: State, mass: Lanes) -> State:
    """The weights B·∂V/∂x; or about an axis, b_φ over the sum of the corners' radii."""
    found = State(moment[2] / corner_sum(radii)) if radii else inner(moment, shape[1]) / shape[0]
    return where(mass > 0, found, 0.0)


class Stepper:
    """Takes a state to a result, and leaves the state as it was."""

    def __init__(self, domain: Domain, drive: Drive) -> None:
        setup, physics = domain.setup, domain.setup.physics
        self._domain, self._mesh, self._drive = domain, domain.mesh, drive
        vacuum = setup.mesh.r and setup.mesh.r.boundary[1].vacuum
        self.circuit = Circuit(vacuum, setup.system) if vacuum else None
        self._processes: list[Process] = []
        self._electrons = self._diffusion = self._thaw = None
        if physics.two_temperature:  # first, since it finds how the others' heat is shared
            self._electrons = TwoTemperatures(domain, physics.two_temperature.relaxation_time)
            self._processes.append(self._electrons)
        self._limiting: list[Heating | Sources] = []
        self.damping = Damping(domain) if physics.damping else None
        if physics.is_heated:
            self._limiting.append(Heating(domain, drive.least_energy))
        if physics.sources:
            self._limiting.append(Sources(domain))
        self._processes += filter(None, [self.damping, *self._limiting])
        self._pacing = Pacing(domain)
        if physics.tracer_diffusivity:
            self._processes.append(Mixing(domain))
        if physics.viscosity:
            self._processes.append(Friction(domain))
        self._laser = Laser(domain) if physics.laser else None
        self._processes += filter(None, [self._laser])
        is_line, mesh = self._mesh.dimensions == 1, self._mesh
        if physics.conductivity or physics.opacity or (physics.resistivity and is_line):
            self._diffusion = Diffusion(domain, drive, self.circuit)
            self._processes.append(self._diffusion)
        light = None
        if physics.has_light:
            self._processes.append(Radiation(domain))
            light = partial(radiation_pressures, domain, drive.sides)
        self.explicit = ExplicitStep(domain, light)
        self._motion: Motion = self.explicit
        if setup.scheme.integrator == "implicit":
            from hydro.lagrangian.implicit import ImplicitStep  # SciPy is slow to import

            self._motion = ImplicitStep(domain)
        if physics.resistivity and (mesh.bends or not is_line):  # the fluxes are no longer frozen
            pipeline, x = Pipeline(), mesh.at_corners(mesh.positions)
            found = pipeline.map(
                _fluxes,
                pipeline.map(mesh.form.shape, x),
                layout.MOMENTS,
                x[0] * mesh.bends,
                layout.MASS,
            )
            pipeline.store((layout.HOOP,) if mesh.bends else mesh.weights, found)
            self._thaw = domain.sweep(pipeline)
        self._work = (
            mesh.block.allocate(domain.components) if self._processes or self._thaw else None
        )
        self._carry = None
        if tracers := tuple(one for name, one in domain.tracers.items() if name != RADIATION):
            (pipeline := Pipeline()).store(tuple(map(layout.in_result, tracers)), tracers)
            self._carry = domain.sweep(pipeline)

    def meet_sides(self) -> None:
        """Add what depends on their `kept`."""
        if self._domain.setup.physics.resistivity and self._mesh.dimensions > 1:
            self._processes.append(Resistivity(self._domain, self._drive.sides))

    def thaw(self, state: BlockArray) -> None:
        """After resistivity, give `matter` the fluxes of a state."""
        if self._thaw:
            self._thaw.run(state)
            self._mesh.seal(self._domain.matter)

    def limiting_rate(self, state: BlockArray, time: float) -> float:
        """One over the longest step that the setup's formulas allow."""
        self._domain.clock.set(time)
        return max(one.limiting_rate(state) for one in (self._pacing, *self._limiting))

    def advance(
        self, state: BlockArray, result: BlockArray, time: float, dt: float
    ) -> tuple[float, Budget] | None:
        """The next rate and the step's budget, or None if the step was too long."""
        budget, slowest = Budget(), 0.0
        if self.circuit:
            self.circuit.trial = self.circuit.state
        if self._work:
            self._work.memory[...], state = state.memory, self._work
            slowest = self._half_step(self._processes, state, time, dt, budget)
            if slowest * dt > 2 * OUTRUN:
                return None
        self.thaw(state)
        if (rate := self._move_with_circuit(state, result, time, dt)) is None:
            return None
        budget.add(self._motion.finish(result))
        self._drive.check_radii(result)
        if self._carry:
            self._carry.run(state, result)
        if self._electrons:
            self._electrons.follow_motion(state, result)
        self._mesh.wrap(result, self._mesh.positions)
        if self._processes:
            later = self._half_step(self._processes[::-1], result, time + dt / 2, dt, budget)
            if (slowest := max(slowest, later)) * dt > 2 * OUTRUN:
                return None
        if self.circuit:
            self.circuit.state = self.circuit.trial
        return max(rate, slowest * self._domain.setup.time.slack), budget

    def weaknesses(self) -> list[str]:
        """What to tell the user of the last step."""
        physics, is_fast = self._domain.setup.physics, False
        if self._diffusion and any(side.boundary.temperature for side in self._drive.sides):
            is_fast = self._diffusion.fading > STIFF_WALL_CHANGE
        found = [STIFF_WALL] * bool(is_fast and (physics.heating or physics.cooling))
        found += [REFLECTED] * bool(self._laser and self._laser.is_reflected)
        diffuses = physics.conductivity or physics.resistivity or physics.tracer_diffusivity
        has_inflow = any(side.is_open and side.has_state for side in self._drive.sides)
        return found + [_SEALED] * bool(diffuses and has_inflow)

    def _half_step(
        self, processes: list[Process], state: BlockArray, time: float, dt: float, budget: Budget
    ) -> float:
        rates = [process.advance(state, time, dt / 2, budget) for process in processes]
        self._mesh.wrap(state, self._mesh.positions)
        return max(rates)

    def _move_with_circuit(
        self, state: BlockArray, result: BlockArray, time: float, dt: float
    ) -> float | None:
        """The vacuum's force depends on where the surface ends up, so the two are iterated."""
        self._drive.update(state, time, dt)
        if self.circuit is None:
            return self._motion.move(state, result, dt)
        nodes, surface = self._mesh.nodes, (-1, 0)
        push, ends = nodes(self._domain.drive, layout.GIVEN[0]), nodes(result, layout.POSITIONS[0])
        radius, speed = (
            nodes(state, f).item(surface) for f in (layout.POSITIONS[0], layout.VELOCITIES[0])
        )
        guess = max(radius + dt * speed, radius / 2)
        for _ in range(20):
            after, push[surface] = self.circuit.advanced((radius, guess), time, dt)
            rate = self._motion.move(state, result, dt)
            last, guess = guess, ends.item(surface)
            if rate is None or abs(guess - last) <= 1e-13 * radius:
                self.circuit.trial = after
                return rate
        return None
