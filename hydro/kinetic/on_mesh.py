"""A species on a mesh of velocities. Each part of a step shifts lines (Cheng and Knorr 1976).

A magnetic field turns the plane of velocities, and that is exactly three shears.
"""

import math
from collections.abc import Callable

import numpy as np

from hydro.errors import RunError
from hydro.kernels.cache import compiled
from hydro.kernels.threads import Team
from hydro.kinetic import collisions
from hydro.kinetic.advection import FiniteVolumes, Shifter
from hydro.kinetic.audit import Audit
from hydro.kinetic.space import PERIODIC, WALL, Space
from hydro.kinetic.species import Population, range_warnings
from hydro.kinetic.spectral import Fourier, Hermite, Phases
from hydro.problem.setup import Setup

_STEPS_PER_COLLISION, _STEPS_PER_RECURRENCE, _STEPS_PER_RANGE = 8, 64, 8
_FORCED_COURANT = 4
"""Nothing else tells the scales of an external field, which may yet be zero."""
_CELLS = "f8[:, :, :], f8[:, ::1], f8[:, ::1], f8[:, ::1]"

_NO_MAXWELLIAN = (
    "in some cells no Maxwellian on the mesh has the moments of {name}, so it does not collide "
    "there. The history counts them as fallback_cells. Use more cells of velocity."
)


class OnMesh(Population):
    """Its values are [v_y, v_x, x], with one v_y if it has no such axis."""

    def __init__(self, setup: Setup, name: str, space: Space, team: Team) -> None:
        super().__init__(setup, name, space)
        self._team, self._line = team, space.grid.axes[0]
        self.memory = 8 * 10 * self._line.cells * math.prod(axis.cells + 8 for axis in self.axes)
        self._shifters: dict[tuple[int, ...], Shifter] = {}
        self._has_failed = False

    def _allocate(self) -> None:
        basis = Hermite if self.setup.scheme.basis == "hermite" else Fourier
        self._bases = [basis(axis) for axis in self.axes]
        self._nodes = [np.array([one.nodes, one.weights]) for one in self._bases]
        self._nodes += [np.array([[0.0], [1.0]])] * (len(self.axes) == 1)
        self._shape = self._nodes[1].shape[1], self._nodes[0].shape[1], self._line.cells
        self._moments = np.zeros((5, 1, self._line.cells))
        self.density, self.flux = self._moments[0], np.zeros((3, *self.space.shape))
        self._ratios = np.tile(self._nodes[0][0] / self._line.width, (self._shape[0], 1))
        self._fastest, self._centres = float(abs(self._ratios).max()), self._line.centres
        self._sum = compiled(collisions.moments, f"void({_CELLS})")
        halves = 2 if self.space.ends[0, 0] == PERIODIC else 1
        self._longest_wave = halves * math.pi / (self._line.upper - self._line.lower)
        self._mixing = (self.setup.scheme.filter or 0) * self._longest_wave
        self._audit = Audit(self.name, self.axes, self._longest_wave, self._line.cells)
        self._gyration = 0.0

    def start(self) -> None:
        self._allocate()
        points = {"x": self._line.centres, "velocity_x": self._nodes[0][0, :, None]}
        points |= {"velocity_y": self._nodes[1][0, :, None, None]} if self.axes[1:] else {}
        self._take(np.broadcast_to(self.sampled(points), self._shape))
        if not self.density.max() > 0:
            raise self.error("is zero on the whole mesh. Check the ranges of the velocities")
        self._audit.note_waves(self._moments[:, 0], 0.0, self.space.ends[0, 0] == PERIODIC)

    def _take(self, values: np.ndarray) -> None:
        self._values = np.array(values, order="C")
        self._sum(self._values, *self._nodes, self._moments[:, 0])

    def _shift(self, axis: int, values: np.ndarray, cells: np.ndarray, time: float) -> np.ndarray:
        """Along x for axis 0, or else along a velocity, whose ends are joined."""
        if (key := (axis, *values.shape)) not in self._shifters:
            if self.setup.scheme.method == "spectral":
                mixing = self._mixing * self.axes[axis - 1].width * bool(axis)
                self._shifters[key] = Phases(
                    self._bases[axis - 1] if axis else Fourier(self._line), mixing
                )
            else:
                ends = self.space.ends[0] * (not axis)
                self._shifters[key] = FiniteVolumes(
                    values.shape, ends, self.setup.scheme, self._team
                )
        shifts = np.empty(values.shape[:2])
        shifts[...] = cells
        return self._shifters[key](values, shifts, time)

    def _kick(
        self, values: np.ndarray, acting: np.ndarray, span: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Solve dv/dt = a + v × Ω exactly. Also returns the nv_x + i nv_y that it should give."""
        x, y, *_, omega = acting[self.space.inside][:, 0]
        widths, (n, along, across) = [axis.width for axis in self.axes], self._moments[:3, 0]
        flux = along + 1j * across
        if not (self.axes[1:] and (self.has_light or omega.any() or y.any())):
            if x.any() or self._mixing:
                moves = x * (span / widths[0])
                values = self._shift(1, values.swapaxes(1, 2), moves, span).swapaxes(1, 2)
            return values, flux + n * x * span
        angle, (u, v) = omega * span, (one[0] for one in self._nodes)
        move = (x + 1j * y) * span * np.sinc(angle / (2 * np.pi)) * np.exp(-0.5j * angle)
        tangent, sine = np.tan(angle / 2), np.sin(angle)
        first = 0.5 * (move.real - tangent * move.imag)
        outer = (first + tangent * v[:, None]) / widths[0]
        inner = ((move.imag + sine * first)[:, None] - sine[:, None] * u) / widths[1]
        values = self._shift(1, values.swapaxes(1, 2), outer, span / 2)  # [v_y, x, v_x]
        values = self._shift(2, values.transpose(1, 2, 0), inner, span)  # [x, v_x, v_y]
        values = self._shift(1, values.swapaxes(1, 2), outer.T, span / 2)  # [x, v_y, v_x]
        return values.transpose(1, 2, 0), flux * np.exp(-1j * angle) + n * move

    def _collision_times(self, time: float) -> np.ndarray:
        n, u, v, _, square = self._moments[:, 0]
        with np.errstate(all="ignore"):
            temperature = (
                self.keys.mass * (square / n - (u / n) ** 2 - (v / n) ** 2) / len(self.axes)
            )
        values = {"x": self._centres, "t": time, "density": n, "temperature": temperature}
        found = np.where(
            (n > 0) & (temperature > 0), self.setup.physics.given("collision_time")(values), np.inf
        )
        if not (found >= 0).all():
            cell = int(np.argmin(found >= 0))
            message = (
                f"must be 0 or more, but is {found[cell]:g} at {self.space.grid.describe((cell,))}"
            )
            error = self.setup.error([(("physics", "collision_time"), message)])
            raise RunError(f"at t = {time:g}: {error}") if time else error
        return found

    def _collide(self, values: np.ndarray, time: float, span: float) -> int:
        """In place, by the exact solution of df/dt = (M − f)/τ."""
        with np.errstate(divide="ignore"):
            shares = -np.expm1(-span / self._collision_times(time))
        shares[self.density[0] < 1e-12 * self.density.max()] = 0  # next to nothing is there
        relax = compiled(collisions.relax, f"i8({_CELLS}, f8[::1], f8[:, :, ::1])")
        factors = np.zeros((2, max(self._shape[:2]), self._shape[2]))
        return relax(values, *self._nodes, self._moments[:, 0], shares, factors)

    def rate(self, acting: np.ndarray, time: float) -> float:
        found = _STEPS_PER_RECURRENCE * self._mixing * self.axes[0].width / (2 * math.pi)
        if self.setup.physics.collision_time:  # splitting adds Δt/2 to a much shorter time
            shortest = max(self._collision_times(time).min(), 1e-300)
            found = max(found, min(self._fastest, _STEPS_PER_COLLISION / shortest))
        if self.setup.physics.external_fields:
            found = max(found, self._fastest / _FORCED_COURANT)
        pulls = abs(acting[self.space.inside]).max(axis=(1, 2))
        if self.setup.scheme.method != "eulerian":
            ranges = (pulls[n] / (axis.upper - axis.lower) for n, axis in enumerate(self.axes))
            return max(found, _STEPS_PER_RANGE * max(ranges))
        speeds = [abs(one[0]).max() for one in self._nodes]
        crossings = (
            (pulls[n] + pulls[5] * speeds[1 - n]) / axis.width for n, axis in enumerate(self.axes)
        )
        return max(found, self._fastest, *crossings)

    def advance(self, acting: np.ndarray, time: float, span: float, dt: float) -> None:
        if self.setup.physics.collision_time:
            self.failures = self._collide(self._values, time, span)
            self._has_failed |= bool(self.failures)
        values, before = self._kick(self._values, acting, span)
        if self._audit.is_due(span * abs(acting[0]).max() / self.axes[0].width):
            self._look_at(values, before, time)
            self._gyration = float(abs(acting[5][self.space.inside]).min())
        self._values = self._shift(0, values, self._ratios * dt, dt)
        self._sum(self._values, *self._nodes, self._moments[:, 0])
        if self.has_light:
            mean = 0.5 * (before + (self._moments[1, 0] + 1j * self._moments[2, 0]))
            self.flux[:2, 0][self.space.inside[::2]] = mean.real, mean.imag

    def catch_up(self, acting: np.ndarray, time: float, span: float) -> np.ndarray:
        values, found = self._values.copy(), np.zeros(self._moments.shape)
        if span and self.setup.physics.collision_time:
            self._collide(values, time, span)
        self._copy = np.array(self._kick(values, acting, span)[0] if span else values, order="C")
        self._sum(self._copy, *self._nodes, found[:, 0])
        return found

    def distribution(self) -> np.ndarray:
        found = self._bases[0].in_cells(self._copy.transpose(2, 0, 1)).swapaxes(1, 2)
        return self._bases[1].in_cells(found) if self.axes[1:] else found[..., 0]

    def _look_at(self, kicked: np.ndarray, flux: np.ndarray, time: float) -> None:
        moments, after = self._moments[:, 0], np.zeros(self._moments[:, 0].shape)
        self._sum(values := np.ascontiguousarray(kicked), *self._nodes, after)
        self._audit.kicked(moments, after, flux)
        self._audit.note_waves(moments, time, self.space.ends[0, 0] == PERIODIC)
        self._look_at_range(values)

    def _look_at_range(self, values: np.ndarray) -> None:
        sums = values.sum(axis=2)
        found = range_warnings(self.name, self.axes, [sums.sum(axis=0), sums.sum(axis=1)])
        self._audit.warnings |= dict.fromkeys(found)

    def warnings(self, time: float) -> list[str]:
        self._look_at_range(self._values)
        if not (self._mixing or (self.space.ends[0] > WALL).any()):
            slowest = (
                self._collision_times(time).max() if self.setup.physics.collision_time else np.inf
            )
            self._audit.note_time(time, max(self._gyration, 1 / max(slowest, 1e-200)))
        return [*self._audit.warnings, *[_NO_MAXWELLIAN.format(name=self.name)] * self._has_failed]

    def save(self) -> dict[str, np.ndarray]:
        return {"values": self._values, "audit": self._audit.saved}

    def restore(self, read: Callable[[str], np.ndarray]) -> None:
        self._allocate()
        self._take(read("values"))
        self._audit.saved[:] = read("audit")
