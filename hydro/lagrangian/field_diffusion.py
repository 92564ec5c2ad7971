"""Resistive diffusion of the transverse field along a line of cells that stand still.

Each component has a value u in each cell, a flux C u, and an energy C u²/2. For a straight field u
is B and C the volume; for an azimuthal one u is the current inside, 2πrB, and C the inductance.
"""

import math

import numpy as np

from hydro.kernels.cache import compiled
from hydro.lagrangian import layout
from hydro.lagrangian.circuit import Circuit
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.lines import WORK_ROWS, at_node, opening, overlap, rings, solve_line
from hydro.lagrangian.sides import Side
from hydro.mesh.block import BlockArray


def _diffuse(
    nodes: np.ndarray,
    volume: np.ndarray,
    moment: np.ndarray,
    resistivity: np.ndarray,
    sides: np.ndarray,
    bends: int,
    is_periodic: bool,
    is_current: bool,
    impedance: float,
    weight: float,
    dt: float,
    new: np.ndarray,
    joule: np.ndarray,
    work: np.ndarray,
) -> tuple[float, float, bool]:
    """Find one component's `new` moments, and add its Joule heat. `sides` has the value beyond
    each end, and then whether flux passes there.

    Returns the energy that has come in, the flow through the last node, and whether it rings.
    """
    count = len(volume)
    links, scale, capacity = work[WORK_ROWS], work[WORK_ROWS + 1], work[WORK_ROWS + 2]
    old, diagonal, flows = work[WORK_ROWS + 3, :count], work[WORK_ROWS + 4], work[0]
    for n in range(count + 1):
        links[n] = opening(nodes, n, bends, is_periodic)
        if is_current:
            inner, outer = (
                (nodes[n] + nodes[max(n - 1, 0)]) / 2,
                (nodes[n] + nodes[min(n + 1, count)]) / 2,
            )
            links[n] = 1 / (math.pi * (outer * outer - inner * inner))
        links[n] *= at_node(resistivity, n, is_periodic)
    links[0] *= sides[1, 0]
    links[count] *= sides[1, 1]
    for n in range(count):
        scale[n] = math.pi * (nodes[n] + nodes[n + 1]) if is_current else 1.0
        old[n], capacity[n] = moment[n] * scale[n] / volume[n], volume[n] / (scale[n] * scale[n])
        diagonal[n] = capacity[n] / (weight * dt)
        new[n] = diagonal[n] * old[n]
    last = links[count]
    links[count] /= 1 + last * impedance  # flux that enters the plasma leaves the circuit
    solve_line(links, is_periodic, sides[0], diagonal, new, work)
    links[count], ohmic, brought, size = last, work[1], 0.0, 0.0
    for n in range(count + 1):
        cells_beside = 2 if is_periodic or 0 < n < count else 1
        ohmic[n] = dt * flows[n] ** 2 / links[n] / cells_beside if links[n] > 0 else 0.0
    for n in range(count):
        change = dt * (flows[n] - flows[n + 1]) / capacity[n]
        gained = (ohmic[n] + ohmic[n + 1]) + (weight - 0.5) * capacity[n] * change**2
        joule[n] += gained
        brought += gained + capacity[n] * change * (old[n] + change / 2)
        new[n], size = old[n] + change, max(size, abs(old[n]))
    is_ringing = rings(overlap(old, new), size)
    for n in range(count):
        new[n] = new[n] * volume[n] / scale[n]
    return brought, flows[count], is_ringing


_SIGNATURE = (
    "Tuple((f8, f8, b1))(f8[::1], f8[::1], f8[::1], f8[::1], f8[:, ::1], i8, b1, b1, f8, f8, f8,"
    " f8[::1], f8[::1], f8[:, ::1])"
)


class FieldDiffusion:
    """A step is solved again for each guess at the resistivity."""

    def __init__(self, domain: Domain, sides: list[Side], circuit: Circuit | None) -> None:
        self._mesh, self._sides, self._circuit = domain.mesh, sides, circuit
        cells = domain.mesh.cell_shape[0]
        self._moments, self._work = np.zeros((2, cells)), np.zeros((WORK_ROWS + 5, cells + 1))
        self._diffuse = compiled(_diffuse, _SIGNATURE)

    def _ends(self, number: int) -> np.ndarray:
        ends = np.array([[0.0, 0.0], [1.0, 1.0]])
        for end, side in enumerate(self._sides):
            mirror = side.boundary.traits.mirror
            if side.is_free:
                ends[0, end] = side.kept.field[number, 0]
            elif not (mirror and mirror.field[number] < 0):
                ends[1, end] = 0  # a conductor lets no flux through; where u is odd, it is zero
        return ends

    def solve(
        self,
        state: BlockArray,
        resistivity: np.ndarray,
        joule: np.ndarray,
        weight: float,
        time: float,
        dt: float,
    ) -> float:
        """Sets each cell's Joule heat, and returns the energy that came in through the sides."""
        mesh, brought, self.rings = self._mesh, 0.0, False
        nodes, volume = (
            mesh.nodes(state, layout.POSITIONS[0])[:, 0],
            mesh.cells(state, layout.VOLUME)[:, 0],
        )
        joule[...], self._rise = 0, 0.0
        for number, new in enumerate(self._moments, 1):
            is_current = number == 2 and mesh.bends == 1
            ends, impedance = self._ends(number), 0.0
            if is_current and (circuit := self._circuit):
                ends[0, 1] = (
                    circuit.trial.current if circuit.elements else circuit.given(time + weight * dt)
                )
                impedance = weight * dt / circuit.inductance(nodes[-1]) if circuit.elements else 0.0
            line = nodes, volume, mesh.cells(state, layout.MOMENTS[number])[:, 0], resistivity, ends
            step = mesh.bends, mesh.periodic[0], is_current, impedance, weight, dt
            energy, flow, is_ringing = self._diffuse(*line, *step, new, joule, self._work)
            # What the time weight damps in the circuit also heats the surface.
            damped = (weight - 0.5) * flow**2 * dt * impedance / weight
            joule[-1] += damped
            brought, self._rise = (
                brought + (energy + damped),
                self._rise + flow * impedance / weight,
            )
            self.rings |= is_ringing
        return brought

    def save(self, state: BlockArray) -> None:
        """Keep the last solution."""
        for field, values in zip(layout.MOMENTS[1:], self._moments, strict=True):
            self._mesh.cells(state, field)[:, 0] = values
        if circuit := self._circuit:
            circuit.trial = circuit.trial._replace(current=circuit.trial.current + self._rise)
