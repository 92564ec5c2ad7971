"""What acts on the nodes from outside: walls, pistons, pressure on surfaces, and gravity."""

import logging
from typing import Any

import numpy as np

from hydro.config.boundaries import Boundary
from hydro.config.formula import Formula
from hydro.config.problems import Key
from hydro.config.schema import Setup
from hydro.errors import RunError
from hydro.lagrangian import layout
from hydro.lagrangian.mesh import MovingMesh
from hydro.lagrangian.plasma import Plasma
from hydro.mesh.block import BlockArray

_CROSSING = 1e-3
"""The share of the field's strength that must cross a wall for the nodes to stick to it."""

_HELD = ("wall", "symmetry", "axis", "piston")


def _middles(places: list[np.ndarray]) -> list[np.ndarray]:
    return [0.5 * (v[1:] + v[:-1]) if len(v) > 1 else v for v in places]


class Side:
    """The nodes at one end of an axis that is not periodic."""

    def __init__(self, name: str, axis: int, upper: bool, boundary: Boundary) -> None:
        self.key: Key = ("mesh", name, "boundary")
        self.name, self.kind = f"{name}_{'upper' if upper else 'lower'}", boundary.kind
        self.index = (-upper, slice(None)) if axis == 0 else (slice(None), -upper)
        self.turn = 1 if upper == (axis == 0) else -1
        """1 if the outside lies to the right of a walk along the side's nodes."""
        self.formula = boundary.state.get("piston" if self.kind == "piston" else "pressure")
        self.field = [f for name, f in boundary.state.items() if name.startswith("magnetic_field")]
        """A state's components of B, whose pressure adds to that of its gas."""
        self.axis, self.is_open = axis, self.kind not in _HELD
        self.temperature, self.no_slip = boundary.temperature, boundary.no_slip
        self.kept: dict[str, np.ndarray] = {}
        """From time zero: components `held`, `normal`; `pressure`, `pull`, `field` outside."""


class Drive:
    """Keeps the array `drive`."""

    def __init__(self, setup: Setup, mesh: MovingMesh, matter: BlockArray) -> None:
        self._setup, self._mesh, self._matter = setup, mesh, matter
        self.array = mesh.block.allocate(len(layout.DRIVE))
        self.sides = [
            Side(name, axis, bool(upper), boundary)
            for axis, (name, mesh_axis) in enumerate(setup.mesh.axes.items())
            for upper, boundary in enumerate(mesh_axis.boundary)
            if boundary.kind != "periodic"
        ]
        self.least_energy = np.zeros(())
        """The floor for cooling."""
        self._given = [mesh.nodes(self.array, field) for field in layout.GIVEN]
        self._is_steady = all(side.kind in _HELD[:3] for side in self.sides)
        self._gravity_varies = not all(
            g.is_constant for g in (setup.physics.gravity or {}).values()
        )

    def start(self, state: BlockArray) -> None:
        """Note what each side needs of the initial state, and give held nodes their velocity."""
        mesh, matter = self._mesh, self._matter
        volume = mesh.cells(state, layout.VOLUME)
        field = np.array([mesh.cells(state, moment) for moment in layout.MOMENTS]) / volume
        plasma = Plasma(self._setup, mesh, matter, state)
        pressure = plasma.pressure(plasma.temperatures(plasma.heat)["temperature"]).reshape(
            volume.shape
        )
        self.least_energy[...] = 1e-12 * plasma.heat.min()
        weights = np.array([mesh.cells(matter, w) for w in layout.WEIGHTS[: 2**mesh.dimensions]])
        for side in self.sides:
            places = [mesh.nodes(state, x)[side.index] for x in layout.POSITIONS]
            normals, outside = self._normals(side, *places), field[(slice(None), *side.index)]
            flux = (outside[:2] * (normals[0] + normals[1])).sum(axis=0) * weights.any()
            held, normal = np.zeros(3, bool), 0
            if side.kind in _HELD:
                crossed = np.abs(flux).max() > _CROSSING * np.abs(weights).max()
                held[:] = side.no_slip or (crossed and side.kind != "symmetry")
                normal = self._normal_component(side, places)
                held[normal] = True
            elif side.kind == "state":
                message = (
                    "No gas crosses a Lagrangian boundary, so only the pressure of its state acts."
                )
                logging.getLogger("hydro").warning(message)
            total = pressure[side.index] + 0.5 * (outside**2).sum(axis=0)
            # The field outside stays as it was, and pulls along the lines that cross the side.
            pull = self._to_nodes(*[outside * flux / 2] * 2)
            if side.kind == "vacuum":  # the circuit gives the pressure of the azimuthal field
                total = 0.5 * outside[1] ** 2
            if self._setup.mesh.r:  # what diffuses is the current inside
                outside = outside * [np.ones(1), np.ones(1), 2 * np.pi * places[0][:1]]
            side.kept = {
                "field": outside,
                "held": held,
                "normal": np.array(normal),
                "pressure": total,
                "pull": pull,
            }
        self.settle(state)
        self.update(state, 0.0, 0.0)
        for velocity, mobility, given in zip(
            layout.VELOCITIES, layout.MOBILITIES, self._given, strict=True
        ):
            np.copyto(
                mesh.nodes(state, velocity), given, where=mesh.nodes(self.array, mobility) == 0
            )

    def _normal_component(self, side: Side, places: list[np.ndarray]) -> int:
        spreads = [np.ptp(values) for values in places[: self._mesh.dimensions]]
        if min(spreads) > 1e-11 * max(spreads):
            message = f"after the distortion a {side.kind} must be straight, and along an axis"
            raise self._setup.error([(side.key, message)])
        return int(np.argmin(spreads))

    def settle(self, state: BlockArray) -> None:
        """Fill in what follows from the sides' `kept`."""
        mesh = self._mesh
        for component, field in enumerate(layout.MOBILITIES):
            mobility = mesh.nodes(self.array, field)
            mobility[...] = 1 / mesh.nodes(self._matter, layout.NODE_MASS)
            for side in self.sides:
                mobility[side.index] *= not side.kept["held"][component]
        if own := self._setup.physics.self_gravity:
            inside = mesh.cells(self._matter, layout.MASS).cumsum(axis=0)
            mesh.nodes(self.array, layout.ATTRACTION)[1:] = own.G * inside
        self._pull_down(state, 0.0, 0.0)
        mesh.wrap(self.array)

    def _normals(self, side: Side, x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
        """For the first and the second node of each edge, its share of the outward area."""
        grid = self._mesh.grid
        power = ["cartesian", "cylindrical", "spherical"].index(grid.geometry)
        if self._mesh.dimensions == 1:  # one node, which stands for both
            return [
                np.array([side.turn * (1, 2 * np.pi, 4 * np.pi)[power] * x**power / 2, 0 * x])
            ] * 2
        normal = side.turn * np.array([np.diff(y), -np.diff(x)])
        if not power:
            return [normal / 2] * 2
        return [
            normal * (np.pi / 3) * (2 * own + other)
            for own, other in ((x[:-1], x[1:]), (x[1:], x[:-1]))
        ]

    def _to_nodes(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        if self._mesh.dimensions == 1:
            return first + second
        nodes = np.zeros((len(first), first.shape[1] + 1))
        nodes[:, :-1] += first
        nodes[:, 1:] += second
        if any(self._mesh.periodic):
            nodes[:, 0] = nodes[:, -1] = nodes[:, 0] + nodes[:, -1]
        return nodes

    def _value(
        self, key: Key, formula: Formula, places: list[np.ndarray], time: float
    ) -> np.ndarray:
        points: dict[str, Any] = dict(zip(self._setup.mesh.axes, places, strict=False))
        values = np.broadcast_to(formula(points | {"t": time}), places[0].shape)
        if not np.isfinite(values).all():
            error = self._setup.error([(key, f"is not finite at t = {time:g}")])
            raise RunError(str(error)) if time > 0 else error
        return values

    def wall_temperature(self, side: Side, nodes: list[np.ndarray], time: float) -> np.ndarray:
        """The temperature in the middle of each face of a side that has one."""
        assert side.temperature is not None
        return self._value(
            side.key, side.temperature, _middles([v[side.index] for v in nodes]), time
        )

    def _places(self, state: BlockArray, dt: float, index: Any = ...) -> list[np.ndarray]:
        pairs = zip(layout.POSITIONS, layout.VELOCITIES, strict=False)
        places = [
            (self._mesh.nodes(state, x)[index], self._mesh.nodes(state, v)[index]) for x, v in pairs
        ]
        return [x + dt * v if dt else x for x, v in places]

    def _pull_down(self, state: BlockArray, time: float, dt: float) -> None:
        mesh, physics, places = self._mesh, self._setup.physics, self._places(state, dt / 2)
        for name, field in zip(self._setup.mesh.axes, layout.GRAVITY, strict=False):
            pull, formula = mesh.nodes(self.array, field), (physics.gravity or {}).get(name)
            off_axis = (
                [np.where(places[0] == 0, places[0].max(), places[0]), places[1]]
                if name == "r"
                else places
            )
            pull[...] = (
                self._value(("physics", "gravity", name), formula, off_axis, time) if formula else 0
            )

    def tidal_rate(self, state: BlockArray) -> float:
        """√|∂g/∂x|: one over the time in which gravity deforms gas that is at rest."""
        if not (self._gravity_varies or self._setup.physics.self_gravity):
            return 0.0
        self._pull_down(state, 0.0, 0.0)
        pulls = np.array([self._mesh.nodes(self.array, g) for g in layout.GRAVITY])
        places = np.array(self._places(state, 0.0))
        if self._setup.physics.self_gravity:
            pulls[0, 1:] -= self._mesh.nodes(self.array, layout.ATTRACTION)[1:] / places[0, 1:] ** 2
        changes = (
            [np.hypot(*np.diff(v, axis=1 + n)) for v in (pulls, places)]
            for n in range(self._mesh.dimensions)
        )
        return max(float(np.sqrt((pull / length).max())) for pull, length in changes)

    def update(self, state: BlockArray, time: float, dt: float) -> None:
        """Set the forces for the middle of a step, and the velocities for its end."""
        if self._gravity_varies:
            self._pull_down(state, time, dt)
        elif self._is_steady:
            return
        for side in self.sides:
            for given in self._given:
                given[side.index] = 0
        for side in self.sides:
            if side.is_open:
                places, pressure = self._places(state, dt / 2, side.index), side.kept["pressure"]
                if side.formula:
                    pressure, *field = (
                        self._value(side.key, formula, _middles(places), time + dt / 2)
                        for formula in (side.formula, *side.field)
                    )
                    pressure = pressure + 0.5 * sum(part**2 for part in field)
                push = self._to_nodes(*(pressure * part for part in self._normals(side, *places)))
                for given, pull, pushed in zip(
                    self._given, side.kept["pull"], [*push, 0], strict=True
                ):
                    given[side.index] += pull - pushed
        for side in self.sides:
            for component in np.flatnonzero(side.kept["held"]):
                self._given[component][side.index] = 0
        for side in self.sides:
            if side.kind == "piston" and side.formula:
                places = self._places(state, dt, side.index)
                self._given[int(side.kept["normal"])][side.index] = self._value(
                    side.key, side.formula, places, time + dt
                )
        self._mesh.wrap(self.array)
