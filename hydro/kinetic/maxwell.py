"""Maxwell's equations on the mesh of Yee (1966), with the charge in the middle of its cells.

A wall is a perfect conductor. An open side holds the incoming wave, E ± cB, at its initial value
plus any that is given (Silver and Müller), so what meets it squarely leaves.
"""

import numpy as np

from hydro.kernels.cache import compiled
from hydro.kinetic.space import GHOSTS, ODD, PERIODIC, WALL, Space
from hydro.problem.kinetic import FIELD_COMPONENTS
from hydro.problem.setup import Setup

FACES = (0,), (1,), (), (1,), (0,), (0, 1)
"""For each component of E and B, the axes on whose faces it lies."""


def _faraday(fields: np.ndarray, ratios: np.ndarray) -> None:
    """B −= Δt ∇ × E."""
    _, rows, cells = fields.shape
    x, y, z = fields[0], fields[1], fields[2]
    for j in range(rows > 1, rows):
        k = max(j - 1, 0)
        for i in range(1, cells):
            fields[3, j, i] -= ratios[1] * (z[j, i] - z[k, i])
            fields[4, j, i] += ratios[0] * (z[j, i] - z[j, i - 1])
            fields[5, j, i] -= ratios[0] * (y[j, i] - y[j, i - 1]) - ratios[1] * (x[j, i] - x[k, i])


def _ampere(fields: np.ndarray, ratios: np.ndarray, current: np.ndarray, dt: float) -> None:
    """E += Δt (c² ∇ × B − J)."""
    _, rows, cells = fields.shape
    x, y, z = fields[3], fields[4], fields[5]
    for j in range(rows - (rows > 1)):
        k = min(j + 1, rows - 1)
        for i in range(cells - 1):
            fields[0, j, i] += ratios[1] * (z[k, i] - z[j, i]) - dt * current[0, j, i]
            fields[1, j, i] -= ratios[0] * (z[j, i + 1] - z[j, i]) + dt * current[1, j, i]
            curl = ratios[0] * (y[j, i + 1] - y[j, i]) - ratios[1] * (x[k, i] - x[j, i])
            fields[2, j, i] += curl - dt * current[2, j, i]


class Maxwell:
    """Advances `fields`, [component, y, x], in place. Both E and B are at the ends of steps."""

    def __init__(self, setup: Setup, space: Space, fields: np.ndarray) -> None:
        self._setup, self._space, self._fields = setup, space, fields
        self._c = float(setup.physics.given("speed_of_light"))
        self.rate = self._c * float(np.hypot(*space.per_widths))
        """One over the longest stable step."""
        self._faraday = compiled(_faraday, "void(f8[:, :, ::1], f8[::1])")
        self._ampere = compiled(_ampere, "void(f8[:, :, ::1], f8[::1], f8[:, :, ::1], f8)")
        self._open = [
            (axis, upper, along)
            for axis in space.axes
            for upper, kind in enumerate(space.ends[axis])
            for along in range(3)
            if kind not in (PERIODIC, WALL) and along != axis
        ]
        """For each open side, each component of E along it."""
        self.saved = {
            f"incoming/{n}": np.zeros(space.shape[one[0]]) for n, one in enumerate(self._open)
        }

    def _on_side(
        self, values: np.ndarray, axis: int, upper: int, is_cell: bool = False
    ) -> np.ndarray:
        place = GHOSTS + upper * (self._space.cells[axis] - is_cell)
        return values[place] if axis else values[:, place]

    def _partner(self, axis: int, upper: int, along: int) -> tuple[np.ndarray, float]:
        """The B on a side that goes with some E, and its share of that in a wave that enters."""
        sign = (1 - 2 * upper) * (1 if (along - axis) % 3 == 1 else -1)
        return self._on_side(self._fields[6 - axis - along], axis, upper), sign / self._c

    def start(self) -> None:
        """Note what enters at time zero, as the B that it would hold with no E."""
        for (axis, upper, along), kept in zip(self._open, self.saved.values(), strict=True):
            field, share = self._partner(axis, upper, along)
            kept[:] = field + share * self._on_side(self._fields[along], axis, upper, True)

    def _wave(self, axis: int, upper: int, along: int, time: float) -> np.ndarray | float:
        side, line = self._setup.mesh.sides[axis][upper], self._space.grid.axes[axis]
        if not (formula := side.state.get(FIELD_COMPONENTS[along])):
            return 0.0
        places = {name: one.ravel() for name, one in self._space.places(FACES[along]).items()}
        return formula(places | {line.name: line.faces[-upper], "t": time})

    def _half_step(self, time: float, dt: float) -> None:
        """Of B, about this time. On an open side it relaxes by the trapezoidal rule."""
        space, changes = self._space, {}
        for axis in space.axes:
            for along in (n for n in range(3) if n != axis or space.ends[axis, 0] == PERIODIC):
                space.fill(self._fields[along], ODD, axis, along == axis)
        for (axis, upper, along), kept in zip(self._open, self.saved.values(), strict=True):
            field, share = self._partner(axis, upper, along)
            loss = 0.5 * dt * self._c * space.per_widths[axis]
            entering = kept + 2 * share * self._wave(axis, upper, along, time)
            changes[axis, upper, along] = field, loss * (2 * entering - field), loss
        self._faraday(self._fields, 0.5 * dt * space.per_widths)
        for field, gain, _ in changes.values():
            field += gain
        for (axis, _, along), (field, _, loss) in changes.items():
            losses = np.full(len(field), loss)
            for end in (0, 1) if along < 2 else ():  # a corner has the losses of both its sides
                if (other := (1 - axis, end, axis)) in changes:
                    corner = GHOSTS + end * space.cells[1 - axis]
                    losses[corner] = 0 if axis else loss + changes[other][2]
            field /= 1 + losses
        for axis in (n for n in space.axes if space.ends[n, 0] == PERIODIC):
            space.fill(self._fields[3:], ODD, axis)

    def advance(self, current: np.ndarray, time: float, dt: float) -> None:
        """With the mean current of the step."""
        self._half_step(time + dt / 4, dt)
        self._ampere(self._fields, dt * self._c**2 * self._space.per_widths, current, dt)
        self._half_step(time + 3 * dt / 4, dt)
