"""Implicit conduction along a line.

Conductivities are averaged onto the nodes, so that a wave can enter gas that has none.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hydro.kernels.cache import compiled
from hydro.lagrangian import layout
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.lines import WORK_ROWS, at_node, opening, solve_line
from hydro.lagrangian.sides import Side
from hydro.mesh.block import BlockArray


class Wall(NamedTuple):
    """A side that has a temperature."""

    temperatures: np.ndarray
    """On each of its faces."""
    conductivity: float
    """The mean at those temperatures."""


class HeatProblem(NamedTuple):
    """(diagonal + A) T = source + joule/Δt, with each array indexed [i, j]."""

    conductivity: np.ndarray
    diagonal: np.ndarray
    source: np.ndarray
    joule: np.ndarray
    temperature: np.ndarray
    """The last guess."""
    inflow: np.ndarray
    """For the result, −A T."""


def _conduct(
    nodes: np.ndarray,
    conductivity: np.ndarray,
    diagonal: np.ndarray,
    source: np.ndarray,
    joule: np.ndarray,
    inflow: np.ndarray,
    sides: np.ndarray,
    bends: int,
    is_periodic: bool,
    dt: float,
    work: np.ndarray,
) -> None:
    """`sides` has for each end the temperature beyond it, the conductivity there or NaN, and the
    conductance that lies in series.
    """
    count, links = len(source), work[WORK_ROWS]
    for n in range(count + 1):
        end, shared = min(n, 1), at_node(conductivity, n, is_periodic)
        is_end = not is_periodic and (n == 0 or n == count)
        if is_end and not math.isnan(sides[1, end]):
            shared = (shared + sides[1, end]) / 2
        links[n] = opening(nodes, n, bends, is_periodic) * shared
        if is_end and sides[2, end] < math.inf:
            links[n] = 1 / (1 / links[n] + 1 / sides[2, end])
    for n in range(count):
        inflow[n] = source[n] + joule[n] / dt
    solve_line(links, is_periodic, sides[0], diagonal, inflow, work)
    for n in range(count):
        inflow[n] = work[0, n] - work[0, n + 1]


class LineConduction:
    """In a slab, a cylinder or a sphere."""

    def __init__(self, domain: Domain, sides: list[Side]) -> None:
        self._mesh, self._sides, physics = domain.mesh, sides, domain.setup.physics
        self._emission = physics.emission
        self._work = np.zeros((WORK_ROWS + 1, domain.mesh.node_shape[0]))
        signature = f"void({'f8[::1], ' * 6}f8[:, ::1], i8, b1, f8, f8[:, ::1])"
        self._conduct = compiled(_conduct, signature)

    def begin(self, state: BlockArray, walls: Mapping[Side, Wall]) -> None:
        """Take the mesh and the walls of the next solutions."""
        self._nodes = self._mesh.nodes(state, layout.POSITIONS[0])[:, 0]
        self._ends, self._shines = np.array([[0.0] * 2, [math.nan] * 2, [0.0] * 2]), False
        for end, side in enumerate(self._sides):
            if side in walls:
                self._ends[:, end] = walls[side].temperatures[0], walls[side].conductivity, math.inf
            self._shines = bool(side.is_free and self._emission)

    def solve(self, problem: HeatProblem, dt: float, largest: float) -> None:
        """A star's surface shines with acT⁴/2 per unit area (Eddington's condition)."""
        conductivity, diagonal, source, joule, temperature, inflow = (one[:, 0] for one in problem)
        if self._shines:
            self._ends[2, 1] = (
                2 * math.pi * self._nodes[-1] ** 2 * self._emission * temperature[-1] ** 3
            )
        line = self._ends, self._mesh.bends, self._mesh.periodic[0], dt, self._work
        self._conduct(self._nodes, conductivity, diagonal, source, joule, inflow, *line)
