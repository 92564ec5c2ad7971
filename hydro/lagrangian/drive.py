"""What acts on the nodes from outside: walls, pistons, pressure on surfaces, and gravity."""

import logging

import numpy as np

from hydro.errors import RunError
from hydro.kernels.lanes import State
from hydro.kernels.pipeline import uniform
from hydro.lagrangian import layout
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.gravity import Gravity
from hydro.lagrangian.sides import Kept, Side, SideKernel, outward_areas
from hydro.lagrangian.thermal import thermal_arrays
from hydro.mesh.block import BlockArray
from hydro.problem.complaints import Key

_CROSSING = 1e-3
"""The share of the field's strength that must cross a wall for the nodes to stick to it."""


class Drive:
    """Keeps the array `drive`."""

    def __init__(self, domain: Domain) -> None:
        self._domain, self._setup, self._mesh = domain, domain.setup, domain.mesh
        self.sides = [
            Side(name, axis, bool(upper), boundary)
            for axis, (name, mesh_axis) in enumerate(domain.setup.mesh.axes.items())
            for upper, boundary in enumerate(mesh_axis.boundary)
            if not boundary.traits.is_periodic
        ]
        self.least_energy = np.zeros(())
        """The floor for cooling."""
        self._spans = np.zeros(2)
        physics = domain.setup.physics
        has_gravity = physics.gravity or physics.self_gravity
        self._gravity = Gravity(domain, uniform(self._spans)[1]) if has_gravity else None

    def start(self, state: BlockArray) -> None:
        """Note what each side needs of the initial state, and give held nodes their velocity."""
        mesh, cells, drive = self._mesh, thermal_arrays(self._domain, state), self._domain.drive
        self.least_energy[...] = 1e-12 * cells.heat.min()
        pressure = cells.pressure()
        for side in self.sides:
            side.kept = self._kept(side, state, pressure[side.index])
        self.settle(state)
        self.update(state, 0.0, 0.0)
        for velocity, mobility, given in zip(
            layout.VELOCITIES, layout.MOBILITIES, layout.GIVEN, strict=True
        ):
            is_held = mesh.nodes(drive, mobility) == 0
            np.copyto(mesh.nodes(state, velocity), mesh.nodes(drive, given), where=is_held)

    def _kept(self, side: Side, state: BlockArray, pressure: np.ndarray) -> Kept:
        mesh, boundary = self._mesh, side.boundary
        places = [mesh.nodes(state, x)[side.index] for x in layout.POSITIONS]
        field = np.array([mesh.cells(state, moment)[side.index] for moment in layout.MOMENTS])
        field /= mesh.cells(state, layout.VOLUME)[side.index]
        weights = np.array([mesh.cells(self._domain.matter, w) for w in layout.WEIGHTS])
        x, y = (
            [State(places[0]), State()]
            if mesh.dimensions == 1
            else [State(v[:-1], v[1:]) for v in places]
        )
        area = sum(outward_areas(x, y, side.turn, mesh.bends), State(0.0, 0.0))
        flux = (field[0] * area[0] + field[1] * area[1]) * weights.any()
        held, normal = np.zeros(3, bool), 0
        if not side.is_open:
            crossed = np.abs(flux).max() > _CROSSING * np.abs(weights).max()
            held[:] = boundary.no_slip or (crossed and boundary.traits.ties_field)
            normal = self._normal_component(side, places)
            held[normal] = True
        elif boundary.kind == "state":
            message = (
                "No gas crosses a Lagrangian boundary, so only the pressure of its state acts."
            )
            logging.getLogger("hydro").warning(message)
        # In a vacuum the circuit gives the pressure of the azimuthal field.
        total = 0.5 * field[1] ** 2 if boundary.vacuum else pressure + 0.5 * (field**2).sum(axis=0)
        # The field outside stays as it was, and pulls along the lines that cross the side.
        pull = field * flux if mesh.dimensions == 1 else self._to_nodes(field * flux / 2)
        if self._setup.mesh.r:  # what diffuses is the current inside
            field = field * [np.ones(1), np.ones(1), 2 * np.pi * places[0][:1]]
        return Kept(field, held, np.array(normal), total, pull)

    def _normal_component(self, side: Side, places: list[np.ndarray]) -> int:
        spreads = [np.ptp(values) for values in places[: self._mesh.dimensions]]
        if min(spreads) > 1e-11 * max(spreads):
            kind = side.boundary.kind
            message = f"after the distortion a {kind} must be straight, and along an axis"
            raise self._setup.error([(side.key, message)])
        return int(np.argmin(spreads))

    def _to_nodes(self, halves: np.ndarray) -> np.ndarray:
        nodes = np.pad(halves, [(0, 0), (0, 1)]) + np.pad(halves, [(0, 0), (1, 0)])
        if any(self._mesh.periodic):
            nodes[:, 0] = nodes[:, -1] = nodes[:, 0] + nodes[:, -1]
        return nodes

    def settle(self, state: BlockArray) -> None:
        """Fill in what follows from the sides' `kept`."""
        mesh, domain = self._mesh, self._domain
        for component, field in enumerate(layout.MOBILITIES):
            mobility = mesh.nodes(domain.drive, field)
            mobility[...] = 1 / mesh.nodes(domain.matter, layout.NODE_MASS)
            for side in self.sides:
                mobility[side.index] *= not side.kept.held[component]
        if own := self._setup.physics.self_gravity:
            inside = mesh.cells(domain.matter, layout.MASS).cumsum(axis=0)
            mesh.nodes(domain.drive, layout.ATTRACTION)[1:] = own.G * inside
        # Pistons come last, since an open side clears the held components in its corners.
        moving = [side for side in self.sides if side.is_open]
        moving += [side for side in self.sides if side.formula and not side.is_open]
        self._kernels = [
            SideKernel(domain, side, self.sides, *uniform(self._spans)) for side in moving
        ]
        self._pull_down(state, 0.0)
        mesh.wrap(domain.drive)

    def _refuse(self, key: Key, time: float, fault: str = "is not finite") -> Exception:
        error = self._setup.error([(key, f"{fault} at t = {self._setup.system.show(time)}")])
        return RunError(str(error)) if time > 0 else error

    def _pull_down(self, state: BlockArray, time: float) -> None:
        self._domain.clock.set(time + self._spans[1])
        if self._gravity and (axis := self._gravity.update(state)):
            raise self._refuse(("physics", "gravity", axis), time)

    def wall_temperature(self, side: Side, state: BlockArray, time: float) -> np.ndarray:
        """The temperature in the middle of each face of a side that has one."""
        assert side.boundary.temperature is not None
        places = (self._mesh.nodes(state, x)[side.index] for x in layout.POSITIONS)
        middles = [0.5 * (v[1:] + v[:-1]) if len(v) > 1 else v for v in places]
        points = dict(zip(self._setup.mesh.axes, middles, strict=False))
        values = np.broadcast_to(side.boundary.temperature({**points, "t": time}), len(middles[0]))
        if not (np.isfinite(values) & (values >= 0)).all():
            raise self._refuse(side.key, time, "the temperature is negative or not finite")
        return values

    def tidal_rate(self, state: BlockArray) -> float:
        """See `Gravity.tidal_rate`."""
        return self._gravity.tidal_rate(state) if self._gravity else 0.0

    def update(self, state: BlockArray, time: float, dt: float) -> None:
        """Set the forces for the middle of a step, and the velocities for its end."""
        self._spans[0], self._spans[1] = dt, dt / 2
        if varies := self._gravity and self._gravity.varies:
            self._pull_down(state, time)
        for kernel in self._kernels:
            now = time + (dt / 2 if kernel.side.is_open else dt)
            if not kernel.run(state, now):
                raise self._refuse(kernel.side.key, now)
        if varies or self._kernels:
            self._mesh.wrap(self._domain.drive)
