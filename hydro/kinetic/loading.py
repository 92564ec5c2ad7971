"""Draw particles from a distribution.

Every cell has as many, of one weight. Their velocities follow the distribution as the mesh of
velocities has it in the cell's middle. A quiet start takes Hammersley's points in the place of
random ones, and the same in each cell, so a uniform plasma has no noise at all. That would repeat
their error in every cell, so they are shifted and stretched to the exact mean and variance.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hydro.kinetic.pushing import COLUMNS, VELOCITY, WEIGHT
from hydro.kinetic.space import GHOSTS
from hydro.mesh.axis import Axis

_BATCH, _MISSED = 1 << 19, 0.03
_WITHIN = 1 / 12
"""The variance of a uniform cell."""

Sample = Callable[[Mapping[str, np.ndarray]], np.ndarray]


def hammersley(count: int, dimensions: int) -> np.ndarray:
    """So many points in the unit cube, as [dimension, point]. Each coordinate takes every one of
    as many evenly spaced values.
    """
    found = [np.arange(count)]
    for base in (2, 3, 5, 7)[: dimensions - 1]:
        digits = (found[0] // base**n % base / base ** (n + 1) for n in range(count.bit_length()))
        found.append(np.argsort(np.argsort(sum(digits, np.zeros(count)))))
    return (np.array(found) + 0.5) / count


def _velocities(masses: np.ndarray, shares: np.ndarray) -> list[np.ndarray]:
    """Invert the cumulative distribution of each cell, one axis after another. Returns the places
    in cells of each axis.
    """
    sums = np.append(0, np.cumsum(masses))
    size, places = masses[0].size, []
    first = np.arange(len(masses))[:, None] * size + np.zeros(shares.shape[1:], int)
    for share, count in zip(shares, masses.shape[1:], strict=True):
        wanted = sums[first] + share * (sums[first + size] - sums[first])
        size //= count
        cell = ((np.searchsorted(sums, wanted, "right") - 1 - first) // size).clip(0, count - 1)
        first = first + cell * size
        places.append(
            cell + (wanted - sums[first]) / np.maximum(sums[first + size] - sums[first], 1e-300)
        )
    return places


def _mean_and_variance(profile: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    middles = np.arange(profile.shape[1]) + 0.5
    mean = (profile * middles).sum(axis=1, keepdims=True)
    return mean, (profile * (middles - mean) ** 2).sum(axis=1, keepdims=True)


def _matched(places: np.ndarray, profile: np.ndarray, is_quiet: bool) -> np.ndarray:
    """With the profile's mean and variance; random ones only on average."""
    mean, variance = _mean_and_variance(profile)
    if not is_quiet:
        return mean + (places - mean) * np.sqrt(variance / (variance + _WITHIN))
    offsets = places - places.mean(axis=1, keepdims=True)
    return mean + offsets * np.sqrt(variance / offsets.var(axis=1, keepdims=True).clip(1e-200))


def load(
    sample: Sample,
    space: Sequence[Axis],
    axes: Sequence[Axis],
    count: int,
    random: np.random.Generator | None,
) -> tuple[np.ndarray, list[np.ndarray], bool]:
    """The particles, with weights that are densities; the distribution along each velocity; and
    whether they are too few to reach its tails.
    """
    cells, shape = math.prod(a.cells for a in space), tuple(a.cells for a in axes)
    quiet = hammersley(count, len(space) + len(axes))
    batch, counts = max(1, _BATCH // max(count, math.prod(shape))), [a.cells for a in space]
    nodes = {a.name: a.centres.reshape(-1, *[1] * len(axes[n + 1 :])) for n, a in enumerate(axes)}
    found, profiles = [np.zeros((0, COLUMNS))], [np.zeros(n) for n in shape]
    heats = np.zeros(2)
    for start in range(0, cells, batch):
        index = np.array(np.unravel_index(np.arange(start, min(start + batch, cells)), counts, "F"))
        middles = {
            a.name: a.centre(own).reshape(-1, *[1] * len(axes))
            for a, own in zip(space, index, strict=True)
        }
        table = sample(middles | nodes)
        for n, profile in enumerate(profiles):
            profile += table.swapaxes(1 + n, -1).reshape(-1, shape[n]).sum(axis=0)
        sums = table.reshape(len(table), -1).sum(axis=1)
        index, masses = index[:, sums > 0], (table[sums > 0].T / sums[sums > 0]).T
        if not len(masses):
            continue
        size = len(quiet), len(masses), count
        shares = random.random(size) if random else np.broadcast_to(quiet[:, None], size)
        places = _velocities(masses, shares[[0, *range(1 + len(space), len(quiet))]])
        rows = np.zeros((len(masses), count, COLUMNS))
        rows[..., WEIGHT] = sums[sums > 0, None] * (math.prod(a.width for a in axes) / count)
        for n, (axis, own) in enumerate(zip(axes, places, strict=True)):
            profile = masses.swapaxes(1 + n, 1).reshape(len(masses), shape[n], -1).sum(axis=2)
            rows[..., VELOCITY + n] = axis.lower + axis.width * _matched(own, profile, not random)
            variance = _mean_and_variance(profile)[1][:, 0] + _WITHIN
            both = np.array([own.var(axis=1), variance]) * rows[:, 0, WEIGHT]
            heats += axis.width**2 * both.sum(axis=1)
        for n in range(len(space)):
            rows[..., n] = index[n][:, None] + shares[1 + n] + (GHOSTS - 0.5)
        found.append(rows.reshape(-1, COLUMNS))
    return np.concatenate(found), profiles, not random and heats[0] < (1 - _MISSED) * heats[1]
