"""The implicit, completely conservative step on a line (Samarskii and Popov).

The unknowns are the time-centred velocities v̄. The volumes, fields and energies at the end follow
from them, and the forces use discrete gradients, for which F·Δx is the change in energy exactly.
The pressure is taken at the time weight σ: 1/2 is of second order, and more damps fast waves.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hydro.config.schema import Setup
from hydro.lagrangian import layout, magnetic, viscosity
from hydro.lagrangian.drive import Drive
from hydro.lagrangian.forces import STRAIN_PER_STEP, corner_forces
from hydro.lagrangian.geometry import SHAPES, total
from hydro.lagrangian.mesh import MovingMesh
from hydro.lagrangian.plasma import Plasma
from hydro.mesh.block import BlockArray
from hydro.physics.thermal import Caloric

_ITERATIONS, _TOLERANCE = 30, 1e-13


class _Cells:
    """The cells' response to velocities of their corners, given as [component, corner, cell]."""

    def __init__(
        self, setup: Setup, mesh: MovingMesh, matter: BlockArray, state: BlockArray, dt: float
    ) -> None:
        self._scheme, self._dt, self._periodic = setup.scheme, dt, mesh.periodic[0]
        self._shape, self.plasma = SHAPES[mesh.grid.geometry, 1], Plasma(setup, mesh, matter, state)
        plasma, self._weight = self.plasma, setup.scheme.time_weight or 0.5
        self.x, *velocities = (
            mesh.corners(mesh.nodes(state, f))[..., 0]
            for f in (layout.POSITIONS[0], *layout.VELOCITIES)
        )
        self._zero, self._energy = 0 * self.x, plasma.read(layout.ENERGY)
        self._moment = np.array([plasma.read(f) for f in layout.MOMENTS])
        fixed = np.array(
            [
                mesh.cells(matter, f)[:, 0]
                for f in (*layout.WEIGHTS[:2], *layout.PER_MASSES[:2], layout.HOOP)
            ]
        )
        self._weights, self._hoop, self._field = fixed[:2], fixed[4], self._moment / plasma.volume
        self._pressure = plasma.pressure(plasma.temperatures(plasma.heat)["temperature"])
        stiffness = np.maximum(plasma.gamma, 4 / 3 * bool(plasma.radiation)) * self._pressure + (
            self._field**2
        ).sum(axis=0)
        gradient = self._shape(self.x, self._zero)[1]
        self.speed = np.sqrt(stiffness / plasma.density)
        self.frequency = np.sqrt(stiffness * total(gradient**2 * fixed[2:4]) / plasma.volume)
        # The limiters keep their first values, so that the Jacobian stays banded.
        strain = viscosity.strain_rate(self.x, self._zero, velocities[0], self._zero)
        change = magnetic.stretching(self._weights, self._hoop, *velocities) - self._field * total(
            gradient * velocities[0]
        )
        self._smooth = [self._smoothness(values) for values in (strain, change / plasma.volume)]

    def _smoothness(self, values: np.ndarray) -> np.ndarray:
        masses = np.ones((2, values.shape[1]))
        masses[0, 0] = masses[1, -1] = self._periodic
        neighbours = np.roll(values, 1, axis=1), np.roll(values, -1, axis=1)
        return viscosity.smoothness(magnetic.dot(values, values), values, *neighbours, masses, 1.0)

    def respond(self, velocity: np.ndarray) -> np.ndarray:
        """The corner forces. It leaves the last `volume`, `moment` and `energy` behind."""
        plasma, dt, zero, u = self.plasma, self._dt, self._zero, velocity[0]
        middle = self.x + 0.5 * dt * u
        (_, start, _), (half, centre, _), (self.volume, end, _) = (
            self._shape(x, zero) for x in (self.x, middle, self.x + dt * u)
        )
        gradient = (start + 4 * centre + end) / 6  # Simpson's rule is exact for a sphere's area
        swelling = total(gradient * u)

        strain = viscosity.strain_rate(middle, zero, u, zero)
        cell = plasma.density, self.speed, swelling / half, self.frequency
        coefficients = self._scheme.linear_viscosity or 0, self._scheme.quadratic_viscosity or 0
        law = viscosity.VISCOSITIES[str(self._scheme.viscosity)].function
        q, shear, _ = law(
            cell, viscosity.compression(middle, zero, strain), self._smooth[0], coefficients
        )

        rate = magnetic.stretching(self._weights, self._hoop, *velocity)
        self.moment, gain = magnetic.energy_gain(self._moment, plasma.volume, rate, self.volume, dt)
        new = self.moment / self.volume
        mean, change = (self._field + new) / 2, (new - self._field) / dt
        delay = (self._weight - 0.5) * dt + 2 * (self._scheme.magnetic_dissipation or 0) * (
            1 - self._smooth[1]
        ) / self.frequency
        pressures = (
            (1 - self._weight) * self._pressure,
            q,
            0.5 * magnetic.dot(self._field, new) + delay * magnetic.dot(mean, change),
        )
        push, _ = corner_forces(middle, zero, half, gradient, zero, pressures, shear, strain)
        forces = np.array(
            magnetic.with_tension(push, zero, mean + delay * change, self._weights, self._hoop)
        )

        # The rest of the pressure is that at the step's end, whose own work sets the temperature.
        left = self._energy - (dt * (forces * velocity).sum(axis=(0, 1)) + gain) / plasma.mass
        work, density = self._weight * dt * swelling / self.volume, plasma.mass / self.volume
        temperature = Caloric(
            1 / (plasma.gamma - 1) + work, plasma.radiation / density * (1 + work / 3)
        ).temperature(left)
        pressure = Caloric(density, plasma.radiation / 3).energy(temperature)
        self.energy = left - work * pressure / density
        forces[0] += self._weight * pressure * gradient
        return forces


class ImplicitStep:
    """Does what the explicit pipeline does, from `state` to `result`."""

    def __init__(self, setup: Setup, mesh: MovingMesh, matter: BlockArray, drive: Drive) -> None:
        self._setup, self._mesh, self._matter, self._drive = setup, mesh, matter, drive
        cells = mesh.cell_shape[0]
        self._count = cells + (not mesh.periodic[0])
        self._corners = np.array([np.arange(cells), np.arange(1, cells + 1) % self._count])
        planar_field = setup.physics.equations == "mhd" and mesh.grid.geometry == "cartesian"
        self._coupled = 3 if planar_field else 1

    def _nodes(self, array: BlockArray, fields: tuple) -> np.ndarray:
        return np.array([self._mesh.nodes(array, field)[: self._count, 0] for field in fields])

    def _gather(self, forces: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(self._corners.ravel(), one.ravel()) for one in forces])

    def _jacobian(
        self, cells: _Cells, mean: np.ndarray, forces: np.ndarray, nudge: np.ndarray
    ) -> sparse.csr_array:
        """∂F/∂v̄ by differences. A cell's forces depend on its own two corners alone."""
        unknowns = self._count * np.arange(self._coupled)[:, None, None] + self._corners
        entries, columns = [], []
        for index in np.ndindex(self._coupled, 2):
            moved = mean[:, self._corners]
            moved[index] += nudge
            entries.append((cells.respond(moved) - forces)[: self._coupled] / nudge)
            columns.append(np.broadcast_to(unknowns[index], unknowns.shape))
        places = np.tile(unknowns.ravel(), len(columns)), np.ravel(columns)
        return sparse.csr_array((np.ravel(entries), places), (self._count * self._coupled,) * 2)

    def run(
        self, state: BlockArray, result: BlockArray, dt: float
    ) -> tuple[float, dict[str, float]] | None:
        """The peak rate and the step's books, or None if Newton's method does not converge."""
        with np.errstate(all="ignore"):
            cells = _Cells(self._setup, self._mesh, self._matter, state, dt)
            return self._solve(cells, state, result, dt)

    def _solve(
        self, cells: _Cells, state: BlockArray, result: BlockArray, dt: float
    ) -> tuple[float, dict[str, float]] | None:
        drive, coupled = self._drive.array, self._coupled
        velocity, given = self._nodes(state, layout.VELOCITIES), self._nodes(drive, layout.GIVEN)
        is_free, (mass,) = (
            self._nodes(drive, layout.MOBILITIES) > 0,
            self._nodes(self._matter, (layout.NODE_MASS,)),
        )
        gravity, attraction = self._nodes(drive, (layout.GRAVITY[0], layout.ATTRACTION))
        (radius,), weight = self._nodes(state, layout.POSITIONS[:1]), np.zeros_like(velocity)
        mean, inertia = np.where(is_free, velocity, (velocity + given) / 2), 2 * mass / dt
        crossing = np.diff(cells.x, axis=0)[0] / dt
        free, error, factors = np.flatnonzero(is_free[:coupled]), np.inf, None
        for _ in range(_ITERATIONS):
            forces = cells.respond(mean[:, self._corners])
            own = np.where(attraction > 0, attraction / (radius * (radius + dt * mean[0])), 0)
            weight[0] = mass * (gravity - own)  # the discrete gradient of −GM/r
            held = inertia * (mean - velocity) - self._gather(forces) - weight
            if not np.isfinite(held).all():
                return None
            if error <= _TOLERANCE * (crossing.max() + np.abs(mean).max()):
                break
            if factors is None:
                jacobian = self._jacobian(cells, mean, forces, 1e-8 * crossing)
                system = (sparse.diags_array(np.tile(inertia, coupled)) - jacobian).tocsr()
                if not np.isfinite(system.data).all():
                    return None
                factors = splu(system[free][:, free].tocsc())
            correction = factors.solve((given - held).ravel()[free])
            mean.reshape(-1)[free] += correction
            last, error = error, np.abs(correction).max(initial=0)
            if error > 0.05 * last:  # an old Jacobian serves while it converges fast
                factors = None
        else:
            return None
        if not ((cells.energy > 0) & (cells.volume > 0)).all():
            return None

        straining = np.abs(cells.volume / cells.plasma.volume - 1) / (STRAIN_PER_STEP * dt)
        rates = np.maximum(cells.frequency / 2, straining * self._setup.time.slack)
        position = radius + dt * mean[0]
        for field, values in zip(
            (layout.POSITIONS[0], *layout.VELOCITIES),
            (position, *(2 * mean - velocity)),
            strict=True,
        ):
            self._mesh.nodes(result, field)[: self._count, 0] = values
        ends = cells.energy, cells.volume, rates, *cells.moment
        for field, values in zip(
            (layout.ENERGY, layout.VOLUME, layout.RATE, *layout.MOMENTS), ends, strict=True
        ):
            self._mesh.cells(result, field)[:, 0] = values
        books = {
            "boundary_work": np.where(is_free, given, held) * mean,
            "gravity_work": weight * mean,
        }
        return float(rates.max()), {name: dt * float(power.sum()) for name, power in books.items()}
