"""Beyond an axis, a pole or the centre lie the cells that are half a turn away."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from hydro.eulerian.boundaries.ghosts import parities
from hydro.eulerian.domain import Domain, UniformDomain
from hydro.kernels.cache import compiled
from hydro.mesh.block import BlockArray, Box
from hydro.physics.state import MAGNETIC

_ROUND_OFF = 1e-9
"""The share of a cell within which a place is a centre's own."""


def _interpolate(
    values: np.ndarray, sources: np.ndarray, weights: np.ndarray, work: np.ndarray
) -> None:
    """In place along the last axis. Each value has two `sources`, with `weights`."""
    for i in range(values.shape[0]):
        for j in range(values.shape[1]):
            for k in range(values.shape[2]):
                work[k] = values[i, j, k]
            for k in range(values.shape[2]):
                first, second = work[sources[0, k]], work[sources[1, k]]
                values[i, j, k] = weights[0, k] * first + weights[1, k] * second


def _table(
    domain: UniformDomain, angle: int, component: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """From φ to φ + π, or θ to π − θ. Mirrors and periods bring that back onto the mesh. If they
    cannot, the ghosts stay the mirror images of their own cells.
    """
    axis, kinds = domain.grid.axes[angle], domain.kinds(angle)
    on_faces, length = domain.model.staggered(component) == angle, axis.upper - axis.lower
    own, slack = axis.faces if on_faces else axis.centres, _ROUND_OFF * axis.width
    places = own + math.pi if axis.name == "phi" else math.pi - own
    signs, known, pair = np.ones(len(own)), np.arange(len(own)), parities(domain.model, angle)
    if kinds[0].is_periodic:
        places = axis.lower + (places - axis.lower) % length
        if not on_faces:
            own, known = np.r_[own[-1] - length, own, own[0] + length], np.r_[known[-1], known, 0]
    while (beyond := np.array([places < axis.lower - slack, places > axis.upper + slack])).any():
        for side, end in enumerate((axis.lower, axis.upper)):
            if beyond[side].any() and not kinds[side].mirror:
                return None
            places = np.where(beyond[side], 2 * end - places, places)
            signs = np.where(beyond[side], pair[side, component] * signs, signs)
    exact = np.interp(places, own, np.arange(len(own)))
    exact = np.where(abs(exact - exact.round()) < _ROUND_OFF, exact.round(), exact)
    share = exact - np.floor(exact)
    sources = known[np.array([np.floor(exact), np.ceil(exact)], np.int64)]
    return sources, signs * np.array([1 - share, share])


class Opposite:
    """One such end, on a rank that touches it."""

    def __init__(self, domain: UniformDomain, axis: int, upper: int) -> None:
        self._domain, self.axis, self.upper = domain, axis, upper
        self._turn = compiled(_interpolate, "void(f8[:, :, :], i8[:, ::1], f8[:, ::1], f8[::1])")
        self._work = np.zeros(max(domain.grid.shape) + 1)
        self._tables = [
            {
                n: table
                for n in domain.model.topology.across[axis]
                if (table := _table(domain, n, component))
            }
            for component in range(domain.model.components)
        ]

    def _turn_round(self, array: BlockArray, component: int, box: Box) -> None:
        for angle, (sources, weights) in self._tables[component].items():
            lines = (*box[:angle], range(sources.shape[1]), *box[angle + 1 :])
            values = self._domain.block.view(array, lines)[component]
            self._turn(values.swapaxes(angle, 2), sources, weights, self._work)

    def _layers(self, box: Box, layers: range) -> Box:
        return (*box[: self.axis], layers, *box[self.axis + 1 :])

    def fill(self, array: BlockArray) -> None:
        """The ghosts must be mirror images before."""
        box = self._domain.ghost_box(self.axis, self.upper)
        for component in range(len(self._tables)):
            has_end = self.upper and self._domain.model.staggered(component) == self.axis
            self._turn_round(array, component, self._layers(box, box[self.axis][has_end:]))

    def set_field(self, array: BlockArray) -> None:
        """The faces on the end have no area, so they take the mean of the next ones across it."""
        block, normal = self._domain.block, MAGNETIC + self.axis
        end = self.upper * self._domain.grid.shape[self.axis]
        on_end, inside = (
            self._layers(block.box, range(n, n + 1)) for n in (end, end + 1 - 2 * self.upper)
        )
        found, beside = block.view(array, on_end)[normal], block.view(array, inside)[normal]
        found[...] = beside
        self._turn_round(array, normal, on_end)
        found[...] = 0.5 * (beside - found)


class End:
    """One of `Topology.ends`, on a uniform or a refined mesh."""

    def __init__(self, domain: Domain, axis: int, upper: int) -> None:
        self._domain, self.axis, self._side = domain, axis, (axis, upper)
        self._on = cache(lambda strip: Opposite(strip, axis, upper))

    def _apply(self, action: Callable[[Opposite, BlockArray], None], array: BlockArray) -> None:
        domain, side = self._domain, self._side
        action(self._on(domain.strip(side)), gathered := domain.gather(side, array))
        domain.scatter(side, gathered, array)

    def fill(self, array: BlockArray) -> None:
        """See `Opposite.fill`."""
        self._apply(Opposite.fill, array)

    def set_field(self, array: BlockArray) -> None:
        """See `Opposite.set_field`."""
        self._apply(Opposite.set_field, array)


def opposite_ends(domain: Domain) -> list[End]:
    """Those that this rank has a part in."""
    return [End(domain, *side) for side in domain.model.topology.ends if domain.beside(side)]
