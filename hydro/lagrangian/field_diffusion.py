"""Resistive diffusion of the transverse field along a line of cells that stand still.

Each component has a value u in each cell, a flux C u, and an energy C u²/2. For a straight field u
is B and C the volume; for an azimuthal one u is the current inside, 2πrB, and C the inductance.
"""

import numpy as np

from hydro.lagrangian import layout
from hydro.lagrangian.circuit import Circuit
from hydro.lagrangian.drive import Drive
from hydro.lagrangian.mesh import MovingMesh
from hydro.lagrangian.networks import Line, rings
from hydro.lagrangian.plasma import Plasma


def at_nodes(mesh: MovingMesh, values: np.ndarray) -> np.ndarray:
    """The mean of a line's cells on both sides of each node."""
    padded = np.pad(values, 1, "wrap" if mesh.periodic[0] else "edge")
    return (padded[1:] + padded[:-1]) / 2


def openings(mesh: MovingMesh, nodes: np.ndarray) -> np.ndarray:
    """Each node's area over the distance between the centres beside it."""
    power = ["cartesian", "cylindrical", "spherical"].index(mesh.grid.geometry)
    widths = np.pad(np.diff(nodes), 1, "wrap" if mesh.periodic[0] else "constant")
    return (1, 2 * np.pi, 4 * np.pi)[power] * nodes**power / ((widths[1:] + widths[:-1]) / 2)


class FieldDiffusion:
    """One step, to be solved again for each guess at the resistivity."""

    def __init__(
        self,
        mesh: MovingMesh,
        drive: Drive,
        plasma: Plasma,
        nodes: np.ndarray,
        circuit: Circuit | None,
        electric: np.ndarray,
    ) -> None:
        self._mesh, self._drive, self._plasma = mesh, drive, plasma
        self._circuit, self._electric, self._radius = circuit, electric, float(nodes[-1])
        self._components = []
        for number in (1, 2):
            scale, opening = np.ones(len(nodes) - 1), openings(mesh, nodes)
            if number == 2 and mesh.grid.geometry == "cylindrical":
                middles = (nodes[1:] + nodes[:-1]) / 2
                scale = 2 * np.pi * middles
                opening = 1 / (np.pi * np.diff(np.r_[nodes[0], middles, nodes[-1]] ** 2))
            self._components.append((number, scale, opening))

    def solve(
        self, resistivity: np.ndarray, weight: float, time: float, dt: float
    ) -> tuple[np.ndarray, float]:
        """Returns each cell's Joule heat, and the energy that has come in through the sides."""
        plasma, heat, brought = self._plasma, np.zeros(len(resistivity)), 0.0
        self._moments, self._current, self.rings = [], self._electric[0], False
        for number, scale, opening in self._components:
            old = plasma.read(layout.MOMENTS[number]) * scale / plasma.volume
            capacity, links = plasma.volume / scale**2, opening * at_nodes(self._mesh, resistivity)
            circuit, is_current = (
                self._circuit,
                number == 2 and self._mesh.grid.geometry == "cylindrical",
            )
            ends, impedance = [0.0, 0.0], 0.0
            for end, side in enumerate(self._drive.sides):
                if side.kind == "vacuum" and is_current and circuit:
                    ends[end] = (
                        self._current if circuit.elements else circuit.given(time + weight * dt)
                    )
                    impedance = (
                        weight * dt / circuit.inductance(self._radius) if circuit.elements else 0.0
                    )
                elif side.is_open:
                    ends[end] = float(side.kept["field"][number, 0])
                elif side.kind != "symmetry" and not (side.kind == "axis" and is_current):
                    links[-end] = 0  # a conductor lets no flux through; at those two, u is zero
            in_series = links.copy()
            in_series[-1] /= (
                1 + links[-1] * impedance
            )  # flux that enters the plasma leaves the circuit
            line = Line(in_series, None if self._mesh.periodic[0] else (ends[0], ends[1]))
            values, inflow = line.solve(capacity / (weight * dt), capacity * old / (weight * dt))
            flows, change = in_series * line.drops(values), dt * inflow / capacity
            ohmic = dt * flows**2 / np.where(links > 0, links, np.inf)
            ohmic[[0, -1]] *= 1 if self._mesh.periodic[0] else 2
            gained = (ohmic[1:] + ohmic[:-1]) / 2 + (weight - 0.5) * capacity * change**2
            heat += gained
            self.rings |= rings(old, old + change)
            brought += float((gained + capacity * change * (old + change / 2)).sum())
            self._moments.append((old + change) * plasma.volume / scale)
            if impedance:
                self._current += flows[-1] * impedance / weight
                # What the time weight damps in the circuit also heats the surface.
                damped = (weight - 0.5) * flows[-1] ** 2 * dt * impedance / weight
                heat[-1] += damped
                brought += damped
        return heat, brought

    def save(self) -> None:
        """Keep the last solution."""
        for field, values in zip(layout.MOMENTS[1:], self._moments, strict=True):
            self._plasma.write(field, values)
        self._electric[0] = self._current
