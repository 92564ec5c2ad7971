"""`exact: riemann`: the solution of a shock tube, averaged over each cell."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydro.kernels.lanes import where
from hydro.mesh.grid import Axis
from hydro.numerics.riemann import exact as riemann
from hydro.parallel.ranks import ranks
from hydro.physics.eos.ideal import IdealGas, IsothermalGas
from hydro.physics.euler import Gas
from hydro.physics.state import along

_NO_TUBE = "needs initial fields with two uniform states that meet across one axis"


@dataclass(frozen=True)
class Tube:
    """Two uniform states that meet at `position` on an axis. A state is the five fields, then γ."""

    axis: int
    position: float
    left: list[float]
    right: list[float]

    @classmethod
    def find(
        cls, fields: list[np.ndarray], axes: tuple[Axis, ...], box: tuple[range, ...]
    ) -> "Tube":
        """Recognise a tube in the initial fields of a box. The jump lies on the mesh's face."""
        corners = ranks.gather([[float(values.flat[end]) for values in fields] for end in (0, -1)])
        left, right = corners[0][0], corners[-1][1]
        for number, axis in enumerate(axes):
            rows, cells = (
                [np.moveaxis(values, number, -1) for values in fields],
                np.array(box[number]),
            )
            first = np.array([values[(0,) * (len(axes) - 1)] for values in rows])
            count = int(
                ranks.maximum((cells + 1)[np.equal(first.T, left).all(axis=1)].max(initial=0))
            )
            pairs = zip(rows, left, right, strict=True)
            if all(
                ranks.gather(all((v == np.where(cells < count, a, b)).all() for v, a, b in pairs))
            ):
                return cls(number, float(axis.faces[count]), left, right)
        raise ValueError(_NO_TUBE)

    @classmethod
    def find_among(cls, fields: list[np.ndarray], ends: list[np.ndarray]) -> "Tube":
        """The same in flat arrays that run from the mesh's lowest corner to its highest. `ends` has
        the upper face of each cell along each axis.
        """
        states = np.column_stack(fields)
        corners = np.concatenate(ranks.gather(np.r_[states[:1], states[-1:]]))
        is_left, is_right = ((states == corners[end]).all(axis=1) for end in (0, -1))
        for number, faces in enumerate(ends):
            position = ranks.maximum(float(faces[is_left].max(initial=-np.inf)))
            if all(ranks.gather(np.where(faces <= position, is_left, is_right).all())):
                return cls(number, position, corners[0].tolist(), corners[-1].tolist())
        raise ValueError(_NO_TUBE)

    @cached_property
    def _halves(self) -> list[tuple[Gas, np.ndarray, np.ndarray, IdealGas]]:
        """The state, star pressure, star velocity and gas of each side; the right in a mirror."""
        states = [
            along(Gas(*np.array(side)[:-1, None]), self.axis) for side in (self.left, self.right)
        ]
        states[1] = riemann.mirrored(states[1])
        gases = [
            IsothermalGas(1, 1, np.sqrt(pressure / density)) if gamma == 1 else IdealGas(gamma, 1)
            for density, *_, pressure, gamma in (self.left, self.right)
        ]

        def edges(pressure: np.ndarray) -> list[np.ndarray]:
            pairs = zip(states, gases, strict=True)
            return [s.u - riemann.velocity_change(pressure, s, gas)[0] for s, gas in pairs]

        with np.errstate(all="ignore"):
            pressure = riemann.star_state(states[0], riemann.mirrored(states[1]), gases[0])[0]
            if self.left[-1] != self.right[-1]:  # the flux's solver knows one gas, so bisect
                low, high = np.log(states[0].pressure) + np.array([[-300.0], [100.0]])
                for _ in range(70):
                    middle = (low + high) / 2
                    low, high = (middle, high) if sum(edges(np.exp(middle))) > 0 else (low, middle)
                pressure = np.exp(low)
            return [
                (s, pressure, edge, g)
                for s, edge, g in zip(states, edges(pressure), gases, strict=True)
            ]

    def wave_speeds(self) -> np.ndarray:
        """The speeds of head, tail and contact on the left, then of those on the right."""
        with np.errstate(all="ignore"):
            left, right = ([*riemann.left_wave(*half)[:2], half[2]] for half in self._halves)
        return np.concatenate([*left, *np.negative(right[::-1])])

    def at(self, positions: np.ndarray, time: float) -> np.ndarray:
        """The fields at points along the axis, indexed [field, point]."""
        rays = (positions - self.position) / max(time, 1e-300)
        with np.errstate(all="ignore"):
            left, right = (
                riemann.left_of_contact(side, pressure, edge, sign * rays, gas)
                for (side, pressure, edge, gas), sign in zip(self._halves, (1, -1), strict=True)
            )
        state = where(rays <= self._halves[0][2], left, riemann.mirrored(right))
        return np.array(along(state, -self.axis))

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
