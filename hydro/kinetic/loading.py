"""Draw particles from a distribution.

Every cell has as many. Their velocities follow the distribution as the mesh of velocities has it
there, and each weighs the true one over that. A quiet start takes Hammersley's points in the place
of random ones, and the same in each cell, so a uniform plasma has no noise at all.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hydro.kinetic.pushing import COLUMNS, VELOCITY, WEIGHT
from hydro.kinetic.space import GHOSTS
from hydro.mesh.axis import Axis

_BATCH = 1 << 19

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


def _velocities(masses: np.ndarray, shares: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Invert the cumulative distribution of each cell, one axis after another. Returns the places
    in cells of each axis, and the flat index of that cell in `masses`.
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
    return places, first


def load(
    sample: Sample,
    space: Sequence[Axis],
    axes: Sequence[Axis],
    count: int,
    random: np.random.Generator | None,
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The particles, with weights that are densities. Also the distribution along each velocity."""
    cells, shape = math.prod(a.cells for a in space), tuple(a.cells for a in axes)
    quiet = hammersley(count, len(space) + len(axes))
    batch, counts = max(1, _BATCH // max(count, math.prod(shape))), [a.cells for a in space]
    nodes = {a.name: a.centres.reshape(-1, *[1] * len(axes[n + 1 :])) for n, a in enumerate(axes)}
    found, profiles = [np.zeros((0, COLUMNS))], [np.zeros(n) for n in shape]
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
        places, chosen = _velocities(masses, shares[[0, *range(1 + len(space), len(quiet))]])
        rows = np.zeros((len(masses), count, COLUMNS))
        points = {a.name: a.lower + a.width * own for a, own in zip(axes, places, strict=True)}
        for n, own in enumerate(points.values()):
            rows[..., VELOCITY + n] = own
        for n, axis in enumerate(space):
            rows[..., n] = (within := index[n][:, None] + shares[1 + n]) + (GHOSTS - 0.5)
            points[axis.name] = axis.lower + axis.width * within
        rows[..., WEIGHT] = (
            sample(points) / masses.ravel()[chosen] * (math.prod(a.width for a in axes) / count)
        )
        found.append(rows[rows[..., WEIGHT] > 0])
    return np.concatenate(found), profiles
