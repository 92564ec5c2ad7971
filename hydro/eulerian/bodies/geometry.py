"""What the kernels know of the bodies, for each cell of a block.

A body with `where` takes whole cells, and its faces are walls. One with a `distance` cuts them: a
face passes only its open share of the flux, and the rest of the cell's surface is a wall with the
true normal (Berger 2017).

A small cut cell would need a small step. So it gets the capacity of a cell that is stable, as if a
porous lining lay behind its wall. That keeps the scheme conservative, and changes no steady flow.
"""

from typing import Any

import numpy as np

from hydro.eulerian.bodies.cut_cells import corners, has_saddle, open_share, open_volume, snapped
from hydro.eulerian.cut import Cut
from hydro.eulerian.patch import Patch
from hydro.formulas.expression import Formula
from hydro.kernels.states import leaves

_NEAREST_WALL = 0.25
"""The least distance, in cells, over which a wall's friction and heat flux are taken."""


class Geometry:
    """That of one block, ghosts included, as arrays [x, y, z]. Raises SetupError."""

    def __init__(self, patch: Patch) -> None:
        self._patch, self._bodies = patch, patch.setup.mesh.bodies or {}
        self._axes = axes = range(patch.model.dimensions)
        self._shape = patch.block.shape
        self._widths = [
            np.broadcast_to(
                patch.values(patch.metric.span(n)) * patch.grid.axes[n].width, self._shape
            )
            for n in axes
        ]
        self.seen: set[str] = set()
        """The bodies that take something of the block."""
        self.thin: set[str] = set()
        """Those that have gas on both sides within one cell."""
        self._is_solid, self._stair_owner = self._whole_cells()
        distance, owners = self._distances()
        self._owner = corners(owners, axes).min(axis=0)
        self._volume, *self._centroids = open_volume(corners(distance, axes), len(axes))
        self._faces = [open_share(corners(distance, set(axes) - {n})) for n in axes]
        """With the upper one of the last cell."""

    def _places(self, on_faces: bool) -> dict[str, np.ndarray]:
        """The cells with one more on each side, or the corners. A ghost is where its image is."""
        patch, indices = self._patch, [np.zeros(1, int)] * 3
        for n in self._axes:
            own = patch.with_ghosts(n)
            indices[n] = patch.images(
                n, on_faces, among=np.r_[own[: 1 - on_faces] - 1, own, own[-1] + 1]
            )[0]
        return patch.grid.coordinates(indices, self._axes if on_faces else ())

    def _values(self, name: str, key: str, places: dict[str, np.ndarray]) -> np.ndarray:
        formula: Formula = getattr(self._bodies[name], key)
        values, *points = np.broadcast_arrays(formula(places), *places.values())
        if (bad := ~np.isfinite(values)).any():
            place = ", ".join(f"{n} = {x[bad][0]:g}" for n, x in zip(places, points, strict=True))
            raise self._patch.setup.error(
                [(("mesh", "bodies", name, key), f"is not finite at {place}")]
            )
        return values

    def _shifted(self, padded: np.ndarray, axis: int = 0, cells: int = 0) -> np.ndarray:
        """From an array with one more cell on each side."""
        starts = (1 + cells * (n == axis) for n in self._axes)
        return padded[
            tuple(slice(s, s + size) for s, size in zip(starts, self._shape, strict=False))
        ]

    def _whole_cells(self) -> tuple[np.ndarray, np.ndarray]:
        places = self._places(False)
        owner = np.full(np.broadcast_shapes(*(x.shape for x in places.values())), np.inf)
        for n, (name, body) in reversed(list(enumerate(self._bodies.items()))):
            if body.where and (covers := self._values(name, "where", places) != 0).any():
                owner[covers] = n
                self.seen.add(name)
        return owner < np.inf, owner

    def _distances(self) -> tuple[np.ndarray, np.ndarray]:
        """To the nearest body, and the first that covers each corner."""
        places = self._places(True)
        found = np.full(np.broadcast_shapes(*(x.shape for x in places.values())), np.inf)
        owner = found.copy()
        for n, (name, body) in reversed(list(enumerate(self._bodies.items()))):
            if body.distance:
                own = snapped(self._values(name, "distance", places))
                found, owner = np.minimum(found, own), np.where(own <= 0, n, owner)
                self.seen |= {name} if (own <= 0).any() else set()
                is_inside = self._shifted(self._values(name, "distance", self._places(False))) < 0
                is_missed = is_inside & (corners(own, self._axes) > 0).all(axis=0)
                if is_missed.any() or has_saddle(own > 0, self._axes):
                    self.thin.add(name)
        return found, owner

    def _ends(self, axis: int) -> np.ndarray:
        """The open share of each cell's lower and upper face, as the distances leave them."""
        return corners(self._faces[axis], [axis])

    def _stairs(self, axis: int) -> np.ndarray:
        """The same, for those with a whole solid cell behind them."""
        return self._ends(axis) * [self._shifted(self._is_solid, axis, n) for n in (-1, 1)]

    def _conductance(self) -> np.ndarray:
        """The area of the walls over their distance from the centroid, per unit volume."""
        pairs = list(zip(self._axes, self._widths, strict=True))
        stairs = sum(2 * self._stairs(n).sum(axis=0) / width**2 for n, width in pairs)
        areas = [abs(np.diff(self._ends(n), axis=0)[0]) / width for n, width in pairs]
        area = np.sqrt(sum(one**2 for one in areas))
        with np.errstate(all="ignore"):
            cell = np.max(
                [one * width for one, (_, width) in zip(areas, pairs, strict=True)], axis=0
            )
            depth = np.maximum(0.5 * self._volume, _NEAREST_WALL * cell) / area
            return stairs + np.where(area > 0, area / depth, 0.0)

    def _passage(self, axis: int) -> np.ndarray:
        """A face's open share, over the distance between the centroids on its sides in cells."""
        centroid = self._centroids[axis]
        gap = np.maximum(1 + centroid - np.roll(centroid, 1, axis), 0.5)
        is_walled = self._shifted(self._is_solid) | self._shifted(self._is_solid, axis, -1)
        return np.where(is_walled, 0.0, self._ends(axis)[0] / gap)

    def _capacity(self) -> np.ndarray:
        """With it, sound crosses a cut cell no faster than a whole one."""
        weights = [1 / width for width in self._widths]
        reach = sum(self._ends(n).max(axis=0) * weight for n, weight in enumerate(weights))
        stable = reach / sum(weights)
        is_open = np.max([self._ends(n).max(axis=0) for n in self._axes], axis=0) > 0
        return np.where(
            is_open & ~self._shifted(self._is_solid), np.maximum(self._volume, stable), 0
        )

    def _walls(self, is_wetted: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Whose each cell's wall is, whether the gas sticks to it, and its temperature or zero."""
        neighbours = [self._shifted(self._stair_owner, n, s) for n in self._axes for s in (-1, 1)]
        owner = np.minimum(np.min(neighbours, axis=0), self._owner)
        sticks, temperature = np.zeros((2, *self._shape))
        for n, (name, body) in enumerate(self._bodies.items()):
            sticks[owner == n] = bool(body.no_slip)
            if body.temperature and (own := (owner == n) & is_wetted).any():
                places = np.broadcast_arrays(
                    *map(self._shifted_place, self._places(False).items()), own
                )
                points = {
                    a: x[own] for a, x in zip(self._patch.setup.mesh.axes, places, strict=False)
                }
                temperature[own] = self._values(name, "temperature", points)
                if (temperature[own] <= 0).any():
                    key = "mesh", "bodies", name, "temperature"
                    raise self._patch.setup.error([(key, "must be above 0 all over the surface")])
        return np.where(owner < np.inf, owner, -1), sticks, temperature

    def _shifted_place(self, place: tuple[str, np.ndarray]) -> np.ndarray:
        return self._shifted(np.broadcast_to(place[1], self._is_solid.shape))

    def fields(self) -> np.ndarray:
        """The components of a `Cut`."""
        capacity, conductance = self._capacity(), self._conductance()
        is_open = capacity > 0
        per_capacity = np.divide(1, capacity, np.zeros(self._shape), where=is_open)
        found: Any = Cut(
            per_capacity,
            tuple(self._ends(n)[0] for n in self._axes),
            tuple(map(self._passage, self._axes)),
            tuple(tuple(self._stairs(n)) for n in self._axes),
            1 - self._volume * is_open,
            conductance * is_open,
            *self._walls(is_open & (conductance > 0)),
        )
        return np.array(list(leaves(found)))
