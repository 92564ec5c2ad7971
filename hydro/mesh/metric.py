"""Lengths, areas and curvatures of a mesh, each a product of one profile for every axis.

The scale factors are h = 1 along straight axes, r along θ, and r or r sin θ along φ. A derivative
along axis a is taken as a difference over the axis' mean width, times one of these products. So on
a uniform Cartesian mesh every product is empty, and costs nothing.

A refined mesh has one set of products for all levels. Its mean widths are those of the base mesh.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hydro.mesh.axis import Axis
from hydro.mesh.grid import Grid

Locate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From cells along an axis to those whose shape they have, and the sign −1 for mirror images."""


class Line:
    """The shapes of some cells along an axis. Widths are in units of the axis' mean width."""

    def __init__(self, axis: Axis, cells: np.ndarray, locate: Locate | None = None) -> None:
        self.axis, self._own, self._locate = axis, cells, locate
        self.signs: np.ndarray
        self.cells, self.signs = locate(cells) if locate else (cells, np.ones(cells.shape))

    def beside(self, side: int) -> "Line":
        """The cells below, for 0, or above."""
        return Line(self.axis, self._own + (2 * side - 1), self._locate)

    def sense(self) -> np.ndarray:
        """−1 in mirror images, and elsewhere 1."""
        return self.signs

    def width(self) -> np.ndarray:
        """Δx."""
        return self.axis.size(self.cells) / self.axis.unit

    def fineness(self) -> np.ndarray:
        """The same, as one number, if the cells are equal."""
        return np.full((1, 1, 1), 1 / self.axis.parts)

    def half(self, side: int) -> np.ndarray:
        """Twice the distance from the centre to the lower or upper face."""
        offset = self.signs * self.axis.offset(self.cells) / self.axis.unit
        return self.width() + (2 - 4 * side) * offset

    def gap(self, side: int) -> np.ndarray:
        """The distance between the centres on both sides of that face."""
        return 0.5 * (self.half(side) + self.beside(side).half(1 - side))

    def two_gaps(self) -> np.ndarray:
        """The mean of both."""
        return 0.5 * (self.gap(0) + self.gap(1))

    def other_half(self) -> np.ndarray:
        """The upper half of the cell below."""
        return self.beside(0).half(1)

    def far_gap(self, side: int) -> np.ndarray:
        """The gap beyond the next cell."""
        return self.beside(side).gap(side)

    def skew(self) -> np.ndarray:
        """How far the centre lies above the middle, over the width."""
        return self.signs * self.axis.offset(self.cells) / self.axis.size(self.cells)

    def centre(self, power: int) -> np.ndarray:
        """A power of r or sin θ at the centre. Beyond an axis or pole these are negative."""
        axis, own = self.axis, self._own
        is_beyond = (own < 0) & (axis.scale(axis.lower) == 0)
        is_beyond |= (own >= axis.cells) & (axis.scale(axis.upper) == 0)
        return (np.where(is_beyond, -1, 1) * axis.scale(axis.centre(self.cells))) ** power

    def mean(self, power: int) -> np.ndarray:
        """Its mean over the cell."""
        return self.axis.mean_scale(self.cells, power)

    def face(self, power: int, side: int) -> np.ndarray:
        """Its value on the lower or upper face."""
        faces = self.cells + np.where(self.signs > 0, side, 1 - side)
        return self.axis.scale(self.axis.position(faces)) ** power

    def on_face(self, power: int) -> np.ndarray:
        """For what lies on the lower face. That of the first ghost is a true face of the mesh."""
        is_last = self._own == self.axis.cells
        return np.where(is_last, self.axis.scale(self.axis.upper) ** power, self.face(power, 0))

    def dual(self, power: int) -> np.ndarray:
        """Its mean over the centres beside the lower face; zero on an axis or pole."""
        return 0.5 * (self.centre(power) + self.beside(0).centre(power)) * (self.face(1, 0) != 0)

    def lever(self, power: int, above: int) -> np.ndarray:
        """That of the cell below or above the lower face, over `dual`. On an axis it is 2, since
        (1/r) ∂(rB)/∂r tends to 2 ∂B/∂r.
        """
        own, dual = (self if above else self.beside(0)).centre(power), self.dual(power)
        return np.divide(own, dual, out=np.full(dual.shape, 2.0), where=dual != 0)

    def bend(self) -> np.ndarray:
        """1/r or cot θ, times the mean width."""
        centre = self.axis.centre(self.cells)
        radius = np.tan(centre) if self.axis.name == "theta" else centre
        return self.signs * self.axis.unit / radius

    def widening(self, power: int) -> np.ndarray:
        """The mean of `bend` over the cell's volume."""
        rise = self.face(power, 1) - self.face(power, 0)
        return rise / (power * self.mean(power) * self.width())

    def reach(self, power: int) -> np.ndarray:
        """Σ A × (distance to the face)/V, the share of a uniform force that both halves carry."""
        halves = sum(self.face(power, side) * self.half(side) for side in (0, 1))
        return 0.5 * halves / (self.mean(power) * self.width())

    def lean(self, power: int, side: int) -> np.ndarray:
        """A cell's side walls lie nearer to an axis than its centroid does. This is the weight of
        the pressure on that axis in their push, if it is linear in between; elsewhere zero.
        """
        return (self.face(1, side) == 0) * 2 * (1 - self.reach(power)) / self.half(side)

    def crowding(self, power: int) -> np.ndarray:
        """The first cell of a radius has a large face for its volume, which shortens the stable
        step. Measured with noise, the limit falls to 0.9 on an axis, where A Δr/V is 2, and to 0.5
        at a centre, where it is 3. This is the inverse of 0.8 and 0.5, and 1 far from either.
        """
        largest = np.maximum(self.face(power, 0), self.face(power, 1)) / self.mean(power)
        return 1 + (largest - 1) ** 2 / 4

    def first_crowding(self, power: int) -> np.ndarray:
        """That of the first cell, for all."""
        return Line(self.axis, 0 * self._own).crowding(power)

    def nearness(self) -> np.ndarray:
        """How much faster diffusion is than between neighbours of the cell's own width."""
        return np.maximum(1, 0.5 * self.width() * (1 / self.gap(0) + 1 / self.gap(1)))


class Profile(NamedTuple):
    """A function of the `Line` along one axis."""

    axis: int
    function: Callable[..., np.ndarray]
    arguments: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Product:
    """Profiles, each to a whole power. One over zero counts as zero. An empty one is false."""

    factors: tuple[tuple[Profile, int], ...] = ()

    @classmethod
    def of(cls, axis: int, function: Callable[..., np.ndarray], *arguments: Any) -> "Product":
        """One profile."""
        return cls(((Profile(axis, function, arguments), 1),))

    def __bool__(self) -> bool:
        return bool(self.factors)

    def __pow__(self, power: int) -> "Product":
        return Product(tuple((one, n * power) for one, n in self.factors))

    def __mul__(self, other: "Product") -> "Product":
        powers = Counter(dict(self.factors))
        powers.update(dict(other.factors))
        order = sorted(powers, key=lambda one: (one.axis, one.function.__name__, one.arguments))
        return Product(tuple((one, powers[one]) for one in order if powers[one]))

    def __truediv__(self, other: "Product") -> "Product":
        return self * other**-1

    def by_axis(self) -> dict[int, "Product"]:
        """Its part along each axis that has one."""
        axes = dict.fromkeys(one.axis for one, _ in self.factors)
        return {n: Product(tuple(f for f in self.factors if f[0].axis == n)) for n in axes}

    def on(self, line: Callable[[int], Line]) -> np.ndarray:
        """Its values as a 3-D array, from the line of each axis."""
        found = np.ones((1, 1, 1))
        for one, power in self.factors:
            values = one.function(line(one.axis), *one.arguments)
            if power < 0:
                values = np.divide(1, values, out=np.zeros(values.shape), where=values != 0)
            found = found * values ** abs(power)
        return found


UNITY = Product()


class Metric:
    """Directions are numbered as `Grid.components`, so the first ones are the axes."""

    def __init__(self, grid: Grid, is_refined: bool = False) -> None:
        self.grid, self._axes, self._is_refined = grid, range(len(grid.axes)), is_refined

    def values(self, product: Product, box: Sequence[Any]) -> np.ndarray:
        """A product in a box of cells, as a 3-D array that broadcasts."""
        indices = np.ix_(*box)
        return product.on(lambda n: Line(self.grid.axes[n], indices[n]))

    def _scale(self, axis: int, function: Any, power: int, *more: int) -> Product:
        return Product.of(axis, function, power, *more) if power else UNITY

    def _over_axes(self, function: Any, powers: Sequence[int], *but: int | None) -> Product:
        found = UNITY
        for axis in (n for n in self._axes if n not in but):
            found *= self._scale(axis, function, powers[axis])
        return found

    def is_even(self, axis: int) -> bool:
        """Whether the centres and faces along an axis are equally spaced."""
        return not (self.grid.axes[axis].nodes or self.grid.axes[axis].power)

    def _spaced(self, axis: int, function: Any, *arguments: int) -> Product:
        """A length along an axis, which for equal cells is their width."""
        return self.width(axis) if self.is_even(axis) else Product.of(axis, function, *arguments)

    def width(self, axis: int) -> Product:
        """Δx over its mean."""
        if self.grid.axes[axis].nodes:
            return Product.of(axis, Line.width)
        is_split = self._is_refined and self.grid.resolves(axis)
        return Product.of(axis, Line.fineness) if is_split else UNITY

    def length(self, direction: int) -> Product:
        """The scale factor h at the centre; for φ that is the distance from the axis."""
        return self._over_axes(Line.centre, self.grid.powers(direction))

    def length_on_face(self, direction: int, axis: int, side: int) -> Product:
        """The same on a face along an axis."""
        powers = self.grid.powers(direction)
        on_face = self._scale(axis, Line.face, powers[axis], side)
        return on_face * self._over_axes(Line.centre, powers, axis)

    def span(self, axis: int) -> Product:
        """h Δx, the length of a cell."""
        return self.length(axis) * self.width(axis)

    def halves(self, axis: int) -> tuple[Product, ...]:
        """Twice the length of its lower and of its upper part."""
        return tuple(self.length(axis) * self._spaced(axis, Line.half, side) for side in (0, 1))

    def gap(self, axis: int, edge: int | None = None) -> Product:
        """The length between the centres across a cell's lower face; or between the faces of
        another axis, across that `edge`.
        """
        powers = self.grid.powers(axis)
        found = self._spaced(axis, Line.gap, 0) * self._over_axes(Line.centre, powers, edge)
        return found if edge is None else found * self._scale(edge, Line.dual, powers[edge])

    def two_gaps(self, axis: int) -> Product:
        """Half the length between the centres of a cell's two neighbours."""
        return self.length(axis) * self._spaced(axis, Line.two_gaps)

    def at_centre(self, axis: int) -> tuple[Product, ...]:
        """Twice the weights of the lower and the upper face, in a value at the centre."""
        if not self.grid.axes[axis].power:
            return UNITY, UNITY
        return tuple(Product.of(axis, Line.half, side) / self.width(axis) for side in (1, 0))

    def at_face(self, axis: int) -> tuple[Product, ...]:
        """Twice the weights of the cells below and above, in a value on the lower face."""
        halves = self._spaced(axis, Line.half, 0), self._spaced(axis, Line.other_half)
        return tuple(half / self._spaced(axis, Line.gap, 0) for half in halves)

    @cached_property
    def volume(self) -> Product:
        """That of a cell, over `Grid.unit_volume`."""
        found = self._over_axes(Line.mean, self.grid.powers())
        for axis in self._axes:
            found *= self.width(axis)
        return found

    def _mean_inverse(self, axis: int, weights: np.ndarray, *but: int) -> Product:
        """The mean of 1/h along an axis, under a weight with these powers."""
        less = weights - self.grid.powers(axis)
        return self._over_axes(Line.mean, less.tolist(), *but) / self._over_axes(
            Line.mean, weights.tolist(), *but
        )

    def areas(self, axis: int, momentum: int = 0) -> tuple[Product, ...]:
        """A/V of the lower and the upper face. For a component of `momentum` each is weighted by
        that direction's h, so that angular momentum is conserved (Mignone 2014, section 3).
        """
        volume, arm = self.grid.powers(), self.grid.powers(momentum)
        weights = np.add(volume, arm)
        cell = self._scale(axis, Line.mean, volume[axis]) * self.width(axis)
        cell *= self._scale(axis, Line.centre, arm[axis])
        across = self._mean_inverse(axis, weights) / cell
        return tuple(
            across * self._scale(axis, Line.face, int(weights[axis]), side) for side in (0, 1)
        )

    def face_area(self, axis: int) -> Product:
        """That of a cell's lower face, over the mean widths of the other axes."""
        power = self.grid.powers()[axis]
        found = self.areas(axis)[0] * self.volume / self._scale(axis, Line.face, power, 0)
        return found * self._scale(axis, Line.on_face, power)

    def edges(self, axis: int, normal: int) -> tuple[Product, ...]:
        """For Stokes' theorem on a cell's lower face with this normal: the lengths of its edges at
        both ends of an axis, over its area. Across a direction not in use the area is V/h.
        """
        volume, powers = self.grid.powers(), self.grid.powers(axis)
        on_face = np.subtract(volume, self.grid.powers(normal))
        power = int(on_face[axis])
        if normal in self._axes:
            across = self._mean_inverse(axis, on_face, normal)
            across /= self._scale(normal, Line.on_face, powers[normal])
            across /= self._scale(axis, Line.mean, power)
        else:
            across = self._mean_inverse(axis, np.array(volume))
            across *= self._scale(axis, Line.centre, volume[axis] - power)
            across /= self._scale(axis, Line.mean, volume[axis])
        across /= self.width(axis)
        return tuple(across * self._scale(axis, Line.face, power, side) for side in (0, 1))

    def levers(self, axis: int, direction: int) -> tuple[Product, ...]:
        """For (1/h) ∂(hB)/∂x on a cell's lower face, the weights of the cells below and above."""
        power = self.grid.powers(direction)[axis]
        return tuple(self._scale(axis, Line.lever, power, above) for above in (0, 1))

    def curving(self, axis: int) -> list[int]:
        """The directions whose lengths grow along an axis."""
        return [n for n in range(3) if self.grid.powers(n)[axis]]

    def curvature(self, axis: int) -> Product:
        """κ = ∂ ln h/∂s of those at the centre: 1/r, or cot θ/r."""
        return Product.of(axis, Line.bend) / self.length(axis)

    def hoop(self, axis: int, direction: int) -> Product:
        """The κ with which the stress along such a direction pushes along the axis. Where the
        mesh resolves it, that is the one which cancels the fluxes of a uniform flow.
        """
        if not self.grid.resolves(direction):
            return self.curvature(axis)
        return Product.of(axis, Line.widening, self.grid.powers()[axis]) / self.length(axis)

    def reach(self, axis: int) -> Product:
        """See `Line.reach`."""
        return self._scale(axis, Line.reach, self.grid.powers()[axis])

    def crossing(self, axis: int) -> Product:
        """One over the length that a wave may cross in a step."""
        volume = self.grid.powers()
        # Setups in r or r-z have always had the first cell's factor throughout, and its accuracy.
        is_local = self.grid.has_angles or self.grid.is_stretched
        crowding = self._scale(
            axis, Line.crowding if is_local else Line.first_crowding, volume[axis]
        )
        return self._mean_inverse(axis, np.array(volume)) * crowding / self.width(axis)

    def diffusing(self, axis: int) -> Product:
        """Its counterpart for diffusion, one over a length squared."""
        nearness = UNITY if self.is_even(axis) else Product.of(axis, Line.nearness)
        return self.crossing(axis) ** 2 * nearness
