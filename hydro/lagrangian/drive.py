"""What acts on the nodes from outside: walls, pistons, pressure on surfaces, and gravity."""

import logging
import math

import numpy as np

from hydro.errors import RunError
from hydro.kernels.lanes import State
from hydro.kernels.pipeline import uniform
from hydro.lagrangian import layout
from hydro.lagrangian.corners import inner
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.fields import primitive_fields
from hydro.lagrangian.gravity import Gravity
from hydro.lagrangian.mesh import cell_corners, corners_of
from hydro.lagrangian.openings import Opening, outside_of
from hydro.lagrangian.sides import (
    Kept,
    Piston,
    Side,
    SideKernel,
    Surface,
    nodes_of_face,
    outward_areas,
)
from hydro.lagrangian.thermal import thermal_arrays
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.problem.complaints import Key
from hydro.solver import CellError

_CROSSING = 1e-3
"""The share of the field's strength that must cross a wall for the nodes to stick to it."""
_AT_CENTRE = layout.GIVEN, layout.GRAVITY


class Drive:
    """Keeps the array `drive`."""

    def __init__(self, domain: Domain) -> None:
        self._domain, self._setup, self._mesh = domain, domain.setup, domain.mesh
        self.sides = [
            Side(domain, axis, bool(upper), boundary)
            for axis, pair in enumerate(domain.setup.mesh.sides)
            for upper, boundary in enumerate(pair)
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
        self.least_energy[...] = -1e-12 * ranks.maximum(-cells.heat.min())
        pressure = cells.pressure()
        for side in self.sides:
            side.kept = self._kept(side, state, side.whole(pressure))
        self.settle(state)
        self.update(state, 0.0, 0.0)
        for velocity, mobility, given in zip(
            layout.VELOCITIES, layout.MOBILITIES, layout.GIVEN, strict=True
        ):
            is_held = mesh.nodes(drive, mobility) == 0
            np.copyto(mesh.nodes(state, velocity), mesh.nodes(drive, given), where=is_held)

    def _kept(self, side: Side, state: BlockArray, pressure: np.ndarray) -> Kept:
        mesh, boundary = self._mesh, side.boundary
        places = side.whole(np.array([mesh.nodes(state, x) for x in mesh.positions]), True)
        field = side.whole(np.array([mesh.cells(state, moment) for moment in layout.MOMENTS]))
        field /= side.whole(mesh.cells(state, layout.VOLUME))
        most = ranks.maximum(
            max(abs(mesh.cells(self._domain.matter, w)).max() for w in mesh.weights)
        )
        flat = cell_corners([np.stack([one, one], side.axis) for one in places])
        areas = outward_areas(mesh.form.shape, flat, side.axis, side.upper)
        across = np.expand_dims(field, 1 + side.axis) * bool(most)
        fluxes = [inner(State(*across), area).squeeze(side.axis) for area in areas]
        held, normal = np.zeros(3, bool), self._normal_component(side, places)
        if normal < 0:
            held[:] = True
        elif boundary.traits.holds_nodes:
            crossed = np.abs(sum(fluxes)).max() > _CROSSING * most
            held[:] = boundary.no_slip or (crossed and boundary.traits.ties_field)
            held[normal] = True
        elif boundary.kind == "state" and side.is_free:
            message = (
                "No gas crosses a Lagrangian boundary, so only the pressure of its state acts."
            )
            logging.getLogger("hydro").warning(message)
        # In a vacuum the circuit gives the pressure of the azimuthal field.
        total = 0.5 * field[1] ** 2 if boundary.vacuum else pressure + 0.5 * (field**2).sum(axis=0)
        # The field outside stays as it was, and pulls along the lines that cross the side.
        pull = self._to_nodes(side, [field * flux for flux in fluxes])
        if self._setup.mesh.r:  # what diffuses is the current inside
            field[2] *= np.pi * flat[0][0].squeeze(side.axis) + np.pi * flat[0][
                len(flat[0]) // 2
            ].squeeze(side.axis)
        return Kept(field, held, np.array(normal), total, pull)

    def _normal_component(self, side: Side, places: np.ndarray) -> int:
        if len(places) == 1:
            return 0
        spreads = [np.ptp(values) for values in places]
        if not any(spreads):
            return -1
        if min(spreads) > 1e-11 * max(spreads) and not side.is_free:
            kind = side.boundary.kind
            message = f"after the distortion a {kind} must be straight, and along an axis"
            if side.is_open:
                message += ". A curved surface that moves with the gas takes {pressure: P}"
            raise self._setup.error([(side.key, message)])
        return int(np.argmin(spreads))

    def _to_nodes(self, side: Side, shares: list[np.ndarray]) -> np.ndarray:
        """From [component, face] for each node of the faces."""
        mesh, nodes = self._mesh, np.zeros(())
        along = [axis for axis in range(mesh.dimensions) if axis != side.axis]
        for share, place in zip(shares, nodes_of_face(mesh.dimensions, side.axis), strict=True):
            widths = [(place[axis], 1 - place[axis]) for axis in along] or [(0, 0)]
            nodes = nodes + np.pad(share, [(0, 0), *widths])
        for number, axis in enumerate(along, 1):
            if mesh.periodic[axis]:
                ends = np.moveaxis(nodes, number, 0)
                ends[0] = ends[-1] = ends[0] + ends[-1]
        return nodes

    def settle(self, state: BlockArray) -> None:
        """Fill in what follows from the sides' `kept`."""
        mesh, domain, (dt, half_dt) = self._mesh, self._domain, uniform(self._spans)
        for side in self.sides:
            if side.is_open and not side.outside and side.boundary.parts[-1].kind == "fixed":
                side.outside = outside_of(domain, side, primitive_fields(domain, state))
        here = [side for side in self.sides if side.is_here]
        for component, field in enumerate(layout.MOBILITIES):
            mobility = mesh.nodes(domain.drive, field)
            mobility[...] = 1 / mesh.nodes(domain.matter, layout.NODE_MASS)
            for side in here:
                mobility[side.index] *= not (side.kept.held[component] or side.is_open)
            if component == 2 and domain.is_rotating:
                mobility *= mesh.nodes(state, layout.POSITIONS[0]) > 0
        if own := self._setup.physics.self_gravity:
            masses = mesh.whole(mesh.cells(domain.matter, layout.MASS), mesh.box, mesh.grid.box)
            inside = np.insert(masses.cumsum(axis=0), 0, 0, axis=0)[mesh.slices(mesh.node_box)]
            mesh.nodes(domain.drive, layout.ATTRACTION)[...] = own.G * inside
        # Pistons come last, since a free side clears the held components in its corners.
        self._kernels: list[SideKernel] = [
            *(
                Surface(domain, side, self.sides[: self.sides.index(side)], half_dt)
                for side in here
                if side.is_free and side.kept.normal >= 0
            ),
            *(Opening(domain, side, self.sides, dt) for side in here if side.is_open),
            *(Piston(domain, side, dt) for side in here if side.boundary.kind == "piston"),
        ]
        self._centres = [side for side in self.sides if side.kept.normal < 0]
        moving = [s for s in self.sides if (s.is_free or s.formula) and s.kept.normal >= 0]
        self._hollows = [s for s in moving if mesh.bends and (mesh.dimensions > 1 or not s.upper)]
        self._moves = self._centres or any(
            side.is_free or side.is_open or side.formula for side in self.sides
        )
        self._pull_down(state, 0.0)
        mesh.wrap(domain.drive)

    def _follow_ring(self, centre: Side, state: BlockArray) -> None:
        """The centre of a polar mesh moves with the mean of the first ring, if no wall holds it."""
        mesh, walls = self._mesh, [side for side in self.sides if side.axis != centre.axis]
        for n in range(bool(mesh.bends), mesh.dimensions):
            if not any(side.kept.held[n] for side in walls):
                nodes = mesh.nodes(state, layout.VELOCITIES[n])
                ring = centre.whole(nodes, True, depth=1)
                if centre.is_here:
                    mean = math.fsum([*ring[1:], *ring[:-1]]) / (2 * len(ring) - 2)
                    given, pull = (mesh.nodes(self._domain.drive, one[n]) for one in _AT_CENTRE)
                    given[centre.index] = mean + self._spans[0] * pull[centre.index]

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
        places = (self._mesh.nodes(state, x)[side.index] for x in self._mesh.positions)
        middles = [corners_of(v, v.ndim).mean(axis=0) if v.size > 1 else v for v in places]
        points = dict(zip(self._setup.mesh.axes, middles, strict=True))
        values = np.broadcast_to(side.boundary.temperature({**points, "t": time}), middles[0].shape)
        if not (np.isfinite(values) & (values >= 0)).all():
            raise self._refuse(side.key, time, "the temperature is negative or not finite")
        return values

    def check_radii(self, state: BlockArray) -> None:
        """Raises CellError if a side that moves has passed through r = 0."""
        if not self._hollows:
            return
        mesh = self._mesh
        radii = mesh.nodes(state, layout.POSITIONS[0])
        least = min((radii[side.index].min() for side in self._hollows if side.is_here), default=0)
        if ranks.maximum(-least) > 1e-12 * mesh.grid.axes[0].upper:
            cell = mesh.largest_at(-corners_of(radii, mesh.dimensions).min(axis=0))
            raise CellError("a hollow has closed, which needs thin gas inside it to bounce", cell)

    def tidal_rate(self, state: BlockArray) -> float:
        """See `Gravity.tidal_rate`."""
        return self._gravity.tidal_rate(state) if self._gravity else 0.0

    def update(self, state: BlockArray, time: float, dt: float) -> None:
        """Set the forces for the middle of a step, and the velocities for its end."""
        self._spans[0], self._spans[1] = dt, dt / 2
        if varies := self._gravity and self._gravity.varies:
            self._pull_down(state, time)
        for kernel in self._kernels:
            now = time + kernel.lead * dt
            if not kernel.run(state, now):
                raise self._refuse(kernel.side.key, now)
        for centre in self._centres:
            self._follow_ring(centre, state)
        if varies or self._moves:
            self._mesh.wrap(self._domain.drive)
