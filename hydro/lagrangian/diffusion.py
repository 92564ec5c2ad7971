"""What changes the cells while the nodes stand still: conduction, radiation, resistivity, heating,
and the exchange between electrons and ions. It takes half a step before and after the motion's.
"""

import math

import numpy as np

from hydro.config.schema import Setup
from hydro.config.transport import coefficient, net_heating
from hydro.lagrangian import layout
from hydro.lagrangian.circuit import Circuit
from hydro.lagrangian.drive import Drive
from hydro.lagrangian.field_diffusion import FieldDiffusion, openings
from hydro.lagrangian.mesh import MovingMesh
from hydro.lagrangian.networks import Line, SupportOperator, rings
from hydro.lagrangian.plasma import Plasma
from hydro.mesh.block import BlockArray
from hydro.physics.thermal import heated
from hydro.solver import CHANGE_PER_STEP

_TOLERANCE, _ITERATIONS = 1e-7, 40

Books = dict[str, float]


class Diffusion:
    """Advances a state in place."""

    def __init__(
        self,
        setup: Setup,
        mesh: MovingMesh,
        matter: BlockArray,
        drive: Drive,
        circuit: Circuit | None,
    ) -> None:
        self._setup, self._physics = setup, setup.physics
        self._mesh, self._matter, self._drive, self._circuit = mesh, matter, drive, circuit

    def advance(
        self,
        state: BlockArray,
        electric: np.ndarray,
        time: float,
        dt: float,
        books: Books,
        backwards: bool,
    ) -> float:
        """Adds to the books. Returns one over the longest whole step that would be accurate, or
        infinity if this one has failed. The second half takes the processes `backwards`.
        """
        self._plasma = plasma = Plasma(self._setup, self._mesh, self._matter, state)
        self._nodes = [self._mesh.nodes(state, x) for x in layout.POSITIONS]
        rate = 0.0
        for process in ("heating", "exchange", "diffusion")[:: -1 if backwards else 1]:
            if process == "heating" and (self._physics.heating or self._physics.cooling):
                self._heat(time, dt, books)
            elif process == "exchange" and self._physics.two_temperature:
                self._exchange(dt)
            elif process == "diffusion" and (self._physics.diffusion_laws or self._physics.opacity):
                rate = self._diffuse(electric, time, dt, books)
        plasma.save()
        self._mesh.wrap(state, layout.POSITIONS)
        return rate

    def _centres(self) -> dict[str, np.ndarray]:
        pairs = zip(self._setup.mesh.axes, self._nodes, strict=False)
        return {name: self._mesh.corners(nodes).mean(axis=0).ravel() for name, nodes in pairs}

    def _heat(self, time: float, dt: float, books: Books) -> None:
        plasma, centres = self._plasma, self._centres()

        def rate(heat: np.ndarray, cells: np.ndarray) -> np.ndarray:
            places = {name: values[cells] for name, values in centres.items()} | {
                "t": time + dt / 2
            }
            return (
                net_heating(self._setup, plasma.temperatures(heat, cells) | places)
                / plasma.density[cells]
            )

        floor = np.full(len(plasma.heat), self._drive.least_energy)
        new = heated(plasma.heat, rate, dt, floor)
        books["heat_added"] += float(plasma.mass @ (new - plasma.heat))
        books["floored_cells"] += int((new <= floor).sum())
        plasma.heat = new

    def _exchange(self, dt: float) -> None:
        """d(T_e − T_i)/dt = −(T_e − T_i)/τ, exactly for τ as it is half-way through."""
        assert self._physics.two_temperature is not None
        plasma, law = self._plasma, self._physics.two_temperature.relaxation_time
        mean, half = (plasma.heat + plasma.other_heat) / 2, (plasma.heat - plasma.other_heat) / 2
        for span in (dt / 2, dt):
            times = coefficient(
                self._setup,
                ("two_temperature", "relaxation_time"),
                law,
                plasma.temperatures(plasma.heat),
            )
            with np.errstate(divide="ignore"):
                left = half * np.exp(-span / times)
            plasma.heat, plasma.other_heat = mean + left, mean - left

    def _diffuse(self, electric: np.ndarray, time: float, dt: float, books: Books) -> float:
        """The time-centred step rings where it is very stiff; then it is redone fully implicit."""
        plasma, field = self._plasma, None
        if self._physics.resistivity:
            field = FieldDiffusion(
                self._mesh, self._drive, plasma, self._nodes[0][:, 0], self._circuit, electric
            )
        old = plasma.caloric.temperature(plasma.heat)
        for redone, weight in enumerate(
            dict.fromkeys([self._setup.scheme.time_weight or 0.5, 1.0])
        ):
            if (found := self._iterate(field, weight, time, dt)) is not None:
                heat, conducted, brought = found
                new = plasma.caloric.temperature(heat)
                ringing = rings(*(v.reshape(self._mesh.cell_shape) for v in (old, new)))
                if weight < 1 and (ringing or (field and field.rings)):
                    continue
                books["heat_added"] += conducted
                books["boundary_work"] += brought
                books["fallback_cells"] += redone * len(heat)
                plasma.heat = heat
                if field:
                    field.save()
                return float(np.abs(new - old).max() / new.max()) / (CHANGE_PER_STEP * dt)
        return math.inf

    def _iterate(
        self, field: FieldDiffusion | None, weight: float, time: float, dt: float
    ) -> tuple[np.ndarray, float, float] | None:
        """Solve again and again, with the coefficients of the last solution at the weighted time.

        Returns the heat, and the energy that conduction and the field have brought in; or None.
        """
        plasma, physics = self._plasma, self._physics
        is_linear = not physics.radiation and all(
            law.is_constant for law in physics.diffusion_laws.values()
        )
        x, y = self._nodes
        operator = (
            SupportOperator(self._mesh, x, y, plasma.volume) if self._mesh.dimensions == 2 else None
        )
        heat, brought = plasma.heat, 0.0
        for _ in range(_ITERATIONS):
            middle = plasma.heat + weight * (heat - plasma.heat)
            values, joule, inflow = (
                plasma.temperatures(middle),
                np.zeros(len(heat)),
                np.zeros(len(heat)),
            )
            if field and physics.resistivity:
                resistivity = coefficient(
                    self._setup, ("resistivity",), physics.resistivity, values
                )
                joule, brought = field.solve(resistivity, weight, time, dt)
            if physics.conductivity or physics.opacity:
                temperature = plasma.caloric.temperature(middle)
                diagonal = plasma.mass * plasma.caloric.capacity(temperature) / (weight * dt)
                source = (
                    diagonal * temperature
                    + (joule - plasma.mass * (middle - plasma.heat) / weight) / dt
                )
                inflow = self._conduct(operator, values, diagonal, source, time + weight * dt)
            last, heat = heat, plasma.heat + (joule + dt * inflow) / plasma.mass
            if not (heat > 0).all():
                return None
            if is_linear or np.abs(heat - last).max() <= _TOLERANCE * heat.max():
                return heat, float(dt * inflow.sum()), brought
        return None

    def _conductivity(self, values: dict[str, np.ndarray]) -> np.ndarray:
        """With radiation's 4acT³/3κρ."""
        physics, total = self._physics, np.zeros(np.shape(values["density"]))
        if physics.conductivity:
            total += coefficient(self._setup, ("conductivity",), physics.conductivity, values)
        if physics.radiation and physics.opacity:
            opacity = coefficient(self._setup, ("radiation", "opacity"), physics.opacity, values)
            total += (
                4
                * physics.radiation.emission
                * values["temperature"] ** 3
                / (3 * opacity * values["density"])
            )
        return total

    def _conduct(
        self,
        operator: SupportOperator | None,
        values: dict[str, np.ndarray],
        diagonal: np.ndarray,
        source: np.ndarray,
        time: float,
    ) -> np.ndarray:
        """The heat that flows into each cell. Conductivities are averaged onto the nodes, so that a
        wave can enter gas that has none.
        """
        mesh, shape = self._mesh, self._mesh.cell_shape
        own = self._conductivity(values).reshape(shape)
        count = 2**mesh.dimensions
        shared = mesh.gather(np.array([own] * count)) / mesh.gather(np.ones((count, *shape)))
        walls = {}
        for side in self._drive.sides:
            if side.temperature:
                walls[side] = self._drive.wall_temperature(side, self._nodes, time)
                there = {name: v.reshape(shape)[side.index] for name, v in values.items()}
                there |= {name: walls[side] for name in there if name != "density"}
                shared[side.index] = (shared[side.index] + self._conductivity(there).mean()) / 2
        if operator:
            fixed: dict[int, float] = {}
            for side, temperatures in walls.items():
                fixed |= dict(
                    zip(operator.faces[side.axis][side.index].tolist(), temperatures, strict=True)
                )
            return operator.solve(mesh.corners(shared).mean(axis=0), fixed, diagonal, source)[1]
        nodes, ends = self._nodes[0][:, 0], [0.0, 0.0]
        links = openings(mesh, nodes) * shared[:, 0]
        for end, side in enumerate(self._drive.sides):
            if side in walls:
                ends[end] = float(walls[side][0])
            elif end and side.is_open and self._physics.radiation and self._physics.opacity:
                # A star's surface shines with acT⁴/2 per unit area (Eddington's condition).
                shining = (
                    2
                    * np.pi
                    * nodes[-1] ** 2
                    * self._physics.radiation.emission
                    * values["temperature"][-1] ** 3
                )
                links[-1] = 1 / (1 / links[-1] + 1 / shining)
            else:
                links[-end] = 0
        return Line(links, None if mesh.periodic[0] else (ends[0], ends[1])).solve(
            diagonal, source
        )[1]
