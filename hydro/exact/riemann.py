"""`exact: riemann`: the solution of a shock tube, averaged over each cell."""

import itertools
from dataclasses import dataclass

import numpy as np

from hydro.mesh.grid import Axis
from hydro.physics import riemann
from hydro.physics.euler import VELOCITY, gas_constants


@dataclass(frozen=True)
class Tube:
    """Two uniform states that meet at `position` on one axis. States are in the order of fields."""

    axis: int
    position: float
    left: list[float]
    right: list[float]
    gamma: float

    @classmethod
    def find(cls, fields: list[np.ndarray], axes: tuple[Axis, ...], gamma: float) -> "Tube":
        """Recognise a tube in initial fields. The jump lies on the face where the mesh has it."""
        left, right = ([float(values.flat[end]) for values in fields] for end in (0, -1))
        for number, axis in enumerate(axes):
            rows = [np.moveaxis(values, number, -1) for values in fields]
            first = np.array([values[(0,) * (len(axes) - 1)] for values in rows])
            count = int(np.equal(first.T, left).all(axis=1).sum())
            is_left = np.arange(axis.cells) < count
            pairs = zip(rows, left, right, strict=True)
            if all((values == np.where(is_left, a, b)).all() for values, a, b in pairs):
                return cls(number, float(axis.faces[count]), left, right, gamma)
        raise ValueError("needs initial fields with two uniform states that meet across one axis")

    @property
    def _order(self) -> list[int]:
        return [0, *(VELOCITY + (self.axis + n) % 3 for n in range(3)), 4]

    @property
    def _problem(self) -> tuple[np.ndarray, ...]:
        left, right = (np.array(side)[self._order, None] for side in (self.left, self.right))
        isothermal = np.sqrt(self.left[4] / self.left[0]) if self.gamma == 1 else None
        return left, right, np.array(gas_constants(self.gamma, isothermal))

    def wave_speeds(self) -> np.ndarray:
        """The speeds of head, tail and contact on the left, then of those on the right."""
        left, right, gas = self._problem
        with np.errstate(all="ignore"):
            pressure, left_edge, right_edge = riemann.star_state(left, right, gas)
            on_left = riemann.left_wave(left, pressure, left_edge, gas)
            on_right = riemann.left_wave(riemann.mirrored(right), pressure, -right_edge, gas)
        return np.concatenate([*on_left[:2], left_edge, right_edge, *-on_right[1::-1]])

    def at(self, positions: np.ndarray, time: float) -> np.ndarray:
        """The fields at points along the axis, indexed [field, point]."""
        left, right, gas = self._problem
        with np.errstate(all="ignore"):
            state = riemann.solution(
                left, right, (positions - self.position) / max(time, 1e-300), gas
            )
        return state[np.argsort(self._order)]

    def averages(self, lower: np.ndarray, upper: np.ndarray, time: float) -> np.ndarray:
        """The fields averaged over intervals, by Gauss quadrature on each side of every wave."""
        ends = [-np.inf, *np.sort(self.position + time * self.wave_speeds()), np.inf]
        totals = np.zeros((5, *lower.shape))
        for start, stop in itertools.pairwise(ends):
            first, last = np.maximum(lower, start), np.minimum(upper, stop)
            inside = last > first
            first, width = first[inside], (last - first)[inside]
            for node, weight in zip(*np.polynomial.legendre.leggauss(4), strict=True):
                totals[:, inside] += (
                    0.5 * weight * width * self.at(first + 0.5 * (1 + node) * width, time)
                )
        return totals / (upper - lower)
